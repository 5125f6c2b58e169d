"""Placing sensors."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import describe
from .model.errors import InputError
from .model.option import pick
from .model.placement import Placement, placement_argument
from .model.plan import Plan, Progress
from .model.problem import Problem
from .scoring.scorer import NOBODY, Score, Scorer
from .solvers.core.clock import Clock
from .solvers.core.matching import align, fulfilment, still_wanted
from .solvers.core.search import Search
from .solvers.core.search_grids import SearchGrids
from .solvers.core.task import Task
from .solvers.initial.budget_start import affordable
from .solvers.initial.density import Density, pattern_of
from .solvers.initial.sampler import sample
from .solvers.initial.viewpoints import face
from .solvers.initial.warm_start import resume, steadied, topped_up
from .solvers.methods import SEARCH_METHODS
from .solvers.methods.incremental import mended
from .solvers.options import Options


def plan(
    problem: Problem,
    count: int | Mapping[str, int] | None = None,
    *,
    budget: float | None = None,
    method: str = Options.method,
    seed: int = 0,
    time_limit: float | None = None,
    objective: str = Options.objective,
    deployed: ArrayLike | None = None,
    deployed_types: Sequence[str] | None = None,
    deployed_headings: ArrayLike | None = None,
    previous: ArrayLike | None = None,
    previous_types: Sequence[str] | None = None,
    previous_headings: ArrayLike | None = None,
    move_cost: float = Options.move_cost,
    min_spacing: float = 0.0,
    bound: bool = False,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Return where to put `count` new sensors.

    Args:
        problem: What to cover.
        count: How many to place, or how many of each type by name. If not all fit, the plan holds
            those that do, and says so.
        budget: In place of `count`: the most that the new sensors may cost. The search then
            chooses their number and types.
        method: "sample", "polish", "genetic" or "memetic". None is worse than "sample",
            except by what `move_cost` allows.
        seed: One input and seed give one plan, unless `time_limit` or `cancel` ends the run.
        time_limit: Seconds after which the search stops. "memetic" uses them all.
        objective: "match" counts too much coverage as error too; "at_least" only too little.
        deployed: Positions already in the field. They count toward coverage and stay put.
        deployed_types: The type of each, where the problem has several.
        deployed_headings: The world yaw of each, where it has a field of view.
        previous: The last plan's positions. Row i continues row i, and searches start there.
        previous_types: The type of each, where the problem has several.
        previous_headings: The world yaw of each. Where it is not given, one is chosen.
        move_cost: The share of a sensor's worth that moving a previous target must gain.
        min_spacing: The least distance from a new sensor to any other.
        bound: Whether to prove an error that no placement can beat, within the time limit.
        progress: Called in the caller's thread with the best so far, up to ten times a second.
        cancel: Once set, the search returns its best so far.

    Raises:
        InputError: An argument cannot be used.
    """
    options = Options(
        **pick(Options, locals()),
        deployed=placement_argument("deployed", deployed, deployed_types, deployed_headings),
        previous=placement_argument("previous", previous, previous_types, previous_headings),
        cancel=cancel,
    )
    return plan_with(problem, count, options, progress)


def plan_with(
    problem: Problem,
    count: int | Mapping[str, int] | None,
    options: Options,
    progress: Callable[[Progress], object] | None = None,
    hurry: Callable[[Placement], None] | None = None,
) -> Plan:
    """Do as `plan`, for callers that hold their options as one value.

    `hurry` gets the plan's placement ahead of its score, where the method needs no score to choose.
    """
    clock = Clock(options.time_limit, options.cancel)
    whole = clock.halve() if options.bound else clock
    scorer = Scorer(problem, options.objective, options.deployed)
    method = options.method
    last = scorer.sensors("previous", options.previous, scored=False)
    task, counts, kept = _task(scorer, count, options, last, clock)
    if progress is not None:
        clock.listener = _listener(task, progress)

    pattern = pattern_of(scorer, task.grids, counts)
    sensors = sample(task, pattern, counts)
    score, bound, unproven = None, None, ""
    if method in SEARCH_METHODS and len(sensors):
        sensors, score = _best(_prepare(task, pattern, counts, sensors), SEARCH_METHODS[method])
    elif len(sensors) and len(task.previous) and task.move_cost:
        sensors = steadied(_prepare(task, pattern, counts, sensors))
    if options.bound:
        score = score or scorer.measure(sensors)
        sensors, score, bound, unproven = _proven(task, pattern, counts, sensors, score, whole)
    ordered, continued = align(sensors, task.previous)
    rows = np.append(kept, -1)[continued]
    placement = _placement(scorer, ordered, options.previous, rows)
    if hurry and score is None:
        with clock.stopped():
            hurry(placement)

    result = describe(scorer, pattern, ordered, placement, score or scorer.measure(sensors))
    crowded = _too_few(task, len(sensors), counts.sum()) if pattern.total else ""
    return replace(
        result,
        method=method,
        previous_rows=rows,
        bound=bound,
        warnings=tuple(filter(None, (crowded, *result.warnings, unproven))),
        elapsed=clock.elapsed,
    )


