"""A plan with the inputs that it answers, and ids that last. No ROS in here."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...evaluation import evaluate_with
from ...model.placement import Placement, concatenate, placement_of
from ...model.plan import Plan, Progress
from ...model.problem import Problem
from ...model.warning_log import WarningLog
from ...planning import plan_with
from ...solvers.options import Options
from ..inputs.frames import frames_differ
from ..inputs.input_checks import check_area_walls, check_inputs
from ..inputs.ledger import placement_of_drops
from ..inputs.pairing import partner_distances
from ..inputs.snapshot import Inputs


@dataclass(frozen=True, eq=False)
class Targets:
    """As much of a plan as the next one needs, and a restart keeps.

    `deployed` were the sensors in the field then, and `reports` how many drops had been reported.
    """

    frame: str = ""
    ids: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    placement: Placement = field(default_factory=Placement)
    ranges: np.ndarray = field(default_factory=lambda: np.empty(0))
    deployed: Placement = field(default_factory=Placement)
    reports: int = 0
    error: float = 0.0
    method: str = ""

    def row(self, number: int) -> int | None:
        """Return the row of an id, if it is here."""
        return next(iter(np.flatnonzero(self.ids == number).tolist()), None)

    def open_rows(self, inputs: Inputs) -> np.ndarray:
        """Return the targets that have not been skipped since, or taken by a deployed sensor."""
        rows = np.arange(len(self.ids))
        if frames_differ(self.frame, inputs.frame):
            return rows[:0]
        if retired := inputs.ledger.retired:
            rows = rows[~np.isin(self.ids, retired)]
        now = inputs.deployed
        if not len(rows) or not now.count or now is self.deployed:
            return rows
        # A reported sensor took its target by id. One that is only listed takes the nearest.
        reported = placement_of_drops(inputs.ledger.drops[self.reports :])
        before = concatenate(self.deployed, reported)
        new_sensors = now.select(
            np.isinf(partner_distances(now, before, np.median(self.ranges) / 2))
        )
        # Unless some were lost or drifted far, each new one takes a target, however far off.
        all_new = new_sensors.count == now.count - before.count
        within = np.inf if all_new else self.ranges[rows] / 2
        return rows[np.isinf(partner_distances(self.placement.select(rows), new_sensors, within))]


@dataclass(frozen=True, eq=False)
class TrackedPlan:
    """`revision` counts the changes of the inputs up to these.

    `warnings` say what the node could not hear or use when the plan went out. `mended` is the
    share of the area that has changed since all of it was last planned.
    """

    plan: Plan
    inputs: Inputs
    problem: Problem
    ids: np.ndarray
    revision: int = 0
    node_warnings: tuple[str, ...] = ()
    changed_share: float = 0.0

    @classmethod
    def what_if(cls, result: Plan, inputs: Inputs, problem: Problem) -> TrackedPlan:
        """Return an answer that is never published, and so has no ids."""
        return cls(result, inputs, problem, np.zeros(len(result.positions), int))

    @cached_property
    def input_warnings(self) -> WarningLog:
        """The warnings of the input checks, which the diagnostics show too."""
        warnings = WarningLog()
        check_inputs(self.inputs, warnings)
        return warnings

    @property
    def warnings(self) -> tuple[str, ...]:
        """All the warnings that are published with the plan."""
        warnings = WarningLog()
        warnings.add(*self.plan.warnings, *self.input_warnings)
        check_area_walls(self.inputs, warnings)
        warnings.add(*self.node_warnings)
        return tuple(warnings)

    @property
    def placement(self) -> Placement:
        """The targets."""
        return placement_of(self.plan)

    @property
    def targets(self) -> Targets:
        """What the next plan goes on from."""
        plan, inputs = self.plan, self.inputs
        return Targets(
            inputs.frame,
            self.ids,
            self.placement,
            plan.ranges,
            inputs.deployed,
            len(inputs.ledger.drops),
            plan.error,
            plan.method,
        )

    def forbidden(self, inputs: Inputs, *, check_reachable: bool = True) -> np.ndarray:
        """Return which targets later inputs bar."""
        if frames_differ(self.inputs.frame, inputs.frame):
            return np.zeros(len(self.ids), bool)
        return inputs.forbidden(self.plan.positions, check_reachable=check_reachable)

    def without(self, forbidden: np.ndarray) -> TrackedPlan:
        """Return the plan with some targets withdrawn, scored again."""
        result = evaluate_with(
            self.problem, self.placement.select(~forbidden), self.inputs.options()
        )
        notice = f"Withdrew {forbidden.sum()} targets on barred ground, until the next plan."
        result = replace(result, method=self.plan.method, warnings=(notice, *result.warnings))
        return replace(self, plan=result, ids=self.ids[~forbidden])


def solve(
    inputs: Inputs,
    revision: int,
    last: Targets,
    new_ids: Iterator[int],
    options: Options,
    progress: Callable[[Progress], object] | None = None,
    on_placement: Callable[[Placement], None] | None = None,
) -> TrackedPlan:
    """Plan on from the last targets. Pinned ones stand as if deployed, while they may.

    `hurry` is as for `plan_with`.
    """
    problem, rows = inputs.problem(), last.open_rows(inputs)
    pinned = np.isin(last.ids[rows], list(inputs.ledger.pins))
    fixed, movable = _valid_pins(inputs, last, rows[pinned]), rows[~pinned]
    fixed_sensors = last.placement.select(fixed)
    options = replace(
        options,
        previous=last.placement.select(movable),
        deployed=concatenate(inputs.deployed, fixed_sensors),
        budget=inputs.remaining_budget(fixed_sensors),
    )
    result = plan_with(
        problem,
        inputs.remaining_counts(fixed_sensors),
        options,
        progress,
        None if len(fixed) else on_placement,
    )
    continued = result.previous_rows.tolist()
    ids = np.array([last.ids[movable[r]] if r >= 0 else next(new_ids) for r in continued], int)
    tracked = TrackedPlan(result, inputs, problem, ids, revision)
    if len(fixed):
        order = np.argsort(
            [*fixed, *(movable[r] if r >= 0 else len(last.ids) for r in continued)],
            kind="stable",
        )
        whole = concatenate(fixed_sensors, tracked.placement).select(order)
        result = replace(
            evaluate_with(problem, whole, inputs.options()),
            method=result.method,
            elapsed=result.elapsed,
            warnings=result.warnings,
        )
        ids = np.append(last.ids[fixed], ids)[order]
    lost = [
        f"Pinned target {number} is withdrawn: its place is barred, or the stock has run out."
        for number in last.ids[np.setdiff1d(rows[pinned], fixed)]
    ]
    return replace(tracked, plan=replace(result, warnings=(*lost, *result.warnings)), ids=ids)


def _valid_pins(inputs: Inputs, last: Targets, rows: np.ndarray) -> np.ndarray:
    """Return the pinned rows that are not barred, as far as the stock goes."""
    if not len(rows):
        return rows
    rows, remaining = (
        rows[~inputs.forbidden(last.placement.positions[rows])],
        inputs.remaining_counts(),
    )
    if remaining is None:
        return rows
    pinned = last.placement.select(rows)
    return np.sort(
        np.concatenate([rows[pinned.of_type(name)][:count] for name, count in remaining.items()])
    )
