"""Pairs the sensors of two lists by distance, to decide which entries are the same sensor."""

import numpy as np

from ...model.placement import Placement

_NEIGHBOURS = 8


def partners(these: Placement, those: Placement, within: float) -> np.ndarray:
    """Return for each of `these` a row of `those`, or -1 if none is free `within` that distance.

    Only sensors of the same type are paired, one to one, and the nearest pairs first.
    """
    partner = np.full(these.count, -1)
    for name in set(these.types or ()) & set(those.types or ()):
        ours, theirs = np.flatnonzero(these.of_type(name)), np.flatnonzero(those.of_type(name))
        # Sensors that have kept their rows and their positions need no search.
        shared = min(len(ours), len(theirs))
        same = (these.positions[ours[:shared]] == those.positions[theirs[:shared]]).all(axis=1)
        partner[ours[:shared][same]] = theirs[:shared][same]
        while True:
            ours, theirs = ours[partner[ours] < 0], np.setdiff1d(theirs, partner)
            pairs = _nearest_pairs(these.positions[ours], those.positions[theirs], within)
            if not pairs:
                break
            partner[ours[list(pairs)]] = theirs[list(pairs.values())]
    return partner


def _nearest_pairs(these: np.ndarray, those: np.ndarray, within: float) -> dict[int, int]:
    """Pair rows by rising distance. A row whose nearest neighbours are all taken is left over."""
    if not len(these) or not len(those):
        return {}
    from scipy.spatial import KDTree

    gaps, nearest = KDTree(those).query(these, _NEIGHBOURS)
    rows, ranks = np.nonzero((gaps <= within) & (nearest < len(those)))
    order = np.argsort(gaps[rows, ranks], kind="stable")
    pairs: dict[int, int] = {}
    taken = set()
    for row, other in zip(rows[order].tolist(), nearest[rows, ranks][order].tolist(), strict=True):
        if row not in pairs and other not in taken:
            pairs[row] = other
            taken.add(other)
    return pairs
