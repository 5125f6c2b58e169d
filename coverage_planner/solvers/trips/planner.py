"""The four methods, within the limits of vehicles and links."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.savings import without_waste
from ..core.task import Task
from .limits import Limits, Routed
from .population import Population
from .starts import Starts

# It gives a method's free plan, which ignores trips and links.
FreePlanner = Callable[[Task, str], np.ndarray]

# A free search stops after this share of the time limit, so that its result can still be fitted.
_FREE_SHARE = 0.85
# Past this share of the vehicles' whole range, a free plan that fits is only one of the starts.
_NEARLY_BINDING = 0.7


def plan_within(limits: Limits, counts: np.ndarray, method: str, place: FreePlanner) -> Routed:
    """Return a placement that keeps the limits. It is the method's free plan, if that does."""
    first_method = "polish" if method == "memetic" else method
    free = _free_plan(limits, first_method, place)
    routed = first = limits.routed(free, all_linked=True)
    if not len(free):
        return Routed(free, np.empty(0, np.intp))
    if routed and method != "sample" and _nearly_binding(limits, routed):
        routed = None
    if routed and method != first_method:
        free = _free_plan(limits, method, place, first)
        routed = limits.routed(free, all_linked=True)
    if routed is None:
        sampled = free if method == "sample" else _free_plan(limits, "sample", place)
        routed = _searched(limits, counts, method, sampled, free, first)
    if limits.task.chooses_count and len(routed.sensors):
        routed = _without_waste(limits, routed)
    return _within_true_lengths(limits, counts, routed)


def _nearly_binding(limits: Limits, routed: Routed) -> bool:
    """Return whether trips are so long that a better free plan might not fit them."""
    if limits.fleet is None:
        return False
    positions = limits.task.scorer.placement(routed.sensors).positions
    trips = limits.fleet.trips(positions, np.arange(len(positions)), routed.trips)
    return sum(trip.length for trip in trips.values()) > _NEARLY_BINDING * limits.fleet.total_range


def _free_plan(
    limits: Limits, method: str, place: FreePlanner, shown: Routed | None = None
) -> np.ndarray:
    """Return a method's free plan. Its progress shows only placements that keep the limits."""
    clock, listener = copy.copy(limits.task.clock), limits.task.clock.listener

    def listen(fraction: float, sensors: np.ndarray) -> None:
        nonlocal shown
        if listener and (shown := limits.routed(sensors, all_linked=True) or shown):
            listener(_FREE_SHARE * fraction, shown.sensors)

    clock.time_limit = clock.time_limit and _FREE_SHARE * clock.time_limit
    clock.listener = listen if listener and method != "polish" else None
    return place(replace(limits.task, clock=clock), method)


def _searched(
    limits: Limits,
    counts: np.ndarray,
    method: str,
    sampled: np.ndarray,
    free: np.ndarray,
    known: Routed | None,
) -> Routed:
    """Return the best that a method finds. Each begins with just what `sample` does."""
    starts = Starts(limits, counts, sampled if len(sampled) else free)
    population = Population(starts)
    population.anneal_briefly()
    if method == "sample":
        return population.best
    for routed in filter(None, [known, limits.routed(sampled)]):
        population.add(routed)
    room = max(len(starts.setting.slots), len(known.sensors) if known else 0)
    starts = Starts(limits, counts, free, room)
    if method == "genetic":
        population.add(starts.everywhere(np.random.default_rng(limits.task.seed)).finish())
        return population.best
    if method == "polish" and known and not len(limits.task.previous):
        population.restart_freely(starts)
        return population.best
    population.polish(starts)
    if method == "memetic":
        population.evolve()
    return population.best


def _without_waste(limits: Limits, routed: Routed) -> Routed:
    """Return a placement without the sensors that add nothing, unless it needs them as relays."""
    scorer, cheaper = limits.task.scorer, without_waste(limits.task, routed.sensors)
    if scorer.costs(cheaper).sum() < scorer.costs(routed.sensors).sum():
        return limits.routed(cheaper, all_linked=True) or routed
    return routed


def _within_true_lengths(limits: Limits, counts: np.ndarray, routed: Routed) -> Routed:
    """Return a placement whose trips fit by the paths that the user gets.

    The search measures clear paths too, but on a very large map the router's may be longer.
    """
    task, fleet, shortened = limits.task, limits.fleet, np.zeros(1)
    while fleet:
        excess = fleet.excess(task.scorer.placement(routed.sensors).positions, routed.trips)
        if not excess.any():
            break
        shortened, rng = 2 * shortened + excess, np.random.default_rng(task.seed)
        run = Starts(limits, counts, routed.sensors).resumed(routed, rng, shortened)
        routed = run.finish(fill=False)
    return routed
