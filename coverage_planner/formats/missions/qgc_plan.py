"""Writes a QGroundControl mission, in the "Plan File Format" of its developer guide."""

import json
from pathlib import Path

from ..files import FileError
from ..tables.titles import BEARING
from .export import ExportedPlan

_NAV_WAYPOINT = 16
_FRAME_GLOBAL_RELATIVE_ALT = 3
_ALTITUDE_RELATIVE = 1
_HOLD_SECONDS = 1
_GENERIC = 0  # This is both MAV_AUTOPILOT_GENERIC and MAV_TYPE_GENERIC.


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return the route's targets and corners. Take-off and release are left to the user."""
    route = export.route
    if not len(route.order):
        raise FileError(path, "cannot be written, since the route has no targets; check the plan")
    places = export.lon_lat(path, route.path).tolist()
    rows = route.rows[route.after_start].tolist()
    # The format can tell a target from a corner only by a pause there.
    hold = _HOLD_SECONDS if -1 in rows else 0
    bearings = export.heading_columns().get(BEARING)
    items: list[dict[str, object]] = []
    for row, (lon, lat) in zip(rows, places[route.after_start], strict=True):
        yaw = bearings[row] if bearings and row >= 0 else None
        item = {
            "type": "SimpleItem",
            "command": _NAV_WAYPOINT,
            "frame": _FRAME_GLOBAL_RELATIVE_ALT,
            "params": [hold * (row >= 0), 0, 0, yaw, lat, lon, export.altitude],
            "autoContinue": True,
            "doJumpId": len(items) + 1,
            "Altitude": export.altitude,
            "AltitudeMode": _ALTITUDE_RELATIVE,
            "AMSLAltAboveTerrain": None,
        }
        items.append(item)
    mission = {
        "version": 2,
        "firmwareType": _GENERIC,
        "vehicleType": _GENERIC,
        "globalPlanAltitudeMode": _ALTITUDE_RELATIVE,
        "cruiseSpeed": 15,
        "hoverSpeed": 5,
        "plannedHomePosition": [*places[0][::-1], 0],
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
