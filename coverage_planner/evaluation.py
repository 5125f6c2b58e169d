"""`evaluate`: how well a given placement does."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .model import checks
from .model.field import Field
from .model.placement import Placement, placement_argument
from .model.plan import LEFT_OUT, Plan
from .model.problem import Problem
from .model.warning_log import WarningLog
from .scoring.constant_fields import anywhere
from .scoring.links import linked_losses, measure_linked
from .scoring.objectives import LEVEL_TOLERANCE, MONOTONE_NAMES
from .scoring.scorer import Score, Scorer
from .solvers.core.task import Task
from .solvers.initial.density import Density, problem_density
from .solvers.options import Options

_GIVEN = "given"  # the method of a placement that the user gave
# A count outside these multiples of the sensors needed gets a warning.
_SHORTAGE, _SURPLUS = 2 / 3, 1.5
# A plan gets a warning if it leaves this much of the area just short: below its level, but with at
# least this share of it. That is judged on about this many cells.
_MUCH, _JUST_SHORT, _JUDGED_CELLS = 0.4, 0.6, 2048


def evaluate(
    problem: Problem,
    positions: ArrayLike,
    *,
    types: Sequence[str] | None = None,
    headings: ArrayLike | None = None,
    objective: str = Options.objective,
    deployed: ArrayLike | None = None,
    deployed_types: Sequence[str] | None = None,
    deployed_headings: ArrayLike | None = None,
    losses: bool = False,
) -> Plan:
    """Return how well sensors at `positions` do, together with any that are `deployed`.

    `types` and `deployed_types` name each sensor's type, where the problem has several, and
    `headings` and `deployed_headings` give each one's world yaw, where it has a field of view. With
    `losses`, the result also says what losing each sensor would cost. A sensor off the grid has
    the range and detection of the nearest cell.
    """
    options = Options(
        objective=objective,
        deployed=placement_argument("deployed", deployed, deployed_types, deployed_headings),
    )
    placement = placement_argument("positions", positions, types, headings)
    result = evaluate_with(problem, placement, options, losses=losses)
    return warned_off_grid(result, problem, options.deployed, placement)


def evaluate_with(
    problem: Problem, placement: Placement, options: Options, *, losses: bool = False
) -> Plan:
    """Return the result of `evaluate`, for callers that hold their options as one value."""
    return evaluate_task(options.task(problem), placement, losses=losses)


def evaluate_task(task: Task, placement: Placement, *, losses: bool = False) -> Plan:
    """Return the result of `evaluate` for a task that is already prepared."""
    scorer = task.scorer
    sensors = scorer.sensors("positions", placement)
    given = checks.points("positions", placement.positions, scorer.grid.ndim)
    density = problem_density(task, scorer.types.count_by_type(sensors))
    score, lost = measure_linked(scorer, sensors)
    placed = scorer.placement(sensors)
    rows = np.full(len(sensors), -1)
    result = describe(task, density, sensors, placed, score, WarningLog(), _GIVEN, rows, lost)
    costs = linked_losses(scorer, sensors) if losses else None
    return replace(result, positions=given, losses=costs, elapsed=task.clock.elapsed)


def warned_off_grid(
    result: Plan, problem: Problem, deployed: Placement, given: Placement | None = None
) -> Plan:
    """Return a result with a warning if the sensors that the caller gave lie off the grid.

    That often means that they are in another unit or frame. Files get a note of their own.
    """
    grid, warnings = problem._grid, []
    for noun, placement in ("sensors", given), ("deployed sensors", deployed):
        if placement is None or not placement.count:
            continue
        on_grid = grid.contains(checks.points(noun, placement.positions, grid.ndim))
        if not on_grid.all():
            warnings.append(
                f"{(~on_grid).sum():,} of {len(on_grid):,} {noun} lie off the grid; check that "
                "their positions are in the problem's frame and unit."
            )
    return replace(result, warnings=(*result.warnings, *warnings)) if warnings else result


def footprints(problem: Problem, placement: Placement) -> Iterator[Field]:
    """Yield each sensor's probability of detecting, on the window of cells that it covers."""
    scorer = Scorer(problem, Options.objective, Placement())
    grid, sensors = scorer.grid, scorer.sensors("positions", placement)
    scorer.check_work(sensors)
    long = np.array(grid.shape) > 1
    for first, values in scorer.footprints(sensors):
        if not values.size:
            first, values = (0, 0, 0), np.zeros((1, 1, 1))
        shape = np.ones(grid.ndim, int)
        shape[long] = values.shape[3 - long.sum() :]
        corner = grid.from_cells(np.array([first], dtype=float))[0]
        yield Field(values.reshape(shape), resolution=grid.resolution, origin=corner, yaw=grid.yaw)


def dilution(problem: Problem, placement: Placement) -> np.ndarray:
    """Return the horizontal dilution of precision in each cell of a plane, or infinity."""
    scorer = Scorer(problem, Options.objective, Placement())
    return scorer.dilution(scorer.sensors("positions", placement))


