"""Placing sensors."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import describe, pattern_of
from .model import checks
from .model.errors import InputError
from .model.options import MAX_MOVE_COST, MAX_SEED, METHODS, Options
from .model.placement import Placement
from .model.plan import Plan, Progress
from .model.problem import Problem
from .scoring.scorer import Score, Scorer
from .solvers.budget import Budget
from .solvers.continuity import align, resume, still_wanted
from .solvers.density import Density
from .solvers.genetic import genetic
from .solvers.memetic import memetic
from .solvers.polish import polish
from .solvers.sampler import sample
from .solvers.search import Search
from .solvers.task import Task

# A searching method returns placements. The best of them and of its starts becomes the plan.
_SEARCHES: dict[str, Callable[[Search], list[np.ndarray]]] = {
    "polish": polish,
    "genetic": genetic,
    "memetic": memetic,
}


def plan(
    problem: Problem,
    count: int | Mapping[str, int],
    *,
    method: str = Options.method,
    seed: int = 0,
    time_limit: float | None = None,
    objective: str = Options.objective,
    deployed: ArrayLike | None = None,
    deployed_types: Sequence[str] | None = None,
    previous: ArrayLike | None = None,
    previous_types: Sequence[str] | None = None,
    move_cost: float = Options.move_cost,
    min_spacing: float = 0.0,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Return where to put `count` new sensors.

    Args:
        problem: What to cover.
        count: How many to place, or how many of each type by name. If not all fit, the plan holds
            those that do, and says so.
        method: "sample", "polish", "genetic" or "memetic". None is worse than "sample",
            except by what `move_cost` allows.
        seed: One input and seed give one plan, unless `time_limit` or `cancel` ends the run.
        time_limit: Seconds after which the search stops. "memetic" uses them all.
        objective: "match" counts too much coverage as error too; "at_least" only too little.
        deployed: Positions already in the field. They count toward coverage and stay put.
        deployed_types: The type of each, where the problem has several.
        previous: The last plan's positions. Row i continues row i, and searches start there.
        previous_types: The type of each, where the problem has several.
        move_cost: The share of a sensor's worth that moving a previous target must gain.
        min_spacing: The least distance from a new sensor to any other.
        progress: Called in the caller's thread with the best so far, up to ten times a second.
        cancel: Once set, the search returns its best so far.

    Raises:
        InputError: An argument cannot be used.
    """
    options = Options(
        method=method,
        seed=seed,
        time_limit=time_limit,
        objective=objective,
        deployed=Placement.given("deployed", deployed, deployed_types),
        previous=Placement.given("previous", previous, previous_types),
        move_cost=move_cost,
        min_spacing=min_spacing,
        cancel=cancel,
    )
    return plan_with(problem, count, options, progress)


def plan_with(
    problem: Problem,
    count: int | Mapping[str, int],
    options: Options,
    progress: Callable[[Progress], object] | None = None,
) -> Plan:
    """Do as `plan`, for callers that hold their options as one value."""
    budget = Budget(options.time_limit, options.cancel)
    scorer = Scorer(problem, options)
    counts = scorer.stock.counts("count", count)
    method = checks.choice("method", options.method, METHODS)
    last_sensors = scorer.sensors("previous", options.previous)
    last = checks.points("previous", options.previous.positions, scorer.grid.ndim)
    kept = still_wanted(scorer, last_sensors, counts)
    task = Task(
        scorer=scorer,
        spacing=checks.number("min_spacing", options.min_spacing, 0) / problem.resolution,
        previous=last_sensors[kept],
        move_cost=checks.number("move_cost", options.move_cost, 0, MAX_MOVE_COST),
        seed=checks.whole("seed", options.seed, MAX_SEED),
        budget=budget,
    )
    if progress is not None:
        budget.listener = _listener(task, progress)

    pattern = pattern_of(scorer, counts)
    sensors = sample(task, pattern, counts)
    if method in _SEARCHES and len(sensors):
        sensors, score = _best(_prepare(task, pattern, counts, sensors), _SEARCHES[method])
    else:
        score = scorer.measure(sensors)
    sensors, continued = align(sensors, task.previous)

    result = describe(scorer, pattern, sensors, score)
    rows = np.append(kept, -1)[continued]
    _restore_unmoved(result.positions, last, rows, problem.resolution)
    if len(sensors) < counts.sum() and pattern.total:
        crowded = f"Only {len(sensors):,} of {counts.sum():,} sensors fit within the limits."
        result = replace(result, warnings=(crowded, *result.warnings))
    return replace(result, method=method, previous_rows=rows, elapsed=budget.elapsed)


def _listener(
    task: Task, progress: Callable[[Progress], object]
) -> Callable[[float, np.ndarray], None]:
    """Return a listener that tells `progress` of the least error that it has been shown."""
    if not callable(progress):
        raise InputError("progress", f"must be a function, not {type(progress).__name__}")
    best: tuple[float, np.ndarray] | None = None
    shown = None

    def listen(fraction: float, sensors: np.ndarray) -> None:
        nonlocal best, shown
        if sensors is not shown:
            shown, error = sensors, task.scorer.measure(sensors).error
            if best is None or error < best[0]:
                best = error, task.scorer.grid.from_cells(align(sensors, task.previous)[0])
        assert best is not None
        elapsed = task.budget.elapsed
        progress(Progress(fraction=fraction, elapsed=elapsed, error=best[0], positions=best[1]))

    return listen


def _prepare(task: Task, pattern: Density, counts: np.ndarray, sampled: np.ndarray) -> Search:
    """Return a search from the sampler's placement and, where there is one, the last plan."""
    if not len(task.previous):
        return Search(task, sampled, None)
    resumed = resume(task, pattern, counts)
    if min(len(resumed), len(sampled)) == counts.sum():
        return Search(task, sampled, resumed)
    # Not all fit. The start that holds more goes on alone, with the targets that it continues.
    start, continued = align(max(resumed, sampled, key=len), task.previous)
    return Search(replace(task, previous=task.previous[continued[continued >= 0]]), start, start)


def _best(search: Search, method: Callable[[Search], list[np.ndarray]]) -> tuple[np.ndarray, Score]:
    """Return the placement of least cost on the problem's own grid, the starts included."""
    scored = (
        (sensors, search.task.scorer.measure(sensors))
        for sensors in (*method(search), search.resumed, search.sampled)
        if sensors is not None
    )
    return min(scored, key=lambda it: it[1].error ** 2 + search.moving_cost(search.in_order(it[0])))


def _restore_unmoved(
    positions: np.ndarray, previous: np.ndarray, rows: np.ndarray, resolution: float
) -> None:
    """Give targets that stayed their previous coordinates to the last bit."""
    old = np.flatnonzero(rows >= 0)
    stayed = old[np.abs(positions[old] - previous[rows[old]]).max(axis=1) < 1e-8 * resolution]
    positions[stayed] = previous[rows[stayed]]
