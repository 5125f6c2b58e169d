"""The nearest free points for stops and vehicles that are not in the free space."""

import math

import numpy as np

from .obstacle_map import MARGIN, ROUNDING, ObstacleMap, directions

_WAYS_OUT = 64


def stop_entries(obstacles: ObstacleMap, stops: np.ndarray) -> np.ndarray:
    """Return the free point at each stop, or NaN where the stop does not keep the clearance.

    A stop may lie within the margin that paths add to the clearance. Its point is just outside.
    """
    entries = stops.copy()
    rows = np.flatnonzero(~obstacles.barriers.clear(stops, stops))
    entries[rows] = np.nan
    rows = rows[obstacles.grown(obstacles.clearance - 2 * ROUNDING).clear(stops[rows], stops[rows])]
    exits, lengths = _exits(obstacles, stops[rows], 8, 4 * MARGIN)
    entries[rows] = exits[np.arange(len(rows)), np.argmin(lengths, axis=1)]
    return entries


def vehicle_entry(obstacles: ObstacleMap, start: np.ndarray) -> np.ndarray:
    """Return the nearest free point that a vehicle gets to in a straight line, or NaN if none.

    The line may begin in forbidden cells of a mask, but enters none of that mask once it is out.
    """
    entry = stop_entries(obstacles, start[None])[0]
    if not np.isnan(entry[0]):
        return entry
    reach = 2 * float(np.ptp(obstacles.bounds, axis=0).max())
    exits, lengths = (found[0] for found in _exits(obstacles, start[None], _WAYS_OUT, reach))
    starts = np.tile(start, (_WAYS_OUT, 1))
    for mask in range(len(obstacles.masks)):
        ways, _, high = obstacles.grown(ROUNDING, mask=mask).free_spans(starts, exits, True)
        lengths[ways[high < 1]] = math.inf
    return exits[np.argmin(lengths)] if lengths.min() < math.inf else entry


def _exits(
    obstacles: ObstacleMap, places: np.ndarray, count: int, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first free point in `count` directions from each place, and how far it is."""
    # A vertex belongs to the cell above and to the right of it, so that way wins a tie.
    steps = reach * directions(math.pi / 4 + np.arange(count) * 2 * math.pi / count)
    starts, steps = np.repeat(places, count, axis=0), np.tile(steps, (len(places), 1))
    rows, low, high = obstacles.barriers.free_spans(starts, starts + steps, True)
    exits, lengths = np.full(starts.shape, np.nan), np.full(len(starts), math.inf)
    shares = np.minimum(low + MARGIN / reach, (low + high) / 2)
    exits[rows] = starts[rows] + shares[:, None] * steps[rows]
    lengths[rows] = low * reach + (rows % count > 0) * ROUNDING / 100
    return exits.reshape(-1, count, 2), lengths.reshape(-1, count)
