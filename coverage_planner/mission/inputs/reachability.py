"""Works out where the vehicle can go, and caches the result because that is slow."""

import threading
from collections.abc import Sequence

import numpy as np

from ...model.field import Field, grid_of, read_only
from ...model.grid import Grid
from ...model.problem import Problem
from ...routing.router import Router


class ReachabilityCache:
    """Caches the last router and the last unreachable area. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._masks: Sequence[Field] = ()
        self._clearance = 0.0
        self.last_router = Router()
        self._computed_for: tuple[Router, Grid, tuple[float, float]] | None = None
        self._unreachable: list[Field] = []

    def router(self, masks: Sequence[Field], clearance: float) -> Router:
        """Return a router that avoids the masks. It is the same object until they change."""
        with self._lock:
            if clearance != self._clearance or not same_masks(masks, self._masks):
                self.last_router = Router(masks, clearance)
            self._masks, self._clearance = masks, clearance
            return self.last_router

    def unreachable(self, router: Router, start: tuple[float, float], grid: Grid) -> list[Field]:
        """Return masks of the parts of a grid that a vehicle at `start` cannot reach."""
        with self._lock:
            last = self._computed_for
            if last is None or last[:2] != (router, grid) or not router.connects(last[2], start):
                area = Problem.from_fields(read_only(grid, np.zeros(grid.shape)), 0, 0)
                self._unreachable = router.out_of_reach(start, area)
                self._computed_for = router, grid, start
            return self._unreachable


def same_masks(these: Sequence[Field], those: Sequence[Field]) -> bool:
    """Return whether two lists hold equal masks."""
    return len(these) == len(those) and all(
        a is b or (grid_of(a) == grid_of(b) and np.array_equal(a.values, b.values))
        for a, b in zip(these, those, strict=True)
    )


def inside_masks(masks: Sequence[Field], positions: np.ndarray) -> np.ndarray:
    """Return which positions are inside any of the masks."""
    forbidden = np.zeros(len(positions), bool)
    for mask in masks:
        forbidden |= mask.at(positions, outside=0) > 0
    return forbidden
