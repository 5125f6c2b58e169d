"""Matching sensors one to one: new ones to the previous plan, and deployed ones to targets."""

import numpy as np

from ...scoring.scorer import Scorer

# Past this many pairs the best assignment takes too long, and nearest neighbours are paired.
_MAX_PAIRS = 1000 * 1000
_SAME_PLACE = 1e-6


def still_wanted(scorer: Scorer, previous: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the rows of `previous` that a plan of `counts` sensors continues.

    Where there are too many, those that a deployed sensor stands on go first, then the last.
    """
    excess = scorer.types.count_by_type(previous) - counts
    keep = np.ones(len(previous), bool)
    if excess.max() > 0:
        gap = distance_to_deployed(previous, scorer.ranges(previous), scorer.deployed)
        for type_index in np.flatnonzero(excess > 0):
            rows = np.flatnonzero(previous[:, 3] == type_index)[::-1]
            keep[rows[np.argsort(gap[rows], kind="stable")[: excess[type_index]]]] = False
    return np.flatnonzero(keep)


def distance_to_deployed(
    targets: np.ndarray, ranges: np.ndarray | float, deployed: np.ndarray
) -> np.ndarray:
    """Return each target's distance to its matched deployed sensor, or inf past half a range."""
    partner = _match_by_type(targets, deployed)
    gap = np.full(len(targets), np.inf)
    paired = partner >= 0
    gap[paired] = np.linalg.norm(targets[paired, :3] - deployed[partner[paired], :3], axis=1)
    return np.where(gap <= ranges / 2, gap, np.inf)


def align(sensors: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sensors in the order of the previous ones, and the row each continues, or -1."""
    order, continued = alignment(sensors, previous)
    return sensors[order], continued


def alignment(sensors: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the same as `align`, but with the sensors' rows in place of the sensors."""
    if not len(previous):
        return sensors[:, 3].argsort(kind="stable"), np.full(len(sensors), -1)
    partner = _match_by_type(sensors, previous)
    place = np.where(partner < 0, len(previous) + sensors[:, 3], partner)
    order = np.argsort(place, kind="stable")
    return order, partner[order]


def _match_by_type(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    partner = np.full(len(these), -1)
    for type_index in set(those[:, 3].tolist()):
        ours, theirs = (
            np.flatnonzero(these[:, 3] == type_index),
            np.flatnonzero(those[:, 3] == type_index),
        )
        partner[ours] = np.append(theirs, -1)[_match(these[ours, :3], those[theirs, :3])]
    return partner


def _match(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Pair two sets of points by least total distance; return a row of `those`, or -1, for each.

    Points at the same place are always a pair.
    """
    partner = np.full(len(these), -1)
    if not len(these) or not len(those):
        return partner
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    ours, theirs = np.arange(len(these)), np.arange(len(those))
    if len(ours) * len(theirs) > _MAX_PAIRS:
        ours, theirs = _pair_neighbours(these, those, partner)
    if len(ours) * len(theirs) > _MAX_PAIRS:
        partner[ours[: len(theirs)]] = theirs[: len(ours)]
    elif len(ours) and len(theirs):
        cost = cdist(these[ours], those[theirs])
        cost[cost < _SAME_PLACE] = -cost.max() - 1
        rows, columns = linear_sum_assignment(cost)
        partner[ours[rows]] = theirs[columns]
    return partner


def _pair_neighbours(
    these: np.ndarray, those: np.ndarray, partner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pair nearest neighbours in rounds, filling `partner`, and return the unpaired rows."""
    from scipy.spatial import KDTree

    shared = min(len(these), len(those))
    unmoved = np.flatnonzero(np.abs(these[:shared] - those[:shared]).max(axis=1) < _SAME_PLACE)
    partner[unmoved] = unmoved
    for _ in range(24):
        ours, theirs = np.flatnonzero(partner < 0), np.setdiff1d(np.arange(len(those)), partner)
        if len(ours) * len(theirs) <= _MAX_PAIRS:
            break
        places, first = np.unique(those[theirs], axis=0, return_index=True)
        distance, nearest = KDTree(places).query(these[ours])
        order = np.argsort(distance, kind="stable")
        taken, winner = np.unique(nearest[order], return_index=True)
        partner[ours[order[winner]]] = theirs[first[taken]]
    return np.flatnonzero(partner < 0), np.setdiff1d(np.arange(len(those)), partner)
