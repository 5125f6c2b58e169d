"""The vehicle_simulator node, which deploys like nav2_deployer and lists its working sensors."""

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
from ...mission.deployer.state_machine import OnOutcome, Outcome, Stop
from ...mission.inputs.frames import Transform
from ...model.option import Option
from ...scenarios.bay import FRAME, MAP_IN_ODOM, MEAN_LIFE, SPEED, SimulatedVehicle
from ..conversions import header_now, orientation, pose_array, read_points
from ..deployer.planner_client import PlannerClient
from ..parameters import declare
from ..qos import LATCHED, VOLATILE, latched_publisher

PARAMETERS = {
    "seed": replace(PLANNER_PARAMETERS["seed"], help="The seed of the drops and the failures."),
    "sensor_count": PLANNER_PARAMETERS["sensor_count"],
    "speed": Option(SPEED, "The speed in metres per simulated second.", bounds=(0.001, 1000)),
    "mean_life": Option(
        MEAN_LIFE, "A sensor's mean life in simulated seconds.", bounds=(0.001, 1e9)
    ),
    "time_scale": Option(4.0, "The simulated seconds per real second.", bounds=(0.001, 1000)),
    "odom_frame": Option(FRAME, "The frame of its messages. Any but map needs tf2_ros."),
    "drop_error": Option(0.0, "The greatest error of a drop, in metres.", bounds=(0, 100)),
    "blocked_goal": Option(
        0, "Which goal, from 1, an unmapped boat blocks.", bounds=(0, 1_000_000), integer=True
    ),
}
_TICK = 0.05
_MAX_FAILURES = 20


class VehicleSimulator(Node):
    """Publishes odom and deployed_sensors, and lowers the planner's stock when a sensor fails."""

    def __init__(self) -> None:
        super().__init__("vehicle_simulator")
        values = declare(self, PARAMETERS, read_only=True)
        self._step = _TICK * values["time_scale"]
        names = "sensor_count", "speed", "mean_life", "seed", "drop_error"
        self._vehicle = SimulatedVehicle(*(values[name] for name in names))
        self._frame, self._from_map = self._own_frame(values["odom_frame"])
        self._blocked_goal, self._goals = values["blocked_goal"], set[int]()
        self._driving: OnOutcome | None = None
        self._landing = np.zeros(2)
        self._listed: np.ndarray | None = None
        self._last_correction: tuple[Any, int] | None = None
        self._odometry = self.create_publisher(Odometry, ODOMETRY, VOLATILE)
        self._deployed = latched_publisher(self, PoseArray, DEPLOYED)
        self._stock_client = self.create_client(SetParameters, "coverage_planner/set_parameters")
        self._planner = PlannerClient(self, self, _MAX_FAILURES)
        self._path_starts_here = False
        self._released: list[int] = []
        self._lost: set[int] = set()
        self._report_lost = self.create_client(MarkTarget, "coverage_planner/report_lost")
        self.create_subscription(Path, "deployment_path", self._on_path, LATCHED)
        self.create_timer(_TICK, self._on_tick)

    def _own_frame(self, frame: str) -> tuple[str, Transform]:
        if frame != FRAME and find_spec("tf2_ros") is None:
            self.get_logger().info(f"The frame is {FRAME}, as {frame} would need tf2_ros")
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
        """Return what the vehicle must wait for, or ""."""
        if not self._path_starts_here:
            return "a path that starts at the vehicle"
        return "" if self._vehicle.aboard else "more sensors"

    def drive(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Start to drive to a target."""
        goal = np.array([stop.x, stop.y])
        if stop.id not in self._goals and len(self._goals) + 1 == self._blocked_goal:
            self._vehicle.add_boat(goal)
        self._goals.add(stop.id)
        if self._vehicle.set_goal(goal):
            self._driving = on_outcome
        else:
            on_outcome(Outcome.REFUSED)

    def cancel(self) -> None:
        """Stop the vehicle where it is."""
        self._vehicle.set_goal(None)
        self._end_drive(Outcome.CANCELLED)

    def release_pose(self, stop: Stop) -> Stop:
        """Return the pose at which the next sensor will land."""
        self._landing = self._vehicle.landing_position()
        x, y, _ = self._from_map.point(self._landing[0], self._landing[1], 0)
        yaw = self._from_map.heading(stop.yaw)
        return stop._replace(x=x, y=y, yaw=yaw, frame=self._frame)

    def release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Drop a sensor."""
        self._vehicle.drop(self._landing)
        self._released.append(stop.id)
        on_outcome(Outcome.DONE)
        if not self._vehicle.aboard:
            working = len(self._vehicle.working)
            self.get_logger().info(f"The deployment is complete, and {working} sensors work")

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
        header = header_now(self, self._frame)
        odometry = Odometry(header=header, child_frame_id="base_link")
        at = odometry.pose.pose.position
        at.x, at.y = self._from_map.positions(vehicle.position).tolist()
        self._odometry.publish(odometry)

        working = vehicle.working
        # A drop is listed only after its report, or the planner would have to guess its target.
        changed = self._listed is None or not np.array_equal(working, self._listed)
        if changed and not self._planner.has_unreported_release:
            self._listed = working
            self._deployed.publish(pose_array(header, self._from_map.positions(working)))
        for drop in vehicle.failed:
            self._report_loss(self._released[drop])
        self._correct_stock(vehicle.aboard + len(working))

    def _report_loss(self, number: int) -> None:
        """Report a failure, which the list cannot show if the planner never saw it listed."""

        def on_reply(reply: MarkTarget.Response | None) -> None:
            if reply is None or reply.error_code:
                self._lost.discard(number)

        if number not in self._lost and self._report_lost.service_is_ready():
            self._lost.add(number)
            self._planner.calls.send(
                self._report_lost, MarkTarget.Request(id=number), 3.0, on_reply
            )

    def _correct_stock(self, stock: int) -> None:
        """Correct the planner's stock. A restart undoes that, so it is checked for each plan."""
        plan = self._planner.plan
        if plan is None or len(plan.targets) + plan.sensors_deployed == stock:
            return
        correction = plan.header.stamp, stock
        if correction != self._last_correction and self._stock_client.service_is_ready():
            self._last_correction = correction
            change = Parameter("sensor_count", value=stock).to_parameter_msg()
            request = SetParameters.Request(parameters=[change])
            self._planner.calls.send(self._stock_client, request, 3.0, lambda _: None)
