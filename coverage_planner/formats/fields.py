"""Which reader or writer serves the file of a field or a mask."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from ..model import checks
from ..model.field import Field, field_on, grid_of
from .files import (
    MAX_TEXT_BYTES,
    FileError,
    check_count,
    check_size,
    lookup_suffix,
    read_start,
    read_text,
    require_file,
)
from .geo.crs import Frame, metric_crs
from .raster import csv_matrix, gdal_raster, geotiff, nav2_map, npy, xyz
from .raster.raster import Raster
from .raster.regrid import as_field, grid_for, warped
from .read_context import FileSpec, ReadContext
from .tables.delimited import extent
from .vector import gdal_vector, geojson, gpx, kml
from .vector.features import BoxFilter, Features


def _read_text(name: FileSpec, context: ReadContext) -> Raster:
    """Return an ESRI ASCII grid, points with a value, or a matrix, whichever a text holds."""
    path, start = name.whole(), read_start(name.path)
    if gdal_raster.is_ascii_grid(start):
        return gdal_raster.read_ascii(name, context)
    check_size(path, require_file(path).stat().st_size, MAX_TEXT_BYTES)
    lines, cells = extent(path)
    check_count(path, cells, checks.MAX_CELLS, "cells")
    check_count(path, lines, xyz.MAX_POINTS, "lines")
    if path.suffix.lower() == ".xyz" or xyz.has_header(path, start, context):
        return xyz.read(name, context, read_text(path))
    return csv_matrix.parse(path, read_text(path), context)


RASTER_READERS: dict[str, Callable[[FileSpec, ReadContext], Raster]] = {
    ".yaml": nav2_map.read,
    ".yml": nav2_map.read,
    ".tif": gdal_raster.read,
    ".tiff": gdal_raster.read,
    ".nc": gdal_raster.read,
    ".nc4": gdal_raster.read,
    ".asc": gdal_raster.read_ascii,
    ".npy": npy.read,
    ".csv": _read_text,
    ".tsv": _read_text,
    ".txt": _read_text,
    ".xyz": _read_text,
    ".xlsx": xyz.read,
}
VECTOR_READERS: dict[str, Callable[[FileSpec, ReadContext, BoxFilter | None], Features]] = {
    ".geojson": geojson.read,
    ".json": geojson.read,
    ".shp": gdal_vector.read_shapefile,
    ".zip": gdal_vector.read_zip,
    ".gpkg": gdal_vector.read_geopackage,
    ".kml": kml.read,
    ".kmz": kml.read,
    ".gpx": gpx.read,
}
WRITERS: dict[str, Callable[[Path, Field, Frame], dict[Path, bytes]]] = {
    ".tif": geotiff.render,
    ".tiff": geotiff.render,
    ".yaml": nav2_map.render,
    ".npy": npy.render,
}


def read_source(
    name: FileSpec, context: ReadContext, box_filter: BoxFilter | None = None
) -> Raster | Features:
    """Return what a file holds, in its own coordinates and units."""
    lookup_suffix(name.path, RASTER_READERS | VECTOR_READERS, "a field")
    if reader := VECTOR_READERS.get(name.path.suffix.lower()):
        return reader(name, context, box_filter).chosen(name, context)
    raster = RASTER_READERS[name.path.suffix.lower()](name, context)
    if name.where and name not in context.used:
        raise FileError(name.path, f"has no rows or features for {name.where[0]} to choose")
    return raster


def read_field(path: str | os.PathLike[str]) -> Field:
    """Return a map, raster or matrix with its values as stored, and NaN for none.

    A map's values are percent. A raster that is not in true metres is projected. A matrix has
    cells of size 1 from the origin.
    """
    source = read_source(FileSpec.parse(path), ReadContext())
    if isinstance(source, Features):
        raise FileError(source.path, "holds polygons, which have no grid of their own")
    if source.affine is None:
        return Field(source.array())
    check_count(source.path, source.size, checks.MAX_CELLS, "cells")
    frame = Frame(source.crs and metric_crs(source.path, source.outline(), source.crs))
    if field := as_field(source, frame):
        return field_on(grid_of(field), field.values.astype(float, copy=False))
    grid = grid_for(source, frame)
    return field_on(grid, warped(source, grid, frame))
