"""Time and memory on large grids."""

from __future__ import annotations

import os
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from coverage_planner import Plan, Problem, plan

from .report import duration, goals, race, table

Fields = tuple[np.ndarray, np.ndarray, np.ndarray]
# The most bare passes and the most error that each plan of 1,000 sensors may have.
_LARGE = {
    ("disc", "sample"): (2, 0.1537),
    ("disc", "polish"): (8, 0.1181),
    ("gaussian", "sample"): (6, 0.0924),
    ("gaussian", "polish"): (30, 0.0756),
}


def varying_fields(side: int, count: int) -> Fields:
    """Return three varying fields on the unit square, whose pattern needs about `count` sensors."""
    x = (np.arange(side) + 0.5) / side
    y = x[:, None]
    return (
        0.6 + 0.3 * np.sin(9 * x) * np.cos(7 * y),
        (0.55 + 0.2 * (x + y)) / count**0.5,
        0.4 + 0.2 * x * y,
    )


def _bare(desired: np.ndarray, ranges: np.ndarray, detection: np.ndarray) -> None:
    np.cumsum(np.log(1 - desired) / np.log(1 - detection) / (np.pi * ranges**2))


def _whole(fields: Fields, count: int, method: str, curve: str = "disc") -> Plan:
    return plan(Problem(*fields, resolution=1 / len(fields[0]), curve=curve), count, method=method)


def _on_one_core(call: Callable[[], object]) -> None:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    call()
    os.sched_setaffinity(0, cores)


def run() -> str:
    """Measure growth, the cost at 2000 x 2000, and what refining gains there."""
    return f"{_growth()}\n{_large()}\n{_refined()}"


def _growth() -> str:
    """Time three sizes, each with ten times the cells and sensors of the last."""
    sizes, times = ((632, 100), (2000, 1000), (6325, 10_000)), []
    for side, count in sizes:
        fields = varying_fields(side, count)
        plans = (partial(_whole, fields, count, method) for method in ("sample", "polish"))
        times.append(race([partial(_bare, *fields), *plans], 5 if count > 1000 else 15))
    growth = np.divide(times[1:], times[:-1])
    goals(
        *(
            (
                f"`{name}`: ten times the size in 15 times the time",
                " and ".join(f"{g:.1f}" for g in growth[:, column]),
                growth[:, column].max() <= 15,
            )
            for column, name in ((1, "sample"), (2, "polish"))
        ),
    )
    rows = [
        (f"{side} x {side}", f"{count:,}", *map(duration, row))
        for (side, count), row in zip(sizes, times, strict=True)
    ]
    return table(["Cells", "Sensors", "Bare NumPy pass", "`sample`", "`polish`"], rows)


def _large() -> str:
    fields, rows = varying_fields(2000, 1000), []
    for (curve, method), (most, worst) in _LARGE.items():
        call = partial(_whole, fields, 1000, method, curve)
        bare, shared, alone = race([partial(_bare, *fields), call, partial(_on_one_core, call)], 11)
        tracemalloc.start()
        error = call().error
        peak = tracemalloc.get_traced_memory()[1] / fields[0].size
        tracemalloc.stop()
        goals(
            (f"{curve}, `{method}`: {most} passes", f"{shared / bare:.2f}", shared <= most * bare),
            (f"An error of {worst}", f"{error:.4f}", error <= worst),
            ("64 bytes a cell", f"{peak:.0f}", peak <= 64),
        )
        costs = f"{shared / bare:.1f}", f"{alone / shared:.2f} times", f"{peak:.0f}"
        rows.append((f"`{curve}`, `{method}`", error, *costs))
    header = ["At 2000 x 2000", "Error", "Bare passes", "Gain from all cores", "Bytes a cell"]
    return table(header, rows)


def _refined() -> str:
    rows = []
    for needed in 2000, 1000:
        problem = Problem(*varying_fields(2000, needed), resolution=1 / 2000)
        polished = plan(problem, 2000, method="polish").error
        bred = plan(problem, 2000, method="memetic", time_limit=2).error
        gain = 1 - bred / polished
        goals(("`memetic` in 2 s: 3% below `polish`", f"{gain:.1%}", gain >= 0.03))
        rows.append((f"About {needed:,}", polished, bred, f"{gain:.1%}"))
    return table(["2,000 sensors, for a need of", "`polish`", "`memetic` 2 s", "Lower by"], rows)
