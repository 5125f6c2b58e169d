"""The order of stops when nothing is in the way."""

from __future__ import annotations

import numpy as np

from ..kernel import _routes

# Ordering takes time as the square of the count, so more targets are visited district by district.
_DISTRICT = 300


def outermost(points: np.ndarray) -> int:
    """Return the row farthest from the middle, where a route without a start begins."""
    return int(np.argmax(np.linalg.norm(points - points.mean(axis=0), axis=1)))


def straight_order(points: np.ndarray, start: np.ndarray | None) -> np.ndarray:
    """Return the rows of one or more points in an order that makes a short path."""
    padding = (0, 3 - points.shape[1])
    points = np.pad(points, ((0, 0), padding))
    here = points[outermost(points)] if start is None else np.pad(start, padding)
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
