"""The new sensors together cost no more than a budget."""

from dataclasses import dataclass

import numpy as np

from ... import kernel
from ...scoring.scorer import Scorer
from .base import Constraint, Inequalities

# A sum of costs may exceed the budget by this factor, which is only rounding.
ROUNDING = 1 + 1e-10


@dataclass(frozen=True, eq=False)
class Budget(Constraint):
    """`site_costs` holds the cost of each open site."""

    violation = "exceeds the budget"
    scorer: Scorer
    limit: float
    site_costs: np.ndarray

    def make_check(self, slots: int, fixed: np.ndarray) -> kernel.ConstraintCheck:
        type_costs = self.scorer.types.costs
        return kernel.BudgetCheck(self.limit * ROUNDING, type_costs, self.site_costs, slots)

    def inequalities(self, choices: np.ndarray, sites: np.ndarray) -> list[Inequalities]:
        return [Inequalities(self.scorer.costs(choices), np.array([self.limit * ROUNDING]))]
