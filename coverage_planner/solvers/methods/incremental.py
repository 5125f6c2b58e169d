"""An incremental update of a large plan: only the sensors near a small change move."""

import numpy as np

from ..core.parallel_annealing import MANY_SENSORS
from ..core.schedules import schedule
from ..core.search import Search
from ..core.task import Task
from ..initial.sampler import fit
from .polish import cooler

# Past this share of the sensors near the change, a full replan is as fast, and better.
_MAX_NEAR_SHARE = 0.2
_NEAR = 1.5  # in ranges, beyond a sensor's radius
_NEIGHBOURS = 6
_NEIGHBOUR_EFFORT = 0.1  # the effort for a sensor that only adjusts to a neighbour
_CANDIDATES = 8  # the places in the changed area that each spare sensor tries


def updated(task: Task, changed: np.ndarray, pinned: np.ndarray) -> np.ndarray | None:
    """Return the previous sensors, row for row, with those moved that the change concerns.

    `changed` holds points, in cells, within half a range of all that has changed. The sensors
    that `pinned` marks stay where they are. None means that a full replan is needed.
    """
    from scipy.spatial import KDTree

    # A track ties sensors that are far apart, so a change is never local.
    if len(task.previous) < MANY_SENSORS or task.scorer.tracks is not None:
        return None
    start = fit(task, task.previous.copy())
    if len(start) < len(task.previous) or (np.abs(start - task.previous)[pinned] > 1e-9).any():
        return None
    task.scorer.check_work(start)
    search, rng = Search(task, start, start), np.random.default_rng(task.seed)
    spots = np.vstack([changed, _moves(task.previous, start)])
    if not len(spots):
        return start
    radius, ranges, _ = task.scorer.model.characteristics(start)
    tree, within = KDTree(spots), radius + _NEAR * ranges

    def gaps(points: np.ndarray) -> np.ndarray:
        return tree.query(points[:, :3], distance_upper_bound=within.max())[0]

    near = gaps(start) <= within
    if near.mean() > _MAX_NEAR_SHARE:
        return None
    stages = cooler(schedule(search, parallel=False), task.move_cost)
    task.grids.cache_rebinned(
        task.grids.shape(search.typical_range, stages[1].detail, stages[1].finer)
    )
    sensors = _relocate_spares(search, spots, near, pinned, stages[0].detail, rng)
    near &= ~pinned
    if near.any():
        sensors = search.anneal(sensors, stages[:1], rng, movable=np.flatnonzero(near), effort=0.5)
    # Where a sensor has moved far, the sensors round both ends of its move must adjust.
    ends = _moves(start, sensors)
    rows = _nearest(sensors, ends[gaps(ends) > ranges.max()])
    rows = rows[~pinned[rows]]
    if len(rows):
        sensors = search.anneal(sensors, stages[:1], rng, movable=rows, effort=_NEIGHBOUR_EFFORT)
    rows = np.union1d(rows, np.flatnonzero((gaps(sensors) <= within) & ~pinned))
    return (
        search.anneal(sensors, stages[1:], rng, movable=rows, effort=2 * _NEIGHBOUR_EFFORT)
        if len(rows)
        else sensors
    )


def _relocate_spares(
    search: Search,
    spots: np.ndarray,
    near: np.ndarray,
    pinned: np.ndarray,
    detail: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the sensors with the least useful far ones moved to the spots, where that pays."""
    sensors = search.sampled
    order = np.argsort(search.grid(detail).losses(sensors), kind="stable")
    spare = order[~(near | pinned)[order]][: 2 * np.count_nonzero(near) + _CANDIDATES]
    candidates = np.repeat(sensors[spare, None], _CANDIDATES, axis=1)
    candidates[..., :3] = spots[rng.integers(len(spots), size=candidates.shape[:2])]
    return search.choose(sensors, candidates, detail, movable=spare)


def _moves(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return both ends of each move."""
    moved = np.abs(before - after)[:, :3].max(axis=1) > 1e-3
    return np.vstack([before[moved, :3], after[moved, :3]])


def _nearest(sensors: np.ndarray, spots: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    return np.unique(KDTree(sensors[:, :3], balanced_tree=False).query(spots, _NEIGHBOURS)[1])
