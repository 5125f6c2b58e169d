"""Publishes one vehicle's route and path."""

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from ...mission.config.vehicles import own_topic
from ...mission.inputs.snapshot import Inputs
from ...mission.plans.route_tracker import PlannedRoute, RouteTracker, route_order
from ...mission.plans.tracked_plan import TrackedPlan
from ...mission.vehicles.datum import Datum
from ...model.warning_log import WarningLog
from ...routing import headings
from .. import HAS_INTERFACES, conversions
from ..qos import latched_publisher

if HAS_INTERFACES:
    from coverage_planner.msg import RouteOrder


class RoutePublishers:
    """The latched topics of one vehicle. Only one thread may use it."""

    def __init__(self, node: Node, vehicle: str, warnings: WarningLog) -> None:
        self._tracker = RouteTracker(warnings, vehicle)
        self._ordered: tuple[TrackedPlan, PlannedRoute] | None = None
        self._in_degrees: tuple[Datum, int] | None = None
        self._paths_sent = 0
        self._route, self._path, self._gps_path = (
            latched_publisher(node, Path, own_topic(vehicle, topic))
            for topic in ("deployment_route", "deployment_path", "gps_path")
        )
        if HAS_INTERFACES:
            self._order = latched_publisher(node, RouteOrder, own_topic(vehicle, "route_order"))

    def update(self, header: Header, tracked: TrackedPlan, inputs: Inputs) -> None:
        """Publish the stops, the path and the order, each only if it has changed."""
        last = self._tracker.route
        if (route := self._tracker.update(tracked, inputs)) is not None:
            height = tracked.inputs.plan_grid.height
            if not route.has_same_stops(last):
                self._route.publish(conversions.path(header, route.stops, route.yaws, height))
            self._path.publish(conversions.path(header, route.path, headings(route.path), height))
            self._paths_sent += 1
        if (route := self._tracker.route) is None:
            return
        if HAS_INTERFACES and self._ordered != (tracked, route):
            self._ordered = tracked, route
            self._order.publish(RouteOrder(header=header, **route_order(tracked, route)))
        if (datum := inputs.datum) and self._in_degrees != (datum, self._paths_sent):
            self._in_degrees = datum, self._paths_sent
            array = conversions.gps_poses(header, datum, route.path, headings(route.path))
            poses = [PoseStamped(header=array.header, pose=pose) for pose in array.poses]
            self._gps_path.publish(Path(header=array.header, poses=poses))
