"""Quick bounds for listed sites, by Lagrangian relaxation of the cuts.

Any weighted mean of each group's cuts, and of 0, lies below that group's loss. Summed over the
groups, it gives `loss >= start - gains @ chosen` for every choice, and a fractional knapsack then
turns that into a bound. So every step's bound is true, and relies on no solver. The first weights
are those of the single gains. Later ones favour the cuts that are highest at a fractional choice,
which multiplicative updates bring toward the optimum of the linear relaxation.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..core.clock import Clock
from .cuts import Cut

# A small program gets fewer steps, since the solver then needs less time than they would.
_MAX_STEPS, _ENTRIES_PER_STEP = 2048, 20
# The search ends once the steps so far have doubled and raised the bound by less than this share.
_MIN_RISE = 1e-3
_MIN_STEPS = 64
# Both shrink with the root of the number of steps: the temperature of the softmax over a group's
# cuts, and the power of its gain by which a fractional choice is multiplied.
_SMOOTHING, _STEP = 0.1, 1.0
_LEAST_FRACTION = 1e-4
# The sums are trusted to this share of their size.
_ROUNDING = 1e-12


class Knapsack(Protocol):
    """A linear problem. `sizes` has a row for each limit, and a choice has a size in only one."""

    @property
    def sizes(self) -> np.ndarray: ...

    def solve(self, start: float, gains: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the bound, and the fractional choice that has it."""


class LeastLoss(NamedTuple):
    """The least loss where `sizes` @ chosen <= `capacities`."""

    sizes: np.ndarray
    capacities: np.ndarray

    def solve(self, start: float, gains: np.ndarray) -> tuple[float, np.ndarray]:
        chosen = np.ones(len(gains))
        for size, capacity in zip(self.sizes, self.capacities, strict=True):
            order = _by_value(gains, size)
            chosen[order] = _filled(size[order], capacity)
        return float(start * (1 - _ROUNDING) - (gains * chosen).sum()), chosen


class LeastCost(NamedTuple):
    """The least cost of a loss of at most `loss`. The costs are the one row of `sizes`."""

    sizes: np.ndarray
    loss: float

    def solve(self, start: float, gains: np.ndarray) -> tuple[float, np.ndarray]:
        (costs,) = self.sizes
        chosen, order = 1.0 * (costs == 0), _by_value(gains, costs)
        order = order[gains[order] > 0]
        wanted = start * (1 - _ROUNDING) - self.loss - gains[costs == 0].sum()
        chosen[order] = _filled(gains[order], wanted)
        return float((costs * chosen).sum()), chosen


def lagrangian_bound(
    layers: Sequence[Cut],
    weights: np.ndarray,
    knapsack: Knapsack,
    enough: float,
    clock: Clock,
    time_share: float,
) -> float:
    """Return the best bound found in a share of the time left, or the first that is `enough`."""
    stop_at = clock.left * (1 - time_share)
    values = np.full((len(layers) + 1, len(weights)), -np.inf)
    values[-1] = 0
    first, transposed = layers[0], [cut.gains.T for cut in layers]
    start = (weights[first.groups] * first.start).sum()
    gains = transposed[0] @ weights[first.groups]
    best, chosen = knapsack.solve(start, gains)
    best = max(best, 0.0)
    fractions = _reweighted(np.ones(len(gains)), gains, knapsack.sizes, chosen, 1.0)
    earlier = -math.inf
    entries = sum(cut.gains.nnz for cut in layers)
    for step in range(1, min(_MAX_STEPS, entries // _ENTRIES_PER_STEP)):
        if best >= enough or clock.cancelled or clock.left < stop_at:
            break
        if step >= _MIN_STEPS and step.bit_count() == 1:
            if best - earlier <= _MIN_RISE * best:
                break
            earlier = best
        for row, cut in zip(values, layers, strict=False):
            row[cut.groups] = cut.start - cut.gains @ fractions
        shares = np.exp((values - values.max(axis=0)) * (math.sqrt(step) / _SMOOTHING))
        shares *= weights / shares.sum(axis=0)
        multipliers = [row[cut.groups] for row, cut in zip(shares, layers, strict=False)]
        own_start = sum((m * cut.start).sum() for m, cut in zip(multipliers, layers, strict=True))
        own_gains = np.sum([each @ m for m, each in zip(multipliers, transposed, strict=True)], 0)
        # The mean of the recent steps' multipliers gives a better bound than any one of them.
        rate = 4 / (step + 3)
        start, gains = start + rate * (own_start - start), gains + rate * (own_gains - gains)
        bound, chosen = knapsack.solve(start, gains)
        best = max(best, bound)
        power = _STEP / math.sqrt(step + 3)
        fractions = _reweighted(fractions, own_gains, knapsack.sizes, chosen, power)
    return best


def _reweighted(
    fractions: np.ndarray, gains: np.ndarray, sizes: np.ndarray, like: np.ndarray, power: float
) -> np.ndarray:
    """Return fractions moved toward the choices of most value, with the total size of `like`."""
    moved = np.ones(len(fractions))
    for size in sizes:
        rows = np.flatnonzero(size)
        grown = fractions[rows] * (gains[rows] / size[rows]) ** power
        used, total = (size[rows] * grown).sum(), (size * like).sum()
        moved[rows] = np.clip(grown * (total / (used or 1)), _LEAST_FRACTION, 1)
    return moved


def _by_value(gains: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the choices that have a size, from the most gain for their size to the least."""
    rows = np.flatnonzero(sizes)
    return rows[np.argsort(-gains[rows] / sizes[rows], kind="stable")]


def _filled(sizes: np.ndarray, capacity: float) -> np.ndarray:
    """Return the share of each item that fits, if they are taken in order."""
    before = np.append(0, np.cumsum(sizes)[:-1])[: len(sizes)]
    return np.clip(capacity - before, 0, sizes) / sizes
