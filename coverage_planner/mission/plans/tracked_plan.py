"""Keeps a plan together with its inputs, and gives its targets ids that survive replans."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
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
from ...solvers.core.task import Task
from ...solvers.options import Options
from ..inputs.accounting import with_sites
from ..inputs.contents import SiteList
from ..inputs.frames import frames_differ
from ..inputs.input_checks import check_area_walls, check_inputs
from ..inputs.ledger import Drop, drops_of
from ..inputs.snapshot import Inputs
from .limits import task_for, violations


@dataclass(frozen=True, eq=False)
class Targets:
    """The part of a plan that the next plan starts from, and that the state file keeps.

    `budget` is the parameter at the time, if that is known, and `sites` are not stored.
    """

    frame: str = ""
    ids: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    placement: Placement = field(default_factory=Placement)
    ranges: np.ndarray = field(default_factory=lambda: np.empty(0))
    error: float = 0.0
    method: str = ""
    budget: float | None = None
    sites: SiteList | None = None

    def row(self, number: int) -> int | None:
        """Return the row of the target with this id, or None."""
        return next(iter(np.flatnonzero(self.ids == number).tolist()), None)

    def open_rows(self, inputs: Inputs) -> np.ndarray:
        """Return the rows of the targets that have not been skipped or deployed since."""
        rows = np.flatnonzero(~np.isin(self.ids, list(inputs.ledger.retired)))
        return rows[:0] if frames_differ(self.frame, inputs.frame) else rows

    def as_drops(self, rows: Sequence[int], inputs: Inputs) -> list[Drop]:
        """Return the drops that some targets would become, each with its site and its cost."""
        if frames_differ(self.frame, inputs.frame):
            return []
        sensors = drops_of(self.placement.select(np.array(rows, int)))
        drops = [
            drop._replace(id=int(self.ids[row]), aim=drop.position)
            for row, drop in zip(rows, sensors, strict=True)
        ]
        return with_sites(drops, self.sites or inputs.sites, inputs.typical_range)


@dataclass(frozen=True, eq=False)
class TrackedPlan:
    """A plan, the inputs for which it was made, and the ids of its targets.

    `revision` counts the changes of the inputs up to these. `node_warnings` are the node's warnings
    at the time of publishing. `changed_share` is the share of the area that has changed since the
    last full replan. `withdrawn` gives the limit that each pinned target broke, by id.
    """

    plan: Plan
    inputs: Inputs
    problem: Problem
    ids: np.ndarray
    revision: int = 0
    node_warnings: tuple[str, ...] = ()
    changed_share: float = 0.0
    withdrawn: Mapping[int, str] = field(default_factory=dict)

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
            plan.error,
            plan.method,
            inputs.parameters["budget"],
            inputs.sites,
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
        causes = dict.fromkeys(self.ids[forbidden].tolist(), "is on forbidden ground")
        tracked = replace(self, plan=result, ids=self.ids[~forbidden], withdrawn=causes)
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
    fixed, movable, withdrawn = rows[pinned], rows[~pinned], {}
    if len(fixed):
        task = task_for(inputs, problem)
        causes = violations(inputs, task, last.placement.select(fixed))
        withdrawn = {n: c for n, c in zip(last.ids[fixed].tolist(), causes, strict=True) if c}
        fixed = fixed[[not cause for cause in causes]]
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
        ids = np.append(last.ids[fixed], ids)[order]
        whole = concatenate(fixed_sensors, placement_of(result)).select(order)
        result = _with_targets(result, whole, task)
    return TrackedPlan(result, inputs, problem, ids, revision, withdrawn=withdrawn)


def _with_targets(result: Plan, targets: Placement, task: Task) -> Plan:
    """Return a plan with the pinned targets among its own. Its score includes them already."""
    scorer = task.scorer
    sensors = scorer.sensors("targets", targets)
    return replace(
        result,
        positions=targets.positions,
        types=tuple(targets.types or ()),
        headings=targets.yaws,
        ranges=scorer.ranges(sensors) * scorer.grid.resolution,
        site_rows=None if scorer.sites is None else scorer.sites.rows_of(sensors),
        cost=float(scorer.costs(sensors).sum()),
        previous_rows=np.full(len(sensors), -1),
    )
