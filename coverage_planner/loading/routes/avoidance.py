"""The vehicles, where they start, and the masks that they avoid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...formats.read_context import ReadContext
from ...formats.survey.station_readers import locate_points
from ...model import checks
from ...model.errors import InputError
from ...model.field import Field, field_on, with_border
from ...model.grid import Grid
from ...model.option import pick
from ...model.problem import Problem
from ...model.vehicle import Vehicle, checked_vehicles
from ...routing import Router
from ..common_grid import CommonGrid
from ..study_options import StudyOptions, as_strings
from .hazards import are_inside, check_home

_ROLES = ("obstacles", "exclude", "keepout", "area")
_DEFAULT_ROLES = ("obstacles", "exclude", "land")
_NONE = "none"
# Both are multiples of the grid's longer side. Routes may use a margin around the grid, which grows
# to take in a start up to the given distance away.
_MARGIN = 0.25
_MAX_START_DISTANCE = 3
# With masks to go round, it takes in any start for which its side stays within this many cells.
_MAX_SIDE = 4000
_START_SAMPLES = 64
# A mission's fence lies between the masks and the route, so the route needs a clearance, in metres.
_MISSION_CLEARANCE = 10.0


class UnknownDepth(NamedTuple):
    """The depths on the plan's grid, and a function that masks the unknown ones on any grid."""

    depths: Field
    mask_on: Callable[[Grid], Field]


