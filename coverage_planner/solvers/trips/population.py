"""A search that anneals several starts within the limits, and keeps its best placements."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.threads import cores
from ...scoring.links import measure_linked
from ..core.matching import align
from ..core.schedules import schedule
from .annealing import Run
from .causes import nothing_in_reach
from .limits import Routed
from .starts import Starts

_SIZE = 8
# Trips and links take their shape in the first stage. So it starts hotter than the usual one, cools
# by at most this factor, and gets more of the sweeps.
_HOTTER, _COOLING = 1.5, 15
_FIRST_SWEEPS, _LATER_SWEEPS = 1.8, 0.45
# Among walls or on sites it is long already, so it gains sweeps only up to this many moves for each
# 30 sensors.
_FIRST_MOVES, _LEAST_FIRST_SWEEPS = 11_000, 0.7
# Efforts are multiples of the sweeps of a `polish` that has no such limits.
_BRIEF, _WARM, _POLISH, _MEMETIC = 0.25, 2.0, 5.0, 10.0
_MAX_EFFORT = 40.0
# A move of a plain disc is so cheap that the limits double its time, so `polish` makes fewer.
_PLAIN_SHARE = 0.5
# Where the free plan just fits, `polish` anneals it again this many times.
_FREE_RESTARTS = 4
# Without a time limit the work is counted, so that one seed gives one plan on any number of cores.
_GENERATIONS = 6
# With one, each thread gets about this many runs.
_RUNS = 12
# New starts become rarer, and cease after this share of the search.
_EXPLORING = 0.6


class _Member(NamedTuple):
    cost: float
    routed: Routed


class Population:
    """Every member keeps the limits, so the search may stop at any time."""

    def __init__(self, starts: Starts) -> None:
        """Make the first members, with no annealing. Raise `InputError` if no sensor fits."""
        self._starts, self._task = starts, starts.setting.search.task
        self._seeds = np.random.SeedSequence(self._task.seed)
        first, *rest = schedule(starts.setting.search, finish=True, parallel=False)
        hottest = _HOTTER * first.temperature[0]
        first = replace(first, temperature=(hottest, max(first.temperature[1], hottest / _COOLING)))
        moves = first.sweeps * min(len(starts.setting.search.sampled), 30)
        longer = min(max(_FIRST_MOVES / moves, _LEAST_FIRST_SWEEPS), _FIRST_SWEEPS)
        self._stages = first.longer(longer), *(each.longer(_LATER_SWEEPS) for each in rest)
        self._members: list[_Member] = []
        self._done = self._seconds_per_effort = 0.0
        routed = starts.near_home(self._rng()).finish()
        if not len(routed.sensors):
            routed = starts.on_any_ground(self._rng()).finish()
        if not len(routed.sensors) and (error := nothing_in_reach(starts.setting.limits)):
            raise error
        self.add(routed)
        if len(self._task.previous):
            self.add(starts.previous(self._rng()).finish())

    @property
    def best(self) -> Routed:
        """The placement of least cost."""
        return self._members[0].routed

    def add(self, routed: Routed) -> None:
        """Add a placement that keeps the limits."""
        self._keep([self._member(routed)])

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seeds.spawn(1)[0])

    def _member(self, routed: Routed) -> _Member:
        """Return a placement with its loss on the problem's grid and the price of its moves."""
        task, sensors = self._task, routed.sensors
        cost = task.scorer.objective.mean_loss(measure_linked(task.scorer, sensors)[0].error)
        if task.prices_moves:
            ordered, continued = align(sensors, task.previous)
            anchors = np.vstack([self._starts.setting.anchors[: len(task.previous)], np.zeros(7)])
            cost += kernel.moving_cost(ordered, anchors[continued])
            cost += anchors[:, -1].sum() - anchors[continued, -1].sum()
        return _Member(cost, routed)

    def _keep(self, members: Sequence[_Member]) -> None:
        self._members = sorted([*self._members, *members], key=lambda each: each.cost)[:_SIZE]
        self._report()

    def _report(self) -> None:
        self._task.clock.report(self._done, self.best.sensors)

    def _annealed(
        self, run: Run, effort: float, first_share: float = 1.0, *, reports: bool = True
    ) -> _Member:
        """Return the result of a run that gets only the last `first_share` of the first stage."""
        first, *rest = self._stages
        *soft, hard = (stage.longer(effort) for stage in (first.part(1 - first_share, 1), *rest))
        run.anneal(soft, self._report if reports else lambda: None)
        return self._member(run.finish(hard))

    def anneal_briefly(self) -> None:
        """Do the least that gives a fair plan. `sample` and `genetic` do no more."""
        if self._task.clock.expired:
            return
        self._keep([self._annealed(self._starts.near_home(self._rng()), _BRIEF)])
        if len(self._task.previous):
            self._keep([self._annealed(self._starts.previous(self._rng()), _BRIEF, 0.3)])

    def restart_freely(self, starts: Starts) -> None:
        """Anneal the free plan again a few times, and keep the results that fit the limits.

        Where free plans tend to fit, that gains more than one run within the limits, which takes
        as long as all of them.
        """
        search, limits = starts.setting.search, starts.setting.limits
        stages = schedule(search, parallel=False)
        for _ in range(_FREE_RESTARTS):
            if self._task.clock.expired:
                break
            free = search.anneal(
                search.sampled, stages, self._rng(), on_progress=lambda _: self._report()
            )
            if routed := limits.routed(free, all_linked=True):
                self.add(routed)

    def polish(self, starts: Starts) -> None:
        """Try a few more starts, from a better free plan, and anneal the best for longer."""
        clock = self._task.clock
        for start in starts.everywhere, starts.near_anywhere:
            if not clock.expired:
                self._keep([self._annealed(start(self._rng()), _BRIEF)])
        if len(self._task.previous) and not clock.expired:
            self._keep([self._annealed(starts.previous(self._rng()), _WARM, 0.3)])
        began, self._starts = clock.elapsed, starts
        if not clock.expired:
            scorer = self._task.scorer
            plain = not (scorer.types.any_fades or scorer.visibility or scorer.sites)
            effort = _POLISH * (_PLAIN_SHARE if plain else 1)
            effort *= 0.6 if len(self._task.previous) else 1
            self._keep([self._annealed(starts.resumed(self.best, self._rng()), effort)])
            self._seconds_per_effort = (clock.elapsed - began) / effort

    def evolve(self) -> None:
        """Anneal new starts, and more and more often the best members, on all cores."""
        clock, effort = self._task.clock, _MEMETIC
        if clock.expired:
            return
        size = 2 * cores() if clock.time_limit else _SIZE
        if clock.time_limit:
            affordable = clock.left / max(self._seconds_per_effort, 1e-6)
            effort = min(max(affordable / _RUNS, _POLISH), affordable / 2.5, _MAX_EFFORT)
        with ThreadPoolExecutor(cores(), "memetic") as pool:
            try:
                for generation in itertools.count() if clock.time_limit else range(_GENERATIONS):
                    self._done = 0.0 if clock.time_limit else generation / _GENERATIONS
                    jobs = [pool.submit(self._child, effort, self._rng()) for _ in range(size)]
                    while wait(jobs, timeout=0.1).not_done:
                        self._report()
                    self._keep([member for job in jobs if (member := job.result())])
                    if clock.expired:
                        break
            except BaseException:
                clock.abandon()
                raise

    def _child(self, effort: float, rng: np.random.Generator) -> _Member | None:
        clock, starts = self._task.clock, self._starts
        if clock.expired:
            return None
        done = clock.elapsed / clock.time_limit if clock.time_limit else self._done
        if rng.random() > done / _EXPLORING:
            start = starts.everywhere if rng.random() < 0.3 else starts.near_anywhere
            return self._annealed(start(rng), effort, reports=False)
        parent = self._members[int(len(self._members) * rng.random() ** 3)].routed
        run = starts.resumed(parent, rng)
        return self._annealed(run, effort, rng.uniform(0.3, 1.0), reports=False)
