"""The nav2_deployer node, which drives with Nav2 and releases through the user's service."""

import contextlib
import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from ...mission.config.topics import VEHICLE
from ...mission.deployer.interfaces import OnOutcome, Stop
from ...mission.deployer.options import PARAMETERS, DeployerOptions
from ...mission.inputs.frames import NoTransformError, transform_into
from ...model.option import pick
from ...model.sensors import DEFAULT_TYPE
from ..parameters import declare
from ..qos import VOLATILE, quiet_publisher
from ..transforms import Tf2Lookup
from .nav2_client import Nav2Client
from .planner_client import PlannerClient, pose_of

_TICK = 0.2
# If the planner has no position of the vehicle for this many seconds, the node sends one from tf.
_POSITION_WAIT = 3.0


class Nav2Deployer(Node):
    """Implements `Dispenser` with a service. The `Deployer` state machine makes the decisions."""

    def __init__(self) -> None:
        super().__init__("nav2_deployer")
        self._values = declare(self, PARAMETERS, read_only=True)
        self._nav2, self._tf = Nav2Client(self, self._values["behavior_tree"]), Tf2Lookup(self)
        options = DeployerOptions(**pick(DeployerOptions, self._values))
        self._planner = PlannerClient(
            self, self._nav2.navigator, self, options, self._values["planner_namespace"]
        )
        self._reload_client = self.create_client(Trigger, "reload")
        self._release_clients: dict[str, Any] = {}
        self._pose_publisher: Any = None
        self._had_position_at = time.monotonic()
        self.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def stop(self) -> None:
        """Cancel any running goal when the node shuts down."""
        with contextlib.suppress(Exception):
            self._planner.deployer.pause()

    def missing_for(self, stop: Stop) -> str:
        """Return the release service if it is not available yet, or ""."""
        client = self._release_client(stop)
        return "" if client.service_is_ready() else f"the service {client.srv_name}"

    def locate(self, stop: Stop, pose: Stop | None) -> Stop | None:
        """Return the pose from Nav2's feedback in the stop's frame, or else the one from tf."""
        pose = pose or stop._replace(x=0.0, y=0.0, yaw=0.0, frame=self._values["robot_base_frame"])
        try:
            transform = transform_into(self._tf.lookup, stop.frame, pose.frame)
        except NoTransformError:
            return None
        if transform is None:
            return pose if stop.frame or pose.frame != self._values["robot_base_frame"] else None
        x, y, _ = transform.point(pose.x, pose.y, 0)
        return stop._replace(x=x, y=y, yaw=transform.heading(pose.yaw))

    def release_pose(self, pose: Stop) -> Stop:
        """Return the robot's own pose."""
        return pose

    def release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Call the user's release service. The call is never repeated."""
        client, seconds = self._release_client(stop), self._values["release_timeout"]
        self._planner.calls.trigger(client, seconds, on_outcome)

    def can_reload(self) -> bool:
        """Return whether the user offers a service that reloads the vehicle."""
        return self._reload_client.service_is_ready()

    def reload(self, on_outcome: OnOutcome) -> None:
        """Call the user's reload service."""
        self._planner.calls.trigger(self._reload_client, self._values["reload_timeout"], on_outcome)

    def _release_client(self, stop: Stop) -> Any:
        if stop.type not in self._release_clients:
            name = "release_sensor" if stop.type == DEFAULT_TYPE else f"release_sensor/{stop.type}"
            self._release_clients[stop.type] = self.create_client(Trigger, name)
        return self._release_clients[stop.type]

    def _on_tick(self) -> None:
        self._nav2.watch_servers()
        plan, now = self._planner.plan, time.monotonic()
        if plan is None or self._planner.deployer.queue.order.starts_at_vehicle:
            self._had_position_at = now
        if plan and (self._pose_publisher or now - self._had_position_at > _POSITION_WAIT):
            self._send_position(plan.header.frame_id)

    def _send_position(self, frame: str) -> None:
        if pose := self.locate(Stop(0, 0.0, 0.0, 0.0, "", frame), None):
            if self._pose_publisher is None:
                self.get_logger().info(f"The planner has no odom, so {VEHICLE} is sent from tf")
                # The planner also listens for latched poses, and rclpy would warn of a mismatch.
                self._pose_publisher = quiet_publisher(self, PoseStamped, VEHICLE, VOLATILE)
            self._pose_publisher.publish(pose_of(pose))
