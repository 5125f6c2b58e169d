"""Openness: the useful share of a footprint, since walls hide some and corridors waste some."""

import numpy as np

from ... import kernel
from ...model.median import median
from ...scoring.scorer import NO_SENSORS
from ...scoring.site_table import UNIT_BALL
from ..core.task import Task

_DETAIL = 6
_PROBE_SPACING = 0.6  # between probes, in ranges
_MAX_PROBES = 8192
# Ground this open counts as wholly open, since the estimate is only that accurate.
_OPEN = 0.85
_MIN_OPENNESS = 0.02


def openness(task: Task) -> np.ndarray | None:
    """Return, on a coarse grid, the useful share of the best footprint that covers each place.

    None means that all ground is open. That is so on a line with no obstacles, as in the paper.
    """
    scorer, grids, grid, types = task.scorer, task.grids, task.scorer.grid, task.scorer.types
    if grid.dims == 1 and not scorer.visibility:
        return None
    median_type = types.median_type
    typical = min(scorer.mean_range * float(types.effective_range[median_type]), max(grid.box))
    narrow = min(grid.box[-grid.dims :]) < 2 * typical
    if typical == 0 or not (
        scorer.visibility or narrow or scorer.problem._value_range("desired").has_nan
    ):
        return None
    typical = max(typical, 1.0)
    spacing = max(_PROBE_SPACING * typical, (scorer.desired.size / _MAX_PROBES) ** (1 / grid.dims))
    points = task.constraints.lattice(min(spacing, max(grid.box) / 8) if narrow else spacing)
    probes = np.zeros((len(points), 5))
    probes[:, :3], probes[:, 3] = points, median_type
    _, radius, detection = scorer.model.characteristics(probes)
    if scorer.sites is not None and scorer.sites.footprints is not None:
        detection = np.minimum(detection * scorer.sites.extents[scorer.sites.rows_of(probes), 2], 1)
    shape = grids.shape(max(typical, spacing), _DETAIL, finer=False)
    goals = grids.goals(shape)
    counted = goals[1, ..., : shape[2]] > 0
    if not counted.any():
        return None
    objective = scorer.objective.name, 0, 0
    coarse = kernel.TileGrid(grids.tiles(typical, shape), goals, NO_SENSORS, objective)
    volumes = detection * UNIT_BALL[grid.dims] * radius**grid.dims
    shares = coarse.openness(probes, grids.share_that_matters(shape), volumes)
    if not scorer.visibility:
        # Otherwise the corners of wide areas, which the best probes miss, look like corridors.
        shares = _greatest_within(shares, _DETAIL // 2)
    if (unknown := shares == 0).any():
        probed = shares[counted > unknown]
        shares[unknown] = median(probed) if len(probed) else 1
    if (shares[counted] >= _OPEN).all():
        return None
    return np.where(shares >= _OPEN, 1.0, np.maximum(shares, _MIN_OPENNESS).astype(float))


def _greatest_within(values: np.ndarray, cells: int) -> np.ndarray:
    """Return the greatest value up to so many cells away along each axis.

    SciPy's `maximum_filter` does this too, but takes far longer to import than a plan takes.
    """
    values = values.copy()
    for axis in [axis for axis, size in enumerate(values.shape) if size > 1]:
        lines = values.swapaxes(0, axis)
        before = lines.copy(order="K")
        for step in range(1, cells + 1):
            np.maximum(lines[step:], before[:-step], out=lines[step:])
            np.maximum(lines[:-step], before[step:], out=lines[:-step])
    return values
