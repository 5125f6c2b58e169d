"""Scoring a placement."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .model import checks
from .model.field import Field
from .model.placement import Placement, placement_argument
from .model.plan import Plan
from .model.problem import Problem
from .scoring.scorer import Score, Scorer
from .solvers.core.search_grids import SearchGrids
from .solvers.initial.density import Density, pattern_of
from .solvers.options import Options

# A count outside these multiples of the need is warned of.
_SHORTAGE, _SURPLUS = 2 / 3, 1.5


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
    return evaluate_with(problem, placement, options, losses=losses)


def evaluate_with(
    problem: Problem, placement: Placement, options: Options, *, losses: bool = False
) -> Plan:
    """Do as `evaluate`, for callers that hold their options as one value."""
    began = time.monotonic()
    scorer = Scorer(problem, options.objective, options.deployed)
    sensors = scorer.sensors("positions", placement)
    given = checks.points("positions", placement.positions, scorer.grid.ndim)
    pattern = pattern_of(scorer, SearchGrids(scorer), scorer.stock.tally(sensors))
    result = describe(scorer, pattern, sensors, scorer.placement(sensors), scorer.measure(sensors))
    costs = scorer.losses(sensors) if losses else None
    return replace(result, positions=given, losses=costs, elapsed=time.monotonic() - began)


def footprints(problem: Problem, placement: Placement) -> Iterator[Field]:
    """Yield each sensor's probability of detecting, on the window of cells that it reaches."""
    scorer = Scorer(problem, "match", Placement())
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


def describe(
    scorer: Scorer, pattern: Density, sensors: np.ndarray, placement: Placement, score: Score
) -> Plan:
    """Return given sensors, which are `placement` in the world, as a plan."""
    return Plan(
        positions=placement.positions,
        types=tuple(placement.types or ()),
        ranges=scorer.ranges(sensors) * scorer.grid.resolution,
        headings=np.asarray(placement.headings),
        site_rows=None if scorer.sites is None else scorer.sites.rows_of(sensors),
        cost=float(scorer.costs(sensors).sum()),
        coverage=score.coverage,
        error=score.error,
        share_met=score.share_met,
        sensors_needed=pattern.total,
        method="given",
        objective=scorer.objective,
        elapsed=0.0,
        warnings=(*_advice(scorer, pattern, len(sensors)), *scorer.warnings(sensors)),
        previous_rows=np.full(len(sensors), -1),
    )


def _advice(scorer: Scorer, pattern: Density, count: int) -> list[str]:
    """Return warnings on the problem itself, and on `count` new sensors for it."""
    needed, total = pattern.total, count + len(scorer.deployed)
    if needed == 0 and pattern.stranded == 0:
        return ["No coverage is wanted anywhere, so no sensor is needed."]
    if not pattern.sound.any():
        return ["No sensor can go anywhere: every cell is barred, or has no range or detection."]
    warnings = []
    if pattern.stranded >= 0.005:
        warnings.append(
            f"About {pattern.stranded:.0%} of the wanted coverage is out of reach of any ground "
            "where a sensor may go and would work."
        )
    if total < _SHORTAGE * needed and needed - total >= 1:
        warnings.append(
            f"Shortage of sensors: the pattern needs about {needed:,.0f} and has {total:,}."
        )
    elif needed and not scorer.at_least and total > _SURPLUS * needed and total - needed >= 2:
        warnings.append(
            f"Surplus of sensors: the pattern needs about {max(needed, 1):,.0f} and has {total:,}. "
            "The objective match may park the spare ones; at_least turns them into margin."
        )
    return warnings
