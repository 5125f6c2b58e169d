"""Sharing out a stock that is too short for the pattern.

A cell of weight w and wanted miss g, covered to the depth d, adds w (exp(-d) - g)² to the loss,
and a unit of depth there takes 1 / c sensors, c being their capacity. The loss is least where one
more sensor gains alike everywhere: 2 w c m (m - g) = λ, with m = exp(-d). That is a quadratic in
m, and one multiplier λ makes the sensors add up.
"""

from __future__ import annotations

import numpy as np

from ... import kernel
from ...scoring.rebinning import weighed
from .density import Density


def rationed(density: Density, count: int) -> np.ndarray:
    """Return the density's blocks, cut down to `count` sensors where each cut costs least."""
    blocks = density.blocks
    if count >= density.total:
        return blocks
    sensors, capacity, weight = density.samples
    cells, weight = weighed(weight, (sensors > 0) * 1.0, blocks.shape)
    sensors, depth = weighed(capacity, sensors, blocks.shape)
    known = (blocks > 0) & (sensors > 0) & (weight > 0)
    if not known.any():
        return blocks
    worth = (
        weight[known] / cells[known] * depth[known] / sensors[known] * density.openness_at(known)
    )
    wanted, held = np.maximum(depth[known] / cells[known], 1e-9), blocks[known]
    miss = np.exp(-wanted)
    share = count / density.total
    multiplier = kernel.multiplier_for(held, miss, wanted, worth, share)
    left = (miss + np.sqrt(miss**2 + 2 * multiplier / worth)) / 2
    result = blocks * share
    result[known] = held * np.maximum(np.log(left) / -wanted, 0)
    return result if result.any() else blocks
