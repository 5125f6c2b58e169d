"""Connects a node that deploys targets to the planner's topics and services."""

import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger

from coverage_planner.msg import DeploymentState, ErrorCode, Plan, RouteOrder
from coverage_planner.srv import MarkTarget, ReportDeployed

from ...mission.deployer.interfaces import Dispenser, OnOutcome, Outcome, Stop
from ...mission.deployer.navigator import Navigator
from ...mission.deployer.options import DeployerOptions
from ...mission.deployer.route_queue import Order
from ...mission.deployer.state_machine import HALTED, PAUSED, WAITING, Deployer
from ..conversions import header_now, orientation
from ..diagnostics import DiagnosticsPublisher
from ..qos import LATCHED, latched_publisher

_TICK = 0.05
_PLANNER_TIMEOUT = 3.0
_LEVELS = {
    WAITING: DiagnosticStatus.WARN,
    PAUSED: DiagnosticStatus.WARN,
    HALTED: DiagnosticStatus.ERROR,
}
_NO_REPLY = "it does not reply"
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

    def trigger(self, client: Any, seconds: float, on_outcome: OnOutcome) -> None:
        """Call a Trigger service once."""

        def on_reply(reply: Trigger.Response | None) -> None:
            if reply is None:
                on_outcome(Outcome.NO_ANSWER, _NO_REPLY)
            else:
                on_outcome(Outcome.DONE if reply.success else Outcome.REFUSED, reply.message)

        self.send(client, Trigger.Request(), seconds, on_reply)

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
        self,
        node: Node,
        navigator: Navigator,
        dispenser: Dispenser,
        options: DeployerOptions,
        namespace: str = "",
    ) -> None:
        """`namespace` is the planner's. In a fleet, the node's own is that of its vehicle."""
        self.prefix = prefix = f"{namespace.rstrip('/')}/" if namespace else ""
        planner = f"{prefix}coverage_planner"
        self.calls = TimedCalls()
        self.plan: Plan | None = None
        self.deployer = Deployer(self, navigator, dispenser, options, node.get_logger().info)
        self._node, self._longest_replan = node, 0.0
        self._pin, self._skip, self._unskip = (
            node.create_client(MarkTarget, f"{planner}/{name}_target")
            for name in ("pin", "skip", "unskip")
        )
        self._check = node.create_client(ReportDeployed, f"{planner}/check_release")
        self._report = node.create_client(ReportDeployed, f"{planner}/report_deployed")
        self._reloads: dict[str, Any] = {}
        self._diagnostics = DiagnosticsPublisher(node)
        self._state = latched_publisher(node, DeploymentState, "~/state")
        self._published: dict[str, Any] = {}
        node.create_subscription(Plan, f"{prefix}coverage_plan", self._on_plan, LATCHED)
        node.create_subscription(RouteOrder, "route_order", self._on_order, LATCHED)
        serve_trigger(node, "~/pause", self.deployer.pause)
        serve_trigger(node, "~/resume", self.deployer.resume)
        node.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def pin(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to keep a target in place."""

        def same_position(reply: MarkTarget.Response) -> bool:
            return (reply.position.x, reply.position.y) == (stop.x, stop.y)

        self._call(self._pin, MarkTarget.Request(id=stop.id), on_outcome, same_position)

    def skip(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to withdraw a target."""
        self._call(self._skip, MarkTarget.Request(id=stop.id), on_outcome)

    def unskip(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to offer the place of a skipped target again."""
        self._call(self._unskip, MarkTarget.Request(id=stop.id), on_outcome)

    def check_release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner whether its masks allow a sensor at a pose."""
        self._call(self._check, _report_of(stop), on_outcome)

    def report(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Tell the planner where a sensor was released."""
        self._call(self._report, _report_of(stop), on_outcome)

    def report_reload(self, vehicle: str, on_outcome: OnOutcome) -> None:
        """Tell the planner that a vehicle is ready for its next trip."""
        if vehicle not in self._reloads:
            name = f"{self.prefix}coverage_planner/report_reload/{vehicle}".rstrip("/")
            self._reloads[vehicle] = self._node.create_client(Trigger, name)
        if self._reloads[vehicle].service_is_ready():
            self.calls.trigger(self._reloads[vehicle], _PLANNER_TIMEOUT, on_outcome)
        else:
            on_outcome(Outcome.NO_ANSWER, _NO_REPLY)

    def _call(
        self, client: Any, request: Any, on_outcome: OnOutcome, valid: Callable[[Any], bool] = bool
    ) -> None:
        def on_reply(reply: Any) -> None:
            if reply is None:
                on_outcome(Outcome.NO_ANSWER, _NO_REPLY)
            elif reply.error_code not in (ErrorCode.NONE, ErrorCode.INVALID_REQUEST):
                on_outcome(Outcome.NO_ANSWER, reply.message)
            else:
                done = not reply.error_code and valid(reply)
                on_outcome(Outcome.DONE if done else Outcome.REFUSED, reply.message)

        if client.service_is_ready():
            # A pin may have to wait for the replan that is running, and for one more.
            seconds = _PLANNER_TIMEOUT + 4 * self._longest_replan
            self.calls.send(client, request, seconds, on_reply)
        else:
            on_reply(None)

    def _on_plan(self, plan: Plan) -> None:
        self.plan, frame = plan, plan.header.frame_id
        self._longest_replan = max(plan.elapsed, 0.9 * self._longest_replan)
        stops = [
            Stop(t.id, t.position.x, t.position.y, 0.0, t.sensor_type, frame) for t in plan.targets
        ]
        self.deployer.on_plan(stops, plan.sensors_deployed)

    def _on_order(self, order: RouteOrder) -> None:
        fields = (getattr(order, name) for name in Order._fields)
        self.deployer.on_order(Order(*fields), order.header.frame_id)

    def _on_tick(self) -> None:
        deployer = self.deployer
        self.calls.expire()
        deployer.step()
        status = deployer.status
        progress = {
            "released": len(deployer.journal.released),
            "skipped": len(deployer.skipped),
            "remaining": deployer.remaining,
        }
        if (fields := status._asdict() | progress) != self._published:
            self._published = fields
            self._state.publish(DeploymentState(header=header_now(self._node, ""), **fields))
        pairs = {"state": status.state, **progress}
        values = [KeyValue(key=key, value=str(value)) for key, value in pairs.items()]
        level = _LEVELS.get(status.state, DiagnosticStatus.OK)
        self._diagnostics.report(
            DiagnosticStatus(level=level, message=status.message, values=values)
        )


def serve_trigger(node: Node, name: str, action: Callable[[], str]) -> None:
    """Create a Trigger service that always succeeds, with the message that `action` returns."""
    node.create_service(Trigger, name, lambda *_: Trigger.Response(success=True, message=action()))


def _report_of(stop: Stop) -> ReportDeployed.Request:
    return ReportDeployed.Request(id=stop.id, pose=pose_of(stop), sensor_type=stop.type)


def pose_of(stop: Stop) -> PoseStamped:
    """Return a stop as a pose. Its stamp is zero, which asks tf for the newest transform."""
    stamped = PoseStamped()
    stamped.header.frame_id = stop.frame
    stamped.pose.position.x, stamped.pose.position.y = stop.x, stop.y
    stamped.pose.orientation = orientation(stop.yaw)
    return stamped
