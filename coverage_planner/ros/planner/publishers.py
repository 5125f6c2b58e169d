"""Publishes the planner's output topics, which are all latched."""

import threading
import time
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import Pose, PoseArray
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...mission.inputs.snapshot import Inputs
from ...mission.planner import Planner
from ...mission.plans.tracked_plan import TrackedPlan
from ...model.placement import Placement
from .. import HAS_INTERFACES, conversions
from ..clouds import tracks_message
from ..qos import latched_publisher
from .markers import markers
from .route_publishers import RoutePublishers

if HAS_INTERFACES:
    from coverage_planner import msg

    from .custom_messages import plan_message, sites_message

# After the targets, the node pauses for these seconds so that a subscriber on this machine can read
# them without competing for a core. A Python subscriber needs extra time for each pose.
_HEAD_START, _PER_POSE = 0.002, 1e-5
# Making markers holds the GIL, so their thread then sleeps this many times as long as it worked.
_MARKER_PAUSE = 9


class Publishers:
    """Publishes each plan on all topics under one stamp. Different threads call its methods."""

    def __init__(self, node: Node, planner: Planner) -> None:
        self._node, self._planner = node, planner
        names = planner.inputs.parameters["vehicles"] or [""]
        self._routes = [RoutePublishers(node, name, planner.warnings) for name in names]
        self._poses: list[Pose] = []
        self._newest: tuple[Header, TrackedPlan] | None = None
        self._early: tuple[Header, Inputs, np.ndarray] | None = None
        self._route_header: Header | None = None
        self._warnings: tuple[str, ...] = ()
        self._had_sites = self._had_tracks = False
        self.targets_published = threading.Event()
        self._plan_lock = threading.Lock()
        self._targets = latched_publisher(node, PoseArray, "sensor_targets")
        self._coverage = latched_publisher(node, OccupancyGrid, "coverage")
        self._gps_targets = latched_publisher(node, PoseArray, "gps_targets")
        self._track_coverage = latched_publisher(node, PointCloud2, "track_coverage")
        self._markers = latched_publisher(node, MarkerArray, "coverage_markers")
        if HAS_INTERFACES:
            self._plan = latched_publisher(node, msg.Plan, "coverage_plan")
            self._sites = latched_publisher(node, msg.Sites, "chosen_sites")

    def publish_targets(self, placement: Placement, inputs: Inputs) -> None:
        """Publish the targets of a plan that is still being scored."""
        header = conversions.header_now(self._node, inputs.frame)
        positions, height = placement.positions, inputs.plan_grid.height
        if inputs.parameters.directional:
            poses = conversions.pose_array(header, positions, height, headings=placement.headings)
        else:
            poses = conversions.pose_array(header, positions, height, self._poses)
        self._targets.publish(poses)
        self._early = header, inputs, positions
        time.sleep(_HEAD_START + _PER_POSE * len(positions))
        self.targets_published.set()

    def publish(self, tracked: TrackedPlan) -> None:
        """Publish a plan. Its targets come first, unless they have been published already."""
        early, positions = self._early, tracked.plan.positions
        if not (early and early[1] is tracked.inputs and np.array_equal(early[2], positions)):
            self.publish_targets(tracked.placement, tracked.inputs)
        assert self._early is not None
        header, self._early = self._early[0], None
        with self._plan_lock:
            self._newest, self._warnings = (header, tracked), tracked.node_warnings
            if HAS_INTERFACES:
                self._plan.publish(plan_message(header, tracked))
                if self._had_sites or tracked.inputs.sites:
                    self._sites.publish(sites_message(header, tracked))
                self._had_sites = tracked.inputs.sites is not None
        self._coverage.publish(conversions.coverage_message(header, tracked))
        if tracks := tracked.inputs.tracks:
            height, coverage = tracked.inputs.plan_grid.height, tracked.plan.track_coverage
            self._track_coverage.publish(tracks_message(header, tracks, height, coverage))
        elif self._had_tracks:
            self._track_coverage.publish(PointCloud2(header=header))
        self._had_tracks = tracks is not None
        if datum := tracked.inputs.datum:
            headings = tracked.plan.headings if tracked.inputs.parameters.directional else None
            self._gps_targets.publish(conversions.gps_poses(header, datum, positions, headings))

    def publish_warnings(self) -> None:
        """Publish coverage_plan again if its warnings are outdated and no new plan is coming."""
        planner = self._planner
        settled = planner.up_to_date or planner.failure or planner.inputs.missing
        with self._plan_lock:
            outdated = settled and planner.warnings.need_republishing(self._warnings)
            if outdated and planner.active and HAS_INTERFACES and self._newest:
                header, tracked = self._newest
                self._warnings = tuple(planner.warnings)
                tracked = replace(tracked, node_warnings=self._warnings)
                self._plan.publish(plan_message(header, tracked))

    def publish_route(self) -> None:
        """Publish the route of each vehicle, if it has changed."""
        if self._newest is None or not self._planner.active:
            return
        header, tracked = self._newest
        if header is self._route_header:
            header = conversions.header_now(self._node, tracked.inputs.frame)
        else:
            self._route_header = header
        for publishers in self._routes:
            publishers.update(header, tracked, self._planner.inputs)

    def publish_markers(self) -> None:
        """Publish the markers of the newest plan."""
        if self._newest is not None:
            began = time.thread_time()
            self._markers.publish(markers(*self._newest))
            time.sleep(_MARKER_PAUSE * (time.thread_time() - began))
