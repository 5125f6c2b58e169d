"""Bounds for listed sites, as mixed-integer programs that HiGHS solves.

Each choice is a binary, and each group of cells has a variable for the share of its loss that is
left. That loss is convex in the depth, so straight lines below it make a relaxation. Where all
of a group's depths are equal the lines are the chords between whole sensors, which are exact.
Elsewhere they are tangents, and more are added wherever a solution shows them to be loose.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from ..core.clock import Clock
from .incidence import Incidence

_FIRST_LINES = 6
_MOST_CONFLICTS = 200_000
# The objective is scaled to about this, far above the solver's absolute tolerances.
_SCALE = 1e4
# Closer than this share, a bound and a plan meet.
MEETS = 1e-7


class Solution(NamedTuple):
    """A proven bound, and the choices of the best solution met on the way."""

    bound: float
    chosen: np.ndarray | None


class Rows(NamedTuple):
    """Constraints of the form `matrix` @ x <= `most`."""

    matrix: sparse.spmatrix
    most: np.ndarray


def exclusions(incidence: Incidence, spacing: float) -> list[Rows]:
    """Return the rules that a site takes one sensor, and that sensors keep their spacing."""
    sites, first, site = np.unique(incidence.sites, return_index=True, return_inverse=True)
    each = sparse.csr_matrix(
        (np.ones(len(site)), (site, np.arange(len(site)))), (len(sites), len(site))
    )
    rules = [Rows(each, np.ones(len(sites)))] if len(sites) < len(site) else []
    if spacing and len(sites):
        from scipy.spatial import KDTree

        tree = KDTree(incidence.choices[first, :3])
        # Leaving a rule out only weakens the bound.
        if tree.count_neighbors(tree, spacing) < 2 * _MOST_CONFLICTS:
            pairs = tree.query_pairs(spacing * (1 - 1e-12), output_type="ndarray")
            rules.append(Rows(each[pairs[:, 0]] + each[pairs[:, 1]], np.ones(len(pairs))))
    return rules


def least_loss(incidence: Incidence, rules: list[Rows], known: float, clock: Clock) -> Solution:
    """Return a mean squared shortfall that no choice within the rules beats. `known` is one's."""
    lines = _Lines(incidence)
    objective = np.append(np.zeros(len(incidence.sites)), lines.worth)
    bound, best = 0.0, None
    while not clock.spent and bound < known * (1 - MEETS):
        found = _solve(objective, known, [*rules, *lines.rows], len(incidence.sites), clock)
        bound = max(bound, found.bound)
        if found.chosen is None:
            break
        if (loss := lines.loss_of(found.chosen)) < known:
            known, best = loss, found.chosen
        if not lines.tighten(found.chosen):
            break
    return Solution(bound, best)


def least_cost(
    incidence: Incidence, rules: list[Rows], costs: np.ndarray, loss: float, clock: Clock
) -> Solution:
    """Return a cost below which no choice within the rules has a loss of at most `loss`."""
    typical = float(costs.sum()) / 100 or 1.0
    if loss == 0:
        needed, depths = incidence.needed, incidence.depths.copy()
        depths.data = np.minimum(depths.data / np.repeat(needed, np.diff(depths.indptr)), 1)
        covers = Rows(-depths, np.full(len(needed), 1e-9 - 1))
        return _solve(costs, typical, [*rules, covers], len(costs), clock)
    lines = _Lines(incidence)
    objective = np.append(costs, np.zeros(len(lines.worth)))
    within = Rows(sparse.csr_matrix(np.append(0 * costs, lines.worth / loss)), np.array([1 + 1e-9]))
    bound = 0.0
    while not clock.spent:
        found = _solve(objective, typical, [*rules, within, *lines.rows], len(costs), clock)
        bound = max(bound, found.bound)
        if found.chosen is not None and lines.loss_of(found.chosen) <= loss:
            return Solution(bound, found.chosen)
        if found.chosen is None or not lines.tighten(found.chosen):
            break
    return Solution(bound, None)


