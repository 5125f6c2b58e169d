"""Reads vector layers through Fiona: Shapefiles, also zipped, GeoPackages, and GPX."""

import contextlib
import itertools
import logging.handlers
import shutil
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np

from ..files import FileError, check_count, errors_name_file, import_geo, open_zip
from ..geo import gdal_sandbox
from ..read_context import FileSpec, ReadContext
from . import dbf_text
from .features import MAX_FEATURES, MAX_POINTS, BoxFilter, Feature, Features

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_MAX_UNZIPPED = 512 << 20
_MAX_SHAPE_BYTES = 16 * MAX_POINTS
# In a file over this size, only the features near the area are read.
_LARGE_BYTES = 8 << 20
_MAX_SQL_STEPS = 200_000_000


@contextlib.contextmanager
def _raise_gdal_errors(path: Path, source: Path) -> Iterator[None]:
    """Raise GDAL's first error, even one that it only logs before it skips a feature."""
    fiona, logged = import_geo("fiona", path), logging.handlers.BufferingHandler(sys.maxsize)
    logged.setLevel(logging.ERROR)
    logging.getLogger("fiona").addHandler(logged)
    raised = []
    try:
        with fiona.Env(**gdal_sandbox.OPTIONS):
            yield
    except FileError:
        raise
    except (fiona.errors.FionaError, fiona._err.CPLE_BaseError, ValueError, OSError) as error:
        raised.append(str(error.__cause__ or error))
    finally:
        logging.getLogger("fiona").removeHandler(logged)
    if texts := [record.getMessage() for record in logged.buffer[:1]] + raised:
        raise FileError(path, texts[0].replace(str(source.with_suffix("")), path.stem))


def _read_layer(
    path: Path,
    source: Path,
    driver: str,
    name: str | None,
    box_filter: BoxFilter | None,
    encoding: str | None = None,
) -> Features:
    """Read a layer of `source` with one driver. Errors name `path`, which is the user's file."""
    fiona = import_geo("fiona", path)
    features: list[Feature] = []
    # Latin-1 gives each byte as one character. Fiona's own decoding drops a text with a bad byte.
    options = {"encoding": "iso-8859-1"} if encoding else {}
    with (
        _raise_gdal_errors(path, source),
        fiona.open(source, enabled_drivers=[driver], layer=name, **options) as file,
    ):
        crs = file.crs_wkt or ""
        undefined = crs.startswith(("LOCAL_CS", "ENGCRS")) or "Undefined" in crs[:30]
        crs = None if undefined else crs or None
        box = None
        if box_filter and crs and source.stat().st_size > _LARGE_BYTES:
            low, high = np.reshape(file.bounds, (2, 2))
            boxes = box_filter(crs)
            overlapping = [b for b in boxes if (b[0] <= high).all() and (b[1] >= low).all()]
            if boxes:
                corners = np.vstack(overlapping or boxes[:1])
                box = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())
        if not box and driver != "GPX":  # The GPX driver cannot count features.
            check_count(path, len(file), MAX_FEATURES, "features")
        points = 0
        for each in file.filter(bbox=box):
            properties = dbf_text.decoded(each["properties"], encoding)
            features.append(Feature.from_geojson(each["geometry"], properties))
            points += sum(len(ring) for shape in features[-1].shapes for ring in shape.rings)
            check_count(path, points, MAX_POINTS, "points")
            check_count(path, len(features), MAX_FEATURES, "features")
    return Features(path, features, crs)


def read_gpx(path: Path, document: ElementTree.Element, layers: Sequence[str]) -> list[Feature]:
    """Return the features of a GPX document that is already parsed and checked."""
    with gdal_sandbox.temporary_path(".gpx") as source, errors_name_file(path, RecursionError):
        source.write_bytes(ElementTree.tostring(document, "UTF-8", xml_declaration=True))
        return [f for name in layers for f in _read_layer(path, source, "GPX", name, None).features]


def read_shapefile(spec: FileSpec, context: ReadContext, box_filter: BoxFilter | None) -> Features:
    """Return a Shapefile's features."""
    with gdal_sandbox.isolated(spec.whole_file(), _SIDECARS) as link:
        return _read_shapefile(spec.path, link, context, box_filter)


def read_zip(spec: FileSpec, context: ReadContext, box_filter: BoxFilter | None) -> Features:
    """Return the features of a Shapefile in a zip file."""
    with (
        open_zip(spec.path, _MAX_UNZIPPED) as archive,
        gdal_sandbox.temporary_path(".shp") as source,
    ):
        members = {each.lower(): each for each in archive.namelist() if "__MACOSX" not in each}
        stems = [member[:-4] for lower, member in members.items() if lower.endswith(".shp")]
        short = [PurePosixPath(stem).name for stem in stems]
        names = short if len(set(short)) == len(short) else stems
        stem = stems[names.index(spec.choose_part(names, "Shapefile"))]
        for suffix in ".shp", *_SIDECARS:
            if member := members.get(stem.lower() + suffix):
                with archive.open(member) as content, source.with_suffix(suffix).open("wb") as file:
                    shutil.copyfileobj(content, file)
        return _read_shapefile(spec.path, source, context, box_filter)


def _read_shapefile(
    path: Path, source: Path, context: ReadContext, box_filter: BoxFilter | None
) -> Features:
    if not (index := source.with_suffix(".shx")).exists():
        raise FileError(path, "needs the .shx file that came with it; put that beside it")
    if index.stat().st_size >= 108:
        # After 100 bytes of header come each shape's offset and length, in 16-bit words.
        lengths = np.memmap(index, ">u4", "r", 100, (index.stat().st_size - 100) // 4)[1::2]
        check_count(path, int(lengths.max()) * 2, _MAX_SHAPE_BYTES, "bytes in one shape")
    encoding = dbf_text.encoding_of(path, source.with_suffix(".dbf"), context)
    found = _read_layer(path, source, "ESRI Shapefile", None, box_filter, encoding)
    if found.crs is None:
        context.note(path, "has no .prj file to name its system; --crs can give one")
    return found


def read_geopackage(spec: FileSpec, _: ReadContext, box_filter: BoxFilter | None) -> Features:
    """Return a layer of a GeoPackage."""
    path = spec.path
    gdal_sandbox.check_signature(path, (b"SQLite format 3\0",), "a GeoPackage")
    # Fiona would list the layers with any driver that claims the file, so SQLite lists them.
    uri = f"{path.resolve().as_uri()}?mode=ro"
    with (
        errors_name_file(path, sqlite3.Error),
        contextlib.closing(sqlite3.connect(uri, uri=True)) as db,
    ):
        calls = itertools.count()
        db.set_progress_handler(lambda: next(calls) > 1000, _MAX_SQL_STEPS // 1000)
        columns = dict(db.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
        chosen = spec.choose_part([str(each) for each in columns], "layer")
        table, column = (str(each).replace('"', '""') for each in (chosen, columns[chosen]))
        (largest,) = db.execute(f'SELECT max(length("{column}")) FROM "{table}"').fetchone()
    check_count(path, largest or 0, _MAX_SHAPE_BYTES, "bytes in one shape")
    with gdal_sandbox.isolated(path) as link:
        return _read_layer(path, link, "GPKG", chosen, box_filter)
