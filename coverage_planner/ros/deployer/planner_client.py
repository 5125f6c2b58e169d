"""Connects a node that deploys targets to the planner's topics and services."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs import msg as nav
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from coverage_planner.msg import ErrorCode, Plan
from coverage_planner.srv import MarkTarget, ReportDeployed

from ...mission.deployer.state_machine import Deployer, OnOutcome, Outcome, Stop, VehicleDriver
from ..conversions import heading_of, orientation
from ..diagnostics import DiagnosticsPublisher
from ..qos import LATCHED

_TICK = 0.05
_PLANNER_TIMEOUT = 3.0
OnReply = Callable[[Any], None]


class TimedCalls:
    """Makes service calls with a timeout. The callback gets the reply, or None on a timeout."""

    def __init__(self) -> None:
        self._pending: dict[Any, tuple[Any, float, OnReply]] = {}

    def send(self, client: Any, request: Any, seconds: float, on_reply: OnReply) -> None:
        """Send a request. It is never repeated."""
        future = client.call_async(request)
        self._pending[future] = client, time.monotonic() + seconds, on_reply
        future.add_done_callback(self._done)

    def _done(self, future: Any) -> None:
        if future in self._pending:
            self._pending.pop(future)[2](future.result())

    def expire(self) -> None:
        """Abandon the calls that have timed out."""
        for future, (client, deadline, on_reply) in list(self._pending.items()):
            if time.monotonic() > deadline:
                del self._pending[future]
                client.remove_pending_request(future)
                on_reply(None)


class PlannerClient:
    """Runs a `Deployer` in a node, and implements its `PlannerLink` with ROS services."""

    def __init__(
        self, node: Node, vehicle: VehicleDriver, max_failures: int, journal: Path | None = None
    ) -> None:
        self.calls = TimedCalls()
        self.plan: Plan | None = None
        self._log = node.get_logger().info
        self._deployer = Deployer(self, vehicle, self._log, max_failures, journal)
        self._pin = node.create_client(MarkTarget, "coverage_planner/pin_target")
        self._skip = node.create_client(MarkTarget, "coverage_planner/skip_target")
        self._report = node.create_client(ReportDeployed, "coverage_planner/report_deployed")
        self._planner_error = ""
        self._diagnostics = DiagnosticsPublisher(node)
        node.create_subscription(Plan, "coverage_plan", self._on_plan, LATCHED)
        node.create_subscription(nav.Path, "deployment_route", self._on_route, LATCHED)
        node.create_service(Trigger, "~/resume", self._on_resume)
        node.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def has_unreported_release(self) -> bool:
        """Whether a release has not been reported to the planner yet."""
        return bool(self._deployer.to_report)

    def pin(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to keep a target in place."""

        def same_position(reply: MarkTarget.Response) -> bool:
            return (reply.position.x, reply.position.y) == (stop.x, stop.y)

        self._call(self._pin, MarkTarget.Request(id=stop.id), on_outcome, same_position)

    def skip(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to withdraw a target."""
        self._call(self._skip, MarkTarget.Request(id=stop.id), on_outcome)

    def report(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Tell the planner where a sensor was released."""
        request = ReportDeployed.Request(id=stop.id, pose=pose_of(stop), sensor_type=stop.type)
        self._call(self._report, request, on_outcome)

    def _call(
        self, client: Any, request: Any, on_outcome: OnOutcome, valid: Callable[[Any], bool] = bool
    ) -> None:
        def on_reply(reply: Any) -> None:
            if reply is None or reply.error_code not in (ErrorCode.NONE, ErrorCode.INVALID_REQUEST):
                self._planner_error = reply.message if reply else f"no reply on {client.srv_name}"
                on_outcome(Outcome.NO_ANSWER)
                return
            self._planner_error = ""
            if reply.error_code:
                self._log(f"The planner refused a request: {reply.message}")
            on_outcome(Outcome.DONE if not reply.error_code and valid(reply) else Outcome.REFUSED)

        if client.service_is_ready():
            self.calls.send(client, request, _PLANNER_TIMEOUT, on_reply)
        else:
            on_reply(None)

    def _on_plan(self, plan: Plan) -> None:
        self.plan, frame = plan, plan.header.frame_id
        self._deployer.on_plan(
            [
                Stop(t.id, t.position.x, t.position.y, 0.0, t.sensor_type, frame)
                for t in plan.targets
            ]
        )

    def _on_route(self, route: nav.Path) -> None:
        poses = [stamped.pose for stamped in route.poses]
        self._deployer.on_route(
            [(pose.position.x, pose.position.y, heading_of(pose.orientation)) for pose in poses]
        )

    def _on_resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        halted = self._deployer.halted
        self._deployer.resume()
        response.success = True
        response.message = f"Resumed after a halt: {halted}." if halted else "It was not halted."
        return response

    def _on_tick(self) -> None:
        deployer = self._deployer
        self.calls.expire()
        deployer.step()
        level, message = DiagnosticStatus.OK, deployer.status
        if deployer.halted:
            level, message = DiagnosticStatus.ERROR, f"Halted: {deployer.halted}"
        elif self._planner_error:
            level = DiagnosticStatus.WARN
            message = f"Waiting for the planner: {self._planner_error}"
        elif message.startswith("Waiting"):
            level = DiagnosticStatus.WARN
        self._diagnostics.report(DiagnosticStatus(level=level, message=message))


def pose_of(stop: Stop) -> PoseStamped:
    """Return a stop as a pose. Its stamp is zero, which asks tf for the newest transform."""
    stamped = PoseStamped()
    stamped.header.frame_id = stop.frame
    stamped.pose.position.x, stamped.pose.position.y = stop.x, stop.y
    stamped.pose.orientation = orientation(stop.yaw)
    return stamped
