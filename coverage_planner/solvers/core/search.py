"""Local search on the search grids."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import kernel
from ...model import checks
from ...scoring.scorer import compact
from .constraints import lattice
from .matching import align
from .task import Task

_PRICING_DETAIL = 5
# The kernel returns to look at the clock after scoring this many cells: a few milliseconds.
WORK_AT_ONCE = 3_000_000
# Where less of the ground than this is allowed, moves that miss it go on to its nearest point.
_SCARCE = 0.5
_SCARCE_PITCH = 1 / 16  # in ranges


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
        pitch: If above 0, moves end on a lattice of this pitch, in typical ranges, so that
            footprints are used again. Over terrain its points are on high ground.
    """

    detail: float
    sweeps: float
    heat: tuple[float, float]
    step: tuple[float, float]
    jumps: float = 0.0
    finer: bool = True
    pitch: float = 0.0

    def longer(self, factor: float) -> Stage:
        """Return the stage with so many times the sweeps."""
        return self if factor == 1 else replace(self, sweeps=self.sweeps * factor)

    def part(self, start: float, end: float) -> Stage:
        """Return the stretch between two fractions of this one."""

        def between(first: float, last: float) -> tuple[float, float]:
            return first * (last / first) ** start, first * (last / first) ** end

        sweeps = self.sweeps * (end - start)
        return replace(self, sweeps=sweeps, heat=between(*self.heat), step=between(*self.step))


