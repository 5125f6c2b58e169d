"""Scoring a placement."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .model.plan import Plan
from .model.problem import Problem
from .scoring.scorer import DEFAULT_OBJECTIVE, Scene, Score
from .solvers.density import Density, demand_of, density_of

# A count outside these multiples of the need is warned of.
_SHORTAGE, _SURPLUS = 2 / 3, 1.5


def evaluate(
    problem: Problem,
    positions: ArrayLike,
    *,
    types: Sequence[str] | None = None,
    objective: str = DEFAULT_OBJECTIVE,
    deployed: ArrayLike | None = None,
    deployed_types: Sequence[str] | None = None,
    losses: bool = False,
) -> Plan:
    """Return how well sensors at `positions` do, together with any that are `deployed`.

    `types` and `deployed_types` name each sensor's type, where the problem has several. With
    `losses`, the result also says what losing each sensor would cost. A sensor off the grid has
    the range and detection of the nearest cell.
    """
    began = time.monotonic()
    scene = Scene(problem, objective, deployed, deployed_types)
    given = scene.points("positions", positions)
    sensors = scene.sensors(given, "types", types)
    pattern = pattern_of(scene, scene.stock.tally(sensors))
    result = describe(scene, pattern, sensors, scene.measure(sensors))
    costs = scene.losses(sensors) if losses else None
    return replace(result, positions=given, losses=costs, elapsed=time.monotonic() - began)


def pattern_of(scene: Scene, counts: np.ndarray) -> Density:
    """Return the density of the whole pattern, for the deployed sensors and `counts` more."""
    return density_of(scene, demand_of(scene), counts + scene.stock.tally(scene.deployed))


def describe(scene: Scene, pattern: Density, sensors: np.ndarray, score: Score) -> Plan:
    """Return a given placement as a plan."""
    return Plan(
        positions=scene.grid.from_cells(sensors),
        types=scene.stock.names_of(sensors),
        ranges=scene.ranges(sensors) * scene.grid.resolution,
        coverage=score.coverage,
        error=score.error,
        share_met=score.share_met,
        sensors_needed=pattern.total,
        method="given",
        objective=scene.objective,
        elapsed=0.0,
        warnings=tuple(_advice(scene, pattern, len(sensors))),
        previous_rows=np.full(len(sensors), -1),
    )


def _advice(scene: Scene, pattern: Density, count: int) -> list[str]:
    """Return warnings on the problem itself, and on `count` new sensors for it."""
    needed, total = pattern.total, count + len(scene.deployed)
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
    elif needed and not scene.at_least and total > _SURPLUS * needed and total - needed >= 2:
        warnings.append(
            f"Surplus of sensors: the pattern needs about {max(needed, 1):,.0f} and has {total:,}. "
            "The objective match may park the spare ones; at_least turns them into margin."
        )
    return warnings
