"""Scoring a placement."""

from __future__ import annotations

import time

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .errors import InputError
from .problem import Problem
from .result import Plan
from .solvers.density import Density, demand_of, density_of
from .solvers.scene import Scene

# A count outside these multiples of the need is warned of.
_SHORTAGE, _SURPLUS = 2 / 3, 1.5


def evaluate(problem: Problem, positions: ArrayLike, *, deployed: ArrayLike | None = None) -> Plan:
    """Return how well sensors at `positions` do, together with any that are `deployed`.

    A sensor off the grid has the range and detection of the nearest cell.
    """
    began = time.monotonic()
    scene = scene_of(problem, deployed)
    given = checks.points("positions", positions, scene.grid.ndim)
    sensors = scene.grid.to_cells(given)
    pattern = density_of(scene, demand_of(scene), len(given))
    coverage, error = scene.measure(sensors)
    return Plan(
        positions=given,
        ranges=scene.ground.readings(sensors)[0] * problem.resolution,
        coverage=coverage,
        error=error,
        sensors_needed=pattern.total,
        method="given",
        elapsed=time.monotonic() - began,
        warnings=tuple(advice(scene, pattern, len(given))),
        previous_rows=np.full(len(given), -1),
    )


def scene_of(problem: Problem, deployed: ArrayLike | None) -> Scene:
    """Check the arguments that planning and scoring share, and return their scene."""
    if not isinstance(problem, Problem):
        raise InputError("problem", f"must be a Problem, not {type(problem).__name__}")
    standing = checks.points("deployed", () if deployed is None else deployed, problem.desired.ndim)
    return Scene(problem, standing)


def advice(scene: Scene, pattern: Density, count: int) -> list[str]:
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
        warnings.append(f"Shortage: the pattern needs about {needed:,.0f} sensors, not {total:,}.")
    elif needed and total > _SURPLUS * needed and total - needed >= 2:
        warnings.append(
            f"Surplus: the pattern needs about {max(needed, 1):,.0f} sensors, not {total:,}. "
            "Matching it closely parks the spare ones where they do least."
        )
    return warnings
