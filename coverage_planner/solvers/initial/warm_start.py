"""Carrying the last plan into the next."""

from __future__ import annotations

import importlib

import numpy as np

from ..core.search import Search
from ..core.task import Task
from .density import Density
from .sampler import fit, remaining, spread
from .viewpoints import face

_DETAIL = 6


def preload() -> None:
    """Import now the parts of SciPy that planning loads on first use, which takes a while."""
    for name in "ndimage", "optimize", "spatial":
        importlib.import_module(f"scipy.{name}")


def resume(task: Task, pattern: Density, counts: np.ndarray) -> np.ndarray:
    """Return the previous sensors, topped up to `counts` and moved within the hard limits."""
    return topped_up(task, pattern, task.previous, counts)


def topped_up(task: Task, pattern: Density, start: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return some sensors, and more up to `counts`, all within the hard limits."""
    sensors = start.copy()
    if pattern.total and (missing := np.maximum(counts - task.scorer.stock.tally(start), 0)).any():
        extra = spread(task, remaining(task, pattern, missing, sensors), missing)
        sensors = np.vstack([sensors, extra])
    sensors = fit(task, sensors)
    return face(task, sensors, np.arange(len(sensors)) >= len(start))


def steadied(search: Search) -> np.ndarray:
    """Return the sampler's placement, but for the moves that are not worth their price.

    From the last plan, each target goes to its fresh place if that pays. The result stands
    unless the fresh placement as a whole does better.
    """
    assert search.resumed is not None
    fresh, steady = search.in_order(search.sampled), search.resumed
    if len(fresh) == len(steady) and (fresh[:, 3] == steady[:, 3]).all():
        steady = search.choose(steady, fresh[:, None], _DETAIL)
    grid = search.grid(_DETAIL)
    return min(fresh, steady, key=lambda it: grid.score(it) + search.moving_cost(it))
