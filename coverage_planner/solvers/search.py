"""Local search on grids whose cells follow the ranges, not the map's resolution."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import kernel
from ..scoring.scorer import compact
from .continuity import align
from .task import Task

_MAX_CELLS = 1 << 23
# Under this many cells to a range, the map's cell centres are what counts, so no grid is finer.
_COARSE_MAP = 4
_PRICING_DETAIL = 5
# See `SearchGrid`. On the problem's own cells, margin must not outbid the last sliver of shortfall.
_SLOPE = 0.1
_MARGIN = 0.002
# The kernel returns to look at the clock after scoring this many cells: a few milliseconds.
_WORK_AT_ONCE = 3_000_000


@dataclass(frozen=True)
class Stage:
    """One stretch of cooling.

    Attributes:
        detail: Search cells to a typical range.
        sweeps: Moves offered to each sensor.
        heat: The first and last temperature, in stakes of the moving sensor.
        step: The first and last length of a local move, in ranges.
        jumps: The share of moves that go far.
        finer: Whether the search grid may be finer than the problem's.
    """

    detail: float
    sweeps: float
    heat: tuple[float, float]
    step: tuple[float, float]
    jumps: float = 0.0
    finer: bool = True


class Search:
    """What the searching methods share: starting points, search grids and the cost to lower.

    The cost is the mean squared error plus the price of each previous target that has moved.
    """

    def __init__(self, task: Task, sensors: np.ndarray, resumed: np.ndarray | None) -> None:
        """`sensors` is the sampler's placement. `resumed` is as many, from the last plan."""
        self.task = task
        self.sampled = sensors
        self.resumed = resumed
        scorer = task.scorer
        reach = np.sort(scorer.ranges(sensors))[len(sensors) // 4]
        self.typical_range = min(float(reach), max(scorer.grid.box) / 2)
        ignored = np.isnan(scorer.desired)
        self._weight: np.ndarray | None = None  # None where every cell weighs the same
        self._weighted_desire = scorer.desired
        if ignored.any() or compact(scorer.importance).size > 1:
            self._weight = np.where(ignored, 0, scorer.importance)
            self._weighted_desire = np.where(ignored, 0, scorer.desired * self._weight)
        self._goals: dict[tuple[int, ...], np.ndarray] = {}
        self._free = np.zeros((len(sensors), 5))
        self._homes = self._priced_homes() if task.move_cost and len(task.previous) else None

    def _priced_homes(self) -> np.ndarray:
        """Return, for each row, its previous place, the range there and the price of leaving."""
        previous = self.task.previous[: len(self._free)]
        homes = self._free.copy()
        rows = slice(len(previous))
        homes[rows, :3] = previous[:, :3]
        homes[rows, 3] = np.maximum(self.task.scorer.ranges(previous), 1e-9)
        homes[rows, 4] = self.task.move_cost * self.grid(_PRICING_DETAIL).stakes(previous)
        return homes

    def in_order(self, sensors: np.ndarray) -> np.ndarray:
        """Return the sensors in the rows whose prices they pay."""
        return sensors if self._homes is None else align(sensors, self.task.previous)[0]

    def moving_cost(self, sensors: np.ndarray) -> float:
        """Return the prices that sensors in order pay."""
        return 0.0 if self._homes is None else kernel.moving_cost(sensors, self._homes)

    def _shape(self, detail: float, finer: bool) -> tuple[int, ...]:
        """Return the search grid with about `detail` cells to a typical range."""
        grid = self.task.scorer.grid
        if self.task.scorer.stock.fades.any():
            # A curve has no sharp edge to resolve, and its every cell changes with every move.
            detail = min(0.6 * detail, 64)
        # A move visits every row of a ball, and a ball has many more rows than a disc.
        scale = detail ** (0.75 if grid.dims == 3 else 1) / self.typical_range
        if self.typical_range < _COARSE_MAP or not finer:
            scale = min(scale, 1.0)
        scale = min(scale, (_MAX_CELLS / math.prod(grid.box)) ** (1 / grid.dims))
        return tuple(math.ceil(size * scale) if size > 1 else 1 for size in grid.box)

    def _goals_on(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return each search cell's wanted probability of a miss, and its share of the error."""
        if self._weight is None:
            weight = np.full(shape, self._weighted_desire.size / math.prod(shape))
        else:
            weight = kernel.rebin(self._weight, shape)
        goals = np.empty((*shape, 2), np.float32)
        goals[..., 0] = 1 - kernel.rebin(self._weighted_desire, shape) / np.maximum(weight, 1e-300)
        goals[..., 1] = weight / weight.sum()
        return goals

    def grid(self, detail: float, finer: bool = True) -> kernel.SearchGrid:
        """Return a new search grid, for use by one thread."""
        shape = self._shape(detail, finer)
        if shape not in self._goals:
            self._goals[shape] = self._goals_on(shape)
        scorer = self.task.scorer
        margin = _MARGIN if finer else _MARGIN / 100
        return kernel.SearchGrid(
            scorer.model, self._goals[shape], scorer.deployed, scorer.at_least, _SLOPE, margin
        )

    def anneal(
        self,
        start: np.ndarray,
        stages: Sequence[Stage],
        rng: np.random.Generator,
        *,
        priced: bool = True,
        movable: np.ndarray | None = None,
        effort: float = 1.0,
        on_pause: Callable[[float], None] | None = None,
    ) -> np.ndarray:
        """Return `start` after the stages, or after as much of them as the budget allows.

        `effort` scales the sweeps, and only the `movable` rows move. Unless `priced`, moves are
        free. `on_pause` hears the fraction done, now and then.
        """
        sensors = start.copy()
        limits = self.task.limits(len(sensors))
        rows = (np.arange(len(sensors)) if movable is None else movable).astype(np.int32)
        for index, stage in enumerate(stages):
            if self.task.budget.spent:
                break
            sweeps = math.ceil(stage.sweeps * effort)
            annealer = kernel.Annealer(
                self.grid(stage.detail, stage.finer),
                limits,
                sensors,
                self._homes if priced and self._homes is not None else self._free,
                rows,
                int(rng.integers(1 << 63)),
                sweeps,
                stage.heat,
                stage.step,
                stage.jumps,
            )
            while annealer.sweeps_left and not self.task.budget.spent:
                annealer.run(_WORK_AT_ONCE)
                if on_pause:
                    on_pause((index + 1 - annealer.sweeps_left / sweeps) / len(stages))
        return sensors
