"""GeoTIFF, NetCDF and ESRI ASCII grids, through rasterio."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model import checks
from ..files import FileError, check_count, errors_name_file, import_geo, read_text, require_file
from ..geo import gdal_sandbox
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext
from ..tables.coordinates import axis_of
from ..tables.titles import metres_in, words
from .raster import Affine, Band, Raster

_SIDECARS = (".prj", ".tfw", ".tifw", ".tiffw", ".wld", ".aux.xml", ".msk")
_MAX_BLOCK_BYTES = 256 << 20
_MAX_CHECKED_TEXT = 16 << 20
_NETCDF = (b"CDF", b"\x89HDF")
_ASCII_KEY = re.compile(r"(?i)\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s")


@dataclass(frozen=True)
class _Dataset:
    """A file for one driver. `text` stands in for its content."""

    path: Path
    driver: str
    variable: str | None = None
    text: str | None = None

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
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
            source = f'NETCDF:"{link}":{self.variable}' if self.variable else link
            try:
                with rasterio.open(source, driver=self.driver, **options) as file:
                    yield file
            except (
                errors.RasterioError,
                errors.RasterioIOError,
                errors.CRSError,
                rasterio._err.CPLE_BaseError,
            ) as error:
                cause = str(error.__cause__ or error).replace(f"{link.parent}/", "")
                raise FileError(self.path, cause.replace(link.name, self.path.name)) from None

    def band(self, number: int, shape: tuple[int, int]) -> Band:
        @contextlib.contextmanager
        def reader() -> Iterator[Callable[[range, range], np.ndarray]]:
            with self.opened() as file:
                yield lambda rows, columns: _values(self.path, file, [number], rows, columns)[0]

        return Band(reader, range(shape[0]), range(shape[1]))


def _values(path: Path, file: Any, numbers: list[int], rows: range, columns: range) -> np.ndarray:
    """Return a window of some bands with scale and offset applied, in single precision if exact."""
    with errors_name_file(path):
        checks.grid_shape("the image", (len(numbers), len(rows), len(columns)))
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = file.read(numbers, window=window, masked=True)
        checks.real_array("the band", stored.data)
    values = stored.astype(np.promote_types(stored.dtype, np.float32), copy=False).filled(np.nan)
    scales, offsets = (
        np.array(each)[np.array(numbers) - 1, None, None] for each in (file.scales, file.offsets)
    )
    return values if (scales == 1).all() and not offsets.any() else values * scales + offsets


def read_stack(name: FileSpec) -> list[Raster]:
    """Return every band of a GeoTIFF or of a NetCDF variable."""
    return _bands(_dataset(name), together=True)


def _dataset(name: FileSpec) -> _Dataset:
    if name.path.suffix.lower() in (".tif", ".tiff"):
        return _Dataset(name.whole(), "GTiff")
    gdal_sandbox.check_signature(name.path, _NETCDF, "NetCDF")
    dataset = _Dataset(name.path, "netCDF")
    with dataset.opened() as file:
        listing = file.tags(ns="SUBDATASETS")
        variables = [v.rpartition(":")[2] for k, v in listing.items() if k.endswith("_NAME")]
        only = [file.tags(1).get("NETCDF_VARNAME", "")] if file.count else []
    # Bounds of cells are no grids of their own.
    grids = [each for each in variables if not each.endswith(("_bnds", "_bounds"))]
    chosen = name.choose(grids or only, "variable")
    return replace(dataset, variable=chosen) if variables else dataset


def read(name: FileSpec, _: ReadContext) -> Raster:
    """Return the only band of a GeoTIFF or a NetCDF variable, or the one whose number is given."""
    numbers = [part for part in name.parts[-1:] if part.isdecimal()]
    rest = name.parts[: len(name.parts) - len(numbers)]
    found = _bands(_dataset(replace(name, parts=rest)))
    if not numbers and len(found) == 1:
        return found[0]
    if not numbers or not 1 <= int(numbers[0]) <= len(found):
        example = ":".join([name.path.name, *rest, "1"])
        raise FileError(name.path, f"has {len(found)} bands; choose one, as in {example}")
    return found[int(numbers[0]) - 1]


def is_ascii_grid(head: str) -> bool:
    """Whether a text starts as an ESRI ASCII grid does."""
    return bool(_ASCII_KEY.match(head))


def read_ascii(name: FileSpec, _: ReadContext) -> Raster:
    """Return an ESRI ASCII grid. A .prj file beside it gives its system."""
    path = name.whole()
    if require_file(path).stat().st_size > _MAX_CHECKED_TEXT:
        return _bands(_Dataset(path, "AAIGrid"))[0]
    # GDAL reads plain ASCII only, takes any word for 0, and stops when it has enough numbers.
    lines = [line.strip() for line in read_text(path).split("\n") if line.strip()]
    header = list(itertools.takewhile(lambda line: _ASCII_KEY.match(line), lines))
    if not header:
        raise FileError(path, "is not an ESRI ASCII grid: it does not start with ncols")
    body = "\n".join(lines[len(header) :])
    if word := re.search(r"(?i)(?!nan\b)(?<!\S)\S*[^\s\d.,e+-]\S*", body):
        raise FileError(path, f"{word[0][:40]!r} is not a number")
    (raster,) = _bands(_Dataset(path, "AAIGrid", text="\n".join([*header, body, ""])))
    if (count := sum(len(line.split()) for line in lines[len(header) :])) != raster.size:
        raise FileError(path, f"has {count:,} numbers, but its header makes {raster.size:,} cells")
    return raster


def _bands(dataset: _Dataset, together: bool = False) -> list[Raster]:
    """Return a file's bands, unread. With `together`, all are read in one pass if they fit."""
    path = dataset.path
    with dataset.opened() as file:
        if file.gcps[0] or file.rpcs:
            raise FileError(path, "is placed by control points; warp it to a regular grid first")
        numbers = [n for n, use in enumerate(file.colorinterp, 1) if use.name != "alpha"]
        if not numbers:
            raise FileError(path, "holds no grid")
        depth = int(re.sub(r"\D", "", file.dtypes[0])) // 8
        depth *= file.count if file.profile.get("interleave") == "pixel" else 1
        check_count(
            path, math.prod(file.block_shapes[0]) * depth, _MAX_BLOCK_BYTES, "bytes a block"
        )
        affine, crs = _place(dataset, file)
        found = []
        for number, unit, title in zip(numbers, file.units, file.descriptions, strict=False):
            tags = file.tags(number)
            raster = Raster(
                path,
                dataset.band(number, file.shape),
                affine,
                crs,
                (unit or tags.get("units", "")).strip().lower() or None,
                positive=_positive(title or "", tags),
            )
            found.append(raster)
        if affine is None or (together and len(found) * found[0].size <= checks.MAX_CELLS):
            stack = _values(path, file, numbers, *map(range, file.shape))
            stack = stack if affine else stack[:, ::-1].astype(float)
            return [replace(each, values=v) for each, v in zip(found, stack, strict=True)]
    return found


