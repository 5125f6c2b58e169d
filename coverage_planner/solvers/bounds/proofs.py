"""Choosing the proof that suits a task, which may also find a better placement."""

import math
from typing import NamedTuple

import numpy as np

from ...scoring.objectives import MONOTONE_NAMES
from ..constraints.base import Inequalities
from ..core.clock import Clock
from ..core.task import Task
from .counting import CountingBound
from .incidence import Incidence, NoProofError
from .programs import OPTIMALITY_GAP, least_cost, least_loss


class Proof(NamedTuple):
    """A bound, or None if there is none, and the best sensors that the proof found, if any."""

    bound: float | None
    sensors: np.ndarray | None = None

    def bound_for(self, found: float) -> float | None:
        """Return the bound, or exactly the value that was `found` if that is optimal."""
        optimal = self.bound is not None and self.bound >= found * (1 - OPTIMALITY_GAP)
        return found if optimal else self.bound


def bound_error(task: Task, counts: np.ndarray, known: float, clock: Clock) -> Proof:
    """Return an error that no placement beats, with `counts` by type or within the budget."""
    scorer, objective, budget = task.scorer, task.scorer.objective, task.constraints.budget
    type_indices = np.flatnonzero(counts) if budget is None else np.arange(len(counts))
    if not objective.monotone:
        return _no_proof(task, f"one can be proven only under the objective {MONOTONE_NAMES}")
    if known == 0 or not len(type_indices):
        return Proof(known)
    if scorer.sites is None:
        counting = CountingBound(scorer, type_indices)
        cells = counting.cells_per_sensor
        most = counts @ cells if budget is None else budget * np.max(cells / scorer.types.costs)
        return Proof(objective.error(counting.loss_after(most * (1 + 1e-9))))
    try:
        incidence = Incidence(task, type_indices, clock)
    except NoProofError as error:
        return _no_proof(task, str(error))
    rules = incidence.inequalities
    if budget is None:
        of_type = 1.0 * (incidence.choices[:, 3] == type_indices[:, None])
        rules = [Inequalities(of_type, counts[type_indices]), *rules]
    found = least_loss(incidence, rules, objective.mean_loss(known), clock)
    return _proof(task, incidence, objective.error(found.bound), found.chosen, clock)


def bound_cost(task: Task, type_indices: np.ndarray, shortfall: float, clock: Clock) -> Proof:
    """Return a cost below which no sensors of these types meet the shortfall. It may be inf."""
    scorer, loss = task.scorer, task.scorer.objective.mean_loss(shortfall)
    if scorer.sites is None:
        counting, costs = CountingBound(scorer, type_indices), scorer.types.costs[type_indices]
        cost_per_cell = np.min(costs / counting.cells_per_sensor[type_indices])
        return Proof(_rounded_up(counting.needed_for(loss) * cost_per_cell, costs))
    try:
        incidence = Incidence(task, type_indices, clock)
    except NoProofError as error:
        return _no_proof(task, str(error))
    costs = scorer.costs(incidence.choices)
    found = least_cost(incidence, incidence.inequalities, costs, loss, clock)
    return _proof(task, incidence, _rounded_up(found.bound, costs), found.chosen, clock)


def _no_proof(task: Task, reason: str) -> Proof:
    task.scorer.warnings.add(f"There is no bound: {reason}.")
    return Proof(None)


def _rounded_up(bound: float, costs: np.ndarray) -> float:
    """Round a bound up to the next sum that the costs can make, if they are whole numbers."""
    if bound == math.inf or (costs % 1).any() or not costs.any():
        return float(bound)
    step = int(np.gcd.reduce(costs.astype(np.int64)))
    return float(step * math.ceil(bound / step * (1 - 1e-9)))


def _proof(
    task: Task, incidence: Incidence, bound: float, chosen: np.ndarray | None, clock: Clock
) -> Proof:
    if bound == 0 and clock.expired:
        return _no_proof(task, "the time ran out")
    if chosen is None or np.isnan((sensors := incidence.choices[chosen])[:, 4]).any():
        return Proof(bound)
    # The program may have left a rule out, or met one only within its tolerance.
    repaired = sensors.copy()
    valid = task.constraints.repair(repaired, 1) and (repaired == sensors).all()
    return Proof(bound, sensors if valid else None)
