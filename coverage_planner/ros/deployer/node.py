"""The nav2_deployer node, which drives with Nav2 and releases through the user's service."""

import contextlib
import math
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from ...mission.deployer.state_machine import OnOutcome, Outcome, Stop
from ...mission.persistence.state_file import writable_path
from ...model.option import Option
from ...model.sensors import DEFAULT_TYPE
from ..conversions import heading_of
from ..parameters import declare
from .planner_client import PlannerClient, pose_of

PARAMETERS = {
    "release_timeout": Option(60.0, "The seconds that a release may take.", bounds=(0.001, 3600)),
    "max_failures": Option(
        5, "The failed drives in a row that cause a halt.", bounds=(1, 1_000_000), integer=True
    ),
    "journal_file": Option("", "The file that keeps a restart from repeating a release."),
    "behavior_tree": Option("", "The behavior tree that is sent to Nav2 with each goal."),
}
_OUTCOMES = {
    GoalStatus.STATUS_SUCCEEDED: Outcome.DONE,
    GoalStatus.STATUS_ABORTED: Outcome.REFUSED,
    GoalStatus.STATUS_CANCELED: Outcome.CANCELLED,
}
# Nav2 has this many seconds to acknowledge a goal or a cancel.
_ACK_TIMEOUT = 10.0
_RETRY_DELAY = 1.0


@dataclass(eq=False)
class _Drive:
    """One navigation goal. It is abandoned at `deadline`, unless Nav2 is working on it."""

    on_outcome: OnOutcome
    handle: Any = None
    cancelled: bool = False
    deadline: float = field(default_factory=lambda: time.monotonic() + _ACK_TIMEOUT)


class Nav2Deployer(Node):
    """Implements `VehicleDriver` with Nav2. The `Deployer` state machine makes the decisions."""

    def __init__(self) -> None:
        super().__init__("nav2_deployer")
        self._values = declare(self, PARAMETERS, read_only=True)
        journal = self._values["journal_file"]
        path = writable_path("journal_file", journal) if journal else None
        self._planner = PlannerClient(self, self, self._values["max_failures"], path)
        self._navigate = ActionClient(self, NavigateToPose, "navigate_to_pose")
        self._release_clients: dict[str, Any] = {}
        self._drive: _Drive | None = None
        self._pose: Any = None
        self._retry_at = 0.0
        self.create_timer(0.2, self._check_deadline, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def missing_for(self, stop: Stop) -> str:
        """Return which server is not available yet, or ""."""
        if not self._navigate.server_is_ready() or time.monotonic() < self._retry_at:
            return "Nav2 to accept goals on navigate_to_pose"
        client = self._release_client(stop)
        return "" if client.service_is_ready() else f"the service {client.srv_name}"

    def drive(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Send Nav2 a goal."""
        drive = self._drive = _Drive(on_outcome)
        self._pose = None
        goal = NavigateToPose.Goal(pose=pose_of(stop), behavior_tree=self._values["behavior_tree"])
        sent = self._navigate.send_goal_async(goal, partial(self._on_feedback, drive))
        sent.add_done_callback(partial(self._on_reply, drive))

    def cancel(self) -> None:
        """Cancel the goal, now or as soon as Nav2 has accepted it."""
        if (drive := self._drive) is not None:
            drive.cancelled, drive.deadline = True, time.monotonic() + _ACK_TIMEOUT
            if drive.handle is not None:
                drive.handle.cancel_goal_async()

    def stop(self) -> None:
        """Cancel any running goal when the node shuts down."""
        with contextlib.suppress(Exception):
            self.cancel()

    def release_pose(self, stop: Stop) -> Stop:
        """Return the pose in Nav2's last feedback, or the goal if there is no valid one."""
        if self._pose is None:
            return stop
        at, yaw = self._pose.pose.position, heading_of(self._pose.pose.orientation)
        if not math.isfinite(at.x + at.y + yaw):
            return stop
        return stop._replace(x=at.x, y=at.y, yaw=yaw, frame=self._pose.header.frame_id)

    def release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Call the user's release service. The call is never repeated."""

        def on_reply(reply: Trigger.Response | None) -> None:
            if reply is None:
                on_outcome(Outcome.NO_ANSWER)
            elif reply.success:
                on_outcome(Outcome.DONE)
            else:
                self.get_logger().error(f"The release failed: {reply.message}")
                on_outcome(Outcome.REFUSED)

        client = self._release_client(stop)
        if client.service_is_ready():
            seconds = self._values["release_timeout"]
            self._planner.calls.send(client, Trigger.Request(), seconds, on_reply)
        else:
            on_reply(Trigger.Response(message="its service is no longer available"))

    def _release_client(self, stop: Stop) -> Any:
        if stop.type not in self._release_clients:
            name = "release_sensor" if stop.type == DEFAULT_TYPE else f"release_sensor/{stop.type}"
            self._release_clients[stop.type] = self.create_client(Trigger, name)
        return self._release_clients[stop.type]

    def _on_feedback(self, drive: _Drive, message: Any) -> None:
        if drive is self._drive and message.feedback.current_pose.header.frame_id:
            self._pose = message.feedback.current_pose

    def _on_reply(self, drive: _Drive, future: Any) -> None:
        handle = future.result()
        if not handle.accepted:  # Nav2 rejects goals until it is active.
            self._end(drive, Outcome.NO_ANSWER)
            return
        drive.handle = handle
        if drive.cancelled or drive is not self._drive:
            handle.cancel_goal_async()
        else:
            drive.deadline = math.inf
        handle.get_result_async().add_done_callback(
            lambda done: self._end(drive, _OUTCOMES.get(done.result().status, Outcome.NO_ANSWER))
        )

    def _check_deadline(self) -> None:
        drive = self._drive
        if drive and (time.monotonic() > drive.deadline or not self._navigate.server_is_ready()):
            self.cancel()
            self._end(drive, Outcome.NO_ANSWER)

    def _end(self, drive: _Drive, outcome: Outcome) -> None:
        if drive is self._drive:
            self._drive = None
            if outcome is Outcome.NO_ANSWER:
                self._retry_at = time.monotonic() + _RETRY_DELAY
            drive.on_outcome(outcome)
