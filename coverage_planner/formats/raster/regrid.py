"""Resamples rasters of any coordinate system and pixel shape onto the plan's square cells."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.checks import MAX_CELLS
from ...model.field import Field, field_on
from ...model.grid import Grid
from ..files import errors_name_file, import_geo
from ..geo.crs import Frame, on_one_body, parse_crs, transform, transform_checked
from .raster import Affine, Raster, top_down_affine

_KNOTS = 33
_CELLS_AT_ONCE = 1 << 18
# An interpolated projection must be accurate to this many pixels of the source.
_TOLERANCE = 1e-5


def _lattice(grid: Grid, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return grid.from_local(np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2))


def bounding_boxes(
    path: Path, grid: Grid, frame: Frame, crs: str | None
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield (2, 2) bounding boxes in `crs` that together contain a grid.

    Each comes with a shift along x. It is a full turn for a box in longitudes that are numbered
    from the other side of the antimeridian, and otherwise 0.
    """
    spans = (np.linspace(0, size, _KNOTS) for size in grid.shape[::-1])
    points = transform(path, _lattice(grid, *spans), frame.crs, crs)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return
    full_turn = 0.0
    if crs and (parsed := parse_crs(path, crs)).is_geographic:
        full_turn = round(math.tau / parsed.axis_info[0].unit_conversion_factor)
    # If the system's seam crosses the grid, the points fall into two groups far apart.
    points = points[np.argsort(points[:, 0])]
    gaps = np.diff(points[:, 0], append=points[-1, 0])
    crosses_seam = gaps.max() > np.ptp(points[:, 0]) / 2 > 0
    for group in np.split(points, [np.argmax(gaps) + 1]) if crosses_seam else [points]:
        low, high = group.min(axis=0), group.max(axis=0)
        margin = (high - low) / 16
        if crosses_seam or len(points) < _KNOTS**2:
            margin += np.ptp(points[:, 1]) / 4
        box = np.array([low - margin, high + margin])
        if full_turn and high[0] - low[0] > full_turn / 2:  # The grid contains a pole.
            box[:, 0] = -full_turn / 2, full_turn / 2
            box[int(low[1] > 0), 1] = math.copysign(full_turn / 4, low[1])
        for shift in (0, -full_turn, full_turn) if full_turn else (0,):
            yield box - (shift, 0), shift


def windows_under(raster: Raster, grid: Grid, frame: Frame) -> list[Raster]:
    """Return the windows of a raster that lie under a grid, still unread."""
    found = (raster.window(*each) for each in bounding_boxes(raster.path, grid, frame, raster.crs))
    return [window for window in found if window]


def square_grid(raster: Raster, frame: Frame) -> Grid | None:
    """Return a raster's own grid, if its cells are square and in the plan's system."""
    assert raster.affine is not None
    a, b, c, d, e, f = raster.affine
    if a * e < b * d:  # The rows run from the top down, as in an image.
        rows = raster.values.shape[0]
        b, c, e, f = -b, c + b * rows, -e, f + e * rows
    side = math.hypot(a, d)
    if not frame.is_plan_crs(raster.crs) or math.hypot(a - e, b + d) > 1e-7 * side:
        return None
    resolution, yaw = (float(f"{value:.14g}") for value in (side, math.atan2(d, a)))
    with errors_name_file(raster.path):
        return Grid.checked(raster.values.shape, resolution, (c, f), yaw)


def as_field(raster: Raster, frame: Frame) -> Field | None:
    """Return a raster as a field without resampling, if `square_grid` allows that."""
    assert raster.affine is not None
    if (grid := square_grid(raster, frame)) is None:
        return None
    a, b, _, d, e, _ = raster.affine
    with errors_name_file(raster.path):
        return field_on(grid, raster.array()[::-1] if a * e < b * d else raster.array())


def pixel_side(raster: Raster, frame: Frame) -> float:
    """Return the shorter side of a raster's pixels in the plan's metres, or infinity if unknown."""
    outline = transform(raster.path, raster.outline(), raster.crs, frame.crs)
    if not np.isfinite(outline).all():
        return math.inf
    edges = np.linalg.norm(np.diff(outline.reshape(4, -1, 2), axis=1), axis=2).sum(axis=1)
    rows, columns = raster.values.shape
    return min(edges[:2].mean() / columns, edges[2:].mean() / rows)


def grid_for(raster: Raster, frame: Frame) -> Grid:
    """Return a grid in the plan's system that covers a raster, with its own cells if possible."""
    if grid := square_grid(raster, frame):
        return grid
    outline = transform_checked(raster.path, raster.outline(), raster.crs, frame.crs)
    low, extent = outline.min(axis=0), np.ptp(outline, axis=0)
    side = max(pixel_side(raster, frame), 1.02 * math.sqrt(extent.prod() / MAX_CELLS))
    shape = np.ceil(extent / side - 1e-6).astype(int)[::-1]
    with errors_name_file(raster.path):
        return Grid.checked(tuple(shape.tolist()), side, low, 0.0)


