"""A plan as GPX waypoints and a route."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element

from ..survey.station_table import BEARING
from ..vector import xml_io
from ..vector.xml_io import add
from .export import ExportedPlan


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return GPX 1.1 with a waypoint for each target, and the route that visits them."""
    document = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="coverage_planner"
    )
    labels, bearings = export.labels(), export.attributes().get(BEARING)
    for row, (lon, lat) in enumerate(export.lon_lat(path, export.xy).tolist()):
        point = _point(document, "wpt", lon, lat, labels[row])
        if bearings:
            add(point, "cmt", f"{BEARING}={bearings[row]:.6f}")
        add(point, "sym", "Flag, Red")
        add(point, "type", export.plan.types[row])
    way = export.route
    if len(way.order):
        route = add(document, "rte")
        add(route, "name", "Deployment")
        places = export.lon_lat(path, way.path).tolist()
        for number, ((lon, lat), row) in enumerate(zip(places, way.rows, strict=True), 1):
            label = labels[row] if row >= 0 else "START" if way.has_start and number == 1 else None
            _point(route, "rtept", lon, lat, label or f"VIA{number}")
    return xml_io.encode(document)


def _point(parent: Element, tag: str, lon: float, lat: float, name: str) -> Element:
    lon = (round(lon, 10) + 180) % 360 - 180  # The schema stops short of 180.
    point = add(parent, tag, lat=f"{lat:.10f}", lon=f"{lon:.10f}")
    add(point, "name", name)
    return point
