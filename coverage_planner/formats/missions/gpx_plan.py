"""Writes a plan as GPX waypoints and a route."""

from pathlib import Path
from xml.etree.ElementTree import Element

from ..tables.titles import BEARING
from ..vector import xml_io
from ..vector.xml_io import add
from .export import ExportedPlan


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return GPX 1.1 with a waypoint for each target, and the route that visits them."""
    document = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="coverage_planner"
    )
    labels, bearings = export.labels(), export.attribute_columns().get(BEARING)
    for row, (lon, lat) in enumerate(export.lon_lat(path, export.xy).tolist()):
        point = _add_point(document, "wpt", lon, lat, labels[row])
        if bearings:
            add(point, "cmt", f"{BEARING}={bearings[row]:.6f}")
        add(point, "sym", "Flag, Red")
        add(point, "type", export.plan.types[row])
    route = export.route
    if len(route.order):
        element = add(document, "rte")
        add(element, "name", "Deployment")
        lon_lat = export.lon_lat(path, route.path).tolist()
        for number, ((lon, lat), row) in enumerate(zip(lon_lat, route.rows, strict=True), 1):
            corner = "START" if route.has_start and number == 1 else f"VIA{number}"
            _add_point(element, "rtept", lon, lat, labels[row] if row >= 0 else corner)
    return xml_io.encode(document)


def _add_point(parent: Element, tag: str, lon: float, lat: float, name: str) -> Element:
    lon = (round(lon, 10) + 180) % 360 - 180  # The schema allows -180, but not 180.
    point = add(parent, tag, lat=f"{lat:.10f}", lon=f"{lon:.10f}")
    add(point, "name", name)
    return point
