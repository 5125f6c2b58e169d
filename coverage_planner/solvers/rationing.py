"""Sharing out a stock that is too short for the pattern.

A cell of weight w and wanted miss g, covered to the depth d, adds w (exp(-d) - g)² to the loss,
and a unit of depth there takes 1 / c sensors, c being their capacity. The loss is least where one
more sensor gains alike everywhere: 2 w c m (m - g) = λ, with m = exp(-d). That is a quadratic in
m, and one multiplier λ makes the sensors add up.
"""

from __future__ import annotations

import numpy as np

from .. import kernel
from .density import Density

_STEPS = 14
_MOST_SAMPLES = 2048


def rationed(density: Density, count: int) -> np.ndarray:
    """Return the density's blocks, cut down to `count` sensors where each cut costs least."""
    blocks = density.blocks
    if count >= density.total:
        return blocks
    sensors, capacity, weight = density.samples
    depth = sensors * capacity
    cells, sensors, depth, weight = (
        kernel.rebin(each, blocks.shape)
        for each in ((depth > 0) * 1.0, sensors, depth, weight * (depth > 0))
    )
    known = (blocks > 0) & (sensors > 0) & (weight > 0)
    if not known.any():
        return blocks
    worth = (
        weight[known] / cells[known] * depth[known] / sensors[known] * density.openness_at(known)
    )
    wanted, held = np.maximum(depth[known] / cells[known], 1e-9), blocks[known]
    miss = np.exp(-wanted)
    share = count / density.total

    def kept(multiplier: float, rows: slice) -> np.ndarray:
        left = (miss[rows] + np.sqrt(miss[rows] ** 2 + 2 * multiplier / worth[rows])) / 2
        return np.clip(-np.log(left) / wanted[rows], 0, 1)

    some = slice(None, None, len(held) // _MOST_SAMPLES | 1)
    high = np.log(2 * np.max(worth[some] * (1 - miss[some])))
    low = high - 25
    for _ in range(_STEPS):
        middle = (low + high) / 2
        enough = kept(np.exp(middle), some) @ held[some] >= share * held[some].sum()
        low, high = (middle, high) if enough else (low, middle)
    result = blocks * share
    result[known] = held * kept(np.exp(low), slice(None))
    return result if result.any() else blocks
