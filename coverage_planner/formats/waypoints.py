"""Waypoints as Nav2's RViz panel saves and loads them."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import yaml

from ..routing import headings
from .export import Export


def render(_: Path, export: Export) -> bytes:
    """Return the targets in route order, each facing the next. Orientations are w, x, y, z."""
    stops = np.pad(export.plan.positions, ((0, 0), (0, 2)))[export.order, :3]
    waypoints = {
        f"waypoint{number}": {
            "pose": pose,
            "orientation": [math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)],
        }
        for number, (pose, yaw) in enumerate(
            zip(stops.tolist(), headings(stops[:, :2]), strict=True)
        )
    }
    return yaml.safe_dump(
        {"waypoints": waypoints}, sort_keys=False, default_flow_style=None
    ).encode()
