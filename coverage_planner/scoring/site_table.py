"""A problem's listed sites in the kernel's terms: which are open, and what they bring."""

import math

import numpy as np

from .. import kernel
from ..model.problem import Problem

UNIT_BALL = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}
# A sensor within this many cells of a site stands on it, whatever rounding a file put it through.
ON_SITE = 0.5


class SiteTable:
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
        self.distinct = np.sort(order[~repeated])
        self._tree = kernel.KdTree(self.points[self.distinct])
        self.footprints = None
        if problem.site_footprints is not None:
            values = problem.site_footprints.reshape(-1, *self._grid.box)
            self.extents = np.array(
                [self._extent(*pair) for pair in zip(self.points, values, strict=True)]
            )
            self.footprints = kernel.SiteFootprints(
                self._tree, self.distinct, values, self.extents, ON_SITE
            )

    def _extent(self, point: np.ndarray, values: np.ndarray) -> tuple[float, float, float]:
        """Return a footprint's radius, its effective range, and its peak."""
        peak, dims = float(values.max()), self._grid.dims
        if peak == 0:
            return 0.0, 0.0, 0.0
        cells = np.nonzero(values)[::-1]
        squares = sum((index + 0.5 - at) ** 2 for index, at in zip(cells, point, strict=True))
        radius = (values.sum() / peak / UNIT_BALL[dims]) ** (1 / dims)
        return math.sqrt(np.max(squares)) + 1e-6, radius, peak

    def rows_of(self, sensors: np.ndarray) -> np.ndarray:
        """Return the site that each sensor stands on, or -1."""
        return np.append(self.distinct, -1)[self._tree.rows_at(sensors, ON_SITE)]
