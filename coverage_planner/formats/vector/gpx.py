"""Reads GPX waypoints, routes and tracks."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..files import FileError
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext
from ..tables.titles import BEARING
from . import gdal_vector, xml_io
from .features import Feature, Features, Shape

_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}
_POINT_LAYERS = {"route_points": "rte", "track_points": "trk"}
_STANDARD_TAGS = {"name", "cmt", "desc", "src", "sym", "type", "ele", "time", "number", "link"}


def read(spec: FileSpec, _: ReadContext, box_filter: object = None) -> Features:
    """Return the waypoints, routes and tracks, or the one layer that is asked for."""
    document = xml_io.read(spec.path, "gpx")
    present = [
        layer for layer, tag in (_LAYERS | _POINT_LAYERS).items() if document.find(tag) is not None
    ]
    default = [layer for layer in present if layer in _LAYERS]
    layers = [spec.choose_part(present, "layer")] if spec.parts else default
    for point in (p for tag in ("wpt", "rtept", "trkpt") for p in document.iter(tag)):
        _check_point(spec.path, point)
    # GDAL would take an extension such as <other:name> for the standard element of that name.
    for extension in (each for parent in document.iter("extensions") for each in parent.iter()):
        if extension.tag in _STANDARD_TAGS:
            extension.tag = "ignored"
    features = gdal_vector.read_gpx(spec.path, document, layers)
    for feature in features:
        # Our own GPX files put the heading in the comment, because GPS units show that.
        title, _equals, bearing = feature.get("cmt").partition("=")
        if title == BEARING:
            feature.properties[BEARING] = bearing
    return Features(spec.path, features, WGS84)


def recorded_points(spec: FileSpec, context: ReadContext) -> Features | None:
    """Return the points of a GPX file's tracks, with `track` and `time`, if they all have times."""
    if spec.path.suffix.lower() != ".gpx" or spec.parts not in ((), ("tracks",)):
        return None
    document, features = xml_io.read(spec.path, "gpx"), []
    tracks = document.findall("trk")
    names = [track.findtext("name", "").strip() for track in tracks]
    distinct = len(set(names) - {""}) == len(names)
    for number, (track, name) in enumerate(zip(tracks, names, strict=True), 1):
        own = {"track": name if distinct else f"{name or 'track'} {number}", "name": name}
        for point in track.iter("trkpt"):
            if not (time := point.findtext("time", "").strip()):
                return None
            place = np.array([[float(point.get(axis, "")) for axis in ("lon", "lat")]])
            features.append(Feature([Shape("Point", [place])], own | {"time": time}))
    if features and not spec.parts and any(document.find(t) is not None for t in ("wpt", "rte")):
        context.note(spec.path, "only its recorded tracks are read, not its waypoints or routes")
    return Features(spec.path, features, WGS84) if features else None


def _check_point(path: Path, point: Element) -> None:
    """Refuse a malformed position, which GDAL would read in part or as 0 without an error."""
    lat, lon = point.get("lat", ""), point.get("lon", "")
    try:
        if abs(float(lat)) <= 90 and abs(float(lon)) <= 180:
            return
    except ValueError:
        pass
    raise FileError(path, f"lat={lat[:40]!r} lon={lon[:40]!r} is not a position in degrees")
