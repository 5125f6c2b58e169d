"""Converts between this package's own messages and the planner's values.

It needs a colcon build. Each `read_` function raises `InputError` if its message is invalid.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header

from coverage_planner import msg

from ...mission.config.parameters import Parameters
from ...mission.inputs.contents import SiteList
from ...mission.plans.tracked_plan import TrackedPlan
from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement
from .. import conversions


def plan_message(header: Header, tracked: TrackedPlan) -> msg.Plan:
    """Return a tracked plan as a message."""
    plan = tracked.plan
    points = conversions.points(plan.positions, tracked.inputs.plan_grid.height)
    rows = zip(tracked.ids.tolist(), points, plan.ranges.tolist(), plan.types, strict=True)
    return msg.Plan(
        header=header,
        targets=[
            msg.Target(id=number, position=point, range=metres, sensor_type=name)
            for number, point, metres, name in rows
        ],
        error=plan.error,
        share_met=plan.share_met,
        sensors_needed=plan.sensors_needed,
        sensors_deployed=tracked.inputs.deployed.count,
        method=plan.method,
        objective=plan.objective,
        elapsed=plan.elapsed,
        warnings=list(tracked.warnings),
    )


def fill_plan(node: Node, response: Any, tracked: TrackedPlan, advice: str = "") -> None:
    """Put a plan into a response. If that has no headings, `advice` says where to find them."""
    response.plan = plan_message(conversions.header_now(node, tracked.inputs.frame), tracked)
    if advice and tracked.inputs.parameters.directional:
        response.plan.warnings.append(f"The sensors' headings are not in this reply: {advice}.")


def sensor_messages(tracked: TrackedPlan) -> list[msg.Sensor]:
    """Return the targets with their headings."""
    plan, height = tracked.plan, tracked.inputs.plan_grid.height
    poses = conversions.pose_array(Header(), plan.positions, height, headings=plan.headings).poses
    return [msg.Sensor(pose=p, sensor_type=name) for p, name in zip(poses, plan.types, strict=True)]


def sites_message(header: Header, tracked: TrackedPlan) -> msg.Sites:
    """Return the site of each target. The message is empty if no sites are listed."""
    sites, positions = tracked.inputs.sites, tracked.plan.positions
    if sites is None:
        return msg.Sites(header=header)
    rows = sites.nearest(positions)[1].tolist()
    return msg.Sites(
        header=header,
        positions=conversions.points(sites.positions[rows], tracked.inputs.plan_grid.height),
        names=[sites.names[row] for row in rows] if sites.names else [],
        costs=[] if sites.costs is None else sites.costs[rows].tolist(),
    )


def read_named_sites(topic: str, message: msg.Sites) -> SiteList | None:
    """Return the sites, or None if there are none."""
    positions = conversions.read_points(topic, message.positions, checks.MAX_SITES)
    for name, values in ("names", message.names), ("costs", message.costs):
        if len(values) not in (0, len(positions)):
            raise InputError(topic, f"has {len(values)} {name} for {len(positions)} positions")
    if not len(positions):
        return None
    costs = np.array(message.costs) if len(message.costs) else None
    if costs is not None:
        checks.within(f"{topic}.costs", costs, checks.MAX_LENGTH)
    return SiteList(positions, tuple(message.names), frame=message.header.frame_id, costs=costs)


def read_targets(field: str, targets: Sequence[msg.Target], parameters: Parameters) -> Placement:
    """Return `Target` messages, which have no headings, as a placement."""
    if targets and parameters.directional:
        raise InputError(field, "have no headings, but the sensors are directional; use ~/what_if")
    positions = conversions.read_points(field, (target.position for target in targets))
    return with_types(field, Placement(positions), targets, parameters)


def with_types(
    field: str, sensors: Placement, messages: Sequence[Any], parameters: Parameters
) -> Placement:
    """Return sensors with the `sensor_type` of each one's message, or raise `InputError`."""
    names = list(parameters.stock)
    types = [
        checks.choice(f"{field}.sensor_type", each.sensor_type or names[0], names)
        for each in messages
    ]
    return Placement(sensors.positions, types=tuple(types), headings=sensors.yaws)
