"""Bounds for listed sites, as mixed-integer programs that HiGHS solves.

Each choice is a binary variable, and each group of cells has a variable for the share of its loss
that is left. That loss is convex in the strength, so linear cuts below it make a relaxation. Where
all of a group's strengths are equal, the cuts are the chords between whole sensors, which are
exact. Elsewhere they are tangents, and more are added wherever a solution shows them to be loose.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from ..constraints.base import Inequalities
from ..core.clock import Clock
from .incidence import Incidence

_INITIAL_CUTS = 6
# The objective is scaled to about this, far above the solver's absolute tolerances.
_SCALE = 1e4
# A plan within this share of its bound counts as optimal.
OPTIMALITY_GAP = 1e-7


class Solution(NamedTuple):
    """A proven bound, and the choices of the best solution met on the way."""

    bound: float
    chosen: np.ndarray | None


def least_loss(
    incidence: Incidence, rules: list[Inequalities], known: float, clock: Clock
) -> Solution:
    """Return a mean loss that no choice within the rules beats. Some plan has the loss `known`."""
    cuts = _Cuts(incidence)
    objective = np.append(np.zeros(len(incidence.choices)), cuts.weights)
    bound, best = 0.0, None
    while not clock.expired and bound < known * (1 - OPTIMALITY_GAP):
        found = _solve(objective, known, [*rules, *cuts.rows], len(incidence.choices), clock)
        bound = max(bound, found.bound)
        if found.chosen is None:
            break
        if (loss := cuts.loss_of(found.chosen)) < known:
            known, best = loss, found.chosen
        if not cuts.tighten(found.chosen):
            break
    return Solution(bound, best)


def least_cost(
    incidence: Incidence, rules: list[Inequalities], costs: np.ndarray, loss: float, clock: Clock
) -> Solution:
    """Return a cost below which no choice within the rules has a loss of at most `loss`."""
    typical = float(costs.sum()) / 100 or 1.0
    if loss == 0:
        needed, strengths = incidence.needed, incidence.strengths.copy()
        strengths.data = np.minimum(
            strengths.data / np.repeat(needed, np.diff(strengths.indptr)), 1
        )
        covers = Inequalities(-strengths, np.full(len(needed), 1e-9 - 1))
        return _solve(costs, typical, [*rules, covers], len(costs), clock)
    cuts = _Cuts(incidence)
    objective = np.append(costs, np.zeros(len(cuts.weights)))
    within = Inequalities(
        sparse.csr_matrix(np.append(0 * costs, cuts.weights / loss)), np.array([1 + 1e-9])
    )
    bound = 0.0
    while not clock.expired:
        found = _solve(objective, typical, [*rules, within, *cuts.rows], len(costs), clock)
        bound = max(bound, found.bound)
        if found.chosen is not None and cuts.loss_of(found.chosen) <= loss:
            return Solution(bound, found.chosen)
        if found.chosen is None or not cuts.tighten(found.chosen):
            break
    return Solution(bound, None)


class _Cuts:
    """The cutting planes below each group's loss."""

    def __init__(self, incidence: Incidence) -> None:
        self._incidence = incidence
        groups = len(incidence.weight)
        self._initial_loss = np.maximum(incidence.loss(np.zeros(groups)), 1e-300)
        self.weights = incidence.weight * self._initial_loss
        self.rows: list[Inequalities] = []
        self._added: set[tuple[int, float]] = set()
        strengths, reached = incidence.strengths, np.diff(incidence.strengths.indptr) > 0
        starts = strengths.indptr[:-1][reached]
        self._step = np.ones(groups)  # each group's one strength, or NaN if it has several
        if reached.any():
            least, most = (
                each.reduceat(strengths.data, starts) for each in (np.minimum, np.maximum)
            )
            self._step[reached] = np.where(least == most, most, np.nan)
        self._add_first_gains()
        for line in range(1, _INITIAL_CUTS):
            spread = incidence.needed * (line - 0.5) / _INITIAL_CUTS / 2
            at = np.where(np.isnan(self._step), np.minimum(spread, 0.4 * line), line * self._step)
            rows = np.flatnonzero(reached & (incidence.loss(at) > 0))
            self._add(rows, at[rows])

    def _append(self, rows: np.ndarray, start: np.ndarray, gains: sparse.csr_matrix) -> None:
        """Add the rule that a group's share is at least `start`, less the gains of those chosen."""
        counts = np.diff(gains.indptr)
        gains.data = np.minimum(gains.data, np.repeat(start, counts))
        own = sparse.identity(len(self._initial_loss), format="csr")[rows]
        gains.data /= np.repeat(self._initial_loss[rows], counts)
        self.rows.append(
            Inequalities(-sparse.hstack([gains, own]), -start / self._initial_loss[rows])
        )

    def _add_first_gains(self) -> None:
        """Add the cut that no sensor gains more than it would alone."""
        rows, gains = np.arange(len(self._initial_loss)), self._incidence.strengths.copy()
        group = np.repeat(rows, np.diff(gains.indptr))
        gains.data = self._initial_loss[group] - self._incidence.loss(gains.data, group)
        self._append(rows, self._initial_loss, gains)

    def _add(self, rows: np.ndarray, strength: np.ndarray) -> None:
        incidence, step = self._incidence, self._step[rows]
        loss = incidence.loss(strength, rows)
        tangent = incidence.descent(strength, rows)
        chord = (loss - incidence.loss(strength + np.nan_to_num(step), rows)) / step
        slope = np.where(np.isnan(step), tangent, chord)
        gains = incidence.strengths[rows]
        gains.data = gains.data * np.repeat(slope, np.diff(gains.indptr))
        self._append(rows, loss + slope * strength, gains)
        self._added.update(zip(rows.tolist(), strength.round(9).tolist(), strict=True))

    def loss_of(self, chosen: np.ndarray) -> float:
        """Return the true loss of some choices."""
        return float((self._incidence.weight * self._incidence.loss(self._strength(chosen))).sum())

    def _strength(self, chosen: np.ndarray) -> np.ndarray:
        return self._incidence.strengths @ chosen.astype(float)

    def tighten(self, chosen: np.ndarray) -> bool:
        """Add the cuts that are exact for some choices, and return whether any is new."""
        strength = self._strength(chosen)
        short = np.flatnonzero((strength > 0) & (self._incidence.loss(strength) > 0))
        pairs = zip(short.tolist(), strength[short].round(9).tolist(), strict=True)
        rows = short[np.array([pair not in self._added for pair in pairs], bool)]
        self._add(rows, strength[rows])
        return bool(len(rows))


