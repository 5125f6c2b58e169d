"""Annealing a large placement on every core.

A stage goes in rounds. In each, the districts move at once, each on a private copy of the coverage
round it and with a seed of its own, so the plan is the same on any number of cores.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from ... import kernel
from ...model.threads import cores, in_parallel
from ...scoring.scorer import NOBODY
from .constraints import limits_of
from .districts import District, districts
from .search import WORK_AT_ONCE, Search, Stage

_A_DISTRICT = 120  # sensors, or up to twice as many
MANY_SENSORS = 4 * _A_DISTRICT
_GUTTER = 0.5  # to each side of a cut, in ranges
_SWEEPS_A_ROUND = 32
_MOST_ROUNDS = 24
# No district sees a gap or a pile in another, so this share of jumps is made again on the whole.
_FAR = 0.4


def is_large(search: Search) -> bool:
    """Whether the placement is shared among the cores.

    One budget cannot be. On a line, moves are so cheap that copying the grids would cost more.
    """
    many = len(search.sampled) >= MANY_SENSORS
    return many and search.task.scorer.grid.dims > 1 and not search.trades


def anneal_all(
    search: Search,
    start: np.ndarray,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    *,
    priced: bool = True,
    on_pause: Callable[[float], None] | None = None,
) -> np.ndarray:
    """Do as `Search.anneal`, on every core if the placement is large."""
    if not is_large(search):
        return search.anneal(start, stages, rng, priced=priced, on_pause=on_pause)
    sensors = start.copy()
    for index, stage in enumerate(stages):
        if search.task.clock.spent:
            break
        cooling = SharedCooling(search, stage, priced)
        rounds = max(round(stage.sweeps / _round_length(stage)), 2)
        for done in range(rounds):
            if search.task.clock.spent:
                break
            cooling.round(sensors, stage.part(done / rounds, (done + 1) / rounds), rng)
            if on_pause:
                on_pause((index + (done + 1) / rounds) / len(stages))
    return sensors


def anneal_until(
    search: Search,
    start: np.ndarray,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    seconds: float,
    on_pause: Callable[[], None],
) -> np.ndarray:
    """Return a large placement after stages that the clock drives, so that they take `seconds`."""
    sensors, clock = start.copy(), search.task.clock
    end = clock.elapsed + seconds
    # A sweep costs about as much as the search grid is fine.
    costs = [stage.sweeps * stage.detail for stage in stages]
    for index, stage in enumerate(stages):
        if clock.spent:
            break
        began, cooling = clock.elapsed, SharedCooling(search, stage, priced=True)
        length = (end - began) * costs[index] / sum(costs[index:])
        while length > 0 and (done := (clock.elapsed - began) / length) < 1 and not clock.spent:
            cooling.round(
                sensors, replace(stage.part(done, done), sweeps=_round_length(stage)), rng
            )
            on_pause()
    return sensors


def _round_length(stage: Stage) -> float:
    """Return the sweeps of a round. A long stage has longer ones, as each takes setting up."""
    return max(min(_SWEEPS_A_ROUND, stage.sweeps / 2), stage.sweeps / _MOST_ROUNDS)


class SharedCooling:
    """The grids of one stage: one that holds all the sensors, and a twin for each core."""

    def __init__(self, search: Search, stage: Stage, priced: bool) -> None:
        self._search, self._priced = search, priced
        scorer = search.task.scorer
        self._whole = search.grid(stage.detail, stage.finer)
        self._twins: SimpleQueue[kernel.SearchGrid] = SimpleQueue()
        for twin in range(min(cores(), len(search.sampled) // _A_DISTRICT)):
            self._twins.put(search.grid(stage.detail, stage.finer, twin + 1))
        shape = search.task.grids.shape(search.typical_range, stage.detail, stage.finer)
        # No footprint from within a fence reaches further than this beyond it.
        self._margin = scorer.farthest_reach + 2 * np.divide(scorer.grid.box, shape).max()

    def round(self, sensors: np.ndarray, stage: Stage, rng: np.random.Generator) -> None:
        """Take the sensors through a part of the stage, in place."""
        search, task = self._search, self._search.task
        gutter = max(_GUTTER * search.widest, task.spacing)
        cuts = int(math.log2(len(sensors) / _A_DISTRICT))
        parts = districts(sensors, task.scorer.grid.box, cuts, gutter, rng)
        moving = sum(len(part.rows) for part in parts) / len(sensors)
        if moving < 0.5:  # The ranges or the spacing are too long for districts.
            sensors[:] = search.anneal(sensors, [stage], rng, priced=self._priced)
            return
        homes, before = search.homes(sensors, self._priced), sensors.copy()
        landing, sweeps = search.landing(stage.pitch), math.ceil(stage.sweeps / moving)
        self._whole.show(sensors)

        def cool(job: tuple[District, int]) -> None:
            district, seed = job
            own, twin = before[district.rows], self._twins.get()
            try:
                twin.adopt(self._whole, district.widened(self._margin))
                others = self._round_it(before, district)
                limits = limits_of(task.scorer, len(own), None, task.spacing, standing=others)
                annealer = kernel.Annealer(
                    twin, limits, own, homes[district.rows], np.arange(len(own), dtype=np.int32),
                    seed, sweeps, stage.heat, stage.step, stage.jumps, *landing, district.fence,
                )  # fmt: skip
                while annealer.sweeps_left and not task.clock.spent:
                    annealer.run(WORK_AT_ONCE)
                sensors[district.rows] = own
            finally:
                self._twins.put(twin)

        seeds = rng.integers(1 << 63, size=len(parts)).tolist()
        in_parallel(cool, list(zip(parts, seeds, strict=True)))
        self._jump(sensors, stage, rng)

    def _jump(self, sensors: np.ndarray, stage: Stage, rng: np.random.Generator) -> None:
        share = _FAR * stage.sweeps * stage.jumps / self._whole.tries
        if len(some := np.flatnonzero(rng.random(len(sensors)) < share)) and stage.jumps > 0.1:
            far = replace(stage, sweeps=1, jumps=1.0)
            self._search.annealer(self._whole, sensors, far, rng, self._priced, some).run(1 << 62)

    def _round_it(self, sensors: np.ndarray, district: District) -> np.ndarray:
        """Return the sensors, deployed ones too, from which a district must keep the spacing."""
        task = self._search.task
        if not task.spacing:
            return NOBODY
        others = np.vstack([np.delete(sensors, district.rows, axis=0), task.scorer.deployed])
        low, high = district.widened(2 * task.spacing)
        return others[((others[:, :3] >= low) & (others[:, :3] <= high)).all(axis=1)]
