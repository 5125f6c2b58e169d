"""Water filling: where to put too few sensors so that the squared error is least.

A cell of weight w and wanted miss g, covered to a log miss of d, adds w (exp(-d) - g)² to the loss.
A unit of log miss there takes 1 / c sensors, where c is their capacity. The loss is least where one
more sensor gains the same everywhere: 2 w c m (m - g) = λ, with m = exp(-d). That is a quadratic
in m, and the multiplier λ is chosen so that the sensors add up to their number.
"""

import numpy as np

from ... import kernel
from ...scoring.rebin import rebin_weighted
from .density import Density


def water_filled(density: Density, count: int) -> np.ndarray:
    """Return the density's blocks, cut down to `count` sensors where each cut costs least."""
    blocks = density.blocks
    if count >= density.total:
        return blocks
    sensors, capacity, weight = density.samples
    cells, weight = rebin_weighted(weight, (sensors > 0).astype(float), blocks.shape)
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