def _solve(
    objective: np.ndarray, typical: float, rules: list[Inequalities], binaries: int, clock: Clock
) -> Solution:
    """Minimise over variables from 0 to 1. The bound is infinite if nothing meets the rules."""
    scale, size = _SCALE / typical, len(objective)
    blocks = [sparse.csr_matrix(rule.matrix) for rule in rules]
    for block in blocks:
        block.resize(block.shape[0], size)
    matrix, most = sparse.vstack(blocks).tocsr(), np.concatenate([rule.upper for rule in rules])
    if not size:
        return Solution(0.0 if (most >= 0).all() else math.inf, None)
    options = {"time_limit": max(clock.left, 0.01)}
    if not hasattr(optimize, "milp"):  # Before SciPy 1.9, only the linear relaxation is to be had.
        result = optimize.linprog(
            objective * scale, matrix, most, bounds=(0, 1), method="highs", options=options
        )
        bound = result.fun if result.status == 0 else None
    else:
        result = optimize.milp(
            objective * scale,
            constraints=optimize.LinearConstraint(matrix, -np.inf, most),
            integrality=np.arange(size) < binaries,
            bounds=optimize.Bounds(0, 1),
            options=options | {"mip_rel_gap": 0},
        )
        bound = result.mip_dual_bound if binaries else result.fun
    if result.status == 2:
        return Solution(math.inf, None)
    whole = result.x is not None and np.allclose(result.x[:binaries] % 1 % (1 - 1e-5), 0, atol=1e-5)
    proven = 0.0 if bound is None or not bound > 0 else bound / scale * (1 - OPTIMALITY_GAP / 10)
    return Solution(proven, result.x[:binaries] > 0.5 if whole else None)
