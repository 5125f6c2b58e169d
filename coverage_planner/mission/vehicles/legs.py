"""Finds the paths between pairs of positions, and keeps them for as long as their router lives."""

import itertools
import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ...model.errors import InputError
from ...routing.router import Router
from .state import Position

_MAX_KEPT = 20_000
_Leg = tuple[float, np.ndarray | None]
_kept: WeakKeyDictionary[Router, dict[tuple[Position, Position], _Leg]] = WeakKeyDictionary()


def length_through(router: Router, points: Sequence[Position]) -> float:
    """Return the length of the path through some points, or infinity if there is none."""
    return sum(length for length, _ in _legs(router, points))


def path_through(router: Router, points: Sequence[Position]) -> np.ndarray | None:
    """Return the path through one or more points, or None if there is none."""
    parts = [np.array(points[:1])]
    for _, path in _legs(router, points):
        if path is None:
            return None
        parts.append(path[1:])
    return np.concatenate(parts)


def nearest_clear(router: Router, position: Position) -> Position:
    """Return the nearest position that keeps the clearance, or the same one if there is none."""
    x, y = router.entry(np.array(position)).tolist()
    return position if math.isnan(x) else (x, y)


def path_length(path: np.ndarray) -> float:
    """Return the length of a polyline."""
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def _legs(router: Router, points: Sequence[Position]) -> list[_Leg]:
    kept, legs = _kept.setdefault(router, {}), []
    if len(kept) > _MAX_KEPT:
        kept.clear()
    for ends in itertools.pairwise(points):
        if (leg := kept.get(ends)) is None:
            try:
                path = router.path_through(ends)
                leg = path_length(path), path
            except InputError:
                leg = math.inf, None
            kept[ends] = leg
        legs.append(leg)
    return legs
