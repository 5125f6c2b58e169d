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
    kept = kernel.fill_to_share(
        blocks.reshape(-1),
        rebin_weighted(weight, (sensors > 0).astype(float), blocks.shape).reshape(2, -1),
        rebin_weighted(capacity, sensors, blocks.shape).reshape(2, -1),
        None if density.block_openness is None else density.block_openness.reshape(-1),
        count / density.total,
    )
    return blocks if kept is None else kept.reshape(blocks.shape)
