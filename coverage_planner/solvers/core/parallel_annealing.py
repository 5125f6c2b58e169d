"""Annealing a large placement on every core.

A stage runs in rounds. In each round the regions are annealed at once, each with its own seed and
its own copy of the coverage round it, so the plan is the same on any number of cores.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from ... import kernel
from ...model.cooling import Stage
from ...model.threads import cores, parallel_map
from ...scoring.scorer import NO_SENSORS
from .regions import Region, regions
from .search import WORK_AT_ONCE, Search

_SENSORS_PER_REGION = 120  # or up to twice as many
MANY_SENSORS = 4 * _SENSORS_PER_REGION
_GAP = 0.5  # to each side of a cut, in ranges
_SWEEPS_PER_ROUND = 32
_MAX_ROUNDS = 24
# A jump cannot leave its region, so this share of the jumps is tried again on the whole grid.
_GLOBAL_JUMPS = 0.4


def is_large(search: Search) -> bool:
    """Return whether the placement is annealed on all the cores.

    A constraint on all the sensors together, such as a budget, cannot be split among regions. On a
    line, moves are so cheap that copying the grids would cost more. A track crosses regions.
    """
    many = len(search.sampled) >= MANY_SENSORS and search.task.scorer.tracks is None
    return many and search.task.scorer.grid.dims > 1 and search.task.constraints.span < math.inf


def anneal_all(
    search: Search,
    start: np.ndarray,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    *,
    priced: bool = True,
    on_progress: Callable[[float], None] | None = None,
) -> np.ndarray:
    """Return the result of `Search.anneal`, using every core if the placement is large."""
    if not is_large(search):
        return search.anneal(start, stages, rng, priced=priced, on_progress=on_progress)
    sensors = start.copy()
    for index, stage in enumerate(stages):
        if search.task.clock.expired:
            break
        parallel = ParallelStage(search, stage, priced)
        rounds = max(round(stage.sweeps / _round_length(stage)), 2)
        for done in range(rounds):
            if search.task.clock.expired:
                break
            parallel.round(sensors, stage.part(done / rounds, (done + 1) / rounds), rng)
            if on_progress:
                on_progress((index + (done + 1) / rounds) / len(stages))
    return sensors


def anneal_until(
    search: Search,
    start: np.ndarray,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    seconds: float,
    on_progress: Callable[[], None],
) -> np.ndarray:
    """Return a large placement after stages that are stretched or cut to take `seconds`."""
    sensors, clock = start.copy(), search.task.clock
    end = clock.elapsed + seconds
    # A sweep costs about as much as the search grid is fine.
    costs = [stage.sweeps * stage.detail for stage in stages]
    for index, stage in enumerate(stages):
        if clock.expired:
            break
        began, parallel = clock.elapsed, ParallelStage(search, stage, priced=True)
        length = (end - began) * costs[index] / sum(costs[index:])
        while length > 0 and (done := (clock.elapsed - began) / length) < 1 and not clock.expired:
            parallel.round(
                sensors, replace(stage.part(done, done), sweeps=_round_length(stage)), rng
            )
            on_progress()
    return sensors


def _round_length(stage: Stage) -> float:
    """Return the sweeps of a round. They are longer in a long stage, to save setting up."""
    return max(min(_SWEEPS_PER_ROUND, stage.sweeps / 2), stage.sweeps / _MAX_ROUNDS)


class ParallelStage:
    """The grids of one stage: one that holds all the sensors, and a copy for each core."""

    def __init__(self, search: Search, stage: Stage, priced: bool) -> None:
        self._search, self._priced = search, priced
        scorer = search.task.scorer
        self._whole = search.grid(stage.detail, stage.finer)
        self._worker_grids: SimpleQueue[kernel.SearchGrid] = SimpleQueue()
        for worker in range(min(cores(), len(search.sampled) // _SENSORS_PER_REGION)):
            self._worker_grids.put(search.grid(stage.detail, stage.finer, worker + 1))
        shape = search.task.grids.shape(search.typical_range, stage.detail, stage.finer)
        # No footprint extends further than this beyond the bounds of its region.
        self._margin = scorer.max_radius + 2 * np.divide(scorer.grid.box, shape).max()

    def round(self, sensors: np.ndarray, stage: Stage, rng: np.random.Generator) -> None:
        """Take the sensors through a part of the stage, in place."""
        search, task = self._search, self._search.task
        gap = max(_GAP * search.widest, task.constraints.span)
        cuts = int(math.log2(len(sensors) / _SENSORS_PER_REGION))
        parts = regions(sensors, task.scorer.grid.box, cuts, gap, rng)
        moving = sum(len(part.rows) for part in parts) / len(sensors)
        if moving < 0.5:  # The ranges or the spacing are too long for regions.
            sensors[:] = search.anneal(sensors, [stage], rng, priced=self._priced)
            return
        anchors, before = search.anchors(sensors, self._priced), sensors.copy()
        snapping = search.snapping(stage.lattice_spacing)
        longer = replace(stage, sweeps=stage.sweeps / moving)
        self._whole.set_sensors(sensors)

        def anneal_region(job: tuple[Region, int]) -> None:
            region, seed = job
            own, grid = before[region.rows], self._worker_grids.get()
            try:
                grid.copy_from(self._whole, region.widened(self._margin))
                checks = task.constraints.compiled(len(own), self._neighbours(before, region))
                rows, own_anchors = np.arange(len(own), dtype=np.int32), anchors[region.rows]
                annealer = kernel.Annealer(
                    grid, checks, own, own_anchors, rows, seed, longer, snapping, region.bounds
                )
                while annealer.sweeps_left and not task.clock.expired:
                    annealer.run(WORK_AT_ONCE)
                sensors[region.rows] = own
            finally:
                self._worker_grids.put(grid)

        seeds = rng.integers(1 << 63, size=len(parts)).tolist()
        parallel_map(anneal_region, list(zip(parts, seeds, strict=True)))
        self._jump(sensors, stage, rng)

    def _jump(self, sensors: np.ndarray, stage: Stage, rng: np.random.Generator) -> None:
        share = _GLOBAL_JUMPS * stage.sweeps * stage.jumps / self._whole.tries
        if len(some := np.flatnonzero(rng.random(len(sensors)) < share)) and stage.jumps > 0.1:
            far = replace(stage, sweeps=1, jumps=1.0)
            self._search.annealer(self._whole, sensors, far, rng, self._priced, some).run(1 << 62)

    def _neighbours(self, sensors: np.ndarray, region: Region) -> np.ndarray:
        """Return the sensors, deployed ones too, that may restrict those of a region."""
        task = self._search.task
        if not task.constraints.span:
            return NO_SENSORS
        others = np.vstack([np.delete(sensors, region.rows, axis=0), task.scorer.deployed])
        low, high = region.widened(2 * task.constraints.span)
        return others[((others[:, :3] >= low) & (others[:, :3] <= high)).all(axis=1)]
