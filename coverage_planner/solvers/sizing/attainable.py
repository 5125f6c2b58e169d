"""Finding the cells that no number of sensors can bring to their level."""

import math

import numpy as np

from ...model.errors import InputError
from ...model.field import field_on, grid_of, resample
from ...scoring.objectives import LEVEL_TOLERANCE
from ...scoring.scorer import NO_SENSORS, Scorer
from ..core.task import Task

_RANGE_BANDS = 12


def unattainable(task: Task, indices: np.ndarray, *, exactly: bool) -> tuple[np.ndarray, float]:
    """Return what the types of these indices cannot serve, and the error that it leaves.

    That is a flag for each place in `Scorer.demand`. The test is optimistic, so every flag is
    certain. With `exactly`, a cell's level of 1 is unattainable where no sensor detects with
    certainty.
    """
    scorer, types, usable = task.scorer, task.scorer.types, task.constraints.usable
    desired, importance = scorer.demand
    radius = scorer.sensor_range * (types.radius[indices].max() / scorer.grid.resolution)
    if task.constraints.sites is not None:
        coverage = _with_every_site(scorer, task.constraints.sites.points, indices)
        served = np.zeros(len(desired), bool)
    elif scorer.tracks is not None:
        coverage = scorer.tracks.coverage(scorer.deployed)
        served = _tracks_within_range(scorer, usable, radius)
    else:
        coverage = 1 - scorer.miss(NO_SENSORS).reshape(-1)
        served = (_within_range(usable, radius) & _in_sight(scorer, usable)).reshape(-1)
    short = (desired - coverage > LEVEL_TOLERANCE) & (importance > 0)
    lost = short & ~served
    loss = scorer.objective.loss(np.nan_to_num(desired - coverage))
    weight = importance * ~np.isnan(desired)
    least = scorer.objective.error((weight * loss)[lost].sum() / (weight.sum() or 1))
    free_cells = scorer.sites is None and scorer.tracks is None
    if exactly and free_cells and (certain := short & (desired == 1)).any():
        sure = [types.detection[index] for index in indices if types.curves[index][:, 1].max() == 1]
        sites = usable & (scorer.detection * max(sure, default=0) >= 1)
        lost |= certain & ~_within_range(sites, radius).reshape(-1)
        if scorer.objective.all_or_nothing:
            least = float(weight[lost].sum() / weight.sum())
    return lost, least


def _with_every_site(scorer: Scorer, points: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Return the coverage if each site had a sensor of each type, facing every way."""
    rows = np.column_stack([points, np.zeros(len(points)), np.full(len(points), np.nan)])
    everyone = np.vstack([rows + np.array([0, 0, 0, index, 0]) for index in indices])
    try:
        return scorer.measure(everyone).achieved
    except InputError:  # That is too much work, so nothing is ruled out.
        return np.ones(len(scorer.demand.desired))


def _tracks_within_range(scorer: Scorer, usable: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Return the tracks that have `min_pings` pings which some sensor may hear."""
    tracks = scorer.tracks
    assert tracks is not None
    # A ping may be anywhere in its cell. One off the grid is further away than the nearest cell.
    reached = _within_range(usable, radius + 1)[cells_of_pings(scorer)]
    return np.bincount(tracks.owners, reached) >= scorer.problem.min_pings


def cells_of_pings(scorer: Scorer) -> tuple[np.ndarray, ...]:
    """Return the index in `Grid.box` of the cell that is nearest to each ping."""
    assert scorer.tracks is not None
    last = np.subtract(scorer.grid.box, 1)
    return tuple(np.clip(scorer.tracks.points[:, ::-1], 0, last).astype(np.intp).T)


def _in_sight(scorer: Scorer, usable: np.ndarray) -> np.ndarray:
    """Return the cells that have known ground, and are not walled off from all allowed ground."""
    from scipy.ndimage import binary_dilation, label

    grid, mask, ground = scorer.grid, scorer.problem.obstacles, scorer.visibility.ground
    visible = np.ones(grid.box, bool) if ground is None else ~np.isnan(ground)
    if mask is None:
        return visible
    # Room 1 is all that is open to the outside, where the mask says nothing.
    around = np.ones((3,) * grid.ndim, bool)
    rooms = label(np.pad(~mask.values, 1, constant_values=True))[0][(slice(1, -1),) * grid.ndim]
    near = binary_dilation(usable.reshape(grid.shape), around)
    under_cells = resample(field_on(grid_of(mask), rooms), grid, 1)
    under_mask = resample(field_on(grid, near), grid_of(mask), 0) > 0
    served = np.unique(np.concatenate([[0, 1], under_cells[near], rooms[under_mask]]))
    return visible & np.isin(under_cells, served).reshape(grid.box)


def _within_range(sites: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Return the cells that some site may cover. Ranges are rounded up to a few values."""
    from scipy.ndimage import distance_transform_edt

    reached = np.array(sites)
    if sites.all() or not sites.any():
        return reached
    half_diagonal = math.sqrt(sum(size > 1 for size in sites.shape)) / 2
    ranges = radius[sites]
    shorter = 0.0
    for longest in np.unique(np.linspace(ranges.min(), ranges.max(), _RANGE_BANDS)):
        band = sites & (radius > shorter) & (radius <= longest)
        if band.any():
            reached |= distance_transform_edt(~band) <= longest + half_diagonal
        shorter = longest
    return reached
