"""Turns a point cloud of the ground into a grid of elevations."""

import math
from typing import NamedTuple

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.field import Field
from ...model.warning_log import WarningLog
from .cleaning import without_no_returns, without_strays
from .spacing import OFF_LATTICE, Lattice, spacing_of

_MAX_GAP = 1.5  # An empty cell takes the elevation of a point within this many cells.
# Points of one cell whose heights differ by more than this many cell sizes are on a wall.
_WALL_HEIGHT = 2.0
# So many points between those of a lattice show an object that the lattice has missed.
_OBJECT_POINTS = 3


class _Cells(NamedTuple):
    """The flat index of the cell of each point, in a grid of some shape."""

    flat: np.ndarray
    shape: tuple[int, int]

    def total(self, values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(self.flat, values, math.prod(self.shape)).reshape(self.shape)

    def highest(self, heights: np.ndarray) -> np.ndarray:
        top = np.full(math.prod(self.shape), -np.inf)
        top[self.flat] = heights
        higher = heights > top[self.flat]
        np.maximum.at(top, self.flat[higher], heights[higher])
        return top.reshape(self.shape)


def elevation_field(
    topic: str, points: np.ndarray, warnings: WarningLog, resolution: float = 0.0
) -> Field:
    """Return (N, 3) points as a grid of elevations, and add a warning for any that are left out.

    If the points over most of the area lie on a square lattice at any angle, each of those becomes
    one cell. Otherwise the cells have the size `resolution`, or by default the spacing of the
    points over most of the area. A cell then has their mean height, or on a wall the greatest.
    """
    points = without_no_returns(topic, points, warnings)
    if len(points) < 2 or not np.ptp(points[:, :2], axis=0).any():
        raise InputError(topic, "must have finite points at two places or more")
    points = without_strays(topic, points, warnings)
    if np.abs(points).max() > checks.MAX_LENGTH:
        raise InputError(topic, f"must have no coordinate beyond {checks.MAX_LENGTH:g}")
    places, heights = points[:, :2] @ [1, 1j], points[:, 2]
    lattice = Lattice(places[0], complex(resolution), False) if resolution else spacing_of(places)
    exact = (places - lattice.origin) / lattice.step
    index = np.round(exact)
    corner = complex(index.real.min(), index.imag.min())
    shape = int(index.imag.max() - corner.imag) + 1, int(index.real.max() - corner.real) + 1
    checks.grid_shape(topic, shape)
    flat = (index.imag - corner.imag) * shape[1] + index.real - corner.real
    cells, size = _Cells(flat.astype(np.intp), shape), abs(lattice.step)
    if lattice.holds_points:
        values = _on_lattice(cells, heights, np.abs(exact - index) <= OFF_LATTICE, size)
        if hidden := int((heights > values.ravel()[cells.flat] + _WALL_HEIGHT * size).sum()):
            warnings.add(
                f"{hidden:,} points of {topic} lie high above their cells, and are left out."
            )
    else:
        values = _scattered(cells, heights, size)
    origin = (corner - (0.5 + 0.5j)) * lattice.step + lattice.origin
    yaw = float(np.angle(lattice.step))
    return Field(values, resolution=size, origin=(origin.real, origin.imag), yaw=yaw)


def _on_lattice(cells: _Cells, heights: np.ndarray, on: np.ndarray, size: float) -> np.ndarray:
    """Return the height at each lattice point. Other points only fill holes and add objects."""
    values = cells.highest(np.where(on, heights, -np.inf))
    if not on.all():
        from scipy.ndimage import maximum_filter

        around = maximum_filter(values, 3).ravel()[cells.flat]
        objects = cells.total((heights > around + size) & ~on) >= _OBJECT_POINTS
        values = np.where(objects | np.isinf(values), cells.highest(heights), values)
    return np.where(np.isinf(values), np.nan, values)


def _scattered(cells: _Cells, heights: np.ndarray, size: float) -> np.ndarray:
    from scipy.ndimage import distance_transform_edt

    counts, top = cells.total(), cells.highest(heights)
    on_wall = top + cells.highest(-heights) > _WALL_HEIGHT * size
    values = np.where(on_wall, top, cells.total(heights) / np.maximum(counts, 1))
    gap, nearest = distance_transform_edt(counts == 0, return_indices=True)
    return np.where(gap <= _MAX_GAP, values[tuple(nearest)], np.nan)
