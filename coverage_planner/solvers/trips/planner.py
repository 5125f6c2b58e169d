"""The four methods, within the limits of vehicles and links."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.cooling import Stage
from ...model.threads import cores
from ...scoring.links import measure_linked
from ..core.matching import align, alignment
from ..core.savings import without_waste
from ..core.schedules import schedule
from ..core.search import Search
from ..core.task import Task
from .annealing import Run, Setting
from .causes import nothing_in_reach
from .limits import MAX_STOPS, Limits, Routed
from .relays import RelayTree

# It places sensors by a method, whatever the trips and links.
FreePlanner = Callable[[Task, str], np.ndarray]

P = dict(scouts=5, scout=0.5, main=4.0, hot=1.5, brief=0.25, reheat=1.0, pop=8, init=10.0)
# A search that ignores the limits gets this share of the time, so that its result can be fitted.
_FREE_SHARE = 0.85
_GENERATIONS = 6


class _Member(NamedTuple):
    cost: float
    routed: Routed


def plan_within(limits: Limits, counts: np.ndarray, method: str, place: FreePlanner) -> Routed:
    """Return a placement that keeps the limits. It is the method's usual one, if that does."""
    task = limits.task
    free = _free_plan(limits, "polish" if method == "memetic" else method, place)
    routed = limits.routed(free, all_linked=True)
    if routed and method == "memetic" and len(free) and not task.clock.expired:
        free, polished = _free_plan(limits, method, place, routed), routed
        routed = limits.routed(free, all_linked=True)
    else:
        polished = None
    if routed and not len(free):
        return routed
    search = _LimitedSearch(limits, counts, free)
    if routed is None:
        search.run(method, place, polished)
        routed = search.best.routed
    return search.checked(routed)


def _free_plan(
    limits: Limits, method: str, place: FreePlanner, shown: Routed | None = None
) -> np.ndarray:
    """Return a method's usual placement. Progress shows only placements that keep the limits."""
    clock, listener = copy.copy(limits.task.clock), limits.task.clock.listener

    def listen(fraction: float, sensors: np.ndarray) -> None:
        nonlocal shown
        if listener and (shown := limits.routed(sensors) or shown):
            listener(_FREE_SHARE * fraction, shown.sensors)

    clock.time_limit = clock.time_limit and _FREE_SHARE * clock.time_limit
    clock.listener = listen if listener and method != "polish" else None
    return place(replace(limits.task, clock=clock), method)


