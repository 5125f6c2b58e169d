"""Where to put too few sensors when a cell gains little until it is near its level.

Water filling would leave every cell short. Here the sensors serve only a part of the area: the
blocks with the most weight for each sensor that they need, and among equals a compact group.
"""

import math

import numpy as np

from ...scoring.rebin import rebin
from ...scoring.scorer import Scorer
from .density import Density

# At just the density that they need, only about half of the cells reach their level.
_MARGIN = 1.2
# Discs that do not overlap cover about this share of the ground.
_PACKING = 0.8


def concentrated(scorer: Scorer, density: Density, counts: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the density's blocks with 0 for those left out, and how many sensors share a place."""
    group, layers = _disc_layers(scorer)
    affordable = counts.sum() / (_PACKING * group / layers if layers else _MARGIN)
    blocks = density.blocks
    if affordable >= density.total:
        return blocks, group if affordable < 2 * density.total else 1
    order = _best_first(density)
    before = np.cumsum(blocks.ravel()[order]) - blocks.ravel()[order]
    result = blocks.flatten()
    result[order[before >= affordable]] = 0
    return result.reshape(blocks.shape), group


def _disc_layers(scorer: Scorer) -> tuple[int, float]:
    """Return how many discs must overlap at a typical level, and that number before rounding up.

    The second is 0 where sensors should not stand together: they fade, or must give a fix.
    """
    some = scorer.desired[::3, ::3, ::3]
    if scorer.types.any_fades or scorer.problem.max_dop or not (some > 0).any():
        return 1, 0.0
    model = scorer.detection_model
    demand = model.demand(np.median(some[some > 0], keepdims=True))[0]
    layers = float(demand / max(model.strength(scorer.typical_footprint()).mean(), 1e-9))
    return max(math.ceil(layers - 1e-6), 1), layers


def _best_first(density: Density) -> np.ndarray:
    """Return the flat indices of the blocks, from the one that is most worth serving."""
    from scipy.ndimage import uniform_filter

    blocks, (sensors, _, weight) = density.blocks, density.samples
    weights = rebin(weight * (sensors > 0), blocks.shape)
    value = weights / np.maximum(rebin(sensors, blocks.shape), 1e-300) * (blocks > 0)
    if density.block_openness is not None:
        value *= density.block_openness
    # A sensor serves several blocks, so each is judged with its neighbours.
    long = np.array(blocks.shape) > 1
    side = (np.count_nonzero(blocks) / density.total) ** (1 / max(long.sum(), 1))
    size = np.where(long, min(int(2 * side) | 1, max(blocks.shape)), 1)
    value = np.sqrt(value) * np.sqrt(np.maximum(uniform_filter(value, size, mode="constant"), 0))
    places = np.indices(blocks.shape).reshape(3, -1).T
    away = np.linalg.norm(places - places[value.argmax()], axis=1)
    return np.argsort(-value.ravel() * (1 - 1e-3 * away / max(away.max(), 1)), kind="stable")
