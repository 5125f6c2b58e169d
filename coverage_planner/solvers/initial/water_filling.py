"""Water filling: where to put too few sensors so that the squared error is least.

A cell of weight w and wanted miss g, covered to a log miss of d, adds w (exp(-d) - g)² to the loss.
A unit of log miss there takes 1 / c sensors, where c is their capacity. The loss is least where one
more sensor gains the same everywhere: 2 w c m (m - g) = λ, with m = exp(-d). That is a quadratic
in m, and the multiplier λ is chosen so that the sensors add up to their number.
"""

import numpy as np

from ... import kernel
from ...scoring.rebin import rebin, rebin_weighted
from .density import Density

# At just the density that they need, only about half of the cells reach their level.
_MARGIN = 1.2


def water_filled(density: Density, count: int) -> np.ndarray:
    """Return the density's blocks, cut down to `count` sensors where each cut costs least."""
    blocks = density.blocks
    if count >= density.total:
        return blocks
    sensors, capacity, weight = density.samples
    cells, weight = rebin_weighted(weight, (sensors > 0) * 1.0, blocks.shape)
    sensors, demand = rebin_weighted(capacity, sensors, blocks.shape)
    known = (blocks > 0) & (sensors > 0) & (weight > 0)
    if not known.any():
        return blocks
    value = (
        weight[known] / cells[known] * demand[known] / sensors[known] * density.openness_at(known)
    )
    wanted, counts = np.maximum(demand[known] / cells[known], 1e-9), blocks[known]
    miss = np.exp(-wanted)
    share = count / density.total
    multiplier = kernel.multiplier_for(counts, miss, wanted, value, share)
    left = (miss + np.sqrt(miss**2 + 2 * multiplier / value)) / 2
    result = blocks * share
    result[known] = counts * np.maximum(np.log(left) / -wanted, 0)
    return result if result.any() else blocks


def concentrated(density: Density, count: int) -> np.ndarray:
    """Return the blocks that `count` sensors can bring to their level, and 0 for the others.

    This is for a loss that does not fall until a cell is near its level. The blocks kept are those
    with the most weight for each sensor, and among equals a compact group.
    """
    blocks = density.blocks
    if count >= _MARGIN * density.total:
        return blocks
    from scipy.ndimage import uniform_filter

    sensors, _, weight = density.samples
    weights = rebin(weight * (sensors > 0), blocks.shape)
    value = weights / np.maximum(rebin(sensors, blocks.shape), 1e-300) * (blocks > 0)
    value[blocks > 0] *= density.openness_at(blocks > 0)
    # A sensor serves several blocks, so each is judged with its neighbours.
    long = np.array(blocks.shape) > 1
    side = (np.count_nonzero(blocks) / density.total) ** (1 / max(long.sum(), 1))
    size = np.where(long, min(int(2 * side) | 1, max(blocks.shape)), 1)
    value = np.sqrt(value * np.maximum(uniform_filter(value, size, mode="constant"), 0))
    places = np.indices(blocks.shape).reshape(3, -1).T
    away = np.linalg.norm(places - places[value.argmax()], axis=1)
    order = np.argsort(-value.ravel() * (1 - 1e-3 * away / max(away.max(), 1)), kind="stable")
    before = np.cumsum(blocks.ravel()[order]) - blocks.ravel()[order]
    result = blocks.flatten()
    result[order[before * _MARGIN >= count]] = 0
    return result.reshape(blocks.shape) if result.any() else blocks
