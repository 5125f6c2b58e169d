"""Timing, tables, and the marked places of docs/benchmarks.md that they go into."""

from __future__ import annotations

import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import scipy

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/benchmarks.md"


def seconds(call: Callable[[], object]) -> float:
    """Return how long a call takes."""
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def race(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Return each call's median seconds. They take turns, so a busy moment slows them all."""
    times = [[seconds(call) for call in calls] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def duration(value: float) -> str:
    """Return seconds in a fitting unit."""
    return f"{value:.3g} s" if value >= 1 else f"{value * 1000:.3g} ms"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table, with floats to four places."""
    lines = [header, ["---"] * len(header), *rows]
    cells = [
        [f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def goals(*rows: tuple[str, str, object]) -> None:
    """Print goals, what was measured, and whether that meets them. The page gets none of it."""
    lines = [(goal, measured, "yes" if met else "**no**") for goal, measured, met in rows]
    print(table(["Goal", "Measured", "Met"], lines), flush=True)


def hardware() -> str:
    """Return the machine and the versions in a line."""
    described = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = re.search(r"model name\s*: (.*)", described)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}.\n"
    )


def publish(name: str, text: str) -> None:
    """Put text between the page's two marks of that name."""
    before, _, rest = PAGE.read_text().partition(f"<!-- {name} -->\n")
    after = rest.partition(f"<!-- /{name} -->\n")[2]
    PAGE.write_text(f"{before}<!-- {name} -->\n{text}<!-- /{name} -->\n{after}")
