"""A raster as its file stores it, from which only the needed window is read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...model.grid import Grid
from ..files import FileError, check_count
from ..read_context import FileSpec

# The corners of cells are at x = a * column + b * row + c and y = d * column + e * row + f.
Affine = tuple[float, float, float, float, float, float]
CellTest = Callable[[np.ndarray], np.ndarray]
T = TypeVar("T")
MAX_BLOCK_BYTES = 256 << 20
_CELLS_AT_ONCE = 1 << 21
_MAX_WINDOW_CELLS = 1_000_000_000


@dataclass(frozen=True)
class Band:
    """A window of a band that is not read yet. `open_reader` yields a function that reads it."""

    open_reader: Callable[[], AbstractContextManager[Callable[[range, range], np.ndarray]]]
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
    """A grid of values from a file, with NaN for no data.

    Attributes:
        affine: Where its cells lie, or None for a plain matrix.
        units: The file's own word for the unit of its values, such as "percent".
        image: The image file, if this is a Nav2 map.
        positive: "up" for heights or "down" for depths, if the file says which.
        crs_is_assumed: Whether the file says only that x and y are degrees, and WGS84 is assumed.
        axis_metres: The length of the unit of x and y, if the file names one but no system.
            `affine` is then in metres.
        packing: The scale and offset that were applied to the stored values.
        notes: What the reader guessed or ignored about where it lies.
        sources: The further files that hold its values, if this is a VRT.
    """

    path: Path
    values: np.ndarray | Band
    affine: Affine | None = None
    crs: str | None = None
    units: str | None = None
    image: Path | None = None
    positive: str | None = None
    crs_is_assumed: bool = False
    axis_metres: float | None = None
    packing: tuple[float, float] = (1.0, 0.0)
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        if self.affine:
            a, b, _, d, e, _ = self.affine
            if not all(map(math.isfinite, self.affine)) or a * e == b * d:
                raise FileError(self.path, "has an invalid pixel size; fix its georeferencing")

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.values.shape)

    def outline(self) -> np.ndarray:
        """Return points along all four edges, in the file's own coordinates."""
        assert self.affine is not None
        steps, ones = np.linspace(0, 1, 33), np.ones(33)
        columns = np.concatenate([steps, steps, 0 * ones, ones]) * self.values.shape[1]
        rows = np.concatenate([0 * ones, ones, steps, steps]) * self.values.shape[0]
        pixels = np.column_stack([columns, rows, np.ones(len(rows))])
        return pixels @ np.reshape(self.affine, (2, 3)).T

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        """Return (N, 2) points in the file's own coordinates as columns and rows."""
        assert self.affine is not None
        matrix = np.reshape(self.affine, (2, 3))
        return (points - matrix[:, 2]) @ np.linalg.inv(matrix[:, :2]).T

    def window(self, box: np.ndarray, shift: float) -> Raster | None:
        """Return the cells that touch a (2, 2) bounding box, with `shift` added to their x."""
        assert self.affine is not None
        pixels = self.to_pixels(np.array([(x, y) for x in box[:, 0] for y in box[:, 1]]))
        size = self.values.shape[::-1]
        left, top = np.clip(np.floor(pixels.min(axis=0)), 0, size).astype(int).tolist()
        right, bottom = np.clip(np.ceil(pixels.max(axis=0)), 0, size).astype(int).tolist()
        if left >= right or top >= bottom:
            return None
        affine = shifted(self.affine, left, top, shift)
        return replace(self, values=self.values[top:bottom, left:right], affine=affine)

    def rescaled(self, factor: float) -> Raster:
        """Return the raster with its x and y multiplied by a factor."""
        assert self.affine is not None
        a, b, c, d, e, f = (value * factor for value in self.affine)
        return replace(self, affine=(a, b, c, d, e, f))

    def mapped(self, convert: Callable[[np.ndarray], np.ndarray]) -> Raster:
        """Return the raster with a function applied to its values whenever they are read."""
        if isinstance(band := self.values, np.ndarray):
            return replace(self, values=convert(band))

        @contextmanager
        def open_reader() -> Iterator[Callable[[range, range], np.ndarray]]:
            with band.open_reader() as read:
                yield lambda rows, columns: convert(read(rows, columns))

        return replace(self, values=replace(band, open_reader=open_reader))

    def flipped(self) -> Raster:
        """Return the raster with its rows in reverse order. Every cell stays where it is."""
        band, height = self.values, self.values.shape[0]
        affine = self.affine and reversed_rows(self.affine, height)
        if isinstance(band, np.ndarray):
            return replace(self, values=band[::-1], affine=affine)

        @contextmanager
        def open_reader() -> Iterator[Callable[[range, range], np.ndarray]]:
            with band.open_reader() as read:
                yield lambda rows, columns: read(
                    band.rows[height - rows.stop : height - rows.start], columns
                )[::-1]

        return replace(self, values=Band(open_reader, range(height), band.columns), affine=affine)

    def array(self) -> np.ndarray:
        """Return all the values."""
        if isinstance(self.values, np.ndarray):
            return self.values
        with self.values.open_reader() as read:
            return read(self.values.rows, self.values.columns)

    def decimated(self, max_cells: int) -> Raster:
        """Read the raster, keeping one cell of each block if it has over `max_cells`."""

        def block_centres(strip: np.ndarray, step: int) -> np.ndarray:
            kept = (np.minimum(np.arange(0, n, step) + step // 2, n - 1) for n in strip.shape)
            return strip[np.ix_(*kept)] if step > 1 else strip

        return self._read_reduced(max_cells, block_centres)

    def to_mask(self, test: CellTest, max_cells: int) -> Raster:
        """Return which cells pass a test, pooled into blocks if there are over `max_cells`."""
        return self._read_reduced(max_cells, lambda strip, step: pool_any(test(strip), step))

    def _read_reduced(
        self, max_cells: int, reduce: Callable[[np.ndarray, int], np.ndarray]
    ) -> Raster:
        if isinstance(self.values, np.ndarray):
            return replace(self, values=reduce(self.values, 1))
        assert self.affine is not None
        check_count(self.path, self.size, _MAX_WINDOW_CELLS, "cells under the area")
        step, band = math.ceil(math.sqrt(self.size / max_cells)), self.values
        height = step * max(1, _CELLS_AT_ONCE // (step * len(band.columns)))
        with band.open_reader() as read:
            strips = [
                reduce(read(band.rows[top : top + height], band.columns), step)
                for top in range(0, len(band.rows), height)
            ]
        a, b, c, d, e, f = self.affine
        affine = a * step, b * step, c, d * step, e * step, f
        return replace(self, values=np.concatenate(strips), affine=affine)


def choose_band(spec: FileSpec, read_bands: Callable[[FileSpec], list[T]]) -> T:
    """Return a file's only band, or the one whose number is the last part of `spec`."""
    numbers = [int(part) for part in spec.parts[-1:] if part.isdecimal()]
    rest = spec.parts[: len(spec.parts) - len(numbers)]
    found = read_bands(replace(spec, parts=rest))
    if not numbers and len(found) == 1:
        return found[0]
    if not numbers or not 1 <= numbers[0] <= len(found):
        example = ":".join([spec.path.name, *rest, "1"])
        raise FileError(spec.path, f"has {len(found)} bands; choose one, as in {example}")
    return found[numbers[0] - 1]


def pool_any(mask: np.ndarray, step: int) -> np.ndarray:
    """Return, for each block of `step` by `step` cells, whether any of them is true."""
    for axis in (0, 1) if step > 1 else ():
        mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], step), axis)
    return mask


def affine_of(grid: Grid) -> Affine:
    """Return the transform from a two-dimensional grid's columns and rows to the world."""
    (a, b), (d, e) = (grid.rotation * grid.resolution).tolist()
    return a, b, grid.origin[0], d, e, grid.origin[1]


def top_down_affine(grid: Grid) -> Affine:
    """Return a grid's transform for rows that run from the top down, as in an image."""
    return reversed_rows(affine_of(grid), grid.shape[0])


def reversed_rows(affine: Affine, rows: int) -> Affine:
    """Return the transform of the same cells, with their rows numbered from the other end."""
    a, b, c, d, e, f = affine
    return a, -b, c + b * rows, d, -e, f + e * rows


def shifted(affine: Affine, column: float, row: float, x: float = 0.0) -> Affine:
    """Return the transform of the cells from a column and a row on, with `x` added to their x."""
    a, b, c, d, e, f = affine
    return a, b, c + a * column + b * row + x, d, e, f + d * column + e * row
