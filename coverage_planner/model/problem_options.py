"""The options that describe a problem, which the library, the flags and the node all offer."""

import math
from dataclasses import dataclass
from typing import Any

from . import checks
from .errors import InputError
from .option import ANY_NUMBER, NOT_NEGATIVE, POSITIVE, Option, check_options, option

EARTH_RADIUS = 6_371_000.0  # metres

DEFAULT_RANGE = Option(
    0.0,
    "The range where the grid of ranges has no value. At 0, no sensor goes there.",
    bounds=NOT_NEGATIVE,
    unit="metres",
    group="fields",
)
DEFAULT_DETECTION = Option(
    0.0,
    "The detection probability where its grid has no value. At 0, no sensor goes there.",
    bounds=(0, 1),
    metavar="FRACTION",
    group="fields",
)
KEEPOUT_THRESHOLD = Option(
    50,
    "The least value of an occupancy grid that marks a keep-out.",
    bounds=(1, 100),
    integer=True,
    group="places",
)
CLEARANCE = Option(
    0.0,
    "The distance that the route keeps from what it avoids.",
    bounds=NOT_NEGATIVE,
    unit="metres",
    group="the route",
)


def _length(help: str, bounds: tuple[float, float]) -> Any:
    return option(None, help, bounds=bounds, unit="metres", group="sensors")


@dataclass(frozen=True, eq=False, kw_only=True)
class SightOptions:
    """What a sensor can see. A problem sets these for all its sensors, and a type may override."""

    field_of_view: float | None = option(
        None,
        "The full angle of the sector that a sensor sees. Without it, a sensor sees all round.",
        # The allowance is for a full turn that has been rounded up.
        bounds=(checks.MIN_LENGTH, math.tau * (1 + 1e-9)),
        unit="radians",
        group="sensors",
    )
    sensor_height: float | None = _length("The height of a sensor above the ground.", NOT_NEGATIVE)
    target_height: float | None = _length(
        "The height above the ground of what is detected.", NOT_NEGATIVE
    )
    sensor_z: float | None = _length(
        "A fixed elevation for sensors, in place of a height: -5 is 5 m under water.", ANY_NUMBER
    )
    target_z: float | None = _length(
        "A fixed elevation for what is detected, in place of a height.", ANY_NUMBER
    )

    def __post_init__(self) -> None:
        self._check("")

    def _check(self, prefix: str) -> None:
        check_options(self, prefix)
        for what in "sensor", "target":
            if getattr(self, f"{what}_z") is not None and getattr(self, f"{what}_height"):
                raise InputError(
                    f"{prefix}{what}_z", f"replaces {what}_height; give only one of them"
                )


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemOptions(SightOptions):
    """The keywords of `Problem` that take one value. Each becomes a flag and a parameter."""

    curve: Any = option(
        "disc",
        "How detection fades: disc, linear, gaussian, or a table like 0:1;0.5:0.9;1:0.",
        group="sensors",
    )
    earth_radius: float | None = _length(
        "The radius with which the ground curves away. Without it, the ground is flat.", POSITIVE
    )
    link_range: float | None = option(
        None,
        "The longest hop by which a sensor may reach the radio base or another sensor.",
        bounds=POSITIVE,
        unit="metres",
        group="sensors",
    )
    min_detections: int = option(
        1,
        "How many sensors must detect a target for it to count as covered.",
        bounds=(1, 32),  # The kernel's MAX_DETECTIONS is the same.
        integer=True,
        metavar="COUNT",
        group="sensors",
    )
    max_dop: float | None = option(
        None,
        "The greatest horizontal dilution of precision at which a place counts as covered.",
        bounds=(0.01, 1000),
        metavar="DOP",
        group="sensors",
    )
    min_pings: int = option(
        1,
        "How many of a track's pings one sensor must hear to detect the track.",
        bounds=(1, 1000),
        integer=True,
        metavar="COUNT",
        group="sensors",
    )
