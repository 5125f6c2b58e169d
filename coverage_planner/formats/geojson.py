"""GeoJSON (RFC 7946): polygons in, and points in and out."""

from __future__ import annotations

import json
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..model import checks
from ..model.errors import InputError
from ..model.grid import Grid
from ..model.placement import Placement
from .export import Export
from .files import FileError, blaming, read_text
from .geography import WGS84, Frame, convert
from .zones import Zone, Zones

_MAX_BYTES = 64 << 20


def read_zones(path: Path) -> Zones:
    """Return a file's polygons, with each `level` and the `background` as written."""
    document = _document(path)
    background = _member(document, "background")
    zones = []
    with blaming(path, RecursionError):
        for kind, coordinates, properties in _shapes(document, {}):
            if kind is None:
                background = _member(properties, "level", background)
            elif kind in ("Polygon", "MultiPolygon"):
                for rings in _list(coordinates) if kind == "MultiPolygon" else [coordinates]:
                    if _list(rings):
                        zones.append(
                            Zone(
                                [_positions(ring, 3) for ring in rings],
                                _member(properties, "level"),
                            )
                        )
            else:
                raise FileError(path, f"holds a {kind}, but only polygons have an inside")
        return Zones(path, zones, background, _crs(document))


def read(path: Path, frame: Frame, grid: Grid) -> Placement:
    """Return a file's points, with the property `type` if they have it."""
    document = _document(path)
    points, types = [np.empty((0, 2))], []
    with blaming(path, RecursionError):
        for kind, coordinates, properties in _shapes(document, {}):
            if kind not in ("Point", "MultiPoint"):
                raise FileError(
                    path, f"holds {f'a {kind}' if kind else 'an empty feature'}, not only points"
                )
            points.append(_positions([coordinates] if kind == "Point" else coordinates, 1))
            types += [str(_member(properties, "type", ""))] * len(points[-1])
        crs = _crs(document) or (None if frame.local else WGS84)
    if grid.ndim != 2:
        raise FileError(path, f"holds points on a map, but the grid has {grid.ndim} dimensions")
    return Placement(
        convert(path, np.vstack(points), crs, frame.crs), types if any(types) else None
    )


def render(path: Path, export: Export) -> bytes:
    """Return one point a sensor, in WGS84 and in the plan's order."""
    columns = export.attributes()
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": position},
            "properties": {name: values[row] for name, values in columns.items()},
        }
        for row, position in enumerate(export.lon_lat(path).tolist())
    ]
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"
    ).encode()


def _document(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is not valid JSON: {error}") from None
    if not isinstance(document, dict) or "type" not in document:
        raise FileError(path, "is not GeoJSON: it has no type")
    return document


def _member(members: dict[str, Any], name: str, default: Any = None) -> Any:
    """Return a member whatever its case, since GIS tables often have names in capitals."""
    found = [value for key, value in members.items() if key.strip().lower() == name]
    return default if not found or found[0] is None else found[0]


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("a list was expected", reprlib.repr(value))
    return value


def _shapes(
    node: Any, properties: dict[str, Any]
) -> Iterator[tuple[str | None, Any, dict[str, Any]]]:
    """Yield the type, coordinates and properties of every geometry. A missing one has no type."""
    if node is None:
        yield None, None, properties
    elif not isinstance(node, dict) or not isinstance(node.get("type"), str):
        raise InputError("an object with a type was expected", reprlib.repr(node))
    elif node["type"] == "Feature":
        own = node.get("properties")
        yield from _shapes(node.get("geometry"), own if isinstance(own, dict) else {})
    elif node["type"] in ("FeatureCollection", "GeometryCollection"):
        for part in _list(node.get("features", node.get("geometries"))):
            yield from _shapes(part, properties)
    else:
        yield node["type"][:40], node.get("coordinates"), properties


def _positions(value: Any, fewest: int) -> np.ndarray:
    points = checks.real_array("coordinates", [_list(point)[:2] for point in _list(value)])
    if (
        len(points) < fewest
        or points.shape[1:] != (2,)
        or not (np.abs(points) < checks.MAX_LENGTH).all()
    ):
        raise InputError(
            "coordinates", f"must be {fewest} or more pairs of numbers: {reprlib.repr(value)}"
        )
    return points.astype(float)


def _crs(document: dict[str, Any]) -> str | None:
    """Return the system that the `crs` member of older GeoJSON names, which QGIS still writes."""
    match document.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(name)}}:
            return name
    raise InputError("crs", "must give the name of a coordinate system")
