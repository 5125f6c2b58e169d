"""A median that does not import `numpy.ma`, which takes longer than many a plan."""

import numpy as np


def median(values: np.ndarray) -> np.floating:
    """Return what `np.median` does, for one or more numbers along one axis, none of them NaN."""
    middle = (len(values) - 1) // 2, len(values) // 2
    return np.partition(values, middle)[middle[0] : middle[1] + 1].mean()
