"""The bound that suits a task, and any better placement that its proof turns up."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.clock import Clock
from ..core.task import Task
from .counting import Touches
from .incidence import Incidence, NoProofError
from .programs import MEETS, Rows, exclusions, least_cost, least_loss


class Proof(NamedTuple):
    """A bound, or None with the `reason`; and sensors that did best in the proof, if any."""

    bound: float | None
    reason: str = ""
    sensors: np.ndarray | None = None

    def beside(self, found: float) -> float | None:
        """Return the bound, as exactly what was `found` where the two meet."""
        meets = self.bound is not None and self.bound >= found * (1 - MEETS)
        return found if meets else self.bound


def bound_error(task: Task, counts: np.ndarray, known: float, clock: Clock) -> Proof:
    """Return an error that no placement beats, of `counts` by kind or within the task's budget."""
    scorer, budgeted = task.scorer, task.budget < math.inf
    kinds = np.arange(len(counts)) if budgeted else np.flatnonzero(counts)
    if not scorer.at_least:
        return Proof(None, "one is proven under the objective at_least alone")
    if known == 0 or not len(kinds):
        return Proof(known)
    if scorer.sites is None:
        touches = Touches(scorer, kinds)
        most = (
            task.budget * np.max(touches.each / scorer.stock.costs)
            if budgeted
            else counts @ touches.each
        )
        return Proof(math.sqrt(touches.loss_after(most * (1 + 1e-9))))
    try:
        incidence = Incidence(scorer, kinds, task.spacing, clock)
    except NoProofError as error:
        return Proof(None, str(error))
    if budgeted:
        stock = Rows(
            sparse.csr_matrix(scorer.costs(incidence.choices)),
            np.array([task.budget * (1 + 1e-10)]),
        )
    else:
        stock = Rows(
            sparse.csr_matrix(1.0 * (incidence.choices[:, 3] == kinds[:, None])), counts[kinds]
        )
    found = least_loss(incidence, [stock, *exclusions(incidence, task.spacing)], known**2, clock)
    return _proof(task, incidence, math.sqrt(found.bound), found.chosen, clock)


def bound_cost(task: Task, kinds: np.ndarray, shortfall: float, clock: Clock) -> Proof:
    """Return a cost below which no sensors of `kinds` meet the shortfall; infinite if none can."""
    scorer = task.scorer
    if scorer.sites is None:
        touches, costs = Touches(scorer, kinds), scorer.stock.costs[kinds]
        least = touches.needed_for(shortfall**2) * np.min(costs / touches.each[kinds])
        return Proof(_rounded_up(least, costs))
    try:
        incidence = Incidence(scorer, kinds, task.spacing, clock)
    except NoProofError as error:
        return Proof(None, str(error))
    costs = scorer.costs(incidence.choices)
    found = least_cost(incidence, exclusions(incidence, task.spacing), costs, shortfall**2, clock)
    return _proof(task, incidence, _rounded_up(found.bound, costs), found.chosen, clock)


def _rounded_up(bound: float, costs: np.ndarray) -> float:
    """Return the first sum that whole costs can make, from the bound up."""
    if bound == math.inf or (costs % 1).any() or not costs.any():
        return float(bound)
    step = int(np.gcd.reduce(costs.astype(np.int64)))
    return float(step * math.ceil(bound / step * (1 - 1e-9)))


def _proof(
    task: Task, incidence: Incidence, bound: float, chosen: np.ndarray | None, clock: Clock
) -> Proof:
    if bound == 0 and clock.spent:
        return Proof(None, "the time ran out")
    if chosen is None or np.isnan((sensors := incidence.choices[chosen])[:, 4]).any():
        return Proof(bound)
    # The program may have left a rule out, or met one only within its tolerance.
    settled = sensors.copy()
    legal = task.limits(len(sensors)).settle(settled, 1, False) and (settled == sensors).all()
    return Proof(bound, sensors=sensors if legal else None)