def describe(
    task: Task,
    density: Density,
    sensors: np.ndarray,
    placement: Placement,
    score: Score,
    warnings: WarningLog,
    method: str,
    previous_rows: np.ndarray,
    cut_off: np.ndarray | None = None,
) -> Plan:
    """Return scored sensors as a plan. `placement` is the same sensors in world coordinates.

    Sensors that the user has given may be anywhere, as the deployed ones may.
    """
    scorer, given = task.scorer, method == _GIVEN
    unchecked = np.vstack([scorer.deployed, sensors]) if given else scorer.deployed
    far = int((~scorer.reaching(unchecked)).sum()) if len(unchecked) else 0
    total = len(sensors) + len(scorer.deployed) - far
    _warn_of_supply(scorer, density, score, total, far, warnings)
    if not given:
        _warn_if_just_short(scorer, score, warnings)
    _warn_of_left_out(scorer, placement, warnings)
    _warn_of_cut_off(cut_off, len(sensors), warnings)
    scorer.warn_of_misplaced(sensors)
    warnings.add(*scorer.warnings)
    return Plan(
        positions=placement.positions,
        types=tuple(placement.types or ()),
        ranges=scorer.ranges(sensors) * scorer.grid.resolution,
        headings=np.asarray(placement.headings),
        site_rows=None if scorer.sites is None else scorer.sites.rows_of(sensors),
        cost=float(scorer.costs(sensors).sum()),
        coverage=score.coverage,
        track_coverage=score.track_coverage,
        error=score.error,
        share_met=score.share_met,
        sensors_needed=density.total,
        method=method,
        objective=scorer.objective.name,
        elapsed=task.clock.elapsed,
        warnings=tuple(warnings),
        previous_rows=previous_rows,
        cut_off=cut_off,
    )


def _warn_if_just_short(scorer: Scorer, score: Score, warnings: WarningLog) -> None:
    """Warn if much of the area is just short of its level, and less than that meets it."""
    if scorer.objective.all_or_nothing or score.share_met > 1 - _MUCH:
        return
    achieved, (desired, importance) = score.achieved, scorer.demand
    # A step that shares a factor with the width of the grid would visit only some of its columns.
    steps = itertools.count(len(achieved) // _JUDGED_CELLS + 1)
    some = slice(None, None, next(step for step in steps if math.gcd(step, len(achieved)) == 1))
    achieved, desired = achieved[some], desired[some]
    weights = importance[some] * (desired > 0)
    near = achieved >= _JUST_SHORT * desired
    met = weights @ (desired - achieved < LEVEL_TOLERANCE)
    short, whole = weights @ near - met, weights.sum()
    if short > max(_MUCH * whole, 2 * met):
        what = "tracks are just short of their" if scorer.tracks else "area is just short of its"
        warnings.add(
            f"About {short / whole:.0%} of the {what} level. If only reaching the level counts, "
            "the objective share may bring more to it."
        )


def _warn_of_cut_off(cut_off: np.ndarray | None, new: int, warnings: WarningLog) -> None:
    if cut_off is None:
        return
    for noun, lost in ("sensors", cut_off[:new]), ("deployed sensors", cut_off[new:]):
        if lost.any():
            rows = np.flatnonzero(lost)
            listed = ", ".join(map(str, rows[:5])) + " and more" * (len(rows) > 5)
            warnings.add(
                f"{len(rows):,} of {len(lost):,} {noun} do not reach the base, and add no "
                f"coverage: rows {listed}, counted from 0."
            )


def _warn_of_left_out(scorer: Scorer, placement: Placement, warnings: WarningLog) -> None:
    """Warn if the problem's study has deployed sensors, and the caller gave none of them."""
    known = scorer.problem._deployed_in_study
    if len(known) and not len(scorer.deployed):
        rounded = [set(map(tuple, each.round(6).tolist())) for each in (known, placement.positions)]
        if rounded[0].isdisjoint(rounded[1]):
            warnings.add(
                f"{LEFT_OUT} To count those {len(known):,}, pass deployed=study.deployed.positions."
            )


def _warn_of_supply(
    scorer: Scorer, density: Density, score: Score, total: int, far: int, warnings: WarningLog
) -> None:
    """Warn if the demand cannot be met, or if `total` sensors are far too few or too many.

    `far` more sensors detect nowhere in the area.
    """
    needed, warn = density.total, warnings.add
    if needed == 0 and density.unattainable == 0:
        warn("No coverage is wanted anywhere, so no sensor is needed.")
        return
    if not anywhere(density.viable):
        sites = scorer.sites
        if sites and np.isin(sites.distinct, sites.rows_of(scorer.deployed)).all():
            warn("Every site has a sensor, so the deployment is complete.")
            return
        warn("No sensor can go anywhere: every cell is forbidden, or has no range or detection.")
        return
    if density.unattainable >= 0.005:
        warn(
            f"About {density.unattainable:.0%} of the wanted coverage is out of range of every "
            "place where a sensor is allowed and would work."
        )
    supply = f"the pattern needs about {round(max(needed, 1)):,} and has {total:,}"
    supply += f", besides {far:,} that do not reach the area" * bool(far)
    # Whoever asks for the greatest share knows that there are too few for the whole area.
    lacking = score.share_met < 1 and not scorer.objective.all_or_nothing
    if lacking and total < _SHORTAGE * needed and needed - total >= 1:
        warn(f"Shortage of sensors: {supply}.")
    elif total > _SURPLUS * needed > 0 and total - needed >= 2 and not scorer.objective.monotone:
        warn(
            f"Surplus of sensors: {supply}. The objective {scorer.objective.name} may "
            f"put the spare ones where they add least; {MONOTONE_NAMES} turns them into margin."
        )
