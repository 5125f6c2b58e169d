"""Splitting a large placement into regions that can be annealed at the same time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

# A cut lies up to this share of the sensors from the median, so that no sensor stays beside one.
_JITTER = 0.17


class Region(NamedTuple):
    """Some rows of a placement, and the low and high corner of the box that they stay in."""

    rows: np.ndarray
    bounds: np.ndarray

    def widened(self, margin: float) -> np.ndarray:
        """Return the corners of the box with a margin all round."""
        return self.bounds + np.array([[-margin], [margin]])


def regions(
    sensors: np.ndarray, box: tuple[int, ...], cuts: int, gap: float, rng: np.random.Generator
) -> list[Region]:
    """Return the parts of a box that is halved `cuts` times over, the fullest first.

    Sensors within `gap` of a cut are in no region.
    """

    def halved(part: Region, cuts: int) -> Iterator[Region]:
        if not cuts or len(part.rows) < 2:
            yield part
            return
        points = sensors[part.rows, :3]
        axis = int(np.argmax(np.ptp(points, axis=0) * rng.uniform(1, 1.5, 3)))
        along = points[:, axis]
        rank = int(len(along) * rng.uniform(0.5 - _JITTER, 0.5 + _JITTER))
        cut = np.partition(along, rank)[rank]
        for side, sign in (1, -1), (0, 1):
            bounds = part.bounds.copy()
            bounds[side, axis] = edge = cut + sign * gap
            yield from halved(Region(part.rows[sign * (along - edge) >= 0], bounds), cuts - 1)

    whole = Region(np.arange(len(sensors)), np.array([(0, 0, 0), box[::-1]], float))
    parts = [part for part in halved(whole, cuts) if len(part.rows)]
    return sorted(parts, key=lambda part: -len(part.rows))
