"""The order of stops when nothing is in the way."""

import numpy as np

from ..kernel import _routing

# Ordering takes time as the square of the count, so more targets than this are split into groups.
_GROUP_SIZE = 300


def outermost(points: np.ndarray) -> int:
    """Return the row farthest from the middle, where a route without a start begins."""
    return int(np.argmax(np.linalg.norm(points - points.mean(axis=0), axis=1)))


def straight_order(points: np.ndarray, start: np.ndarray | None) -> np.ndarray:
    """Return the rows of one or more points in an order that makes a short path."""
    padding = (0, 3 - points.shape[1])
    points = np.pad(points, ((0, 0), padding))
    here = points[outermost(points)] if start is None else np.pad(start, padding)
    groups, order = _groups(points, np.arange(len(points))), []
    while groups:
        gaps = [np.linalg.norm(points[rows[::25]] - here, axis=1).min() for rows in groups]
        rows = groups.pop(int(np.argmin(gaps)))
        order.append(rows[_routing.tour(np.vstack([here, points[rows]]))[1:] - 1])
        here = points[order[-1][-1]]
    return np.concatenate(order)


def _groups(points: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    if len(rows) <= _GROUP_SIZE:
        return [rows]
    along = points[rows, np.argmax(np.ptp(points[rows], axis=0))]
    low, high = np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return _groups(points, low) + _groups(points, high)
