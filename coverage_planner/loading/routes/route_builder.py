"""The routes of the vehicles through a plan."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from ...formats.missions.export import ExportedRoute
from ...model.errors import InputError
from ...model.field import Field, field_on, grid_of, with_border
from ...model.plan import Plan, Trip
from ...model.warning_log import WarningLog
from ...routing import Router
from .avoidance import Avoidance
from .hazards import metres_inside, samples_along

USE_VEHICLES = (
    "a Vehicle of your own does not know them, so give it to load as vehicles, and pass "
    "vehicles=study.vehicles to plan"
)


class RouteBuilder:
    """Finds routes that keep to an `Avoidance`. A single route is closed if it `returns_home`."""

    def __init__(self, avoidance: Avoidance, log: WarningLog, *, returns_home: bool) -> None:
        self._avoidance, self._log, self._returns_home = avoidance, log, returns_home
        self._start = avoidance.start

    def routes(self, plan: Plan) -> tuple[ExportedRoute, ...]:
        """Return a route for each of a plan's trips, or else one through all its targets."""
        if not plan.trips:
            if self._avoidance.vehicles and len(plan.positions):
                self._log.add(
                    "warning: the plan has no trips, so its route ignores the vehicles' limits; "
                    "pass vehicles=study.vehicles to plan"
                )
            return (self._route(plan.positions),)
        is_fleet = len(self._avoidance.vehicles) > 1 or plan.trips[-1].vehicle > 0
        routes = tuple(
            _trip_route(trip, number, plan.positions, is_fleet)
            for _, trips in itertools.groupby(plan.trips, lambda trip: trip.vehicle)
            for number, trip in enumerate(trips, 1)
        )
        _ = self._avoidance.router  # This drops a shore that is too complex.
        if metres := metres_inside(routes, self._avoidance.masks):
            raise InputError(
                "plan", f"has about {metres:,.0f} m of trips in the study's masks; {USE_VEHICLES}"
            )
        if unknown := self._avoidance.unknown_depth:
            self._note_unknown_depth(routes, unknown.mask_on(self._avoidance.grid))
        return routes

    def _route(self, positions: np.ndarray) -> ExportedRoute:
        """Return the route through the targets that the vehicle can reach."""
        order = self._avoidance.router.route(positions, self._start)
        route = self._through(positions, order, self._avoidance.router.path_through)
        unknown = self._avoidance.unknown_depth
        if unknown and _metres_over_nan(route.path, unknown.depths):
            route = self._over_known_depth(route, positions, unknown.mask_on(self._avoidance.grid))
        if missed := len(positions) - len(route.order):
            self._log.add(
                f"warning: {missed:,} of {len(positions):,} sensors are not on the route, since "
                "the vehicle cannot reach them; "
                "give --start to plan within its reach, or --avoid none to go straight"
            )
        return route

    def _over_known_depth(
        self, route: ExportedRoute, positions: np.ndarray, unknown: Field
    ) -> ExportedRoute:
        """Return a route to the same targets that goes round places with no depth where it can."""
        with contextlib.suppress(InputError):  # The mask may have too many corners.
            careful = Router(
                [*self._avoidance.masks, with_border(unknown)], self._avoidance.clearance
            )
            first = route.order[careful.route(positions[route.order], self._start)]
            order = np.append(first, route.order[~np.isin(route.order, first)])
            route = self._through(positions, order, partial(self._legs, careful))
        self._note_unknown_depth([route], unknown)
        return route

    def _note_unknown_depth(self, routes: Sequence[ExportedRoute], unknown: Field) -> None:
        depths = field_on(grid_of(unknown), np.where(unknown.values, np.float32("nan"), 0))
        if metres := sum(_metres_over_nan(route.path, depths) for route in routes):
            self._log.add(
                f"warning: about {metres:,.0f} m of the route cross places with no depth, which "
                "may be land; give any land there as --exclude"
            )

    def _legs(self, careful: Router, stops: np.ndarray) -> np.ndarray:
        """Return a path through stops, with each leg from `careful` if that finds a way."""
        path = [stops[:1]]
        for leg in itertools.pairwise(stops):
            try:
                path.append(careful.path_through(leg)[1:])
            except InputError:
                path.append(self._avoidance.router.path_through(leg)[1:])
        return np.vstack(path)

    def _through(
        self,
        positions: np.ndarray,
        order: np.ndarray,
        path_through: Callable[[np.ndarray], np.ndarray],
    ) -> ExportedRoute:
        stops, rows = positions[order], order
        if self._start is not None and len(order):
            stops, rows = np.vstack([self._start, stops]), np.append(-1, order)
        path = path_through(stops) if len(stops) > 1 else stops
        has_start = len(rows) > len(order)
        if has_start and self._returns_home:
            # Only the first stop of a path may be inside a mask, so the way home is found backward.
            path = np.vstack([path, path_through(stops[[0, -1]])[-2::-1]])
        return ExportedRoute(path, _rows_along(path, stops, rows), has_start)


def _trip_route(trip: Trip, number: int, positions: np.ndarray, is_fleet: bool) -> ExportedRoute:
    rows = _rows_along(trip.path, np.vstack([trip.path[0], positions[trip.rows]]), [-1, *trip.rows])
    title = f"vehicle {trip.vehicle + 1}, " * is_fleet + f"trip {number}"
    return ExportedRoute(trip.path, rows, True, trip.vehicle + 1, number, title)


def _rows_along(path: np.ndarray, stops: np.ndarray, rows: Iterable[int]) -> np.ndarray:
    """Return the row at each point of a path that holds every stop exactly, and in order."""
    remaining, path_rows = enumerate(path.tolist()), np.full(len(path), -1)
    for row, stop in zip(rows, stops.tolist(), strict=True):
        path_rows[next(index for index, point in remaining if point == stop)] = row
    return path_rows


def _metres_over_nan(path: np.ndarray, field: Field) -> float:
    """Return about how much of a path lies where a field has no value."""
    points, step = samples_along(path, field.resolution)
    return float(np.isnan(field.at(points)).sum() * step)
