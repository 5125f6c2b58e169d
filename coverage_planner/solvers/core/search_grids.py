"""Search grids, whose cells follow the ranges and not the map's resolution."""

from __future__ import annotations

import math
import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...scoring.rebinning import rebin, weighed
from ...scoring.scorer import NOBODY, Scorer

_MAX_CELLS = 1 << 23
# Under this many cells to a range, the map's cell centres are what counts, so no grid is finer.
_COARSE_MAP = 4
# See `kernel.SearchGrid`. On the problem's own cells, margin must not outbid the last shortfall.
_SLOPE = 0.1
_MARGIN = 0.002
# The bytes of tiles that each grid keeps for each thread: more where tiles are dear to make.
CACHE_BYTES = 32 << 20
_SMALL_CACHE_BYTES = 1 << 16
# Up to this radius in cells, scoring a whole disc in vectors beats scoring what a move changes.
_SMALL_DISC = 20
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
        self._sums: np.ndarray | None = None
        self._own = threading.local()

    def shape(self, typical_range: float, detail: float, finer: bool) -> tuple[int, ...]:
        """Return the search grid with about `detail` cells to a typical range."""
        grid = self._scorer.grid
        if self._scorer.stock.fades.any() and not self._cellwise:
            # A curve has no sharp edge to resolve, and its every cell changes with every move.
            # The gentler it is, the fewer cells it needs.
            detail = min(detail * min(0.28 + 0.16 * self._scorer.stock.steepness, 0.6), 64)
        # A move visits every row of a ball, and a ball has many more rows than a disc.
        scale = detail ** (0.75 if grid.dims == 3 else 1) / max(typical_range, 1e-9)
        if self._cellwise and scale * _NEARLY_OWN >= 1:
            scale = 1.0
        if typical_range < _COARSE_MAP or not finer:
            scale = min(scale, 1.0)
        scale = min(scale, (_MAX_CELLS / math.prod(grid.box)) ** (1 / grid.dims))
        return tuple(math.ceil(size * scale) if size > 1 else 1 for size in grid.box)

    def grid(
        self,
        typical_range: float,
        detail: float,
        finer: bool = True,
        *,
        widest: float = math.inf,
        pressed: bool = False,
        twin: int = 0,
    ) -> kernel.SearchGrid:
        """Return a new search grid, for use by the calling thread.

        `widest` is the range of the sensors that cost most to move. Only a grid that is to be
        `pressed` has weights of its own. Each `twin` above 0 may go to another thread, and has no
        coverage until it adopts some.
        """
        scorer, shape = self._scorer, self.shape(typical_range, detail, finer)
        goals, deployed = self.goals(shape), NOBODY if twin else scorer.deployed
        objective = scorer.at_least, _SLOPE, _MARGIN if finer else _MARGIN / 100
        small = scorer.grid.dims == 2 and widest * shape[2] / scorer.grid.box[2] <= _SMALL_DISC
        if not (pressed or small or self._tiled):
            return kernel.DiscGrid(scorer.model, goals, deployed, objective)
        tiles = self.tiles(typical_range, shape, twin)
        return kernel.TileGrid(tiles, goals.copy() if pressed else goals, deployed, objective)

    def tiles(self, typical_range: float, shape: tuple[int, ...], twin: int = 0) -> kernel.Tiles:
        """Return the calling thread's tiles on a grid. They last from one search to the next."""
        kept = self._own.__dict__.setdefault("tiles", {})
        relief = self._relief(typical_range)
        # The first grid rests while its twins work, so one of them can have its tiles.
        key = shape, relief, max(twin, 1)
        if key not in kept:
            room = CACHE_BYTES if self._cellwise else _SMALL_CACHE_BYTES
            points = self._layout(shape).points if self._scorer.blocking else None
            kept[key] = kernel.Tiles(self._scorer.model, shape, points, relief, room)
        return kept[key]

    def goals(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return the goals of a grid, as `kernel.SearchGrid` takes them."""
        return self._layout(shape).goals

    def read_once(self, shape: tuple[int, ...]) -> None:
        """Read the problem's grid for this one, and make all coarser ones from it."""
        self._sums = weighed(self._scorer.desired, self._scorer.importance, shape)

    def _summed(self, shape: tuple[int, ...]) -> np.ndarray:
        if self._sums is None or np.greater(shape, self._sums.shape[1:]).any():
            return weighed(self._scorer.desired, self._scorer.importance, shape)
        if shape == self._sums.shape[1:]:
            return self._sums
        return np.stack([rebin(each, shape) for each in self._sums])

    def share_that_matters(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return how much of each cell of a grid counts toward the error, from 0 to 1."""
        step = max(max(self._matters.shape) // max(shape) // 4, 1)
        some = self._matters[::step, ::step, ::step]
        return rebin(some.astype(float), shape) * (math.prod(shape) / some.size)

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
        return matters if self._scorer.all_weigh else matters & (self._scorer.importance > 0)

    def _layout(self, shape: tuple[int, ...]) -> _Layout:
        if shape not in self._layouts:
            scorer, points = self._scorer, None
            if scorer.blocking and shape != scorer.grid.box:
                points = kernel.sample_points(self._matters.view(np.uint8), shape)
            weights, levels = self._summed(shape)
            goals = np.zeros((2, *shape[:2], shape[2] + kernel.PADDING), np.float32)
            means = np.maximum(weights, 1e-300)
            np.subtract(1, np.divide(levels, means, out=means), out=goals[0, ..., : shape[2]])
            np.divide(weights, weights.sum() or 1, out=goals[1, ..., : shape[2]])
            self._layouts[shape] = _Layout(goals, points)
        return self._layouts[shape]
