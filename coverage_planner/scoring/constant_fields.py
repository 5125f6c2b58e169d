"""Fields that repeat one value, and so take no memory and no pass over their cells."""

import numpy as np


def constant(value: float | bool, shape: tuple[int, ...]) -> np.ndarray:
    """Return what `np.broadcast_to` would, with less overhead."""
    one = np.array(value)
    return np.ndarray(shape, one.dtype, one.tobytes(), strides=(0,) * len(shape))


def compact(array: np.ndarray) -> np.ndarray:
    """Return an array that repeats one number as that number alone, with the same axes."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def everywhere(mask: np.ndarray) -> bool:
    """Return whether a mask holds every cell."""
    return bool(compact(mask).all() if any(mask.strides) else mask.item(0))


def anywhere(mask: np.ndarray) -> bool:
    """Return whether a mask holds any cell."""
    return bool(mask.item(0) or compact(mask).any())
