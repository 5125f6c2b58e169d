"""How much of a footprint is of any use: walls and hills hide some, and corridors waste some."""

from __future__ import annotations

import numpy as np

from ... import kernel
from ...scoring.scorer import NOBODY, Scorer, compact
from ...scoring.sites import UNIT_BALL
from ..core.constraints import lattice
from ..core.search_grids import SearchGrids

_DETAIL = 6
_PITCH = 0.6  # between probes, in ranges
_MOST_PROBES = 8192
# Ground this open counts as wholly so: the grid and the probes account for the rest.
_OPEN = 0.85
_LEAST = 0.02


def openness(scorer: Scorer, grids: SearchGrids) -> np.ndarray | None:
    """Return, on a coarse grid, the useful share of the best footprint that covers each place.

    None means that all ground is open. A line with nothing on it is, as in the paper.
    """
    grid, stock = scorer.grid, scorer.stock
    if grid.dims == 1 and not scorer.blocking:
        return None
    kind = int(np.argsort(stock.effective)[len(stock) // 2])
    reach = compact(scorer.sensor_range)[::7, ::7, ::7] * stock.effective[kind] / grid.resolution
    typical = min(float(reach.mean()), max(grid.box))
    narrow = min(grid.box[-grid.dims :]) < 2 * typical
    if typical == 0 or not (scorer.blocking or narrow or scorer.problem._span("desired").gaps):
        return None
    typical = max(typical, 1.0)
    pitch = max(_PITCH * typical, (scorer.desired.size / _MOST_PROBES) ** (1 / grid.dims))
    points = lattice(scorer, min(pitch, max(grid.box) / 8) if narrow else pitch)
    probes = np.column_stack([points, np.full(len(points), kind), np.zeros(len(points))])
    _, radius, detection = scorer.model.readings(probes)
    if scorer.sites is not None and scorer.sites.footprints is not None:
        detection = np.minimum(detection * scorer.sites.extents[scorer.sites.rows_of(probes), 2], 1)
    shape = grids.shape(max(typical, pitch), _DETAIL, finer=False)
    goals = grids.goals(shape)
    counted = goals[1, ..., : shape[2]] > 0
    if not counted.any():
        return None
    coarse = kernel.TileGrid(grids.tiles(typical, shape), goals, NOBODY, (False, 0, 0))
    volumes = detection * UNIT_BALL[grid.dims] * radius**grid.dims
    shares = coarse.openness(probes, grids.share_that_matters(shape), volumes)
    if not scorer.blocking:
        from scipy.ndimage import maximum_filter

        # Or the corners of wide areas, which the best probes just miss, would pass for corridors.
        shares = maximum_filter(shares, _DETAIL | 1)
    probed = shares[counted & (shares > 0)]
    shares[shares == 0] = np.median(probed) if len(probed) else 1
    if (shares[counted] >= _OPEN).all():
        return None
    return np.where(shares >= _OPEN, 1.0, np.maximum(shares, _LEAST).astype(float))
