"""Where the vehicle starts, what it goes round, and its way through a plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..formats.missions.export import ExportedRoute
from ..formats.raster import regrid
from ..formats.read_context import ReadContext
from ..formats.survey.station_readers import locate
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of
from ..model.problem import Problem
from ..routing import Router
from .common_grid import CommonGrid
from .study_options import StudyOptions, as_strings

ROLES = ("obstacles", "exclude", "keepout", "area")
_BY_DEFAULT = ("obstacles", "exclude")
NOTHING = "none"
# As shares of the grid's longer side: the room beyond it to go round things, and the most that a
# start may add to that.
_ROOM = 0.25
_FARTHEST_START = 3
_PROBES = 64


class RouteBuilder:
    """`avoids` holds the roles and `files` the further masks that the route goes round.

    `grid` is the plan's, widened for the way round and to the start.
    """

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._clearance, self._context, self._plan_grid = options.clearance, context, common.grid
        asked = as_strings(options.avoid)
        if NOTHING in asked and len(asked) > 1:
            raise InputError("avoid", f"cannot be both {NOTHING} and something")
        self.avoids = set() if NOTHING in asked else {*_BY_DEFAULT, *asked} & {*ROLES}
        self.files = [each for each in asked if each not in (*ROLES, NOTHING)]
        for role in {*asked} & {*ROLES}:
            if not getattr(options, role) and not (role == "area" and options.depth):
                raise InputError("avoid", f"names {role}, but there is no --{role}")
        self.grid, self.start = common.grid, None
        if options.start is not None:
            typed = checks.points("start", [options.start], self.grid.ndim)
            self.start = locate("--start", typed, context, common.frame, self.grid)[0]
        self._too_far = False
        if self.grid.ndim == 2:
            size = max(self.grid.shape)
            local = (
                self.grid.to_local(self.start[None])[0] if self.start is not None else np.zeros(2)
            )
            beyond = max(0, *-local, *(local - self.grid.shape[::-1]))
            self._too_far = beyond > _FARTHEST_START * size
            room = _ROOM * size + beyond * (not self._too_far)
            self.grid = regrid.padded(self.grid, math.ceil(room))
        elif asked != [NOTHING] and (asked or options.clearance):
            raise InputError("avoid", "needs a grid of two dimensions")
        self._masks: list[Field] = []
        self._router: Router | None = None

    def go_round(self, role: str, masks: Sequence[Field], windowed: bool = False) -> None:
        """Add masks, if their role is avoided. `windowed` ones were cut from something larger.

        A wall or a coast that meets the edge of what was read may run on, so the edge is closed.
        """
        if self.grid.ndim != 2 or (role in ROLES and role not in self.avoids):
            return
        if windowed and self._too_far:
            raise InputError(
                "start", f"is too far from the area to go round its masks; see --avoid {NOTHING}"
            )
        for mask in masks:
            values = mask.values
            runs_on = values[[0, -1]].any() or values[:, [0, -1]].any()
            if role == "area" or (runs_on and self._holds_everything(mask)):
                mask = _fenced(mask)
            elif runs_on and windowed:
                self._masks.append(_fenced(field_on(self.grid, np.zeros(self.grid.shape, bool))))
            self._masks.append(mask)

    def _holds_everything(self, mask: Field) -> bool:
        grid = self._plan_grid
        rows, columns = grid.shape
        points = grid.centres(np.array([0, columns - 1, (rows - 1) * columns, rows * columns - 1]))
        points = points if self.start is None else np.vstack([points, self.start])
        return not np.isnan(mask.at(points)).any()

    @property
    def router(self) -> Router:
        """The masks, prepared."""
        self._router = self._router or Router(self._masks, self._clearance)
        return self._router

    def out_of_reach(self, desired: Field) -> list[Field]:
        """Return masks of where the vehicle cannot go from its start.

        With a clearance but no start, it starts wherever it can reach the most.
        """
        if not self._masks:
            if self._clearance:
                raise InputError("clearance", "has nothing to keep clear of; see --avoid")
            return []
        start = self.start
        if start is None:
            wanted = np.flatnonzero(~np.isnan(desired.values))
            if not self._clearance or not len(wanted):
                return []
            probes = self._plan_grid.centres(np.random.default_rng(0).choice(wanted, _PROBES))
            if not len(rows := self.router.route(probes)):
                raise InputError("clearance", "leaves the vehicle no room anywhere")
            start = probes[rows[0]]
        elif math.isinf(way_out := self.router.way_out(start)):
            raise InputError("start", "is where the vehicle has no way out; see --clearance")
        elif way_out:
            self._context.note(
                "--start", f"is barred or too near what is; the route leaves it by {way_out:.3g} m"
            )
        return self.router.out_of_reach(start, Problem.from_fields(desired, 1.0, 1.0))

    def route(self, positions: np.ndarray) -> ExportedRoute:
        """Return the way through the targets that can be reached."""
        order = self.router.route(positions, self.start)
        stops, rows = positions[order], order
        has_start = self.start is not None and bool(len(order))
        if has_start and self.start is not None:
            stops, rows = np.vstack([self.start, stops]), np.append(-1, order)
        path = self.router.path_through(stops) if len(stops) > 1 else stops
        # The path holds every stop exactly, and in order.
        along, places, found = (
            iter(enumerate(path.tolist())),
            stops.tolist(),
            np.full(len(path), -1),
        )
        for row, place in zip(rows, places, strict=True):
            found[next(index for index, point in along if point == place)] = row
        if missed := len(positions) - len(order):
            self._context.note(
                "warning",
                f"{missed:,} of {len(positions):,} sensors are not on the route, since the vehicle "
                "cannot reach them. --start keeps a plan within its reach, "
                f"and --avoid {NOTHING} goes straight",
            )
        return ExportedRoute(path, found, has_start)


def _fenced(mask: Field) -> Field:
    return field_on(regrid.padded(grid_of(mask), 1), np.pad(mask.values, 1, constant_values=True))
