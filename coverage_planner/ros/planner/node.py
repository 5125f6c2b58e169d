"""The coverage_planner node. Its callbacks convert, call and publish; `Planner` decides."""

from __future__ import annotations

import importlib.util
from typing import Any

from rclpy.clock import Clock, ClockType

from ...mission.config.parameters import Parameters
from ...mission.inputs.node_warnings import NodeWarnings
from ...mission.inputs.snapshot import Inputs
from ...mission.planner import Planner
from ...mission.plans.incremental import can_update_incrementally
from ...mission.plans.tracked_plan import TrackedPlan
from ...model.placement import Placement
from ...model.warning_log import WarningLog
from ...solvers import preload
from ..diagnostics import DiagnosticsPublisher
from ..parameters import declare_parameters
from ..transforms import Tf2Lookup
from . import status
from .executor_handoff import ExecutorHandoff
from .lifecycle import ManagedNode
from .publishers import Publishers
from .refiner import Refiner
from .subscriptions import Subscriptions
from .workers import Worker

_TICK = 0.1
_FAST_REPLAN = 0.02
_INCREMENTAL_WAIT = 0.05


class PlannerNode(ManagedNode):
    """Replans whenever an input or a parameter changes enough to matter."""

    def __init__(self) -> None:
        super().__init__("coverage_planner")
        preload()
        log = self.get_logger()
        has_interfaces = importlib.util.find_spec("coverage_planner.msg") is not None
        parameters = declare_parameters(self, self._on_parameters)
        transforms = Tf2Lookup(self)
        self._planner = Planner(
            parameters,
            self._publish,
            NodeWarnings(log.warning),
            transforms.lookup,
            self._on_placement,
        )
        self._outputs = Publishers(self, self._planner, has_interfaces=has_interfaces)
        self._replan_worker = Worker("replan", self._planner.replan, log.error)
        self._check_worker = Worker("watch", self._check_published, log.error)
        # Targets never wait for these two.
        self._route_worker = Worker("route", self._outputs.publish_route, log.error)
        self._marker_worker = Worker("markers", self._outputs.publish_markers, log.error)
        self._plan_warnings = WarningLog(log.warning)

        handoff = ExecutorHandoff(self)
        refiner = Refiner(self, self._planner, handoff)
        workers = self._replan_worker, self._check_worker, self._route_worker, self._marker_worker
        self._stoppable: list[Any] = [*workers, self._planner, refiner]
        if has_interfaces:
            from .services import Services
            from .target_services import TargetServices

            self._stoppable.append(Services(self, refiner, handoff, transforms.wait_for))
            TargetServices(
                self, self._planner, self._replan_worker.request_run, handoff, transforms.wait_for
            )
        else:
            log.info(
                "The typed interfaces (coverage_plan, ~/refine, ~/optimize, and the services for "
                "targets and what-if questions) need a colcon build; all else works."
            )
        self._inputs = Subscriptions(
            self, self._planner, self._replan_and_wait, has_interfaces=has_interfaces
        )
        self._diagnostics = DiagnosticsPublisher(self)
        if parameters["lifecycle"]:
            self.manage(self._on_activation)
        # A steady clock ticks whatever /clock does.
        self.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        log.info(f"Waiting for {', '.join(self._planner.inputs.missing)}")

    def stop(self) -> None:
        """Ask all background work to end."""
        for part in self._stoppable:
            part.stop()

    def _replan_and_wait(self) -> None:
        """Replan, and if that is quick, stand back until the targets are out.

        The executor would otherwise fight it for the GIL, over the second copy of the message.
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
        self._diagnostics.report(status.planner_status(self._planner))
