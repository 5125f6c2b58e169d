"""What a user asks for: files, numbers and choices, named as the command line's flags are."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from numpy.typing import ArrayLike

from ..formats.reading import DATE_ORDERS, Condition, Reading, parse_columns
from ..model import checks
from ..model.errors import InputError
from ..model.problem import DEFAULT_KEEPOUT_THRESHOLD
from ..model.sensors import DEFAULT_CURVE, SensorType

UNITS = ("percent", "fraction")
DIRECTIONS = ("up", "down")

File = str | os.PathLike[str]
Files = File | Sequence[File] | None
Level = File | float


@dataclass(frozen=True, kw_only=True)
class Sources:
    """The inputs of a study. A `Level` is a number, a percentage or a file.

    `type_curves` gives a type, by its name, a curve that may be a file.
    """

    desired: Level
    sensor_range: Level | None = None
    detection: Level | None = None
    importance: Level = "1"
    background: str | float | None = None
    units: str | None = None
    range_base: float | None = None
    range_multiplier: float | None = None
    default_range: float = 0.0
    default_detection: float = 0.0

    area: Files = ()
    exclude: Files = ()
    keepout: Files = ()
    keepout_threshold: int = DEFAULT_KEEPOUT_THRESHOLD
    buffer: float = 0.0
    obstacles: Files = ()
    elevation: File | None = None
    positive: str | None = None
    depth: str | tuple[float, float] | None = None

    crs: str | None = None
    resolution: float | None = None
    origin: Sequence[float] | None = None
    north_up: bool = False

    curve: File | ArrayLike = DEFAULT_CURVE
    sensor_types: Sequence[SensorType] = ()
    type_curves: Mapping[str, File] = field(default_factory=dict)
    sensor_height: float | None = None
    target_height: float | None = None
    sensor_z: float | None = None
    target_z: float | None = None
    earth_radius: float | None = None
    field_of_view: float | None = None
    deployed: Files = ()
    sites: Files = ()
    site_footprints: File | None = None

    columns: str | Sequence[str] = ()
    where: str | Sequence[str] = ()
    active_on: str | date | None = None
    date_order: str | None = None

    start: Sequence[float] | None = None
    avoid: Files = ()
    clearance: float = 0.0

    def __post_init__(self) -> None:
        checks.number("keepout_threshold", self.keepout_threshold, 1, 100)
        for name in "buffer", "clearance":
            checks.number(name, getattr(self, name), 0)
        for name, choices in (
            ("units", UNITS),
            ("positive", DIRECTIONS),
            ("date_order", DATE_ORDERS),
        ):
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), choices)
        if self.buffer and not self.keepout:
            raise InputError("buffer", "needs --keepout")
        for name in "depth", "positive":
            if getattr(self, name) is not None and self.elevation is None:
                raise InputError(name, "needs --elevation")

    def reading(self) -> Reading:
        """Return the choices that the readers of tables and layers need."""
        columns, roles = parse_columns(several(self.columns))
        day = self.active_on
        try:
            day = None if day is None else date.fromisoformat(str(day)[:10])
        except ValueError:
            raise InputError("active_on", f"must be a date like 2024-05-31, not {day!r}") from None
        return Reading(
            columns=columns,
            roles=roles,
            where=[Condition.parse(text) for text in several(self.where)],
            active_on=day,
            date_order=self.date_order,
            units=self.units,
        )


def several(given: Files) -> list[str]:
    """Return none, one or several files or texts as a list."""
    items = [given] if isinstance(given, str | os.PathLike) else given or ()
    return [os.fspath(item) for item in items if item]
