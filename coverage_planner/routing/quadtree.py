"""A quadtree that cuts the plane into tiles with few corners each."""

import math

import numpy as np

_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])
# Corners that coincide can never be separated.
_SMALLEST = 1e-2


class Quadtree:
    """Squares that hold at most `most` of the points. The outer ones extend without limit.

    A row of `squares` is a middle and half a side. `children` is the first of a square's four
    quarters, or 0 if it is a tile.
    """

    def __init__(self, bounds: np.ndarray, points: np.ndarray, most: int) -> None:
        side = np.ptp(bounds, axis=0).max()
        # Irrational shares keep the tiles' sides off the walls and corners.
        middle = (bounds.min(axis=0) + bounds.max(axis=0)) / 2 + side / 50 * np.sqrt([2, 3])
        level = np.array([[*middle, side * math.sqrt(0.33)]])
        squares, children, total = [], [], 0
        owners = np.zeros(len(points), np.intp)
        while len(level):
            split = (np.bincount(owners, minlength=len(level)) > most) & (level[:, 2] > _SMALLEST)
            firsts = 4 * (np.cumsum(split) - 1)
            total += len(level)
            squares.append(level)
            children.append(np.where(split, total + firsts, 0))
            points, owners = points[split[owners]], owners[split[owners]]
            owners = firsts[owners] + _quarter(points, level[owners])
            level = np.repeat(level[split], 4, axis=0)
            level[:, 2] /= 2
            level[:, :2] += np.tile(_QUARTERS, (split.sum(), 1)) * level[:, 2:]
        self.squares = np.concatenate(squares)
        self.children = np.concatenate(children).astype(np.int32)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """Return the tile of each point."""
        found, rows = np.zeros(len(points), np.int32), np.arange(len(points))
        while len(rows := rows[self.children[found[rows]] > 0]):
            parents = found[rows]
            found[rows] = self.children[parents] + _quarter(points[rows], self.squares[parents])
        return found

    def borders(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the starts and ends of the segments where two tiles meet, and those two."""
        tiles = np.flatnonzero(self.children == 0)
        middles, halves = self.squares[tiles, :2], self.squares[tiles, 2:]
        starts, ends, pairs = [], [], []
        for way in np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]):
            sides = middles + way * halves
            others = self.locate(sides + way * _SMALLEST / 4)
            beyond = self.squares[others, 2:]
            # The smaller tile gives the border, or of two alike the first.
            ours = ((beyond > halves) | ((beyond == halves) & (others > tiles)[:, None]))[:, 0]
            starts.append((sides - way[::-1] * halves)[ours])
            ends.append((sides + way[::-1] * halves)[ours])
            pairs.append(np.column_stack([tiles, others])[ours])
        return np.concatenate(starts), np.concatenate(ends), np.concatenate(pairs)


def _quarter(points: np.ndarray, squares: np.ndarray) -> np.ndarray:
    return (points[:, 0] >= squares[:, 0]) + 2 * (points[:, 1] >= squares[:, 1])
