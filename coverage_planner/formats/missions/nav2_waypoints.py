"""Writes waypoints in the format that Nav2's RViz panel saves and loads."""

import math
from pathlib import Path

import numpy as np
import yaml

from ...routing.router import headings
from .export import ExportedPlan


def render(_: Path, export: ExportedPlan) -> bytes:
    """Return the route's targets, named waypoint, and its corners, named via.

    Each pose faces the next one, unless the sensors have headings. Orientations are w, x, y, z.
    """
    route = export.route
    rows = route.rows[route.after_start]
    points = np.pad(route.path[route.after_start], ((0, 0), (0, 2)))[:, :3]
    yaws = headings(points[:, :2])
    if export.sensors.headings is not None:
        yaws[rows >= 0] = export.sensors.headings[route.order]
    waypoints = {
        f"{'via' if row < 0 else 'waypoint'}{number}": {
            "pose": pose,
            "orientation": [math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)],
        }
        for number, (row, pose, yaw) in enumerate(zip(rows, points.tolist(), yaws, strict=True))
    }
    text = yaml.safe_dump({"waypoints": waypoints}, sort_keys=False, default_flow_style=None)
    return text.encode()
