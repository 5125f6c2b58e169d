"""GeoTIFF, through rasterio."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from ..model import checks
from ..model.field import Field
from .files import FileError, blaming, existing, geo_package
from .geography import Frame
from .raster import Raster, affine_of

_UNITS = {"%": "percent", "percent": "percent", "fraction": "fraction"}


def read(path: Path) -> Raster:
    """Return the one band of a GeoTIFF, with its scale and offset applied."""
    rasterio = geo_package("rasterio", existing(path))
    with (
        blaming(path, rasterio.errors.RasterioError, rasterio.errors.CRSError),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path.resolve(), driver="GTiff") as file:
            checks.grid_shape("the image", file.shape)
            bands = [use for use in file.colorinterp if use.name != "alpha"]
            if len(bands) != 1:
                raise FileError(path, f"has {len(bands)} bands; save the one that is wanted alone")
            if file.gcps[0] or file.rpcs:
                raise FileError(
                    path, "is placed by control points; warp it to a regular grid first"
                )
            values = checks.real_array("the band", file.read(1, masked=True))
            values = values * file.scales[0] + file.offsets[0]
            units = _UNITS.get((file.units[0] or "").strip().lower())
            if file.transform.is_identity and not file.crs:
                return Raster(path, values[::-1], units=units)
            crs = (
                file.crs.to_wkt()
                if file.crs and not file.crs.to_wkt().startswith("LOCAL_CS")
                else None
            )
            return Raster(path, values, tuple(file.transform)[:6], crs, units)


def render(path: Path, coverage: Field, frame: Frame) -> dict[Path, bytes]:
    """Return the coverage as fractions, with the top row first."""
    rasterio = geo_package("rasterio", path)
    rows, columns = coverage.values.shape
    a, b, c, d, e, f = affine_of(coverage)
    transform = rasterio.Affine(a, -b, c + b * rows, d, -e, f + e * rows)
    layout = {"driver": "GTiff", "width": columns, "height": rows, "count": 1, "dtype": "float32"}
    with rasterio.MemoryFile() as memory:
        with memory.open(**layout, crs=frame.crs, transform=transform, compress="deflate") as file:
            file.write(coverage.values[::-1].astype(np.float32), 1)
            file.units = ("fraction",)
        return {path: memory.read()}
