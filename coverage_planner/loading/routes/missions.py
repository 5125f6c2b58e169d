"""Turns routes into missions: waypoints on the Earth, their heights, and a fence."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...formats.files import FileError
from ...formats.geo.crs import WGS84, body_radius, to_bearings, transform_checked
from ...formats.missions.autopilot import Mission
from ...formats.missions.export import ExportedRoute
from ...formats.missions.fence import (
    MAX_VERTICES,
    FenceBuilder,
    FencePolygon,
    longest_straight_leg,
)
from ...model.errors import InputError
from ...model.option import ANY_NUMBER, Option
from ...routing.polylines import distances_along, points_along, subdivided
from ...routing.terrain_following import USUAL_CEILING, GroundProfile, follow_terrain, height_band
from ..study_options import StudyOptions
from .avoidance import Avoidance
from .ground import ground_under, rims_of_gaps
from .hazards import Hazards
from .route_builder import USE_VEHICLES

ALTITUDE = Option(
    50.0,
    "The height of a mission above the ground, or above home if there is no --elevation.",
    bounds=ANY_NUMBER,
    unit="metres",
)
# PX4 refuses a take-off that is not a metre higher than its radius of acceptance.
_MIN_ALTITUDE = 3.0
# ArduPilot reads a height of 0 as "keep the present height", and stores centimetres.
_NEAR_ZERO = 0.05
# A gap whose rim is this many metres above the height given to it is a void in hills, not the sea.
_MAX_RIM_ABOVE_FILL = 50.0


def checked_altitude(altitude: float, options: StudyOptions) -> float:
    """Return the altitude, or raise `InputError` if the vehicle cannot fly at it."""
    altitude = ALTITUDE.check("altitude", altitude)
    if options.autopilot and options.flies and altitude < _MIN_ALTITUDE:
        raise InputError(
            "altitude",
            f"must be at least {_MIN_ALTITUDE:g} m for a copter, not {altitude:g}; "
            "a boat or rover needs --vehicle-type",
        )
    return altitude


class MissionBuilder:
    """Makes the missions of one plan. `yaws` has each sensor's heading, or NaN if it has none."""

    def __init__(
        self,
        options: StudyOptions,
        avoidance: Avoidance,
        hazards: Hazards,
        *,
        altitude: float,
        yaws: np.ndarray,
        types: Sequence[str],
    ) -> None:
        self._options, self._avoidance, self._hazards = options, avoidance, hazards
        self._terrain, self._frame, self._log = hazards.terrain, hazards.frame, hazards.log
        self._yaws, self._types = yaws, types
        self.altitude = checked_altitude(altitude, options)
        self.has_fence = bool(options.autopilot and avoidance.fenced_masks)
        self._built: dict[ExportedRoute, Mission] = {}
        self._fences: FenceBuilder | None = None

    def build(self, file: Path, route: ExportedRoute) -> Mission:
        """Return the mission that follows a route. Errors name `file`."""
        if not len(route.order):
            raise FileError(
                file, "cannot be written, since the route has no targets; check the plan"
            )
        if route not in self._built:
            self._avoidance.check_home(route.path[0])
            if not (self._options.autopilot or route.trip):
                self._hazards.note_keepouts([route])
            self._built[route] = mission = self._build(file, route)
            self._note_heights(mission, route)
            if self._options.autopilot:
                self._note_what_is_left_to_do(route)
        return self._built[route]

    def fence(self, file: Path, mission: Mission) -> list[FencePolygon]:
        """Return the polygons that keep the vehicle out of the masks that it avoids."""
        if not self.has_fence:
            return []
        avoidance, crs = self._avoidance, str(self._frame.crs)
        self._fences = self._fences or FenceBuilder(
            file, avoidance.fenced_masks, avoidance.clearance, crs, mission.places[0]
        )
        fence = self._fences.around(mission.places)
        if fence.is_cut and any(r.trip for r, each in self._built.items() if each is mission):
            raise FileError(
                file, f"has no room for a fence between the trip and the masks; {USE_VEHICLES}"
            )
        if fence.left_out:
            self._log.add(
                f"{file}: warning: the fence leaves out {fence.left_out:,} of the masks' shapes, "
                f"since the autopilot holds {MAX_VERTICES} vertices, but the route still goes "
                "round them; a larger --clearance or shorter trips need fewer vertices"
            )
        if fence.is_cut:
            self._log.add(
                f"{file}: warning: the route is inside a mask or within --clearance of one, as at "
                "a start on land, so the fence leaves a way open there"
            )
        return fence.polygons

    def _build(self, file: Path, route: ExportedRoute) -> Mission:
        to_earth = partial(transform_checked, file, source=self._frame.crs, target=WGS84)
        corners = required = distances_along(route.path)
        if self.has_fence:
            latitude = to_earth(route.path[:1])[0, 1]
            required = subdivided(
                corners, longest_straight_leg(self._avoidance.clearance, latitude)
            )
        ground, home = self._ground(file, route)
        if ground:
            assert self._terrain is not None
            stops = np.append(corners[route.rows >= 0], corners[[0, -1]])
            spacing = max(self.altitude / 8, self._terrain.pixel_side / 8, 2.0)
            knots, elevations = follow_terrain(ground, required, stops, self.altitude, spacing)
            heights = np.round(elevations - home, 2)
            heights[np.abs(heights) < _NEAR_ZERO] = _NEAR_ZERO
        else:
            knots, heights = required, np.full(len(required), self.altitude * self._options.flies)

        added = np.setdiff1d(knots, corners)
        order = np.argsort(np.append(corners, added), kind="stable")
        along = np.append(corners, added)[order]
        points = np.vstack([route.path, points_along(route.path, added)])[order]
        rows = np.append(route.rows, np.full(len(added), -1))[order]
        bearings, turns = np.full(len(rows), np.nan), (rows >= 0) & ~np.isnan(self._yaws[rows])
        radians = to_bearings(file, points[turns], self._yaws[rows[turns]], self._frame)
        bearings[turns] = np.degrees(radians) % 360
        return Mission(
            options=self._options,
            places=to_earth(points),
            along=along,
            heights=np.interp(along, knots, heights),
            rows=rows,
            bearings=bearings,
            home_elevation=home,
            ground=ground,
        )

    def _ground(self, file: Path, route: ExportedRoute) -> tuple[GroundProfile | None, float]:
        """Return the ground that the vehicle must follow, if any, and the elevation of home."""
        terrain, options = self._terrain, self._options
        if terrain is None:
            return None, 0
        follows = options.flies and self.altitude > 0
        ground = ground_under(route.path if follows else route.path[:1], terrain, self._frame)
        is_sea = options.depth is not None or terrain.holds_depths or options.vehicle_type == "boat"
        # With --depth, a plain list of waypoints may be a boat's, and the guess has its warning.
        if follows and terrain.depths_are_guessed and (options.autopilot or options.depth is None):
            raise FileError(
                file,
                f"has no safe height, since it is only a guess that {terrain.raster.path} holds "
                "depths; give --positive up if it holds heights, or --positive down",
            )
        if follows and np.isnan(ground.high).any():
            self._refuse_unknown_ground(file, route, ground)
        if follows and options.autopilot and route.rows[-1] >= 0:
            self._check_landing(file, ground, is_sea)
        ground = ground.mapped(np.nan_to_num)
        if is_sea:
            ground = ground.mapped(partial(np.maximum, 0.0))
        elif follows and not body_radius(self._frame.crs) and (ground.high < 0).any():
            # This is safe whether the ground below 0 is dry or under water.
            ground = ground.mapped(partial(np.maximum, min(0.0, ground.high[0])))
            self._log.add(
                "warning: ground below 0 may be under water, so the mission does not follow it "
                "lower than sea level or home; if it is the seabed, give --depth"
            )
        home = round(float(ground.surface[0]), 2)
        return self._level_over_gaps(file, route, ground) if follows else None, home

    def _check_landing(self, file: Path, ground: GroundProfile, is_sea: bool) -> None:
        """Refuse a landing at the last stop, if that is on water or on ground with no data."""
        advice = "leave out --no-returns, so that it flies home"
        if ground.filled[-1] or (is_sea and ground.low[-1] <= 0):
            place = "where --elevation has no data" if ground.filled[-1] else "on water"
            raise FileError(file, f"would land the copter at its last stop, {place}; {advice}")
        if ground.low[-1] <= 0 and not body_radius(self._frame.crs):
            self._log.add(
                "warning: the copter lands at its last stop, which is not above sea level; if that "
                f"is water, {advice}"
            )

    def _level_over_gaps(
        self, file: Path, route: ExportedRoute, ground: GroundProfile
    ) -> GroundProfile:
        """Return the ground with each filled gap raised to its rim. Refuse one far below that."""
        if not ground.filled.any():
            return ground
        lower, higher = rims_of_gaps(ground)
        metres = math.ceil(ground.length_where(ground.filled))
        if (drop := np.nan_to_num(lower - ground.high).max()) > _MAX_RIM_ABOVE_FILL:
            raise FileError(
                file,
                f"has no safe height, since {metres:,} m of the route are over gaps in "
                f"--elevation, and --nodata-elevation is {drop:,.0f} m below the rim of one; leave "
                "it out, so that a mission goes round the gaps, or give their greatest height",
            )
        self._log.add(
            f"warning: {route.title or 'the mission'} flies {metres:,} m over gaps in --elevation, "
            "where the ground is taken to be at --nodata-elevation, or at the gap's rim if that is "
            "higher; check that nothing there is higher still"
        )
        return ground.mapped(partial(np.fmax, higher))

    def _refuse_unknown_ground(
        self, file: Path, route: ExportedRoute, ground: GroundProfile
    ) -> None:
        """Raise `FileError`, unless these are plain waypoints at sea, which may be a boat's."""
        unknown = np.isnan(ground.high)
        point = points_along(route.path, ground.along[unknown][:1])
        lon, lat = transform_checked(file, point, self._frame.crs, WGS84)[0]
        metres = math.ceil(ground.length_where(unknown))
        where = "home" if unknown[0] else f"{metres:,} m of the route"
        cause = f"--elevation has no data under {where}, first at {lon:.6f}, {lat:.6f}"
        if self._options.autopilot or self._options.depth is None:
            raise FileError(
                file,
                f"has no safe height, since {cause}; give an elevation that covers the route, or "
                "--nodata-elevation for gaps within the file",
            )
        self._log.add(f"{file}: warning: {cause}, so its heights there are not checked")

    def _note_heights(self, mission: Mission, route: ExportedRoute) -> None:
        add = self._log.add
        name, length = route.title or "the mission", f"{mission.along[-1] / 1000:,.1f} km"
        if mission.ground is None:
            add(f"{name} is {length} long")
        if not self._options.flies:
            if self.altitude != ALTITUDE.default:
                add(f"--altitude is ignored, since a {self._options.vehicle_type} has no heights")
            return
        if self.altitude > USUAL_CEILING:
            add(
                f"warning: --altitude is {self.altitude:,g} m, above the {USUAL_CEILING:g} m that "
                "many countries allow a drone; it is not a height above sea level"
            )
        if mission.ground is None:
            reason = "--altitude is not above 0" if self._terrain else "there is no --elevation"
            add(f"the mission's heights are above home and ignore the ground, since {reason}")
            return
        if not route.has_start:
            add("the mission's heights are above its first target; give --start for another home")
        least, most = mission.above_ground()
        climb = self.altitude + np.maximum(np.diff(mission.heights), 0).sum()
        add(
            f"{name} flies {length} at {math.floor(least)} to {math.ceil(most)} m above the "
            f"ground, and climbs {climb:,.0f} m in all"
        )
        if most > (ceiling := height_band(self.altitude)[1]):
            add(
                f"warning: beside very steep ground, a mission is more than {ceiling:g} m above "
                "it; --profile shows where"
            )

    def _note_what_is_left_to_do(self, route: ExportedRoute) -> None:
        add, options = self._log.add, self._options
        if not options.release:
            add(
                "the mission stops at each target but releases nothing, since there is no --release"
            )
        elif len({self._types[row] for row in route.order}) > 1:
            add("all types of sensor share one release, so load them in the order of their stops")
        if not options.flies and not np.isnan(self._yaws[route.order]).all():
            add(
                f"warning: a {options.vehicle_type}'s autopilot cannot turn it to a heading at a "
                "stop, so the mission does not aim the sensors; aim them by the bearings in a .csv"
            )
        if route.rows[-1] >= 0:
            name, ending = route.title or "the mission", "lands" if options.flies else "stays"
            add(f"{name} does not return, so the vehicle {ending} at its last stop")
