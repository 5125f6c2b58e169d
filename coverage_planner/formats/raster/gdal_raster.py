"""Reads GeoTIFF, SRTM tiles and ESRI ASCII grids, through rasterio."""

import contextlib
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
from ..files import FileError, check_count, errors_name_file, import_geo, read_head, require_file
from ..geo import gdal_sandbox
from ..geo.crs import parse_crs, transform
from ..read_context import FileSpec, ReadContext
from .cf import stated_direction
from .raster import MAX_BLOCK_BYTES, Band, Raster, choose_band
from .units import stated_unit

TIFF_SUFFIXES = (".tif", ".tiff")
_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld")
_SIDECARS = (".prj", *_WORLD_FILES, ".aux.xml", ".msk")
_SRTM_NAME = re.compile(r"(?i)[NS][0-8]\d[EW][01]\d\d|S90[EW][01]\d\d")
_SRTM_BYTES = (2 * 1201**2, 2 * 1801 * 3601, 2 * 3601**2)


@dataclass(frozen=True)
class _GdalSource:
    """A file and the one driver that may open it.

    `text`, if given, replaces its content. `stem` is the name under which GDAL sees it.
    """

    path: Path
    driver: str
    text: str | None = None
    stem: str = "input"

    @contextlib.contextmanager
    def open(self, **options: str) -> Iterator[Any]:
        rasterio = import_geo("rasterio", require_file(self.path))
        errors = rasterio.errors
        options |= {"DATATYPE": "Float64"} if self.driver == "AAIGrid" else {}
        with (
            gdal_sandbox.isolated(self.path, _SIDECARS, self.stem) as link,
            rasterio.Env(**gdal_sandbox.OPTIONS),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore", errors.NotGeoreferencedWarning)
            warnings.simplefilter("ignore", errors.NodataShadowWarning)
            if self.text is not None:
                link.unlink()
                link.write_text(self.text)
            try:
                with rasterio.open(link, driver=self.driver, **options) as file:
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
    # GDAL applies an alpha band only to some types, and only if there is no nodata value.
    for alpha in _alpha_bands(file):
        values[:, ~(file.read(alpha, window=window) > 0)] = np.nan
    scales, offsets = (
        np.array(each)[np.array(indexes) - 1, None, None] for each in (file.scales, file.offsets)
    )
    return values if (scales == 1).all() and not offsets.any() else values * scales + offsets


def _alpha_bands(file: Any) -> list[int]:
    return [number for number, use in enumerate(file.colorinterp, 1) if use.name == "alpha"]


def read_tiff(spec: FileSpec, _: ReadContext) -> Raster:
    """Return the only band of a GeoTIFF, or the one whose number is given."""
    return choose_band(spec, lambda rest: _bands(_GdalSource(rest.whole_file(), "GTiff")))


def read_stack(spec: FileSpec) -> list[Raster]:
    """Return every band of a GeoTIFF."""
    return _bands(_GdalSource(spec.whole_file(), "GTiff"), read_now=True)


def read_srtm(spec: FileSpec, _: ReadContext) -> Raster:
    """Return an SRTM tile, whose name gives its south-west corner."""
    path = require_file(spec.whole_file())
    if not (corner := _SRTM_NAME.search(path.name)):
        raise FileError(path, "has no position in its name; restore a name like N54E015.hgt")
    if path.stat().st_size not in _SRTM_BYTES:
        raise FileError(
            path, "is not an SRTM tile of 1201 or 3601 rows; check that it is whole and unzipped"
        )
    (raster,) = _bands(_GdalSource(path, "SRTMHGT", stem=corner[0].upper()))
    return replace(raster, positive="up")


def open_ascii_grid(path: Path, text: str | None) -> Raster:
    """Return an ESRI ASCII grid without checking its words. `text` may replace its content."""
    return _bands(_GdalSource(path, "AAIGrid", text))[0]


def _bands(source: _GdalSource, read_now: bool = False) -> list[Raster]:
    """Return a file's bands, still unread. `read_now` reads them in one pass if they fit."""
    path = source.path
    with source.open() as file:
        indexes = sorted({*file.indexes} - {*_alpha_bands(file)})
        if not indexes:
            raise FileError(path, "has no band of values; choose a file that has one")
        pixel_bytes = int(re.sub(r"\D", "", file.dtypes[0])) // 8
        pixel_bytes *= file.count if file.profile.get("interleave") == "pixel" else 1
        block_bytes = math.prod(file.block_shapes[0]) * pixel_bytes
        check_count(path, block_bytes, MAX_BLOCK_BYTES, "bytes in one block")
        placed = _georeferenced(source, file)
        units, titles, scales, offsets = file.units, file.descriptions, file.scales, file.offsets
        found = []
        for number in indexes:
            # rioxarray writes a variable's attributes as tags of the whole file.
            tags = {key.lower(): text for key, text in (file.tags() | file.tags(number)).items()}
            title = tags.get("netcdf_varname") or titles[number - 1] or ""
            raster = replace(
                placed,
                values=Band(partial(source.open_band, number), *map(range, file.shape)),
                units=stated_unit(units[number - 1] or tags.get("units")) or placed.units,
                positive=stated_direction(title, tags),
                packing=(scales[number - 1], offsets[number - 1]),
            )
            found.append(raster)
        if placed.affine is None or (read_now and len(found) * found[0].size <= checks.MAX_CELLS):
            stack = _read_window(path, file, indexes, *map(range, file.shape))
            stack = stack if placed.affine else stack[:, ::-1].astype(float)
            return [replace(each, values=v) for each, v in zip(found, stack, strict=True)]
    return found


def _georeferenced(source: _GdalSource, file: Any) -> Raster:
    """Return a raster with no values that lies where a file does, or is a plain matrix."""
    path, no_values = source.path, np.empty((0, 0))
    if file.transform.is_identity and (file.gcps[0] or file.rpcs):
        raise FileError(path, "is georeferenced by control points; warp it to a regular grid")
    if file.transform.is_identity and not file.crs:
        return Raster(path, no_values)
    crs, units, notes = file.crs.to_wkt() if file.crs else None, None, []
    if (prj := Path(file.name).with_suffix(".prj")).exists() and prj.stat().st_size:
        text = read_head(prj).strip()
        # The old ArcInfo form of a .prj gives the unit of height, which GDAL ignores.
        units = next(iter(re.findall(r"(?im)^zunits\s+(feet|meters)", text)), None)
        beside = _prj_system(path, text)
        if not crs and not beside:
            notes.append("its .prj file cannot be read, so it names no coordinate system")
        elif crs and beside and source.driver == "GTiff" and not _alike(path, file, crs, beside):
            notes.append("warning: its .prj file names another system, and is ignored")
        crs = crs or beside
    if source.driver == "GTiff":
        notes += _disagreements(source, file)
    affine = tuple(file.transform)[:6]
    raster = Raster(path, no_values, affine, crs, stated_unit(units), notes=tuple(notes))
    if crs and crs.startswith(("LOCAL_CS", "ENGCRS")):
        metres = parse_crs(path, crs).axis_info[0].unit_conversion_factor
        return replace(
            raster.rescaled(metres), crs=None, axis_metres=metres if metres != 1 else None
        )
    return raster


def _prj_system(path: Path, text: str) -> str | None:
    try:
        return parse_crs(path, text).to_wkt()
    except FileError:
        return None


def _alike(path: Path, file: Any, crs: str, other: str) -> bool:
    """Return whether two systems put a file's corner within a pixel of the same place."""
    corner = np.array([[file.transform.c, file.transform.f]])
    try:
        return bool(np.abs(transform(path, corner, crs, other) - corner).max() < max(file.res))
    except FileError:
        return False


def _disagreements(source: _GdalSource, file: Any) -> Iterator[str]:
    """Yield a note for each source of a TIFF's position that another one overrides."""
    link = Path(file.name)
    sidecars = [each.name for each in link.parent.iterdir()]
    for origin, suffixes, note in (
        ("INTERNAL", (".aux.xml",), "its .aux.xml file overrides the position in the TIFF"),
        ("WORLDFILE", _WORLD_FILES, "its world file gives another position, and is ignored"),
    ):
        if any(name.endswith(suffixes) for name in sidecars):
            with source.open(GEOREF_SOURCES=origin) as other:
                corners = np.array([[0, 0, 1], [file.width, file.height, 1]]).T
                shift = np.subtract(other.transform[:6], file.transform[:6]).reshape(2, 3) @ corners
                moved = not other.transform.is_identity and np.abs(shift).max() > min(file.res) / 10
                if moved or (other.crs and file.crs and other.crs != file.crs):
                    yield f"warning: {note}"
