"""Turns a point cloud of the ground into a grid of elevations."""

import math

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.field import Field

_SAMPLES = 2000
_OFF_LATTICE = 0.1  # A point may miss its lattice position by this share of a cell.
_MAX_GAP = 1.5  # An empty cell takes the elevation of a point within this many cells.


def elevation_field(topic: str, points: np.ndarray, resolution: float = 0.0) -> Field:
    """Return (N, 3) points as a grid of elevations. Points that are not finite are left out.

    If the points lie on a square lattice at any angle, each becomes one cell. Otherwise they are
    averaged in cells of size `resolution`, or by default in cells that hold about one point each.
    """
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2 or not np.ptp(points[:, :2], axis=0).any():
        raise InputError(topic, "must have finite points at two places or more")
    if np.abs(points).max() > checks.MAX_LENGTH:
        raise InputError(topic, f"must have no coordinate beyond {checks.MAX_LENGTH:g}")
    plane = points[:, :2] - points[0, :2]
    step = None if resolution else _lattice_step(plane)
    scattered = step is None
    if step is None:
        width, depth = np.ptp(plane, axis=0)
        even = max(math.sqrt(width * depth / len(plane)), max(width, depth) / len(plane))
        step = complex(resolution or even)
    index = np.round((plane @ [1, 1j]) / step)
    corner = complex(index.real.min(), index.imag.min())
    index -= corner
    shape = int(index.imag.max()) + 1, int(index.real.max()) + 1
    checks.grid_shape(topic, shape)
    flat, size = (index.imag * shape[1] + index.real).astype(np.intp), math.prod(shape)
    counts = np.bincount(flat, minlength=size).reshape(shape)
    values = np.bincount(flat, points[:, 2], size).reshape(shape) / np.where(counts, counts, np.nan)
    if scattered:
        from scipy.ndimage import distance_transform_edt

        gap, nearest = distance_transform_edt(counts == 0, return_indices=True)
        values = np.where(gap <= _MAX_GAP, values[tuple(nearest)], np.nan)
    origin = (corner - (0.5 + 0.5j)) * step + complex(*points[0, :2])
    return Field(
        values, resolution=abs(step), origin=(origin.real, origin.imag), yaw=float(np.angle(step))
    )


def _lattice_step(plane: np.ndarray) -> complex | None:
    """Return the step x + iy of a square lattice through 0 that holds every point, or None."""
    from scipy.spatial import KDTree

    places = plane @ [1, 1j]
    by_distance = np.argsort(np.abs(places))
    samples = plane[by_distance[:_SAMPLES]]
    gaps = (samples[KDTree(samples).query(samples, 2)[1][:, 1]] - samples) @ [1, 1j]
    step = gaps[np.argsort(np.abs(gaps))[len(gaps) // 2]]
    if step == 0:
        return None
    step *= 1j ** -round(np.angle(step) / (math.pi / 2))
    # Rounding makes a single step inexact, so the step is fitted to more and more distant points.
    count = 4
    while count < 4 * len(places):
        count *= 4
        nearest_places = places[by_distance[:count]]
        index = np.round(nearest_places / step)
        if not index.any():
            return None
        step = np.vdot(index, nearest_places) / np.vdot(index, index)
        if np.abs(nearest_places / step - index).max() > _OFF_LATTICE:
            return None
    return complex(step.real) if abs(np.angle(step)) < 1e-7 else complex(step)
