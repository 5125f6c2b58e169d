"""Reads a GeoDataFrame, a GeoSeries or a shapely geometry."""

from typing import Any

from ..files import check_count, errors_name_file
from ..in_memory import text_rows
from ..read_context import FileSpec, ReadContext
from .features import MAX_FEATURES, MAX_POINTS, Feature, Features, shapes_of


def read(spec: FileSpec, context: ReadContext, _: object = None) -> Features:
    """Return the object's shapes. A GeoDataFrame's other columns are their properties."""
    path, value = spec.path, spec.value
    geometries, crs = [value], None
    rows: list[list[str]] = [[], []]
    if hasattr(value, "index"):
        check_count(path, len(value), MAX_FEATURES, "features")
        with errors_name_file(path, AttributeError):  # It may have no active geometry column.
            geometries, crs = list(value.geometry), value.crs and value.crs.to_wkt()
        others = value.drop(columns=value.geometry.name) if hasattr(value, "columns") else None
        rows = (others is not None and text_rows(others)) or [[]] * (len(value) + 1)
    features, points = [], 0
    with errors_name_file(path):
        for geometry, cells in zip(geometries, rows[1:], strict=True):
            shapes = list(shapes_of(_mapping(geometry)))
            features.append(Feature(shapes, dict(zip(rows[0], cells, strict=True))))
            points += sum(len(ring) for shape in shapes for ring in shape.rings)
            check_count(path, points, MAX_POINTS, "points")
    if crs is None:
        context.note(path, "names no coordinate system; it is read as degrees if it can be")
    return Features(path, features, crs)


def _mapping(geometry: Any) -> Any:
    return (
        None
        if geometry is None or getattr(geometry, "is_empty", False)
        else geometry.__geo_interface__
    )