def mend_with(
    problem: Problem, count: Mapping[str, int], options: Options, changed: np.ndarray
) -> Placement | None:
    """Return `options.previous`, row for row, mended round the world positions that `changed`.

    None means that a whole plan is called for. Nothing is scored, as that costs by the whole grid.
    """
    scorer = Scorer(problem, options.objective, options.deployed)
    last = scorer.sensors("previous", options.previous, scored=False)
    if not np.array_equal(scorer.stock.tally(last), scorer.stock.counts("count", count)):
        return None
    task, _, rows = _task(scorer, count, options, last, Clock(options.time_limit, options.cancel))
    sensors = mended(task, scorer.grid.to_cells(changed))
    return None if sensors is None else _placement(scorer, sensors, options.previous, rows)


def _proven(
    task: Task,
    pattern: Density,
    counts: np.ndarray,
    sensors: np.ndarray,
    score: Score,
    clock: Clock,
) -> tuple[np.ndarray, Score, float | None, str]:
    """Return the better of a placement and the proof's, its score, and a bound or why not."""
    from .solvers.bounds.proofs import bound_error

    proof = bound_error(task, counts, score.error, clock.for_proof())
    if proof.sensors is not None and not (len(task.previous) and task.move_cost):
        theirs = proof.sensors
        if task.budget == math.inf:
            theirs = topped_up(task, pattern, theirs, counts)
        scored = task.scorer.measure(theirs)
        if scored.error < score.error and (task.budget < math.inf or len(theirs) >= len(sensors)):
            sensors, score = theirs, scored
    reason = proof.reason and f"There is no bound: {proof.reason}."
    return sensors, score, proof.beside(score.error), reason


def _task(
    scorer: Scorer,
    count: int | Mapping[str, int] | None,
    options: Options,
    last: np.ndarray,
    clock: Clock,
) -> tuple[Task, np.ndarray, np.ndarray]:
    """Return the task, the counts by kind to start from, and the rows of `last` that go on."""
    if count is not None and options.budget is not None:
        raise InputError("budget", "takes the place of count; give only one of them")
    task = Task(
        scorer=scorer,
        grids=SearchGrids(scorer),
        spacing=options.min_spacing / scorer.grid.resolution,
        previous=NOBODY,
        move_cost=options.move_cost,
        seed=options.seed,
        clock=clock,
        budget=math.inf if options.budget is None else options.budget,
    )
    if options.budget is None:
        counts = scorer.stock.counts("count", count)
    else:
        counts = affordable(scorer, task.grids, task.budget)
    if not len(last):
        return task, counts, np.empty(0, int)
    if options.budget is None:
        kept = still_wanted(scorer, np.nan_to_num(last), counts)
    else:
        kept = np.flatnonzero(np.isinf(fulfilment(last, scorer.ranges(last), scorer.deployed)))
    previous = face(task, np.nan_to_num(last[kept]), np.isnan(last[kept, 4]))
    return replace(task, previous=previous), counts, kept


def _too_few(task: Task, placed: int, asked: int) -> str:
    """Return a warning if fewer sensors were placed than asked for, or else nothing."""
    if task.budget < math.inf:
        return "" if placed else "The budget buys no sensor that fits within the limits."
    if placed == asked:
        return ""
    crowded = f"Only {placed:,} of {asked:,} sensors fit within the limits."
    if task.scorer.sites is not None and (sites := len(task.scorer.open_sites.rows)) < asked:
        return f"{crowded} There are only {sites:,} open sites."
    return crowded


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
        elapsed = task.clock.elapsed
        progress(Progress(fraction=fraction, elapsed=elapsed, error=best[0], positions=best[1]))

    return listen


def _prepare(task: Task, pattern: Density, counts: np.ndarray, sampled: np.ndarray) -> Search:
    """Return a search from the sampler's placement and, where there is one, the last plan."""
    supply = (len(sampled) + len(task.scorer.deployed)) / pattern.total
    if not len(task.previous):
        return Search(task, sampled, None, supply)
    if task.budget < math.inf:
        resumed = resume(task, pattern, 0 * counts)
        return Search(task, sampled, resumed if len(resumed) else sampled, supply)
    resumed = resume(task, pattern, counts)
    if min(len(resumed), len(sampled)) == counts.sum():
        return Search(task, sampled, resumed, supply)
    # Not all fit. The start that holds more goes on alone, with the targets that it continues.
    start, continued = align(max(resumed, sampled, key=len), task.previous)
    task = replace(task, previous=task.previous[continued[continued >= 0]])
    return Search(task, start, start, supply)


def _best(search: Search, method: Callable[[Search], list[np.ndarray]]) -> tuple[np.ndarray, Score]:
    """Return the placement of least cost on the problem's own grid, the starts included."""
    scored = (
        (sensors, search.task.scorer.measure(sensors))
        for sensors in (*method(search), search.resumed, search.sampled)
        if sensors is not None
    )
    return min(scored, key=lambda it: it[1].error ** 2 + search.moving_cost(search.in_order(it[0])))


def _placement(
    scorer: Scorer, sensors: np.ndarray, previous: Placement, rows: np.ndarray
) -> Placement:
    """Return sensors in the world. Any that stayed has its `previous` place to the last bit."""
    placement, old = scorer.placement(sensors), np.flatnonzero(rows >= 0)
    if len(old) and scorer.sites is None:
        positions = placement.positions
        last = np.reshape(previous.positions, (-1, positions.shape[1]))[rows[old]]
        stayed = np.abs(positions[old] - last).max(axis=1) < 1e-8 * scorer.grid.resolution
        positions[old[stayed]] = last[stayed]
    return placement
