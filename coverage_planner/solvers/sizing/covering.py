"""Bringing all the demand to its level from listed sites, as a weighted set cover."""

import math

import numpy as np
from scipy import sparse

from ...kernel import _covering
from ..bounds.incidence import StepIncidence, TooLargeError
from ..core.task import Task

# The search visits this many entries of the matrix, which takes about a second, or fewer if the
# matrix is small. It goes on until half of its work has brought nothing, up to the larger limit.
_WORK, _MAX_WORK, _WORK_PER_ENTRY = 400_000_000, 4_000_000_000, 100_000
_WORK_AT_ONCE = 2_000_000
# The entries are rounded down to multiples of this, which makes their sums exact.
_UNIT = 2.0**-40
# A free site counts as this share of the least cost, so that no more are used than are needed.
_FREE = 1e-6


def cheapest_cover(task: Task, type_indices: np.ndarray) -> np.ndarray | None:
    """Return sensors of little cost that leave nothing below its level, or None if none is found.

    The work is counted and not timed, so the answer is the same unless the clock ends the search.
    Where several uncertain sensors must detect, it may fall short of the level.
    """
    if task.scorer.types.directional[type_indices].any() or task.scorer.problem.max_dop:
        return None
    try:
        incidence = StepIncidence(task, type_indices, task.clock)
    except TooLargeError:
        return None
    matrix = incidence.strengths
    matrix.data = np.floor(matrix.data / _UNIT) * _UNIT
    if not matrix.shape[0] or (matrix.sum(axis=1) < 1).any():
        return None
    costs = task.scorer.costs(incidence.choices)
    costs = np.where(costs > 0, costs, _FREE * costs[costs > 0].min(initial=1))
    search = _covering.CoverSearch(matrix, costs, _conflicts(incidence), task.seed)
    least_work = min(_WORK, _WORK_PER_ENTRY * matrix.nnz)
    while search.work < np.clip(2 * search.work_at_best, least_work, _MAX_WORK):
        search.run(min(_WORK_AT_ONCE, least_work))
        if task.clock.expired:
            break
    sensors = incidence.choices[search.best]
    return sensors if search.best_cost < math.inf and task.allows(sensors) else None


def _conflicts(incidence: StepIncidence) -> sparse.csr_matrix:
    """Return which pairs of choices exclude each other, by sharing a site or standing too close."""
    pairs = sparse.csr_matrix((len(incidence.choices),) * 2)
    for rule in incidence.inequalities:
        at_most_one = sparse.csr_matrix(rule.matrix)[rule.upper == 1]
        pairs += at_most_one.T @ at_most_one
    return pairs.tocsr()
