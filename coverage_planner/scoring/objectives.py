"""The objectives, which give the loss of each cell from its coverage.

To add one, write a class here and list it in `OBJECTIVES`, and give the kernel the same loss under
the same name in `kernel/coverage/objectives.h`. The library, the flags and the node then offer it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..model.cooling import Stage

# A cell whose shortfall is below this meets its level. The kernel has the same constant.
LEVEL_TOLERANCE = 1e-9


class Objective(ABC):
    """A loss for each cell, whose weighted mean the search lowers.

    A cell's shortfall is its desired level minus its coverage, so a surplus is negative.

    Attributes:
        name: What users call it.
        summary: What it counts as error, as the rest of a sentence that begins with the name.
        monotone: Whether more coverage never raises the loss.
        cooling: Its own annealing stages for round footprints, if the usual ones do not suit.
        ends_on_problem_grid: Whether every search must end on the problem's own cells.
        all_or_nothing: Whether a cell below its level gains nothing, so that its loss is a step.
    """

    name: str
    summary: str
    monotone = False
    cooling: tuple[Stage, ...] = ()
    ends_on_problem_grid = False
    all_or_nothing = False

    @abstractmethod
    def loss(self, shortfall: np.ndarray) -> np.ndarray:
        """Return the loss of each cell."""

    @property
    def relaxation(self) -> Objective:
        """The objective on which bounds are proven. Its loss is never above this one's.

        It must be monotone and convex, and define `slope` and `shortfall_at`.
        """
        return self

    def slope(self, shortfall: np.ndarray) -> np.ndarray:
        """Return the derivative of the loss."""
        raise NotImplementedError

    def shortfall_at(self, loss: np.ndarray) -> np.ndarray:
        """Return the greatest shortfall whose loss is at most `loss`."""
        raise NotImplementedError

    def error(self, mean_loss: float) -> float:
        """Return the error that users see. The default, the root, suits only a squared loss."""
        return math.sqrt(mean_loss)

    def mean_loss(self, error: float) -> float:
        """Invert `error`."""
        return error**2

    def error_increase(self, total: float, added: np.ndarray, weight: float) -> np.ndarray:
        """Return the rise in error for each loss in `added`. `weight` sums the cells' weights."""
        errors = [self.error(max(total + each, 0)) for each in added.tolist()]
        return (np.array(errors) - self.error(total)) / self.error(weight)

    def search_terms(self, finer: bool) -> tuple[float, float]:
        """Return the two numbers that the kernel's search loss reads. See `Stage` for `finer`."""
        return 0.0, 0.0


class Match(Objective):
    """The paper's objective: the RMS difference between coverage and the desired level."""

    name = "match"
    summary = "counts both too much and too little coverage as error"

    def loss(self, shortfall: np.ndarray) -> np.ndarray:
        return shortfall**2

    @property
    def relaxation(self) -> Objective:
        return AtLeast()


class AtLeast(Objective):
    """The RMS shortfall. Spare sensors then add margin."""

    name = "at_least"
    summary = "counts only too little coverage"
    monotone = True
    # The last gains are very small, so the final temperature is low. They are in single cells, so
    # the search also ends on the problem's own grid.
    cooling = (
        Stage(5, 200, (0.04, 0.002), (1.0, 0.5), jumps=0.22),
        Stage(11.4, 80, (0.002, 0.00003), (0.4, 0.1), jumps=0.03),
        Stage(64, 30, (0.00002, 0.000001), (0.2, 0.04), finer=False),
    )
    ends_on_problem_grid = True

    def loss(self, shortfall: np.ndarray) -> np.ndarray:
        return np.where(shortfall < LEVEL_TOLERANCE, 0, shortfall) ** 2

    def slope(self, shortfall: np.ndarray) -> np.ndarray:
        return 2 * np.where(shortfall < LEVEL_TOLERANCE, 0, shortfall)

    def shortfall_at(self, loss: np.ndarray) -> np.ndarray:
        return np.maximum(np.sqrt(loss), LEVEL_TOLERANCE)

    def search_terms(self, finer: bool) -> tuple[float, float]:
        """Return the weights of a term linear in the shortfall, and of a reward for margin.

        On the problem's own cells the reward is small, so that it cannot outweigh a shortfall.
        """
        return 0.1, 0.002 if finer else 0.002 / 100


class Share(Objective):
    """The share of the area, weighted by importance, that is below its level."""

    name = "share"
    summary = "counts the share of the area that is below its level, by however little"
    monotone = True
    cooling = (
        Stage(7, 750, (0.06, 0.016), (0.8, 0.4), jumps=0.15),
        Stage(12, 150, (0.016, 0.003), (0.3, 0.15), jumps=0.02),
        Stage(48, 36, (0.003, 0.0003), (0.12, 0.05), finer=False),
    )
    ends_on_problem_grid = True
    all_or_nothing = True

    def loss(self, shortfall: np.ndarray) -> np.ndarray:
        return np.where(shortfall < LEVEL_TOLERANCE, 0.0, 1.0)

    @property
    def relaxation(self) -> Objective:
        return AtLeast()

    def error(self, mean_loss: float) -> float:
        return min(mean_loss, 1.0)

    def mean_loss(self, error: float) -> float:
        return error

    def error_increase(self, total: float, added: np.ndarray, weight: float) -> np.ndarray:
        return added / weight


# `size` is asked for a tolerated shortfall, so it always plans under this objective.
SIZING_OBJECTIVE = AtLeast()
OBJECTIVES = {objective.name: objective for objective in (Match(), SIZING_OBJECTIVE, Share())}
# The objectives that turn spare sensors into margin.
MONOTONE_NAMES = " or ".join(
    name for name, each in OBJECTIVES.items() if each.monotone and not each.all_or_nothing
)
