"""The vehicle_simulator node: deploys as nav2_deployer does, and lists the sensors that work."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, TransformStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from coverage_planner.srv import MarkTarget

from ...mission.config.parameters import PARAMETERS as PLANNER_PARAMETERS
from ...mission.config.topics import DEPLOYED, ODOMETRY
from ...mission.deployer.state_machine import Outcome, OutcomeCallback, Stop
from ...mission.inputs.frames import Transform
from ...model.option import Option
from ...scenarios.bay import FRAME, MAP_IN_ODOM, MEAN_LIFE, SPEED, SimulatedVehicle
from ..conversions import orientation, pose_array, read_points
from ..deployer.planner_client import PlannerClient
from ..parameters import declare
from ..qos import LATCHED, VOLATILE, latched_publisher

PARAMETERS = {
    "seed": replace(PLANNER_PARAMETERS["seed"], help="Chooses which sensors fail, and when."),
    "sensor_count": PLANNER_PARAMETERS["sensor_count"],
    "speed": Option(SPEED, "Metres a simulated second.", bounds=(0.001, 1000)),
    "mean_life": Option(
        MEAN_LIFE, "Simulated seconds that a sensor works, on average.", bounds=(0.001, 1e9)
    ),
    "time_scale": Option(4.0, "Simulated seconds a second.", bounds=(0.001, 1000)),
    "odom_frame": Option(FRAME, "The frame that it reports in. Any but map needs tf2_ros."),
    "drop_error": Option(0.0, "The most metres by which a drop misses.", bounds=(0, 100)),
    "blocked_goal": Option(
        0, "Which goal, from 1, has an uncharted boat on it.", bounds=(0, 1_000_000), integer=True
    ),
}
_TICK = 0.05
_MAX_FAILURES = 20


class VehicleSimulator(Node):
    """Publishes odom and deployed_sensors. A failed sensor also leaves the planner's stock."""

    def __init__(self) -> None:
        super().__init__("vehicle_simulator")
        values = declare(self, PARAMETERS, read_only=True)
        self._step = _TICK * values["time_scale"]
        self._vehicle = SimulatedVehicle(
            *(values[name] for name in ("sensor_count", "speed", "mean_life", "seed", "drop_error"))
        )
        self._frame, self._from_map = self._own_frame(values["odom_frame"])
        self._blocked_goal, self._goals = values["blocked_goal"], set[int]()
        self._driving: OutcomeCallback | None = None
        self._landing = np.zeros(2)
        self._listed: np.ndarray | None = None
        self._last_correction: tuple[Any, int] | None = None
        self._odometry = self.create_publisher(Odometry, ODOMETRY, VOLATILE)
        self._deployed = latched_publisher(self, PoseArray, DEPLOYED)
        self._stock_client = self.create_client(SetParameters, "coverage_planner/set_parameters")
        self._client = PlannerClient(self, self, _MAX_FAILURES)
        self._path_starts_here = False
        self._released: list[int] = []
        self._lost: set[int] = set()
        self._report_lost = self.create_client(MarkTarget, "coverage_planner/report_lost")
        self.create_subscription(Path, "deployment_path", self._on_path, LATCHED)
        self.create_timer(_TICK, self._on_tick)

    def _own_frame(self, frame: str) -> tuple[str, Transform]:
        if frame != FRAME and find_spec("tf2_ros") is None:
            self.get_logger().info(f"Reporting in {FRAME}, not {frame}: tf2_ros is not installed")
            frame = FRAME
        if frame == FRAME:
            return frame, Transform()
        from tf2_ros import StaticTransformBroadcaster

        x, y, yaw = MAP_IN_ODOM
        link = TransformStamped(header=Header(frame_id=FRAME), child_frame_id=frame)
        origin = link.transform.translation
        origin.x, origin.y, _ = Transform.planar(0, 0, -yaw).point(-x, -y, 0)
        link.transform.rotation = orientation(-yaw)
        self._broadcaster = StaticTransformBroadcaster(self)
        self._broadcaster.sendTransform(link)
        return frame, Transform.planar(x, y, yaw)

    def missing_for(self, _: Stop) -> str:
        """Return what it lacks."""
        if not self._path_starts_here:
            return "a path that starts at the vehicle"
        return "" if self._vehicle.aboard else "more sensors"

    def drive(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Set out for a target."""
        goal = np.array([stop.x, stop.y])
        if stop.id not in self._goals and len(self._goals) + 1 == self._blocked_goal:
            self._vehicle.add_boat(goal)
        self._goals.add(stop.id)
        if self._vehicle.set_goal(goal):
            self._driving = on_outcome
        else:
            on_outcome(Outcome.REFUSED)

    def cancel(self) -> None:
        """Stop where it is."""
        self._vehicle.set_goal(None)
        self._end_drive(Outcome.CANCELLED)

    def release_pose(self, stop: Stop) -> Stop:
        """Return where the next sensor will settle."""
        self._landing = self._vehicle.landing_position()
        x, y, _ = self._from_map.point(self._landing[0], self._landing[1], 0)
        yaw = float(self._from_map.headings(np.array(stop.yaw)))
        return stop._replace(x=x, y=y, yaw=yaw, frame=self._frame)

    def release(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Drop a sensor."""
        self._vehicle.drop(self._landing)
        self._released.append(stop.id)
        on_outcome(Outcome.DONE)
        if not self._vehicle.aboard:
            self.get_logger().info(
                f"Deployment complete: {len(self._vehicle.working)} sensors work"
            )

    def _on_path(self, path: Path) -> None:
        first = read_points("path", (stop.pose.position for stop in path.poses[:1]))
        self._path_starts_here |= bool(len(first)) and np.allclose(first[0], self._vehicle.position)

    def _end_drive(self, outcome: Outcome) -> None:
        on_outcome, self._driving = self._driving, None
        if on_outcome is not None:
            on_outcome(outcome)

    def _on_tick(self) -> None:
        vehicle = self._vehicle
        if vehicle.advance(self._step):
            self._end_drive(Outcome.DONE)
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)
        odometry = Odometry(header=header, child_frame_id="base_link")
        at = odometry.pose.pose.position
        at.x, at.y = self._from_map.positions(vehicle.position).tolist()
        self._odometry.publish(odometry)

        working = vehicle.working
        # It lists a drop once that is reported, or the planner would guess at its target first.
        changed = self._listed is None or not np.array_equal(working, self._listed)
        if changed and not self._client.has_unreported_release:
            self._listed = working
            self._deployed.publish(pose_array(header, self._from_map.positions(working)))
        for drop in vehicle.failed:
            self._report_loss(self._released[drop])
        self._correct_stock(vehicle.aboard + len(working))

    def _report_loss(self, number: int) -> None:
        """A sensor may fail before the planner has seen it listed, so the list alone cannot say."""

        def on_reply(reply: MarkTarget.Response | None) -> None:
            if reply is None or reply.error_code:
                self._lost.discard(number)

        if number not in self._lost and self._report_lost.service_is_ready():
            self._lost.add(number)
            self._client.calls.send(self._report_lost, MarkTarget.Request(id=number), 3.0, on_reply)

    def _correct_stock(self, stock: int) -> None:
        """Correct the planner's count, once for each plan: a restart takes it back."""
        plan = self._client.plan
        if plan is None or len(plan.targets) + plan.sensors_deployed == stock:
            return
        if (
            plan.header.stamp,
            stock,
        ) != self._last_correction and self._stock_client.service_is_ready():
            self._last_correction = plan.header.stamp, stock
            change = Parameter("sensor_count", value=stock).to_parameter_msg()
            request = SetParameters.Request(parameters=[change])
            self._client.calls.send(self._stock_client, request, 3.0, lambda _: None)
