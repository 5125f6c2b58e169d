"""Remembering the barred cells of a mask that moves on, such as a rolling costmap."""

from __future__ import annotations

import math

import numpy as np

from ...model.field import Field, grid_of, resample
from ...model.grid import Grid
from .contents import InputGrid, corners

# Cells along each side of a memory, which takes a byte for each.
MAX_SIDE = 4096
_SLACK = 1e-3  # of a cell, so that rounding does not smear a grid that lines up


def merge_into_memory(
    memory: InputGrid | None, window: InputGrid, threshold: int
) -> tuple[InputGrid, bool]:
    """Return a memory with a newer window laid on, and whether the span made it forget a cell.

    The result is 100 where a cell was barred when last seen, -1 where the window does not know
    and nothing is remembered, and 0 elsewhere. It is cut to the cells that are not 0.
    """
    cells = window.cells
    old = cells if memory is None else memory.cells
    lattice = grid_of(old)
    extent = lattice.to_local(corners(cells))
    near = np.floor(extent.min(axis=0) + _SLACK).astype(int)
    far = np.maximum(np.ceil(extent.max(axis=0) - _SLACK).astype(int), near + 1)
    size = np.array(old.values.shape[::-1])
    low = np.minimum(near, np.maximum(0, (near + far - MAX_SIDE) // 2))
    high = np.maximum(far, np.minimum(size, low + MAX_SIDE))
    low = np.minimum(near, np.maximum(0, high - MAX_SIDE))
    if (far - near).max() > 2 * max(MAX_SIDE, *cells.values.shape):
        return merge_into_memory(None, window, threshold)[
            0
        ], True  # far coarser than what went before
    values = np.zeros((high - low)[::-1], np.int8)
    discarded = False
    if memory is not None:
        first, last = np.clip(low, 0, size), np.clip(high, 0, size)
        kept = old.values[first[1] : last[1], first[0] : last[0]] == 100
        discarded = bool(kept.size < old.values.size and kept.sum() < (old.values == 100).sum())
        if kept.size:
            _part(values, first - low, last - low)[kept] = 100

    window_grid = Grid(tuple((far - near)[::-1]), old.resolution, _corner(lattice, near), old.yaw)
    view = _part(values, near - low, far - low)
    view[resample(cells, window_grid, -1) >= 0] = 0
    view[_touched(cells, cells.values < 0, window_grid) & (view == 0)] = -1
    view[_touched(cells, cells.values >= threshold, window_grid)] = 100

    rows, columns = (np.flatnonzero(values.any(axis=axis)) for axis in (1, 0))
    first = np.array([columns[0], rows[0]]) if len(rows) else near - low
    last = np.array([columns[-1], rows[-1]]) + 1 if len(rows) else first + 1
    cropped = Field(
        _part(values, first, last).copy(),
        resolution=old.resolution,
        origin=_corner(lattice, low + first),
        yaw=old.yaw,
    )
    return InputGrid(cropped, window.frame, window.height), discarded


def _part(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    return values[first[1] : last[1], first[0] : last[0]]


def _corner(lattice: Grid, cell: np.ndarray) -> tuple[float, ...]:
    return tuple(lattice.from_local(cell[None])[0].tolist())


def _touched(cells: Field, chosen: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the cells of `grid` that the box round any chosen cell overlaps."""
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
