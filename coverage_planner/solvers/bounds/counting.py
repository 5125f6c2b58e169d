"""Bounds for free placement, and for too many sites, by counting the cells that a sensor can cover.

Wherever it stands, a sensor covers at most a certain number of cell centres, and lowers the miss of
each by at most a certain factor. Call one sensor covering one cell a hit. No real placement does
better than giving all its hits to the cells that gain most. Walls, sectors and spacing are left
out, so the bound holds with them too.
"""

import math

import numpy as np

from ...scoring.constant_fields import compact
from ...scoring.scorer import NO_SENSORS, Scorer
from ...scoring.site_table import UNIT_BALL
from ..core.clock import Clock
from .incidence import remaining_need

_MAX_GAINS = 20_000_000
_MAX_LAYERS = 200
_SECONDS_PER_GAIN = 1.5e-7


class CountingBound:
    """The least loss after any number of hits by sensors of some types."""

    def __init__(self, scorer: Scorer, type_indices: np.ndarray, clock: Clock) -> None:
        types, dims = scorer.types, scorer.grid.dims
        radius = compact(scorer.sensor_range).max() * types.radius / scorer.grid.resolution
        detection = compact(scorer.detection).max()
        if scorer.sites is not None and scorer.sites.footprints is not None:
            widest, _, detection = scorer.sites.extents.max(axis=0)
            radius = np.full(len(types), widest)
        # The cells whose centres lie in a ball fit in one that is half a diagonal wider.
        inside = np.floor(UNIT_BALL[dims] * (radius + math.sqrt(dims) / 2 + 1e-6) ** dims)
        self.cells_per_sensor = np.minimum(inside, scorer.desired.size)
        miss_factor = 1 - min(detection * types.detection[type_indices].max(), 1)
        counted = ~np.isnan(scorer.desired)
        weight = scorer.importance[counted] / (scorer.importance[counted].sum() or 1)
        miss, goal = scorer.miss(NO_SENSORS)[counted], 1 - scorer.desired[counted]

        def loss(miss: np.ndarray) -> np.ndarray:
            return weight * scorer.objective.relaxation.loss(miss - goal)

        gains, left = [], loss(miss)
        if stepped := scorer.objective.all_or_nothing:
            # A cell gains only from its last hit. The bound shares that gain out among them all.
            needed, limit = (each[counted.reshape(-1)] for each in remaining_need(scorer))
            strength = scorer.detection_model.exact_strength(np.array(1 - miss_factor))
            hits = np.ceil(needed / np.maximum(np.minimum(strength, limit), 1e-200) * (1 - 1e-9))
            left = weight * (hits > 0)
        most = min(_MAX_GAINS, 0 if clock.cancelled else clock.left / _SECONDS_PER_GAIN)
        for layer in range(1, int(np.clip(most // (len(miss) + 1), 1, _MAX_LAYERS)) + 1):
            miss = miss * miss_factor
            after = weight * (1 - layer / np.maximum(hits, layer)) if stepped else loss(miss)
            gains.append((left - after)[left > after])
            if not (left := after).any():
                break
        # One last hit is assumed to remove all the loss that remains.
        rising = np.sort(np.concatenate([*gains, left[left > 0]]))
        self._left = np.append(0, np.cumsum(rising))[::-1] * (1 - 1e-9)

    def loss_after(self, hits: float) -> float:
        """Return a mean loss that so many hits cannot beat."""
        return float(self._left[int(min(hits, len(self._left) - 1))])

    def needed_for(self, loss: float) -> int:
        """Return the fewest hits that might bring the loss down to this."""
        return int(np.count_nonzero(self._left > loss))
