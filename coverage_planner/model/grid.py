"""Where the cells of an array lie in the world."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import checks
from .errors import InputError


@dataclass(frozen=True)
class Grid:
    """Square cells, indexed [x], [y, x] or [z, y, x].

    `origin` is the outer corner of the first cell, and `yaw` turns the grid about it.
    """

    shape: tuple[int, ...]
    resolution: float
    origin: tuple[float, ...]
    yaw: float

    @classmethod
    def checked(cls, shape: tuple[int, ...], resolution: Any, origin: Any, yaw: Any) -> Grid:
        """Return the grid, or raise `InputError`. An `origin` of None means zeros."""
        ndim = len(shape)
        corner = np.zeros(ndim) if origin is None else checks.real_array("origin", origin)
        if corner.size != ndim:
            raise InputError("origin", f"must have {ndim} coordinates, not {corner.size}")
        angle = checks.number("yaw", yaw)
        if ndim == 1 and angle:
            raise InputError(
                "yaw", "must be 0 in one dimension; to turn a line, use a one-row grid"
            )
        return cls(
            shape,
            checks.positive("resolution", resolution),
            tuple(checks.number("origin", float(value)) for value in corner.ravel()),
            angle,
        )

    @property
    def ndim(self) -> int:
        """The number of coordinates in a position."""
        return len(self.shape)

    @cached_property
    def dims(self) -> int:
        """The number of dimensions in which the grid extends. A one-row grid is a line."""
        return max(1, sum(size > 1 for size in self.shape))

    @cached_property
    def box(self) -> tuple[int, ...]:
        """The shape as the solvers see it: three axes, with those of one cell first."""
        long = tuple(size for size in self.shape if size > 1)
        return (1,) * (3 - len(long)) + long

    @cached_property
    def rotation(self) -> np.ndarray:
        """The matrix whose columns are the grid's x, y and z axes in the world."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1.0]])[: self.ndim, : self.ndim]

    @cached_property
    def _axes(self) -> np.ndarray:
        """The grid's axes in the order of the columns of `to_cells`."""
        return np.argsort(np.array(self.shape[::-1]) == 1, kind="stable")

    def refined(self, detail: int) -> Grid:
        """Return the grid with each cell cut into `detail` along every axis."""
        shape = tuple(size * detail for size in self.shape)
        return Grid(shape, self.resolution / detail, self.origin, self.yaw)

    def padded(self, cells: int) -> Grid:
        """Return a two-dimensional grid with more cells on every side."""
        origin = tuple(self.from_local(np.full((1, 2), -cells))[0].tolist())
        return Grid(tuple(n + 2 * cells for n in self.shape), self.resolution, origin, self.yaw)

    def corners(self, margin: float = 0.0) -> np.ndarray:
        """Return the world x and y of the four corners, moved outward by `margin` cells."""
        unit = np.pad([[0, 0], [1, 0], [0, 1], [1, 1]], ((0, 0), (0, self.ndim - 2)))
        return self.from_local(np.where(unit, np.add(self.shape[::-1], margin), -margin))[:, :2]

    def to_local(self, positions: np.ndarray) -> np.ndarray:
        """Return world positions in cells along the grid's own x, y and z."""
        return (positions - self.origin) @ self.rotation / self.resolution

    def contains(self, positions: np.ndarray) -> np.ndarray:
        """Return which world positions lie on the grid, its edges included."""
        local = self.to_local(positions)
        within = (local >= -1e-6) & (local <= np.add(self.shape[::-1], 1e-6))
        return np.asarray(within.all(axis=1))

    def from_local(self, local: np.ndarray) -> np.ndarray:
        """Invert `to_local`."""
        offsets = local * self.resolution
        return (offsets @ self.rotation.T if self.yaw else offsets) + self.origin

    def to_cells(self, positions: np.ndarray) -> np.ndarray:
        """Return world positions as (N, 3) cell coordinates in `box`, in the order x, y, z."""
        cells = np.full((len(positions), 3), 0.5)
        cells[:, : self.ndim] = self.to_local(positions)[:, self._axes]
        return cells

    def from_cells(self, cells: np.ndarray) -> np.ndarray:
        """Invert `to_cells`."""
        local = np.empty((len(cells), self.ndim))
        local[:, self._axes] = cells[:, : self.ndim]
        return self.from_local(local)

    def affine_to(self, convert: Callable[[np.ndarray], np.ndarray], axes: int) -> np.ndarray:
        """Return the affine matrix from the first `axes` of `to_cells` to another grid's cells.

        `convert` gives that grid's coordinates of world positions.
        """
        # Steps as long as the grid keep their precision when the origin is far away.
        step = float(max(self.shape))
        mapped = np.full((axes + 1, axes), 0.5)
        found = convert(self.from_cells(np.vstack([step * np.eye(3)[:axes], np.zeros(3)])))
        mapped[:, : found.shape[1]] = found
        return np.ascontiguousarray(np.vstack([(mapped[:-1] - mapped[-1]) / step, mapped[-1]]).T)

    def to_angles(self, yaws: np.ndarray) -> np.ndarray:
        """Return world yaws as angles from the first column of `to_cells` toward the second."""
        turned = yaws - self.yaw
        return math.pi / 2 - turned if self._axes[0] else turned

    def from_angles(self, angles: np.ndarray) -> np.ndarray:
        """Invert `to_angles`, with yaws from -π to π."""
        yaws = (math.pi / 2 - angles if self._axes[0] else angles) + self.yaw
        return np.where(np.abs(yaws) <= math.pi, yaws, (yaws + math.pi) % math.tau - math.pi)

    def centres(self, index: np.ndarray) -> np.ndarray:
        """Return the world positions of the cells with these flat indices."""
        return self.from_local(np.column_stack(np.unravel_index(index, self.shape)[::-1]) + 0.5)
