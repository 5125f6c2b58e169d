"""The navigation server of the simulation, which an operator can take over, pause and crash."""

import os
import time
from collections.abc import Callable
from typing import Protocol

from .interfaces import Stop
from .navigator import ABORTED, CANCELED, SUCCEEDED, Navigator

_ACTION = "the simulated server"
_NO_PATH = 208  # Nav2's default planner gives this for a blocked goal and for a trapped robot.


class Drivable(Protocol):
    """A simulated vehicle."""

    @property
    def position(self) -> tuple[float, float]:
        """Where the vehicle is."""

    def set_goal(self, goal: tuple[float, float] | None) -> bool:
        """Start to drive to a goal, or stop if it is None. Return whether there is a path."""


class SimulatedServer:
    """Drives a simulated vehicle for its `navigator`. A new goal aborts the one before it."""

    def __init__(
        self, vehicle: Drivable, frame: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.navigator = Navigator(self, clock)
        self._vehicle, self._frame, self._clock = vehicle, frame, clock
        self._goal_id: bytes | None = None
        self._yaw = 0.0
        self._inactive_until = 0.0
        self._down_until: float | None = None

    def is_ready(self) -> bool:
        """Return true even after a crash, which the middleware takes many seconds to notice."""
        return True

    def send_goal(self, goal_id: bytes, stop: Stop) -> None:
        """Take a goal from the navigator."""
        if self._down_until is None:
            accepted = self._clock() >= self._inactive_until
            self.navigator.on_reply(goal_id, accepted)
            if accepted:
                self._yaw = stop.yaw
                self._start(goal_id, (stop.x, stop.y))

    def cancel_goal(self, goal_id: bytes) -> None:
        """Cancel a goal if it is the current one."""
        if goal_id == self._goal_id:
            self.end_goal(CANCELED)

    def send_other_goal(self, goal: tuple[float, float]) -> str:
        """Take a goal from an operator, and return a sentence that says what happened."""
        if self._down_until is not None or self._clock() < self._inactive_until:
            return "The navigation server is not active, so the goal is rejected."
        self._start(os.urandom(16), goal)
        return f"The vehicle drives to {goal}."

    def deactivate(self, seconds: float) -> str:
        """Abort the goal and reject new ones for a time, and return a sentence that says so."""
        self._inactive_until = self._clock() + seconds
        self.end_goal(ABORTED)
        return f"The navigation server is paused for {seconds:g} s."

    def crash(self, seconds: float) -> str:
        """Forget the goal and answer nothing for a time, and return a sentence that says so."""
        self._down_until, self._goal_id = self._clock() + seconds, None
        self._vehicle.set_goal(None)
        return f"The navigation server is down for {seconds:g} s."

    def step(self, *, arrived: bool) -> None:
        """Send feedback, and the result if the vehicle has `arrived`. Call this regularly."""
        if self._down_until is not None and self._clock() >= self._down_until:
            self._down_until = None
            self.navigator.on_server_change(_ACTION)
        if self._goal_id is not None:
            x, y = self._vehicle.position
            self.navigator.on_feedback(self._goal_id, x, y, self._yaw, self._frame)
            if arrived:
                self.end_goal(SUCCEEDED)

    def end_goal(self, status: int, error_code: int = 0) -> None:
        """Stop the vehicle, and end the current goal if there is one."""
        goal_id, self._goal_id = self._goal_id, None
        if goal_id is not None:
            self._vehicle.set_goal(None)
            self.navigator.on_result(goal_id, status, error_code)
            self.navigator.on_goals(_ACTION, {goal_id: False})

    def _start(self, goal_id: bytes, goal: tuple[float, float]) -> None:
        self.end_goal(ABORTED)
        self._goal_id = goal_id
        self.navigator.on_goals(_ACTION, {goal_id: True})
        self.step(arrived=False)
        if not self._vehicle.set_goal(goal):
            self.end_goal(ABORTED, _NO_PATH)
