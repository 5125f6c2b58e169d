"""One greedy pass over the sampled sensors, for the best nearby spot and the best heading."""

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


def best_nearby(task: Task, sensors: np.ndarray) -> np.ndarray:
    """Return the sensors, each in turn at the best of a fixed pattern of spots round it.

    All-round sensors on open ground stay as they are, unless they are to detect tracks.
    """
    scorer = task.scorer
    if not len(sensors):
        return sensors
    sensors = best_headings(task, sensors)
    shaped = scorer.visibility or scorer.types.any_directional
    if not shaped and scorer.sites is None and scorer.tracks is None:
        return sensors
    turns = np.arange(_SPOTS)
    spiral = _RADIUS * np.sqrt((turns + 0.5) / _SPOTS) * np.exp(1j * _GOLDEN_ANGLE * turns)
    ranges = np.minimum(scorer.ranges(sensors), max(scorer.grid.box))[:, None]
    spots = np.repeat(sensors[:, None], _SPOTS, axis=1)
    spots[..., 0] += ranges * spiral.real
    spots[..., 1] += ranges * spiral.imag
    lattice_spacing = 0 if scorer.visibility.terrain is None else _HIGH_GROUND
    search = Search(task, sensors, None)
    return best_headings(
        task, search.choose(sensors, spots, _DETAIL, priced=False, lattice_spacing=lattice_spacing)
    )


def best_headings(task: Task, sensors: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """Return the sensors, with each directional one among `rows` at the best of a few headings."""
    turning = task.scorer.types.directional[sensors[:, 3].astype(int)]
    if rows is not None:
        turning &= rows
    if not turning.any():
        return sensors
    turned = np.repeat(sensors[:, None], _HEADINGS, axis=1)
    turned[turning, :, 4] = task.scorer.grid.to_angles(np.arange(_HEADINGS) * math.tau / _HEADINGS)
    return Search(task, sensors, None).choose(sensors, turned, _DETAIL, priced=False)
