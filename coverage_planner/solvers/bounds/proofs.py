"""Choosing the proof that suits a task, which may also find a better placement."""

import contextlib
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..constraints.base import Inequalities
from ..constraints.budget import ROUNDING
from ..core.clock import Clock
from ..core.task import Task
from .counting import CountingBound
from .highs import Solution, SolverError, solver
from .incidence import Incidence, StepIncidence, TooLargeError
from .programs import OPTIMALITY_GAP, least_cost, least_loss


class Proof(NamedTuple):
    """A bound, and the best sensors that the proof found, if any."""

    bound: float
    sensors: np.ndarray | None = None

    def bound_for(self, found: float) -> float:
        """Return the bound, or exactly the value that was `found` if that is optimal."""
        return found if self.bound >= found * (1 - OPTIMALITY_GAP) else self.bound


def bound_error(task: Task, counts: np.ndarray, known: float, clock: Clock) -> Proof:
    """Return an error that no placement beats, with `counts` by type or within the budget."""
    scorer, objective, budget = task.scorer, task.scorer.objective, task.constraints.budget
    type_indices = np.flatnonzero(counts) if budget is None else np.arange(len(counts))
    if known == 0 or not len(type_indices):
        return Proof(known)
    if scorer.sites is not None:
        # The best plan for a relaxed objective would not close the gap, so it is not sought.
        with solver() if objective.monotone else contextlib.nullcontext() as highs:
            if incidence := _incidence(task, type_indices, clock, objective.all_or_nothing):
                choices = incidence.choices
                if budget is None:
                    of_type = 1.0 * (choices[:, 3] == type_indices[:, None])
                    limits = Inequalities(of_type, counts[type_indices])
                else:
                    limits = Inequalities(
                        scorer.costs(choices)[None], np.array([budget * ROUNDING])
                    )
                steps = least_loss(incidence, limits, objective.mean_loss(known), highs, clock)
                loss, sensors = _best_of(task, incidence, steps)
                return Proof(objective.error(loss), sensors)
    if scorer.tracks is not None:
        return _no_proof(task)
    counting = CountingBound(scorer, type_indices, clock)
    cells, costs = counting.cells_per_sensor, _least_costs(task)
    if budget is None:
        most = counts @ cells
    else:
        most = budget * np.max(cells / costs) if costs.all() else math.inf
    return Proof(objective.error(counting.loss_after(most * (1 + 1e-9))))


def bound_cost(
    task: Task, type_indices: np.ndarray, shortfall: float, known: float, clock: Clock
) -> Proof:
    """Return a cost below which no sensors of these types meet the shortfall. It may be inf.

    `known` is the cost of a plan that meets it, or inf.
    """
    scorer, loss = task.scorer, task.scorer.objective.mean_loss(shortfall)
    if scorer.sites is not None:
        # Only the step counts several detections, and with no shortfall the loss is one.
        step = scorer.objective.all_or_nothing or (loss == 0 and scorer.joint is not None)
        with solver() as highs:
            if incidence := _incidence(task, type_indices, clock, step):
                costs = scorer.costs(incidence.choices)
                steps = least_cost(incidence, costs, loss, known, highs, clock)
                cost, sensors = _best_of(task, incidence, steps)
                return Proof(_rounded_up(cost, costs), sensors)
    if scorer.tracks is not None:
        return _no_proof(task)
    counting = CountingBound(scorer, type_indices, clock)
    cost_per_cell = np.min((_least_costs(task) / counting.cells_per_sensor)[type_indices])
    costs = np.append(scorer.types.costs[type_indices], scorer.sites.costs if scorer.sites else [])
    return Proof(_rounded_up(counting.needed_for(loss) * cost_per_cell, costs))


def _incidence(task: Task, type_indices: np.ndarray, clock: Clock, step: bool) -> Incidence | None:
    try:
        return (StepIncidence if step else Incidence)(task, type_indices, clock)
    except TooLargeError as error:
        task.scorer.warnings.add(f"The bound is that of free placement, since {error}.")
        return None


def _no_proof(task: Task) -> Proof:
    task.scorer.warnings.add(
        "The bound is 0, since with tracks only listed sites give a better one."
    )
    return Proof(0.0)


def _least_costs(task: Task) -> np.ndarray:
    """Return what a sensor of each type costs on the cheapest site."""
    scorer = task.scorer
    return scorer.types.costs + (scorer.sites.costs.min() if scorer.sites else 0.0)


def _rounded_up(bound: float, costs: np.ndarray) -> float:
    """Round a bound up to the next sum that the costs can make, if they are whole numbers."""
    if bound == math.inf or (costs % 1).any() or not costs.any():
        return float(bound)
    step = int(np.gcd.reduce(costs.astype(np.int64)))
    return float(step * math.ceil(bound / step * (1 - 1e-9)))


def _best_of(task: Task, incidence: Incidence, steps: Iterable[Solution]) -> Proof:
    """Return the last bound of a proof's steps, and the last choice that is a valid placement."""
    proof = Proof(0.0)
    try:
        for bound, chosen, _ in steps:
            # The program may have left a rule out, or met one only within its tolerance.
            valid = chosen is not None and task.allows(incidence.choices[chosen])
            proof = Proof(bound, incidence.choices[chosen] if valid else proof.sensors)
    except SolverError as error:
        task.scorer.warnings.add(f"The bound may be loose, since the solver failed: {error}.")
    return proof
