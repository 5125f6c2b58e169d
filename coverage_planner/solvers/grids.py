"""Search grids, whose cells follow the ranges and not the map's resolution."""

from __future__ import annotations

import math
import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..scoring.scorer import Scorer, compact

_MAX_CELLS = 1 << 23
# Under this many cells to a range, the map's cell centres are what counts, so no grid is finer.
_COARSE_MAP = 4
# See `kernel.SearchGrid`. On the problem's own cells, margin must not outbid the last shortfall.
_SLOPE = 0.1
_MARGIN = 0.002
# The bytes of tiles that each grid keeps for each thread: more where tiles are dear to make.
CACHE_BYTES = 32 << 20
_SMALL_CACHE_BYTES = 1 << 20
# The elevation is thinned for the search until a range is at most about this many of its cells.
_MOST_RINGS = 128
# A grid within this factor of the problem's own becomes that, and so loses nothing.
_NEARLY_OWN = 1.4


class _Layout(NamedTuple):
    """What every thread's copy of one grid shares."""

    goals: np.ndarray
    points: np.ndarray | None


class SearchGrids:
    """Makes the search grids of one problem. Any thread may ask."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        # Shadows and listed sites are judged at the problem's own cells, and never finer.
        self._cellwise = bool(scorer.blocking) or scorer.sites is not None
        stock = scorer.stock
        self._tiled = self._cellwise or stock.fades.any() or stock.directional.any()
        self._layouts: dict[tuple[int, ...], _Layout] = {}
        self._reliefs: dict[int, kernel.Relief] = {}
        self._own = threading.local()

    def shape(self, typical_range: float, detail: float, finer: bool) -> tuple[int, ...]:
        """Return the search grid with about `detail` cells to a typical range."""
        grid = self._scorer.grid
        if self._scorer.stock.fades.any() and not self._cellwise:
            # A curve has no sharp edge to resolve, and its every cell changes with every move.
            detail = min(0.6 * detail, 64)
        # A move visits every row of a ball, and a ball has many more rows than a disc.
        scale = detail ** (0.75 if grid.dims == 3 else 1) / max(typical_range, 1e-9)
        if self._cellwise and scale * _NEARLY_OWN >= 1:
            scale = 1.0
        if typical_range < _COARSE_MAP or not finer:
            scale = min(scale, 1.0)
        scale = min(scale, (_MAX_CELLS / math.prod(grid.box)) ** (1 / grid.dims))
        return tuple(math.ceil(size * scale) if size > 1 else 1 for size in grid.box)

    def grid(
        self, typical_range: float, detail: float, finer: bool = True, *, tiled: bool = False
    ) -> kernel.SearchGrid:
        """Return a new search grid, for use by the calling thread."""
        scorer, shape = self._scorer, self.shape(typical_range, detail, finer)
        goals = self._layout(shape).goals
        objective = scorer.at_least, _SLOPE, _MARGIN if finer else _MARGIN / 100
        if not (tiled or self._tiled):
            return kernel.DiscGrid(scorer.model, goals, scorer.deployed, objective)
        return kernel.TileGrid(self.tiles(typical_range, shape), goals, scorer.deployed, objective)

    def tiles(self, typical_range: float, shape: tuple[int, ...]) -> kernel.Tiles:
        """Return the calling thread's tiles on a grid. They last from one search to the next."""
        kept = self._own.__dict__.setdefault("tiles", {})
        relief = self._relief(typical_range)
        if (shape, relief) not in kept:
            room = CACHE_BYTES if self._cellwise else _SMALL_CACHE_BYTES
            points = self._layout(shape).points if self._scorer.blocking else None
            kept[shape, relief] = kernel.Tiles(self._scorer.model, shape, points, relief, room)
        return kept[shape, relief]

    def goals(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return each cell's wanted probability of a miss, and its share of the error."""
        return self._layout(shape).goals

    def share_that_matters(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return how much of each cell of a grid counts toward the error, from 0 to 1."""
        step = max(max(self._matters.shape) // max(shape) // 4, 1)
        some = self._matters[::step, ::step, ::step]
        return kernel.rebin(some.astype(float), shape) * (math.prod(shape) / some.size)

    def _relief(self, typical_range: float) -> kernel.Relief | None:
        problem, terrain = self._scorer.problem, self._scorer.blocking.terrain
        if terrain is None or problem.elevation is None:
            return None
        rings = typical_range * problem.resolution / problem.elevation.resolution
        stride = max(math.ceil(rings / _MOST_RINGS), 1)
        if stride not in self._reliefs:
            self._reliefs.setdefault(stride, kernel.Relief(terrain, stride))
        return self._reliefs[stride]

    @cached_property
    def _matters(self) -> np.ndarray:
        matters = ~np.isnan(self._scorer.desired)
        return (
            matters
            if compact(self._scorer.importance).all()
            else matters & (self._scorer.importance > 0)
        )

    def _layout(self, shape: tuple[int, ...]) -> _Layout:
        if shape not in self._layouts:
            scorer, points = self._scorer, None
            if scorer.blocking and shape != scorer.grid.box:
                points = kernel.sample_points(self._matters.view(np.uint8), shape)
            goals = kernel.goals_on(scorer.desired, scorer.importance, shape)
            self._layouts[shape] = _Layout(goals, points)
        return self._layouts[shape]
