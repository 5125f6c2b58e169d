"""A mask of where a vehicle cannot go."""

import numpy as np

from ..kernel import _routing
from ..model.checks import MAX_CELLS
from ..model.field import Field
from .obstacle_map import ROUNDING, ObstacleMap
from .roadmap import Roadmap

# Its cells are this much finer than the masks', as long as there are at most this many.
_FINEST, _FEW_CELLS = 0.25, 1_000_000
# They grow coarser rather than pass this count, or twice the cells of the masks.
_MANY_CELLS = 16_000_000


def unreachable_mask(
    obstacles: ObstacleMap, roadmap: Roadmap, start: np.ndarray, bounds: np.ndarray
) -> Field:
    """Return a mask over `bounds` that leaves open only cells wholly within reach of `start`."""
    side, corner, shape = _cells(obstacles, bounds)
    forbidden = np.ones(shape, bool)
    if not np.isnan(start[0]):
        # Free cells that share a side are connected, so one test serves each component.
        rows, first, last = _free_runs(obstacles, side, corner, shape)
        starts, ends = rows * (shape[1] + 1) + first, rows * (shape[1] + 1) + last
        roots, labels = np.unique(_components(starts, ends, shape[1] + 1), return_inverse=True)
        samples = corner + side * (np.column_stack([first, rows])[roots] + 0.5)
        kept = roadmap.reached(start, samples)[labels]
        edges = np.zeros((shape[0], shape[1] + 1), np.int8)
        edges[rows[kept], first[kept]] += 1
        edges[rows[kept], last[kept]] -= 1
        forbidden = np.cumsum(edges, axis=1, dtype=np.int8)[:, :-1] == 0
    grid = obstacles.grid
    origin = grid.from_local(corner[None])[0]
    return Field(forbidden, resolution=side * grid.resolution, origin=origin, yaw=grid.yaw)


def _components(starts: np.ndarray, ends: np.ndarray, width: int) -> np.ndarray:
    """Return for each run of cells the one run that stands for all that are connected to it.

    The runs are in order, and their cells are numbered row by row.
    """
    # Each run overlaps these runs of the next row, and may touch the next run of its own.
    low = np.searchsorted(ends, starts + width, "right")
    counts = np.searchsorted(starts, ends + width) - low
    runs = np.repeat(np.arange(len(starts)), counts)
    below = np.arange(len(runs)) + (low - np.cumsum(counts) + counts)[runs]
    touching = np.flatnonzero(ends[:-1] >= starts[1:])
    links = np.column_stack([np.append(runs, touching), np.append(below, touching + 1)])
    return _routing.components(links.astype(np.int32), len(starts))


def _cells(obstacles: ObstacleMap, bounds: np.ndarray) -> tuple[float, np.ndarray, tuple[int, int]]:
    """Return the side, first corner and shape of cells that line up with the finest mask's."""
    exact = not obstacles.clearance and len(obstacles.masks) == 1
    many = min(max(_MANY_CELLS, 2 * sum(mask.values.size for mask in obstacles.masks)), MAX_CELLS)
    side = 1.0 if exact else _FINEST
    while True:
        low = np.floor(bounds.min(axis=0) / side + ROUNDING)
        width, height = np.maximum(np.ceil(bounds.max(axis=0) / side - ROUNDING) - low, 1)
        if width * height <= (_FEW_CELLS if side < 1 else many):
            return side, low * side, (int(height), int(width))
        side *= 2


def _free_runs(
    obstacles: ObstacleMap, side: float, corner: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, first column and end of each run of cells that keep the clearance."""
    height, width = shape
    starts = corner + side * np.column_stack([np.zeros(height), np.arange(height) + 0.5])
    barriers = obstacles.grown(obstacles.clearance - ROUNDING, square=side)
    rows, low, high = barriers.free_spans(starts, starts + np.array([side * width, 0]))
    first, last = (np.ceil(share * width - 0.5).astype(np.intp) for share in (low, high))
    some = first < last
    return rows[some], first[some], last[some]