def _place(dataset: _Dataset, file: Any) -> tuple[Affine | None, str | None]:
    """Return where a file's pixels lie, or None for a bare matrix, and in what system."""
    text = file.crs.to_wkt() if file.crs else ""
    crs = None if text.startswith(("LOCAL_CS", "ENGCRS")) else text or None
    if dataset.driver != "netCDF":
        bare = file.transform.is_identity and not file.crs
        return None if bare else tuple(file.transform)[:6], crs
    units = {k.removesuffix("#units"): v for k, v in file.tags().items() if k.endswith("#units")}
    axes = {name: axis for name in units if (axis := axis_of(name)) in ("lon", "lat", "x", "y")}
    if file.transform.is_identity or not all(_is_even(dataset, name) for name in axes):
        raise FileError(
            dataset.path,
            "has no evenly spaced x and y, or longitude and latitude, as its last dimensions; "
            "warp it to a regular grid first",
        )
    unit = next((units[name] for name, axis in axes.items() if axis == "x"), None)
    if crs is None and ("deg" in unit.lower() if unit else "lon" in axes.values()):
        crs = WGS84
    scale = (crs is None and metres_in(unit or "")) or 1.0
    a, b, c, d, e, f = (value * scale for value in tuple(file.transform)[:6])
    return (a, b, c, d, e, f), crs


def _is_even(dataset: _Dataset, axis: str) -> bool:
    """Whether no coordinate is half a cell from even steps. GDAL lets a tenth of a degree pass."""
    try:
        with replace(dataset, variable=axis).opened() as file:
            values = file.read(1)[0].astype(float) if file.height == 1 else np.zeros(1)
    except FileError:  # Old versions of GDAL open no variable of one dimension.
        return True
    even, step = np.linspace(values[0], values[-1], max(len(values), 2), retstep=True)
    return bool(np.abs(values - even).max() <= abs(step) / 2)


def _positive(title: str, tags: dict[str, str]) -> str | None:
    """Return the direction in which a band's values grow, if its attributes say."""
    if (stated := tags.get("positive", "").lower()) in ("up", "down"):
        return stated
    names = tags.get("standard_name", ""), tags.get("NETCDF_VARNAME", ""), title
    return next(filter(None, map(positive_in, names)), None)


def positive_in(title: str) -> str | None:
    """Return "down" for a title that names a depth, and "up" for one that names a height."""
    found = set(words(title))
    if found & {"depth", "sounding", "soundings"}:
        return "down"
    return "up" if found & {"elevation", "elev", "height", "altitude"} else None
