"""The least and greatest value of a field, found in one pass so that checks need no second."""

import math
from typing import NamedTuple

import numpy as np

from .threads import map_chunks


class ValueRange(NamedTuple):
    """`low` and `high` leave out NaN, unless all is NaN. `has_nan` says whether there is any."""

    low: float
    high: float
    has_nan: bool


class CheckedArray(NamedTuple):
    """A read-only array of floats that will not change, and the range of its values."""

    values: np.ndarray
    value_range: ValueRange


def value_range_of(values: np.ndarray, copy: np.ndarray | None = None) -> ValueRange:
    """Return the range of an array's values, and in the same pass fill a C-ordered `copy`."""
    source = values.reshape(-1)
    kept = source if copy is None else copy.reshape(-1)

    def scan(piece: slice) -> tuple[float, float, bool]:
        part = kept[piece]
        if copy is not None:
            part[:] = source[piece]
        if math.isnan(low := part.min()):
            return np.fmin.reduce(part), np.fmax.reduce(part), True
        return low, part.max(), False

    lows, highs, has_nan = zip(*map_chunks(scan, source.size), strict=True)
    return ValueRange(float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs)), any(has_nan))
