"""Shapefiles, also zipped, and GeoPackages, through Fiona."""

from __future__ import annotations

import contextlib
import itertools
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np

from ..files import FileError, check_count, errors_name_file, import_geo, open_zip
from ..geo import gdal_sandbox
from ..read_context import FileSpec, ReadContext
from .features import MAX_FEATURES, MAX_POINTS, BoxFilter, Feature, Features

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_MAX_UNZIPPED = 512 << 20
_MAX_SHAPE_BYTES = 16 * MAX_POINTS
# Only the part of a larger file that lies near the area is read.
_LARGE = 8 << 20
_SQL_STEPS = 200_000_000


class _Complaints(logging.Handler):
    """Gathers GDAL's errors, after which it may carry on without the feature."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())


@contextlib.contextmanager
def _strictly(path: Path, source: Path) -> Iterator[None]:
    fiona, complaints = import_geo("fiona", path), _Complaints()
    logging.getLogger("fiona").addHandler(complaints)
    try:
        with fiona.Env(**gdal_sandbox.OPTIONS):
            yield
    except FileError:
        raise
    except (fiona.errors.FionaError, fiona._err.CPLE_BaseError, ValueError, OSError) as error:
        complaints.texts.append(str(error.__cause__ or error))
    finally:
        logging.getLogger("fiona").removeHandler(complaints)
    for text in complaints.texts[:1]:
        raise FileError(path, text.replace(str(source.with_suffix("")), path.stem))


def layer(
    path: Path,
    source: Path,
    driver: str,
    name: str | None = None,
    box_filter: BoxFilter | None = None,
) -> Features:
    """Return a layer of `source`, which stands for the user's `path`, through one driver."""
    fiona = import_geo("fiona", path)
    features: list[Feature] = []
    fiona.supported_drivers.setdefault(driver, "r")  # KML is not listed by default.
    with _strictly(path, source), fiona.open(source, enabled_drivers=[driver], layer=name) as file:
        crs = file.crs_wkt or ""
        undefined = crs.startswith(("LOCAL_CS", "ENGCRS")) or "Undefined" in crs[:30]
        crs = None if undefined else crs or None
        box = None
        if box_filter and crs and source.stat().st_size > _LARGE:
            low, high = np.reshape(file.bounds, (2, 2))
            boxes = box_filter(crs)
            met = [each for each in boxes if (each[0] <= high).all() and (each[1] >= low).all()]
            if met or boxes:
                corners = np.vstack(met or boxes[:1])
                box = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())
        if not box and driver != "GPX":  # which cannot count
            check_count(path, len(file), MAX_FEATURES, "features")
        points = 0
        for each in file.filter(bbox=box):
            features.append(Feature.of(each["geometry"], each["properties"]))
            points += sum(len(ring) for shape in features[-1].shapes for ring in shape.rings)
            check_count(path, points, MAX_POINTS, "points")
            check_count(path, len(features), MAX_FEATURES, "features")
    return Features(path, features, crs)


def read_shapefile(
    name: FileSpec, context: ReadContext, box_filter: BoxFilter | None = None
) -> Features:
    """Return a Shapefile's features."""
    with gdal_sandbox.isolated(name.whole(), _SIDECARS) as link:
        return _shapefile(name.path, link, context, box_filter)


def read_zip(name: FileSpec, context: ReadContext, box_filter: BoxFilter | None = None) -> Features:
    """Return the features of a Shapefile in a zip file."""
    with (
        open_zip(name.path, _MAX_UNZIPPED) as packed,
        gdal_sandbox.temporary_path(".shp") as source,
    ):
        members = {each.lower(): each for each in packed.namelist() if "__MACOSX" not in each}
        stems = [own[:-4] for lower, own in members.items() if lower.endswith(".shp")]
        short = [PurePosixPath(stem).name for stem in stems]
        names = short if len(set(short)) == len(short) else stems
        stem = stems[names.index(name.choose(names, "Shapefile"))]
        for ending in ".shp", *_SIDECARS:
            if member := members.get(stem.lower() + ending):
                with packed.open(member) as content, source.with_suffix(ending).open("wb") as file:
                    shutil.copyfileobj(content, file)
        return _shapefile(name.path, source, context, box_filter)


def _shapefile(
    path: Path, source: Path, context: ReadContext, box_filter: BoxFilter | None
) -> Features:
    if not (index := source.with_suffix(".shx")).exists():
        raise FileError(path, "needs the .shx file that came with it")
    if index.stat().st_size >= 108:
        # After 100 bytes of header come each shape's offset and length, in 16-bit words.
        lengths = np.memmap(index, ">u4", "r", 100, (index.stat().st_size - 100) // 4)[1::2]
        check_count(path, int(lengths.max()) * 2, _MAX_SHAPE_BYTES, "bytes in one shape")
    found = layer(path, source, "ESRI Shapefile", box_filter=box_filter)
    if found.crs is None:
        context.note(path, "has no .prj file to name its coordinate system; see --crs")
    return found


def read_geopackage(
    name: FileSpec, _: ReadContext, box_filter: BoxFilter | None = None
) -> Features:
    """Return a layer of a GeoPackage."""
    path = name.path
    gdal_sandbox.check_signature(path, (b"SQLite format 3\0",), "a GeoPackage")
    # Fiona would list the layers with whichever driver claims the file, so SQLite does it.
    with (
        errors_name_file(path, sqlite3.Error),
        contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as base,
    ):
        calls = itertools.count()
        base.set_progress_handler(lambda: next(calls) > 1000, _SQL_STEPS // 1000)
        columns = dict(base.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
        chosen = name.choose([str(each) for each in columns], "layer")
        table, column = (str(each).replace('"', '""') for each in (chosen, columns[chosen]))
        (largest,) = base.execute(f'SELECT max(length("{column}")) FROM "{table}"').fetchone()
    check_count(path, largest or 0, _MAX_SHAPE_BYTES, "bytes in one shape")
    with gdal_sandbox.isolated(path) as link:
        return layer(path, link, "GPKG", chosen, box_filter)
