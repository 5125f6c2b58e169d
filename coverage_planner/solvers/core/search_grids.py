"""Search grids, whose cells follow the ranges and not the map's resolution."""

import math
import threading
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import kernel
from ...scoring.rebin import rebin, rebin_weighted
from ...scoring.scorer import NO_SENSORS, Scorer
from .track_samples import TrackSample, TrackSamples

_MAX_CELLS = 1 << 23
# Below this many cells to a range, the map's own cell centres matter, so no search grid is finer.
_COARSE_MAP = 4
# The most that the tile cache of each grid and thread takes. It is more where tiles are slow.
CACHE_BYTES = 32 << 20
_SMALL_CACHE_BYTES = 1 << 16
# Up to this radius in cells, scoring a whole disc in vectors beats scoring what a move changes.
_SMALL_DISC = 20
# The elevation is thinned for the search until a range is at most about this many of its cells.
_MAX_RINGS = 128
# A grid within this factor of the problem's own is replaced by it, and so loses nothing.
_NEARLY_OWN = 1.4
_HEARING_BYTES = 16 << 20  # the size of each thread's cache of what sensors detect of the tracks
# The width of a step in the loss, where no annealer sets it: to guide, and to compare results.
_GUIDING_WIDTH, _TRUE_WIDTH = 0.05, 0.0005


class _GridData(NamedTuple):
    """The arrays that all threads' copies of one search grid share."""

    goals: np.ndarray
    points: np.ndarray | None


