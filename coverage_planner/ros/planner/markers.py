"""A plan as shapes for RViz and Foxglove."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...mission.parameters import DESIRED
from ...mission.tracking import TrackedPlan
from .. import conversions

# Each range is a marker of its own, and viewers stall on many thousands.
MAX_RANGE_MARKERS = 1000
_TYPE_COLOURS = ((0.84, 0.37, 0.0), (0.0, 0.45, 0.7), (0.8, 0.47, 0.65), (0.94, 0.89, 0.26))
_DEPLOYED_COLOUR = ColorRGBA(r=0.0, g=0.62, b=0.45, a=1.0)


def markers(header: Header, tracked: TrackedPlan) -> MarkerArray:
    """Return dots for targets and deployed sensors, and a clear disc for each target's range."""
    plan, desired = tracked.plan, tracked.inputs.grids[DESIRED]
    dot = max(desired.cells.values.shape) * desired.cells.resolution / 80
    shapes = [Marker(header=header, action=Marker.DELETEALL)]

    def add_dots(namespace: str, positions: np.ndarray, colour: ColorRGBA) -> None:
        if len(positions):
            marker = Marker(header=header, ns=namespace, type=Marker.SPHERE_LIST, color=colour)
            marker.scale = Vector3(x=dot, y=dot, z=dot)
            marker.points = conversions.points(positions, desired.height)
            shapes.append(marker)

    add_dots("deployed", tracked.inputs.deployed()[0], _DEPLOYED_COLOUR)
    for kind, name in enumerate(tracked.inputs.parameters.stock):
        red, green, blue = _TYPE_COLOURS[kind % len(_TYPE_COLOURS)]
        rows = np.flatnonzero([each == name for each in plan.types])
        add_dots(f"targets/{name}", plan.positions[rows], ColorRGBA(r=red, g=green, b=blue, a=1.0))
        if len(plan.positions) > MAX_RANGE_MARKERS:
            continue
        clear = ColorRGBA(r=red, g=green, b=blue, a=0.15)
        for row, point in zip(
            rows, conversions.points(plan.positions[rows], desired.height), strict=True
        ):
            width = 2 * float(plan.ranges[row])
            disc = Marker(
                header=header, ns="ranges", id=int(row), type=Marker.CYLINDER, color=clear
            )
            disc.pose.position, disc.scale = point, Vector3(x=width, y=width, z=dot / 10)
            shapes.append(disc)
    return MarkerArray(markers=shapes)
