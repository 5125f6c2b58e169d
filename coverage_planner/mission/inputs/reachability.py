"""Where the vehicle can go, worked out again only when its masks or its side of them change."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from ...model.field import Field, grid_of
from ...model.grid import Grid
from ...model.problem import Problem
from ...routing.router import Router
from .contents import same_mask


class ReachabilityCache:
    """Keeps the last router and the last answer. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._masks: Sequence[Field] = ()
        self._clearance = 0.0
        self._router = Router()
        self._computed_for: tuple[Router, Grid, tuple[float, float]] | None = None
        self._unreachable: list[Field] = []

    def router(self, masks: Sequence[Field], clearance: float) -> Router:
        """Return a router round the masks: the same object while they stand."""
        with self._lock:
            if clearance != self._clearance or not same_masks(masks, self._masks):
                self._router = Router(masks, clearance)
            self._masks, self._clearance = masks, clearance
            return self._router

    def unreachable(self, router: Router, start: tuple[float, float], area: Field) -> list[Field]:
        """Return masks of where, on the grid of `area`, a vehicle at `start` cannot go."""
        grid = grid_of(area)
        with self._lock:
            known = self._computed_for is not None and self._computed_for[:2] == (router, grid)
            if not known or (
                self._computed_for != (router, grid, start)
                and inside_masks(self._unreachable, np.array([start]))[0]
            ):
                zeros = np.zeros(grid.shape)
                zeros.flags.writeable = False
                within = Problem(
                    zeros, 0, 0, resolution=grid.resolution, origin=grid.origin, yaw=grid.yaw
                )
                self._unreachable = router.out_of_reach(start, within)
                self._computed_for = router, grid, start
            return self._unreachable


def same_masks(these: Sequence[Field], those: Sequence[Field]) -> bool:
    """Whether two lists hold the same masks."""
    return len(these) == len(those) and all(map(same_mask, these, those))


def inside_masks(masks: Sequence[Field], positions: np.ndarray) -> np.ndarray:
    """Return which positions stand in any of the masks."""
    forbidden = np.zeros(len(positions), bool)
    for mask in masks:
        forbidden |= mask.at(positions, outside=0) > 0
    return forbidden
