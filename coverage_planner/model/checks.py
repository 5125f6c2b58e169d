"""The size limits, and the checks that every input passes at the boundary."""

import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from . import labels
from .errors import InputError

MAX_CELLS = 50_000_000
MAX_SENSORS = 100_000
MAX_SITES = 1_000_000
# No coordinate or length is larger, so that their squares stay finite.
MAX_LENGTH = 1e12
# The least number that counts as above zero.
MIN_LENGTH = 1 / MAX_LENGTH


def number(
    field: str, value: Any, low: float = -MAX_LENGTH, high: float = MAX_LENGTH, *, unit: str = ""
) -> float:
    """Return `value` as a float from `low` to `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise InputError(field, f"must be a number, not {value!r}")
    real: Any = value
    if real != real or abs(real) == math.inf:
        raise InputError(field, f"must be finite, not {value}")
    if real < low:
        limit = "above 0" if low == MIN_LENGTH else f"at least {low:g}"
    elif real > high:
        limit = f"at most {high:g}"
    else:
        return float(value)
    raise InputError(field, f"must be {limit}{unit and ' '}{unit}, not {value}")


def positive(field: str, value: Any, high: float = MAX_LENGTH) -> float:
    """Return `value` as a float above zero."""
    return number(field, value, MIN_LENGTH, high)


def whole(field: str, value: Any, high: int) -> int:
    """Return `value` as an integer from 0 to `high`."""
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise InputError(field, f"must be a whole number, not {value!r}")
    if not 0 <= int(value) <= high:
        raise InputError(field, f"must be from 0 to {high:,}, not {int(value):,}")
    return int(value)


def choice(field: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(field, f"must be one of {', '.join(choices)}, not {value!r}")
    return value


def grid_shape(field: str, shape: Sequence[int]) -> None:
    """Refuse a shape that has no cells, too many, or the wrong number of axes."""
    if not 1 <= len(shape) <= 3:
        raise InputError(field, f"must be an array of 1, 2 or 3 dimensions, not {len(shape)}")
    cells = math.prod(int(size) for size in shape)
    if min(shape) <= 0:
        raise InputError(field, "has no cells")
    if cells > MAX_CELLS:
        raise InputError(field, f"has {cells:,} cells; the limit is {MAX_CELLS:,}")


def real_array(field: str, values: Any) -> np.ndarray:
    """Return `values` as an array of real numbers, with NaN where it was masked."""
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise InputError(field, "has rows of different lengths") from None
    if array.dtype == object and array.size and np.ndim(array.flat[0]):  # before NumPy 1.24
        raise InputError(field, "has rows of different lengths")
    if array.dtype.kind not in "biuf":
        found = "text" if array.dtype.kind in "US" else f"{array.dtype.name} values"
        raise InputError(field, f"must hold real numbers, not {found}")
    # Testing the type first saves the import of `numpy.ma`.
    if type(array) is not np.ndarray and np.ma.isMaskedArray(array):
        return np.ma.filled(array.astype(float), np.nan)
    return np.asarray(array)


def grid_array(field: str, values: Any) -> np.ndarray:
    """Return `values` as `real_array` does, unless their labels show a mirrored grid."""
    labels.check_grid(field, values)
    return real_array(field, values)


def booleans(field: str, values: np.ndarray) -> np.ndarray:
    """Return a read-only copy of an array of booleans, or of zeros and ones."""
    if values.dtype != bool and not ((values == 0) | (values == 1)).all():
        raise InputError(field, "must hold booleans")
    copy = np.array(values, dtype=bool, order="C")
    copy.flags.writeable = False
    return copy


def within(field: str, values: np.ndarray, high: float, *, nan_ok: bool = False) -> None:
    """Refuse values below 0 or above `high`, and name the first."""
    least, most = (np.fmin, np.fmax) if nan_ok else (np.minimum, np.maximum)
    if least.reduce(values, axis=None) >= 0 and most.reduce(values, axis=None) <= high:
        return
    bad = (values < 0) | (values > high) | (np.isnan(values) & (not nan_ok))
    if bad.any():
        index = [int(i) for i in np.unravel_index(np.argmax(bad), bad.shape)]
        where = f" at {index}" if index else ""
        bounds = "from 0 to 1" if high == 1 else f"from 0 to {high:g}"
        raise InputError(field, f"must be {bounds}, but is {values[tuple(index)]:g}{where}")


def points(field: str, values: Any, ndim: int, most: float = MAX_SENSORS) -> np.ndarray:
    """Return `values` as a new (N, ndim) array. In one dimension a flat list will do."""
    labels.check_columns(field, values)
    array = real_array(field, values)
    if array.size == 0:
        return np.empty((0, ndim))
    if ndim == 1 and array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != ndim:
        raise InputError(field, f"must have the shape (N, {ndim}), not {array.shape}")
    if len(array) > most:
        what = "sensors" if most == MAX_SENSORS else "rows"
        raise InputError(field, f"has {len(array):,} {what}; the limit is {most:,}")
    bad = ~(np.abs(array) <= MAX_LENGTH).all(axis=1)
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(field, f"row {row} is not a finite position: {array[row].tolist()}")
    return np.array(array, dtype=float)
