"""What curves, types and the other options cost, beside the plain disc."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from coverage_planner import Problem, SensorType, plan
from coverage_planner.scenarios import paper

from .report import duration, race, table


def run() -> str:
    """Time variations of `plane` with 40 sensors."""
    desired = paper.plane(128).desired
    x = (np.arange(128) + 0.5) / 128
    stock = [
        SensorType("a", range_factor=1.2),
        SensorType("b", range_factor=0.8, detection_factor=1.4),
    ]
    holes = np.hypot(x % 0.25 - 0.125, x[:, None] % 0.25 - 0.125) < 0.05
    variations: dict[str, dict[str, Any]] = {
        "Disc": {},
        "Varying detection": {"detection": 0.4 + 0.2 * x * x[:, None]},
        "Detection 1": {"detection": 1.0},
        "NaN cells and a mask": {"desired": np.where(holes, np.nan, desired), "allowed": ~holes},
        "`at_least`": {},
        "Two types": {"sensor_types": stock},
        "Linear curve": {"curve": "linear", "sensor_range": 0.173},
        "Gaussian curve": {"curve": "gaussian"},
    }
    plain: dict[str, Any] = {"desired": desired, "sensor_range": 0.1, "detection": 0.5}
    calls = []
    for name, changes in variations.items():
        problem = Problem(**plain | changes, resolution=1 / 128)
        count = {"a": 20, "b": 20} if "sensor_types" in changes else 40
        objective = "at_least" if "at_least" in name else "match"
        calls += [
            partial(plan, problem, count, method=m, objective=objective)
            for m in ("sample", "polish")
        ]
    times = np.reshape(race(calls, 40), (-1, 2))
    rows = [
        (
            name,
            *(
                f"{duration(t)} ({t / base:.1f} times)"
                for t, base in zip(row, times[0], strict=True)
            ),
        )
        for name, row in zip(variations, times, strict=True)
    ]
    return table(["Problem", "`sample`", "`polish`"], rows)
