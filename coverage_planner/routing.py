"""The order in which to visit targets."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .kernel import _routes
from .model import checks
from .model.errors import InputError

# Ordering takes time as the square of the count, so more targets are visited district by district.
_DISTRICT = 300


def route(positions: ArrayLike, *, start: ArrayLike | None = None) -> np.ndarray:
    """Return the rows of `positions` in an order that makes a short path in straight lines.

    The path begins at `start`, or else at the target farthest from the middle.
    """
    given = checks.real_array("positions", positions)
    ndim = given.shape[1] if given.ndim == 2 else 1
    if ndim > 3:
        raise InputError("positions", f"must have 1 to 3 columns, not {ndim}")
    points = np.pad(checks.points("positions", given, ndim), ((0, 0), (0, 3 - ndim)))
    if not len(points):
        return np.empty(0, np.intp)
    if start is None:
        here = points[np.argmax(np.linalg.norm(points - points.mean(axis=0), axis=1))]
    else:
        here = np.pad(checks.points("start", np.reshape(start, (1, -1)), ndim)[0], (0, 3 - ndim))
    districts, order = _districts(points, np.arange(len(points))), []
    while districts:
        gaps = [np.linalg.norm(points[rows[::25]] - here, axis=1).min() for rows in districts]
        rows = districts.pop(int(np.argmin(gaps)))
        order.append(rows[_routes.tour(np.vstack([here, points[rows]]))[1:] - 1])
        here = points[order[-1][-1]]
    return np.concatenate(order)


def _districts(points: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    if len(rows) <= _DISTRICT:
        return [rows]
    along = points[rows, np.argmax(np.ptp(points[rows], axis=0))]
    low, high = np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return _districts(points, low) + _districts(points, high)


def headings(stops: np.ndarray) -> np.ndarray:
    """Return the yaw at each of (N, 2) stops: toward the next, and at the last as on arrival."""
    legs = np.diff(stops, axis=0)
    yaws = np.arctan2(legs[:, 1], legs[:, 0])
    return np.append(yaws, yaws[-1] if len(yaws) else 0.0)[: len(stops)]
