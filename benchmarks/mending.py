"""How soon the node answers a small change to a large grid, and how well."""

from __future__ import annotations

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid

from coverage_planner import Problem, evaluate, plan
from tools.harness import Harness, grid, xy

from .report import duration, goals, seconds
from .scale import varying_fields

_SIDE, _COUNT, _NODES = 2000, 1000, 5
_LEVELS = (95, 20, -1, 75)
_REST = 1.5  # seconds, for the node to finish the coverage, the route and the markers


def run() -> str:
    """Give fresh nodes a first grid, and then new levels on one square of 1% after another."""
    firsts, laters, errors = (
        np.concatenate(each) for each in zip(*map(_node, range(_NODES)), strict=True)
    )
    first, later = np.median(firsts), np.median(laters)
    goals(
        ("A change to 1%: targets 5 times sooner", f"{first / later:.1f}", first >= 5 * later),
        (
            "Their error: 1.02 of a fresh plan's",
            f"{errors.max():.3f} at worst",
            errors.max() <= 1.02,
        ),
    )
    return (
        f"A first plan takes {duration(first)} from grid to targets, and a change "
        f"{duration(later)}, which is {first / later:.1f} times sooner. The error is then "
        f"{errors.mean():.3f} of a fresh plan's, and {errors.max():.3f} at worst.\n"
    )


def _node(seed: int) -> tuple[list[float], list[float], list[float]]:
    """Return the seconds to the first targets, those to later ones, and their relative errors."""
    desired, ranges, detection = varying_fields(_SIDE, _COUNT)
    levels, ranges, detection = np.rint([desired * 100, ranges * _SIDE, detection * 100])
    rng, side = np.random.default_rng(seed), _SIDE // 10
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        targets = ros.listen(PoseArray, "sensor_targets")
        reports = ros.listen(DiagnosticArray, "/diagnostics")
        others = ["sensor_range", "detection_probability"]
        settings = {"sensor_count": _COUNT, "range_multiplier": 1, "method": "polish", "seed": seed}
        ros.start("planner_node", wait_for=others, **settings)
        for topic, values in zip(others, (ranges, detection), strict=True):
            ros.publish(topic, grid(values))
        # An empty grid is refused, but has the two nodes find each other before the clock runs.
        ros.publish("desired_coverage", OccupancyGrid())
        alone = KeyValue(key="waiting_for", value="desired_coverage")
        ros.wait(lambda: reports and alone in reports[-1].status[0].values)

        def trip(message: Any) -> None:
            ros.publish("desired_coverage", message)
            ros.wait(lambda: targets)

        def rest() -> None:
            end = time.monotonic() + _REST
            ros.wait(lambda: time.monotonic() > end)

        times, errors = [], []
        for level in None, *_LEVELS:
            if level is not None:
                x, y = rng.integers(_SIDE - side, size=2)
                levels[y : y + side, x : x + side] = level
            times.append(seconds(partial(trip, grid(levels))))
            rest()
            # Any second answer would be taken for the next grid's.
            (answer,) = targets
            targets.clear()
            if level is not None:
                problem = Problem(
                    np.where(levels < 0, np.nan, levels / 100), ranges, detection / 100
                )
                fresh = plan(problem, _COUNT, method="polish", seed=seed).error
                errors.append(evaluate(problem, xy(answer.poses)).error / fresh)
    return times[:1], times[1:], errors