class Search:
    """What the searching methods share: starting points, search grids and the cost to lower.

    The cost is the mean squared error plus the price of each previous target that has moved.
    """

    def __init__(
        self, task: Task, sensors: np.ndarray, resumed: np.ndarray | None, supply: float = 1.0
    ) -> None:
        """`sensors` is the sampler's placement, and `resumed` one from the last plan.

        `supply` is how many sensors there are, deployed ones too, for each that the pattern needs.
        """
        self.supply = supply
        self.task = task
        self.sampled = sensors
        self.resumed = resumed
        self.trades = task.budget < math.inf
        ranges = np.minimum(np.sort(task.scorer.ranges(sensors)), max(task.scorer.grid.box) / 2)
        self.typical_range = float(ranges[len(sensors) // 4])
        self.widest = math.sqrt((ranges**2).mean())
        self._priced = bool(task.move_cost and len(task.previous))
        self._lattices: dict[int, kernel.Places] = {}

    @cached_property
    def _previous_homes(self) -> np.ndarray:
        """Each previous target's row, the range there and the price of leaving; then a free one."""
        previous = self.task.previous
        ranges = np.maximum(self.task.scorer.ranges(previous), 1e-9)
        prices = self.task.move_cost * self.grid(_PRICING_DETAIL).stakes(previous)
        return np.vstack([np.column_stack([previous, ranges, prices]), np.zeros(7)])

    def homes(self, sensors: np.ndarray, priced: bool = True) -> np.ndarray:
        """Return the home of each of some sensors in order."""
        if not (priced and self._priced):
            return np.zeros((len(sensors), 7))
        if self.trades:
            return self._previous_homes[align(sensors, self.task.previous)[1]]
        return self._previous_homes[np.minimum(np.arange(len(sensors)), len(self.task.previous))]

    def in_order(self, sensors: np.ndarray) -> np.ndarray:
        """Return the sensors in the rows whose prices they pay."""
        return align(sensors, self.task.previous)[0] if self._priced else sensors

    def moving_cost(self, sensors: np.ndarray) -> float:
        """Return the prices that sensors in order pay, and those of targets that are given up."""
        if not self._priced:
            return 0.0
        homes = self.homes(sensors)
        given_up = self._previous_homes[:, -1].sum() - homes[:, -1].sum() if self.trades else 0.0
        return kernel.moving_cost(sensors, homes) + given_up

    def grid(self, detail: float, finer: bool = True, twin: int = 0) -> kernel.SearchGrid:
        """Return a new search grid, as `SearchGrids.grid` does."""
        grids = self.task.grids
        return grids.grid(self.typical_range, detail, finer, widest=self.widest, twin=twin)

    @cached_property
    def _scarce(self) -> bool:
        scorer = self.task.scorer
        if scorer.sites is not None or (
            compact(scorer.usable).all() and not scorer.problem.keepout
        ):
            return False
        return self.task.limits(0).share_allowed(1024) < _SCARCE

    def landing(self, pitch: float) -> tuple[float, kernel.Places | None, bool]:
        """Return where moves end, as `kernel.Annealer` takes it, for a pitch in ranges."""
        scorer, cells = self.task.scorer, pitch * self.typical_range
        if scorer.sites is not None:
            return 0.0, None, False
        if scorer.blocking.terrain is not None and cells >= 1.5:
            return 0.0, self._lattice(cells), True
        if pitch and scorer.blocking.terrain is not None and self.typical_range >= 8:
            cells = 1.0
        spare = self._lattice(_SCARCE_PITCH * self.typical_range) if self._scarce else None
        return cells, spare, False

    def _lattice(self, cells: float) -> kernel.Places:
        side = max(round(cells), 1)
        if side not in self._lattices:
            points = lattice(self.task.scorer, side)
            self._lattices[side] = kernel.Places(points if len(points) else self.sampled[:, :3])
        return self._lattices[side]

    def choose(
        self,
        start: np.ndarray,
        candidates: np.ndarray,
        detail: float,
        *,
        priced: bool = True,
        pitch: float = 0.0,
        movable: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return `start` with each sensor in turn at the best of its (N, K, 5) candidates.

        `pitch` is as for a `Stage`. With `movable`, the candidates are for those rows.
        """
        sensors = start.copy()
        grid, limits = self.grid(detail), self.task.limits(len(sensors))
        homes = self.homes(sensors, priced)
        rows = (np.arange(len(sensors)) if movable is None else movable).astype(np.int32)
        landing = self.landing(pitch) if pitch else (0.0, None, False)
        annealer = kernel.Annealer(
            grid, limits, sensors, homes, rows, 0, 1, (1, 1), (1, 1), 0, *landing
        )
        annealer.choose(candidates)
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
        on_pause: Callable[[float], None] | None = None,
    ) -> np.ndarray:
        """Return `start` after the stages, or after as much of them as the clock allows.

        `effort` scales the sweeps, and only the `movable` rows move. Unless `priced`, moves are
        free. `on_pause` hears the fraction done, now and then. Within a budget, all rows move and
        the count may change.
        """
        sensors, clock = start.copy(), self.task.clock
        for index, stage in enumerate(stages):
            if clock.spent:
                break
            if self.trades and priced:
                sensors = self.in_order(sensors)
            annealer = self.annealer(
                self.grid(stage.detail, stage.finer),
                sensors,
                stage.longer(effort),
                rng,
                priced,
                movable,
            )
            sweeps = annealer.sweeps_left
            while annealer.sweeps_left and not clock.spent:
                annealer.run(WORK_AT_ONCE)
                if on_pause:
                    on_pause((index + 1 - annealer.sweeps_left / sweeps) / len(stages))
            sensors = annealer.result
        return sensors

    def press(
        self, start: np.ndarray, stage: Stage, rng: np.random.Generator, sweeps: int, work: int
    ) -> np.ndarray:
        """Return `start` once no cell is short, or after so many sweeps or cells scored."""
        grid = self.task.grids.grid(self.typical_range, stage.detail, stage.finer, pressed=True)
        stage = replace(stage, sweeps=sweeps * grid.tries)
        annealer = self.annealer(grid, start.copy(), stage, rng, False, None)
        for _ in range(work // WORK_AT_ONCE):
            if self.task.clock.spent or not annealer.press(WORK_AT_ONCE):
                break
        return annealer.result

    def annealer(
        self,
        grid: kernel.SearchGrid,
        sensors: np.ndarray,
        stage: Stage,
        rng: np.random.Generator,
        priced: bool,
        movable: np.ndarray | None,
    ) -> kernel.Annealer:
        """Return the kernel's run of a stage, which moves `sensors` in place but for trades."""
        room = min(2 * len(sensors) + 8, checks.MAX_SENSORS) if self.trades else len(sensors)
        annealer = (kernel.Trader if self.trades else kernel.Annealer)(
            grid,
            self.task.limits(room),
            sensors,
            self.homes(sensors, priced),
            (np.arange(len(sensors)) if movable is None else movable).astype(np.int32),
            int(rng.integers(1 << 63)),
            max(math.ceil(stage.sweeps), 1),
            stage.heat,
            stage.step,
            stage.jumps,
            *self.landing(stage.pitch),
        )
        if isinstance(annealer, kernel.Trader):
            annealer.spare(room)
        return annealer
