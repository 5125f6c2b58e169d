"""Cutting, joining and pairing placements that have their types and headings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...model.placement import Placement
from ...solvers.core.matching import distance_to_deployed


def placement_of(positions: ArrayLike, types: Sequence[str], headings: ArrayLike) -> Placement:
    """Return sensors in the plane."""
    return Placement(
        np.asarray(positions, float).reshape(-1, 2), (), tuple(types), np.asarray(headings, float)
    )


def types_of(placement: Placement) -> Sequence[str]:
    """Return each sensor's type."""
    return placement.types or ()


def headings_of(placement: Placement) -> np.ndarray:
    """Return each sensor's heading, or NaN."""
    known = placement.headings
    return np.full(len(placement.positions), np.nan) if known is None else known


def some(placement: Placement, rows: np.ndarray) -> Placement:
    """Return the sensors that indices or booleans pick."""
    types = np.array(types_of(placement), object)[rows].tolist()
    return placement_of(placement.positions[rows], types, headings_of(placement)[rows])


def joined(parts: Sequence[Placement]) -> Placement:
    """Return placements as one."""
    return placement_of(
        np.vstack([np.empty((0, 2)), *(part.positions for part in parts)]),
        [name for part in parts for name in types_of(part)],
        np.concatenate([np.empty(0), *map(headings_of, parts)]),
    )


def partner_distances(these: Placement, those: Placement, within: np.ndarray | float) -> np.ndarray:
    """Pair sensors of a type one to one. Return how far each of `these` is from its partner.

    That is infinity for one that has none `within` that distance.
    """
    if not len(these.positions) or not len(those.positions):
        return np.full(len(these.positions), np.inf)
    names = sorted({*types_of(these), *types_of(those)})

    def rows(placement: Placement) -> np.ndarray:
        kinds = [names.index(name) for name in types_of(placement)]
        return np.column_stack([placement.positions, np.zeros(len(kinds)), kinds])

    return distance_to_deployed(rows(these), 2 * within, rows(those))