def warp(raster: Raster, grid: Grid, frame: Frame, resampling: str = "nearest") -> np.ndarray:
    """Return a raster's values at the cells of a grid, with NaN beyond it."""
    return reproject(raster, top_down_affine(grid), frame.crs, grid.shape, resampling)[::-1]


def reproject(
    raster: Raster, affine: Affine, crs: str | None, shape: tuple[int, ...], resampling: str
) -> np.ndarray:
    """Return a raster's values at the pixels of another geometry, with NaN beyond it."""
    assert raster.affine is not None
    rasterio = import_geo("rasterio", raster.path)
    gdal_warp = import_geo("rasterio.warp", raster.path)
    values = np.full(shape, np.nan)
    # GDAL needs a coordinate system. If neither side has one, any shared one does no harm.
    source, target = on_one_body(raster.path, raster.crs or "EPSG:3857", crs or "EPSG:3857")
    with errors_name_file(raster.path, rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError):
        gdal_warp.reproject(
            np.ascontiguousarray(raster.array()),
            values,
            src_transform=rasterio.Affine(*raster.affine),
            src_crs=source,
            src_nodata=np.nan,
            dst_transform=rasterio.Affine(*affine),
            dst_crs=target,
            dst_nodata=np.nan,
            resampling=gdal_warp.Resampling[resampling],
        )
    return values


def cells_within(raster: Raster, grid: Grid, frame: Frame) -> np.ndarray:
    """Return which cells of a grid have their centres within a raster's edges."""
    within = np.zeros(grid.shape, bool)
    for window in windows_under(raster, grid, frame):
        assert window.affine is not None
        (rows, columns), (a, b, c, d, e, f) = np.divide(window.values.shape, _KNOTS), window.affine
        affine = a * columns, b * rows, c, d * columns, e * rows, f
        ones = replace(window, values=np.ones((_KNOTS, _KNOTS)), affine=affine)
        within |= warp(ones, grid, frame) == 1
    return within


def overlap(mask: Raster, grid: Grid, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Return which cells of a grid touch a true pixel, and which lie wholly within the raster.

    GDAL's "max" resampling misses pixels that a cell only clips. So each cell's corners are
    transformed into the raster's system, and a summed-area table counts the pixels in their box.
    """
    height, width = mask.values.shape
    sums = np.zeros((height + 1, width + 1), np.int32)
    sums[1:, 1:] = mask.array()
    for axis in 0, 1:
        np.cumsum(sums, axis, out=sums)
    touched, within = np.zeros(grid.shape, bool), np.zeros(grid.shape, bool)
    for rows, corners in _corner_pixels(mask, grid, frame):
        spans, inside = [], np.array(True)
        for pixels, size in zip(corners, (width, height), strict=True):
            four = pixels[:-1, :-1], pixels[:-1, 1:], pixels[1:, :-1], pixels[1:, 1:]
            low = np.floor(np.minimum(np.minimum(*four[:2]), np.minimum(*four[2:])) + _TOLERANCE)
            high = np.ceil(np.maximum(np.maximum(*four[:2]), np.maximum(*four[2:])) - _TOLERANCE)
            high = np.maximum(high, low + 1)
            inside = inside & (low >= 0) & (high <= size)
            spans += [np.clip(end, 0, size).astype(np.intp) for end in (low, high)]
        left, right, top, bottom = spans
        count = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
        touched[rows], within[rows] = count > 0, inside
    return touched, within


def _corner_pixels(
    raster: Raster, grid: Grid, frame: Frame
) -> Iterator[tuple[slice, list[np.ndarray]]]:
    """Yield strips of a grid's rows, with the raster's column and row at their cells' corners."""
    from scipy.interpolate import RectBivariateSpline

    geographic = raster.crs and parse_crs(raster.path, raster.crs).is_geographic
    middle = raster.outline()[:, 0].mean()

    def exact(rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
        points = transform(raster.path, _lattice(grid, columns, rows), frame.crs, raster.crs)
        points = np.nan_to_num(points, nan=1e15, posinf=1e15, neginf=1e15)
        if geographic:
            points[:, 0] = (points[:, 0] - middle + 180) % 360 - 180 + middle
        return list(raster.to_pixels(points).T.reshape(2, len(rows), len(columns)))

    # Projecting every corner is slow, so a spline replaces it if it is accurate between its knots.
    knots = [np.linspace(0, size, _KNOTS) for size in grid.shape]
    splines = [RectBivariateSpline(*knots, pixels) for pixels in exact(*knots)]
    between = [(each[1:] + each[:-1]) / 2 for each in knots]
    accurate = np.allclose([s(*between) for s in splines], exact(*between), rtol=0, atol=_TOLERANCE)
    columns = np.arange(grid.shape[1] + 1.0)
    height = max(1, _CELLS_AT_ONCE // len(columns))
    for start in range(0, grid.shape[0], height):
        rows = np.arange(start, min(start + height, grid.shape[0]) + 1.0)
        corners = [s(rows, columns) for s in splines] if accurate else exact(rows, columns)
        yield slice(start, start + height), corners
