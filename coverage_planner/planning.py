"""`plan`: where to put the sensors."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import describe, warned_off_grid
from .model.errors import InputError
from .model.option import pick
from .model.placement import Placement, placement_argument
from .model.plan import Plan, Progress
from .model.problem import Problem
from .model.vehicle import Vehicle, checked_vehicles
from .model.warning_log import WarningLog
from .scoring.links import measure_linked
from .scoring.scorer import Score, Scorer
from .solvers.core.clock import Clock
from .solvers.core.matching import align, alignment, distance_to_deployed, still_wanted
from .solvers.core.savings import without_waste
from .solvers.core.search import Search
from .solvers.core.task import Task
from .solvers.initial.budget_start import affordable
from .solvers.initial.density import Density, problem_density
from .solvers.initial.sampler import sample
from .solvers.initial.viewpoints import best_headings
from .solvers.initial.warm_start import topped_up, without_needless_moves
from .solvers.methods import SEARCH_METHODS
from .solvers.methods.incremental import updated
from .solvers.options import Options
from .solvers.trips.causes import doubtful_vehicles, warn_of_limits
from .solvers.trips.limits import Limits
from .solvers.trips.planner import plan_within

if TYPE_CHECKING:  # The proofs load SciPy, so they are imported only when one is asked for.
    from .solvers.bounds.proofs import Proof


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
    vehicles: Vehicle | Sequence[Vehicle] | None = None,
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
            chooses their number and types, and leaves out any that would add nothing.
        method: "sample", "polish", "genetic" or "memetic". None is worse than "sample",
            except by what `move_cost` allows.
        seed: One input and seed give one plan, unless `time_limit` or `cancel` ends the run.
        time_limit: Seconds after which the search stops. "memetic" uses them all.
        objective: "match" counts too much coverage as error too; "at_least" only too little.
            "share" maximises the share of the area, weighted by importance, that meets its level.
        deployed: Positions already in the field. They count toward coverage and stay put.
        deployed_types: The type of each, where the problem has several.
        deployed_headings: The world yaw of each, where it has a field of view.
        previous: The previous plan's positions. Row i continues row i, and searches start there.
        previous_types: The type of each, where the problem has several.
        previous_headings: The world yaw of each. Where it is not given, one is chosen.
        move_cost: The least gain for which a previous target is moved, as a share of one sensor's.
        min_spacing: The least distance from a new sensor to any other.
        vehicles: A `Vehicle`, or several, whose trips must deploy the sensors. `count` is then the
            most to place, and the plan has `trips`. By default there are no such limits.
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
        vehicles=checked_vehicles(vehicles),
        cancel=cancel,
    )
    result = plan_with(problem, count, options, progress)
    if options.vehicles:
        doubts = doubtful_vehicles(problem._grid, options.vehicles)
        result = replace(result, warnings=(*result.warnings, *doubts))
    return warned_off_grid(result, problem, options.deployed)


def plan_with(
    problem: Problem,
    count: int | Mapping[str, int] | None,
    options: Options,
    progress: Callable[[Progress], object] | None = None,
    on_placement: Callable[[Placement], None] | None = None,
    *,
    keeps_spares: bool = False,
) -> Plan:
    """Return the result of `plan`, for callers that hold their options as one value.

    `on_placement` gets the sensors before they are scored, if the method chose them with no score.
    With `keeps_spares`, a budget also buys sensors that add nothing.
    """
    clock = Clock(options.time_limit, options.cancel)
    whole = clock.reserve_half() if options.bound else clock
    task = options.task(problem, clock)
    scorer, counts = task.scorer, _counts(task, count)
    task, kept = _with_previous(task, options.previous, counts)
    if progress is not None:
        clock.listener = _listener(task, progress)

    density = problem_density(task, counts)
    if limits := options.limits(task, counts):
        result = _plan_within(limits, density, counts, options, kept)
        if options.bound:
            result = replace(result, bound=_bound(task, counts, result.error, whole))
        return replace(result, elapsed=clock.elapsed)
    sensors, score = _placed(task, density, counts, options.method)
    proof = None
    if options.bound:
        score = score or scorer.measure(sensors)
        sensors, score, proof = _proven(task, density, counts, sensors, score, whole)
    bought = len(sensors)
    if task.chooses_count and bought and not keeps_spares:
        sensors = without_waste(task, sensors)
        score = score and scorer.measure(sensors)
    ordered, continued = align(sensors, task.previous)
    rows = np.append(kept, -1)[continued] if len(kept) else continued
    placement = _placement(scorer, ordered, options.previous, rows)
    if on_placement and score is None:
        with clock.stopped():
            on_placement(placement)

    score, warnings = score or scorer.measure(sensors), WarningLog()
    if density.total:
        _warn_if_too_few(task, bought, counts.sum(), warnings)
    result = describe(task, density, ordered, placement, score, warnings, options.method, rows)
    return replace(result, bound=proof.bound_for(score.error)) if proof else result


def _placed(
    task: Task, density: Density, counts: np.ndarray, method: str
) -> tuple[np.ndarray, Score | None]:
    """Return a method's placement, and its score if the method needed that."""
    sensors = sample(task, density, counts)
    if method in SEARCH_METHODS and len(sensors):
        search = _search(task, density, counts, sensors)
        return _best(search, SEARCH_METHODS[method](search))
    if len(sensors) and task.prices_moves:
        sensors = without_needless_moves(_search(task, density, counts, sensors))
    return sensors, None


