"""The nav2_deployer node: Nav2 drives, the user's service releases, and `Deployer` decides."""

from __future__ import annotations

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

from ...mission.deployer.state_machine import Answer, Outcome, Stop
from ...mission.persistence.state_file import writable
from ...model.option import Option
from ...model.sensors import DEFAULT_TYPE
from ..conversions import heading_of
from ..parameters import declare
from .planner_client import Deployment, pose_of

PARAMETERS = {
    "release_timeout": Option(60.0, "Seconds that a release may take.", bounds=(0.001, 3600)),
    "max_failures": Option(
        5, "It halts when so many drives in a row fail.", bounds=(1, 1_000_000), integer=True
    ),
    "journal_file": Option("", "Where a release is noted first, so that no restart repeats it."),
    "behavior_tree": Option("", "Passed to Nav2 with each goal."),
}
_OUTCOMES = {
    GoalStatus.STATUS_SUCCEEDED: Outcome.DONE,
    GoalStatus.STATUS_ABORTED: Outcome.REFUSED,
    GoalStatus.STATUS_CANCELED: Outcome.CANCELLED,
}
# Seconds for Nav2 to take a goal or a cancel, and before asking again when it took neither.
_ACKNOWLEDGED_IN, _PAUSE = 10.0, 1.0


@dataclass(eq=False)
class _Drive:
    """One goal. Nav2 is given up on at `deadline`, unless it is working on the goal."""

    answer: Answer
    handle: Any = None
    cancelled: bool = False
    deadline: float = field(default_factory=lambda: time.monotonic() + _ACKNOWLEDGED_IN)


class Nav2Deployer(Node):
    """Drives to one target at a time, and has a sensor released there."""

    def __init__(self) -> None:
        super().__init__("nav2_deployer")
        self._values = declare(self, PARAMETERS, fixed=True)
        journal = self._values["journal_file"]
        self._deployment = Deployment(
            self,
            self,
            self._values["max_failures"],
            writable("journal_file", journal) if journal else None,
        )
        self._navigate = ActionClient(self, NavigateToPose, "navigate_to_pose")
        self._releasers: dict[str, Any] = {}
        self._drive: _Drive | None = None
        self._pose: Any = None
        self._paused_until = 0.0
        self.create_timer(0.2, self._watch, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def ready(self, stop: Stop) -> str:
        """Return the name of a server that is missing."""
        if not self._navigate.server_is_ready() or time.monotonic() < self._paused_until:
            return "Nav2 to take goals on navigate_to_pose"
        releaser = self._releaser(stop)
        return "" if releaser.service_is_ready() else f"the service {releaser.srv_name}"

    def drive(self, stop: Stop, answer: Answer) -> None:
        """Send Nav2 a goal."""
        drive = self._drive = _Drive(answer)
        self._pose = None
        goal = NavigateToPose.Goal(pose=pose_of(stop), behavior_tree=self._values["behavior_tree"])
        sent = self._navigate.send_goal_async(goal, partial(self._on_feedback, drive))
        sent.add_done_callback(partial(self._on_reply, drive))

    def cancel(self) -> None:
        """Cancel the goal, now or as soon as Nav2 has taken it."""
        if (drive := self._drive) is not None:
            drive.cancelled, drive.deadline = True, time.monotonic() + _ACKNOWLEDGED_IN
            if drive.handle is not None:
                drive.handle.cancel_goal_async()

    def stop(self) -> None:
        """Leave no goal running when the node ends."""
        with contextlib.suppress(Exception):
            self.cancel()

    def whereabouts(self, stop: Stop) -> Stop:
        """Return the pose that Nav2 gave last, or else the goal."""
        if self._pose is None:
            return stop
        at, yaw = self._pose.pose.position, heading_of(self._pose.pose.orientation)
        if not math.isfinite(at.x + at.y + yaw):
            return stop
        return stop._replace(x=at.x, y=at.y, yaw=yaw, frame=self._pose.header.frame_id)

    def release(self, stop: Stop, answer: Answer) -> None:
        """Call the user's service, once."""

        def then(reply: Trigger.Response | None) -> None:
            if reply is None:
                answer(Outcome.NO_ANSWER)
            elif reply.success:
                answer(Outcome.DONE)
            else:
                self.get_logger().error(f"The release failed: {reply.message}")
                answer(Outcome.REFUSED)

        if self._releaser(stop).service_is_ready():
            seconds = self._values["release_timeout"]
            self._deployment.calls.make(self._releaser(stop), Trigger.Request(), seconds, then)
        else:
            then(Trigger.Response(message="its service has gone"))

    def _releaser(self, stop: Stop) -> Any:
        if stop.type not in self._releasers:
            name = "release_sensor" if stop.type == DEFAULT_TYPE else f"release_sensor/{stop.type}"
            self._releasers[stop.type] = self.create_client(Trigger, name)
        return self._releasers[stop.type]

    def _on_feedback(self, drive: _Drive, message: Any) -> None:
        if drive is self._drive and message.feedback.current_pose.header.frame_id:
            self._pose = message.feedback.current_pose

    def _on_reply(self, drive: _Drive, future: Any) -> None:
        handle = future.result()
        if not handle.accepted:  # as Nav2 does until it is active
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

    def _watch(self) -> None:
        drive = self._drive
        if drive and (time.monotonic() > drive.deadline or not self._navigate.server_is_ready()):
            self.cancel()
            self._end(drive, Outcome.NO_ANSWER)

    def _end(self, drive: _Drive, outcome: Outcome) -> None:
        if drive is self._drive:
            self._drive = None
            if outcome is Outcome.NO_ANSWER:
                self._paused_until = time.monotonic() + _PAUSE
            drive.answer(outcome)
