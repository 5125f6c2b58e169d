"""The vehicle's start, the masks that it avoids, and its route through a plan."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from ..formats.missions.export import ExportedRoute
from ..formats.read_context import ReadContext
from ..formats.survey.station_readers import locate_points
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, with_border
from ..model.grid import Grid
from ..model.problem import Problem
from ..routing import Router
from .common_grid import CommonGrid
from .study_options import StudyOptions, as_strings

_ROLES = ("obstacles", "exclude", "keepout", "area")
_DEFAULT_ROLES = ("obstacles", "exclude", "land")
_NONE = "none"
# Both are multiples of the grid's longer side. Routes may use a margin around the grid, which grows
# to take in a start up to the given distance away.
_MARGIN = 0.25
_MAX_START_DISTANCE = 3
_START_SAMPLES = 64
_MAX_PATH_SAMPLES = 2_000_000


class RouteBuilder:
    """Collects the masks that the vehicle avoids, and finds its route through a plan.

    Attributes:
        avoided_roles, avoided_files: The roles of masks, and the further files, to avoid.
        grid: The plan's grid, widened to leave room for detours and to take in the start.
    """

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._clearance, self._context, self._plan_grid = options.clearance, context, common.grid
        requested = as_strings(options.avoid)
        if _NONE in requested and len(requested) > 1:
            raise InputError("avoid", f"takes either {_NONE} or things to avoid, but not both")
        roles = {*requested} & {*_ROLES}
        self.avoided_roles = set() if _NONE in requested else {*_DEFAULT_ROLES, *roles}
        self.avoided_files = [each for each in requested if each not in (*_ROLES, _NONE)]
        for role in roles:
            if not getattr(options, role) and not (role == "area" and options.depth):
                raise InputError("avoid", f"names {role}, but there is no --{role}; give one")
        self.grid, self.start = common.grid, None
        if options.start is not None:
            given = checks.points("start", [options.start], self.grid.ndim)
            self.start = locate_points("--start", given, context, common.frame, self.grid)[0]
        self._start_too_far = False
        if self.grid.ndim == 2:
            size = max(self.grid.shape)
            local = np.zeros(2) if self.start is None else self.grid.to_local(self.start[None])[0]
            beyond = max(0, *-local, *(local - self.grid.shape[::-1]))
            self._start_too_far = beyond > _MAX_START_DISTANCE * size
            margin = _MARGIN * size + beyond * (not self._start_too_far)
            self.grid = self.grid.padded(math.ceil(margin))
        elif requested != [_NONE] and (requested or options.clearance):
            raise InputError("avoid", "needs a 2D grid; leave out --avoid and --clearance")
        self._masks: list[Field] = []
        self._land: list[Field] = []
        self._depths: Field | None = None

    @property
    def may_leave_grid(self) -> bool:
        """Whether the route may go beyond the plan's grid, or must keep clear of what is there."""
        return self.start is not None or bool(
            self._masks or self._clearance or self.avoided_roles - {*_DEFAULT_ROLES}
        )

    def add_land(self, land: Field, cropped: bool) -> None:
        """Add the land that `--depth` finds. Unlike other masks, it allows a start from afar."""
        first = len(self._masks)
        self.add_masks("land", [land], cropped and not self._start_too_far)
        self._land = self._masks[first:]

    def prefer_known_depth(self, depths: Field, mask_unknown: Callable[[Grid], Field]) -> None:
        """Go round places with no depth if possible. `mask_unknown` masks them on a given grid."""
        self._depths, self._mask_unknown = depths, mask_unknown

    def add_masks(self, role: str, masks: Sequence[Field], cropped: bool = False) -> None:
        """Add masks if their role is avoided. `cropped` says that they were cut from larger ones.

        A wall or a coast that touches the edge of a mask may continue beyond it, so a border keeps
        the route from going round that end.
        """
        if self.grid.ndim != 2 or (role in _ROLES and role not in self.avoided_roles):
            return
        if cropped and self._start_too_far:
            raise InputError(
                "start",
                "is too far from the area to route around its masks; "
                f"move it, or give --avoid {_NONE}",
            )
        for mask in masks:
            values = mask.values
            touches_edge = values[[0, -1]].any() or values[:, [0, -1]].any()
            if role == "area" or (touches_edge and self._spans_grid_and_start(mask)):
                mask = with_border(mask, 1)
            elif touches_edge and cropped:
                empty = field_on(self.grid, np.zeros(self.grid.shape, bool))
                self._masks.append(with_border(empty, 1))
            self._masks.append(mask)

    def _spans_grid_and_start(self, mask: Field) -> bool:
        grid = self._plan_grid
        rows, columns = grid.shape
        points = grid.centres(np.array([0, columns - 1, (rows - 1) * columns, rows * columns - 1]))
        points = points if self.start is None else np.vstack([points, self.start])
        return not np.isnan(mask.at(points)).any()

    @cached_property
    def _router(self) -> Router:
        try:
            return Router(self._masks, self._clearance)
        except InputError:
            if not self._land:
                raise
        self._masks = [mask for mask in self._masks if mask not in self._land]
        router = Router(self._masks, self._clearance)
        self._context.log.add(
            "warning: the route may cross land, since the shore in --elevation has too many "
            "corners to go round; give a simpler one as --exclude"
        )
        return router

    def out_of_reach(self, desired: Field) -> list[Field]:
        """Return masks of the places that the vehicle cannot reach from its start.

        With a clearance but no start, the vehicle starts where it can reach the most.
        """
        if not self._masks:
            if self._clearance:
                raise InputError("clearance", "has nothing to keep clear of; give --avoid too")
            return []
        start = self.start
        if start is None:
            wanted = np.flatnonzero(~np.isnan(desired.values))
            if not self._clearance or not len(wanted):
                return []
            cells = np.random.default_rng(0).choice(wanted, _START_SAMPLES)
            samples = self._plan_grid.centres(cells)
            if not len(rows := self._router.route(samples)):
                raise InputError("clearance", "leaves the vehicle no room anywhere; reduce it")
            start = samples[rows[0]]
        elif math.isinf(way_out := self._router.way_out(start)):
            raise InputError("start", "has no way out of the masks; move it or reduce --clearance")
        elif way_out:
            on_land = "on land, " if self._land else ""
            self._context.log.add(
                f"--start is {on_land}inside a keep-out or obstacle, or closer to one than "
                "--clearance; "
                f"the route first moves {way_out:.3g} m to get clear"
            )
        return self._router.out_of_reach(start, Problem.from_fields(desired, 1.0, 1.0))

    def route(self, positions: np.ndarray) -> ExportedRoute:
        """Return the route through the targets that the vehicle can reach."""
        order = self._router.route(positions, self.start)
        route = self._through(positions, order, self._router.path_through)
        if self._depths is not None and _metres_over_nan(route.path, self._depths):
            route = self._over_known_depth(route, positions)
        if missed := len(positions) - len(route.order):
            self._context.log.add(
                f"warning: {missed:,} of {len(positions):,} sensors are not on the route, since "
                "the vehicle cannot reach them; "
                f"give --start to plan within its reach, or --avoid {_NONE} to go straight"
            )
        return route

    def _over_known_depth(self, route: ExportedRoute, positions: np.ndarray) -> ExportedRoute:
        """Return a route to the same targets that goes round places with no depth where it can."""
        unknown = self._mask_unknown(self.grid)
        with contextlib.suppress(InputError):  # The mask may have too many corners.
            careful = Router([*self._masks, with_border(unknown)], self._clearance)
            first = route.order[careful.route(positions[route.order], self.start)]
            order = np.append(first, route.order[~np.isin(route.order, first)])
            route = self._through(positions, order, partial(self._legs, careful))
        depths = field_on(grid_of(unknown), np.where(unknown.values, np.float32("nan"), 0))
        if metres := _metres_over_nan(route.path, depths):
            self._context.log.add(
                f"warning: about {metres:,.0f} m of the route cross places with no depth, which "
                "may be land; give any land there as --exclude"
            )
        return route

    def _legs(self, careful: Router, stops: np.ndarray) -> np.ndarray:
        """Return a path through stops, with each leg from `careful` if that finds a way."""
        path = [stops[:1]]
        for leg in itertools.pairwise(stops):
            try:
                path.append(careful.path_through(leg)[1:])
            except InputError:
                path.append(self._router.path_through(leg)[1:])
        return np.vstack(path)

    def _through(
        self,
        positions: np.ndarray,
        order: np.ndarray,
        path_through: Callable[[np.ndarray], np.ndarray],
    ) -> ExportedRoute:
        stops, rows = positions[order], order
        if self.start is not None and len(order):
            stops, rows = np.vstack([self.start, stops]), np.append(-1, order)
        path = path_through(stops) if len(stops) > 1 else stops
        # The path holds every stop exactly, and in order.
        remaining, path_rows = enumerate(path.tolist()), np.full(len(path), -1)
        for row, stop in zip(rows, stops.tolist(), strict=True):
            path_rows[next(index for index, point in remaining if point == stop)] = row
        return ExportedRoute(path, path_rows, has_start=len(rows) > len(order))


def _metres_over_nan(path: np.ndarray, field: Field) -> float:
    """Return about how much of a path lies where a field has no value."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    if not (count := min(math.ceil(2 * along[-1] / field.resolution), _MAX_PATH_SAMPLES)):
        return 0.0
    steps = (np.arange(count) + 0.5) * along[-1] / count
    points = np.column_stack([np.interp(steps, along, axis) for axis in path.T])
    return float(np.isnan(field.at(points)).mean() * along[-1])
