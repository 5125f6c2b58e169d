"""Reading GPX waypoints, routes and tracks."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..files import FileError, errors_name_file
from ..geo import gdal_sandbox
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext
from ..survey.station_table import BEARING
from . import gdal_vector, xml_io
from .features import Features

_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}
_POINT_LAYERS = {"route_points": "rte", "track_points": "trk"}


def read(name: FileSpec, _: ReadContext, box_filter: object = None) -> Features:
    """Return the waypoints, routes and tracks, or the one layer that is asked for."""
    document = xml_io.read(name.path, "gpx")
    held = [
        layer for layer, tag in (_LAYERS | _POINT_LAYERS).items() if document.find(tag) is not None
    ]
    layers = [name.choose(held, "layer")] if name.parts else [n for n in held if n in _LAYERS]
    for point in (p for tag in ("wpt", "rtept", "trkpt") for p in document.iter(tag)):
        _check_point(name.path, point)
    features = []
    with gdal_sandbox.temporary_path(".gpx") as source, errors_name_file(name.path, RecursionError):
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
