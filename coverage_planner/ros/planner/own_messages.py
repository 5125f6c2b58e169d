"""Between this package's own messages and our values. Only a colcon build can import this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header

from coverage_planner import msg

from ...mission.inputs import Inputs, Sensors, deployed_topics
from ...mission.parameters import DESIRED, GRIDS, Parameters
from ...mission.tracking import TrackedPlan
from ...model import checks
from .. import conversions
from .standard_messages import header_for


def plan_message(header: Header, tracked: TrackedPlan) -> msg.Plan:
    """Return a tracked plan as a message."""
    plan = tracked.plan
    points = conversions.points(plan.positions, tracked.inputs.grids[DESIRED].height)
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
        sensors_deployed=len(tracked.inputs.deployed()[1]),
        method=plan.method,
        objective=plan.objective,
        elapsed=plan.elapsed,
        warnings=list(plan.warnings),
    )


def fill_plan(node: Node, response: Any, tracked: TrackedPlan) -> None:
    """Put a tracked plan into a reply."""
    response.plan = plan_message(header_for(node, tracked), tracked)


def read_targets(
    field: str, targets: Sequence[msg.Target], parameters: Parameters
) -> tuple[np.ndarray, list[str]]:
    """Return the positions and types of targets, or raise `InputError`."""
    names = list(parameters.stock)
    positions = conversions.read_points(field, (target.position for target in targets))
    return positions, [
        checks.choice(f"{field}.sensor_type", target.sensor_type or names[0], names)
        for target in targets
    ]


def supposing(current: Inputs, message: msg.Inputs) -> Inputs:
    """Return the node's inputs with those of a request laid over them, or raise `InputError`."""
    grids = {
        topic: conversions.read_grid(topic, grid)
        for topic in GRIDS
        if (grid := getattr(message, topic)).data or grid.info.width or grid.info.height
    }
    if message.standalone:
        inputs = Inputs(current.parameters.changed({"wait_for": ()}))
    else:
        inputs = replace(current, grids={k: v for k, v in current.grids.items() if k not in grids})
    for topic, layer in grids.items():
        inputs, strays = inputs.given(topic, layer)
        if strays:
            raise strays[0]
    if not message.deployed:
        return inputs
    positions, types = read_targets("deployed", message.deployed, inputs.parameters)
    sensors = {
        topic: Sensors(positions[np.array(types) == name], "")
        for topic, name in deployed_topics(inputs.parameters).items()
    }
    return replace(inputs, sensors=sensors)
