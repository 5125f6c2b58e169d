"""A file's array as it is stored, of which only the part that is needed is read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...model.grid import Grid
from ..files import FileError, check_count

# x = a * column + b * row + c and y = d * column + e * row + f, at the corners of cells.
Affine = tuple[float, float, float, float, float, float]
CellTest = Callable[[np.ndarray], np.ndarray]
_CELLS_AT_ONCE = 1 << 21
_MAX_WINDOW = 1_000_000_000


@dataclass(frozen=True)
class Band:
    """Cells that are still in their file. `opened` yields a function that reads some of them."""

    opened: Callable[[], AbstractContextManager[Callable[[range, range], np.ndarray]]]
    rows: range
    columns: range
    ndim = 2

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns."""
        return len(self.rows), len(self.columns)

    def __getitem__(self, window: tuple[slice, slice]) -> Band:
        return replace(self, rows=self.rows[window[0]], columns=self.columns[window[1]])


@dataclass(frozen=True, eq=False)
class Raster:
    """Values with NaN for no data.

    A bare matrix has no `affine`. `units` is the file's own word for them, such as "percent".
    `image` is the second file of a Nav2 map. `positive` is "up" or "down" where the file says so.
    """

    path: Path
    values: np.ndarray | Band
    affine: Affine | None = None
    crs: str | None = None
    units: str | None = None
    image: Path | None = None
    positive: str | None = None

    def __post_init__(self) -> None:
        if self.affine:
            a, b, _, d, e, _ = self.affine
            if not all(map(math.isfinite, self.affine)) or a * e == b * d:
                raise FileError(self.path, "has pixels of no size")

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.values.shape)

    def outline(self) -> np.ndarray:
        """Return points all round the edge, in the file's own coordinates."""
        assert self.affine is not None
        along, ends = np.linspace(0, 1, 33), np.ones(33)
        columns = np.concatenate([along, along, 0 * ends, ends]) * self.values.shape[1]
        rows = np.concatenate([0 * ends, ends, along, along]) * self.values.shape[0]
        return (
            np.column_stack([columns, rows, np.ones(len(rows))]) @ np.reshape(self.affine, (2, 3)).T
        )

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        """Return (N, 2) points in the file's own coordinates as columns and rows."""
        assert self.affine is not None
        matrix = np.reshape(self.affine, (2, 3))
        return (points - matrix[:, 2]) @ np.linalg.inv(matrix[:, :2]).T

    def under(self, box: np.ndarray, shift: float) -> Raster | None:
        """Return the cells that a box of least and most x and y touches, moved `shift` along x."""
        assert self.affine is not None
        pixels = self.to_pixels(np.array([(x, y) for x in box[:, 0] for y in box[:, 1]]))
        size = self.values.shape[::-1]
        left, top = np.clip(np.floor(pixels.min(axis=0)), 0, size).astype(int).tolist()
        right, bottom = np.clip(np.ceil(pixels.max(axis=0)), 0, size).astype(int).tolist()
        if left >= right or top >= bottom:
            return None
        a, b, c, d, e, f = self.affine
        affine = a, b, c + a * left + b * top + shift, d, e, f + d * left + e * top
        return replace(self, values=self.values[top:bottom, left:right], affine=affine)

    def array(self) -> np.ndarray:
        """Return all the values."""
        if isinstance(self.values, np.ndarray):
            return self.values
        with self.values.opened() as read:
            return read(self.values.rows, self.values.columns)

    def thinned(self, most: int) -> Raster:
        """Return the raster in memory, keeping one cell of each block if it has over `most`."""

        def middles(strip: np.ndarray, step: int) -> np.ndarray:
            kept = (np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in strip.shape)
            return strip[np.ix_(*kept)] if step > 1 else strip

        return self._reduced(most, middles)

    def marked(self, test: CellTest, most: int) -> Raster:
        """Return where cells pass a test, or blocks in which any does if there are over `most`."""

        def pooled(strip: np.ndarray, step: int) -> np.ndarray:
            marks = test(strip)
            for axis in (0, 1) if step > 1 else ():
                marks = np.logical_or.reduceat(marks, np.arange(0, marks.shape[axis], step), axis)
            return marks

        return self._reduced(most, pooled)

    def _reduced(self, most: int, reduce: Callable[[np.ndarray, int], np.ndarray]) -> Raster:
        if isinstance(self.values, np.ndarray):
            return replace(self, values=reduce(self.values, 1))
        assert self.affine is not None
        check_count(self.path, self.size, _MAX_WINDOW, "cells under the area")
        step, band = math.ceil(math.sqrt(self.size / most)), self.values
        height = step * max(1, _CELLS_AT_ONCE // (step * len(band.columns)))
        with band.opened() as read:
            strips = [reduce(read(rows, band.columns), step) for rows in _cut(band.rows, height)]
        a, b, c, d, e, f = self.affine
        affine = a * step, b * step, c, d * step, e * step, f
        return replace(self, values=np.concatenate(strips), affine=affine)


def _cut(rows: range, height: int) -> Iterator[range]:
    return (rows[start : start + height] for start in range(0, len(rows), height))


def affine_of(grid: Grid) -> Affine:
    """Return the map from a two-dimensional grid's columns and rows to the world."""
    (a, b), (d, e) = (grid.rotation * grid.resolution).tolist()
    return a, b, grid.origin[0], d, e, grid.origin[1]


def top_down(grid: Grid) -> Affine:
    """Return the same for the grid's rows in reverse, as a picture has them."""
    a, b, c, d, e, f = affine_of(grid)
    return a, -b, c + b * grid.shape[0], d, -e, f + e * grid.shape[0]
