"""Inputs that can be planned on, but are probably not what their sender meant."""

from __future__ import annotations

import numpy as np

from ...model.field import Field, grid_of
from ..config.topics import AREA, DESIRED, DETECTION, ELEVATION, IMPORTANCE, OBSTACLES, RANGE
from .contents import corners
from .snapshot import Inputs

# Walls are thin: at least this share of their cells lies on an edge.
_THIN = 0.15


def doubts(inputs: Inputs) -> tuple[str, ...]:
    """Return a sentence on each."""
    found, plan_grid = [], inputs.plan_grid.cells
    if DESIRED in inputs.grids and _looks_like_a_map(plan_grid.values):
        found.append(
            f"{DESIRED} looks like a plain map, so coverage is wanted in its walls and not on its "
            f"free ground. Send a map to {AREA} instead."
        )
    for topic in RANGE, DETECTION, IMPORTANCE, AREA, ELEVATION:
        if topic in inputs.grids and _disjoint(inputs.grids[topic].cells, plan_grid):
            found.append(f"{topic} lies wholly off the plan's grid.")
    if len(deployed := inputs.deployed.positions):
        local = grid_of(plan_grid).to_local(deployed)
        beyond = np.maximum(np.maximum(-local, local - plan_grid.values.shape[::-1]), 0)
        gaps = np.linalg.norm(beyond, axis=1) * plan_grid.resolution
        factor = max((t.range_factor for t in inputs.parameters.sensor_types or ()), default=1)
        if far := int((gaps > factor * inputs.typical_range).sum()):
            found.append(
                f"Deployed sensors far off the grid count against the stock: {far}, by up to "
                f"{gaps.max():,.0f} m. Check their frame."
            )
    return tuple(found)


def remarks(inputs: Inputs) -> tuple[str, ...]:
    """Return what is worth a warning in the plan, though it may well be meant."""
    if (
        AREA in inputs.contents
        and OBSTACLES not in inputs.contents
        and inputs.mask(AREA).values.any()
    ):
        return (f"The walls of {AREA} do not block detection. Send it to {OBSTACLES} too.",)
    return ()


def _looks_like_a_map(values: np.ndarray) -> bool:
    for cells in values[::16, ::16], values:  # The first settles most grids quickly.
        if ((cells > 0) & (cells < 100)).any():
            return False
    walls = values == 100
    count = np.count_nonzero(walls)
    if min(values.shape) < 3 or not 0 < count < np.count_nonzero(values == 0):
        return False
    inner = walls[1:-1, 1:-1] & walls[:-2, 1:-1] & walls[2:, 1:-1]
    inner &= walls[1:-1, :-2] & walls[1:-1, 2:]
    return bool(count - np.count_nonzero(inner) >= _THIN * count)


def _disjoint(cells: Field, plan_grid: Field) -> bool:
    if grid_of(cells) == grid_of(plan_grid):
        return False
    extent = grid_of(plan_grid).to_local(corners(cells))
    return bool(
        ((extent.max(axis=0) <= 0) | (extent.min(axis=0) >= plan_grid.values.shape[::-1])).any()
    )
