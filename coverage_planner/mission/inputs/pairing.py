"""Pairs the sensors of two lists by distance, to decide which entries are the same sensor."""

import numpy as np

from ...model.placement import Placement
from ...solvers.core.matching import distance_to_deployed


def partner_distances(these: Placement, those: Placement, within: np.ndarray | float) -> np.ndarray:
    """Pair sensors of the same type one to one, and return the distance for each of `these`.

    The distance is infinite for a sensor that has no partner `within` the given distance.
    """
    if not these.count or not those.count:
        return np.full(these.count, np.inf)
    names = sorted({*(these.types or ()), *(those.types or ())})

    def rows(placement: Placement) -> np.ndarray:
        type_indices = [names.index(name) for name in placement.types or ()]
        return np.column_stack([placement.positions, np.zeros(placement.count), type_indices])

    return distance_to_deployed(rows(these), 2 * within, rows(those))
