"""The MAVLink items of a mission, as PX4 and ArduPilot take them."""

import math
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.option import option
from ...routing.terrain_following import GroundProfile
from ..files import FileError


class Command(IntEnum):
    """MAVLink's MAV_CMD."""

    NAV_WAYPOINT = 16
    NAV_RETURN_TO_LAUNCH = 20
    NAV_LAND = 21
    NAV_TAKEOFF = 22
    NAV_DELAY = 93
    CONDITION_YAW = 115
    DO_SET_SERVO = 183
    DO_SET_ACTUATOR = 187
    DO_GRIPPER = 211


class Firmware(NamedTuple):
    """An autopilot's name, its MAV_AUTOPILOT, and the items that a usual board holds."""

    name: str
    number: int
    max_items: int


# These are MAVLink's MAV_FRAME. PX4 takes an item with no position only in the second.
SEA_LEVEL, NO_POSITION, ABOVE_HOME = 0, 2, 3
# ArduPilot keeps home in the first of its 650 items.
FIRMWARES = {"px4": Firmware("PX4", 12, 500), "ardupilot": Firmware("ArduPilot", 3, 649)}
# The values are MAVLink's MAV_TYPE.
VEHICLE_TYPES = {"copter": 2, "rover": 10, "boat": 11}
# ArduPilot rounds a corner unless the waypoint has a hold, which it counts in whole seconds.
HOLD_SECONDS = 1
_SETTLE_SECONDS = 2
# ArduPilot drops a release that still waits for a turn when the delay ends, so the delay allows
# for half a turn at this rate.
_TURN_DEGREES_PER_SECOND, _TURN_SECONDS = 45, 4
_RELEASE_FORMS = "gripper, servo:OUTPUT:OPEN:CLOSED or actuator:NUMBER:OPEN:CLOSED"


class Item(NamedTuple):
    """One item of a mission. Its seven parameters end with latitude, longitude and height."""

    command: Command
    frame: int
    params: tuple[float, ...]


def _action(command: Command, *params: float) -> Item:
    return Item(command, NO_POSITION, (*params, *[0] * (7 - len(params))))


