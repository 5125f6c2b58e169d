"""Keeps the order of the targets and the path through them, and decides when either changes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.warning_log import WarningLog
from ...routing.router import Router, headings
from ..config.vehicles import own_topic
from ..inputs.snapshot import Inputs
from ..vehicles import legs
from ..vehicles.itinerary import current_trip
from ..vehicles.state import Position
from .tracked_plan import TrackedPlan

# A new order must be shorter by this ratio, or a moving vehicle would be sent back and forth.
_MAX_LENGTH_RATIO = 0.98
# The order is checked again when the vehicle has moved by this share of a sensor's range.
_RECHECK_DISTANCE = 0.25


class TripStatus(NamedTuple):
    """The fields of a RouteOrder message that describe the trip of a vehicle with limits."""

    vehicle: str = ""
    trip: int = 0
    later_targets: int = 0
    home: tuple[float, ...] = ()
    needs_reload: bool = False


@dataclass(frozen=True, eq=False)
class PlannedRoute:
    """The targets in visiting order, the yaw at each, and the path through them from `start`.

    If the trip ends at home, `stops` and `yaws` have one more row for that.
    """

    frame: str
    ids: list[int]
    stops: np.ndarray
    yaws: np.ndarray
    start: Position | None
    path: np.ndarray
    status: TripStatus = TripStatus()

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

    def __init__(self, warnings: WarningLog, vehicle: str = "") -> None:
        self.route: PlannedRoute | None = None
        self._warnings, self._vehicle = warnings, vehicle
        self._key = own_topic(vehicle, "deployment_route"), "incomplete"
        self._tracked: TrackedPlan | None = None
        self._start: Position | None = None
        self._inputs: Inputs | None = None

    def update(self, tracked: TrackedPlan, inputs: Inputs) -> PlannedRoute | None:
        """Return the route for the published plan and the newest inputs, if it has changed."""
        try:
            if inputs.parameters.fleet:
                return self._follow_trip(tracked, inputs)
            return self._visit_all(tracked, inputs)
        except InputError as error:
            self._warnings.set(self._key, f"The route is out of date ({error}). Check that input.")
            return None

    def _follow_trip(self, tracked: TrackedPlan, inputs: Inputs) -> PlannedRoute | None:
        """Route the part of the current trip that fits now, even if no new plan comes."""
        unchanged = tracked is self._tracked and inputs is self._inputs
        if unchanged or inputs.frame != tracked.inputs.frame or self._vehicle not in inputs.fleet:
            return None
        self._tracked, self._inputs = tracked, inputs
        route = _trip_route(tracked, inputs, self._vehicle)
        self._warnings.set(self._key)
        return self._if_changed(route, inputs.router, inputs.typical_range)

    def _visit_all(self, tracked: TrackedPlan, inputs: Inputs) -> PlannedRoute | None:
        start = inputs.vehicle_position if inputs.frame == tracked.inputs.frame else None
        moved = start != self._start
        if start is not None and self._start is not None:
            moved = math.dist(start, self._start) > _RECHECK_DISTANCE * inputs.typical_range
        if tracked is self._tracked and not moved:
            return None
        self._tracked, self._start = tracked, start
        router = tracked.inputs.router
        route = self._choose_route(tracked, router, start)
        problem = ""
        if start is not None and math.isinf(router.way_out(start)):
            problem = "There is no route, because the vehicle cannot get clear of the masks."
        elif left_out := len(tracked.ids) - len(route.ids):
            problem = f"The route leaves out {left_out} targets that are unreachable."
        self._warnings.set(self._key, problem and f"{problem} Check route_avoids and clearance.")
        # As released, a path from odometry is sent again only if its way changes.
        return self._if_changed(route, router, inputs.typical_range if inputs.datum else math.inf)

    def _if_changed(self, route: PlannedRoute, router: Router, near: float) -> PlannedRoute | None:
        """Keep a route, and return it unless the vehicle is `near` a path that is as good."""
        last = self.route
        if (
            last
            and route.has_same_stops(last)
            and (route.start is None) == (last.start is None)
            and _distance_to(last.path, route.start) <= near
        ):
            if route.status.trip:
                path = _trip_path(
                    router, last.path[0] if len(last.path) else route.start, last.stops
                )
            else:
                path = _path(router, last.start, last.stops)
            if path is not None and np.array_equal(path, last.path):
                if (route.ids, route.status) != (last.ids, last.status):
                    self.route = replace(last, ids=route.ids, status=route.status)
                return None
        self.route = route
        return route

    def _choose_route(
        self, tracked: TrackedPlan, router: Router, start: Position | None
    ) -> PlannedRoute:
        """Return a route in a new order, or in the previous order if that is nearly as short."""
        positions, ids = tracked.plan.positions, tracked.ids
        rows = router.route(positions, start)
        network = tracked.inputs.network
        if network and network.early_stops(positions[rows]):
            rows = rows[network.order(positions[rows], np.array(start or network.base))]
        path = _path(router, start, positions[rows])
        assert path is not None
        rank = {number: index for index, number in enumerate(self.route.ids if self.route else [])}
        kept = np.sort(rows)
        kept = kept[np.argsort([rank.get(n, len(rank)) for n in ids[kept].tolist()], kind="stable")]
        is_linked = not (network and network.early_stops(positions[kept]))
        if rank and is_linked and not np.array_equal(kept, rows):
            old = _path(router, start, positions[kept])
            if old is not None and legs.path_length(path) >= _MAX_LENGTH_RATIO * legs.path_length(
                old
            ):
                rows, path = kept, old
        stops = positions[rows]
        directional = tracked.inputs.parameters.directional
        yaws = tracked.plan.headings[rows] if directional else headings(stops)
        return PlannedRoute(tracked.inputs.frame, ids[rows].tolist(), stops, yaws, start, path)


def _trip_route(tracked: TrackedPlan, inputs: Inputs, name: str) -> PlannedRoute:
    limits, places = inputs.fleet[name], tracked.open_places(inputs)
    ids, later = current_trip(tracked.itinerary.get(name, ()), places, limits, inputs.ledger.pins)
    has_trips = name in tracked.itinerary  # A plan from before the limits were set has none.
    later = later if has_trips else len(places)
    is_out = limits.has_begun or math.dist(limits.position, limits.home) > inputs.typical_range
    goes_home = bool(ids or is_out) and (limits.options.returns or later > 0)
    if goes_home and not ids and math.isinf(limits.length(0, (), returns=True)):
        goes_home = False
    stops = np.reshape([places[number] for number in ids] + [limits.home] * goes_home, (-1, 2))
    yaws = headings(stops)
    if tracked.inputs.parameters.directional:
        own = dict(zip(tracked.ids.tolist(), tracked.plan.headings.tolist(), strict=True))
        yaws[: len(ids)] = [own[number] for number in ids]
    path = _trip_path(inputs.router, limits.position, stops)
    status = TripStatus(
        name,
        limits.state.trip,
        later,
        home=limits.home if goes_home else (),
        needs_reload=has_trips and limits.has_begun and later > 0 and not ids,
    )
    start = limits.state.position
    return PlannedRoute(
        inputs.frame, ids, stops, yaws, start, stops[:0] if path is None else path, status
    )


def route_order(tracked: TrackedPlan, route: PlannedRoute) -> dict[str, Any]:
    """Return the fields of the RouteOrder message for a plan's route."""
    ledger = tracked.inputs.ledger
    rank = {drop.id: index for index, drop in enumerate(ledger.approved)}
    return {
        "ids": route.ids,
        "yaws": route.yaws[: len(route.ids)].tolist(),
        "directional": tracked.inputs.parameters.directional,
        "pinned": sorted(ledger.pins.intersection(route.ids), key=lambda n: rank.get(n, -1)),
        "starts_at_vehicle": route.start is not None,
        "strict": tracked.inputs.parameters.has_trips_or_links,
        **route.status._asdict(),
    }


def _path(router: Router, start: Position | None, stops: np.ndarray) -> np.ndarray | None:
    """Return the path through the stops, or None if there is none."""
    if not len(stops):
        return stops
    try:
        return router.path_through(stops if start is None else np.vstack([start, stops]))
    except InputError:
        return None


def _distance_to(path: np.ndarray, position: Position | None) -> float:
    if position is None or len(path) < 2:
        return 0.0
    steps, offsets = np.diff(path, axis=0), position - path[:-1]
    shares = (offsets * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), 1e-300)
    return float(np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * steps, axis=1).min())


def _trip_path(router: Router, start: Any, stops: np.ndarray) -> np.ndarray | None:
    """Return the same as `_path`, from legs that are kept, because a trip is checked so often."""
    if not len(stops) or start is None:
        return stops[:0]
    return legs.path_through(router, [(x, y) for x, y in np.vstack([start, stops]).tolist()])
