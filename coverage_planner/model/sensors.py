"""What a sensor is like: how its detection fades, and how it differs from the others."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .errors import InputError

DEFAULT_CURVE = "disc"
DEFAULT_TYPE = "sensor"
MAX_TYPES = 64
EARTH_RADIUS = 6_371_000.0  # metres
_MAX_KNOTS = 10_000
_GAUSSIAN = np.linspace(0, 3, 61)
PRESETS = {
    "disc": np.array([[0.0, 1.0], [1.0, 1.0]]),
    "linear": np.array([[0.0, 1.0], [1.0, 0.0]]),
    "gaussian": np.column_stack([_GAUSSIAN, np.exp(-(_GAUSSIAN**2))]),
}


@dataclass(frozen=True, eq=False)
class SensorType:
    """One type in a mixed stock.

    Attributes:
        name: What plans call it.
        range_factor: Its range, as a multiple of the problem's `sensor_range`.
        detection_factor: The same for `detection`. The product stops at 1.
        curve: How its detection fades, as for `Problem`. None takes the problem's.
        field_of_view: As for `Problem`, like the four that follow. None takes the problem's.
        sensor_height: Replaces both the problem's `sensor_height` and its `sensor_z`.
        sensor_z: The same.
        target_height: Replaces both the problem's `target_height` and its `target_z`.
        target_z: The same.
        cost: What one costs, beside the cost of its site.
    """

    name: str
    _: KW_ONLY
    range_factor: float = 1.0
    detection_factor: float = 1.0
    curve: str | ArrayLike | None = None
    field_of_view: float | None = None
    sensor_height: float | None = None
    sensor_z: float | None = None
    target_height: float | None = None
    target_z: float | None = None
    cost: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError("name", f"must be some text, not {self.name!r}")
        checks.positive(f"{self.name}.range_factor", self.range_factor, 1e6)
        checks.positive(f"{self.name}.detection_factor", self.detection_factor, 1e6)
        if self.curve is not None:
            object.__setattr__(self, "curve", curve_table(f"{self.name}.curve", self.curve))
        checked_field_of_view(f"{self.name}.field_of_view", self.field_of_view)
        checked_height(f"{self.name}.sensor", self.sensor_height, self.sensor_z)
        checked_height(f"{self.name}.target", self.target_height, self.target_z)
        if self.cost is not None:
            checks.number(f"{self.name}.cost", self.cost, 0)


def checked_field_of_view(field: str, angle: float | None) -> float | None:
    """Return a full angle in radians, or None."""
    if angle is None:
        return None
    if not 0 < checks.number(field, angle) <= math.tau * (1 + 1e-9):
        raise InputError(field, f"must be above 0 and at most 2π radians, not {angle:g}")
    return min(float(angle), math.tau)


def checked_height(what: str, height: float | None, z: float | None) -> tuple[float, float | None]:
    """Return the values of the arguments `what`_height and `what`_z, of which one may be set."""
    above = 0.0 if height is None else checks.number(f"{what}_height", height, 0)
    if z is not None and above:
        raise InputError(f"{what}_z", f"replaces {what}_height; give only one of them")
    return above, None if z is None else checks.number(f"{what}_z", z)


def curve_table(field: str, curve: str | ArrayLike) -> np.ndarray:
    """Return a curve as read-only rows of distance and probability, the first at distance 0.

    `curve` is a preset's name, such rows, or text like "0:1, 0.5:0.9, 1:0".
    """
    if isinstance(curve, str):
        curve = PRESETS[curve] if curve in PRESETS else _parse(field, curve)
    table = np.array(checks.real_array(field, curve), dtype=float)
    if table.ndim != 2 or table.shape[1] != 2 or not 1 <= len(table) <= _MAX_KNOTS:
        raise InputError(field, f"must be 1 to {_MAX_KNOTS:,} rows of distance and probability")
    checks.within(f"{field} distance", table[:, 0], 1e6)
    checks.within(f"{field} probability", table[:, 1], 1)
    if (np.diff(table[:, 0]) <= 0).any():
        raise InputError(field, "distances must rise from row to row")
    if table[0, 0] > 0:
        table = np.vstack([[0, table[0, 1]], table])
    if len(table) < 2 or not table[:, 1].any():
        raise InputError(field, "detects nothing at any distance above 0")
    table = table[: np.flatnonzero(table[:, 1])[-1] + 2]
    table.flags.writeable = False
    return table


def _parse(field: str, text: str) -> list[tuple[float, float]]:
    try:
        pairs = [pair.split(":") for pair in re.split(r"[,;]", text)]
        return [(float(distance), float(probability)) for distance, probability in pairs]
    except ValueError:
        raise InputError(
            field, f"must be {', '.join(PRESETS)} or a table like '0:1, 0.5:0.9, 1:0', not {text!r}"
        ) from None


def checked_types(sensor_types: Iterable[SensorType] | None) -> tuple[SensorType, ...]:
    """Return the types as a tuple. Without any, there is one plain type."""
    if sensor_types is None:
        return (SensorType(DEFAULT_TYPE),)
    types = tuple(sensor_types) if isinstance(sensor_types, Iterable) else ()
    if not 1 <= len(types) <= MAX_TYPES or not all(isinstance(t, SensorType) for t in types):
        raise InputError("sensor_types", f"must be a list of 1 to {MAX_TYPES} SensorType objects")
    if len({kind.name for kind in types}) < len(types):
        raise InputError("sensor_types", "two have the same name")
    return types