class _LimitedSearch:
    """Anneals from several starts, and keeps the best placements that it has found."""

    def __init__(self, limits: Limits, counts: np.ndarray, free: np.ndarray) -> None:
        self._limits, self._task, self._counts = limits, limits.task, counts
        self._free = free
        self._search = Search(self._task, free, None)
        self._members: list[_Member] = []
        self._seeds = np.random.SeedSequence(self._task.seed)
        self._done = 0.0

    @property
    def best(self) -> _Member:
        return self._members[0]

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seeds.spawn(1)[0])

    @cached_property
    def _setting(self) -> Setting:
        task, free, search = self._task, self._free, self._search
        previous = task.previous if task.prices_moves else task.previous[:0]
        if task.chooses_count:
            spare = np.resize(free, (min(2 * len(free) + 8, MAX_STOPS), 5))
        else:
            missing = np.maximum(self._counts - task.scorer.types.count_by_type(previous), 0)
            spare = np.resize(free, (missing.sum(), 5))
            spare[:, 3] = np.repeat(np.arange(len(missing)), missing)
        anchors = np.vstack([search.anchors(previous), np.zeros((len(spare), 7))])
        loss_unit = max(float(search.grid(5).loss_scales(free).mean()), 1e-12)
        return Setting(search, self._limits, np.vstack([previous, spare]), anchors, loss_unit)

    @cached_property
    def _stages(self) -> tuple[Stage, ...]:
        first, *rest = schedule(self._search, finish=True, parallel=False)
        return replace(
            first, temperature=(P["hot"] * first.temperature[0], first.temperature[1])
        ), *rest

    @cached_property
    def _relays(self) -> RelayTree:
        return RelayTree(self._limits, self._free)

    def _member(self, routed: Routed) -> _Member:
        """Return a placement with its loss on the problem's grid and the price of its moves."""
        task, sensors = self._task, routed.sensors
        cost = task.scorer.objective.mean_loss(measure_linked(task.scorer, sensors)[0].error)
        if task.prices_moves:
            ordered, continued = align(sensors, task.previous)
            anchors = np.vstack([self._setting.anchors[: len(task.previous)], np.zeros(7)])
            cost += kernel.moving_cost(ordered, anchors[continued])
            cost += anchors[:, -1].sum() - anchors[continued, -1].sum()
        return _Member(cost, routed)

    def _keep(self, *members: _Member) -> None:
        self._members = sorted([*self._members, *members], key=lambda each: each.cost)[
            : int(P["pop"])
        ]
        self._report()

    def _report(self) -> None:
        if self._members:
            self._task.clock.report(self._done, self.best.routed.sensors)

    def _slots_of(self, sensors: np.ndarray) -> np.ndarray:
        """Return a slot for each sensor: that of the previous target that it continues, if any."""
        task, rows = self._task, self._setting.slots
        slots = np.full(len(sensors), -1)
        if task.prices_moves:
            order, continued = alignment(sensors, task.previous)
            slots[order] = continued
        free = np.setdiff1d(np.arange(len(rows)), slots)[::-1]
        for type_index in [None] if task.chooses_count else np.unique(sensors[:, 3]):
            ours = np.flatnonzero(
                (slots < 0) & (task.chooses_count | (sensors[:, 3] == type_index))
            )
            slots[ours] = free[task.chooses_count | (rows[free, 3] == type_index)][: len(ours)]
        return slots

    def _start(self, rng: np.random.Generator, variant: int) -> Run:
        """Return a start from the free plan: as much of it as fits, or all of it in long trips."""
        fleet, free = self._limits.fleet, self._free
        run = Run(self._setting, rng, priced=False)
        if self._limits.base is not None:
            rows = self._relays.in_order(rng if variant > 1 else None)[0]
        else:
            assert fleet is not None
            centres = free[rng.integers(len(free), size=1), :3] if variant > 1 else fleet.starts
            away = np.linalg.norm(free[:, None, :3] - centres[:64], axis=2).min(axis=1)
            rows = free[np.argsort(away if variant != 1 else -away, kind="stable")]
        return run.offer(rows, np.full(len(rows), -1), soft=variant == 1)

    def _from_previous(self, rng: np.random.Generator) -> Run:
        previous, run = self._task.previous, Run(self._setting, rng)
        valid = np.array([not cause for cause in self._task.constraints.violations(previous)])
        if valid.all() and (routed := self._limits.routed(previous)):
            return self._resumed(routed, rng)
        rows, slots = previous, np.arange(len(previous))
        if self._limits.base is not None:
            rows, slots = RelayTree(self._limits, previous).in_order()
        return run.offer(rows, slots, soft=True)

    def _resumed(
        self, routed: Routed, rng: np.random.Generator, shortened: np.ndarray | float = 0.0
    ) -> Run:
        run = Run(self._setting, rng, shortened=shortened)
        return run.resume(routed, self._slots_of(routed.sensors))

    def _anneal(
        self,
        run: Run,
        effort: float,
        heat: float = 1.0,
        *,
        finish: bool = True,
        reports: bool = True,
    ) -> _Member:
        """Return a run's result. Below 1, `heat` is the share of the first stage that it gets."""
        first, *rest = self._stages
        stages = [stage.longer(effort) for stage in (first.part(1 - heat, 1), *rest)]
        *soft, last = (
            stages if finish else [stages[0], replace(stages[1], detail=first.detail).longer(0.2)]
        )
        run.anneal(soft, self._report if reports else lambda: None)
        return self._member(run.finish(last))

    def run(self, method: str, place: FreePlanner, known: Routed | None) -> None:
        """Search as hard as the method asks."""
        task = self._task
        self._first_start()
        if known:
            self._keep(self._member(known))
        if task.prices_moves:
            self._keep(self._member(self._from_previous(self._rng()).finish()))
            self._keep(
                self._anneal(
                    self._from_previous(self._rng()),
                    P["brief"] * (1 if method == "sample" else 8),
                    0.5,
                )
            )
        if method in ("sample", "genetic"):
            self._keep(self._anneal(self._start(self._rng(), 0), P["brief"]))
            return
        for variant in range(int(P["scouts"])):
            if not task.clock.expired:
                self._keep(
                    self._anneal(self._start(self._rng(), variant), P["scout"], finish=False)
                )
        if not task.clock.expired:
            self._keep(
                self._anneal(self._resumed(self.best.routed, self._rng()), P["main"], P["reheat"])
            )
        if method == "memetic":
            self._evolve()

    def _first_start(self) -> None:
        """Keep a first placement, with no annealing, so that there is one whenever time is up."""
        routed = self._start(self._rng(), 0).finish()
        if not len(routed.sensors):
            routed = self._nearest_places()
        if not len(routed.sensors) and (error := nothing_in_reach(self._limits)):
            raise error
        self._keep(self._member(routed))

    def _nearest_places(self) -> Routed:
        """Return what fits of the allowed places that are nearest to the base or the starts."""
        limits = self._limits
        centres = limits.base[None] if limits.base is not None else limits.fleet.starts
        from scipy.spatial import cKDTree

        points = np.vstack([centres, self._task.constraints.lattice(1)])
        if not len(centres):
            return Routed(self._free[:0], np.empty(0, np.intp))
        points = points[np.argsort(cKDTree(centres).query(points)[0], kind="stable")]
        # The nearest come first, and then ever fewer of the farther ones.
        points = points[np.unique(np.geomspace(1, len(points), 4000).astype(int) - 1)]
        if limits.fleet:
            points = points[limits.fleet.reachable(points)]
        rows = np.column_stack([points, np.tile(self._free[0, 3:], (len(points), 1))])
        return (
            Run(self._setting, self._rng(), priced=False)
            .offer(rows, np.full(len(rows), -1))
            .finish()
        )

    def _evolve(self) -> None:
        """Anneal new starts and the best placements again, on all cores."""
        clock = self._task.clock

        def make(
            generation: int, members: Sequence[_Member], rng: np.random.Generator
        ) -> list[_Member]:
            if clock.expired:
                return []
            late = (
                clock.elapsed / clock.time_limit if clock.time_limit else generation / _GENERATIONS
            )
            if rng.random() > 1.5 * late:
                run, heat = self._start(rng, int(rng.integers(1, 4))), 1.0
            else:
                parent = members[int(len(members) * rng.random() ** 3)].routed
                run, heat = self._resumed(parent, rng), rng.uniform(0.3, 1.0)
            return [self._anneal(run, P["init"], heat, reports=False)]

        with ThreadPoolExecutor(cores(), "memetic") as pool:
            try:
                for generation in itertools.count() if clock.time_limit else range(_GENERATIONS):
                    size = 2 * cores() if clock.time_limit else int(P["pop"])
                    jobs = [
                        pool.submit(make, generation, self._members, self._rng())
                        for _ in range(size)
                    ]
                    self._done = 0.0 if clock.time_limit else generation / _GENERATIONS
                    while wait(jobs, timeout=0.1).not_done:
                        self._report()
                    self._keep(*(member for job in jobs for member in job.result()))
                    if clock.expired:
                        break
            except BaseException:
                clock.abandon()
                raise

    def checked(self, routed: Routed) -> Routed:
        """Return a placement whose trips fit by the paths that the user gets.

        The search measures clear paths too, but on a very large map the router's may be longer.
        """
        fleet, scorer, shortened = self._limits.fleet, self._task.scorer, 0.0
        if self._task.chooses_count and len(routed.sensors):
            cheaper = without_waste(self._task, routed.sensors)
            if scorer.costs(cheaper).sum() < scorer.costs(routed.sensors).sum():
                routed = self._limits.routed(cheaper) or routed
        while (
            fleet
            and (
                excess := fleet.excess(scorer.placement(routed.sensors).positions, routed.trips)
            ).any()
        ):
            shortened = 2 * shortened + excess
            routed = self._resumed(routed, self._rng(), shortened).finish(fill=False)
        return routed
