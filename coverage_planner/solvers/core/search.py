"""Local search on the search grids."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.checks import MAX_SENSORS
from ...model.cooling import Stage
from .matching import align
from .task import Task

_PRICING_DETAIL = 5
# The kernel returns for a look at the clock after scoring this many cells, in a few milliseconds.
WORK_AT_ONCE = 3_000_000
# Where allowed ground is scarce, a move that misses it snaps to points this many ranges apart.
_SCARCE_SPACING = 1 / 16


class Snapping(NamedTuple):
    """Where moves end: on a regular lattice if it has a `spacing`, in cells.

    A move onto a forbidden place, or with `always` any move, goes to the nearest of `lattice`.
    """

    spacing: float = 0.0
    lattice: kernel.KdTree | None = None
    always: bool = False


class Search:
    """What the search methods share: starting points, search grids, and the cost to minimise.

    The cost is the objective's mean loss plus the price of each previous target that has moved.
    """

    def __init__(
        self, task: Task, sampled: np.ndarray, resumed: np.ndarray | None, supply: float = 1.0
    ) -> None:
        """`sampled` is the sampler's placement, and `resumed` one made from the previous plan.

        `supply` is the number of sensors, deployed ones included, over the number that is needed.
        """
        self.task, self.sampled, self.resumed, self.supply = task, sampled, resumed, supply
        ranges = np.minimum(task.scorer.ranges(sampled), max(task.scorer.grid.box) / 2).tolist()
        self.typical_range: float = sorted(ranges)[len(ranges) // 4]
        self.widest = math.hypot(*ranges) / math.sqrt(len(ranges))
        self._lattices: dict[int, kernel.KdTree] = {}

    @cached_property
    def _previous_anchors(self) -> np.ndarray:
        """Each previous target's row, range and price of moving, and last an anchor of no price."""
        previous = self.task.previous
        ranges = np.maximum(self.task.scorer.ranges(previous), 1e-9)
        prices = self.task.move_cost * self.grid(_PRICING_DETAIL).loss_scales(previous)
        return np.vstack([np.column_stack([previous, ranges, prices]), np.zeros(7)])

    def anchors(self, sensors: np.ndarray, priced: bool = True) -> np.ndarray:
        """Return the previous target that each sensor pays to leave. See `in_order`."""
        if not (priced and self.task.prices_moves):
            return np.zeros((len(sensors), 7))
        if self.task.chooses_count:
            return self._previous_anchors[align(sensors, self.task.previous)[1]]
        return self._previous_anchors[np.minimum(np.arange(len(sensors)), len(self.task.previous))]

    def in_order(self, sensors: np.ndarray) -> np.ndarray:
        """Return the sensors in the order of the previous targets that they continue."""
        return align(sensors, self.task.previous)[0] if self.task.prices_moves else sensors

    def moving_cost(self, sensors: np.ndarray) -> float:
        """Return the price of the targets that have moved or gone, for sensors `in_order`."""
        if not self.task.prices_moves:
            return 0.0
        anchors, removed = self.anchors(sensors), 0.0
        if self.task.chooses_count:
            removed = self._previous_anchors[:, -1].sum() - anchors[:, -1].sum()
        return kernel.moving_cost(sensors, anchors) + removed

    def grid(self, detail: float, finer: bool = True, worker: int = 0) -> kernel.SearchGrid:
        """Return a new search grid. See `SearchGrids.grid`."""
        grids = self.task.grids
        return grids.grid(self.typical_range, detail, finer, widest=self.widest, worker=worker)

    @cached_property
    def scarce(self) -> bool:
        """Whether so little ground is allowed that moves snap to it."""
        return self.task.constraints.ground.scarce

    def snapping(self, lattice_spacing: float) -> Snapping:
        """Return where moves end, for the `lattice_spacing` of a stage."""
        scorer, cells = self.task.scorer, lattice_spacing * self.typical_range
        if scorer.sites is not None:
            return Snapping()
        if scorer.visibility.terrain is not None and cells >= 1.5:
            return Snapping(lattice=self._lattice(cells), always=True)
        if lattice_spacing and scorer.visibility.terrain is not None and self.typical_range >= 8:
            cells = 1.0
        allowed = self._lattice(_SCARCE_SPACING * self.typical_range) if self.scarce else None
        return Snapping(cells, allowed)

    def _lattice(self, cells: float) -> kernel.KdTree:
        side = max(round(cells), 1)
        if side not in self._lattices:
            points = self.task.constraints.lattice(side)
            self._lattices[side] = kernel.KdTree(points if len(points) else self.sampled[:, :3])
        return self._lattices[side]

    def choose(
        self,
        start: np.ndarray,
        candidates: np.ndarray,
        detail: float,
        *,
        priced: bool = True,
        lattice_spacing: float = 0.0,
        movable: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return `start` with each sensor in turn at the best of its (N, K, 5) candidates.

        `lattice_spacing` is as in a `Stage`. With `movable`, the candidates are for those rows.
        """
        sensors, rows = start.copy(), _rows(start, movable)
        grid, checks = self.grid(detail), self.task.constraints.compiled(len(sensors))
        anchors, stage = self.anchors(sensors, priced), Stage(detail, 1, (1, 1), (1, 1))
        snapping = self.snapping(lattice_spacing) if lattice_spacing else Snapping()
        kernel.Annealer(grid, checks, sensors, anchors, rows, 0, stage, snapping).choose(candidates)
        return sensors

    def anneal(
        self,
        start: np.ndarray,
        stages: Sequence[Stage],
        rng: np.random.Generator,
        *,
        priced: bool = True,
        movable: np.ndarray | None = None,
        effort: float = 1.0,
        on_progress: Callable[[float], None] | None = None,
    ) -> np.ndarray:
        """Return `start` after the stages, or after as much of them as the clock allows.

        `effort` multiplies the sweeps, and only the `movable` rows move. Unless `priced`, moves are
        free. `on_progress` is called with the fraction done. Within a budget, all rows move and
        the number of sensors may change.
        """
        sensors, clock = start.copy(), self.task.clock
        for index, stage in enumerate(stages):
            if clock.expired:
                break
            if self.task.chooses_count and priced:
                sensors = self.in_order(sensors)
            grid = self.grid(stage.detail, stage.finer)
            annealer = self.annealer(grid, sensors, stage.longer(effort), rng, priced, movable)
            sweeps = annealer.sweeps_left
            while annealer.sweeps_left and not clock.expired:
                annealer.run(WORK_AT_ONCE)
                if on_progress:
                    on_progress((index + 1 - annealer.sweeps_left / sweeps) / len(stages))
            sensors = annealer.result
        return sensors

    def annealer(
        self,
        grid: kernel.SearchGrid,
        sensors: np.ndarray,
        stage: Stage,
        rng: np.random.Generator,
        priced: bool,
        movable: np.ndarray | None = None,
    ) -> kernel.Annealer:
        """Return the kernel's run of a stage. Unless there is a budget, it works in place."""
        variable = self.task.chooses_count
        slots = min(2 * len(sensors) + 8, MAX_SENSORS) if variable else len(sensors)
        annealer = (kernel.BudgetAnnealer if variable else kernel.Annealer)(
            grid,
            self.task.constraints.compiled(slots),
            sensors,
            self.anchors(sensors, priced),
            _rows(sensors, movable),
            int(rng.integers(1 << 63)),
            stage,
            self.snapping(stage.lattice_spacing),
        )
        if isinstance(annealer, kernel.BudgetAnnealer):
            annealer.reserve(slots)
        return annealer


def _rows(sensors: np.ndarray, movable: np.ndarray | None) -> np.ndarray:
    return np.arange(len(sensors), dtype=np.int32) if movable is None else movable.astype(np.int32)
