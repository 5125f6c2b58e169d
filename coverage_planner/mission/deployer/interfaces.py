"""What the deployer needs from the planner, the navigation server and the vehicle."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple, Protocol


class Stop(NamedTuple):
    """A target, or a pose of the vehicle at that target. The fields are the journal's keys."""

    id: int
    x: float
    y: float
    yaw: float
    type: str
    frame: str


class Outcome(Enum):
    """The ways in which a request can end."""

    DONE = "done"
    REFUSED = "refused"
    NO_ANSWER = "no answer"


# This takes an outcome, and the cause unless the outcome is DONE.
OnOutcome = Callable[[Outcome, str], None]


class PlannerLink(Protocol):
    """The planner's services. Each request calls its `on_outcome` exactly once."""

    def pin(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to keep a target in place. It refuses if the target has moved or gone."""

    def skip(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to withdraw a target, and to offer no place near it."""

    def unskip(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to offer the place of a skipped target again."""

    def check_release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner whether its masks allow a sensor at the vehicle's true pose."""

    def report(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Tell the planner where a sensor was released."""

    def report_reload(self, vehicle: str, on_outcome: OnOutcome) -> None:
        """Tell the planner that a vehicle is ready for its next trip."""


class NavigationServer(Protocol):
    """A server that drives to a pose. It answers through the `on_` methods of a `Navigator`."""

    def is_ready(self) -> bool:
        """Return whether the server is known to be running."""

    def send_goal(self, goal_id: bytes, stop: Stop) -> None:
        """Send a goal under a UUID."""

    def cancel_goal(self, goal_id: bytes) -> None:
        """Cancel a goal that the server has accepted."""


class Dispenser(Protocol):
    """The part of the vehicle that knows where it is, and releases the sensors."""

    def missing_for(self, stop: Stop) -> str:
        """Return what the vehicle must wait for before it can deploy a target, or ""."""

    def locate(self, stop: Stop, pose: Stop | None) -> Stop | None:
        """Return the vehicle's pose in the stop's frame, or None. `pose` is the server's last."""

    def release_pose(self, pose: Stop) -> Stop:
        """Return where a sensor will be if the vehicle releases it at a pose."""

    def release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Release one sensor. The outcome is REFUSED if no sensor left the vehicle."""

    def can_reload(self) -> bool:
        """Return whether the vehicle reloads by itself. If not, an operator tells the planner."""

    def reload(self, on_outcome: OnOutcome) -> None:
        """Take on sensors and energy for another trip."""
