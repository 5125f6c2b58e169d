"""Where no number of sensors can meet the desired level."""

from __future__ import annotations

import math

import numpy as np

from .scorer import NOBODY, Scorer

_RANGE_BANDS = 12


def hopeless(scorer: Scorer, kinds: np.ndarray, *, exactly: bool) -> tuple[np.ndarray, float]:
    """Return the cells that sensors of `kinds` cannot bring to their level, and the least error.

    The test errs on the hopeful side, so what it marks is certain. With `exactly`, a level of 1
    is hopeless wherever no sensor detects with certainty.
    """
    coverage = 1 - scorer.miss(NOBODY)
    shortfall, short = np.nan_to_num(scorer.desired - coverage), scorer.below_level(coverage)
    stock = scorer.stock
    reach = stock.reach[kinds].max() / scorer.grid.resolution
    lost = short & ~_within_reach(scorer.usable, scorer.sensor_range * reach)
    weight = scorer.importance * ~np.isnan(scorer.desired)
    least = math.sqrt((weight * shortfall**2)[lost].sum() / (weight.sum() or 1))
    if exactly and (certain := short & (scorer.desired == 1)).any():
        sure = [stock.detection[kind] for kind in kinds if stock.curves[kind][:, 1].max() == 1]
        sites = scorer.usable & (scorer.detection * max(sure, default=0) >= 1)
        lost |= certain & ~_within_reach(sites, scorer.sensor_range * reach)
    return lost.reshape(scorer.grid.shape), least


def _within_reach(sites: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Return the cells that some site may reach, taking ranges in bands, each at its longest."""
    from scipy.ndimage import distance_transform_edt

    reached = np.array(sites)
    if sites.all() or not sites.any():
        return reached
    half_diagonal = math.sqrt(sum(size > 1 for size in sites.shape)) / 2
    ranges = reach[sites]
    shorter = 0.0
    for longest in np.unique(np.linspace(ranges.min(), ranges.max(), _RANGE_BANDS)):
        band = sites & (reach > shorter) & (reach <= longest)
        if band.any():
            reached |= distance_transform_edt(~band) <= longest + half_diagonal
        shorter = longest
    return reached
