"""The vehicle_simulator node, which deploys like nav2_deployer and lists its working sensors."""

import math
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseArray, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from coverage_planner.srv import MarkTarget

from ...mission.config.parameters import PARAMETERS as PLANNER_PARAMETERS
from ...mission.config.topics import BATTERY, DEPLOYED, OBSTACLES, ODOMETRY
from ...mission.deployer.interfaces import OnOutcome, Outcome, Stop
from ...mission.deployer.navigator import ABORTED
from ...mission.deployer.options import PARAMETERS as DEPLOYER_PARAMETERS
from ...mission.deployer.options import DeployerOptions
from ...mission.deployer.simulated_server import SimulatedServer
from ...mission.inputs.frames import Transform
from ...model.option import Option
from ...scenarios.bay import FRAME, HARBOUR, MAP_IN_ODOM, MEAN_LIFE, SPEED, SimulatedVehicle
from ..conversions import header_now, orientation, pose_array, read_grid
from ..deployer.planner_client import PlannerClient, serve_trigger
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
    **{name: PLANNER_PARAMETERS[name] for name in ("start", "max_distance", "capacity")},
    "drain": Option(
        1.0, "How many times faster the battery drains than max_distance says.", bounds=(0.01, 100)
    ),
    **{name: DEPLOYER_PARAMETERS[name] for name in ("start_paused", "planner_namespace")},
}
_TICK = 0.05
_MAX_FAILURES = 20
_OUTAGE = 4.0  # the real seconds for which the navigation server is paused or down


class VehicleSimulator(Node):
    """Publishes odom, battery_state and deployed_sensors.

    Unless it is one of a fleet, it lowers the planner's stock when a sensor fails.
    """

    def __init__(self) -> None:
        super().__init__("vehicle_simulator")
        values = declare(self, PARAMETERS, read_only=True)
        self._step = _TICK * values["time_scale"]
        names = "sensor_count", "speed", "mean_life", "seed", "drop_error"
        self._home, most = values["start"] or HARBOUR, values["max_distance"] or math.inf
        self._vehicle = SimulatedVehicle(
            *(values[name] for name in names),
            start=self._home,
            capacity=values["capacity"],
            battery_range=most / values["drain"],
        )
        self._frame, self._from_map = self._own_frame(values["odom_frame"])
        self._blocked_goal, self._goals = values["blocked_goal"], set[tuple[float, float]]()
        self._server = server = SimulatedServer(self, FRAME)
        self._landing = np.zeros(2)
        self._listed: np.ndarray | None = None
        self._last_correction: tuple[Any, int] | None = None
        self._odometry = self.create_publisher(Odometry, ODOMETRY, VOLATILE)
        self._deployed = latched_publisher(self, PoseArray, DEPLOYED)
        self._battery = values["max_distance"] and self.create_publisher(
            BatteryState, BATTERY, VOLATILE
        )
        options = DeployerOptions(start_paused=values["start_paused"], max_failures=_MAX_FAILURES)
        self._in_fleet = bool(namespace := values["planner_namespace"])
        self._planner = PlannerClient(self, server.navigator, self, options, namespace)
        prefix = self._planner.prefix
        self._stock_client = self.create_client(
            SetParameters, f"{prefix}coverage_planner/set_parameters"
        )
        self._released: list[int] = []
        self._lost: set[int] = set()
        self._report_lost = self.create_client(MarkTarget, f"{prefix}coverage_planner/report_lost")
        self.create_subscription(OccupancyGrid, prefix + OBSTACLES, self._on_obstacles, LATCHED)
        serve_trigger(self, "~/send_operator_goal", lambda: server.send_other_goal(HARBOUR))
        serve_trigger(self, "~/pause_navigation", lambda: server.deactivate(_OUTAGE))
        serve_trigger(self, "~/crash_navigation", lambda: server.crash(_OUTAGE))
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
        return "" if self._vehicle.aboard else "more sensors"

    @property
    def position(self) -> tuple[float, float]:
        """Where the vehicle is in the bay."""
        x, y = self._vehicle.position.tolist()
        return x, y

    def set_goal(self, goal: tuple[float, float] | None) -> bool:
        """Start to drive to a goal, or stop if it is None. Return whether there is a path."""
        if goal is not None and goal not in (HARBOUR, self._home) and goal not in self._goals:
            self._goals.add(goal)
            if len(self._goals) == self._blocked_goal:
                self._vehicle.add_boat(np.array(goal))
        return self._vehicle.set_goal(None if goal is None else np.array(goal))

    def locate(self, _: Stop, pose: Stop | None) -> Stop | None:
        """Return the pose from the server's feedback, which is in the plan's frame already."""
        return pose

    def release_pose(self, stop: Stop) -> Stop:
        """Return the pose at which the next sensor will land."""
        self._landing = self._vehicle.landing_position()
        x, y, _ = self._from_map.point(self._landing[0], self._landing[1], 0)
        yaw = self._from_map.heading(stop.yaw)
        return stop._replace(x=x, y=y, yaw=yaw, frame=self._frame)

    def release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Drop a sensor."""
        if not self._vehicle.load:
            on_outcome(Outcome.REFUSED, "no sensor is aboard")
            return
        self._vehicle.drop(self._landing)
        self._released.append(stop.id)
        on_outcome(Outcome.DONE, "")
        if not self._vehicle.aboard:
            working = len(self._vehicle.working)
            self.get_logger().info(f"The deployment is complete, and {working} sensors work")

    def can_reload(self) -> bool:
        """Return true, as the simulated vehicle needs no operator."""
        return True

    def reload(self, on_outcome: OnOutcome) -> None:
        """Take on sensors and a full battery."""
        self._vehicle.reload()
        on_outcome(Outcome.DONE, "")

    def _on_obstacles(self, message: OccupancyGrid) -> None:
        obstacles = read_grid(OBSTACLES, message).mask(50, include_unknown=True)
        if not self._vehicle.set_obstacles(obstacles):
            self._server.end_goal(ABORTED)

    def _on_tick(self) -> None:
        vehicle = self._vehicle
        self._server.step(arrived=vehicle.advance(self._step))
        header = header_now(self, self._frame)
        odometry = Odometry(header=header, child_frame_id="base_link")
        at = odometry.pose.pose.position
        at.x, at.y = self._from_map.positions(vehicle.position).tolist()
        self._odometry.publish(odometry)
        if self._battery:
            self._battery.publish(BatteryState(percentage=vehicle.charge, present=True))
            if not vehicle.charge:
                self.get_logger().error(
                    "The battery is empty, so the vehicle is stranded", once=True
                )

        working = vehicle.working
        # A drop is listed only after its report, or the planner would have to guess its target.
        changed = self._listed is None or not np.array_equal(working, self._listed)
        if changed and not self._planner.deployer.journal.to_report:
            self._listed = working
            self._deployed.publish(pose_array(header, self._from_map.positions(working)))
        for drop in vehicle.failed:
            self._report_loss(self._released[drop])
        if not self._in_fleet:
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
