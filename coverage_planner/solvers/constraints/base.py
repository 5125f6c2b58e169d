"""The interface of a constraint."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ... import kernel


class Inequalities(NamedTuple):
    """Linear constraints of the form `matrix` @ x <= `upper`, with a dense or sparse matrix."""

    matrix: Any
    upper: np.ndarray


class Constraint(ABC):
    """A hard limit on a placement. Lengths are in cells.

    Attributes:
        violation: What a sensor that breaks it does, as the rest of a sentence about that sensor.
    """

    violation: str

    @property
    def span(self) -> float:
        """The distance beyond which two sensors do not restrict each other.

        The regions of a large plan are annealed in parallel only if it is finite.
        """
        return math.inf

    @abstractmethod
    def make_check(self, slots: int, fixed: np.ndarray) -> kernel.ConstraintCheck:
        """Return a new check for `slots` movable sensors, beside the `fixed` ones."""

    def inequalities(self, choices: np.ndarray, sites: np.ndarray) -> list[Inequalities]:
        """Return the constraint as inequalities on a binary variable for each of the `choices`.

        Those are sensors, which stand on `sites`. A constraint that gives none weakens a bound,
        but the bound stays true.
        """
        return []
