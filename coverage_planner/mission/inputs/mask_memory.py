"""Remembers the forbidden cells of a mask whose window moves, such as a rolling costmap."""

import math

import numpy as np

from ...model.field import Field, field_on, grid_of, resample
from ...model.grid import Grid
from .contents import InputGrid, extent_in

# A memory has at most this many cells along each side, and takes one byte for each cell.
MAX_SIDE = 4096
# This share of a cell is ignored, so that rounding does not widen a mask that lines up.
_SLACK = 1e-3


def merge_into_memory(
    memory: InputGrid | None, window: InputGrid, threshold: int
) -> tuple[InputGrid, bool]:
    """Return the memory updated by a newer window, and whether cells were discarded to fit.

    A cell of the result is 100 if it was forbidden when last seen. It is -1 if it is unknown in the
    window and nothing is remembered, and otherwise 0. The result is cropped to its nonzero cells.
    """
    cells = window.cells
    old = cells if memory is None else memory.cells
    lattice = grid_of(old)
    least, most = extent_in(lattice, cells)
    near = np.floor(least + _SLACK).astype(int)
    far = np.maximum(np.ceil(most - _SLACK).astype(int), near + 1)
    size = np.array(old.values.shape[::-1])
    low = np.minimum(near, np.maximum(0, (near + far - MAX_SIDE) // 2))
    high = np.maximum(far, np.minimum(size, low + MAX_SIDE))
    low = np.minimum(near, np.maximum(0, high - MAX_SIDE))
    if (far - near).max() > 2 * max(MAX_SIDE, *cells.values.shape):
        # The window is far coarser than the memory, so the memory starts again from it.
        return merge_into_memory(None, window, threshold)[0], True
    values = np.zeros((high - low)[::-1], np.int8)
    discarded = False
    if memory is not None:
        first, last = np.clip(low, 0, size), np.clip(high, 0, size)
        kept = _part(old.values, first, last) == 100
        discarded = bool(kept.size < old.values.size and kept.sum() < (old.values == 100).sum())
        if kept.size:
            _part(values, first - low, last - low)[kept] = 100

    window_grid = _subgrid(lattice, near, far)
    view = _part(values, near - low, far - low)
    view[resample(cells, window_grid, -1) >= 0] = 0
    view[_touched(cells, cells.values < 0, window_grid) & (view == 0)] = -1
    view[_touched(cells, cells.values >= threshold, window_grid)] = 100

    rows, columns = (np.flatnonzero(values.any(axis=axis)) for axis in (1, 0))
    first = np.array([columns[0], rows[0]]) if len(rows) else near - low
    last = np.array([columns[-1], rows[-1]]) + 1 if len(rows) else first + 1
    grid = _subgrid(lattice, low + first, low + last)
    cropped = field_on(grid, _part(values, first, last).copy())
    return InputGrid(cropped, window.frame, window.height), discarded


def _part(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    return values[first[1] : last[1], first[0] : last[0]]


def _subgrid(lattice: Grid, first: np.ndarray, last: np.ndarray) -> Grid:
    origin = tuple(lattice.from_local(first[None])[0].tolist())
    return Grid(tuple((last - first)[::-1]), lattice.resolution, origin, lattice.yaw)


def _touched(cells: Field, chosen: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the cells of `grid` that overlap the bounding box of any chosen cell."""
    centres = grid.to_local(grid_of(cells).centres(np.flatnonzero(chosen)))
    turn = cells.yaw - grid.yaw
    half = (abs(math.cos(turn)) + abs(math.sin(turn))) * cells.resolution / grid.resolution / 2
    half *= 1 - 2 * _SLACK
    last = np.array(grid.shape[::-1]) - 1
    touched = np.zeros(grid.shape, bool)
    steps = np.linspace(-half, half, math.ceil(2 * half) + 1)
    for dx in steps:
        for dy in steps:
            x, y = np.clip(np.floor(np.add(centres, (dx, dy))), 0, last).astype(int).T
            touched[y, x] = True
    return touched
