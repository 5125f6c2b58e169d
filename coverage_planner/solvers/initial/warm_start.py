"""Starting from the previous plan."""

import numpy as np

from ..core.search import Search
from ..core.task import Task
from .density import Density
from .sampler import additional, fit
from .viewpoints import best_headings

_DETAIL = 6


def topped_up(task: Task, density: Density, start: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return `start` with more sensors up to `counts`, all moved to satisfy the constraints."""
    sensors = start.copy()
    if (
        density.total
        and (missing := np.maximum(counts - task.scorer.types.count_by_type(start), 0)).any()
    ):
        extra = additional(task, density, missing, sensors)
        sensors = np.vstack([sensors, extra])
    sensors = fit(task, sensors)
    return best_headings(task, sensors, np.arange(len(sensors)) >= len(start))


def without_needless_moves(search: Search) -> np.ndarray:
    """Return the sampler's placement, without the moves that are not worth their price.

    Each previous target moves to its sampled place only if that pays. The result is used unless
    the sampled placement as a whole has a lower cost.
    """
    assert search.resumed is not None
    fresh, steady = search.in_order(search.sampled), search.resumed
    if len(fresh) == len(steady) and (fresh[:, 3] == steady[:, 3]).all():
        steady = search.choose(steady, fresh[:, None], _DETAIL)
    grid = search.grid(_DETAIL)
    return min(fresh, steady, key=lambda it: grid.score(it) + search.moving_cost(it))
