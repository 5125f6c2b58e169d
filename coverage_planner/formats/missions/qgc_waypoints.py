"""Writes a mission in MAVLink's plain text format, which Mission Planner and MAVProxy read."""

import math
from pathlib import Path

from .autopilot import SEA_LEVEL, Command, Item
from .export import ExportedPlan


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return a row for home, and then one for each item."""
    mission = export.missions.build(path, export.route)
    lon, lat = mission.places[0].tolist()
    home = Item(Command.NAV_WAYPOINT, SEA_LEVEL, (0, 0, 0, 0, lat, lon, mission.home_elevation))
    lines = ["QGC WPL 110"]
    for index, item in enumerate([home, *mission.items(path)]):
        params = ("NaN" if math.isnan(value) else f"{value:.8f}" for value in item.params)
        fields = index, int(index == 0), item.frame, item.command.value, *params, 1
        lines.append("\t".join(map(str, fields)))
    if export.missions.has_fence:
        export.log.add(
            "a .waypoints file cannot hold a fence, though its route goes round the masks; "
            "write a .plan for the fence"
        )
    return ("\n".join(lines) + "\n").encode()
