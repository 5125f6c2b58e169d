"""What curves, types and the other options cost, and what having them costs the plain disc."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

import numpy as np

from coverage_planner import Problem, SensorType, plan
from coverage_planner.scenarios import paper

from .report import ROOT, duration, goals, race, table

# Each line that it reads names a method, and it answers with the seconds of one call.
_TIMER = """
import os, sys, time
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # both builds on one core
from coverage_planner.scenarios import paper
from coverage_planner import plan
problems = {"sample": (paper.plane(1000, varying=True), 300), "polish": (paper.plane(128), 40)}
problems["genetic"] = problems["polish"]
for line in sys.stdin:
    began = time.perf_counter()
    plan(*problems[line.strip()], method=line.strip())
    print(time.perf_counter() - began, flush=True)
"""
_ROUNDS = {"sample": 150, "polish": 400, "genetic": 9}


def run() -> str:
    """Time variations of `plane` with 40 sensors, then the disc against a disc-only build."""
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
    return table(["Problem", "`sample`", "`polish`"], rows) + "\n" + _against_disc_only()


def _against_disc_only() -> str:
    """Build the last commit that knew only discs, and let the two builds take turns."""
    git = ["git", "-C", str(ROOT)]
    log = [*git, "log", "--diff-filter=A", "--format=%P", "--", "coverage_planner/sensors.py"]
    parents = subprocess.run(log, capture_output=True, text=True).stdout.split()
    if not parents:
        return "The comparison with the disc-only build needs the git history.\n"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["tar", "-xC", folder],
            input=subprocess.check_output([*git, "archive", parents[-1]]),
            check=True,
        )
        subprocess.run(
            [sys.executable, "setup.py", "build_ext", "--inplace"],
            cwd=folder,
            check=True,
            capture_output=True,
        )
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", _TIMER]
        with (
            subprocess.Popen(command, cwd=folder, **pipes) as before,
            subprocess.Popen(command, cwd=os.sep, **pipes) as now,
        ):
            ratios = {
                method: statistics.median(
                    _ask(now, method) / _ask(before, method) for _ in range(rounds)
                )
                for method, rounds in _ROUNDS.items()
            }
    return goals(
        *(
            (f"`{m}` with discs: 1.10 of the disc-only build's time", f"{r:.2f}", r <= 1.1)
            for m, r in ratios.items()
        )
    )


def _ask(timer: Any, method: str) -> float:
    print(method, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
