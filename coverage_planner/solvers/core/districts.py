"""Cutting a large placement into districts whose sensors can move at the same time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

# A cut strays this far from the median, so that no sensor is beside one for long.
_JITTER = 0.17


class District(NamedTuple):
    """Some rows of a placement, and the low and high corner of the box that they stay in."""

    rows: np.ndarray
    fence: np.ndarray

    def widened(self, margin: float) -> np.ndarray:
        """Return the corners of the box with a margin all round."""
        return self.fence + np.array([[-margin], [margin]])


def districts(
    sensors: np.ndarray, box: tuple[int, ...], cuts: int, gutter: float, rng: np.random.Generator
) -> list[District]:
    """Return the parts of a box that is halved `cuts` times over, the fullest first.

    Each cut is a gutter of that half-width, whose sensors are in no district.
    """

    def halved(part: District, cuts: int) -> Iterator[District]:
        if not cuts or len(part.rows) < 2:
            yield part
            return
        points = sensors[part.rows, :3]
        axis = int(np.argmax(np.ptp(points, axis=0) * rng.uniform(1, 1.5, 3)))
        along = points[:, axis]
        rank = int(len(along) * rng.uniform(0.5 - _JITTER, 0.5 + _JITTER))
        cut = np.partition(along, rank)[rank]
        for side, sign in (1, -1), (0, 1):
            fence = part.fence.copy()
            fence[side, axis] = edge = cut + sign * gutter
            yield from halved(District(part.rows[sign * (along - edge) >= 0], fence), cuts - 1)

    whole = District(np.arange(len(sensors)), np.array([(0, 0, 0), box[::-1]], float))
    parts = [part for part in halved(whole, cuts) if len(part.rows)]
    return sorted(parts, key=lambda part: -len(part.rows))
