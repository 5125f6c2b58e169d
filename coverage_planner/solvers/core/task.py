"""Everything that a solver is told."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ... import kernel
from ...scoring.scorer import Scorer
from .clock import Clock
from .constraints import limits_of
from .search_grids import SearchGrids


@dataclass(frozen=True)
class Task:
    """A problem, its hard limits and its time. Lengths are in cells.

    `previous` holds the last plan's sensors, and is empty without one.
    """

    scorer: Scorer
    grids: SearchGrids
    spacing: float
    previous: np.ndarray
    move_cost: float
    seed: int
    clock: Clock
    budget: float = math.inf

    def limits(self, capacity: int, usable: np.ndarray | None = None) -> kernel.Limits:
        """Return a keeper of the hard limits for `capacity` sensors, for use by one thread."""
        return limits_of(self.scorer, capacity, usable, self.spacing, self.budget)
