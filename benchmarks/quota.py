"""A timed search where more cores are visible than can be used, as in a container."""

from __future__ import annotations

import os
import statistics
from unittest import mock

from coverage_planner import Problem, plan
from coverage_planner.scenarios import paper

from .report import goals, table
from .scale import varying_fields

_VISIBLE, _SECONDS, _SEEDS = 32, 2, 5


def _error(problem: Problem, count: int, seed: int, visible: int) -> float:
    # No quota can be read here, so the search must find out by measuring.
    with mock.patch.object(os, "sched_getaffinity", return_value=range(visible)):
        return plan(problem, count, method="memetic", time_limit=_SECONDS, seed=seed).error


def run() -> str:
    """Compare `memetic` on the real cores with the same call when it sees 32."""
    real, rows = len(os.sched_getaffinity(0)), []
    for name, problem, count in (
        ("`plane`", paper.plane(128), 60),
        ("1000 x 1000", Problem(*varying_fields(1000, 1000), resolution=1e-3), 1000),
    ):
        pairs = [
            [_error(problem, count, seed, visible) for visible in (real, _VISIBLE)]
            for seed in range(_SEEDS)
        ]
        plain, crowded = map(statistics.mean, zip(*pairs, strict=True))
        excess = crowded / plain - 1
        goals((f"{name}: within 2% with {_VISIBLE} visible", f"{excess:+.1%}", excess <= 0.02))
        polished = plan(problem, count, method="polish").error
        rows.append((f"{name}, {count:,}", polished, plain, crowded))
    header = [f"`memetic`, {each} cores visible" for each in (real, _VISIBLE)]
    return table(["Problem, sensors", "`polish`", *header], rows)
