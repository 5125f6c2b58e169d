"""Everything that a solver is told."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import kernel
from ..scoring.scorer import Scorer
from .budget import Budget


@dataclass(frozen=True)
class Task:
    """A problem, its hard limits and the budget. Lengths are in cells.

    `previous` holds the last plan's sensors, and is empty without one.
    """

    scorer: Scorer
    spacing: float
    previous: np.ndarray
    move_cost: float
    seed: int
    budget: Budget

    def limits(self, capacity: int, usable: np.ndarray | None = None) -> kernel.Limits:
        """Return a keeper of the hard limits for `capacity` sensors, for use by one thread."""
        scorer = self.scorer
        cells = (scorer.usable if usable is None else usable).view(np.uint8)
        pitch = 1 / scorer.probes(self.spacing)
        return kernel.Limits(scorer.model, cells, scorer.deployed, capacity, self.spacing, pitch)
