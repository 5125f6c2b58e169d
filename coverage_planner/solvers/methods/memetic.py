"""`memetic`: a genetic algorithm whose children take a region from each parent and are annealed."""

import itertools
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.cooling import Stage
from ...model.threads import cores, measured_cores
from ..core.parallel_annealing import anneal_all, anneal_until, is_large
from ..core.schedules import schedule
from ..core.search import Search
from .max_covering import MaxCovering
from .polish import polish

_POPULATION = 8
# Without a time limit the work is counted, so that one seed gives one plan on any number of cores.
_GENERATIONS = 12
_EFFORT = 12.0
# With a time limit, the initial population takes this share of it, up to the greatest effort.
_INITIAL_SHARE = 0.6
_MAX_EFFORT = 100.0
# Measuring the cores takes this share of the time, if that is within these seconds.
_PROBE_SHARE, _PROBE_SECONDS = 0.04, (0.005, 0.3)
_CHILD_EFFORT = 1 / 24  # as a share of an initial member's
_DETAILS = (1.1, 1.25, 1.45)
_PATCH = (5, 20)  # the fewest and the most sensors that a child anneals again
# A large placement gets the first, hottest stage only if this many times the time of `polish` is
# left.
_REHEATING = 1.5
# Each run on a large placement is about this many times as long as the one before.
_RUN_GROWTH = 5


class _Member(NamedTuple):
    cost: float
    sensors: np.ndarray


