"""Measures how fast and how well the node answers a small change to a large grid."""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid

from coverage_planner import Problem, evaluate, plan
from coverage_planner.srv import MarkTarget
from tools.harness import Harness, grid, xy

from .latency import ECHO
from .report import duration, goals, table
from .scale import varying_fields

_SIDE, _COUNT, _NODES = 2000, 1000, 12
_LEVELS = (95, 20, -1, 75)
# The node gets these seconds to finish the coverage, the route and the markers.
_SETTLE_TIME = 2.0


def run() -> str:
    """Give fresh nodes a first grid, and then a new level on a square of 1%."""
    pairs = np.array([[_trial(seed, pin) for pin in (False, True)] for seed in range(_NODES)])
    trials, pinned = pairs[:, 0], np.median(pairs[:, 1, 1])
    (first, later, echo), errors = np.median(trials[:, :3], axis=0), trials[:, 3]
    whole, own = first / later, (first - echo) / (later - echo)
    pin_cost = (pinned - echo) / (later - echo)
    goals(
        ("A change to 1%: targets 5 times sooner in the node", f"{own:.1f}", own >= 5),
        ("5 times sooner from grid to targets, with the transport", f"{whole:.1f}", whole >= 5),
        (
            "Their error: 1.02 of a fresh plan's",
            f"{errors.max():.3f} at worst",
            errors.max() <= 1.02,
        ),
        ("With a pinned target: 1.5 times as long", f"{pin_cost:.2f}", pin_cost <= 1.5),
    )
    rows = [
        ("Grid to targets", duration(first), duration(later), f"{whole:.1f}"),
        ("Less the echo", duration(first - echo), duration(later - echo), f"{own:.1f}"),
    ]
    return table(["Median", "First plan", "After the change", "Times sooner"], rows) + (
        f"\nThe error is then {errors.mean():.3f} of a fresh plan's, "
        f"and {errors.max():.3f} at worst. "
        f"With one target pinned, the update takes {pin_cost:.2f} times as long, less the echo.\n"
    )


def _trial(seed: int, pin: bool) -> list[float]:
    """Return the seconds for the first plan, the update and an echo, and the relative error."""
    desired, ranges, detection = varying_fields(_SIDE, _COUNT)
    levels, ranges, detection = np.rint([desired * 100, ranges * _SIDE, detection * 100])
    rng, side = np.random.default_rng(seed), _SIDE // 10
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        targets = ros.subscribe(PoseArray, "sensor_targets")
        reports = ros.subscribe(DiagnosticArray, "/diagnostics")
        others = ["sensor_range", "detection_probability"]
        settings = {"sensor_count": _COUNT, "range_multiplier": 1, "method": "polish", "seed": seed}
        ros.start("planner_node", wait_for=others, **settings)
        for topic, values in zip(others, (ranges, detection), strict=True):
            ros.publish(topic, grid(values))
        # An empty grid is refused, but it makes the nodes discover each other before the timing.
        ros.publish("desired_coverage", OccupancyGrid())
        only_desired_missing = KeyValue(key="waiting_for", value="desired_coverage")
        ros.wait(lambda: reports and only_desired_missing in reports[-1].status[0].values)

        def round_trip(topic: str, replies: list[Any]) -> tuple[float, Any]:
            message, began = grid(levels), time.perf_counter()
            ros.publish(topic, message)
            ros.wait(lambda: replies)
            took = time.perf_counter() - began
            ros.wait(lambda: time.perf_counter() > began + _SETTLE_TIME)
            (reply,) = replies  # A second reply would be mistaken for that to the next grid.
            replies.clear()
            return took, reply

        first, _ = round_trip("desired_coverage", targets)
        if pin:
            ros.call(MarkTarget, "coverage_planner/pin_target", id=1)
            settled = time.perf_counter() + _SETTLE_TIME
            ros.wait(lambda: targets and time.perf_counter() > settled)
            targets.clear()
        x, y = rng.integers(_SIDE - side, size=2)
        levels[y : y + side, x : x + side] = _LEVELS[seed % len(_LEVELS)]
        later, answer = round_trip("desired_coverage", targets)
        # The first echo waits for its node to start.
        echoes = ros.subscribe(PoseArray, "echo_out")
        ros.run(sys.executable, "-c", ECHO, str(_COUNT))
        echo, _ = [round_trip("echo_in", echoes) for _ in range(2)][-1]
    problem = Problem(np.where(levels < 0, np.nan, levels / 100), ranges, detection / 100)
    fresh = plan(problem, _COUNT, method="polish", seed=seed).error
    return [first, later, echo, evaluate(problem, xy(answer.poses)).error / fresh]
