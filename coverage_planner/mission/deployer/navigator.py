"""Sends goals to a server that behaves like Nav2's, and works out why each one ended."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from .interfaces import NavigationServer, Stop

# These are the values of action_msgs/GoalStatus.
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6

# A goal is given up after this many seconds without a reply or feedback.
_SILENCE = 3.0
_FEEDBACK_GAP = 1.0
# The result, the last feedback and other clients' goals arrive on different topics, in any order.
# So a goal's ending is decided this many seconds after a success, or after any other result.
_AFTER_SUCCESS, _AFTER_FAILURE = 0.15, 0.5
# No goal is sent for this many seconds after another client's, which may be one of a series, or
# after a server appears, whose latched list of goals may still be on its way.
_AFTER_OTHER_GOAL, _AFTER_NEW_SERVER = 2.0, 1.0
_CANCEL_PERIOD = 1.0


class Ending(Enum):
    """What the end of a drive says about the target."""

    ARRIVED = auto()  # The server reports success, which does not prove that the vehicle is there.
    BLOCKED = auto()  # The target itself cannot be reached.
    UNCLEAR = auto()  # Either the target is blocked or the vehicle is stuck.
    FAULT = auto()  # The vehicle or the server has a fault that may need an operator.
    UNAVAILABLE = auto()  # The server cannot drive now, and that is expected to pass.
    INTERRUPTED = auto()  # Another client has taken over.
    CANCELLED = auto()  # The deployer cancelled it.


class DriveResult(NamedTuple):
    """How a drive ended, the cause in words, and the last pose in the server's feedback."""

    ending: Ending
    cause: str = ""
    pose: Stop | None = None


# These are the codes of Nav2's FollowPath, ComputePathToPose and NavigateToPose actions.
_ERROR_CODES = {
    **dict.fromkeys((100, 101), (Ending.FAULT, "Nav2's controller is not set up correctly")),
    **dict.fromkeys((200, 201), (Ending.FAULT, "Nav2's planner is not set up correctly")),
    **dict.fromkeys((9000, 9001), (Ending.FAULT, "Nav2 cannot load or run its behaviour tree")),
    **dict.fromkeys((102, 202, 9002), (Ending.UNAVAILABLE, "Nav2 lacks a transform")),
    **dict.fromkeys((107, 207, 9003), (Ending.FAULT, "Nav2 timed out")),
    103: (Ending.UNCLEAR, "Nav2's path is invalid"),
    **dict.fromkeys((104, 106), (Ending.UNCLEAR, "Nav2 cannot follow its path")),
    105: (Ending.UNCLEAR, "the robot makes no progress"),
    203: (Ending.FAULT, "the robot is off Nav2's map"),
    204: (Ending.BLOCKED, "the target is off Nav2's map"),
    205: (Ending.FAULT, "the robot stands in an obstacle"),
    206: (Ending.BLOCKED, "the target is occupied"),
    208: (Ending.UNCLEAR, "Nav2 finds no path"),
}


@dataclass(eq=False)
class _Goal:
    id: bytes
    stop: Stop
    on_end: Callable[[DriveResult], None]
    heard_at: float
    has_feedback: bool = False
    pose: Stop | None = None
    result: tuple[int, int] | None = None  # its status and its error code
    withdrawn: bool = False
    displaced_at: float | None = None
    cancel_sent_at: float = -float("inf")


