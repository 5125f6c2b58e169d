"""Where sensors may stand: the hard limits, and points spread over the allowed ground."""

from __future__ import annotations

import math

import numpy as np

from ... import kernel
from ...scoring.scorer import Scorer

_MOST_POINTS = 1 << 21


def limits_of(
    scorer: Scorer,
    capacity: int,
    usable: np.ndarray | None = None,
    spacing: float = 0.0,
    budget: float = math.inf,
    standing: np.ndarray | None = None,
) -> kernel.Limits:
    """Return a keeper of the hard limits for `capacity` sensors, for use by one thread.

    The spacing is kept from the `standing` sensors, which by default are the deployed ones.
    """
    cells = (scorer.usable if usable is None else usable).view(np.uint8)
    sites, site_costs = None, np.zeros(1)
    if scorer.sites is not None and scorer.open_sites.places is not None:
        sites, site_costs = scorer.open_sites.places, scorer.sites.costs[scorer.open_sites.rows]
    return kernel.Limits(
        scorer.model,
        cells,
        scorer.deployed if standing is None else standing,
        capacity,
        spacing,
        1 / scorer.probes(spacing),
        sites,
        site_costs,
        scorer.stock.costs,
        budget,
    )


def lattice(scorer: Scorer, pitch: float) -> np.ndarray:
    """Return allowed points about `pitch` cells apart, on high ground where there is terrain."""
    least = (scorer.desired.size / _MOST_POINTS) ** (1 / scorer.grid.dims)
    side = min(max(round(pitch), math.ceil(least), 1), max(scorer.grid.box))
    if scorer.sites is None:
        return limits_of(scorer, 0).lattice(side, scorer.blocking.ground)
    points = scorer.sites.points[scorer.open_sites.rows]
    blocks = (np.maximum(points, 0) // side) @ np.cumprod([1, *np.add(scorer.grid.box[:0:-1], 1)])
    return points[np.unique(blocks, return_index=True)[1]]