class SearchGrids:
    """Makes the search grids of one problem. It is thread-safe."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        # Shadows and listed sites are evaluated at the problem's own cells, and never finer.
        self._cellwise = bool(scorer.visibility) or scorer.sites is not None
        types = scorer.types
        self._tiled = self._cellwise or types.any_fades or types.any_directional
        self._cached_data: dict[tuple[int, ...], _GridData] = {}
        self._coarse_terrains: dict[int, kernel.CoarseTerrain] = {}
        self._sums: np.ndarray | None = None
        self._thread_local = threading.local()
        tracks = scorer.tracks
        self.track_samples = None if tracks is None else TrackSamples(tracks, scorer.max_radius)

    def shape(self, typical_range: float, detail: float, finer: bool) -> tuple[int, ...]:
        """Return the search grid with about `detail` cells to a typical range."""
        grid = self._scorer.grid
        if self._scorer.types.any_fades and not self._cellwise:
            # A curve has no sharp edge to resolve, and its every cell changes with every move.
            # The gentler it is, the fewer cells it needs.
            detail = min(detail * min(0.28 + 0.16 * self._scorer.types.steepness, 0.6), 64)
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
        penalties: bool = False,
        worker: int = 0,
    ) -> kernel.SearchGrid:
        """Return a new search grid, for use by the calling thread.

        `widest` is the range of the sensors that cost most to move. A grid that is to get
        `penalties` has its own copy of the weights. A grid for a `worker` above 0 may go to another
        thread, and has no coverage until it copies some.
        """
        scorer = self._scorer
        objective: tuple[Any, ...] = scorer.objective.name, *scorer.objective.search_terms(finer)
        if scorer.objective.all_or_nothing or scorer.problem.max_dop:
            objective += (_GUIDING_WIDTH if finer else _TRUE_WIDTH,)
        if samples := self.track_samples:
            return self._track_grid(samples.at(detail) if finer else samples.whole, objective)
        shape = self.shape(typical_range, detail, finer)
        goals, deployed = self.goals(shape), NO_SENSORS if worker else scorer.deployed
        small = scorer.grid.dims == 2 and widest * shape[2] / scorer.grid.box[2] <= _SMALL_DISC
        if not (penalties or small or self._tiled or scorer.joint):
            return kernel.DiscGrid(scorer.model, goals, deployed, objective)
        tiles = self.tiles(typical_range, shape, worker)
        arguments = tiles, goals.copy() if penalties else goals, deployed, objective
        if scorer.joint is None:
            return kernel.TileGrid(*arguments)
        return kernel.JointGrid(*arguments, scorer.problem.min_detections, scorer.problem.max_dop)

    def _track_grid(self, sample: TrackSample, objective: tuple[Any, ...]) -> kernel.TrackGrid:
        scorer, caches = self._scorer, self._thread_local.__dict__.setdefault("hearings", {})
        if sample not in caches:
            caches[sample] = kernel.HearingCache(scorer.model, sample.pings, _HEARING_BYTES)
        needed = scorer.problem.min_detections
        return kernel.TrackGrid(
            caches[sample], sample.goals, scorer.deployed, objective, needed, *sample.landmarks
        )

    def tiles(
        self, typical_range: float, shape: tuple[int, ...], worker: int = 0
    ) -> kernel.TileCache:
        """Return the calling thread's tile cache for a grid, which lasts from search to search."""
        caches = self._thread_local.__dict__.setdefault("tiles", {})
        coarse = self._coarse_terrain(typical_range)
        # The main grid is idle while the workers run, so the first worker uses its cache.
        key = shape, coarse, max(worker, 1)
        if key not in caches:
            capacity = CACHE_BYTES if self._cellwise else _SMALL_CACHE_BYTES
            points = self._data(shape).points if self._scorer.visibility else None
            caches[key] = kernel.TileCache(self._scorer.model, shape, points, coarse, capacity)
        return caches[key]

    def goals(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return the goals of a grid, as `kernel.SearchGrid` takes them."""
        return self._data(shape).goals

    def cache_rebinned(self, shape: tuple[int, ...]) -> None:
        """Rebin the problem's grid to this shape now, and make all coarser grids from that."""
        self._sums = rebin_weighted(self._scorer.desired, self._scorer.importance, shape)

    def _summed(self, shape: tuple[int, ...]) -> np.ndarray:
        if self._sums is None or np.greater(shape, self._sums.shape[1:]).any():
            return rebin_weighted(self._scorer.desired, self._scorer.importance, shape)
        if shape == self._sums.shape[1:]:
            return self._sums
        return np.stack([rebin(each, shape) for each in self._sums])

    def share_that_matters(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return how much of each cell of a grid counts toward the error, from 0 to 1."""
        step = max(max(self._matters.shape) // max(shape) // 4, 1)
        some = self._matters[::step, ::step, ::step]
        return rebin(some.astype(float), shape) * (math.prod(shape) / some.size)

    def _coarse_terrain(self, typical_range: float) -> kernel.CoarseTerrain | None:
        problem, terrain = self._scorer.problem, self._scorer.visibility.terrain
        if terrain is None or problem.elevation is None:
            return None
        rings = typical_range * problem.resolution / problem.elevation.resolution
        stride = max(math.ceil(rings / _MAX_RINGS), 1)
        if stride not in self._coarse_terrains:
            self._coarse_terrains.setdefault(stride, kernel.CoarseTerrain(terrain, stride))
        return self._coarse_terrains[stride]

    @cached_property
    def _matters(self) -> np.ndarray:
        matters = ~np.isnan(self._scorer.desired)
        return matters if self._scorer.all_cells_matter else matters & (self._scorer.importance > 0)

    def _data(self, shape: tuple[int, ...]) -> _GridData:
        if shape not in self._cached_data:
            scorer, points = self._scorer, None
            if scorer.visibility and shape != scorer.grid.box:
                points = kernel.sample_points(self._matters.view(np.uint8), shape)
            weights, levels = self._summed(shape)
            goals = np.zeros((2, *shape[:2], shape[2] + kernel.PADDING), np.float32)
            kernel.fill_goals(goals, weights, levels, weights.sum() or 1)
            self._cached_data[shape] = _GridData(goals, points)
        return self._cached_data[shape]
