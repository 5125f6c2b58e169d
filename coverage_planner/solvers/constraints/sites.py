"""Where sites are listed, a sensor stands on an open site, and a site takes one sensor."""

from functools import cached_property
from typing import Any

import numpy as np

from ... import kernel
from ...scoring.scorer import Scorer
from ...scoring.site_table import SiteTable
from .base import Constraint, Inequalities
from .ground import Ground


class OpenSites(Constraint):
    """The sites that are on the grid, allowed, of some use, and not taken by a deployed sensor.

    `rows` are their rows among all the listed sites. The others are named in a warning.
    """

    violation = "is not on an open site"
    span = 0.0

    def __init__(self, scorer: Scorer, table: SiteTable, ground: Ground) -> None:
        self._scorer, rows = scorer, table.distinct
        self._warn(np.setdiff1d(np.arange(len(table.points)), rows), "repeat another's place")
        points, box, allowed = table.points[rows], scorer.grid.box, scorer.problem.allowed
        radius, _, detection = scorer.model.characteristics(np.pad(points, ((0, 0), (0, 2))))
        forbidden = ground.forbids(points)
        if allowed is not None:
            forbidden |= ~allowed.reshape(box)[self._cells(points)]
        keep = np.ones(len(rows), bool)
        for unfit, reason in (
            (
                ((points < -1e-6) | (points > np.add(box[::-1], 1e-6))).any(axis=1),
                "lie off the grid",
            ),
            (forbidden, "are on forbidden ground"),
            (radius * detection == 0, "would detect nothing"),
        ):
            self._warn(rows[unfit & keep], reason)
            keep &= ~unfit
        self.rows = np.setdiff1d(rows[keep], table.rows_of(scorer.deployed))
        self.points, self.costs = table.points[self.rows], table.costs[self.rows]
        self.tree = kernel.KdTree(self.points) if len(self.rows) else None

    def _warn(self, rows: np.ndarray, reason: str) -> None:
        if len(rows):
            listed = ", ".join(map(str, rows[:5])) + " and more" * (len(rows) > 5)
            self._scorer.warnings.add(
                f"{len(rows):,} sites {reason}, and are left out: rows {listed}, counted from 0."
            )

    def _cells(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        last = np.array(self._scorer.grid.box) - 1
        return tuple(np.clip(points[:, ::-1], 0, last).astype(np.intp).T)

    @cached_property
    def usable(self) -> np.ndarray:
        """The cells that hold an open site."""
        usable = np.zeros(self._scorer.grid.box, bool)
        usable[self._cells(self.points)] = True
        return usable

    def lattice(self, side: int) -> np.ndarray:
        """Return the first open site in each block of `side` cells."""
        strides = np.cumprod([1, *np.add(self._scorer.grid.box[:0:-1], 1)])
        blocks = (np.maximum(self.points, 0) // side) @ strides
        return self.points[np.unique(blocks, return_index=True)[1]]

    def make_check(self, slots: int, fixed: np.ndarray) -> kernel.ConstraintCheck:
        return kernel.SiteCheck(self._scorer.model, len(self.rows), slots)

    def inequalities(self, choices: np.ndarray, sites: np.ndarray) -> list[Inequalities]:
        by_site, first = choices_by_site(sites)
        return [Inequalities(by_site, np.ones(len(first)))] if len(first) < len(sites) else []


def choices_by_site(sites: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return a sparse matrix that sums the choices at each site, and the first choice there."""
    from scipy.sparse import csr_matrix

    _, first, site = np.unique(sites, return_index=True, return_inverse=True)
    entries = np.ones(len(site)), (site, np.arange(len(site)))
    return csr_matrix(entries, (len(first), len(site))), first
