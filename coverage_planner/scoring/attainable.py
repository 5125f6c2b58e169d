"""Where no number of sensors can meet the desired level."""

from __future__ import annotations

import math

import numpy as np

from ..model.errors import InputError
from ..model.field import field_on, grid_of, resample
from .scorer import NOBODY, Scorer

_RANGE_BANDS = 12


def hopeless(scorer: Scorer, kinds: np.ndarray, *, exactly: bool) -> tuple[np.ndarray, float]:
    """Return the cells that sensors of `kinds` cannot bring to their level, and the least error.

    The test errs on the hopeful side, so what it marks is certain. With `exactly`, a level of 1
    is hopeless wherever no sensor detects with certainty.
    """
    coverage = 1 - scorer.miss(NOBODY)
    stock = scorer.stock
    reach = stock.reach[kinds].max() / scorer.grid.resolution
    if scorer.sites is not None:
        coverage = _with_every_site(scorer, kinds)
        lost = short = scorer.below_level(coverage)
    else:
        short = scorer.below_level(coverage)
        reached = _within_reach(scorer.usable, scorer.sensor_range * reach)
        lost = short & ~(reached & _in_sight(scorer))
    shortfall = np.nan_to_num(scorer.desired - coverage)
    weight = scorer.importance * ~np.isnan(scorer.desired)
    least = math.sqrt((weight * shortfall**2)[lost].sum() / (weight.sum() or 1))
    if exactly and scorer.sites is None and (certain := short & (scorer.desired == 1)).any():
        sure = [stock.detection[kind] for kind in kinds if stock.curves[kind][:, 1].max() == 1]
        sites = scorer.usable & (scorer.detection * max(sure, default=0) >= 1)
        lost |= certain & ~_within_reach(sites, scorer.sensor_range * reach)
    return lost.reshape(scorer.grid.shape), least


def _with_every_site(scorer: Scorer, kinds: np.ndarray) -> np.ndarray:
    """Return the coverage if each site had a sensor of each kind, facing every way."""
    assert scorer.sites is not None
    points = scorer.sites.points[scorer.open_sites.rows]
    rows = np.column_stack([points, np.zeros(len(points)), np.full(len(points), np.nan)])
    everyone = np.vstack([rows + np.array([0, 0, 0, kind, 0]) for kind in kinds])
    try:
        return 1 - scorer.miss(everyone)
    except InputError:  # Too much work, so nothing is ruled out.
        return np.ones(scorer.grid.box)


def _in_sight(scorer: Scorer) -> np.ndarray:
    """Return the cells that have known ground, and are not walled off from all allowed ground."""
    from scipy.ndimage import binary_dilation, label

    grid, mask, ground = scorer.grid, scorer.problem.obstacles, scorer.blocking.ground
    visible = np.ones(grid.box, bool) if ground is None else ~np.isnan(ground)
    if mask is None:
        return visible
    # Room 1 is all that is open to the outside, where the mask says nothing.
    around = np.ones((3,) * grid.ndim, bool)
    rooms = label(np.pad(~mask.values, 1, constant_values=True))[0][(slice(1, -1),) * grid.ndim]
    near = binary_dilation(scorer.usable.reshape(grid.shape), around)
    under_cells = resample(field_on(grid_of(mask), rooms), grid, 1)
    under_mask = resample(field_on(grid, near), grid_of(mask), 0) > 0
    served = np.unique(np.concatenate([[0, 1], under_cells[near], rooms[under_mask]]))
    return visible & np.isin(under_cells, served).reshape(grid.box)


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
