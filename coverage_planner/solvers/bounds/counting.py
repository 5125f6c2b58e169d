"""Bounds for free placement, by counting the cells that a sensor can touch.

Wherever it stands, a sensor touches at most so many cell centres, and leaves each at least a
certain share of its miss. Handing those touches to the cells that gain most can only flatter any
real placement. Walls, sectors and spacing are left out, so the bound holds with them too.
"""

from __future__ import annotations

import math

import numpy as np

from ...scoring.scorer import NOBODY, Scorer, compact
from ...scoring.sites import UNIT_BALL

_MOST_GAINS = 20_000_000
_MOST_LAYERS = 200


class Touches:
    """The least loss after any number of touches by sensors of some kinds."""

    def __init__(self, scorer: Scorer, kinds: np.ndarray) -> None:
        stock, dims = scorer.stock, scorer.grid.dims
        reach = compact(scorer.sensor_range).max() * stock.reach / scorer.grid.resolution
        # The cells whose centres lie in a ball fit in one that is half a diagonal wider.
        inside = np.floor(UNIT_BALL[dims] * (reach + math.sqrt(dims) / 2 + 1e-6) ** dims)
        self.each = np.minimum(inside, scorer.desired.size)
        passes = 1 - min(compact(scorer.detection).max() * stock.detection[kinds].max(), 1)
        counted = ~np.isnan(scorer.desired)
        weight = scorer.importance[counted] / (scorer.importance[counted].sum() or 1)
        miss, goal = scorer.miss(NOBODY)[counted], 1 - scorer.desired[counted]

        def loss(miss: np.ndarray) -> np.ndarray:
            return weight * np.where(miss - goal < 1e-9, 0, miss - goal) ** 2

        gains, left = [], loss(miss)
        for _ in range(min(_MOST_GAINS // (len(miss) + 1), _MOST_LAYERS)):
            miss = miss * passes
            after = loss(miss)
            gains.append((left - after)[left > after])
            if not (left := after).any():
                break
        # One last touch is taken to do all that remains.
        rising = np.sort(np.concatenate([*gains, left[left > 0]]))
        self._left = np.append(0, np.cumsum(rising))[::-1] * (1 - 1e-9)

    def loss_after(self, touches: float) -> float:
        """Return a mean squared shortfall that so many touches cannot beat."""
        return float(self._left[int(min(touches, len(self._left) - 1))])

    def needed_for(self, loss: float) -> int:
        """Return the fewest touches that might bring the loss down to this."""
        return int(np.count_nonzero(self._left > loss))
