"""Writes a QGroundControl mission, in the "Plan File Format" of its developer guide."""

import json
import math
from pathlib import Path

from .autopilot import ABOVE_HOME, FIRMWARES, HOLD_SECONDS, VEHICLE_TYPES, Command, Item, Mission
from .export import ExportedPlan

_ALTITUDE_RELATIVE = 1
_GENERIC = 0  # This is both MAV_AUTOPILOT_GENERIC and MAV_TYPE_GENERIC.


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return a whole mission and its fence. With no autopilot, it has only the waypoints."""
    mission = export.missions.build(path, export.route)
    options = mission.options
    if options.autopilot:
        items, fence = mission.items(path), export.missions.fence(path, mission)
        firmware, vehicle = FIRMWARES[options.autopilot].number, VEHICLE_TYPES[options.vehicle_type]
    else:
        items, fence = _waypoints(mission, export.route.has_start), []
        firmware = vehicle = _GENERIC
    # QGroundControl wants version 1 for a polygon, though its guide says 2.
    polygons = [
        {"inclusion": each.inclusion, "polygon": each.places[:, ::-1].tolist(), "version": 1}
        for each in fence
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "coverage_planner",
        "mission": {
            "version": 2,
            "firmwareType": firmware,
            "vehicleType": vehicle,
            "globalPlanAltitudeMode": _ALTITUDE_RELATIVE,
            "cruiseSpeed": 15,
            "hoverSpeed": 5,
            "plannedHomePosition": [*mission.places[0, ::-1].tolist(), mission.home_elevation],
            "items": [_simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return (json.dumps(document, indent=1) + "\n").encode()


def _waypoints(mission: Mission, has_start: bool) -> list[Item]:
    """Return the targets and corners. The format can tell them apart only by a pause."""
    columns = mission.rows, mission.bearings, mission.places, mission.heights
    rows, bearings, places, heights = (each[int(has_start) :].tolist() for each in columns)
    hold = HOLD_SECONDS if -1 in rows else 0
    return [
        Item(Command.NAV_WAYPOINT, ABOVE_HOME, (hold * (row >= 0), 0, 0, yaw, lat, lon, height))
        for row, yaw, (lon, lat), height in zip(rows, bearings, places, heights, strict=True)
    ]


def _simple_item(number: int, item: Item) -> dict[str, object]:
    fields: dict[str, object] = {
        "type": "SimpleItem",
        "command": item.command,
        "frame": item.frame,
        "params": [None if math.isnan(value) else value for value in item.params],
        "autoContinue": True,
        "doJumpId": number,
    }
    if item.frame == ABOVE_HOME:
        fields |= {
            "Altitude": item.params[6],
            "AltitudeMode": _ALTITUDE_RELATIVE,
            "AMSLAltAboveTerrain": None,
        }
    return fields
