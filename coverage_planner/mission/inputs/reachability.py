"""Where the vehicle can go, worked out again only when its masks or its side of them change."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from ...model.field import Field, grid_of
from ...model.grid import Grid
from ...model.problem import Problem
from ...routing.router import Router
from .contents import same_cells


class Reach:
    """Keeps the last router and the last answer. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._masks: Sequence[Field] = ()
        self._clearance = 0.0
        self._router = Router()
        self._judged: tuple[Router, Grid, tuple[float, float]] | None = None
        self._beyond: list[Field] = []

    def router(self, masks: Sequence[Field], clearance: float) -> Router:
        """Return a router round the masks: the same object while they stand."""
        with self._lock:
            if clearance != self._clearance or not same_masks(masks, self._masks):
                self._router = Router(masks, clearance)
            self._masks, self._clearance = masks, clearance
            return self._router

    def beyond(self, router: Router, start: tuple[float, float], area: Field) -> list[Field]:
        """Return masks of where, on the grid of `area`, a vehicle at `start` cannot go."""
        grid = grid_of(area)
        with self._lock:
            known = self._judged is not None and self._judged[:2] == (router, grid)
            if not known or (
                self._judged != (router, grid, start)
                and barred_by(self._beyond, np.array([start]))[0]
            ):
                nothing = np.zeros(grid.shape)
                nothing.flags.writeable = False
                within = Problem(
                    nothing, 0, 0, resolution=grid.resolution, origin=grid.origin, yaw=grid.yaw
                )
                self._beyond = router.out_of_reach(start, within)
                self._judged = router, grid, start
            return self._beyond


def same_masks(these: Sequence[Field], those: Sequence[Field]) -> bool:
    """Whether two lists hold the same masks."""
    return len(these) == len(those) and all(map(same_cells, these, those))


def barred_by(masks: Sequence[Field], positions: np.ndarray) -> np.ndarray:
    """Return which positions stand in any of the masks."""
    barred = np.zeros(len(positions), bool)
    for mask in masks:
        barred |= mask.at(positions, outside=0) > 0
    return barred
