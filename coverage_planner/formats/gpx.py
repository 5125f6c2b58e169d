"""GPX: waypoints, routes and tracks in, and waypoints with a route out."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from . import gdal_files, gdal_vector, markup
from .export import Export
from .features import Features
from .files import FileError, blaming
from .geography import WGS84
from .markup import add
from .reading import FileName, Reading
from .stations import BEARING

_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}
_POINT_LAYERS = {"route_points": "rte", "track_points": "trk"}


def read(name: FileName, _: Reading, within: object = None) -> Features:
    """Return the waypoints, routes and tracks, or the one layer that is asked for."""
    document = markup.read(name.path, "gpx")
    held = [
        layer for layer, tag in (_LAYERS | _POINT_LAYERS).items() if document.find(tag) is not None
    ]
    layers = [name.choose(held, "layer")] if name.parts else [n for n in held if n in _LAYERS]
    for point in (p for tag in ("wpt", "rtept", "trkpt") for p in document.iter(tag)):
        _check_point(name.path, point)
    features = []
    with gdal_files.scratch(".gpx") as source, blaming(name.path, RecursionError):
        source.write_bytes(ElementTree.tostring(document, "UTF-8", xml_declaration=True))
        for layer in layers:
            features += gdal_vector.layer(name.path, source, "GPX", layer).features
    for feature in features:
        # Ours states a heading in the comment, which GPS units show.
        title, _equals, bearing = feature.get("cmt").partition("=")
        if title == BEARING:
            feature.properties[BEARING] = bearing
    return Features(name.path, features, WGS84)


def _check_point(path: Path, point: Element) -> None:
    """GDAL reads as much of a number as makes sense, and takes the rest for 0."""
    lat, lon = point.get("lat", ""), point.get("lon", "")
    try:
        if abs(float(lat)) <= 90 and abs(float(lon)) <= 180:
            return
    except ValueError:
        pass
    raise FileError(path, f"lat={lat[:40]!r} lon={lon[:40]!r} is not a position in degrees")


def render(path: Path, export: Export) -> bytes:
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
    return markup.encode(document)


def _point(parent: Element, tag: str, lon: float, lat: float, name: str) -> Element:
    lon = (round(lon, 10) + 180) % 360 - 180  # The schema stops short of 180.
    point = add(parent, tag, lat=f"{lat:.10f}", lon=f"{lon:.10f}")
    add(point, "name", name)
    return point
