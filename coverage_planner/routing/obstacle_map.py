"""The forbidden cells of masks as boxes, grown by the clearance, and their corners."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..kernel import _routing
from ..model.errors import InputError
from ..model.field import Field, grid_of
from ..model.grid import Grid

# A path keeps this much more than the clearance, so that it never touches a forbidden cell.
MARGIN = 1e-3
# Corners lie this far outside the barriers (the inflated obstacles), so lines between are clear.
STANDOFF = 1e-5
# A smaller distance than this is rounding, up to `MAX_SPAN` from the origin.
ROUNDING = 1e-6
MAX_SPAN = 1e9
MAX_BOXES = 1_000_000
MAX_CORNERS = 1_000_000
# The arc round a corner is drawn as this many bends, outside it.
_BENDS = 4
_BOXES_AT_ONCE = 1 << 15


def too_complex(what: str) -> InputError:
    """Return the error for masks that exceed a limit."""
    return InputError(
        "avoid", f"is too complex to route round: {what}. Remove specks, or use coarser cells"
    )


@dataclass(frozen=True)
class Corners:
    """Where a shortest path can bend.

    `tips` are the points of the barriers beside them. `outward` points away from the barrier, and
    is scaled so that its dot product with a unit vector is at most 1 only for tangents.
    """

    points: np.ndarray
    tips: np.ndarray
    outward: np.ndarray


class ObstacleMap:
    """Obstacle masks, none empty. Coordinates are in cells of `grid`, which is the finest mask's.

    No mask is resampled: each keeps its own frame, and segments are turned into it.
    """

    def __init__(self, masks: Sequence[Field], clearance: float) -> None:
        self.masks = masks
        self.grid = min(map(grid_of, masks), key=lambda grid: grid.resolution)
        self.clearance = clearance / self.grid.resolution
        self.bends = _BENDS if clearance else 1
        self._placed = [self.placed(grid_of(mask)) for mask in masks]
        self.bounds = np.vstack(
            [g.corners((self.clearance + 1) / g.resolution) for g in self._placed]
        )
        if np.abs(self.bounds).max() > MAX_SPAN:
            raise InputError(
                "avoid", f"spans over {MAX_SPAN:g} of its finest cells, with the clearance"
            )
        self._boxes: list[np.ndarray] = []
        for mask in masks:
            self._boxes.append(_boxes(mask.values, MAX_BOXES - sum(map(len, self._boxes))))
        trees = [
            _tree(boxes) * grid.resolution
            for boxes, grid in zip(self._boxes, self._placed, strict=True)
        ]
        sizes = np.array([len(tree) for tree in trees], np.int64)
        self._nodes = np.concatenate(trees)
        self._trees = np.column_stack([np.cumsum(sizes) - sizes, sizes // 2])
        self._frames = np.array([[*grid.origin, *grid.rotation[:, 0]] for grid in self._placed])
        slanted = [k for k in range(1, 2 * self.bends) if k != self.bends]
        self._normals = directions(np.array([0, self.bends, *slanted]) * math.pi / 2 / self.bends)
        self.barriers = self.grown(self.clearance + MARGIN)

    def placed(self, grid: Grid) -> Grid:
        """Return a grid of the world as it lies in our frame."""
        origin = self.grid.to_local(np.array([grid.origin]))[0]
        scale = grid.resolution / self.grid.resolution
        return Grid(grid.shape, scale, tuple(origin), grid.yaw - self.grid.yaw)

    def grown(
        self, by: float, *, square: float = 0.0, mask: int | None = None
    ) -> _routing.Barriers:
        """Return the barriers of one mask or all, grown by a distance.

        With `square`, they are also inflated by an axis-aligned square of that side length.
        """
        spread = [np.abs(self._normals @ grid.rotation.T).sum(axis=1) for grid in self._placed]
        margins = by + square / 2 * np.array(spread)
        rows = slice(None) if mask is None else slice(mask, mask + 1)
        return _routing.Barriers(
            self._nodes, self._trees[rows], self._frames[rows], self._normals, margins[rows]
        )

    def middles(self) -> np.ndarray:
        """Return the middle of each box."""
        return np.vstack(
            [
                grid.from_local((boxes[:, :2] + boxes[:, 2:]) / 2)
                for boxes, grid in zip(self._boxes, self._placed, strict=True)
            ]
        )

    def corners(self) -> Corners:
        """Return the corners of the barriers that no other barrier covers."""
        half_bend = math.pi / 4 / self.bends
        reach = (self.clearance + MARGIN + STANDOFF) / math.cos(half_bend)
        points, normals, count = [], [], 0
        for vertices, angle in self._convex_vertices():
            for bend in range(self.bends):
                normal = directions(np.array([angle + (2 * bend + 1) * half_bend]))
                around = vertices + reach * normal
                points.append(around[self.barriers.clear(around, around)])
                normals.append(np.repeat(normal, len(points[-1]), axis=0))
                count += len(points[-1])
            if count > MAX_CORNERS:
                raise too_complex(f"a path could bend at over {MAX_CORNERS:,} places")
        found, outward = np.concatenate(points), np.concatenate(normals)
        return Corners(found, found - STANDOFF * outward, outward / (math.sin(half_bend) + 0.01))

    def _convex_vertices(self) -> Iterator[tuple[np.ndarray, float]]:
        """Yield vertices that jut out into one quadrant, and the angle at which that begins."""
        for mask, boxes, grid in zip(self.masks, self._boxes, self._placed, strict=True):
            padded = np.pad(mask.values, 1)
            for quadrant, (east, north) in enumerate([(1, 1), (0, 1), (0, 0), (1, 0)]):
                for first in range(0, len(boxes), _BOXES_AT_ONCE):
                    vertices = boxes[first : first + _BOXES_AT_ONCE, [2 * east, 1 + 2 * north]]
                    x, y = vertices.T
                    covered = padded[y + north, x] | padded[y + north, x + 1]
                    covered |= padded[y + 1 - north, x + east]
                    yield grid.from_local(vertices[~covered]), grid.yaw + quadrant * math.pi / 2


def directions(angles: np.ndarray) -> np.ndarray:
    """Return unit vectors at these angles."""
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _boxes(forbidden: np.ndarray, most: int) -> np.ndarray:
    boxes = np.empty((min(most, forbidden.size), 4), np.int32)
    count = _routing.find_boxes(forbidden.view(np.uint8), boxes)
    if count < 0:
        raise too_complex(f"its forbidden cells make over {MAX_BOXES:,} rectangles")
    return boxes[:count].copy()


def _tree(boxes: np.ndarray) -> np.ndarray:
    """Return a tree of bounding boxes for `Barriers`. Some boxes are repeated to fill it."""
    size = 1 << (len(boxes) - 1).bit_length()
    groups = boxes[np.arange(size) * len(boxes) // size].T.reshape(4, 1, size)
    # Halving by the edge that varies most keeps long walls apart from specks.
    while groups.shape[2] > 2:
        half = groups.shape[2] // 2
        edge = np.argmax(np.ptp(groups[:, :, :: max(1, half // 8)], axis=2), axis=0)
        order = np.argpartition(groups[edge, np.arange(len(edge))], half, axis=1)
        order += np.arange(0, size, 2 * half)[:, None]
        groups = groups.reshape(4, size).take(order.ravel(), axis=1).reshape(4, -1, half)
    tree = np.zeros((2 * size, 4))
    tree[size:] = groups.reshape(4, size).T
    while size > 1:
        left, right = tree[size : 2 * size : 2], tree[size + 1 : 2 * size : 2]
        tree[size // 2 : size, :2] = np.minimum(left[:, :2], right[:, :2])
        tree[size // 2 : size, 2:] = np.maximum(left[:, 2:], right[:, 2:])
        size //= 2
    return tree