class _Lines:
    """The straight lines below each group's loss."""

    def __init__(self, incidence: Incidence) -> None:
        self._incidence = incidence
        groups = len(incidence.weight)
        self._whole = np.maximum(incidence.loss(np.zeros(groups)), 1e-300)
        self.worth = incidence.weight * self._whole
        self.rows: list[Rows] = []
        self._added: set[tuple[int, float]] = set()
        depths, reached = incidence.depths, np.diff(incidence.depths.indptr) > 0
        starts = depths.indptr[:-1][reached]
        self._step = np.ones(groups)  # each group's one depth, or NaN if it has several
        if reached.any():
            least, most = (each.reduceat(depths.data, starts) for each in (np.minimum, np.maximum))
            self._step[reached] = np.where(least == most, most, np.nan)
        self._add_first_gains()
        for line in range(1, _FIRST_LINES):
            spread = incidence.needed * (line - 0.5) / _FIRST_LINES / 2
            at = np.where(np.isnan(self._step), np.minimum(spread, 0.4 * line), line * self._step)
            rows = np.flatnonzero(reached & (incidence.loss(at) > 0))
            self._add(rows, at[rows])

    def _append(self, rows: np.ndarray, start: np.ndarray, gains: sparse.csr_matrix) -> None:
        """Add the rule that a group's share is at least `start`, less the gains of those chosen."""
        counts = np.diff(gains.indptr)
        gains.data = np.minimum(gains.data, np.repeat(start, counts))
        own = sparse.identity(len(self._whole), format="csr")[rows]
        gains.data /= np.repeat(self._whole[rows], counts)
        self.rows.append(Rows(-sparse.hstack([gains, own]), -start / self._whole[rows]))

    def _add_first_gains(self) -> None:
        """No sensor gains more than it would alone."""
        rows, gains = np.arange(len(self._whole)), self._incidence.depths.copy()
        group = np.repeat(rows, np.diff(gains.indptr))
        gains.data = self._whole[group] - self._incidence.loss(gains.data, group)
        self._append(rows, self._whole, gains)

    def _add(self, rows: np.ndarray, depth: np.ndarray) -> None:
        incidence, step = self._incidence, self._step[rows]
        loss = incidence.loss(depth, rows)
        tangent = 2 * np.sqrt(loss) * incidence.miss[rows] * np.exp(-depth)
        chord = (loss - incidence.loss(depth + np.nan_to_num(step), rows)) / step
        slope = np.where(np.isnan(step), tangent, chord)
        gains = incidence.depths[rows]
        gains.data = gains.data * np.repeat(slope, np.diff(gains.indptr))
        self._append(rows, loss + slope * depth, gains)
        self._added.update(zip(rows.tolist(), depth.round(9).tolist(), strict=True))

    def loss_of(self, chosen: np.ndarray) -> float:
        """Return the true loss of some choices."""
        return float((self._incidence.weight * self._incidence.loss(self._depth(chosen))).sum())

    def _depth(self, chosen: np.ndarray) -> np.ndarray:
        return self._incidence.depths @ chosen.astype(float)

    def tighten(self, chosen: np.ndarray) -> bool:
        """Add the lines that are exact for some choices, and say whether any is new."""
        depth = self._depth(chosen)
        short = np.flatnonzero((depth > 0) & (self._incidence.loss(depth) > 0))
        pairs = zip(short.tolist(), depth[short].round(9).tolist(), strict=True)
        rows = short[np.array([pair not in self._added for pair in pairs], bool)]
        self._add(rows, depth[rows])
        return bool(len(rows))


def _solve(
    objective: np.ndarray, typical: float, rules: list[Rows], binaries: int, clock: Clock
) -> Solution:
    """Minimise over variables from 0 to 1. The bound is infinite if nothing meets the rules."""
    scale, size = _SCALE / typical, len(objective)
    blocks = [sparse.csr_matrix(rule.matrix) for rule in rules]
    for block in blocks:
        block.resize(block.shape[0], size)
    matrix, most = sparse.vstack(blocks).tocsr(), np.concatenate([rule.most for rule in rules])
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
    proven = 0.0 if bound is None or not bound > 0 else bound / scale * (1 - MEETS / 10)
    return Solution(proven, result.x[:binaries] > 0.5 if whole else None)
