"""The tables of readers and writers by file suffix, and the functions that pick a reader."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..model import checks
from ..model.field import Field, field_on, grid_of
from ..model.grid import Grid
from .files import FileError, check_count, lookup_suffix
from .geo.crs import Frame, metric_crs
from .in_memory import ARRAY, SHAPES, kind_of
from .missions import (
    csv_plan,
    geojson_plan,
    gpx_plan,
    kml_plan,
    nav2_waypoints,
    qgc_plan,
    qgc_waypoints,
)
from .missions.export import ExportedPlan
from .raster import (
    data_array,
    gdal_raster,
    geotiff,
    nav2_map,
    netcdf,
    npy,
    regrid,
    text_raster,
    vrt,
    xyz,
)
from .raster.raster import Raster
from .read_context import FileSpec, ReadContext
from .survey import station_readers
from .survey.station_table import StationTable
from .tables import table, workbook
from .vector import gdal_vector, geo_objects, geojson, gpx, kml
from .vector.features import BoxFilter, Features


class PlanWriter(NamedTuple):
    """A format for `-o`. `render` returns the content of the file.

    A format that holds only `one_route` gets a file for each trip.
    """

    render: Callable[[Path, ExportedPlan], bytes]
    needs_lon_lat: bool = True
    one_route: bool = False
    needs_autopilot: bool = False


class CoverageWriter(NamedTuple):
    """A format for `--coverage`. `render` returns the content of the file and of any sidecars."""

    render: Callable[[Path, Field, Frame], dict[Path, bytes]]
    needs_two_dimensions: bool = True
    sidecar_suffixes: tuple[str, ...] = ()


_VRT_SOURCE_READERS: dict[str, vrt.Reader] = {
    **dict.fromkeys(gdal_raster.TIFF_SUFFIXES, gdal_raster.read_tiff),
    **dict.fromkeys(netcdf.SUFFIXES, netcdf.read),
    ".asc": text_raster.read_ascii_grid,
    ".hgt": gdal_raster.read_srtm,
}
RASTER_READERS: dict[str, Callable[[FileSpec, ReadContext], Raster]] = {
    **dict.fromkeys((".yaml", ".yml"), nav2_map.read),
    **_VRT_SOURCE_READERS,
    ".vrt": partial(vrt.read, _VRT_SOURCE_READERS),
    ".npy": npy.read,
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xyz"), text_raster.read),
    **dict.fromkeys(workbook.SUFFIXES, xyz.read),
}
# These read every band of a file, for `--site-footprints`.
STACK_READERS: dict[str, Callable[[FileSpec], list[Raster]]] = {
    ".npy": npy.read_stack,
    **dict.fromkeys(gdal_raster.TIFF_SUFFIXES, gdal_raster.read_stack),
    **dict.fromkeys(netcdf.SUFFIXES, netcdf.read_stack),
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
PLAN_WRITERS = {
    ".csv": PlanWriter(csv_plan.render, needs_lon_lat=False),
    ".geojson": PlanWriter(geojson_plan.render),
    ".json": PlanWriter(geojson_plan.render),
    ".gpx": PlanWriter(gpx_plan.render),
    ".kml": PlanWriter(kml_plan.render),
    ".kmz": PlanWriter(kml_plan.render_kmz),
    ".yaml": PlanWriter(nav2_waypoints.render, needs_lon_lat=False, one_route=True),
    ".yml": PlanWriter(nav2_waypoints.render, needs_lon_lat=False, one_route=True),
    ".plan": PlanWriter(qgc_plan.render, one_route=True),
    ".waypoints": PlanWriter(qgc_waypoints.render, one_route=True, needs_autopilot=True),
}
COVERAGE_WRITERS = {
    ".tif": CoverageWriter(geotiff.render),
    ".tiff": CoverageWriter(geotiff.render),
    ".yaml": CoverageWriter(nav2_map.render, sidecar_suffixes=(nav2_map.IMAGE_SUFFIX,)),
    ".npy": CoverageWriter(npy.render, needs_two_dimensions=False),
}


def read_dataset(
    spec: FileSpec, context: ReadContext, box_filter: BoxFilter | None = None
) -> Raster | Features:
    """Return a file's raster or features, in its own coordinates and units."""
    if kind := kind_of(spec.value):
        if kind == SHAPES:
            return geo_objects.read(spec, context).filtered(spec, context)
        return data_array.read(spec, context) if kind == ARRAY else xyz.read_frame(spec, context)
    lookup_suffix(spec.path, RASTER_READERS | VECTOR_READERS, "a raster or vector file")
    if reader := VECTOR_READERS.get(spec.path.suffix.lower()):
        return reader(spec, context, box_filter).filtered(spec, context)
    raster = RASTER_READERS[spec.path.suffix.lower()](spec, context)
    if spec.where and spec not in context.used:
        raise FileError(spec.path, f"has no rows or features to filter; remove :{spec.where[0]}")
    return raster


def read_stack(spec: FileSpec) -> list[Raster]:
    """Return every grid of a file or an array."""
    if spec.value is None:
        return lookup_suffix(spec.path, STACK_READERS, "a file of footprints")(spec)
    if kind_of(spec.value) != ARRAY:
        raise FileError(spec.path, "must be an array that has a grid for each site")
    return data_array.read_stack(spec)


def read_shapes(spec: FileSpec, context: ReadContext, what: str) -> Features | None:
    """Return all the features of a vector file, or None for a table. It must be `what`."""
    if kind := kind_of(spec.value):
        return geo_objects.read(spec, context) if kind == SHAPES else None
    reader = lookup_suffix(spec.path, dict.fromkeys(table.SUFFIXES) | VECTOR_READERS, what)
    return reader and reader(spec, context, None)


def read_positions(
    spec: FileSpec, context: ReadContext, frame: Frame, grid: Grid, limit: int = checks.MAX_SENSORS
) -> StationTable:
    """Return up to `limit` sensors or sites from a table or a vector file, in the plan's frame."""
    if kind_of(spec.value) == ARRAY:
        raise FileError(spec.path, "must be a table or points; give the array's columns titles")
    if features := read_shapes(spec, context, "a file of positions"):
        return station_readers.from_points(features, spec, context, frame, grid).active(limit)
    return station_readers.from_table(spec, context, frame, grid).active(limit)


def read_field(path: str | os.PathLike[str]) -> Field:
    """Return a map, raster or matrix with its values as stored, and NaN where it has none.

    A map's values are percent. A raster that is not in true metres is reprojected. A matrix has
    cells of size 1 from the origin.
    """
    raster = read_dataset(FileSpec.parse(path), ReadContext())
    if isinstance(raster, Features):
        raise FileError(raster.path, "holds shapes, which have no grid; read it with loading.load")
    if raster.affine is None:
        return Field(raster.array())
    check_count(raster.path, raster.size, checks.MAX_CELLS, "cells")
    frame = Frame(raster.crs and metric_crs(raster.path, raster.outline(), raster.crs))
    if field := regrid.as_field(raster, frame):
        return field_on(grid_of(field), field.values.astype(float, copy=False))
    grid = regrid.grid_for(raster, frame)
    return field_on(grid, regrid.warp(raster, grid, frame))
