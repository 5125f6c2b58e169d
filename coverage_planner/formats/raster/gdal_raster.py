"""Reads GeoTIFF, NetCDF and ESRI ASCII grids, through rasterio."""

import contextlib
import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...model import checks
from ..files import FileError, check_count, errors_name_file, import_geo, read_text, require_file
from ..geo import gdal_sandbox
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext
from ..tables.coordinates import axis_of
from ..tables.titles import metres_per_unit, words
from .raster import Affine, Band, Raster

_SIDECARS = (".prj", ".tfw", ".tifw", ".tiffw", ".wld", ".aux.xml", ".msk")
_MAX_BLOCK_BYTES = 256 << 20
_MAX_CHECKED_TEXT = 16 << 20
_NETCDF_SIGNATURES = (b"CDF", b"\x89HDF")
_ASCII_KEY = re.compile(r"(?i)\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s")


@dataclass(frozen=True)
class _GdalSource:
    """A file and the one driver that may open it. `text`, if given, replaces its content."""

    path: Path
    driver: str
    variable: str | None = None
    text: str | None = None

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        rasterio = import_geo("rasterio", require_file(self.path))
        errors = rasterio.errors
        options = {"DATATYPE": "Float64"} if self.driver == "AAIGrid" else {}
        with (
            gdal_sandbox.isolated(self.path, _SIDECARS) as link,
            rasterio.Env(**gdal_sandbox.OPTIONS),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            if self.text is not None:
                link.unlink()
                link.write_text(self.text)
            gdal_name = f'NETCDF:"{link}":{self.variable}' if self.variable else link
            try:
                with rasterio.open(gdal_name, driver=self.driver, **options) as file:
                    yield file
            except (
                errors.RasterioError,
                errors.RasterioIOError,
                errors.CRSError,
                rasterio._err.CPLE_BaseError,
            ) as error:
                cause = str(error.__cause__ or error).replace(f"{link.parent}/", "")
                raise FileError(self.path, cause.replace(link.name, self.path.name)) from None

    @contextlib.contextmanager
    def open_band(self, index: int) -> Iterator[Callable[[range, range], np.ndarray]]:
        with self.open() as file:
            yield lambda rows, columns: _read_window(self.path, file, [index], rows, columns)[0]


def _read_window(
    path: Path, file: Any, indexes: list[int], rows: range, columns: range
) -> np.ndarray:
    """Return a window of some bands with scale and offset applied, as float32 if that is exact."""
    with errors_name_file(path):
        checks.grid_shape("the image", (len(indexes), len(rows), len(columns)))
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = file.read(indexes, window=window, masked=True)
        checks.real_array("the band", stored.data)
    values = stored.astype(np.promote_types(stored.dtype, np.float32), copy=False).filled(np.nan)
    scales, offsets = (
        np.array(each)[np.array(indexes) - 1, None, None] for each in (file.scales, file.offsets)
    )
    return values if (scales == 1).all() and not offsets.any() else values * scales + offsets


def read_stack(spec: FileSpec) -> list[Raster]:
    """Return every band of a GeoTIFF or of a NetCDF variable."""
    return _bands(_source_for(spec), read_now=True)


def _source_for(spec: FileSpec) -> _GdalSource:
    if spec.path.suffix.lower() in (".tif", ".tiff"):
        return _GdalSource(spec.whole_file(), "GTiff")
    gdal_sandbox.check_signature(spec.path, _NETCDF_SIGNATURES, "NetCDF")
    source = _GdalSource(spec.path, "netCDF")
    with source.open() as file:
        listing = file.tags(ns="SUBDATASETS")
        variables = [v.rpartition(":")[2] for k, v in listing.items() if k.endswith("_NAME")]
        only = [file.tags(1).get("NETCDF_VARNAME", "")] if file.count else []
    # Variables that hold the bounds of cells are not grids to choose from.
    grids = [each for each in variables if not each.endswith(("_bnds", "_bounds"))]
    chosen = spec.choose_part(grids or only, "variable")
    return replace(source, variable=chosen) if variables else source


def read(spec: FileSpec, _: ReadContext) -> Raster:
    """Return the only band of a GeoTIFF or a NetCDF variable, or the one whose number is given."""
    indexes = [part for part in spec.parts[-1:] if part.isdecimal()]
    rest = spec.parts[: len(spec.parts) - len(indexes)]
    found = _bands(_source_for(replace(spec, parts=rest)))
    if not indexes and len(found) == 1:
        return found[0]
    if not indexes or not 1 <= int(indexes[0]) <= len(found):
        example = ":".join([spec.path.name, *rest, "1"])
        raise FileError(spec.path, f"has {len(found)} bands; choose one, as in {example}")
    return found[int(indexes[0]) - 1]


def is_ascii_grid(head: str) -> bool:
    """Return whether a text starts with the header of an ESRI ASCII grid."""
    return bool(_ASCII_KEY.match(head))


def read_ascii(spec: FileSpec, _: ReadContext) -> Raster:
    """Return an ESRI ASCII grid. A .prj file beside it gives its system."""
    path = spec.whole_file()
    if require_file(path).stat().st_size > _MAX_CHECKED_TEXT:
        return _bands(_GdalSource(path, "AAIGrid"))[0]
    # GDAL reads only ASCII, reads any word as 0 and ignores surplus numbers, so check first.
    lines = [line.strip() for line in read_text(path).split("\n") if line.strip()]
    header = list(itertools.takewhile(is_ascii_grid, lines))
    if not header:
        raise FileError(path, "is not an ESRI ASCII grid: it does not start with ncols")
    body = "\n".join(lines[len(header) :])
    if word := re.search(r"(?i)(?!nan\b)(?<!\S)\S*[^\s\d.,e+-]\S*", body):
        raise FileError(path, f"{word[0][:40]!r} is not a number; use the header's NODATA_value")
    (raster,) = _bands(_GdalSource(path, "AAIGrid", text="\n".join([*header, body, ""])))
    if (count := sum(len(line.split()) for line in lines[len(header) :])) != raster.size:
        raise FileError(path, f"has {count:,} numbers, but ncols times nrows is {raster.size:,}")
    return raster


def _bands(source: _GdalSource, read_now: bool = False) -> list[Raster]:
    """Return a file's bands, still unread. `read_now` reads them in one pass if they fit."""
    path = source.path
    with source.open() as file:
        if file.gcps[0] or file.rpcs:
            raise FileError(path, "is georeferenced by control points; warp it to a regular grid")
        indexes = [n for n, use in enumerate(file.colorinterp, 1) if use.name != "alpha"]
        if not indexes:
            raise FileError(path, "has no band of values; choose a file or variable that has one")
        pixel_bytes = int(re.sub(r"\D", "", file.dtypes[0])) // 8
        pixel_bytes *= file.count if file.profile.get("interleave") == "pixel" else 1
        block_bytes = math.prod(file.block_shapes[0]) * pixel_bytes
        check_count(path, block_bytes, _MAX_BLOCK_BYTES, "bytes in one block")
        affine, crs = _georeference(source, file)
        found = []
        for number, unit, title in zip(indexes, file.units, file.descriptions, strict=False):
            tags = file.tags(number)
            raster = Raster(
                path,
                Band(partial(source.open_band, number), range(file.height), range(file.width)),
                affine,
                crs,
                (unit or tags.get("units", "")).strip().lower() or None,
                positive=_stated_direction(title or "", tags),
            )
            found.append(raster)
        if affine is None or (read_now and len(found) * found[0].size <= checks.MAX_CELLS):
            stack = _read_window(path, file, indexes, *map(range, file.shape))
            stack = stack if affine else stack[:, ::-1].astype(float)
            return [replace(each, values=v) for each, v in zip(found, stack, strict=True)]
    return found


def _georeference(source: _GdalSource, file: Any) -> tuple[Affine | None, str | None]:
    """Return a file's affine transform, which is None for a plain matrix, and its CRS."""
    text = file.crs.to_wkt() if file.crs else ""
    crs = None if text.startswith(("LOCAL_CS", "ENGCRS")) else text or None
    if source.driver != "netCDF":
        is_matrix = file.transform.is_identity and not file.crs
        return None if is_matrix else tuple(file.transform)[:6], crs
    units = {k.removesuffix("#units"): v for k, v in file.tags().items() if k.endswith("#units")}
    axes = {name: axis for name in units if (axis := axis_of(name)) in ("lon", "lat", "x", "y")}
    if file.transform.is_identity or not all(_is_evenly_spaced(source, name) for name in axes):
        raise FileError(
            source.path,
            "has no evenly spaced x and y, or longitude and latitude, as its last dimensions; "
            "warp it to a regular grid first",
        )
    unit = next((units[name] for name, axis in axes.items() if axis == "x"), None)
    if crs is None and ("deg" in unit.lower() if unit else "lon" in axes.values()):
        crs = WGS84
    scale = (crs is None and metres_per_unit(unit or "")) or 1.0
    a, b, c, d, e, f = (value * scale for value in tuple(file.transform)[:6])
    return (a, b, c, d, e, f), crs


def _is_evenly_spaced(source: _GdalSource, axis: str) -> bool:
    """Return whether every coordinate of a NetCDF axis is within half a cell of even steps.

    GDAL's own check is too lax: it accepts errors of a tenth of a degree.
    """
    try:
        with replace(source, variable=axis).open() as file:
            values = file.read(1)[0].astype(float) if file.height == 1 else np.zeros(1)
    except FileError:  # Old versions of GDAL cannot open a variable of one dimension.
        return True
    even, step = np.linspace(values[0], values[-1], max(len(values), 2), retstep=True)
    return bool(np.abs(values - even).max() <= abs(step) / 2)


def _stated_direction(title: str, tags: dict[str, str]) -> str | None:
    """Return "up" or "down" if a band's attributes say which way is positive."""
    if (stated := tags.get("positive", "").lower()) in ("up", "down"):
        return stated
    names = tags.get("standard_name", ""), tags.get("NETCDF_VARNAME", ""), title
    return next(filter(None, map(positive_direction, names)), None)


def positive_direction(title: str) -> str | None:
    """Return "down" for a title that names a depth, and "up" for one that names a height."""
    found = set(words(title))
    if found & {"depth", "sounding", "soundings"}:
        return "down"
    return "up" if found & {"elevation", "elev", "height", "altitude"} else None
