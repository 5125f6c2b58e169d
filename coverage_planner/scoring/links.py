"""Which sensors reach the base by radio."""

import numpy as np

BASE, CUT_OFF = -1, -2
# A hop may be longer than the range by this factor, which is only rounding.
ROUNDING = 1 + 1e-9


def link_parents(base: np.ndarray, positions: np.ndarray, link_range: float) -> np.ndarray:
    """Return the row of each sensor's next hop toward the base, or `BASE`, or `CUT_OFF`.

    Each sensor is reached in the fewest hops, and through the nearest such relay.
    """
    from scipy.spatial import cKDTree

    parents = np.full(len(positions), CUT_OFF)
    rows, relays = np.array([BASE]), np.reshape(base, (1, -1))
    while len(rows) and len(waiting := np.flatnonzero(parents == CUT_OFF)):
        distances, nearest = cKDTree(relays).query(positions[waiting])
        reached = distances <= link_range * ROUNDING
        parents[waiting[reached]] = rows[nearest[reached]]
        rows, relays = waiting[reached], positions[waiting[reached]]
    return parents
