"""Finds where routes cross what their vehicle should not, and a home that is far from the site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...formats.geo.crs import Frame
from ...formats.missions.export import ExportedRoute
from ...model.errors import InputError
from ...model.field import Field
from ...model.grid import Grid
from ...model.warning_log import WarningLog
from ...routing.polylines import distances_along, points_along
from ..elevation import ElevationModel
from ..study_options import StudyOptions
from .ground import ground_under

_MAX_PATH_SAMPLES = 2_000_000
# A route may run along a mask's edge, so a point is inside only if it is this many cells inside.
_INSIDE_EDGE = 1e-3 * np.array([(1, 0.5), (-0.5, 1), (-1, -0.5), (0.5, -1)])
# A home is far, or absurd, beyond both these metres and this many times the site's longer side.
_FAR_HOME, _ABSURD_HOME = (5_000, 3), (100_000, 10)


def samples_along(path: np.ndarray, cell: float) -> tuple[np.ndarray, float]:
    """Return points of a path about half a cell apart, and the length that each stands for."""
    length = float(distances_along(path)[-1])
    count = int(np.clip(np.ceil(2 * length / cell), 1, _MAX_PATH_SAMPLES))
    return points_along(path, (np.arange(count) + 0.5) * length / count), length / count


def are_inside(points: np.ndarray, masks: Sequence[Field], beyond: bool = False) -> np.ndarray:
    """Return which points are in any mask. `beyond` says whether a mask goes on past its edges."""
    inside = np.zeros(len(points), bool)
    for mask in masks:
        rows = np.flatnonzero(~inside)
        for offset in _INSIDE_EDGE * mask.resolution:
            rows = rows[mask.at(points[rows] + offset, outside=beyond) > 0]
        inside[rows] = True
    return inside


def metres_inside(
    routes: Sequence[ExportedRoute], masks: Sequence[Field], beyond: bool = False
) -> float:
    """Return about how much of some routes lies in any of the masks."""
    if not masks:
        return 0.0
    cell = min(mask.resolution for mask in masks)
    samples = (samples_along(route.path, cell) for route in routes)
    return float(sum(step * are_inside(points, masks, beyond).sum() for points, step in samples))


def check_home(name: str, home: np.ndarray, grid: Grid, is_flown: bool) -> str | None:
    """Return a warning if home is far from the site. Refuse an absurd one for an autopilot."""
    local = grid.to_local(home[None])[0]
    away = np.linalg.norm(local - np.clip(local, 0, grid.shape[::-1])) * grid.resolution
    side = max(grid.shape) * grid.resolution
    far, absurd = (max(metres, sides * side) for metres, sides in (_FAR_HOME, _ABSURD_HOME))
    cause = (
        f"is {away / 1000:,.0f} km from a site that is {side / 1000:,.1f} km long; check the "
        "coordinates, which are x y, or longitude latitude"
    )
    if is_flown and not away <= absurd:
        raise InputError(name, cause)
    return f"warning: the mission's home {cause}" if away > far else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Hazards:
    """The masks and the ground of a study, whether or not its routes avoid them.

    `outside` masks what is not in `--area`, and `blocked` the excluded places and obstacles.
    `stays_inside` says whether the routes avoid `outside`.
    """

    options: StudyOptions
    keepouts: Sequence[Field]
    outside: Sequence[Field]
    blocked: Sequence[Field]
    stays_inside: bool
    terrain: ElevationModel | None
    frame: Frame
    log: WarningLog

    def note_keepouts(self, routes: Sequence[ExportedRoute]) -> None:
        """Warn of routes that cross a keep-out."""
        advice = "--avoid keepout goes round it"
        self._note(metres_inside(routes, self.keepouts), "inside a --keepout", advice)

    def note_all(self, routes: Sequence[ExportedRoute]) -> None:
        """Warn of whatever the routes cross that their type of vehicle may be unable to."""
        options = self.options
        self.note_keepouts(routes)
        if options.autopilot and options.flies:
            return
        where, advice = "outside the area", "--avoid area keeps it inside"
        if any(are_inside(route.path[:1], self.outside, True)[0] for route in routes):
            where += ", as is its start"
            advice = "move the start inside" + ", and give --avoid area" * (not self.stays_inside)
        self._note(metres_inside(routes, self.outside, True), where, advice)
        self._note(
            metres_inside(routes, self.blocked),
            "in excluded places or obstacles",
            "start outside them, and leave out --avoid none",
        )
        is_boat = options.vehicle_type == "boat"
        if self.terrain and (options.autopilot or options.depth is not None):
            self._note_shore(routes, self.terrain)
        elif is_boat and not (self.outside or self.blocked or options.avoid):
            self._note_unknown_land()

    def _note_shore(self, routes: Sequence[ExportedRoute], terrain: ElevationModel) -> None:
        grounds = [ground_under(route.path, terrain, self.frame) for route in routes]
        has_band = self.options.depth is not None
        if self.options.vehicle_type == "rover":
            metres = sum(each.length_where(each.high < 0) for each in grounds)
            is_known = has_band or terrain.holds_depths
            self._note(
                metres,
                "over water" if is_known else "below sea level, which may be water",
                "a rover goes round water that is given as --exclude, and a boat needs "
                "--vehicle-type boat",
            )
        elif has_band:
            metres = sum(each.length_where(terrain.is_land(-each.low)) for each in grounds)
            self._note(metres, "over land", "start on water, and leave out --avoid none")
        elif (terrain.elevation.values < 0).any():
            metres = sum(each.length_where(each.low > 0) for each in grounds)
            self._note(metres, "over ground above sea level", "--depth 0: keeps a boat on the sea")
        elif not (self.outside or self.blocked or self.options.avoid):
            self._note_unknown_land()

    def _note_unknown_land(self) -> None:
        self.log.add(
            "warning: no input says where land is, so the boat's route may cross it; give the "
            "water as --area, the land as --exclude, or --elevation with --depth"
        )

    def _note(self, metres: float, where: str, advice: str) -> None:
        if metres >= 1:
            self.log.add(f"warning: about {metres:,.0f} m of the route are {where}; {advice}")
