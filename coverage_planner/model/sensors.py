"""Sensor types, and the curves by which detection fades with distance."""

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .errors import InputError
from .option import NOT_NEGATIVE, option
from .problem_options import SightOptions

DEFAULT_TYPE = "sensor"
MAX_TYPES = 64
_MAX_KNOTS = 10_000
_FACTOR = (checks.MIN_LENGTH, 1e6)
_GAUSSIAN = np.linspace(0, 3, 61)
PRESETS = {
    "disc": np.array([[0.0, 1.0], [1.0, 1.0]]),
    "linear": np.array([[0.0, 1.0], [1.0, 0.0]]),
    "gaussian": np.column_stack([_GAUSSIAN, np.exp(-(_GAUSSIAN**2))]),
}


@dataclass(frozen=True, eq=False)
class SensorType(SightOptions):
    """One type of sensor, for a problem that mixes several.

    Attributes:
        name: What plans call it.
        range_factor: Its range, as a multiple of the problem's `sensor_range`.
        detection_factor: Its detection, as a multiple of the problem's, capped at 1.
        curve: How its detection fades, as for `Problem`. None takes the problem's.
        field_of_view: The full angle of its sector, in radians. None takes the problem's.
        sensor_height: As for `Problem`. It replaces the problem's `sensor_height` and `sensor_z`.
        sensor_z: As for `Problem`. It replaces the same two.
        target_height: As for `Problem`. It replaces the problem's `target_height` and `target_z`.
        target_z: As for `Problem`. It replaces the same two.
        cost: What one sensor costs, in addition to the cost of its site.
    """

    name: str
    _: KW_ONLY
    range_factor: float = option(1.0, "Multiplies the range.", bounds=_FACTOR)
    detection_factor: float = option(1.0, "Multiplies the detection probability.", bounds=_FACTOR)
    curve: str | ArrayLike | None = option(
        None, "How its detection fades, if it has its own curve."
    )
    cost: float | None = option(
        None, "What one sensor costs, in addition to the cost of its site.", bounds=NOT_NEGATIVE
    )

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError("name", f"must be some text, not {self.name!r}")
        self._check(f"{self.name}.")
        if self.curve is not None:
            object.__setattr__(self, "curve", curve_table(f"{self.name}.curve", self.curve))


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
    if len({each.name for each in types}) < len(types):
        raise InputError("sensor_types", "must not hold two types of the same name")
    return types
