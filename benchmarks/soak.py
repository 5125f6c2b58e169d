"""Sends the node a long stream of valid and invalid grids, with other inputs and service calls."""

from __future__ import annotations

import contextlib
import math
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from coverage_planner import Field, Problem, plan
from coverage_planner.msg import Plan
from coverage_planner.ros.clouds import elevation_message
from coverage_planner.ros.conversions import pose_array
from coverage_planner.srv import ComputePlan, Evaluate, MarkTarget, Refine, WhatIf
from tools.harness import Harness, grid

from .report import goals

_SHAPE = (100, 100)
_CALLS: tuple[tuple[type, str, dict[str, object]], ...] = (
    (ComputePlan, "compute_plan", {"method": "polish"}),
    (Evaluate, "evaluate", {"losses": True}),
    (Refine, "refine", {"time_limit": 0.05, "publish": False}),
    (WhatIf, "what_if", {}),
)
_WALLS = np.zeros(_SHAPE, bool)
_WALLS[:70, 50] = True


@dataclass(frozen=True)
class Soak:
    """The result of a soak test. `megabytes` is the node's resident memory after each tenth."""

    plans: int
    refused: int
    calls: int
    megabytes: list[float]
    final_plan_is_right: bool


class _OtherInputs:
    """Sends the other inputs in turn. Patches and a second frame need map_msgs and tf2_ros."""

    def __init__(self, ros: Harness) -> None:
        self._ros, self._rng, self._turn = ros, np.random.default_rng(1), 0
        self._map = Header(frame_id="map")
        self._odom = Header(frame_id="odom") if find_spec("tf2_ros") else self._map
        if self._odom is not self._map:
            from tf2_ros import TransformBroadcaster

            self._tf = TransformBroadcaster(ros.node)

    def send(self, update: int, last: Plan) -> None:
        """Send one input, and the vehicle's pose."""
        ros, rng = self._ros, self._rng
        pose = PoseStamped(header=self._odom)
        pose.pose.position.x, pose.pose.position.y = update % 40 + 2.5, 80.5
        ros.publish("vehicle_pose", pose)
        if self._odom is not self._map:
            link = TransformStamped(header=Header(frame_id="map"), child_frame_id="odom")
            link.header.stamp = ros.node.get_clock().now().to_msg()
            link.transform.translation.x = rng.uniform(0, 0.3)
            self._tf.sendTransform(link)
        self._turn += 1
        now_and_then = self._turn % 40 < 8
        match self._turn % 8:
            case 0:
                ros.publish("obstacle_map", grid(100 * np.roll(_WALLS, rng.integers(20))))
            case 1:
                ros.publish("area_map", grid(-1 * (rng.random(_SHAPE) < 0.01)))
            case 2:
                corner = rng.integers(0, 80, 2).tolist()
                ros.publish(
                    "keepout_mask", grid(100 * (rng.random((20, 20)) < 0.02), origin=corner)
                )
            case 3 if find_spec("map_msgs"):
                from map_msgs.msg import OccupancyGridUpdate

                patch = OccupancyGridUpdate(
                    x=int(rng.integers(19)), width=2, height=1, data=[100, 0]
                )
                ros.publish("keepout_mask_updates", patch)
            case 4:
                ground = elevation_message(self._map, Field(rng.random((25, 25)) / 9, resolution=4))
                ros.publish("elevation", ground if now_and_then else PointCloud2())
            case 5:
                ros.publish(
                    "sites", pose_array(self._map, rng.uniform(0, 100, (200 * now_and_then, 2)))
                )
            case 6:
                ros.publish("deployed_sensors", pose_array(self._odom, rng.uniform(0, 100, (3, 2))))
            case 7 if last.targets:
                name = "skip_target" if self._turn % 16 == 7 else "pin_target"
                ros.call(MarkTarget, f"coverage_planner/{name}", id=last.targets[-1].id)
                ros.call(MarkTarget, "coverage_planner/unpin_target", id=last.targets[-1].id)
                if now_and_then:
                    ros.call(Trigger, "coverage_planner/clear_skips")

    def withdraw(self) -> None:
        """Withdraw every input but the walls, and let the vehicle's route ignore those."""
        ros, nothing = self._ros, np.empty((0, 2))
        ros.set(route_avoids=[""])
        ros.call(Trigger, "coverage_planner/clear_skips")
        ros.publish("elevation", PointCloud2())
        ros.publish("obstacle_map", grid(100 * _WALLS))
        for topic in "area_map", "keepout_mask":
            ros.publish(topic, grid(np.zeros(_SHAPE)))
        for topic in "sites", "deployed_sensors":
            ros.publish(topic, pose_array(self._map, nothing))


def soak(ros: Harness, updates: int) -> Soak:
    """Send `updates` grids in bursts of up to four, between other inputs. Every seventh is bad."""
    node = ros.start(
        "planner_node",
        sensor_count=40,
        default_range=10,
        move_cost=0,
        remember=["keepout_mask"],
        state_file=str(ros.folder / "mission.json"),
    )
    plans = ros.subscribe(Plan, "coverage_plan")
    rng, others = np.random.default_rng(0), _OtherInputs(ros)
    answered = calls = 0
    pending, megabytes = None, []
    for update in range(updates):
        desired = rng.integers(30, 90, _SHAPE)
        message = grid(desired)
        if update % 7 == 3:
            match update // 7 % 3:
                case 0:
                    message.info.resolution = math.nan
                case 1:
                    message.info.width += 1
                case 2:
                    message.data[0] = 120
        ros.publish("desired_coverage", message)
        if update % 7 in (1, 2, 6):
            answered += len(ros.wait(lambda: plans))
            others.send(update, plans[-1])
            plans.clear()
        if answered and (pending is None or pending.done()):
            service_type, name, fields = _CALLS[calls % len(_CALLS)]
            pending, calls = (
                ros.call_async(service_type, f"coverage_planner/{name}", **fields),
                calls + 1,
            )
        if (update + 1) % (updates // 10) == 0:
            pages = int(Path(f"/proc/{node.pid}/statm").read_text().split()[1])
            megabytes.append(pages * 4096 / 1e6)

    others.withdraw()
    desired = rng.integers(30, 90, _SHAPE)
    expected = plan(Problem(desired / 100, 10, 0.5, obstacles=_WALLS), 40).error
    ros.publish("desired_coverage", grid(desired))
    with contextlib.suppress(TimeoutError):
        ros.wait(lambda: plans and math.isclose(plans[-1].error, expected))
    ros.publish("desired_coverage", grid([[111]]))
    ros.wait(lambda: "the value 111" in node.log)
    late = ros.subscribe(Plan, "coverage_plan")
    right = math.isclose(ros.wait(lambda: late)[-1].error, expected)
    return Soak(answered + len(plans), node.log.count("Refused"), calls, megabytes, right)


def run() -> str:
    """Run the soak test with 4,000 updates."""
    with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
        result = soak(ros, 4000)
    counts = f"{result.plans:,} plans, {result.refused:,} refusals logged, {result.calls:,} calls"
    early, late = result.megabytes[1], result.megabytes[-1]
    memory = f"{early:.1f} MB after 800 updates, {late:.1f} MB at the end"
    goals(
        ("It ends with the plan for the last good input", counts, result.final_plan_is_right),
        ("Memory is flat: within 2%", memory, late <= 1.02 * early),
    )
    return f"{counts}. Resident memory: {memory}.\n"
