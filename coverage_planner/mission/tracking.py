"""A plan with the inputs that it answers, and ids that last. No ROS in here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..evaluation import evaluate_with
from ..model.options import Options
from ..model.placement import Placement
from ..model.plan import Plan, Progress
from ..planning import plan_with
from ..solvers.continuity import fulfilment
from .inputs import Inputs, frames_differ


@dataclass(frozen=True, eq=False)
class TrackedPlan:
    """`revision` counts the changes of the inputs up to these."""

    plan: Plan
    inputs: Inputs
    ids: np.ndarray
    revision: int = 0

    @classmethod
    def what_if(cls, result: Plan, inputs: Inputs) -> TrackedPlan:
        """Return an answer that is never published, and so has no ids."""
        return cls(result, inputs, np.zeros(len(result.positions), int))

    def placement(self, rows: np.ndarray) -> Placement:
        """Return some of the targets."""
        return Placement(self.plan.positions[rows], [self.plan.types[row] for row in rows])

    def barred(self, inputs: Inputs) -> np.ndarray:
        """Return which targets stand in the keep-out mask of later inputs."""
        keepout = inputs.keepout()
        if keepout is None or frames_differ(self.inputs.frame, inputs.frame):
            return np.zeros(len(self.ids), bool)
        return keepout.at(self.plan.positions, outside=0) > 0

    def without(self, barred: np.ndarray) -> TrackedPlan:
        """Return the plan with some targets withdrawn, scored again."""
        rows = np.flatnonzero(~barred)
        result = evaluate_with(self.inputs.problem(), self.placement(rows), self.inputs.options())
        notice = f"Withdrew {barred.sum()} targets inside the keep-out mask, until the next plan."
        result = replace(result, method=self.plan.method, warnings=(notice, *result.warnings))
        return replace(self, plan=result, ids=self.ids[rows])

    def open_rows(self, inputs: Inputs) -> np.ndarray:
        """Return the targets that no sensor deployed since this plan has taken."""
        rows = np.arange(len(self.ids))
        if frames_differ(self.inputs.frame, inputs.frame):
            return rows[:0]
        if not len(rows) or inputs.sensors == self.inputs.sensors:
            return rows
        names = list(inputs.parameters.stock)
        before, now = _rows(names, *self.inputs.deployed()), _rows(names, *inputs.deployed())
        fresh = now[np.isinf(fulfilment(now, np.median(self.plan.ranges), before))]
        # Unless some were lost or drifted far, each new one takes a target, however far off.
        tolerance = np.inf if len(fresh) == len(now) - len(before) else self.plan.ranges
        targets = _rows(names, self.plan.positions, self.plan.types)
        return rows[np.isinf(fulfilment(targets, tolerance, fresh))]


def solve(
    inputs: Inputs,
    revision: int,
    last: TrackedPlan | None,
    new_ids: Iterator[int],
    options: Options,
    progress: Callable[[Progress], object] | None = None,
) -> TrackedPlan:
    """Plan on from the last plan."""
    ids = np.empty(0, int)
    if last is not None:
        rows = last.open_rows(inputs)
        ids, options = last.ids[rows], replace(options, previous=last.placement(rows))
    result = plan_with(inputs.problem(), inputs.left(), options, progress)
    continued = [ids[row] if row >= 0 else next(new_ids) for row in result.previous_rows.tolist()]
    return TrackedPlan(result, inputs, np.array(continued, int), revision)


def _rows(names: list[str], positions: np.ndarray, types: Sequence[str]) -> np.ndarray:
    return np.column_stack([positions, np.zeros(len(types)), [names.index(name) for name in types]])
