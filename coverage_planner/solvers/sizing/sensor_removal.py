"""Doing with less: giving up a sensor, and searching until every cell meets its level again.

Annealing leaves the last few cells short, since they count for little. Here a cell weighs more
for every sweep that it stays short, until some sensor comes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...scoring.scorer import Scorer
from ..core.search import Search, Stage
from ..core.task import Task

_STAGE = Stage(64, 1, (1e-4, 1e-4), (0.6, 0.6), jumps=0.15, finer=False)
# A try is given up after this many sweeps for each place, or when it has scored this many cells.
_SWEEPS_A_PLACE = 4
_WORK = 600_000_000


def weakest_dropped(scorer: Scorer, sensors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return at most `counts` by kind of the sensors, less those whose loss costs least."""
    order = np.argsort(-scorer.losses(sensors)[: len(sensors)], kind="stable")
    kept = [order[sensors[order, 3] == kind][:count] for kind, count in enumerate(counts)]
    return sensors[np.sort(np.concatenate(kept))]


def repaired(task: Task, sensors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the sensors moved, or traded within the task's budget, to leave no cell short.

    If that fails, they are as the search left them.
    """
    if not len(sensors):
        return sensors
    search = Search(task, sensors, None)
    stage = _STAGE
    if task.scorer.blocking and search.typical_range > 8:
        stage = replace(stage, pitch=1 / search.typical_range)
    scorer = task.scorer
    places = scorer.desired.size if scorer.sites is None else len(scorer.open_sites.rows)
    sweeps = _SWEEPS_A_PLACE * min(places, 30 * len(sensors))
    return search.press(sensors, stage, rng, sweeps, _WORK)


def within_budget(scorer: Scorer, sensors: np.ndarray, budget: float) -> np.ndarray:
    """Return the sensors, less those that do least for their cost until the rest are affordable."""
    costs = scorer.costs(sensors)
    worth = scorer.losses(sensors)[: len(sensors)] / np.maximum(costs, math.ulp(budget))
    order = np.argsort(-np.where(costs > 0, worth, np.inf), kind="stable")
    return sensors[np.sort(order[np.cumsum(costs[order]) <= budget])]
