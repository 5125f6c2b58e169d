"""The exact chance that several sensors detect a target, and the geometry of their fix.

A target is a cell or a track. The search keeps the same sums: see kernel/search/joint_loops.h.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

_MOMENTS = 6
# Directions whose spread has a smaller determinant fix no place.
_SINGULAR = 1e-12
# A sensor this near to a cell's centre, in cells, is on it but for rounding, and has no direction.
_NO_DIRECTION = 1e-7


class Hearing(NamedTuple):
    """What one sensor detects.

    Attributes:
        targets: Its targets, as a tuple that indexes an array of all the targets.
        chances: The probability of detecting each.
        offsets: The x and y from each to the sensor, where the geometry matters.
    """

    targets: tuple[Any, ...]
    chances: np.ndarray
    offsets: tuple[np.ndarray, ...] = ()


class Tally:
    """The sums that each target keeps, along the first axis of an array.

    For each j below `min_detections` there is the probability that at most j sensors detect. With
    `max_dop`, six moments of the directions to the sensors follow, weighted by their detection.
    """

    def __init__(self, min_detections: int, max_dop: float | None) -> None:
        self.min_detections, self.max_dop = min_detections, max_dop
        self.planes = min_detections + (_MOMENTS if max_dop else 0)

    def sums(self, shape: tuple[int, ...], hearings: Iterable[Hearing] = ()) -> np.ndarray:
        """Return the sums of an array of targets."""
        sums = np.zeros((self.planes, *shape))
        sums[: self.min_detections] = 1
        for hearing in hearings:
            self._add(sums, hearing)
        return sums

    def _add(self, sums: np.ndarray, hearing: Hearing) -> None:
        index, chances = (slice(None), *hearing.targets), hearing.chances
        part, k = sums[index], self.min_detections
        if k > 1:
            part[1:k] += chances * (part[: k - 1] - part[1:k])
        part[0] *= 1 - chances
        if self.max_dop:
            dx, dy = hearing.offsets
            distance = np.sqrt(dx * dx + dy * dy)
            distance[distance < _NO_DIRECTION] = np.inf
            x, y = dx / distance, dy / distance
            px, py = chances * x, chances * y
            for plane, term in enumerate((chances, px, py, px * x, px * y, py * y), k):
                part[plane] += term
        if part.base is not sums:
            sums[index] = part

    def coverage(self, sums: np.ndarray) -> np.ndarray:
        """Return the probability that enough sensors detect, or 0 where they give no fix."""
        return self._gated(1 - sums[self.min_detections - 1], sums[self.min_detections :])

    def _gated(self, detected: np.ndarray, moments: np.ndarray) -> np.ndarray:
        if not self.max_dop:
            return detected
        # The allowance is for a geometry that is at the limit but for rounding.
        return detected * (dilution(moments) <= self.max_dop * (1 + 1e-9))

    def without_each(
        self, shape: tuple[int, ...], hearings: Sequence[Hearing]
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the row of each sensor, and the coverage of its own targets without it.

        The sums of the sensors before it are joined to those of the sensors after it. Dividing it
        out of the sums of them all would fail at a detection of 1.
        """
        k, sums, earlier = self.min_detections, self.sums(shape), []
        for hearing in hearings:
            earlier.append(sums[(slice(None), *hearing.targets)].copy())
            self._add(sums, hearing)
        sums = self.sums(shape)
        for row, hearing in reversed(list(enumerate(hearings))):
            before, after = earlier.pop(), sums[(slice(None), *hearing.targets)]
            miss = (np.diff(before[:k], axis=0, prepend=0) * after[:k][::-1]).sum(axis=0)
            yield row, self._gated(1 - miss, before[k:] + after[k:])
            self._add(sums, hearing)


def dilution(moments: np.ndarray) -> np.ndarray:
    """Return the horizontal dilution of precision of a fix by times of arrival, or infinity."""
    total, x, y, xx, xy, yy = moments
    total = np.maximum(total, 1e-300)
    mean_x, mean_y = x / total, y / total
    xx, xy, yy = xx - x * mean_x, xy - x * mean_y, yy - y * mean_y
    determinant = xx * yy - xy * xy
    ratio = np.maximum(xx + yy, 0) / np.maximum(determinant, _SINGULAR)
    return np.where(determinant > _SINGULAR, np.sqrt(ratio), np.inf)
