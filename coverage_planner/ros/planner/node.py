"""The coverage_planner node. Its callbacks convert, call and publish; `Planner` decides."""

from __future__ import annotations

import importlib.util
from typing import Any

from rclpy.clock import Clock, ClockType

from ...mission.config.parameters import Parameters
from ...mission.inputs.snapshot import Inputs
from ...mission.planner import Planner
from ...mission.plans.incremental import is_mendable
from ...mission.plans.tracking import TrackedPlan
from ...model.placement import Placement
from ...solvers import preload
from ..health import Health
from ..parameters import declare_parameters
from ..transforms import Transforms
from . import diagnostics
from .bridge import Bridge
from .lifecycle import ManagedNode
from .publishers import Publishers
from .refiner import Refiner
from .subscriptions import Subscriptions
from .workers import Worker

_TICK = 0.1
_QUICK = 0.02
_MENDING = 0.05


class PlannerNode(ManagedNode):
    """Replans whenever an input or a parameter changes enough to matter."""

    def __init__(self) -> None:
        super().__init__("coverage_planner")
        preload()
        log = self.get_logger()
        typed = importlib.util.find_spec("coverage_planner.msg") is not None
        parameters = declare_parameters(self, self._on_parameters)
        transforms = Transforms(self)
        self._planner = Planner(
            parameters, self._publish, self._warn, transforms.lookup, self._hurry
        )
        self._topics = Publishers(self, self._planner, typed=typed)
        self._replanner = Worker("replan", self._planner.replan, self._fault)
        self._watchdog = Worker("watch", self._watch, self._fault)
        # Targets never wait for these two.
        self._router = Worker("route", self._topics.publish_route, self._fault)
        self._painter = Worker("markers", self._topics.publish_markers, self._fault)
        self._warnings: tuple[str, ...] = ()

        bridge = Bridge(self)
        refiner = Refiner(self, self._planner, bridge)
        workers = self._replanner, self._watchdog, self._router, self._painter
        self._busy_parts: list[Any] = [*workers, self._planner, refiner]
        if typed:
            from .services import Services
            from .target_services import TargetServices

            self._busy_parts.append(Services(self, refiner, bridge, transforms.wait_for))
            TargetServices(self, self._planner, self._replanner.poke, bridge, transforms.wait_for)
        else:
            log.info(
                "The typed interfaces (coverage_plan, ~/refine, ~/optimize, and the services for "
                "targets and what-if questions) need a colcon build; all else works."
            )
        self._inputs = Subscriptions(self, self._planner, self._replan_first, typed=typed)
        self._health = Health(self)
        if parameters["lifecycle"]:
            self.manage(self._on_activation)
        # A steady clock ticks whatever /clock does.
        self.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        log.info(f"Waiting for {', '.join(self._planner.inputs.missing)}")

    def stop(self) -> None:
        """Ask all background work to end."""
        for part in self._busy_parts:
            part.stop()

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _fault(self, text: str) -> None:
        self.get_logger().error(text)

    def _replan_first(self) -> None:
        """Replan, and if that is quick, stand back until the targets are out.

        The executor would otherwise fight it for the GIL, over the second copy of the message.
        """
        shown = self._planner.published
        self._topics.targets_out.clear()
        self._replanner.poke()
        if shown is None or self._planner.inputs.missing:
            return
        if shown.plan.elapsed < _QUICK:
            self._topics.targets_out.wait(_QUICK)
        elif is_mendable(shown, self._planner.inputs):
            self._topics.targets_out.wait(_MENDING)

    def _on_parameters(self, parameters: Parameters) -> None:
        if self._planner.configure(parameters):
            self._replanner.poke()

    def _on_activation(self, active: bool) -> None:
        if self._planner.activate(active):
            self._replanner.poke()

    def _hurry(self, placement: Placement, inputs: Inputs) -> None:
        self._topics.publish_targets(placement, inputs)

    def _publish(self, tracked: TrackedPlan) -> None:
        self._topics.publish(tracked)
        self._router.poke()
        self._painter.poke()
        plan = tracked.plan
        self.get_logger().info(
            f"Planned {len(plan.positions)} targets with {plan.method} in "
            f"{plan.elapsed * 1000:.1f} ms: error {plan.error:.4f}",
            throttle_duration_sec=1.0,
        )
        for warning in tracked.warnings:
            if warning not in self._warnings and warning not in tracked.notices:
                self._warn(warning)
        self._warnings = tracked.warnings

    def _watch(self) -> None:
        if self._planner.watch():
            self._replanner.poke()
        self._topics.publish_notices()

    def _on_tick(self) -> None:
        self._inputs.survey()
        if self._planner.refresh():
            self._replanner.poke()
        self._watchdog.poke()
        self._router.poke()
        self._health.report(diagnostics.status(self._planner))
