"""A problem's obstacles and elevation in the kernel's terms, and the cells that they take away."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .. import kernel
from ..model.field import Field, grid_of
from ..model.grid import Grid
from ..model.problem import Problem


class Blocking:
    """What blocks detection. Either of `walls` and `terrain` may be None."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._grid = problem, problem._grid
        self._mounts = _mounts(problem)
        self.walls = self.terrain = None
        if (mask := problem.obstacles) is not None:
            affine, scale = _plane(self._grid, mask)
            askew = np.abs([affine[0, 1], affine[1, 0]]).max() * max(self._grid.shape)
            aligned = bool(askew < 1e-7 and affine[0, 0] > 0)
            self.walls = kernel.Walls(np.atleast_2d(mask.values), affine, scale, aligned)
        if (heights := problem.elevation) is not None:
            radius = problem.earth_radius
            bend = heights.resolution**2 / (2 * radius) if radius else 0.0
            self.terrain = kernel.Terrain(
                np.atleast_2d(heights.values), *_plane(self._grid, heights), self._mounts, bend
            )

    def __bool__(self) -> bool:
        return self.walls is not None or self.terrain is not None

    @cached_property
    def ground(self) -> np.ndarray | None:
        """The elevation at each cell's centre."""
        heights = self._problem.elevation
        if heights is None or self.terrain is None:
            return None
        if grid_of(heights) == self._grid:
            return heights.values.reshape(self._grid.box)
        return self.terrain.under_cells(self._grid.box)

    @cached_property
    def in_walls(self) -> np.ndarray | None:
        """The cells whose centre is in an obstacle."""
        mask = self._problem.obstacles
        if mask is None or self.walls is None:
            return None
        if grid_of(mask) == self._grid:
            return mask.values.reshape(self._grid.box)
        return self.walls.hold_cells(self._grid.box)

    @cached_property
    def _buried(self) -> np.ndarray | None:
        """The cells whose ground is above the fixed elevation of every type's target."""
        if self.ground is None or self._mounts[:, 3].any():
            return None
        return self.ground > self._mounts[:, 2].max()

    @cached_property
    def bars_ground(self) -> bool:
        """Whether the elevation may leave a sensor nowhere to stand in some place."""
        heights = self._problem.elevation
        return heights is not None and bool(
            grid_of(heights) != self._grid
            or np.isnan(heights.values.min())
            or not self._mounts[:, 1].all()
        )

    def counted(self, desired: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Return `desired` less the cells where nothing can be, and warnings of what is lost."""
        warnings = self._unused_heights()
        for cells, where in (
            (self.in_walls, "lie inside obstacles"),
            (self._buried, "have their ground above target_z"),
        ):
            if cells is not None and not np.isnan(levels := desired[cells]).all():
                desired = np.where(cells, np.nan, desired)
                if lost := np.count_nonzero(levels > 0):
                    warnings.append(f"{lost:,} cells that want coverage {where}, and do not count.")
        if self.ground is not None and (lost := (desired[np.isnan(self.ground)] > 0).sum()):
            warnings.append(
                f"{lost:,} cells that want coverage have no elevation: they count as unseen, "
                "block sight and take no sensor."
            )
        return desired, warnings

    def _unused_heights(self) -> list[str]:
        given = self._problem.earth_radius or (self._mounts != (0, 1, 0, 1)).any()
        if self.terrain is None and given:
            return ["Heights and the Earth's curvature are ignored, since there is no elevation."]
        return []

    def misplaced(self, sensors: np.ndarray) -> list[str]:
        """Return warnings of sensors that stand in an obstacle or have no ground."""
        warnings = []
        if self.walls is not None and (count := self.walls.hold(sensors).sum()):
            warnings.append(
                f"{count:,} sensors stand inside an obstacle. Their own cell does not block them, "
                "so they see out of a thin wall on both sides, and out of a thick one not at all."
            )
        if self.terrain is not None and (count := (~self.terrain.carry(sensors)).sum()):
            warnings.append(
                f"{count:,} sensors detect nothing: they are under the ground, or where the "
                "elevation has no value."
            )
        return warnings


def _plane(grid: Grid, field: Field) -> tuple[np.ndarray, float]:
    """Return the 2 x 3 map from our cells to a field's columns and rows, and its scale."""
    # Steps as long as the grid keep their precision beside a far origin.
    step = float(max(grid.shape))
    corners = grid.from_cells(np.vstack([step * np.eye(3)[:2], np.zeros(3)]))
    mapped = np.full((3, 2), 0.5)
    mapped[:, : grid.ndim] = grid_of(field).to_local(corners)
    affine = np.column_stack([*((mapped[:2] - mapped[2]) / step), mapped[2]])
    return affine, grid.resolution / field.resolution


def _mounts(problem: Problem) -> np.ndarray:
    """Return, by kind: the sensor's height, 1 if that is above the ground, and the target's."""
    rows = []
    for kind in problem.sensor_types:
        row: list[float] = []
        for own, shared in (
            ((kind.sensor_height, kind.sensor_z), (problem.sensor_height, problem.sensor_z)),
            ((kind.target_height, kind.target_z), (problem.target_height, problem.target_z)),
        ):
            height, z = shared if own == (None, None) else own
            row += (height or 0.0, 1.0) if z is None else (z, 0.0)
        rows.append(row)
    return np.array(rows, dtype=float)
