"""A plan's header and coverage, as messages of the standard types."""

from __future__ import annotations

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from ...mission.inputs.snapshot import Inputs
from ...mission.plans.tracked_plan import TrackedPlan
from .. import conversions


def header_for(node: Node, inputs: Inputs) -> Header:
    """Return a header in the plan's frame, stamped now."""
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=inputs.frame)


def coverage_message(header: Header, tracked: TrackedPlan) -> OccupancyGrid:
    """Return the coverage in percent, with the geometry of the plan's grid."""
    info = tracked.inputs.plan_grid.info
    return conversions.grid_message(header, info, tracked.plan.coverage * 100)
