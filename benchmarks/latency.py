"""Times a grid's way to targets, beside the library call and a node that only replies."""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray

from coverage_planner import Problem, plan
from coverage_planner.ros.entry import reuse_memory
from coverage_planner.srv import Refine
from tools.harness import Harness, grid

from .report import duration, goals, seconds, table
from .scale import varying_fields

_ROUNDS = 400
_PAUSE = 0.03
# This node answers each grid at once, with as many poses as its argument says.
ECHO = """
import sys
import rclpy
from geometry_msgs.msg import Pose, PoseArray
from nav_msgs.msg import OccupancyGrid
from coverage_planner.ros.qos import LATCHED
rclpy.init()
answer = PoseArray(poses=[Pose() for _ in range(int(sys.argv[1]))])
node = rclpy.create_node("echo")
out = node.create_publisher(PoseArray, "echo_out", LATCHED)
node.create_subscription(OccupancyGrid, "echo_in", lambda _: out.publish(answer), LATCHED)
rclpy.spin(node)
"""


def run() -> str:
    """Measure at 500 x 500 with 100 sensors and three varying grids, idle and while refining."""
    reuse_memory()  # The node does this too. Without it, the library call would be unfairly slow.
    desired, ranges, detection = varying_fields(500, 100)
    cells = [
        np.rint(each) for each in (desired * 100, desired * 100 - 1, ranges * 500, detection * 100)
    ]
    messages = [grid(each) for each in cells]
    fields = cells[0] / 100, cells[2], cells[3] / 100
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        targets, echoes = (
            ros.subscribe(PoseArray, "sensor_targets"),
            ros.subscribe(PoseArray, "echo_out"),
        )
        ros.start(
            "planner_node",
            sensor_count=100,
            range_multiplier=1,
            wait_for=["sensor_range", "detection_probability"],
        )
        ros.run(sys.executable, "-c", ECHO, "0")
        ros.publish("sensor_range", messages[2])
        ros.publish("detection_probability", messages[3])

        def round_trip(topic: str, message: Any, replies: list[Any]) -> None:
            replies.clear()
            ros.publish(topic, message)
            ros.wait(lambda: replies)

        def measure() -> np.ndarray:
            times = []
            for turn in range(_ROUNDS + 10):
                message = messages[turn % 2]
                for call in (
                    lambda: plan(Problem(*fields), 100),
                    lambda message=message: round_trip("echo_in", message, echoes),
                    lambda message=message: round_trip("desired_coverage", message, targets),
                ):
                    time.sleep(_PAUSE)
                    times.append(seconds(call))
            return np.reshape(times, (-1, 3))[10:]

        idle = measure()
        refining = ros.call_async(Refine, "coverage_planner/refine", time_limit=300.0)
        busy = measure()
        assert not refining.done()
    rows, checks = [], []
    for state, times in ("Idle", idle), ("While refining", busy):
        middle, tail = np.percentile(times, [50, 99], axis=0)
        rows.append(
            (state, *(f"{duration(a)} / {duration(b)}" for a, b in zip(middle, tail, strict=True)))
        )
        ratio = middle[2] / (middle[0] + middle[1])
        strict = (middle[2] - middle[1]) / middle[0]
        checks += [
            (
                f"{state}: the median is 1.5 times (library call + echo)",
                f"{ratio:.2f}",
                ratio <= 1.5,
            ),
            (
                f"{state}: less the echo, it is 1.5 times the library call",
                f"{strict:.2f}",
                strict <= 1.5,
            ),
        ]
    goals(*checks)
    return table(["Median / 99th percentile", "Library call", "Echo", "Grid to targets"], rows)