def _plan_within(
    limits: Limits, density: Density, counts: np.ndarray, options: Options, kept: np.ndarray
) -> Plan:
    """Return the plan that keeps the limits of vehicles and links."""
    task, scorer, fleet = limits.task, limits.task.scorer, limits.fleet
    carried = limits.carried(counts)
    sensors, numbers = plan_within(
        limits,
        carried,
        options.method,
        lambda task, method: _placed(task, density, carried, method)[0],
    )
    order, continued = alignment(sensors, task.previous)
    sensors, rows = sensors[order], np.append(kept, -1)[continued]
    placement = _placement(scorer, sensors, options.previous, rows)
    trips = fleet.trips(placement.positions, np.argsort(order), numbers) if fleet else {}
    warnings = WarningLog()
    if density.total:
        warn_of_limits(
            limits, trips, sensors, None if task.chooses_count else counts.sum(), warnings
        )
    score, lost = measure_linked(scorer, sensors)
    result = describe(
        task, density, sensors, placement, score, warnings, options.method, rows, lost
    )
    return replace(result, trips=tuple(trips.values()))


def _bound(task: Task, counts: np.ndarray, error: float, clock: Clock) -> float:
    """Return a bound that ignores trips and links, and so holds with them too."""
    from .solvers.bounds.proofs import bound_error

    return bound_error(task, counts, error, clock.for_proof()).bound_for(error)


def update_with(
    problem: Problem,
    count: Mapping[str, int],
    options: Options,
    changed: np.ndarray,
    pinned: np.ndarray,
) -> Placement | None:
    """Return `options.previous`, row for row, updated round the world positions that `changed`.

    The rows that `pinned` marks do not move. None means that a full replan is needed. Nothing is
    scored, since that visits the whole grid.
    """
    if options.vehicles or problem.base is not None:
        return None
    task = options.task(problem)
    scorer, counts = task.scorer, _counts(task, count)
    task, rows = _with_previous(task, options.previous, counts)
    if not len(rows) == counts.sum() == options.previous.count:
        return None
    sensors = updated(task, scorer.grid.to_cells(changed), pinned)
    return None if sensors is None else _placement(scorer, sensors, options.previous, rows)


def _counts(task: Task, count: int | Mapping[str, int] | None) -> np.ndarray:
    """Return how many sensors of each type to start from."""
    if task.constraints.budget is None:
        return task.scorer.types.counts("count", count)
    if count is not None:
        raise InputError("budget", "takes the place of count; give only one of them")
    return affordable(task, task.constraints.budget)


