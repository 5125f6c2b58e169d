"""The detection model: what the sensors detect together.

Either one sensor is enough, or several must detect. The sums that a cell keeps are in
kernel/coverage/detection.h for the first, and in tally.py for the second. These classes give the
solvers what they need to reason about coverage without those sums.
"""

import numpy as np

from .. import kernel

# Half a step of a grid in percent. It keeps the logarithms finite at a probability of 1.
MISS_FLOOR = 0.005
# The miss that stands for certain detection in a proof. It is far below the tolerance of a level.
_CERTAIN_MISS = np.exp(-40.0)
# Sensors are never evenly spread round every cell, so a fix takes this many times as many.
_UNEVEN = 1.5


class AnyDetection:
    """Sensors detect independently, so their log misses, -log(1 - detection), add up in a cell.

    A cell's demand and a sensor's strength are in that unit.
    """

    def strength(self, detection: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return what a sensor adds to cells that it detects with these probabilities."""
        result = np.empty(detection.shape) if out is None else out
        kernel.log_misses(np.ravel(detection), result.reshape(-1), MISS_FLOOR)
        return result

    def demand(self, desired: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return the total strength that brings cells to their levels, or 0 for NaN."""
        return self.strength(desired, out)

    def supplied(self, miss: np.ndarray) -> np.ndarray:
        """Return the strength that cells already have, given their probability of a miss."""
        return -np.log(miss)

    def exact_strength(self, detection: np.ndarray) -> np.ndarray:
        """Return `strength` without its floor, as proofs need it."""
        return self.supplied(np.maximum(1 - detection, _CERTAIN_MISS))

    def miss_after(self, miss: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """Return the probability of a miss once more strength is added."""
        return miss * np.exp(-strength)


class JointDetection(AnyDetection):
    """At least `min_detections` sensors must detect, within any limit on the dilution of precision.

    Strength is still the log miss. A cell demands as much of it as it has when enough typical
    sensors reach it. `miss_after` and `supplied` are about a miss by every sensor, so a proof that
    uses them holds here too, but is loose.
    """

    def __init__(self, min_detections: int, max_dop: float | None, typical: np.ndarray) -> None:
        """`typical` holds a typical sensor's detection, in equal parts of its footprint."""
        typical = np.maximum(typical, 1e-9)
        # A footprint counts as this many cells of this detection, with the same mean and variance.
        chance = min(float(typical @ typical / typical.sum()), 1 - 1e-6)
        each = float(self.strength(typical).sum() / typical.sum()) * chance
        counts = np.unique(np.geomspace(1, 8 * (min_detections + 4) / chance, 256).round())
        counts = np.union1d(counts, np.arange(min_detections + 2))
        term, miss = (1 - chance) ** counts, np.zeros(len(counts))
        for heard in range(min_detections):
            miss += term
            term = term * (counts - heard) / (heard + 1) * chance / (1 - chance)
        self._levels = np.maximum.accumulate(np.where(counts < min_detections, 0, 1 - miss))
        self._demands = each * counts
        # Evenly spread sensors whose detections sum to m give a dilution of 2 / sqrt(m).
        fewest = max(3.0, 1 + _UNEVEN * 4 / max_dop**2 / chance) if max_dop else 0.0
        self._least = each * max(fewest, min_detections)

    def demand(self, desired: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        levels = np.minimum(np.nan_to_num(desired), 1 - MISS_FLOOR)
        demand = np.maximum(np.interp(levels, self._levels, self._demands), self._least)
        return np.multiply(demand, levels > 0, out=out)
