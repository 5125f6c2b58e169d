"""Reads GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..files import FileError, check_count, errors_name_file, read_text
from ..read_context import FileSpec, ReadContext
from .features import Feature, Features, as_list, cell_text, shapes_of

_MAX_BYTES = 64 << 20
# This bounds the parser's memory. Real files reach the limit in bytes first.
_MAX_LISTS = 5_000_000


def read(spec: FileSpec, context: ReadContext, _: object = None) -> Features:
    """Return a file's features, and its top-level member `background`."""
    path = spec.whole_file()
    document = _document(path)
    background = [cell_text(v) for k, v in document.items() if k.strip().lower() == "background"]
    with errors_name_file(path, RecursionError):
        return Features(path, list(_features(document)), _crs(document), *background[:1])


def _document(path: Path) -> dict[str, Any]:
    text = read_text(path, _MAX_BYTES)
    lists = max(text.count("[") + 2 * text.count("{"), text.count(",") // 3)
    check_count(path, lists, _MAX_LISTS, "points and lists")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"is not valid JSON: {error}") from None
    if not isinstance(document, dict) or "type" not in document:
        raise FileError(path, "is not GeoJSON, since it has no top-level member 'type'")
    return document


def _features(node: Any) -> Iterator[Feature]:
    node_type = node.get("type") if isinstance(node, dict) else None
    if node_type == "FeatureCollection":
        for part in as_list(node.get("features")):
            yield from _features(part)
    elif node_type == "Feature":
        properties = node["properties"] if isinstance(node.get("properties"), dict) else {}
        identifier = {"id": node["id"]} if "id" in node else {}
        yield Feature.from_geojson(node.get("geometry"), identifier | properties)
    else:
        yield Feature(list(shapes_of(node)), {})


def _crs(document: dict[str, Any]) -> str | None:
    """Return the system that the `crs` member of older GeoJSON names, which QGIS still writes."""
    match document.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(name)}}:
            return name
    raise InputError("crs", "must give the name of a coordinate system")
