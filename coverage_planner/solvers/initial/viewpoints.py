"""One look round from each sampled place: the best nearby spot, and the best way to face."""

from __future__ import annotations

import math

import numpy as np

from ..core.search import Search
from ..core.task import Task

_DETAIL = 7
_SPOTS = 16
_RADIUS = 0.7  # in ranges
_HIGH_GROUND = 0.3  # over terrain, a spot is the highest point of a block of this many ranges
_HEADINGS = 12
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def look_round(task: Task, sensors: np.ndarray) -> np.ndarray:
    """Return the sensors, each in turn at the best of a fixed pattern of spots round it.

    All-round sensors on open ground stay as they are.
    """
    scorer = task.scorer
    if not len(sensors):
        return sensors
    sensors = face(task, sensors)
    if not scorer.blocking and scorer.sites is None and not scorer.stock.directional.any():
        return sensors
    turns = np.arange(_SPOTS)
    spiral = _RADIUS * np.sqrt((turns + 0.5) / _SPOTS) * np.exp(1j * _GOLDEN_ANGLE * turns)
    ranges = np.minimum(scorer.ranges(sensors), max(scorer.grid.box))[:, None]
    spots = np.repeat(sensors[:, None], _SPOTS, axis=1)
    spots[..., 0] += ranges * spiral.real
    spots[..., 1] += ranges * spiral.imag
    pitch = 0 if scorer.blocking.terrain is None else _HIGH_GROUND
    search = Search(task, sensors, None)
    return face(task, search.choose(sensors, spots, _DETAIL, priced=False, pitch=pitch))


def face(task: Task, sensors: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Return the sensors, with each directional one among `rows` at the best of a few headings."""
    turning = task.scorer.stock.directional[sensors[:, 3].astype(int)]
    if rows is not None:
        turning &= rows
    if not turning.any():
        return sensors
    turned = np.repeat(sensors[:, None], _HEADINGS, axis=1)
    turned[turning, :, 4] = task.scorer.grid.to_angles(np.arange(_HEADINGS) * math.tau / _HEADINGS)
    return Search(task, sensors, None).choose(sensors, turned, _DETAIL, priced=False)
