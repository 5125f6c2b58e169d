"""A file's array as it is stored, before it is laid on square cells in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..model.checks import MAX_CELLS
from ..model.field import Field, grid_of
from .files import FileError, blaming, geo_package
from .geography import Frame, convert

# x = a * column + b * row + c and y = d * column + e * row + f, at the corners of cells.
Affine = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, eq=False)
class Raster:
    """Values with NaN for no data.

    A bare matrix has no `affine`. `units` is "percent" or "fraction" where the file says so.
    `image` is the second file of a Nav2 map.
    """

    path: Path
    values: np.ndarray
    affine: Affine | None = None
    crs: str | None = None
    units: str | None = None
    image: Path | None = None

    def outline(self) -> np.ndarray:
        """Return points all round the edge, in the file's own coordinates."""
        assert self.affine is not None
        along, ends = np.linspace(0, 1, 33), np.ones(33)
        columns = np.concatenate([along, along, 0 * ends, ends]) * self.values.shape[1]
        rows = np.concatenate([0 * ends, ends, along, along]) * self.values.shape[0]
        return (
            np.column_stack([columns, rows, np.ones(len(rows))]) @ np.reshape(self.affine, (2, 3)).T
        )


def affine_of(field: Field) -> Affine:
    """Return the map from a two-dimensional field's columns and rows to the world."""
    (a, b), (d, e) = (grid_of(field).rotation * field.resolution).tolist()
    return a, b, field.origin[0], d, e, field.origin[1]


def lay_out(raster: Raster, frame: Frame, resampling: str = "nearest") -> Field:
    """Return a raster on square cells in the frame: as it is if possible, or else resampled."""
    assert raster.affine is not None
    a, b, c, d, e, f = raster.affine
    if not all(map(math.isfinite, raster.affine)) or a * e == b * d:
        raise FileError(raster.path, "has pixels of no size")
    values, source = raster.values, raster.crs or frame.assumed
    if a * e < b * d:  # Rows run against the y axis, as in any picture.
        values, b, c, e, f = values[::-1], -b, c + b * len(values), -e, f + e * len(values)
    side = math.hypot(a, d)
    with blaming(raster.path):
        if frame.is_same(source) and math.hypot(a - e, b + d) <= 1e-7 * side:
            resolution, yaw = (float(f"{value:.14g}") for value in (side, math.atan2(d, a)))
            return Field(values, resolution=resolution, origin=(c, f), yaw=yaw)
        return _warp(raster, source, frame, resampling)


def _warp(raster: Raster, source: str | None, frame: Frame, resampling: str) -> Field:
    assert raster.affine is not None
    rasterio, warp = geo_package("rasterio", raster.path), geo_package("rasterio.warp", raster.path)
    outline = convert(raster.path, raster.outline(), source, frame.crs)
    edges = np.linalg.norm(np.diff(outline.reshape(4, -1, 2), axis=1), axis=2).sum(axis=1)
    rows, columns = raster.values.shape
    low, extent = outline.min(axis=0), np.ptp(outline, axis=0)
    side = min(edges[:2].mean() / columns, edges[2:].mean() / rows)
    side = max(side, 1.02 * math.sqrt(extent.prod() / MAX_CELLS))
    values = np.full(np.ceil(extent / side - 1e-6).astype(int)[::-1], np.nan)
    # With no coordinate system on either side, any one will do for both.
    warp.reproject(
        np.ascontiguousarray(raster.values, float),
        values,
        src_transform=rasterio.Affine(*raster.affine),
        src_crs=source or "EPSG:3857",
        src_nodata=np.nan,
        dst_transform=rasterio.Affine(side, 0, low[0], 0, -side, low[1] + side * len(values)),
        dst_crs=frame.crs or "EPSG:3857",
        dst_nodata=np.nan,
        resampling=warp.Resampling[resampling],
    )
    return Field(values[::-1], resolution=side, origin=low)