def memetic(search: Search) -> list[np.ndarray]:
    """Return the best of the last generation, and the polished placements that came first."""
    clock = search.task.clock
    began = time.monotonic()
    polished = polish(search, share=0.0)
    if clock.expired:
        return polished
    if covering := MaxCovering.of(search):
        return [covering.improved(polished[-1]), *polished]
    if is_large(search):
        return [*_reannealed(search, polished), *polished]
    threads = cores()
    offspring, effort = _POPULATION, _EFFORT
    if clock.time_limit:
        one_polish = (time.monotonic() - began) / len(polished)
        threads = _working_threads(threads, clock.left)
        offspring = -(-_POPULATION // threads) * threads
        each = _INITIAL_SHARE * clock.time_limit * threads / offspring
        effort = min(max(each / one_polish / 2, 1), _MAX_EFFORT)
    breeder = _Breeder(search, effort)
    population = _fittest([breeder.member(search.in_order(sensors)) for sensors in polished])
    seeds = np.random.SeedSequence(search.task.seed)
    with ThreadPoolExecutor(threads, "memetic") as pool:
        try:
            for generation in itertools.count() if clock.time_limit else range(_GENERATIONS):
                make = breeder.child if generation else breeder.initial_member
                jobs = [
                    pool.submit(make, population, np.random.default_rng(seed))
                    for seed in seeds.spawn(offspring)
                ]
                done = 0.0 if clock.time_limit else generation / _GENERATIONS
                population = _fittest(population + _gather(search, jobs, done, population[0]))
                if clock.expired:
                    break
        except BaseException:
            clock.abandon()
            raise
    return [population[0].sensors, *polished]


def _working_threads(threads: int, seconds_left: float) -> int:
    """Return how many threads really run at once.

    If the effort were budgeted for more, no initial member would have cooled by the time limit.
    """
    seconds = min(_PROBE_SHARE * seconds_left, _PROBE_SECONDS[1])
    if threads <= 2 or seconds < _PROBE_SECONDS[0]:
        return threads
    measured = measured_cores(seconds)
    return threads if measured > _INITIAL_SHARE * threads else max(round(measured), 1)


def _reannealed(search: Search, polished: list[np.ndarray]) -> list[np.ndarray]:
    """Return a large placement annealed again, region by region, for the time that is left.

    A population does not help here: each member would get too few moves to beat `polish`.
    """
    clock, breeder = search.task.clock, _Breeder(search, _EFFORT)
    rng = np.random.default_rng([search.task.seed, 1])
    best = _fittest([breeder.member(search.in_order(sensors)) for sensors in polished])[0]
    stages, quick = schedule(search, finish=True), clock.elapsed

    def report(done: float = 0.0) -> None:
        clock.report(done, best.sensors)

    if not clock.time_limit:
        longer = [stage.longer(_EFFORT) for stage in stages]
        return [anneal_all(search, best.sensors, longer, rng, on_progress=report)]
    if clock.left < _REHEATING * quick:
        stages = stages[1:]
    # Shorter runs come first, so that a run that is cancelled has something to show.
    slots = [clock.left]
    while slots[0] > _RUN_GROWTH**2 * quick:
        slots[:1] = slots[0] / _RUN_GROWTH, slots[0] * (1 - 1 / _RUN_GROWTH)
    for seconds in slots:
        found = anneal_until(search, best.sensors, stages, rng, min(seconds, clock.left), report)
        best = _fittest([best, breeder.member(search.in_order(found))])[0]
    return [best.sensors]


def _gather(
    search: Search, jobs: list[Future[_Member | None]], done: float, best: _Member
) -> list[_Member]:
    """Wait for a generation, reporting progress from the caller's thread meanwhile."""
    while True:
        search.task.clock.report(done, best.sensors)
        if not wait(jobs, timeout=0.1).not_done:
            return [member for job in jobs if (member := job.result())]


def _fittest(members: list[_Member]) -> list[_Member]:
    return sorted(members, key=lambda member: member.cost)[:_POPULATION]


class _Breeder:
    """Makes members. Its methods run on many threads at once."""

    def __init__(self, search: Search, effort: float) -> None:
        self._search = search
        self._effort = effort
        self._stages = schedule(search, finish=True)

    def member(self, sensors: np.ndarray) -> _Member:
        last = self._stages[-1]
        if self._search.task.chooses_count:
            sensors = self._search.in_order(sensors)
        loss = self._search.grid(last.detail, last.finer).score(sensors)
        return _Member(loss + self._search.moving_cost(sensors), sensors)

    def initial_member(self, population: list[_Member], rng: np.random.Generator) -> _Member | None:
        """Return a placement annealed from a high temperature, which forgets its start."""
        return self._anneal(population[0].sensors, self._varied(1.0, rng), self._effort, rng)

    def _varied(self, temperature_factor: float, rng: np.random.Generator) -> tuple[Stage, ...]:
        """Return the stages with one of a few first grids, since each grid has its own bias."""
        first, *rest = self._stages
        hot = first.temperature[0] * temperature_factor
        detail = first.detail * rng.choice(_DETAILS)
        temperature = hot, min(hot, first.temperature[1])
        # More effort and a finer grid pay for a finer lattice too.
        lattice_spacing = first.lattice_spacing * (first.detail / detail) ** 2
        return replace(
            first, detail=detail, temperature=temperature, lattice_spacing=lattice_spacing
        ), *rest

    def child(self, population: list[_Member], rng: np.random.Generator) -> _Member | None:
        """Return a cross of two members, annealed briefly, everywhere or near the boundary."""
        if self._search.task.clock.expired:
            return None
        search = self._search
        mother, father = (population[i].sensors for i in rng.integers(len(population), size=2))
        centre, boundary = mother[rng.integers(len(mother), size=2), :3]
        sensors = self._cross(mother, father, centre, float(np.linalg.norm(boundary - centre)))
        if not search.task.constraints.repair(sensors, 64):
            sensors = mother
        sensors = search.in_order(sensors)
        stages = self._varied(rng.uniform(0.3, 1.0), rng)
        effort = max(self._effort * _CHILD_EFFORT, 0.4)
        if rng.random() < 0.5:
            return self._anneal(sensors, stages[rng.integers(len(stages) - 1) :], effort, rng)
        nearest = np.argsort(np.linalg.norm(sensors[:, :3] - boundary, axis=1), kind="stable")
        patch = np.union1d(nearest[: rng.integers(*_PATCH)], rng.integers(len(sensors), size=2))
        sensors = search.anneal(sensors, stages[:2], rng, movable=patch, effort=2 * effort)
        return self._anneal(sensors, stages[2:], effort, rng)

    def _cross(
        self, mother: np.ndarray, father: np.ndarray, centre: np.ndarray, radius: float
    ) -> np.ndarray:
        """Return the father's sensors inside a ball and the mother's outside it.

        Each type's count is then restored by adding or removing the sensors of least loss scale.
        """
        grid = self._search.grid(self._stages[0].detail)
        pool = np.vstack([mother, father])
        loss_scales = np.concatenate([grid.loss_scales(mother), grid.loss_scales(father)])
        inside = np.linalg.norm(pool[:, :3] - centre, axis=1) < radius
        chosen = inside == (np.arange(len(pool)) >= len(mother))
        ranked = pool[np.lexsort((np.where(chosen, -loss_scales, loss_scales), ~chosen))]
        counts = self._search.task.scorer.types.count_by_type(mother)
        return np.vstack([ranked[ranked[:, 3] == index][:n] for index, n in enumerate(counts)])

    def _anneal(
        self, start: np.ndarray, stages: Sequence[Stage], effort: float, rng: np.random.Generator
    ) -> _Member | None:
        if self._search.task.clock.expired:
            return None
        return self.member(self._search.anneal(start, stages, rng, effort=effort))
