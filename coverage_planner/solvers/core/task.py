"""Everything that a solver is given."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...scoring.scorer import Scorer
from ..constraints.constraint_set import ConstraintSet
from .clock import Clock
from .search_grids import SearchGrids


@dataclass(frozen=True)
class Task:
    """A problem with its constraints and its time. Lengths are in cells.

    `previous` holds the previous plan's sensors, and is empty if there is none.
    """

    scorer: Scorer
    constraints: ConstraintSet
    grids: SearchGrids
    previous: np.ndarray
    move_cost: float
    seed: int
    clock: Clock

    @property
    def chooses_count(self) -> bool:
        """Whether the search may add and remove sensors."""
        return self.constraints.budget is not None

    @property
    def prices_moves(self) -> bool:
        """Whether moving a sensor of the previous plan has a price."""
        return bool(self.move_cost and len(self.previous))

    def allows(self, sensors: np.ndarray) -> bool:
        """Return whether sensors have headings, and keep every constraint where they stand."""
        repaired = sensors.copy()
        if np.isnan(sensors).any() or not self.constraints.repair(repaired, 1):
            return False
        return bool((repaired == sensors).all())

    def with_budget(self, budget: float) -> Task:
        """Return the task with another budget."""
        return replace(self, constraints=replace(self.constraints, budget=budget))
