"""Reads the ground under a path from the elevation's own cells, whatever the plan's grid is."""

from dataclasses import replace

import numpy as np

from ...formats.geo.crs import Frame, parse_crs, transform
from ...formats.raster.raster import Raster
from ...routing.polylines import distances_along, points_along
from ...routing.terrain_following import GroundProfile
from ..elevation import ElevationModel

_SAMPLES_PER_CELL = 8
_SAMPLES_AT_ONCE = 4096
# Samples lie this many metres to either side of each edge of a cell.
_BESIDE_EDGE = 0.02


def ground_under(path: np.ndarray, terrain: ElevationModel, frame: Frame) -> GroundProfile:
    """Return the ground in every cell that a path crosses, with NaN where there is no data."""
    raster, corners = terrain.placed_raster, distances_along(path)
    # Beyond the raster there is nothing to sample, so a far start costs no more than a near one.
    cells = min(corners[-1] / terrain.pixel_side, len(path) * 2.0 * sum(raster.values.shape))
    along = np.union1d(corners, np.linspace(0, corners[-1], int(_SAMPLES_PER_CELL * cells) + 2))
    # The ground steps at the edges of cells, and its interpolation bends at their centres.
    halves = 2 * _pixels(points_along(path, along), raster, frame)
    rows, axes = np.nonzero(np.diff(np.floor(halves), axis=0))
    before, after = halves[rows, axes], halves[rows + 1, axes]
    shares = (np.floor(np.maximum(before, after)) - before) / (after - before)
    crossings = along[rows] + shares * np.diff(along)[rows]
    beside = np.add.outer(crossings, [-_BESIDE_EDGE, _BESIDE_EDGE])
    along = np.union1d(along, np.clip(beside, 0, corners[-1]))

    pixels = _pixels(points_along(path, along), raster, frame)
    parts = np.split(pixels, range(_SAMPLES_AT_ONCE, len(pixels), _SAMPLES_AT_ONCE))
    own, surface, is_gap = np.hstack([_heights(part, raster, terrain) for part in parts])
    high, low = np.maximum(own, surface), np.minimum(own, surface)
    return GroundProfile(along, surface, high, low, (is_gap == 1) & ~np.isnan(own))


def rims_of_gaps(ground: GroundProfile) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the higher ground at which the path enters and leaves each filled gap.

    Both are NaN outside the gaps, and for a path that never leaves one.
    """
    rows, known = np.arange(len(ground.along)), np.append(ground.high, np.nan)
    before = np.maximum.accumulate(np.where(ground.filled, -1, rows))
    after = np.minimum.accumulate(np.where(ground.filled, len(rows), rows)[::-1])[::-1]
    rims = np.where(ground.filled, known[np.stack([before, after])], np.nan)
    return np.fmin(*rims), np.fmax(*rims)


def _pixels(points: np.ndarray, raster: Raster, frame: Frame) -> np.ndarray:
    placed = np.nan_to_num(
        transform(raster.path, points, frame.crs, raster.crs), posinf=1e15, neginf=1e15
    )
    if raster.crs and parse_crs(raster.path, raster.crs).is_geographic:
        middle = raster.outline()[:, 0].mean()
        placed[:, 0] = (placed[:, 0] - middle + 180) % 360 - 180 + middle
    return raster.to_pixels(placed)


def _heights(pixels: np.ndarray, raster: Raster, terrain: ElevationModel) -> np.ndarray:
    """Return each point's own cell, the interpolation of known cells, and 1 if it is in a gap."""
    size = np.array(raster.values.shape[::-1])
    found = np.full((3, len(pixels)), np.nan)
    if not (within := ((pixels > -1e-6) & (pixels < size + 1e-6)).all(axis=1)).any():
        return found
    centred = np.clip(pixels[within] - 0.5, 0, size - 1)
    left, top = first = centred.min(axis=0).astype(int)
    right, bottom = np.minimum(centred.max(axis=0).astype(int) + 2, size)
    stored = replace(raster, values=raster.values[top:bottom, left:right]).array()
    window = np.pad(terrain.heights(stored), (0, 1), mode="edge")
    (x, y), (across, down) = (centred - first).astype(int).T, ((centred - first) % 1).T
    nearest = y + (down >= 0.5), x + (across >= 0.5)
    own, is_gap = window[nearest], np.pad(np.isnan(stored), (0, 1), mode="edge")[nearest]
    four = window[[y, y, y + 1, y + 1], [x, x + 1, x, x + 1]]
    weights = [a * b for a in (1 - down, down) for b in (1 - across, across)]
    found[:, within] = own, (np.where(np.isnan(four), own, four) * weights).sum(axis=0), is_gap
    return found
