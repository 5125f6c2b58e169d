"""Moving a field to a coarser or finer grid over the same box."""

from __future__ import annotations

import numpy as np

from .. import kernel
from ..model.threads import MANY_CELLS, in_parallel, runs


def rebin(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the integral of a [z, y, x] field over each cell of a grid of `shape`."""
    return weighed(values, None, shape)[1]


def weighed(levels: np.ndarray, weights: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    """Return the integrals of the weights and of the weighted levels, where those are not NaN."""
    sums = np.empty((2, *shape))
    if levels.size <= MANY_CELLS:
        kernel.rebin_band(levels, weights, sums, 0, shape[1])
        return sums
    bands = runs(shape[1], -(-shape[1] * MANY_CELLS // levels.size))
    in_parallel(lambda y: kernel.rebin_band(levels, weights, sums, y.start, y.stop), bands)
    return sums