class Avoidance:
    """Collects the masks that the vehicles avoid, and finds what they cannot reach.

    Attributes:
        avoided_roles, avoided_files: The roles of masks, and the further files, to avoid.
        grid: The plan's grid, widened to leave room for detours and to take in the starts.
        start: Where the first vehicle starts, in the plan's frame, if that is given.
        is_checked: Whether the routes are missions or trips, whose hazards are reported.
        masks: What the routes must go round.
        unknown_depth: What they go round if they can, or None.
    """

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._options, self._context, self._plan_grid = options, context, common.grid
        requested = as_strings(options.avoid)
        if _NONE in requested and len(requested) > 1:
            raise InputError("avoid", f"takes either {_NONE} or things to avoid, but not both")
        roles = {*requested} & {*_ROLES}
        # With no other word on where land is, a boat's area is the water.
        has_land = requested or options.exclude or options.depth is not None
        if options.vehicle_type == "boat" and options.area and not has_land:
            roles.add("area")
            context.log.add(
                "the boat stays inside --area, since what is outside it may be land; "
                f"to let it leave, give the land as --exclude, or --avoid {_NONE}"
            )
        self.avoided_roles = set() if _NONE in requested else {*_DEFAULT_ROLES, *roles}
        self.avoided_files = [each for each in requested if each not in (*_ROLES, _NONE)]
        for role in roles:
            if not getattr(options, role) and not (role == "area" and options.depth):
                raise InputError("avoid", f"names {role}, but there is no --{role}; give one")
        self.grid, self._fleet = common.grid, _fleet(options)
        # Errors about a start name the flag that gave it.
        self._start_name = "vehicles" if options.vehicles else "start"
        self._start_flag = "--vehicle" if options.vehicles else "--start"
        self._starts = np.empty((0, self.grid.ndim))
        starts: list[Any] = [each.start for each in self._fleet]
        for start in starts or [options.start]:
            if start is not None:
                placed = locate_position(self._start_name, self._start_flag, start, common, context)
                self._starts = np.vstack([self._starts, placed])
        self.start = self._starts[0] if len(self._starts) else None
        if options.autopilot and self.start is None:
            raise InputError("autopilot", "needs --start, which is the mission's home")
        self.is_checked = self.grid.ndim == 2 and bool(options.autopilot or self._fleet)
        self._start_too_far = False
        if self.grid.ndim == 2:
            for start in self._starts if options.autopilot else ():
                self.check_home(start)
            size = max(self.grid.shape)
            local = self.grid.to_local(self._starts)
            beyond = np.maximum(-local, local - self.grid.shape[::-1]).max(initial=0)
            reach = float(_MAX_START_DISTANCE * size)
            shapes = self.avoided_roles & {"obstacles", "exclude", "keepout"}
            if self.is_checked or self.avoided_files or any(getattr(options, r) for r in shapes):
                reach = max(reach, (_MAX_SIDE - size) / 2 - _MARGIN * size)
            self._start_too_far = beyond > reach
            margin = _MARGIN * size + beyond * (not self._start_too_far)
            self.grid = self.grid.padded(math.ceil(margin))
        elif requested != [_NONE] and (requested or options.clearance):
            raise InputError("avoid", "needs a 2D grid; leave out --avoid and --clearance")
        self.masks: list[Field] = []
        self._land: list[Field] = []
        self._fenced: list[tuple[str, Field]] = []
        self.unknown_depth: UnknownDepth | None = None
        self._outside: Sequence[Field] = ()

    def check_home(self, home: np.ndarray) -> None:
        """Warn of a mission's home that is far from the site, and refuse an absurd one."""
        is_flown = bool(self._options.autopilot)
        if warning := check_home(self._start_name, home, self._plan_grid, is_flown):
            self._context.log.add(warning)

    @property
    def clearance(self) -> float:
        """How far the vehicles stay from the masks."""
        needs_room = self._options.autopilot and any(mask.values.any() for mask in self.masks)
        return self._options.clearance or (_MISSION_CLEARANCE if needs_room else 0.0)

    @property
    def fenced_masks(self) -> list[Field]:
        """The masks that a mission's fence encloses, with the user's keep-outs first."""
        ranked = sorted(self._fenced, key=lambda each: each[0] not in ("keepout", "avoid"))
        return [mask for _, mask in ranked if mask.values.any()]

    @cached_property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """The vehicles whose trips are to be planned, in the plan's frame and with the masks."""
        if self._fleet:
            _ = self.router  # This drops a shore that is too complex.
        return tuple(
            replace(
                each,
                start=start,
                avoid=[*self.masks, *each.masks] or None,
                clearance=max(self.clearance, each.clearance),
            )
            for each, start in zip(self._fleet, self._starts, strict=False)
        )

    @property
    def may_leave_grid(self) -> bool:
        """Whether the route may go beyond the plan's grid, or must keep clear of what is there."""
        return self.start is not None or bool(
            self.masks or self.clearance or self.avoided_roles - {*_DEFAULT_ROLES}
        )

    def add_land(self, land: Field, cropped: bool) -> None:
        """Add the land that `--depth` finds. Unlike other masks, it allows a start from afar."""
        first = len(self.masks)
        self.add_masks("land", [land], cropped and not self._start_too_far)
        self._land = self.masks[first:]

    def add_unknown_ground(self, unknown: Field, has_gaps: bool) -> None:
        """Keep a copter over ground whose elevation is known. No fence is needed for that.

        Unless the elevation `has_gaps` within its edges, only a detour could leave it.
        """
        if (unknown.at(self._starts, outside=1) > 0).any():
            raise InputError(
                self._start_name,
                "has no elevation, so the height of home is not known; move it, or give an "
                "--elevation that covers it, with --nodata-elevation for gaps within the file",
            )
        if has_gaps:
            self._context.log.add("the route goes round the places that have no elevation")
        if has_gaps or any(mask.values.any() for mask in self.masks):
            self.masks.append(with_border(unknown))

    def prefer_known_depth(self, depths: Field, mask_unknown: Callable[[Grid], Field]) -> None:
        """Go round places with no depth if possible. `mask_unknown` masks them on a given grid."""
        self.unknown_depth = UnknownDepth(depths, mask_unknown)

    def add_masks(self, role: str, masks: Sequence[Field], cropped: bool = False) -> None:
        """Add masks if their role is avoided. `cropped` says that they were cut from larger ones.

        A wall or a coast that touches the edge of a mask may continue beyond it, so a border keeps
        the route from going round that end.
        """
        if self.grid.ndim != 2 or (role in _ROLES and role not in self.avoided_roles):
            return
        if cropped and self._start_too_far:
            raise InputError(
                self._start_name,
                "is too far from the area to route around its masks on cells of this size; "
                "check its coordinates, or give a coarser --resolution",
            )
        if role == "area":
            self._outside = masks
        for mask in masks:
            values = mask.values
            self._fenced.append((role, with_border(mask, 1) if role == "area" else mask))
            touches_edge = values[[0, -1]].any() or values[:, [0, -1]].any()
            if role == "area" or (touches_edge and self._spans_grid_and_start(mask)):
                mask = with_border(mask, 1)
            elif touches_edge and cropped:
                empty = field_on(self.grid, np.zeros(self.grid.shape, bool))
                self.masks.append(with_border(empty, 1))
            self.masks.append(mask)

    def _spans_grid_and_start(self, mask: Field) -> bool:
        grid = self._plan_grid
        rows, columns = grid.shape
        points = grid.centres(np.array([0, columns - 1, (rows - 1) * columns, rows * columns - 1]))
        points = np.vstack([points, self._starts])
        return not np.isnan(mask.at(points)).any()

    @cached_property
    def router(self) -> Router:
        """The router round the masks. Making it drops a shore that is too complex from them."""
        try:
            return Router(self.masks, self.clearance)
        except InputError:
            if not self._land:
                raise
        self.masks = [mask for mask in self.masks if mask not in self._land]
        self._fenced = [each for each in self._fenced if each[0] != "land"]
        router = Router(self.masks, self.clearance)
        self._context.log.add(
            "warning: the route may cross land, since the shore in --elevation has too many "
            "corners to go round; give a simpler one as --exclude"
        )
        return router

    def out_of_reach(self, desired: Field) -> list[Field]:
        """Return masks of the places that the vehicle cannot reach from its start.

        With a clearance but no start, the vehicle starts where it can reach the most.
        """
        if not self.masks:
            if self.clearance:
                raise InputError("clearance", "has nothing to keep clear of; give --avoid too")
            return []
        if self.clearance != self._options.clearance:
            self._context.log.add(
                f"the route keeps {self.clearance:g} m from what it avoids, to leave room for a "
                "fence and for errors of position; --clearance sets another distance"
            )
        start = self.start
        if start is None:
            wanted = np.flatnonzero(~np.isnan(desired.values))
            if not self.clearance or not len(wanted):
                return []
            cells = np.random.default_rng(0).choice(wanted, _START_SAMPLES)
            samples = self._plan_grid.centres(cells)
            if not len(rows := self.router.route(samples)):
                raise InputError("clearance", "leaves the vehicle no room anywhere; reduce it")
            start = samples[rows[0]]
        for number, each in enumerate(self._starts, 1):
            self._check_start(each, number)
        # Where the starts are cut off from each other, the trips decide what can be reached.
        if not all(self.router.connects(tuple(start), tuple(each)) for each in self._starts):
            return []
        return self.router.out_of_reach(start, Problem.from_fields(desired, 1.0, 1.0))

    def _check_start(self, start: np.ndarray, number: int) -> None:
        way_out, which = self.router.way_out(start), f"number {number} " * (len(self._starts) > 1)
        # An area's mask ends a little way outside it, and the router takes the rest to be free.
        entry = start if math.isinf(way_out) else self.router.entry(start)
        is_outside = are_inside(np.array([start, entry]), self._outside, True)
        if is_outside[1]:
            advice = "leave out --avoid area" if self._options.avoid else "give land as --exclude"
            raise InputError(
                self._start_name,
                f"{which}is outside the area, in which the route must stay; move it inside, or "
                f"{advice}",
            )
        if math.isinf(way_out):
            raise InputError(
                self._start_name,
                f"{which}has no way out of the masks; move it or reduce --clearance",
            )
        if not way_out:
            return
        on_land = "on land, " if self._land else ""
        cause = (
            f"{which}is {on_land}inside a keep-out or obstacle, or closer to one than --clearance"
        )
        if is_outside[0]:
            cause = f"{which}is outside the area, in which the route must stay"
        elif self._outside:
            cause = cause.replace("closer to one", "closer to one or to the area's edge")
        if self._fleet:
            raise InputError(self._start_name, f"{cause}; move it at least {way_out:,.1f} m")
        self._context.log.add(
            f"{self._start_flag} {cause}; the route first moves {way_out:.3g} m to get clear"
        )


def locate_position(
    name: str, flag: str, given: Any, common: CommonGrid, context: ReadContext
) -> np.ndarray:
    """Return an option's x y, or longitude latitude, in the plan's frame."""
    point, grid = checks.real_array(name, given), common.grid
    if point.size != grid.ndim:
        raise InputError(name, f"must have {grid.ndim} coordinates, not {point.size}")
    points = checks.points(name, point.reshape(1, -1), grid.ndim)
    return locate_points(flag, points, context, common.frame, grid)[0]


def _fleet(options: StudyOptions) -> tuple[Vehicle, ...]:
    """Return the vehicles as they are given. A start with no limit on it makes only a route."""
    limits = {
        name: value
        for name, value in pick(Vehicle, vars(options)).items()
        if name != "clearance" and value is not None
    }
    for name in limits:
        if options.vehicles:
            raise InputError(name, "cannot go with vehicles; give it to each Vehicle")
        if options.start is None:
            raise InputError(name, "needs --start, where each trip begins")
    if options.vehicles and options.start is not None:
        raise InputError("start", "cannot go with --vehicle, which has its own; leave one out")
    if limits and options.start is not None:
        return (Vehicle(options.start, **limits),)
    return checked_vehicles(options.vehicles or None)
