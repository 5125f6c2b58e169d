"""Which sensors reach the base by radio."""

import copy

import numpy as np

from .scorer import NO_SENSORS, Score, Scorer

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


def cut_off(scorer: Scorer, sensors: np.ndarray) -> np.ndarray | None:
    """Return which of these and then the deployed sensors do not reach the base, if any is set."""
    if scorer.problem.base is None:
        return None
    return _parents(scorer, np.vstack([sensors, scorer.deployed])) == CUT_OFF


def _parents(scorer: Scorer, everyone: np.ndarray) -> np.ndarray:
    problem, grid = scorer.problem, scorer.grid
    assert problem.base is not None
    assert problem.link_range is not None
    base = grid.to_cells(problem.base[None])[0]
    return link_parents(base, everyone[:, :3], problem.link_range / grid.resolution)


def _with_deployed(scorer: Scorer, deployed: np.ndarray) -> Scorer:
    changed = copy.copy(scorer)
    changed.deployed = deployed
    return changed


def measure_linked(scorer: Scorer, sensors: np.ndarray) -> tuple[Score, np.ndarray | None]:
    """Return the score of those sensors that reach the base, and which are `cut_off`."""
    lost = cut_off(scorer, sensors)
    if lost is None or not lost.any():
        return scorer.measure(sensors), lost
    new, old = ~lost[: len(sensors)], ~lost[len(sensors) :]
    return _with_deployed(scorer, scorer.deployed[old]).measure(sensors[new]), lost


def linked_losses(scorer: Scorer, sensors: np.ndarray) -> np.ndarray:
    """Return `Scorer.losses`, where a sensor takes with it those that have no other relay."""
    if scorer.problem.base is None:
        return scorer.losses(sensors)
    everyone, alone = np.vstack([sensors, scorer.deployed]), _with_deployed(scorer, NO_SENSORS)
    rows = np.flatnonzero(_parents(scorer, everyone) != CUT_OFF)
    linked, losses = everyone[rows], np.zeros(len(everyone))
    losses[rows] = alone.losses(linked)
    error = alone.measure(linked).error
    for relay in set(_parents(scorer, linked).tolist()) - {BASE}:
        score, lost = measure_linked(alone, np.delete(linked, relay, axis=0))
        if lost is not None and lost.any():
            losses[rows[relay]] = score.error - error
    return losses
