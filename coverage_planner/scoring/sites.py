"""A problem's listed sites in the kernel's terms: which are open, and what they bring."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..model.problem import Problem

UNIT_BALL = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}
# A sensor within this many cells of a site stands on it, whatever rounding a file put it through.
ON_SITE = 0.5


class OpenSites(NamedTuple):
    """The sites that can take a new sensor: their rows among all, and warnings of the rest."""

    rows: np.ndarray
    places: kernel.Places | None
    warnings: list[str]


class Sites:
    """All the listed sites. Of several at one place the cheapest stands for them, or the first."""

    def __init__(self, problem: Problem) -> None:
        assert problem.sites is not None
        self._grid = problem._grid
        self.points = self._grid.to_cells(problem.sites)
        self.costs = np.zeros(len(self.points))
        if problem.site_costs is not None:
            self.costs = problem.site_costs
        order = np.lexsort((self.costs, *self.points.T))
        repeated = np.append(False, (np.diff(self.points[order], axis=0) == 0).all(axis=1))
        self._distinct = np.sort(order[~repeated])
        self._places = kernel.Places(self.points[self._distinct])
        self.footprints = None
        if problem.site_footprints is not None:
            values = problem.site_footprints.reshape(-1, *self._grid.box)
            self.extents = np.array(
                [self._extent(*pair) for pair in zip(self.points, values, strict=True)]
            )
            self.footprints = kernel.SiteFootprints(
                self._places, self._distinct, values, self.extents, ON_SITE
            )

    def _extent(self, point: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
        """Return a footprint's reach, the radius of a disc that detects as much, and its peak."""
        peak, dims = float(values.max()), self._grid.dims
        if peak == 0:
            return 0.0, 0.0, 0.0
        cells = np.nonzero(values)[::-1]
        squares = sum((index + 0.5 - at) ** 2 for index, at in zip(cells, point, strict=True))
        radius = (values.sum() / peak / UNIT_BALL[dims]) ** (1 / dims)
        return math.sqrt(np.max(squares)) + 1e-6, radius, peak

    def rows_of(self, sensors: np.ndarray) -> np.ndarray:
        """Return the site that each sensor stands on, or -1."""
        return np.append(self._distinct, -1)[self._places.rows_at(sensors, ON_SITE)]

    def cells(self, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the index of the cell under each of some sites."""
        last = np.array(self._grid.box) - 1
        return tuple(np.clip(self.points[rows, ::-1], 0, last).astype(np.intp).T)

    def open(
        self, model: kernel.SensorModel, allowed: np.ndarray, deployed: np.ndarray
    ) -> OpenSites:
        """Return the sites that are on the grid, allowed, of some use, and not yet taken."""
        rows, warnings = self._distinct, []
        if repeats := len(self.points) - len(rows):
            listed = _listed(np.setdiff1d(np.arange(len(self.points)), rows))
            warnings.append(
                f"{repeats:,} sites repeat another's place, and are left out: {listed}."
            )
        points = self.points[rows]
        reach, _, detection = model.readings(np.pad(points, ((0, 0), (0, 2))))
        keep = np.ones(len(rows), bool)
        beyond = (points < -1e-6) | (points > np.array(self._grid.box[::-1]) + 1e-6)
        for bad, reason in (
            (beyond.any(axis=1), "lie off the grid"),
            (~allowed[self.cells(rows)] | model.keeps_out(points), "are on barred ground"),
            (reach * detection == 0, "would detect nothing"),
        ):
            if (lost := rows[bad & keep]).size:
                warnings.append(f"{len(lost):,} sites {reason}, and are left out: {_listed(lost)}.")
            keep &= ~bad
        rows = np.setdiff1d(rows[keep], self.rows_of(deployed))
        return OpenSites(rows, kernel.Places(self.points[rows]) if len(rows) else None, warnings)


def _listed(rows: np.ndarray) -> str:
    return f"rows {', '.join(map(str, rows[:5]))}{' and more' * (len(rows) > 5)}, counted from 0"
