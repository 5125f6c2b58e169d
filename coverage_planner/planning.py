"""Placing sensors."""

from __future__ import annotations

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .errors import InputError
from .evaluation import advice, scene_of
from .problem import Problem
from .result import Plan, Progress
from .solvers.budget import Budget
from .solvers.continuity import align, resume, still_wanted
from .solvers.density import Density, demand_of, density_of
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
METHODS = ("sample", *_SEARCHES)
DEFAULT_METHOD = "sample"
DEFAULT_MOVE_COST = 0.02
MAX_MOVE_COST = 1000.0
MAX_SEED = 2**63 - 1


def plan(
    problem: Problem,
    count: int,
    *,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    time_limit: float | None = None,
    deployed: ArrayLike | None = None,
    previous: ArrayLike | None = None,
    move_cost: float = DEFAULT_MOVE_COST,
    min_spacing: float = 0.0,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Return where to put `count` new sensors.

    Args:
        problem: What to cover.
        count: How many to place. The plan holds fewer, and says so, if not all fit.
        method: "sample", "polish", "genetic" or "memetic". None is worse than "sample".
        seed: One input and seed give one plan, unless `time_limit` or `cancel` ends the run.
        time_limit: Seconds after which the search stops. "memetic" uses them all.
        deployed: Positions already in the field. They count toward coverage and stay put.
        previous: The last plan's positions. Row i continues row i, and searches start there.
        move_cost: The share of a sensor's worth that moving a previous target must gain.
        min_spacing: The least distance from a new sensor to any other.
        progress: Called in the caller's thread with the best so far, up to ten times a second.
        cancel: Once set, the search returns its best so far.

    Raises:
        InputError: An argument cannot be used.
    """
    budget = _budget(time_limit, progress, cancel)
    scene = scene_of(problem, deployed)
    grid = scene.grid
    count = checks.whole("count", count, checks.MAX_SENSORS)
    method = checks.choice("method", method, METHODS)
    last = checks.points("previous", () if previous is None else previous, grid.ndim)
    kept = still_wanted(scene, grid.to_cells(last), count)
    task = Task(
        scene=scene,
        spacing=checks.number("min_spacing", min_spacing, 0) / grid.resolution,
        previous=grid.to_cells(last[kept]),
        move_cost=checks.number("move_cost", move_cost, 0, MAX_MOVE_COST),
        seed=checks.whole("seed", seed, MAX_SEED),
        budget=budget,
    )
    if progress is not None:
        budget.listener = _listener(task, progress)

    pattern = density_of(scene, demand_of(scene), count)
    sensors = sample(task, pattern, count)
    if method in _SEARCHES and len(sensors):
        sensors, coverage, error = _search(task, pattern, sensors, _SEARCHES[method])
    else:
        coverage, error = scene.measure(sensors)
    sensors, continued = align(sensors, task.previous)

    positions = grid.from_cells(sensors)
    rows = np.append(kept, -1)[continued]
    _restore_unmoved(positions, last, rows, grid.resolution)
    warnings = advice(scene, pattern, len(sensors))
    if len(sensors) < count and pattern.total:
        warnings.insert(0, f"Only {len(sensors):,} of {count:,} sensors fit within the limits.")
    return Plan(
        positions=positions,
        ranges=scene.ground.readings(sensors)[0] * grid.resolution,
        coverage=coverage,
        error=error,
        sensors_needed=pattern.total,
        method=method,
        elapsed=budget.elapsed,
        warnings=tuple(warnings),
        previous_rows=rows,
    )


def _budget(time_limit: float | None, progress: object, cancel: threading.Event | None) -> Budget:
    if progress is not None and not callable(progress):
        raise InputError("progress", f"must be a function, not {type(progress).__name__}")
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise InputError("cancel", f"must be a threading.Event, not {type(cancel).__name__}")
    return Budget(None if time_limit is None else checks.positive("time_limit", time_limit), cancel)


def _listener(
    task: Task, progress: Callable[[Progress], object]
) -> Callable[[float, np.ndarray], None]:
    """Return a listener that tells `progress` of the least error that it has been shown."""
    best: tuple[float, np.ndarray] | None = None
    shown = None

    def listen(fraction: float, sensors: np.ndarray) -> None:
        nonlocal best, shown
        if sensors is not shown:
            shown, error = sensors, task.scene.measure(sensors)[1]
            if best is None or error < best[0]:
                best = error, task.scene.grid.from_cells(align(sensors, task.previous)[0])
        assert best is not None
        elapsed = task.budget.elapsed
        progress(Progress(fraction=fraction, elapsed=elapsed, error=best[0], positions=best[1]))

    return listen


def _search(
    task: Task, pattern: Density, sampled: np.ndarray, method: Callable[[Search], list[np.ndarray]]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the placement of least cost on the problem's own grid, its coverage and its error."""
    resumed = resume(task, pattern, len(sampled)) if len(task.previous) else None
    if resumed is not None and len(resumed) != len(sampled):
        resumed, sampled = (resumed, resumed) if len(resumed) > len(sampled) else (None, sampled)
    search = Search(task, sampled, resumed)
    starts = [sampled] if resumed is None else [resumed, sampled]
    best, least = None, np.inf
    for sensors in starts + method(search):
        coverage, error = task.scene.measure(sensors)
        cost = error**2 + search.moving_cost(search.in_order(sensors))
        if cost < least:
            best, least = (sensors, coverage, error), cost
    assert best is not None
    return best


def _restore_unmoved(
    positions: np.ndarray, previous: np.ndarray, rows: np.ndarray, resolution: float
) -> None:
    """Give targets that stayed their previous coordinates to the last bit."""
    old = np.flatnonzero(rows >= 0)
    stayed = old[np.abs(positions[old] - previous[rows[old]]).max(axis=1) < 1e-8 * resolution]
    positions[stayed] = previous[rows[stayed]]
