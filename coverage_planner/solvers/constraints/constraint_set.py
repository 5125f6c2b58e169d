"""All the constraints of a task, as the solvers use them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ... import kernel
from ...scoring.scorer import Scorer
from ...scoring.site_table import ON_SITE
from .base import Constraint
from .budget import Budget
from .ground import Ground
from .sites import OpenSites
from .spacing import Spacing

_MAX_LATTICE_POINTS = 1 << 21


@dataclass(frozen=True, eq=False)
class ConstraintSet:
    """`spacing` is in cells. With a `budget`, the search also chooses the number of sensors."""

    scorer: Scorer
    ground: Ground
    sites: OpenSites | None
    spacing: float
    budget: float | None

    @classmethod
    def of(cls, scorer: Scorer, min_spacing: float, budget: float | None) -> ConstraintSet:
        """Return the constraints of a problem and its options."""
        ground = Ground(scorer)
        sites = OpenSites(scorer, scorer.sites, ground) if scorer.sites else None
        return cls(scorer, ground, sites, min_spacing / scorer.grid.resolution, budget)

    @property
    def active(self) -> list[Constraint]:
        """The constraints that apply. A search pays nothing for the others."""
        active: list[Constraint] = []
        if self.budget is not None:
            site_costs = self.sites.costs if self.sites else np.empty(0)
            active.append(Budget(self.scorer, self.budget, site_costs))
        active.append(self.sites or self.ground)
        if self.spacing:
            active.append(Spacing(self.scorer, self.spacing))
        return active

    @property
    def span(self) -> float:
        """The distance beyond which two sensors do not restrict each other."""
        return max(constraint.span for constraint in self.active)

    @property
    def usable(self) -> np.ndarray:
        """The cells in which a sensor may stand somewhere."""
        return (self.sites or self.ground).usable

    def within(self, cells: np.ndarray) -> ConstraintSet:
        """Return the constraints with free placement kept to some of the usable cells."""
        return self if cells is self.usable else replace(self, ground=self.ground.within(cells))

    def lattice(self, spacing: float) -> np.ndarray:
        """Return allowed points that are about `spacing` cells apart."""
        scorer = self.scorer
        least = (scorer.desired.size / _MAX_LATTICE_POINTS) ** (1 / scorer.grid.dims)
        side = min(max(round(spacing), math.ceil(least), 1), max(scorer.grid.box))
        return (self.sites or self.ground).lattice(side)

    def compiled(self, slots: int, fixed: np.ndarray | None = None) -> kernel.Constraints:
        """Return the kernel's checks for `slots` movable sensors, for use by one thread.

        `fixed` are the sensors that do not move, which by default are the deployed ones.
        """
        fixed = self.scorer.deployed if fixed is None else fixed
        checks = [constraint.make_check(slots, fixed) for constraint in self.active]
        tree = self.sites.tree if self.sites else None
        return kernel.Constraints(
            self.scorer.model, checks, tree, 1 / self.ground.probes(self.spacing)
        )

    def repair(self, sensors: np.ndarray, probes: int) -> bool:
        """Move sensors that break a constraint, in place. Return whether all are then valid.

        Each such sensor tries up to `probes` places round it.
        """
        return bool(self.compiled(len(sensors)).repair(sensors, probes).all())

    def violations(self, sensors: np.ndarray) -> list[str]:
        """Return the `violation` of the first constraint that each sensor breaks, or "".

        Where several sensors break one together, the earlier ones are the valid ones.
        """
        scorer, tree = self.scorer, self.sites.tree if self.sites else None
        causes = np.full(len(sensors), "", object)
        outside = (sensors[:, :3] < -1e-6) | (sensors[:, :3] > np.add(scorer.grid.box[::-1], 1e-6))
        causes[outside.any(axis=1)] = "lies off the grid"
        # The search keeps a margin for rounding, which given sensors do not need.
        exact = replace(self, spacing=max(self.spacing * (1 - 1e-8) - 2e-7, 0))
        for constraint in sorted(exact.active, key=lambda each: each.span):
            rows = np.flatnonzero(causes == "")
            check, snapped = constraint.make_check(len(rows), scorer.deployed), sensors[rows]
            valid = kernel.Constraints(scorer.model, [check], tree, 1.0).repair(snapped, 0)
            valid &= np.linalg.norm(snapped[:, :3] - sensors[rows, :3], axis=1) <= ON_SITE
            causes[rows[~valid]] = constraint.violation
        return causes.tolist()
