"""A new sensor keeps a least distance from every other."""

from dataclasses import dataclass

import numpy as np

from ... import kernel
from ...scoring.scorer import Scorer
from .base import Constraint, Inequalities
from .sites import choices_by_site

_MAX_CONFLICTS = 200_000


@dataclass(frozen=True, eq=False)
class Spacing(Constraint):
    """`distance` is above 0."""

    violation = "is closer than min_spacing to another sensor"
    scorer: Scorer
    distance: float

    @property
    def span(self) -> float:
        return self.distance

    def make_check(self, slots: int, fixed: np.ndarray) -> kernel.ConstraintCheck:
        return kernel.SpacingCheck(self.scorer.model, self.distance, fixed, slots)

    def inequalities(self, choices: np.ndarray, sites: np.ndarray) -> list[Inequalities]:
        """Of two sites that are too close, at most one is used."""
        from scipy.spatial import KDTree

        by_site, first = choices_by_site(sites)
        if not len(first):
            return []
        tree = KDTree(choices[first, :3])
        if tree.count_neighbors(tree, self.distance) >= 2 * _MAX_CONFLICTS:
            return []
        pairs = tree.query_pairs(self.distance * (1 - 1e-12), output_type="ndarray")
        return [Inequalities(by_site[pairs[:, 0]] + by_site[pairs[:, 1]], np.ones(len(pairs)))]
