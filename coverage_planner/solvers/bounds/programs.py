"""Bounds for listed sites: first the Lagrangian bound, and then a mixed-integer program.

The program has a binary variable for each choice, and a variable for the share of each group's
loss that is left. Whatever the solver claims is checked against the plans that are known.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..constraints.base import Inequalities
from ..core.clock import Clock
from .cuts import Cuts, covering_cut, cuts_of
from .highs import Highs, Solution, SolverError
from .incidence import Incidence
from .lagrangian import LeastCost, LeastLoss, lagrangian_bound

# A plan within this share of its bound counts as optimal.
OPTIMALITY_GAP = 1e-7
# A bound that is this many times a known plan's value shows that the solver went wrong.
_CONTRADICTION = 1 + 1e-5
# A group's weight in a program is at most this many times the whole loss in question. One that
# weighs more gets a covering cut as well, which stays well scaled however small that loss is.
_MAX_WEIGHT = 1e4
# HiGHS needs longer than this for each coefficient just to begin.
_SECONDS_PER_ENTRY = 5e-6


def least_loss(
    incidence: Incidence, limits: Inequalities, known: float, highs: Highs | None, clock: Clock
) -> Iterator[Solution]:
    """Yield ever better bounds on the mean loss, each with any choice that beats all before it.

    `limits` are the counts or the budget, and some plan within them has the loss `known`.
    """
    choices = len(incidence.choices)
    floor = incidence.loss_of(np.ones(choices)) * (1 - 1e-12)
    cuts, knapsack = cuts_of(incidence, clock), LeastLoss(*limits)
    enough = known * (1 - OPTIMALITY_GAP)
    share = _lagrangian_share(cuts, clock)
    bound = max(floor, lagrangian_bound(cuts.layers, cuts.weights, knapsack, enough, clock, share))
    yield Solution(bound)
    rules, excluded = [limits, *incidence.inequalities], False
    while highs and choices and bound < known * (1 - OPTIMALITY_GAP) and _has_time(cuts, clock):
        objective = np.append(np.zeros(choices), np.minimum(cuts.weights, _MAX_WEIGHT * known))
        program = [*rules, *cuts.inequalities(), *_covers(incidence, cuts.weights, known)]
        found, better = _solve(highs, objective, known, program, cuts, clock), None
        if found.chosen is not None and (loss := incidence.loss_of(found.chosen)) < known:
            known, better = loss, found.chosen
        if not excluded:
            _check(found.bound, known)
        bound = max(bound, min(found.bound, known))
        yield Solution(bound, better)
        if found.chosen is None or not found.finished:
            return
        if not cuts.tighten(found.chosen):
            rules, excluded = [*rules, _some_other_than(found.chosen)], True


def least_cost(
    incidence: Incidence, costs: np.ndarray, loss: float, known: float, highs: Highs, clock: Clock
) -> Iterator[Solution]:
    """Yield ever better bounds on the cost of a loss of at most `loss`, and then the best choice.

    Some plan with such a loss costs `known`, which is infinite if none has been found.
    """
    if known == math.inf and incidence.loss_of(np.ones(len(costs))) > loss * (1 + 1e-9):
        yield Solution(math.inf)
        return
    rules = list(incidence.inequalities)
    if not rules:
        known = min(known, float(costs.sum()))
    cuts, enough = cuts_of(incidence, clock, tangents=loss > 0), known * (1 - OPTIMALITY_GAP)
    cover = covering_cut(incidence, loss, np.arange(len(cuts.weights)))
    relaxations = [([cover], 0.0)] * bool(len(cover.groups)) + [(cuts.layers, loss)] * (loss > 0)
    bound, share = 0.0, _lagrangian_share(cuts, clock) / max(len(relaxations), 1)
    for layers, left in relaxations:
        knapsack = LeastCost(costs[None], left)
        bound = max(bound, lagrangian_bound(layers, cuts.weights, knapsack, enough, clock, share))
    yield Solution(bound)

    typical = min(float(costs.sum()) / 100, known) or 1.0
    objective = np.minimum(costs, 2 * known)
    rules += _covers(incidence, cuts.weights, loss)
    if loss:
        objective = np.append(objective, np.zeros(len(cuts.weights)))
        weights = np.minimum(cuts.weights, _MAX_WEIGHT * loss) / loss
        rules.append(Inequalities(np.append(0 * costs, weights), np.array([1 + 1e-9])))
    while len(costs) and _has_time(cuts, clock):
        program = [*rules, *(cuts.inequalities() if loss else [])]
        found = _solve(highs, objective, typical, program, cuts, clock)
        chosen = found.chosen
        meets = chosen is not None and incidence.loss_of(chosen) <= loss
        _check(found.bound, min(known, costs[chosen].sum()) if meets else known)
        bound = max(bound, found.bound)
        yield Solution(bound, chosen if meets else None)
        if meets or chosen is None or not found.finished:
            return
        if not (loss and cuts.tighten(chosen)):
            rules.append(_some_other_than(chosen))


def _solve(
    highs: Highs,
    objective: np.ndarray,
    typical: float,
    program: list[Inequalities],
    cuts: Cuts,
    clock: Clock,
) -> Solution:
    """Return the solution of a program, with only the variables of the choices."""
    choices = cuts.layers[0].gains.shape[1]
    binaries = min(choices + cuts.whole_variables, len(objective))
    found = highs.minimise(objective, typical, program, binaries, clock)
    return found if found.chosen is None else found._replace(chosen=found.chosen[:choices])


def _lagrangian_share(cuts: Cuts, clock: Clock) -> float:
    """Return half of the time if the solver can use the other half, or else nearly all."""
    return 0.5 if _has_time(cuts, clock, 0.5) else 0.9


def _has_time(cuts: Cuts, clock: Clock, share: float = 1.0) -> bool:
    entries = sum(cut.gains.nnz for cut in cuts.layers)
    return not clock.cancelled and share * clock.left > _SECONDS_PER_ENTRY * entries


def _covers(incidence: Incidence, weights: np.ndarray, loss: float) -> list[Inequalities]:
    cut = covering_cut(incidence, loss, np.flatnonzero(weights > _MAX_WEIGHT * loss))
    return [Inequalities(-cut.gains, -cut.start)] if len(cut.groups) else []


def _some_other_than(chosen: np.ndarray) -> Inequalities:
    """Return the rule that leaves out a choice and its subsets, none of which has less loss."""
    return Inequalities(-1.0 * ~chosen, np.array([-1.0]))


def _check(bound: float, known: float) -> None:
    if bound > known * _CONTRADICTION:
        raise SolverError("a known plan is better than its bound")
