"""Keeps the order of the targets and the path through them, and decides when either changes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.warning_log import WarningLog
from ...routing.router import Router, headings
from ..inputs.ledger import Position
from ..inputs.snapshot import Inputs
from .tracked_plan import TrackedPlan

# A new order must be shorter by this ratio, or a moving vehicle would be sent back and forth.
_MAX_LENGTH_RATIO = 0.98
# The order is checked again when the vehicle has moved by this share of a sensor's range.
_RECHECK_DISTANCE = 0.25
_WARNING = ("deployment_route", "incomplete")


@dataclass(frozen=True, eq=False)
class PlannedRoute:
    """The targets in visiting order, the yaw at each, and the path through them from `start`."""

    frame: str
    ids: list[int]
    stops: np.ndarray
    yaws: np.ndarray
    start: Position | None
    path: np.ndarray

    def has_same_stops(self, other: PlannedRoute | None) -> bool:
        """Return whether both routes visit the same positions with the same yaws."""
        return (
            other is not None
            and self.frame == other.frame
            and np.array_equal(self.stops, other.stops)
            and np.array_equal(self.yaws, other.yaws)
        )


class RouteTracker:
    """Keeps the route up to date, and warns if it is incomplete. Only one thread may use it."""

    def __init__(self, warnings: WarningLog) -> None:
        self.route: PlannedRoute | None = None
        self._warnings = warnings
        self._tracked: TrackedPlan | None = None
        self._start: Position | None = None

    def update(self, tracked: TrackedPlan, inputs: Inputs) -> PlannedRoute | None:
        """Return the route for the published plan and the newest inputs, if it has changed."""
        start = inputs.vehicle_position if inputs.frame == tracked.inputs.frame else None
        moved = start != self._start
        if start is not None and self._start is not None:
            moved = math.dist(start, self._start) > _RECHECK_DISTANCE * inputs.typical_range
        if tracked is self._tracked and not moved:
            return None
        try:
            return self._reroute(tracked, tracked.inputs.router, start)
        except InputError as error:
            self._warnings.set(_WARNING, f"The route is out of date ({error}). Check that input.")
            return None

    def _reroute(
        self, tracked: TrackedPlan, router: Router, start: Position | None
    ) -> PlannedRoute | None:
        self._tracked, self._start = tracked, start
        last, route = self.route, self._choose_route(tracked, router, start)
        problem = ""
        if start is not None and math.isinf(router.way_out(start)):
            problem = "There is no route, because the vehicle cannot get clear of the masks."
        elif left_out := len(tracked.ids) - len(route.ids):
            problem = f"The route leaves out {left_out} targets that are unreachable."
        self._warnings.set(_WARNING, problem and f"{problem} Check route_avoids and clearance.")
        if last and route.has_same_stops(last) and (start is None) == (last.start is None):
            path = _path(router, last.start, last.stops)
            if path is not None and np.array_equal(path, last.path):
                self.route = replace(last, ids=route.ids)
                return None
        self.route = route
        return route

    def _choose_route(
        self, tracked: TrackedPlan, router: Router, start: Position | None
    ) -> PlannedRoute:
        """Return a route in a new order, or in the previous order if that is nearly as short."""
        positions, ids = tracked.plan.positions, tracked.ids
        rows = router.route(positions, start)
        path = _path(router, start, positions[rows])
        assert path is not None
        rank = {number: index for index, number in enumerate(self.route.ids if self.route else [])}
        kept = np.sort(rows)
        kept = kept[np.argsort([rank.get(n, len(rank)) for n in ids[kept].tolist()], kind="stable")]
        if rank and not np.array_equal(kept, rows):
            old = _path(router, start, positions[kept])
            if old is not None and _length(path) >= _MAX_LENGTH_RATIO * _length(old):
                rows, path = kept, old
        stops = positions[rows]
        directional = tracked.inputs.parameters.directional
        yaws = tracked.plan.headings[rows] if directional else headings(stops)
        return PlannedRoute(tracked.inputs.frame, ids[rows].tolist(), stops, yaws, start, path)


def route_order(tracked: TrackedPlan, route: PlannedRoute) -> dict[str, Any]:
    """Return the fields of the RouteOrder message for a plan's route."""
    ledger = tracked.inputs.ledger
    rank = {drop.id: index for index, drop in enumerate(ledger.approved)}
    return {
        "ids": route.ids,
        "yaws": route.yaws.tolist(),
        "directional": tracked.inputs.parameters.directional,
        "pinned": sorted(ledger.pins.intersection(route.ids), key=lambda n: rank.get(n, -1)),
        "starts_at_vehicle": route.start is not None,
    }


def _path(router: Router, start: Position | None, stops: np.ndarray) -> np.ndarray | None:
    """Return the path through the stops, or None if there is none."""
    if not len(stops):
        return stops
    try:
        return router.path_through(stops if start is None else np.vstack([start, stops]))
    except InputError:
        return None


def _length(path: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
