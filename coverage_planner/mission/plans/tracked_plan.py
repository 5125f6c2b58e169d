"""Keeps a plan together with its inputs, and gives its targets ids that survive replans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...evaluation import evaluate_with
from ...model.placement import Placement, placement_of
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.warning_log import WarningLog
from ..inputs.accounting import with_sites
from ..inputs.contents import SiteList
from ..inputs.frames import frames_differ
from ..inputs.input_checks import check_area_walls, check_inputs
from ..inputs.ledger import Drop, drops_of
from ..inputs.snapshot import Inputs
from ..vehicles.itinerary import Itinerary
from ..vehicles.state import Position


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
    itinerary: Itinerary = field(default_factory=dict)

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
    `itinerary` gives the trips of each vehicle that has limits.
    """

    plan: Plan
    inputs: Inputs
    problem: Problem
    ids: np.ndarray
    revision: int = 0
    node_warnings: tuple[str, ...] = ()
    changed_share: float = 0.0
    withdrawn: Mapping[int, str] = field(default_factory=dict)
    itinerary: Itinerary = field(default_factory=dict)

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
            self.itinerary,
        )

    @cached_property
    def places(self) -> dict[int, Position]:
        """The position of each target, by id."""
        return places_of(self.ids, self.plan.positions)

    def open_places(self, inputs: Inputs) -> dict[int, Position]:
        """Return the positions of the targets that have not been skipped or deployed since."""
        return {n: place for n, place in self.places.items() if n not in inputs.ledger.retired}

    def forbidden(self, inputs: Inputs, *, check_reachable: bool = True) -> np.ndarray:
        """Return which targets are forbidden by newer inputs."""
        if frames_differ(self.inputs.frame, inputs.frame):
            return np.zeros(len(self.ids), bool)
        return inputs.forbidden(self.plan.positions, check_reachable=check_reachable)

    def without(self, forbidden: np.ndarray) -> TrackedPlan:
        """Return the plan without some targets, and those whose link they were, scored again."""
        causes = dict.fromkeys(self.ids[forbidden].tolist(), "is on forbidden ground")
        warnings = [f"Withdrew {forbidden.sum()} targets on forbidden ground until the next plan."]
        kept = ~forbidden
        if network := self.inputs.network:
            # A pinned one stays, because the next plan may well give it another relay.
            cut_off = network.cut_off(self.plan.positions[kept])
            cut_off &= ~np.isin(self.ids[kept], list(self.inputs.ledger.pins))
            kept[kept] = ~cut_off
            warnings += [f"So {cut_off.sum()} more have no link, and wait too."] * bool(
                cut_off.any()
            )
        return replace(self.with_only(kept), withdrawn=causes).amended(*warnings)

    def with_only(self, kept: np.ndarray) -> TrackedPlan:
        """Return the plan with only some of its targets, scored again."""
        result = evaluate_with(self.problem, self.placement.select(kept), self.inputs.options())
        return replace(self, plan=replace(result, method=self.plan.method), ids=self.ids[kept])

    def amended(self, *warnings: str, **fields: Any) -> TrackedPlan:
        """Return a copy whose `plan` has these fields, and these warnings before its own."""
        warnings = (*warnings, *self.plan.warnings)
        return replace(self, plan=replace(self.plan, warnings=warnings, **fields))


def places_of(ids: np.ndarray, positions: np.ndarray) -> dict[int, Position]:
    """Return (N, 2) positions by id."""
    return {n: (x, y) for n, (x, y) in zip(ids.tolist(), positions.tolist(), strict=True)}
