"""Time and memory on large grids."""

from __future__ import annotations

import tracemalloc
from functools import partial

import numpy as np

from coverage_planner import Problem, plan

from .report import duration, goals, race, table

Fields = tuple[np.ndarray, np.ndarray, np.ndarray]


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


def _whole(fields: Fields, count: int, method: str) -> None:
    plan(Problem(*fields, resolution=1 / len(fields[0])), count, method=method)


def run() -> str:
    """Time three sizes, each with ten times the cells and sensors of the last."""
    sizes = (632, 100), (2000, 1000), (6325, 10_000)
    fields = [varying_fields(*size) for size in sizes]
    times = np.array(
        [
            race(
                [
                    partial(_bare, *each),
                    *(partial(_whole, each, count, m) for m in ("sample", "polish")),
                ],
                5 if count > 1000 else 15,
            )
            for each, (_, count) in zip(fields, sizes, strict=True)
        ]
    )
    tracemalloc.start()
    _whole(fields[1], 1000, "sample")
    peak = tracemalloc.get_traced_memory()[1] / fields[1][0].size
    tracemalloc.stop()
    cost, growth = times[1, 1] / times[1, 0], times[1:] / times[:-1]
    rows = [
        (f"{side} x {side}", f"{count:,}", *map(duration, row))
        for (side, count), row in zip(sizes, times, strict=True)
    ]
    goals(
        ("`sample` at 2000 x 2000: 3 times the bare pass", f"{cost:.2f} times", cost <= 3),
        ("Its peak memory: 64 bytes a cell beyond the inputs", f"{peak:.0f} bytes", peak <= 64),
        *(
            (
                f"`{name}`: ten times the size in 15 times the time",
                " and ".join(f"{g:.1f}" for g in growth[:, column]),
                growth[:, column].max() <= 15,
            )
            for column, name in ((1, "sample"), (2, "polish"))
        ),
    )
    return table(["Cells", "Sensors", "Bare NumPy pass", "`sample`", "`polish`"], rows) + (
        f"\nAt 2000 x 2000, `sample` needs {peak:.0f} bytes a cell beyond the inputs.\n"
    )