class Navigator:
    """Runs one goal at a time, and yields to other clients. Call `poll` regularly.

    `undisturbed` is true if no other client has sent a goal since the last drive began.
    """

    def __init__(
        self, server: NavigationServer, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.undisturbed = True
        self._server, self._clock = server, clock
        self._own_prefix = os.urandom(8)
        self._goal: _Goal | None = None
        self._other_goals: dict[str, Mapping[bytes, bool]] = {}
        self._latched_until: dict[str, float] = {}
        self._held_until, self._held_for = 0.0, ""

    @property
    def under_way(self) -> bool:
        """Whether the server is known to be working on a goal of ours."""
        goal = self._goal
        return bool(goal and goal.has_feedback and self._clock() - goal.heard_at < _FEEDBACK_GAP)

    def waiting_for(self) -> str:
        """Return what must happen before a goal may be sent, or ""."""
        for action, goals in self._other_goals.items():
            if any(goals.values()):
                self._hold(_AFTER_OTHER_GOAL, f"another client's goal on {action} to end")
        if self._clock() < self._held_until:
            return self._held_for
        return "" if self._server.is_ready() else "the navigation server to start"

    def drive(self, stop: Stop, on_end: Callable[[DriveResult], None]) -> None:
        """Send a goal. `on_end` is called exactly once."""
        self._goal = _Goal(self._own_prefix + os.urandom(8), stop, on_end, self._clock())
        self.undisturbed = True
        self._server.send_goal(self._goal.id, stop)

    def cancel(self) -> None:
        """Cancel the goal, if there is one."""
        if self._goal is not None:
            self._goal.withdrawn = True
            self._send_cancel(self._goal)

    def on_reply(self, goal_id: bytes, accepted: bool) -> None:
        """Take the server's answer to a goal."""
        goal = self._current(goal_id)
        if goal is None:
            if accepted:  # It was given up, so it must not move the vehicle.
                self._server.cancel_goal(goal_id)
        elif not accepted:
            self._end(DriveResult(Ending.UNAVAILABLE, "Nav2 rejects goals, so it is not active"))
        else:
            goal.heard_at, goal.cancel_sent_at = self._clock(), -float("inf")

    def on_feedback(self, goal_id: bytes, x: float, y: float, yaw: float, frame: str) -> None:
        """Take the vehicle's pose from the server's feedback. Without a frame, it is unknown."""
        if goal := self._current(goal_id):
            goal.has_feedback = True
            goal.pose = goal.stop._replace(x=x, y=y, yaw=yaw, frame=frame) if frame else None
            goal.heard_at = goal.heard_at if goal.result else self._clock()

    def on_result(self, goal_id: bytes, status: int, error_code: int) -> None:
        """Take a goal's result. The code is 0 if the server gives none."""
        if goal := self._current(goal_id):
            goal.result, goal.heard_at = (status, error_code), self._clock()

    def on_goals(self, action: str, goals: Mapping[bytes, bool]) -> None:
        """Take an action's list of goals, which says for each whether it is still live."""
        others = {key: live for key, live in goals.items() if not key.startswith(self._own_prefix)}
        # A goal that is new and has ended already was refused, because ours was running. The goals
        # in a server's latched list are not new.
        latched = self._clock() < self._latched_until.get(action, 0)
        new = others.keys() - self._other_goals.get(action, others if latched else {}).keys()
        self._other_goals[action] = others
        if new or any(others.values()):
            self.undisturbed = False
            self._hold(_AFTER_OTHER_GOAL, f"another client's goal on {action} to end")
            if self._goal and self._goal.displaced_at is None and not self._goal.withdrawn:
                self._goal.displaced_at = self._clock()

    def on_server_change(self, action: str) -> None:
        """Forget an action's goals, because a server for it has appeared or gone."""
        self._other_goals.pop(action, None)
        self._latched_until[action] = self._clock() + _AFTER_NEW_SERVER
        self._hold(_AFTER_NEW_SERVER, "the navigation server to start")

    def poll(self) -> None:
        """End or cancel the goal, if it is time to."""
        goal, now = self._goal, self._clock()
        if goal is None:
            return
        if goal.result is not None:
            delay = _AFTER_SUCCESS if goal.result[0] == SUCCEEDED else _AFTER_FAILURE
            if now - goal.heard_at >= delay:
                self._end(_result_of(goal, *goal.result))
        elif now - goal.heard_at > _SILENCE or not self._server.is_ready():
            self._server.cancel_goal(goal.id)
            self._end(_result_of(goal, 0, 0))
        # Nav2 aborts a displaced goal itself, and an earlier cancel could end the new goal too.
        elif goal.withdrawn or (goal.displaced_at and now - goal.displaced_at > _AFTER_FAILURE):
            self._send_cancel(goal)

    def _current(self, goal_id: bytes) -> _Goal | None:
        return self._goal if self._goal and self._goal.id == goal_id else None

    def _send_cancel(self, goal: _Goal) -> None:
        if goal.result is None and self._clock() - goal.cancel_sent_at > _CANCEL_PERIOD:
            goal.cancel_sent_at = self._clock()
            self._server.cancel_goal(goal.id)

    def _hold(self, seconds: float, cause: str) -> None:
        if self._clock() + seconds >= self._held_until:
            self._held_until, self._held_for = self._clock() + seconds, cause

    def _end(self, result: DriveResult) -> None:
        goal, self._goal = self._goal, None
        assert goal is not None
        goal.on_end(result)


def _result_of(goal: _Goal, status: int, error_code: int) -> DriveResult:
    if goal.displaced_at is not None:
        return DriveResult(Ending.INTERRUPTED, "another client sent the robot a goal")
    if goal.withdrawn:
        return DriveResult(Ending.CANCELLED)
    if status == SUCCEEDED:
        return DriveResult(Ending.ARRIVED, pose=goal.pose)
    if status == CANCELED:
        return DriveResult(Ending.INTERRUPTED, "another client cancelled the drive")
    if status != ABORTED:
        cause = "Nav2's feedback has stopped, so it has crashed or has lost the robot's pose"
        return DriveResult(Ending.UNAVAILABLE, cause)
    if not error_code and not goal.has_feedback:
        cause = "Nav2 aborts before it sets off, so it lacks the robot's pose or its behaviour tree"
        return DriveResult(Ending.FAULT, cause)
    ending, cause = _ERROR_CODES.get(error_code, (Ending.UNCLEAR, "Nav2 aborted the goal"))
    return DriveResult(ending, f"{cause} (error code {error_code})" if error_code else cause)
