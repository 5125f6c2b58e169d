"""The coverage_planner node. Its callbacks convert, call and publish; `Planner` decides."""

from __future__ import annotations

import importlib.util
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...mission.inputs import Layer, Sensors, deployed_topics, frames_differ
from ...mission.parameters import GRIDS, Parameters
from ...mission.planner import Planner
from ...mission.tracking import TrackedPlan
from ...model.checks import MAX_LENGTH
from ...solvers.continuity import preload
from .. import conversions
from ..declaring import declare_parameters
from ..qos import LOSSY, latched_publisher, subscribe_newest
from . import diagnostics
from .bridge import Bridge
from .publishers import Publishers
from .refiner import Refiner
from .workers import Worker

_TICK = 0.1
_DIAGNOSTICS_PERIOD = 1.0


class PlannerNode(Node):
    """Replans whenever a grid, the deployed sensors or a parameter change."""

    def __init__(self) -> None:
        super().__init__("coverage_planner")
        preload()
        log = self.get_logger()
        typed = importlib.util.find_spec("coverage_planner.msg") is not None
        parameters = declare_parameters(self, self._on_parameters)
        self._topics = Publishers(self, typed=typed)
        self._planner = Planner(parameters, self._publish, lambda text: log.warning(text))
        self._replanner = Worker("replan", self._planner.replan, lambda text: log.error(text))
        self._watchdog = Worker("watch", self._watch, lambda text: log.error(text))
        self._warnings: tuple[str, ...] = ()

        bridge = Bridge(self)
        refiner = Refiner(self, self._planner, bridge)
        self._busy_parts: list[Any] = [self._replanner, self._watchdog, self._planner, refiner]
        if typed:
            from .services import Services

            self._busy_parts.append(Services(self, refiner, bridge))
        else:
            log.info(
                "The typed interfaces (coverage_plan, ~/refine, ~/optimize and the what-if "
                "services) need a colcon build; all else works."
            )

        for topic in GRIDS:
            subscribe_newest(
                self, OccupancyGrid, topic, partial(self._on_input, conversions.read_grid, topic)
            )
        for topic in deployed_topics(parameters):
            subscribe_newest(
                self, PoseArray, topic, partial(self._on_input, conversions.read_sensors, topic)
            )
        self.create_subscription(Odometry, "odom", self._on_odometry, LOSSY)

        self._diagnostics = latched_publisher(self, DiagnosticArray, "/diagnostics")
        self._reported, self._reported_at = "", 0.0
        # A steady clock ticks whatever /clock does.
        self.create_timer(_TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        log.info(f"Waiting for {', '.join(self._planner.inputs.missing)}")

    def stop(self) -> None:
        """Ask all background work to end."""
        for part in self._busy_parts:
            part.stop()

    def _on_input(
        self, read: Callable[[str, Any], Layer | Sensors], topic: str, message: Any
    ) -> None:
        if self._planner.receive(topic, partial(read, topic, message)):
            self._replanner.poke()

    def _on_parameters(self, parameters: Parameters) -> None:
        if self._planner.configure(parameters):
            self._replanner.poke()

    def _on_odometry(self, message: Odometry) -> None:
        at, frame = message.pose.pose.position, message.header.frame_id
        if frames_differ(frame, self._planner.inputs.frame):
            self.get_logger().warning(
                f"Routes ignore odom: it is in the frame '{frame}', not the plan's",
                once=True,
            )
        elif abs(at.x) <= MAX_LENGTH and abs(at.y) <= MAX_LENGTH:
            self._topics.navigator.vehicle = frame, (at.x, at.y)

    def _publish(self, tracked: TrackedPlan) -> None:
        self._topics.publish(tracked)
        plan = tracked.plan
        self.get_logger().info(
            f"Planned {len(plan.positions)} targets with {plan.method} in "
            f"{plan.elapsed * 1000:.1f} ms: error {plan.error:.4f}",
            throttle_duration_sec=1.0,
        )
        for warning in plan.warnings:
            if warning not in self._warnings:
                self.get_logger().warning(warning)
        self._warnings = plan.warnings

    def _watch(self) -> None:
        self._planner.withdraw_barred()
        self._topics.reroute()

    def _on_tick(self) -> None:
        self._watchdog.poke()
        status = diagnostics.status(self.get_fully_qualified_name(), self._planner)
        now = time.monotonic()
        if status.message != self._reported or now - self._reported_at >= _DIAGNOSTICS_PERIOD:
            self._reported, self._reported_at = status.message, now
            report = DiagnosticArray(status=[status])
            report.header.stamp = self.get_clock().now().to_msg()
            self._diagnostics.publish(report)
