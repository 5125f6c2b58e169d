"""What curves, types and the other options cost, beside the plain disc."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from coverage_planner import Problem, SensorType, plan
from coverage_planner.scenarios import paper

from .report import duration, goals, race, table

_DISTANCES = np.linspace(0, 2, 21)
_LOGISTIC = np.column_stack([_DISTANCES, 1 / (1 + np.exp((_DISTANCES - 1) / 0.15))])
# Under each objective: the most times the disc's cost, and each curve's most error.
_CURVE_GOALS = {
    "match": (3, {"Gaussian": 0.1346, "Logistic table of 21 rows": 0.0970}),
    "at_least": (4, {"Gaussian": 0.1338, "Logistic table of 21 rows": 0.0925}),
}
# This is 1% over the mean error that sectors had when the search scored them as tiles.
_SECTOR_ERROR = 0.1432


def _problems() -> dict[str, Problem]:
    desired = paper.plane(128).desired
    x = (np.arange(128) + 0.5) / 128
    sensor_types = [
        SensorType("a", range_factor=1.2),
        SensorType("b", range_factor=0.8, detection_factor=1.4),
    ]
    holes = np.hypot(x % 0.25 - 0.125, x[:, None] % 0.25 - 0.125) < 0.05
    floor = (np.abs(x * 4 % 1 - 0.5) < 0.0625) | (np.abs(x[:, None] * 2 % 1 - 0.5) < 0.03125)
    variations: dict[str, dict[str, Any]] = {
        "Disc": {},
        "Varying detection": {"detection": 0.4 + 0.2 * x * x[:, None]},
        "Detection 1": {"detection": 1.0},
        "NaN cells and a mask": {"desired": np.where(holes, np.nan, desired), "allowed": ~holes},
        "Corridors": {"desired": np.where(floor, 0.9, np.nan), "allowed": floor},
        "Two types": {"sensor_types": sensor_types},
        "Linear curve": {"curve": "linear", "sensor_range": 0.173},
        "Gaussian": {"curve": "gaussian"},
        "Logistic table of 21 rows": {"curve": _LOGISTIC},
        "Sectors of 90°": {"field_of_view": np.pi / 2, "sensor_range": 0.2},
    }
    plain: dict[str, Any] = {"desired": desired, "sensor_range": 0.1, "detection": 0.5}
    return {name: Problem(**plain | it, resolution=1 / 128) for name, it in variations.items()}


def run() -> str:
    """Time variations of `plane` with 40 sensors."""
    problems = _problems()
    columns = ("sample", "match"), ("polish", "match"), ("polish", "at_least")
    calls = [
        partial(
            plan,
            problem,
            {"a": 20, "b": 20} if len(problem.sensor_types) > 1 else 40,
            method=method,
            objective=objective,
        )
        for problem in problems.values()
        for method, objective in columns
    ]
    times = dict(zip(problems, np.reshape(race(calls, 40), (-1, len(columns))), strict=True))
    for column, (objective, (most, errors)) in enumerate(_CURVE_GOALS.items(), 1):
        for name, worst in errors.items():
            cost = times[name][column] / times["Disc"][column]
            polished = partial(plan, problems[name], 40, method="polish", objective=objective)
            error = np.mean([polished(seed=seed).error for seed in range(24)])
            goals(
                (f"{name}, {objective}: {most} times the disc", f"{cost:.2f}", cost <= most),
                (f"A mean error of {worst}", f"{error:.4f}", error <= worst),
            )
    cost = times["Sectors of 90°"][1] / times["Disc"][1]
    sectors = partial(plan, problems["Sectors of 90°"], 40, method="polish")
    error = np.mean([sectors(seed=seed).error for seed in range(100)])
    goals(
        ("Sectors: 4 times the disc", f"{cost:.2f}", cost <= 4),
        (f"A mean error of {_SECTOR_ERROR}", f"{error:.4f}", error <= _SECTOR_ERROR),
    )
    rows = [
        (
            name,
            *(
                f"{duration(t)} ({t / disc:.1f} times)"
                for t, disc in zip(row, times["Disc"], strict=True)
            ),
        )
        for name, row in times.items()
    ]
    return table(["Problem", "`sample`", "`polish`", "`polish`, `at_least`"], rows)
