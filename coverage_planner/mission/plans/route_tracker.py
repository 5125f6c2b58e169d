"""The order of the targets and the way through them, and when either is worth changing. No ROS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...model.errors import InputError
from ...routing.router import Router, headings
from ..inputs.snapshot import Inputs
from .tracked_plan import TrackedPlan

# A new order must be this much shorter, or a moving vehicle would be sent to and fro.
_MAX_LENGTH_RATIO = 0.98
# The share of a range that the vehicle moves before the order is looked at again.
_RECHECK_DISTANCE = 0.25


@dataclass(frozen=True, eq=False)
class PlannedRoute:
    """The targets in order, each one's yaw, and the path through them from `start`."""

    frame: str
    ids: list[int]
    stops: np.ndarray
    yaws: np.ndarray
    start: tuple[float, float] | None
    path: np.ndarray

    def has_same_stops(self, other: PlannedRoute | None) -> bool:
        """Whether both visit the same places, facing the same ways."""
        return (
            other is not None
            and self.frame == other.frame
            and np.array_equal(self.stops, other.stops)
            and np.array_equal(self.yaws, other.yaws)
        )


class RouteTracker:
    """Keeps the route. `notice` tells of targets that it leaves out. For one thread."""

    def __init__(self) -> None:
        self.route: PlannedRoute | None = None
        self.notice = ""
        self._tracked: TrackedPlan | None = None
        self._start: tuple[float, float] | None = None

    def update(self, tracked: TrackedPlan, inputs: Inputs) -> PlannedRoute | None:
        """Return a route for the published plan and the newest inputs, if it has changed."""
        start = inputs.vehicle_position if inputs.frame == tracked.inputs.frame else None
        router = tracked.inputs.router
        moved = (start is None) != (self._start is None) or (
            start is not None
            and self._start is not None
            and math.dist(start, self._start) > _RECHECK_DISTANCE * inputs.typical_range
        )
        if tracked is self._tracked and not moved:
            return None
        self._tracked, self._start = tracked, start
        last, route = self.route, self._choose_route(tracked, router, start)
        left_out = len(tracked.ids) - len(route.ids)
        self.notice = (
            f"The route leaves out {left_out} targets that cannot be reached." if left_out else ""
        )
        if start is not None and math.isinf(router.way_out(start)):
            self.notice = "There is no route: the vehicle has no way out to its clearance."
        if (
            last is not None
            and route.has_same_stops(last)
            and (start is None) == (last.start is None)
        ):
            path = _path(router, last.start, last.stops)
            if path is not None and np.array_equal(path, last.path):
                self.route = PlannedRoute(
                    last.frame, route.ids, last.stops, last.yaws, last.start, path
                )
                return None
        self.route = route
        return route

    def _choose_route(
        self, tracked: TrackedPlan, router: Router, start: tuple[float, float] | None
    ) -> PlannedRoute:
        """Return the last order while it is about as good as a new one."""
        positions, ids = tracked.plan.positions, tracked.ids
        rows = router.route(positions, start)
        path = _path(router, start, positions[rows])
        assert path is not None
        place = {number: index for index, number in enumerate(self.route.ids if self.route else [])}
        kept = np.sort(rows)
        kept = kept[
            np.argsort([place.get(n, len(place)) for n in ids[kept].tolist()], kind="stable")
        ]
        if place and not np.array_equal(kept, rows):
            old = _path(router, start, positions[kept])
            if old is not None and _length(path) >= _MAX_LENGTH_RATIO * _length(old):
                rows, path = kept, old
        stops = positions[rows]
        directional = tracked.inputs.parameters.directional
        yaws = tracked.plan.headings[rows] if directional else headings(stops)
        return PlannedRoute(tracked.inputs.frame, ids[rows].tolist(), stops, yaws, start, path)


def _path(
    router: Router, start: tuple[float, float] | None, stops: np.ndarray
) -> np.ndarray | None:
    """Return the way through the stops, or None if there is none."""
    if not len(stops):
        return stops
    try:
        return router.path_through(stops if start is None else np.vstack([start, stops]))
    except InputError:
        return None


def _length(path: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
