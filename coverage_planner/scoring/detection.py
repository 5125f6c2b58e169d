"""The detection model: what the sensors detect together.

Today's one model counts a target as detected when at least one sensor detects it. Its sums for a
cell are in kernel/coverage/detection.h. This class gives the solvers what they need to reason about
coverage without those sums, so another model is another such class and header.
"""

import numpy as np

from .. import kernel

# Half a step of a grid in percent. It keeps the logarithms finite at a probability of 1.
MISS_FLOOR = 0.005
# The miss that stands for certain detection in a proof. It is far below the tolerance of a level.
_CERTAIN_MISS = np.exp(-40.0)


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
