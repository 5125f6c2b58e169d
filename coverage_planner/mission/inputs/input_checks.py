"""Warns about inputs that the planner can use, but that are probably mistakes."""

import numpy as np

from ...model.field import Field, grid_of
from ...model.warning_log import WarningLog
from ..config.topics import AREA, DESIRED, DETECTION, ELEVATION, IMPORTANCE, OBSTACLES, RANGE
from .contents import extent_in
from .snapshot import Inputs

# Walls are thin, so in a plain map at least this share of the occupied cells lies on an edge.
_MIN_EDGE_SHARE = 0.15


def check_inputs(inputs: Inputs, warnings: WarningLog) -> None:
    """Add a warning for each input that looks like a mistake."""
    cells = inputs.plan_grid.cells
    if DESIRED in inputs.grids and _looks_like_a_map(cells.values):
        warnings.add(
            f"{DESIRED} looks like a plain map, so coverage is wanted in its walls and not on its "
            f"free ground. Send a map to {AREA} instead."
        )
    for topic in RANGE, DETECTION, IMPORTANCE, AREA, ELEVATION:
        if topic in inputs.grids and _disjoint(inputs.grids[topic].cells, cells):
            warnings.add(f"{topic} does not overlap the plan's grid. Check its origin and frame.")
    for grid in inputs.grids.values():
        warnings.add(*grid.notes)
    charged = (
        inputs.parameters["budget"] is not None and inputs.sites and inputs.sites.costs is not None
    )
    if charged and (free := sum(not drop.on_site for drop in inputs.spent)):
        warnings.add(
            f"{free} of the deployed sensors are near no site, so the budget is charged no "
            "site's cost for them. Lower budget by what they cost."
        )
    if inputs.deployed.count:
        local = grid_of(cells).to_local(inputs.deployed.positions)
        beyond = np.maximum(np.maximum(-local, local - cells.values.shape[::-1]), 0)
        distances = np.linalg.norm(beyond, axis=1) * cells.resolution
        factor = max((t.range_factor for t in inputs.parameters.sensor_types or ()), default=1)
        if far := int((distances > factor * inputs.typical_range).sum()):
            warnings.add(
                f"{far} of the deployed sensors are up to {distances.max():,.0f} m off the grid, "
                "and still count against the stock. Check their frame."
            )


def check_area_walls(inputs: Inputs, warnings: WarningLog) -> None:
    """Add a warning if the area has walls that block nothing, although that may be intended."""
    if AREA in inputs.grids and OBSTACLES not in inputs.grids and inputs.mask(AREA).values.any():
        warnings.add(f"The walls of {AREA} do not block detection. Send it to {OBSTACLES} too.")


def _looks_like_a_map(values: np.ndarray) -> bool:
    # A sample of the cells rules out most grids quickly.
    for cells in values[::16, ::16], values:
        if ((cells > 0) & (cells < 100)).any():
            return False
    walls = values == 100
    count = np.count_nonzero(walls)
    if min(values.shape) < 3 or not 0 < count < np.count_nonzero(values == 0):
        return False
    inner = walls[1:-1, 1:-1] & walls[:-2, 1:-1] & walls[2:, 1:-1]
    inner &= walls[1:-1, :-2] & walls[1:-1, 2:]
    return bool(count - np.count_nonzero(inner) >= _MIN_EDGE_SHARE * count)


def _disjoint(cells: Field, other: Field) -> bool:
    if grid_of(cells) == grid_of(other):
        return False
    low, high = extent_in(grid_of(other), cells)
    return bool(((high <= 0) | (low >= other.values.shape[::-1])).any())
