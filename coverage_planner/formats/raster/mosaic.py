"""Joins tiles into one raster, of which only the needed window is read."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, errors_name_file
from ..geo.crs import aligned_longitudes, transform, transform_checked
from . import regrid
from .raster import Affine, Band, Raster, shifted

# Pixels that are off by less than this fraction of their side count as the same.
_TOLERANCE = 1e-3


def join(path: Path, tiles: Sequence[Raster]) -> Raster:
    """Return tiles on the pixels of the finest one. Later tiles lie on top where they have data."""
    for tile in tiles:
        if tile.affine is None:
            raise FileError(tile.path, "is a plain matrix, so it cannot be joined to other files")
        if bool(tile.crs) != bool(tiles[0].crs):
            unplaced = tiles[0] if tile.crs else tile
            raise FileError(
                unplaced.path, "names no coordinate system, but other tiles do; give it with --crs"
            )

    def outlines(crs: str | None) -> list[np.ndarray]:
        found = [transform_checked(t.path, t.outline(), t.crs, crs) for t in tiles]
        return aligned_longitudes(path, found, crs)

    areas = [
        np.ptp(o, axis=0).prod() / t.size
        for o, t in zip(outlines(tiles[0].crs), tiles, strict=True)
    ]
    finest = tiles[int(np.argmax(np.array(areas) <= min(areas) * (1 + _TOLERANCE)))]
    pixels = finest.to_pixels(np.vstack(outlines(finest.crs)))
    low, high = np.floor(pixels.min(axis=0) + _TOLERANCE), np.ceil(pixels.max(axis=0) - _TOLERANCE)
    assert finest.affine is not None
    affine, (columns, rows) = shifted(finest.affine, *low.tolist()), (high - low).astype(int)
    joined = on_pixels(path, tiles, affine, finest.crs, (rows, columns), "bilinear")
    return replace(joined, axis_metres=finest.axis_metres)


def on_pixels(
    path: Path,
    tiles: Sequence[Raster],
    affine: Affine,
    crs: str | None,
    shape: tuple[int, int],
    resampling: str,
) -> Raster:
    """Return an unread raster of the given geometry that takes its values from tiles."""
    empty = Raster(path, np.broadcast_to(np.nan, shape), affine, crs)
    extent, placed = empty.outline(), []
    for tile in tiles:
        outline = transform(tile.path, tile.outline(), tile.crs, crs)
        aligned = aligned_longitudes(path, [extent, outline], crs)[1]
        if tile.crs == crs and tile.affine:  # Its longitudes may be numbered from the other side.
            tile = replace(tile, affine=shifted(tile.affine, 0, 0, aligned[0, 0] - outline[0, 0]))
        pixels = empty.to_pixels(aligned)
        placed.append((tile, np.array([pixels.min(axis=0), pixels.max(axis=0)])))
    read = partial(_read_window, empty, placed, resampling)
    return replace(empty, values=Band(lambda: nullcontext(read), range(shape[0]), range(shape[1])))


def _read_window(
    whole: Raster,
    tiles: Sequence[tuple[Raster, np.ndarray]],
    resampling: str,
    rows: range,
    columns: range,
) -> np.ndarray:
    """Return a window of the mosaic. Each tile comes with its bounding box in pixels."""
    assert whole.affine is not None
    with errors_name_file(whole.path):
        checks.grid_shape("the mosaic", (len(rows), len(columns)))
    values = np.full((len(rows), len(columns)), np.nan)
    first, last = (columns.start, rows.start), (columns.stop, rows.stop)
    for tile, box in tiles:
        low = np.maximum(np.floor(box[0] + _TOLERANCE), first)
        high = np.minimum(np.ceil(box[1] - _TOLERANCE), last)
        if (low < high).all():
            (left, top), (right, bottom) = (np.array([low, high]) - first).astype(int)
            part = values[top:bottom, left:right]
            target = replace(whole, values=part, affine=shifted(whole.affine, *low.tolist()))
            found = _resampled(tile, target, resampling)
            np.copyto(part, found, where=~np.isnan(found))
    return values


def _resampled(tile: Raster, target: Raster, resampling: str) -> np.ndarray:
    """Return a tile's values at the pixels of another raster."""
    assert tile.affine is not None
    assert target.affine is not None
    outline = transform(tile.path, target.outline(), target.crs, tile.crs)
    pixels = tile.to_pixels(outline)
    own = target.to_pixels(target.outline())
    left, top = offset = np.rint(pixels[0]).astype(int)
    if np.abs(pixels - own - offset).max() < _TOLERANCE and offset.min() >= 0:
        rows, columns = target.values.shape
        return replace(tile, values=tile.values[top : top + rows, left : left + columns]).array()
    margin = 2 * max(math.hypot(*tile.affine[:2]), math.hypot(*tile.affine[3:5]))
    box = np.array([outline.min(axis=0) - margin, outline.max(axis=0) + margin])
    if (window := tile.window(box, 0)) is None:
        return np.array(np.nan)
    return regrid.reproject(window, target.affine, target.crs, target.values.shape, resampling)
