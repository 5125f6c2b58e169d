"""Values on a grid of their own."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .grid import Grid
from .value_range import CheckedArray, ValueRange

_CELLS_AT_ONCE = 1 << 16
_ARGUMENTS = ("values", "resolution", "origin", "yaw")


class Field:
    """An array and where it lies: `origin` is its first cell's outer corner, `yaw` its rotation.

    Assigning to `values`, `resolution`, `origin` or `yaw` changes the field.
    """

    values: np.ndarray
    resolution: float
    origin: tuple[float, ...]
    yaw: float
    _grid: Grid
    _checked: CheckedArray | None

    def __init__(
        self,
        values: ArrayLike,
        *,
        resolution: float = 1.0,
        origin: Sequence[float] | None = None,
        yaw: float = 0.0,
    ) -> None:
        array = checks.grid_array("values", values)
        checks.grid_shape("values", array.shape)
        grid = Grid.checked(array.shape, resolution, origin, yaw)
        vars(self).update(values=array, _grid=grid, _checked=None)
        vars(self).update(resolution=grid.resolution, origin=grid.origin, yaw=grid.yaw)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _ARGUMENTS:
            Field.__init__(self, **{each: vars(self)[each] for each in _ARGUMENTS} | {name: value})
        else:
            super().__setattr__(name, value)

    def at(self, positions: ArrayLike, *, outside: float = math.nan) -> np.ndarray:
        """Return the value of the cell under each world position, or `outside` off the grid."""
        points = checks.points("positions", positions, self._grid.ndim, math.inf)
        return self._look_up(points, outside)

    def _look_up(self, positions: np.ndarray, outside: float) -> np.ndarray:
        local = self._grid.to_local(positions)[:, ::-1]
        inside = ((local >= 0) & (local < self.values.shape)).all(axis=1)
        found = np.full(len(positions), float(outside))
        found[inside] = self.values[tuple(local[inside].astype(np.intp).T)]
        return found


def grid_of(field: Field) -> Grid:
    """Return the geometry of a field."""
    return field._grid


def field_on(grid: Grid, values: ArrayLike) -> Field:
    """Return `values` as a field with the geometry of `grid`."""
    return Field(values, resolution=grid.resolution, origin=grid.origin, yaw=grid.yaw)


def read_only(grid: Grid, values: np.ndarray, value_range: ValueRange | None = None) -> Field:
    """Return a read-only field, which a `Problem` need not copy, nor scan if its range is given."""
    values.flags.writeable = False
    field = field_on(grid, values)
    field._checked = value_range and CheckedArray(values, value_range)
    return field


def with_border(mask: Field, width: int = 1) -> Field:
    """Return a mask with a border of true cells added on every side."""
    return field_on(grid_of(mask).padded(width), np.pad(mask.values, width, constant_values=True))


def resample(field: Field, grid: Grid, fill: float) -> np.ndarray:
    """Return the field at the cell centres of `grid`, with `fill` where it is NaN or absent."""
    source = grid_of(field)
    if source == grid:
        values = field.values
    elif source.yaw == grid.yaw:
        values = _resample_aligned(field, grid)
    else:
        values = np.empty(grid.shape)
        for start in range(0, values.size, _CELLS_AT_ONCE):
            stop = min(start + _CELLS_AT_ONCE, values.size)
            values.ravel()[start:stop] = field._look_up(
                grid.centres(np.arange(start, stop)), np.nan
            )
    return np.where(np.isnan(values), fill, values) if np.isnan(values.min()) else values


def _resample_aligned(field: Field, grid: Grid) -> np.ndarray:
    corner = grid_of(field).to_local(np.array([grid.origin]))[0, ::-1]
    along = [
        start + (np.arange(size) + 0.5) * grid.resolution / field.resolution
        for start, size in zip(corner, grid.shape, strict=True)
    ]
    inside = [(u >= 0) & (u < size) for u, size in zip(along, field.values.shape, strict=True)]
    source = [u[keep].astype(np.intp) for u, keep in zip(along, inside, strict=True)]
    values = np.full(grid.shape, np.nan)
    values[np.ix_(*inside)] = field.values[np.ix_(*source)]
    return values
