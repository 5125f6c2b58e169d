"""Distances and points along a polyline."""

import numpy as np


def distances_along(path: np.ndarray) -> np.ndarray:
    """Return how far along a path each of its points lies."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))


def points_along(path: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return the points at these distances along a path."""
    return np.column_stack([np.interp(distances, distances_along(path), axis) for axis in path.T])


def subdivided(distances: np.ndarray, longest: float) -> np.ndarray:
    """Return distinct rising distances, with each step cut into equal ones of at most `longest`."""
    ends = np.unique(distances)
    counts = np.maximum(np.ceil(np.diff(ends) / longest), 1).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), ends)
