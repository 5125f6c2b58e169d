"""Missions for QGroundControl, as its developer guide's "Plan File Format" gives them."""

from __future__ import annotations

import json
from pathlib import Path

from .export import Export
from .files import FileError

_NAV_WAYPOINT = 16
_FRAME_GLOBAL_RELATIVE_ALT = 3
_ALTITUDE_RELATIVE = 1
_GENERIC = 0  # both MAV_AUTOPILOT_GENERIC and MAV_TYPE_GENERIC


def render(path: Path, export: Export) -> bytes:
    """Return one waypoint a target, in route order. Take-off and release are left to the user."""
    stops = export.lon_lat(path)[export.order].tolist()
    if not stops:
        raise FileError(path, "a mission needs at least one waypoint, and the plan has no targets")
    items = [
        {
            "type": "SimpleItem",
            "command": _NAV_WAYPOINT,
            "frame": _FRAME_GLOBAL_RELATIVE_ALT,
            "params": [0, 0, 0, None, lat, lon, export.altitude],
            "autoContinue": True,
            "doJumpId": number,
            "Altitude": export.altitude,
            "AltitudeMode": _ALTITUDE_RELATIVE,
            "AMSLAltAboveTerrain": None,
        }
        for number, (lon, lat) in enumerate(stops, 1)
    ]
    mission = {
        "version": 2,
        "firmwareType": _GENERIC,
        "vehicleType": _GENERIC,
        "globalPlanAltitudeMode": _ALTITUDE_RELATIVE,
        "cruiseSpeed": 15,
        "hoverSpeed": 5,
        "plannedHomePosition": [stops[0][1], stops[0][0], 0],
        "items": items,
    }
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "coverage_planner",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return (json.dumps(document, indent=1) + "\n").encode()
