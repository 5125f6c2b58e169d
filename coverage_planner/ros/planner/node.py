"""The coverage_planner node. Its callbacks only convert, call `Planner` and publish."""

from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from ...mission.config.parameters import Parameters
from ...mission.inputs.node_warnings import NodeWarnings
from ...mission.inputs.snapshot import Inputs
from ...mission.planner import Planner
from ...mission.plans.incremental import can_update_incrementally
from ...mission.plans.tracked_plan import TrackedPlan
from ...model.errors import InputError
from ...model.placement import Placement
from ...model.warning_log import WarningLog
from ...solvers import preload
from .. import HAS_INTERFACES
from ..diagnostics import DiagnosticsPublisher
from ..parameters import declare_parameters
from ..transforms import Tf2Lookup
from .executor_handoff import ExecutorHandoff
from .lifecycle import ManagedNode
from .publishers import Publishers
from .refiner import Refiner
from .status import planner_status
from .subscriptions import Subscriptions
from .workers import Worker

_TICK = 0.1
# The executor waits at most these seconds for a fast replan, and for an incremental update.
_FAST_REPLAN, _INCREMENTAL_WAIT = 0.02, 0.05


class PlannerNode(ManagedNode):
    """Replans whenever an input or a parameter changes enough to matter."""

    def __init__(self) -> None:
        super().__init__("coverage_planner")
        preload()
        log = self.get_logger()
        parameters = declare_parameters(self, self._on_parameters)
        tf, warnings = Tf2Lookup(self), NodeWarnings(log.warning)
        planner = Planner(parameters, self._publish, warnings, tf.lookup, self._on_placement)
        self._planner, self._outputs = planner, Publishers(self, planner)
        self._plan_warnings = WarningLog(log.warning)
        self._replan_worker = Worker("replan", planner.replan, log.error)
        self._check_worker = Worker("check", self._check_published, log.error)
        # The route and the markers have their own threads, so that they never delay the targets.
        self._route_worker = Worker("route", self._outputs.publish_route, log.error)
        self._marker_worker = Worker("markers", self._outputs.publish_markers, log.error)

        handoff = ExecutorHandoff(self)
        refiner = Refiner(self, planner, handoff)
        workers = self._replan_worker, self._check_worker, self._route_worker, self._marker_worker
        self._stoppable: list[Any] = [*workers, planner, refiner]
        if HAS_INTERFACES:
            from .services import Services
            from .target_services import TargetServices

            self._stoppable.append(Services(self, refiner, handoff, tf.wait_for))
            TargetServices(self, planner, self._replan_worker, handoff, tf.wait_for)
        else:
            log.info(
                "coverage_plan, ~/refine, ~/optimize, and the target and what-if services "
                "need a colcon build. Everything else works."
            )
        for vehicle in parameters["vehicles"] or [""]:
            name = f"~/report_reload/{vehicle}".rstrip("/")
            self.create_service(Trigger, name, partial(self._on_reload, vehicle))
        self._inputs = Subscriptions(self, planner, self._replan_and_wait)
        self._diagnostics = DiagnosticsPublisher(self)
        if parameters["lifecycle"]:
            self.manage(self._on_activation)
        # The timer uses the steady clock, so that it runs even if /clock stops.
        self.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        log.info(f"Waiting for {', '.join(planner.inputs.missing)}")

    def stop(self) -> None:
        """Ask all background work to end."""
        for part in self._stoppable:
            part.stop()

    def _replan_and_wait(self) -> None:
        """Start a replan. If it should be fast, block until its targets are published.

        Otherwise the executor would compete with it for the GIL, only to read a duplicate message.
        """
        published = self._planner.published
        self._outputs.targets_published.clear()
        self._replan_worker.request_run()
        if published is None or self._planner.inputs.missing:
            return
        if published.plan.elapsed < _FAST_REPLAN:
            self._outputs.targets_published.wait(_FAST_REPLAN)
        elif can_update_incrementally(published, self._planner.inputs):
            self._outputs.targets_published.wait(_INCREMENTAL_WAIT)

    def _on_parameters(self, parameters: Parameters) -> None:
        if self._planner.configure(parameters):
            self._replan_worker.request_run()

    def _on_reload(self, vehicle: str, *_: object) -> Trigger.Response:
        try:
            message = self._planner.report_reload(vehicle)
        except InputError as error:
            return Trigger.Response(success=False, message=str(error))
        self._replan_worker.request_run()
        return Trigger.Response(success=True, message=message)

    def _on_activation(self, active: bool) -> None:
        if self._planner.activate(active):
            self._replan_worker.request_run()

    def _on_placement(self, placement: Placement, inputs: Inputs) -> None:
        self._outputs.publish_targets(placement, inputs)

    def _publish(self, tracked: TrackedPlan) -> None:
        self._outputs.publish(tracked)
        self._route_worker.request_run()
        self._marker_worker.request_run()
        plan = tracked.plan
        self.get_logger().info(
            f"Planned {len(plan.positions)} targets with {plan.method} in "
            f"{plan.elapsed * 1000:.1f} ms: error {plan.error:.4f}",
            throttle_duration_sec=1.0,
        )
        # A plan's own warning is logged only if the previous plan did not have it.
        own = [text for text in tracked.warnings if text not in tracked.node_warnings]
        for text in set(self._plan_warnings) - set(own):
            self._plan_warnings.set(text, "")
        self._plan_warnings.add(*own)

    def _check_published(self) -> None:
        if self._planner.check_published():
            self._replan_worker.request_run()
        self._outputs.publish_warnings()

    def _on_tick(self) -> None:
        self._inputs.match_publishers()
        if self._planner.refresh():
            self._replan_worker.request_run()
        self._check_worker.request_run()
        self._route_worker.request_run()
        self._diagnostics.report(planner_status(self._planner))
