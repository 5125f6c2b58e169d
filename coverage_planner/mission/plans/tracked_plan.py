"""Keeps a plan together with its inputs, and gives its targets ids that survive replans."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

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
    """The part of a plan that the next plan starts from, and that the state file keeps.

    `deployed` holds the sensors that were deployed at the time, and `reports` counts the drops.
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
        """Return the row of the target with this id, or None."""
        return next(iter(np.flatnonzero(self.ids == number).tolist()), None)

    def open_rows(self, inputs: Inputs) -> np.ndarray:
        """Return the rows of the targets that have not been skipped or deployed since."""
        rows = np.arange(len(self.ids))
        if frames_differ(self.frame, inputs.frame):
            return rows[:0]
        if retired := inputs.ledger.retired:
            rows = rows[~np.isin(self.ids, retired)]
        now = inputs.deployed
        if not len(rows) or not now.count or now is self.deployed:
            return rows
        # A reported sensor retires its target by id. One that is only listed retires the nearest.
        reported = placement_of_drops(inputs.ledger.drops[self.reports :])
        before = concatenate(self.deployed, reported)
        distances = partner_distances(now, before, np.median(self.ranges) / 2)
        new_sensors = now.select(np.isinf(distances))
        # If no sensor was lost or drifted far, each new one retires a target at any distance.
        all_new = new_sensors.count == now.count - before.count
        within = np.inf if all_new else self.ranges[rows] / 2
        return rows[np.isinf(partner_distances(self.placement.select(rows), new_sensors, within))]


@dataclass(frozen=True, eq=False)
class TrackedPlan:
    """A plan, the inputs for which it was made, and the ids of its targets.

    `revision` counts the changes of the inputs up to these. `node_warnings` are the node's warnings
    at the time of publishing. `changed_share` is the share of the area that has changed since the
    last full replan.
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
        """Return the answer to a what-if request. It is never published, so its ids are all 0."""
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
        """The part of this plan that the next plan starts from."""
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
        """Return which targets are forbidden by newer inputs."""
        if frames_differ(self.inputs.frame, inputs.frame):
            return np.zeros(len(self.ids), bool)
        return inputs.forbidden(self.plan.positions, check_reachable=check_reachable)

    def without(self, forbidden: np.ndarray) -> TrackedPlan:
        """Return the plan without some targets, scored again."""
        kept = self.placement.select(~forbidden)
        result = evaluate_with(self.problem, kept, self.inputs.options())
        warning = f"Withdrew {forbidden.sum()} targets on forbidden ground until the next plan."
        tracked = replace(self, plan=result, ids=self.ids[~forbidden])
        return tracked.amended(warning, method=self.plan.method)

    def amended(self, *warnings: str, **fields: Any) -> TrackedPlan:
        """Return a copy whose `plan` has these fields, and these warnings before its own."""
        warnings = (*warnings, *self.plan.warnings)
        return replace(self, plan=replace(self.plan, warnings=warnings, **fields))


def solve(
    inputs: Inputs,
    revision: int,
    last: Targets,
    new_ids: Iterator[int],
    options: Options,
    progress: Callable[[Progress], object] | None = None,
    on_placement: Callable[[Placement], None] | None = None,
) -> TrackedPlan:
    """Plan again, starting from the last targets. The solver treats pinned targets as deployed.

    `on_placement` may receive the targets before they are scored, unless some are pinned.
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
    counts = inputs.remaining_counts(fixed_sensors)
    result = plan_with(problem, counts, options, progress, None if len(fixed) else on_placement)
    continued = result.previous_rows.tolist()
    ids = np.array([last.ids[movable[r]] if r >= 0 else next(new_ids) for r in continued], int)
    if len(fixed):
        # The pinned targets return to their old rows, and new targets come last.
        old_rows = [*fixed, *(movable[r] if r >= 0 else len(last.ids) for r in continued)]
        order = np.argsort(old_rows, kind="stable")
        whole = concatenate(fixed_sensors, placement_of(result)).select(order)
        ids = np.append(last.ids[fixed], ids)[order]
        ran, result = result, evaluate_with(problem, whole, inputs.options())
        result = replace(result, method=ran.method, elapsed=ran.elapsed, warnings=ran.warnings)
    withdrawn = [
        f"Pinned target {number} is withdrawn: its position is forbidden, or the stock has run out."
        for number in last.ids[np.setdiff1d(rows[pinned], fixed)]
    ]
    return TrackedPlan(result, inputs, problem, ids, revision).amended(*withdrawn)


def _valid_pins(inputs: Inputs, last: Targets, rows: np.ndarray) -> np.ndarray:
    """Return those of the pinned rows that are not forbidden and do not exceed the stock."""
    if not len(rows):
        return rows
    rows = rows[~inputs.forbidden(last.placement.positions[rows])]
    if (remaining := inputs.remaining_counts()) is None:
        return rows
    pinned = last.placement.select(rows)
    rows_by_type = [rows[pinned.of_type(name)][:count] for name, count in remaining.items()]
    return np.sort(np.concatenate(rows_by_type))
