"""The heights at which to fly a path, so that it follows the ground with few waypoints."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .polylines import subdivided

# A waypoint takes one of this many heights between the altitude and the ceiling.
_LEVELS = 6
# This is the legal ceiling for small drones in many countries, in metres above the ground.
USUAL_CEILING = 120.0
_LEAST_BAND = 10.0
# This share of the tolerance is used. The rest is for the ground between its samples.
_PLANNED_SHARE = 0.9
_FIRST_WINDOW = 64
# A flight costs the area under it in square metres, and these for a waypoint and a metre flown.
_WAYPOINT_COST, _LENGTH_COST = 1e12, 500.0


@dataclass(frozen=True, eq=False)
class GroundProfile:
    """The ground under a path, at rising distances `along` it.

    A raster gives a cell's own value, or one that is interpolated between the centres of cells.
    `surface` is the second, and `high` and `low` are the greater and the lesser of the two.
    `filled` says where the raster has no data, and the user has given a height instead.
    """

    along: np.ndarray
    surface: np.ndarray
    high: np.ndarray
    low: np.ndarray
    filled: np.ndarray

    def mapped(self, convert: Callable[[np.ndarray], np.ndarray]) -> "GroundProfile":
        """Return the profile with a function applied to its heights."""
        surface, high, low = map(convert, (self.surface, self.high, self.low))
        return replace(self, surface=surface, high=high, low=low)

    def length_where(self, chosen: np.ndarray) -> float:
        """Return the length of the path's steps that begin or end at a chosen sample."""
        return float(np.diff(self.along)[chosen[1:] | chosen[:-1]].sum())


def height_band(altitude: float) -> tuple[float, float]:
    """Return the least and the greatest height above the ground, for a flight at `altitude`."""
    ceiling = max(altitude + _LEAST_BAND, min(2 * altitude, USUAL_CEILING))
    return altitude - min(altitude / 10, 5.0), ceiling


def follow_terrain(
    ground: GroundProfile, points: np.ndarray, stops: np.ndarray, altitude: float, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances and elevations of the fewest waypoints that stay in `height_band`.

    Of such flights, this is a low and short one. Beside a cliff it may be too high, but never too
    low.

    Args:
        points: The distances that must be waypoints, from 0 to the path's length.
        stops: Those of them that are at `altitude` exactly, unless higher ground is right beside.
        spacing: How far apart the places are at which a waypoint may be added.
    """
    points, along = np.unique(points), subdivided(points, spacing)
    least, most = height_band(altitude)
    slack = _PLANNED_SHARE * (altitude - least)
    floor = _envelope(along, ground.along, ground.high) + altitude - slack
    ceiling = most - (altitude - least - slack) - _envelope(along, ground.along, -ground.low)
    ceiling = np.maximum(ceiling, floor + slack / 10)
    levels = np.linspace(np.minimum(floor + slack, ceiling), ceiling, _LEVELS, axis=1)
    rows = np.searchsorted(along, stops)
    at_stops = np.maximum(np.interp(stops, ground.along, ground.high) + altitude, floor[rows])
    levels[rows], ceiling[rows] = at_stops[:, None], np.maximum(ceiling[rows], at_stops)
    rows, columns = _fewest_waypoints(along, levels, floor, ceiling, np.searchsorted(along, points))
    return along[rows], levels[rows, columns]


def _envelope(knots: np.ndarray, along: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return heights at the knots, such that the polyline through them is above all the values."""
    at_knots = np.interp(knots, along, values)
    if len(knots) < 2:
        return at_knots
    span = np.clip(np.searchsorted(knots, along, "right") - 1, 0, len(knots) - 2)
    share = (along - knots[span]) / np.diff(knots)[span]
    # The higher end of a span rises to the span's peak, and the other end as far as it then must.
    rising = at_knots[1:] >= at_knots[:-1]
    peak, foot = np.maximum(at_knots[1:], at_knots[:-1]), np.minimum(at_knots[1:], at_knots[:-1])
    np.maximum.at(peak, span, values)
    from_peak = np.maximum(np.where(rising[span], 1 - share, share), 1e-9)
    np.maximum.at(foot, span, peak[span] - (peak[span] - values) / from_peak)
    firsts, lasts = np.where(rising, foot, peak), np.where(rising, peak, foot)
    return np.maximum(np.append(firsts, -np.inf), np.append(-np.inf, lasts))


def _fewest_waypoints(
    along: np.ndarray, levels: np.ndarray, floor: np.ndarray, ceiling: np.ndarray, fixed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns of `levels` on the cheapest polyline, by dynamic programming.

    It has a vertex on every row in `fixed`.
    """
    base = floor.min()
    costs, parents = np.full(levels.shape, np.inf), np.full(levels.shape, -1)
    costs[0] = 0
    for first, last in itertools.pairwise(fixed.tolist()):
        for row in range(first, last):
            if costs[row].min() + _WAYPOINT_COST > costs[last].max():
                continue
            in_band = _lines_from(row, last, along, levels, floor, ceiling)
            ahead = slice(row + 1, row + 1 + in_band.shape[1])
            here, runs = levels[row, :, None, None], along[ahead, None] - along[row]
            legs = ((here + levels[ahead]) / 2 - base) * runs + _WAYPOINT_COST
            legs += _LENGTH_COST * np.hypot(runs, levels[ahead] - here)
            totals = np.where(in_band, costs[row, :, None, None] + legs, np.inf)
            better = totals.min(axis=0) < costs[ahead]
            costs[ahead][better] = totals.min(axis=0)[better]
            parents[ahead][better] = row * _LEVELS + totals.argmin(axis=0)[better]
    chosen = [(len(along) - 1) * _LEVELS + int(costs[-1].argmin())]
    while (parent := parents.flat[chosen[-1]]) >= 0:
        chosen.append(parent)
    rows, columns = np.divmod(chosen[::-1], _LEVELS)
    return rows, columns


def _lines_from(
    row: int,
    last: int,
    along: np.ndarray,
    levels: np.ndarray,
    floor: np.ndarray,
    ceiling: np.ndarray,
) -> np.ndarray:
    """Return which lines stay in the band, by their level in `row`, later row, and level there."""
    window, here = _FIRST_WINDOW, levels[row, :, None]
    while True:
        ahead = slice(row + 1, min(row + window, last) + 1)
        runs = along[ahead] - along[row]
        least = np.maximum.accumulate((floor[ahead] - here) / runs, axis=1)
        most = np.minimum.accumulate((ceiling[ahead] - here) / runs, axis=1)
        if ahead.stop > last or (least[:, -1] > most[:, -1]).all():
            break
        window *= 4
    count = int((least <= most).any(axis=0).sum())
    slopes = (levels[ahead][:count] - here[..., None]) / runs[:count, None]
    return (slopes >= least[:, :count, None]) & (slopes <= most[:, :count, None])
