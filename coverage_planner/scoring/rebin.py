"""Moving a field to a coarser or finer grid over the same box."""

import numpy as np

from .. import kernel
from ..model.threads import PARALLEL_CELLS, parallel_map, slices


def rebin(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the integral of a [z, y, x] field over each cell of a grid of `shape`."""
    return rebin_weighted(values, None, shape)[1]


def rebin_weighted(
    levels: np.ndarray, weights: np.ndarray | None, shape: tuple[int, ...]
) -> np.ndarray:
    """Return the integrals of the weights and of the weighted levels, where those are not NaN."""
    sums = np.empty((2, *shape))
    if levels.size <= PARALLEL_CELLS:
        kernel.rebin_band(levels, weights, sums, 0, shape[1])
        return sums
    bands = slices(shape[1], -(-shape[1] * PARALLEL_CELLS // levels.size))
    parallel_map(lambda y: kernel.rebin_band(levels, weights, sums, y.start, y.stop), bands)
    return sums
