"""`memetic`: a genetic algorithm whose children are patchworks of two parents, annealed."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.threads import cores
from ..core.parallel_annealing import anneal_all, anneal_until, is_large
from ..core.schedules import schedule
from ..core.search import Search, Stage
from .polish import polish

_POPULATION = 8
# Without a time limit the work is counted, so that one seed gives one plan on any number of cores.
_GENERATIONS = 12
_EFFORT = 12.0
# With one, the founders take about this share of it, at no more than this many times `polish`.
_FOUNDING_SHARE = 0.6
_MOST_EFFORT = 100.0
_CHILD_EFFORT = 1 / 24  # of a founder's
_DETAILS = (1.1, 1.25, 1.45)
_PATCH = (5, 20)  # the fewest and the most sensors that a child anneals afresh
# A large placement is heated right up only with this many times the time that `polish` took.
_REHEATING = 1.5
_LADDER = 5


class _Member(NamedTuple):
    cost: float
    sensors: np.ndarray


def memetic(search: Search) -> list[np.ndarray]:
    """Return the best of the last generation, and the polished placements that came first."""
    clock = search.task.clock
    began = time.monotonic()
    polished = polish(search, share=0.0)
    if clock.spent:
        return polished
    if is_large(search):
        return [*_reannealed(search, polished), *polished]
    threads = cores()
    brood, effort = _POPULATION, _EFFORT
    if clock.time_limit:
        brood = -(-_POPULATION // threads) * threads
        each = _FOUNDING_SHARE * clock.time_limit * threads / brood
        effort = min(max(each * len(polished) / (time.monotonic() - began) / 2, 1), _MOST_EFFORT)
    breeder = _Breeder(search, effort)
    population = _fittest([breeder.member(search.in_order(sensors)) for sensors in polished])
    seeds = np.random.SeedSequence(search.task.seed)
    with ThreadPoolExecutor(threads, "memetic") as pool:
        try:
            for generation in itertools.count() if clock.time_limit else range(_GENERATIONS):
                make = breeder.child if generation else breeder.founder
                jobs = [
                    pool.submit(make, population, np.random.default_rng(seed))
                    for seed in seeds.spawn(brood)
                ]
                done = 0.0 if clock.time_limit else generation / _GENERATIONS
                population = _fittest(population + _gather(search, jobs, done, population[0]))
                if clock.spent:
                    break
        except BaseException:
            clock.abandon()
            raise
    return [population[0].sensors, *polished]


def _reannealed(search: Search, polished: list[np.ndarray]) -> list[np.ndarray]:
    """Return a large placement annealed again, for as long as there is, district by district.

    A population cannot pay here: each member would get too few moves to beat `polish`.
    """
    clock, breeder = search.task.clock, _Breeder(search, _EFFORT)
    rng = np.random.default_rng([search.task.seed, 1])
    best = _fittest([breeder.member(search.in_order(sensors)) for sensors in polished])[0]
    stages, quick = schedule(search, finish=True), clock.elapsed

    def report(done: float = 0.0) -> None:
        clock.report(done, best.sensors)

    if not clock.time_limit:
        longer = [stage.longer(_EFFORT) for stage in stages]
        return [anneal_all(search, best.sensors, longer, rng, on_pause=report)]
    if clock.left < _REHEATING * quick:
        stages = stages[1:]
    # Shorter runs come first, so that a run that is cancelled has something to show.
    slots = [clock.left]
    while slots[0] > _LADDER**2 * quick:
        slots[:1] = slots[0] / _LADDER, slots[0] * (1 - 1 / _LADDER)
    for seconds in slots:
        found = anneal_until(
            search,
            best.sensors,
            stages,
            rng,
            min(seconds, clock.left),
            report,
        )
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
        if self._search.trades:
            sensors = self._search.in_order(sensors)
        loss = self._search.grid(last.detail, last.finer).score(sensors)
        return _Member(loss + self._search.moving_cost(sensors), sensors)

    def founder(self, population: list[_Member], rng: np.random.Generator) -> _Member | None:
        """Return a placement annealed from hot, which owes little to its start."""
        return self._anneal(population[0].sensors, self._varied(1.0, rng), self._effort, rng)

    def _varied(self, warmth: float, rng: np.random.Generator) -> tuple[Stage, ...]:
        """Return the stages with one of a few first grids, since each grid has its own bias."""
        first, *rest = self._stages
        hot = first.heat[0] * warmth
        detail = first.detail * rng.choice(_DETAILS)
        heat = hot, min(hot, first.heat[1])
        # More effort and a finer grid pay for a finer lattice too.
        pitch = first.pitch * (first.detail / detail) ** 2
        return replace(first, detail=detail, heat=heat, pitch=pitch), *rest

    def child(self, population: list[_Member], rng: np.random.Generator) -> _Member | None:
        """Return a cross of two members, annealed briefly: all over, or near the seam."""
        if self._search.task.clock.spent:
            return None
        search = self._search
        mother, father = (population[i].sensors for i in rng.integers(len(population), size=2))
        centre, seam = mother[rng.integers(len(mother), size=2), :3]
        sensors = self._cross(mother, father, centre, float(np.linalg.norm(seam - centre)))
        if not search.task.limits(len(sensors)).settle(sensors, 64, False):
            sensors = mother
        sensors = search.in_order(sensors)
        stages = self._varied(rng.uniform(0.3, 1.0), rng)
        effort = max(self._effort * _CHILD_EFFORT, 0.4)
        if rng.random() < 0.5:
            return self._anneal(sensors, stages[rng.integers(len(stages) - 1) :], effort, rng)
        nearest = np.argsort(np.linalg.norm(sensors[:, :3] - seam, axis=1), kind="stable")
        patch = np.union1d(nearest[: rng.integers(*_PATCH)], rng.integers(len(sensors), size=2))
        sensors = search.anneal(sensors, stages[:2], rng, movable=patch, effort=2 * effort)
        return self._anneal(sensors, stages[2:], effort, rng)

    def _cross(
        self, mother: np.ndarray, father: np.ndarray, centre: np.ndarray, radius: float
    ) -> np.ndarray:
        """Return the father's sensors inside a ball and the mother's outside it.

        The count of each kind is made up, or cut down, with the sensors that have least at stake.
        """
        grid = self._search.grid(self._stages[0].detail)
        pool = np.vstack([mother, father])
        stakes = np.concatenate([grid.stakes(mother), grid.stakes(father)])
        inside = np.linalg.norm(pool[:, :3] - centre, axis=1) < radius
        chosen = inside == (np.arange(len(pool)) >= len(mother))
        ranked = pool[np.lexsort((np.where(chosen, -stakes, stakes), ~chosen))]
        counts = self._search.task.scorer.stock.tally(mother)
        return np.vstack([ranked[ranked[:, 3] == kind][:n] for kind, n in enumerate(counts)])

    def _anneal(
        self, start: np.ndarray, stages: Sequence[Stage], effort: float, rng: np.random.Generator
    ) -> _Member | None:
        if self._search.task.clock.spent:
            return None
        return self.member(self._search.anneal(start, stages, rng, effort=effort))
