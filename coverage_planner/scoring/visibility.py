"""A problem's obstacles and elevation in the kernel's terms, and the cells that they rule out."""

from functools import cached_property

import numpy as np

from .. import kernel
from ..model.field import Field, grid_of
from ..model.grid import Grid
from ..model.problem import Problem
from ..model.warning_log import WarningLog, counted


class Visibility:
    """What blocks detection. Either of `walls` and `terrain` may be None."""

    def __init__(self, problem: Problem, warnings: WarningLog) -> None:
        self._problem, self._grid, self._warn = problem, problem._grid, warnings.add
        mounts = _mounts(problem)
        self._mounts = np.array(mounts, dtype=float)
        self.walls = self.terrain = None
        if (mask := problem.obstacles) is not None:
            affine, scale = _plane(self._grid, mask)
            skew = np.abs([affine[0, 1], affine[1, 0]]).max() * max(self._grid.shape)
            aligned = bool(skew < 1e-7 and affine[0, 0] > 0)
            self.walls = kernel.Walls(np.atleast_2d(mask.values), affine, scale, aligned)
        if (heights := problem.elevation) is not None:
            radius = problem.earth_radius
            curvature = heights.resolution**2 / (2 * radius) if radius else 0.0
            self.terrain = kernel.Terrain(
                np.atleast_2d(heights.values), *_plane(self._grid, heights), self._mounts, curvature
            )
        elif problem.earth_radius or any(mount != [0, 1, 0, 1] for mount in mounts):
            self._warn(
                "Heights and the Earth's curvature are ignored, since there is no elevation."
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
        return self.walls.contains_cells(self._grid.box)

    @cached_property
    def _buried(self) -> np.ndarray | None:
        """The cells whose ground is above the fixed elevation of every type's target."""
        if self.ground is None or self._mounts[:, 3].any():
            return None
        return self.ground > self._mounts[:, 2].max()

    @cached_property
    def restricts_ground(self) -> bool:
        """Whether the elevation forbids a sensor anywhere, or might."""
        heights = self._problem.elevation
        return heights is not None and bool(
            grid_of(heights) != self._grid
            or np.isnan(heights.values.min())
            or not self._mounts[:, 1].all()
        )

    def counted(self, desired: np.ndarray) -> np.ndarray:
        """Return `desired` with NaN where no target can be, and warn of the cells that lose."""
        if not self:
            return desired
        for cells, where in (
            (self.in_walls, "lie inside obstacles"),
            (self._buried, "have their ground above target_z"),
        ):
            if cells is not None and not np.isnan(levels := desired[cells]).all():
                desired = np.where(cells, np.nan, desired)
                if lost := np.count_nonzero(levels > 0):
                    self._warn(f"{lost:,} cells that want coverage {where}, and do not count.")
        if self.ground is not None and (lost := (desired[np.isnan(self.ground)] > 0).sum()):
            self._warn(
                f"{lost:,} cells that want coverage have no elevation: they count as unseen, "
                "block sight and take no sensor."
            )
        return desired

    def rules_out(self, points: np.ndarray, cells: tuple[np.ndarray, ...]) -> np.ndarray:
        """Return which points are where no target can be. `cells` indexes the cell of each."""
        buried = np.zeros(len(points), bool) if self._buried is None else self._buried[cells]
        return buried if self.walls is None else buried | self.walls.contains_each(points)

    def warn_of_misplaced(self, sensors: np.ndarray) -> None:
        """Warn of sensors that stand in an obstacle or have no ground."""
        if self.walls is not None and (count := self.walls.contains_each(sensors).sum()):
            self._warn(
                f"{counted(count, 'sensor stands', 'sensors stand')} inside an obstacle. A "
                "sensor's own cell does not block it, so it sees out of a thin wall on both sides, "
                "and out of a thick one not at all."
            )
        if self.terrain is not None and (count := (~self.terrain.supports_each(sensors)).sum()):
            some = counted(
                count, "sensor detects nothing: it is", "sensors detect nothing: they are"
            )
            self._warn(f"{some} under the ground, or where the elevation has no value.")


def _plane(grid: Grid, field: Field) -> tuple[np.ndarray, float]:
    """Return the 2 x 3 map from the problem's cells to a field's, and its scale."""
    return grid.affine_to(grid_of(field).to_local, 2), grid.resolution / field.resolution


def _mounts(problem: Problem) -> list[list[float]]:
    """Return for each type the sensor's height and 1 if it is above ground, then the target's."""
    rows = []
    for sensor_type in problem.sensor_types:
        row: list[float] = []
        for own, shared in (
            (
                (sensor_type.sensor_height, sensor_type.sensor_z),
                (problem.sensor_height, problem.sensor_z),
            ),
            (
                (sensor_type.target_height, sensor_type.target_z),
                (problem.target_height, problem.target_z),
            ),
        ):
            height, z = shared if own == (None, None) else own
            row += (height or 0.0, 1.0) if z is None else (z, 0.0)
        rows.append(row)
    return rows
