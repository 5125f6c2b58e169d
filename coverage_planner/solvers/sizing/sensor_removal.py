"""Removing a sensor, and searching until every cell meets its level again.

Plain annealing leaves the last few cells short, since they count for little. Here a cell's weight
grows with every sweep that it stays short, until some sensor covers it.
"""

import math
from dataclasses import replace

import numpy as np

from ...model.cooling import Stage
from ...scoring.scorer import Scorer
from ..core.search import WORK_AT_ONCE, Search
from ..core.task import Task

_STAGE = Stage(64, 1, (1e-4, 1e-4), (0.6, 0.6), jumps=0.15, finer=False)
# An attempt ends after this many sweeps for each place, or when it has scored this many cells.
_SWEEPS_PER_PLACE = 4
_WORK = 600_000_000


def weakest_dropped(scorer: Scorer, sensors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return at most `counts` sensors of each type, without those that add least."""
    order = np.argsort(-scorer.losses(sensors)[: len(sensors)], kind="stable")
    kept = [order[sensors[order, 3] == index][:count] for index, count in enumerate(counts)]
    return sensors[np.sort(np.concatenate(kept))]


def cover_every_cell(task: Task, sensors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the sensors moved, or exchanged within the task's budget, to leave no cell short.

    If that fails, they are as the search left them.
    """
    if not len(sensors):
        return sensors
    search = Search(task, sensors, None)
    stage = _STAGE
    if task.scorer.visibility and search.typical_range > 8:
        stage = replace(stage, lattice_spacing=1 / search.typical_range)
    sites = task.constraints.sites
    places = len(sites.rows) if sites else task.scorer.desired.size
    grid = task.grids.grid(search.typical_range, stage.detail, stage.finer, penalties=True)
    sweeps = _SWEEPS_PER_PLACE * min(places, 30 * len(sensors)) * grid.tries
    annealer = search.annealer(grid, sensors.copy(), replace(stage, sweeps=sweeps), rng, False)
    for _ in range(_WORK // WORK_AT_ONCE):
        if task.clock.expired or not annealer.run_with_penalties(WORK_AT_ONCE):
            break
    return annealer.result


def within_budget(scorer: Scorer, sensors: np.ndarray, budget: float) -> np.ndarray:
    """Return the sensors that add most for their cost, as far as the budget goes."""
    costs = scorer.costs(sensors)
    value = scorer.losses(sensors)[: len(sensors)] / np.maximum(costs, math.ulp(budget))
    order = np.argsort(-np.where(costs > 0, value, np.inf), kind="stable")
    return sensors[np.sort(order[np.cumsum(costs[order]) <= budget])]
