"""The planner's latched topics."""

from __future__ import annotations

import threading
import time

from geometry_msgs.msg import Pose, PoseArray
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...mission.navigator import Navigator
from ...mission.parameters import DESIRED
from ...mission.tracking import TrackedPlan
from ...routing import headings
from .. import conversions
from ..qos import latched_publisher
from .markers import markers
from .standard_messages import coverage_message, header_for

# Seconds for a subscriber on this machine to take the targets, before the rest competes with it.
_HEAD_START = 0.002


class Publishers:
    """Publishes each plan in all its forms, under one stamp."""

    def __init__(self, node: Node, *, typed: bool) -> None:
        self.navigator = Navigator()
        self._node = node
        self._poses: list[Pose] = []
        self._routing = threading.Lock()
        self._targets = latched_publisher(node, PoseArray, "sensor_targets")
        self._coverage = latched_publisher(node, OccupancyGrid, "coverage")
        self._route = latched_publisher(node, Path, "deployment_route")
        self._markers = latched_publisher(node, MarkerArray, "coverage_markers")
        self._plan = None
        if typed:
            from coverage_planner.msg import Plan

            self._plan = latched_publisher(node, Plan, "coverage_plan")

    def publish(self, tracked: TrackedPlan) -> None:
        """Publish a plan, the targets first."""
        header = header_for(self._node, tracked)
        height = tracked.inputs.grids[DESIRED].height
        self._targets.publish(
            conversions.pose_array(header, tracked.plan.positions, height, self._poses)
        )
        time.sleep(_HEAD_START)
        if self._plan is not None:
            from .own_messages import plan_message

            self._plan.publish(plan_message(header, tracked))
        self._coverage.publish(coverage_message(header, tracked))
        with self._routing:
            self.navigator.follow(tracked)
            self._publish_route(header, tracked)
        self._markers.publish(markers(header, tracked))

    def reroute(self) -> None:
        """Publish a new route if the vehicle has moved enough to change it."""
        with self._routing:
            if self.navigator.reconsider() and (tracked := self.navigator.tracked):
                self._publish_route(header_for(self._node, tracked), tracked)

    def _publish_route(self, header: Header, tracked: TrackedPlan) -> None:
        stops, height = self.navigator.stops, tracked.inputs.grids[DESIRED].height
        self._route.publish(conversions.path(header, stops, headings(stops), height))
