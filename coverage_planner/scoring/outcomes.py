"""What a plan achieves for each track or cell, for summaries and plots."""

from typing import NamedTuple

import numpy as np

from ..model.placement import Placement
from ..model.plan import Plan
from ..model.problem import Problem
from .objectives import LEVEL_TOLERANCE
from .scorer import Scorer


class Outcome(NamedTuple):
    """Flat arrays over the tracks, or else over the cells.

    Attributes:
        coverage: The probability that each is detected.
        weights: The weight of each in the error, which is 0 for one that does not count.
        missed: Which of those that count are below their level.
    """

    coverage: np.ndarray
    weights: np.ndarray
    missed: np.ndarray

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> "Outcome":
        """Return the outcome of a plan of this problem."""
        desired, importance = Scorer(problem, plan.objective, Placement()).demand
        coverage = plan.coverage.ravel() if plan.track_coverage is None else plan.track_coverage
        weights = np.where(np.isnan(desired), 0, importance)
        return cls(coverage, weights, (weights > 0) & (desired - coverage >= LEVEL_TOLERANCE))

    @property
    def met(self) -> np.ndarray:
        """Which of those that count meet their level."""
        return (self.weights > 0) & ~self.missed

    @property
    def possible(self) -> np.ndarray:
        """Which have any chance of being detected. With `max_dop`, those are where a fix is."""
        return self.coverage > LEVEL_TOLERANCE

    def mean(self, values: np.ndarray) -> float:
        """Return the weighted mean of a value for each."""
        return float(self.weights @ values / (self.weights.sum() or 1))