def _with_previous(task: Task, previous: Placement, counts: np.ndarray) -> tuple[Task, np.ndarray]:
    """Return the task with the previous targets that the plan continues, and their rows."""
    scorer = task.scorer
    last = scorer.sensors("previous", previous, scored=False)
    if not len(last):
        return task, np.empty(0, int)
    if task.chooses_count:
        gaps = distance_to_deployed(last, scorer.ranges(last), scorer.deployed)
        kept = np.flatnonzero(np.isinf(gaps))
    else:
        kept = still_wanted(scorer, np.nan_to_num(last), counts)
    sensors = best_headings(task, np.nan_to_num(last[kept]), np.isnan(last[kept, 4]))
    return replace(task, previous=sensors), kept


def _proven(
    task: Task,
    density: Density,
    counts: np.ndarray,
    sensors: np.ndarray,
    score: Score,
    clock: Clock,
) -> tuple[np.ndarray, Score, Proof]:
    """Return the better of a placement and the one that a proof finds, its score, and the proof."""
    from .solvers.bounds.proofs import bound_error

    proof = bound_error(task, counts, score.error, clock.for_proof())
    if (found := proof.sensors) is not None and not task.prices_moves:
        if not task.chooses_count:
            found = topped_up(task, density, found, counts)
        scored = task.scorer.measure(found)
        if scored.error < score.error and (task.chooses_count or len(found) >= len(sensors)):
            sensors, score = found, scored
    return sensors, score, proof


def _warn_if_too_few(task: Task, placed: int, asked: int, warnings: WarningLog) -> None:
    warn, sites = warnings.add, task.constraints.sites
    if task.chooses_count and not placed:
        warn("The budget buys no sensor that fits within the limits.")
    elif not task.chooses_count and placed != asked:
        few_sites = sites and len(sites.rows) < asked
        cause = f" There are only {len(sites.rows):,} open sites." if sites and few_sites else ""
        warn(f"Only {placed:,} of {asked:,} sensors fit within the limits.{cause}")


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


def _search(task: Task, density: Density, counts: np.ndarray, sampled: np.ndarray) -> Search:
    """Return a search from the sampler's placement and, where there is one, the previous plan."""
    supply = (len(sampled) + len(task.scorer.deployed)) / density.total
    if not len(task.previous):
        return Search(task, sampled, None, supply)
    if task.chooses_count:
        resumed = topped_up(task, density, task.previous, 0 * counts)
        return Search(task, sampled, resumed if len(resumed) else sampled, supply)
    resumed = topped_up(task, density, task.previous, counts)
    if min(len(resumed), len(sampled)) == counts.sum():
        return Search(task, sampled, resumed, supply)
    # Not all sensors fit, so the search uses only the start that holds more of them.
    start, continued = align(max(resumed, sampled, key=len), task.previous)
    task = replace(task, previous=task.previous[continued[continued >= 0]])
    return Search(task, start, start, supply)


def _best(search: Search, found: list[np.ndarray]) -> tuple[np.ndarray, Score]:
    """Return the placement of least cost on the problem's own grid, the starts included."""
    scorer = search.task.scorer

    def cost(scored: tuple[np.ndarray, Score]) -> float:
        loss = scorer.objective.mean_loss(scored[1].error)
        return loss + search.moving_cost(search.in_order(scored[0]))

    candidates = (each for each in (*found, search.resumed, search.sampled) if each is not None)
    return min(((each, scorer.measure(each)) for each in candidates), key=cost)


def _placement(
    scorer: Scorer, sensors: np.ndarray, previous: Placement, rows: np.ndarray
) -> Placement:
    """Return sensors in world coordinates. One that has not moved keeps its exact position."""
    placement = scorer.placement(sensors)
    if previous.count and scorer.sites is None and len(old := np.flatnonzero(rows >= 0)):
        positions = placement.positions
        last = np.reshape(previous.positions, (-1, positions.shape[1]))[rows[old]]
        stayed = np.abs(positions[old] - last).max(axis=1) < 1e-8 * scorer.grid.resolution
        positions[old[stayed]] = last[stayed]
    return placement