@dataclass(frozen=True, eq=False, kw_only=True)
class MissionOptions:
    """The autopilot that a mission is for, and what it controls."""

    autopilot: str | None = option(
        None,
        "Makes a .plan or .waypoints a whole mission for this autopilot, with take-off, releases, "
        "the way home and a fence.",
        choices=tuple(FIRMWARES),
        group="missions",
    )
    vehicle_type: str = option(
        "copter", "What the autopilot steers.", choices=tuple(VEHICLE_TYPES), group="missions"
    )
    release: str | None = option(
        None,
        f"How a sensor is released: {_RELEASE_FORMS}. ArduPilot's servo takes microseconds, as "
        "in servo:9:1900:1100. PX4's actuator takes -1 to 1, as in actuator:1:1:-1.",
        metavar="HOW",
        group="missions",
    )
    release_time: float = option(
        2.0,
        "How long a release takes. The vehicle waits for it.",
        bounds=(0.1, 3600),
        unit="seconds",
        group="missions",
    )

    def check_mission(self) -> None:
        """Raise `InputError` for a combination that the autopilot cannot run."""
        for name in "vehicle_type", "release", "release_time":
            if not self.autopilot and getattr(self, name) != getattr(MissionOptions, name):
                raise InputError(name, "needs --autopilot")
        _ = self.release_and_reset

    @property
    def flies(self) -> bool:
        """Whether the vehicle takes heights. So does a .plan with no autopilot."""
        return self.vehicle_type == "copter"

    @cached_property
    def release_and_reset(self) -> tuple[Item, ...]:
        """The items that open the dispenser and close it again, if there is one."""
        if self.release is None:
            return ()
        device, *words = re.split(r"\s*[:,]\s*", str(self.release).strip().lower())
        if (device, words) == ("gripper", []):
            return _action(Command.DO_GRIPPER, 1, 0), _action(Command.DO_GRIPPER, 1, 1)
        try:
            number, *values = int(words[0]), *map(float, words[1:])
        except (IndexError, ValueError):
            values = []
        if device not in ("servo", "actuator") or len(values) != 2:
            raise InputError("release", f"must be {_RELEASE_FORMS}, not {self.release!r}")
        if values[0] == values[1]:
            raise InputError("release", "has the same value for open and closed; give each its own")
        if device == "servo":
            self._check_device("ardupilot", "actuator:1:1:-1", number, 32, values, (500, 2500))
            return tuple(_action(Command.DO_SET_SERVO, number, round(each)) for each in values)
        # Actuators 5 and 6 travel in the integer fields for a position, which ground stations and
        # versions of PX4 scale in different ways. NaN leaves an actuator as it is.
        self._check_device("px4", "servo:9:1900:1100", number, 4, values, (-1, 1))
        return tuple(
            _action(Command.DO_SET_ACTUATOR, *(v if n == number else math.nan for n in range(1, 5)))
            for v in values
        )

    def _check_device(
        self,
        autopilot: str,
        alternative: str,
        number: int,
        outputs: int,
        values: list[float],
        limits: tuple[int, int],
    ) -> None:
        if self.autopilot != autopilot:
            raise InputError(
                "release",
                f"{self.release} works only on {FIRMWARES[autopilot].name}; "
                f"use gripper, or a value like {alternative}",
            )
        if not 1 <= number <= outputs or not all(limits[0] <= v <= limits[1] for v in values):
            raise InputError(
                "release",
                f"must have an output from 1 to {outputs}, and then two values from {limits[0]} to "
                f"{limits[1]}, not {self.release!r}",
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class Mission:
    """One route as waypoints on the Earth. The first is home.

    Attributes:
        places: The longitude and latitude of each waypoint.
        along: How far along the route each one lies.
        heights: How far above home each one is, or 0 for a boat or rover.
        rows: The row of the plan that each one deploys, or -1.
        bearings: The direction to face at each, in degrees from north, or NaN.
        home_elevation: The height of home above sea level, or 0 if that is not known.
        ground: The elevation of the ground under the route, if the heights follow it.
    """

    options: MissionOptions
    places: np.ndarray
    along: np.ndarray
    heights: np.ndarray
    rows: np.ndarray
    bearings: np.ndarray
    home_elevation: float
    ground: GroundProfile | None

    def above_ground(self) -> tuple[float, float]:
        """Return the flight's least and greatest height above the ground."""
        assert self.ground is not None
        ground, along = self.ground, np.union1d(self.ground.along, self.along)
        flight = self.home_elevation + np.interp(along, self.along, self.heights)
        least = (flight - np.interp(along, ground.along, ground.high)).min()
        most = (flight - np.interp(along, ground.along, ground.surface)).max()
        return round(float(least), 1), round(float(most), 1)

    def items(self, path: Path) -> list[Item]:
        """Return the whole mission, without home. Refuse one that the autopilot cannot hold."""
        options = self.options
        assert options.autopilot is not None
        items = [self._move(Command.NAV_TAKEOFF, 0)] if options.flies else []
        for index, row in enumerate(self.rows.tolist()[1:], 1):
            items += self._deploy(index) if row >= 0 else [self._move(Command.NAV_WAYPOINT, index)]
        if options.flies:
            # A return would first climb to the autopilot's own height, so the vehicle lands.
            landing = self._move(Command.NAV_LAND, -1)
            height = 0.0
            if self.ground and self.rows[-1] >= 0:
                height = self.ground.high[-1] - self.home_elevation
            items.append(landing._replace(params=(*landing.params[:6], round(float(height), 2))))
        elif self.rows[-1] < 0:
            items.append(_action(Command.NAV_RETURN_TO_LAUNCH))
        firmware = FIRMWARES[options.autopilot]
        if len(items) > firmware.max_items:
            targets = int((self.rows >= 0).sum())
            capacity = max(1, int(0.8 * targets * firmware.max_items / len(items)))
            raise FileError(
                path,
                f"needs {len(items):,} items for {targets:,} sensors, but {firmware.name} holds "
                f"{firmware.max_items}; plan shorter trips with the command plan -n, by adding "
                f"--capacity {capacity} --trips {math.ceil(targets / capacity)}, or --max-distance",
            )
        return items

    def _move(self, command: Command, index: int, hold: int = 0, yaw: float = math.nan) -> Item:
        lon, lat = self.places[index].tolist()
        # ArduPilot ignores this yaw. For PX4, NaN means to face along the leg, and 0 north.
        yaw = yaw if self.options.autopilot == "px4" else 0
        return Item(command, ABOVE_HOME, (hold, 0, 0, yaw, lat, lon, float(self.heights[index])))

    def _deploy(self, index: int) -> list[Item]:
        """Return the items that stop at a target, turn, release, wait, and reset the dispenser."""
        options, settle = self.options, _SETTLE_SECONDS
        bearing = float(self.bearings[index]) if options.flies else math.nan
        items = [self._move(Command.NAV_WAYPOINT, index, HOLD_SECONDS, bearing)]
        if options.autopilot == "ardupilot" and not math.isnan(bearing):
            items.append(_action(Command.CONDITION_YAW, bearing, _TURN_DEGREES_PER_SECOND))
            settle += _TURN_SECONDS
        items.append(_action(Command.NAV_DELAY, settle))
        if options.release_and_reset:
            release, reset = options.release_and_reset
            items += release, _action(Command.NAV_DELAY, options.release_time), reset
        return items
