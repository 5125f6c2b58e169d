"""A problem in the kernel's terms, with the sensors that are already in the field."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..field import grid_of
from ..problem import Problem
from . import _kernel

# Scoring takes time in proportion to the cells that each sensor reaches, summed over sensors.
MAX_FOOTPRINT = 2e10
# The most points at which a grid is probed for room between keep-outs or sensors.
_MAX_PROBES = 1 << 24


def compact(array: np.ndarray) -> np.ndarray:
    """Return an array that repeats one number as that number alone, with the same axes."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


class Scene:
    """Fields shaped as `Grid.box`, and sensors as rows of cell coordinates."""

    def __init__(self, problem: Problem, deployed: np.ndarray) -> None:
        self.problem = problem
        self.grid = grid = problem._grid
        self.desired = problem.desired.reshape(grid.box)
        self.sensor_range = problem.sensor_range.reshape(grid.box)
        self.detection = problem.detection.reshape(grid.box)
        self.deployed = grid.to_cells(deployed)
        self.ground = _kernel.Ground(
            self.sensor_range, self.detection, grid.resolution, grid.dims, *self._keepout()
        )

    def _keepout(self) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Return the keep-out mask and the affine map from our cells to its cells."""
        keepout = self.problem.keepout
        if keepout is None:
            return None, None
        theirs = grid_of(keepout)
        # Steps as long as the grid keep their precision beside a far origin.
        step = float(max(self.grid.shape))
        mapped = theirs.to_cells(self.grid.from_cells(np.vstack([step * np.eye(3), np.zeros(3)])))
        affine = np.column_stack([*((mapped[:3] - mapped[3]) / step), mapped[3]])
        return keepout.values.reshape(theirs.box).view(np.uint8), np.ascontiguousarray(affine)

    def probes(self, spacing: float = 0.0) -> int:
        """Return at how many points an axis a cell must be probed to find any room in it."""
        finest = spacing / 4 if spacing else 1.0
        cells = self.desired.size
        budget = _MAX_PROBES
        if (keepout := self.problem.keepout) is not None:
            aligned = keepout.yaw == self.grid.yaw
            finest = min(
                finest, keepout.resolution / self.grid.resolution / (1 if aligned else 1.5)
            )
            budget = max(budget, 4 * keepout.values.size)
        affordable = (budget / cells) ** (1 / self.grid.dims)
        return max(1, min(math.ceil(1 / max(finest, 1e-9) - 1e-6), int(affordable)))

    @cached_property
    def usable(self) -> np.ndarray:
        """The cells in which a sensor may stand somewhere, and would detect something."""
        usable = (compact(self.sensor_range) > 0) & (compact(self.detection) > 0)
        if self.problem.allowed is not None:
            usable = usable & self.problem.allowed.reshape(self.grid.box)
        usable = np.broadcast_to(usable, self.grid.box)
        if self.problem.keepout is not None:
            usable = np.array(usable, order="C")
            self.ground.clear_keepout(usable.view(np.uint8), self.probes())
        return usable

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """Return the probability that these sensors and the deployed ones all miss."""
        everyone = np.vstack([self.deployed, sensors])
        widths = 2 * self.ground.readings(everyone)[0][:, None] + 1
        footprint = np.minimum(widths, self.grid.box).prod(axis=1).sum()
        if footprint > MAX_FOOTPRINT:
            raise InputError(
                "sensor_range",
                f"the sensors reach {footprint:.1e} cells in all, and the limit is "
                f"{MAX_FOOTPRINT:.0e}; use a coarser grid or fewer sensors",
            )
        miss = np.ones(self.grid.box)
        _kernel.apply_sensors(self.ground, everyone, miss)
        return miss

    def measure(self, sensors: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the coverage and its error, on the problem's own grid."""
        coverage = self.miss(sensors)
        error = _kernel.compare(self.desired, coverage)
        return coverage.reshape(self.grid.shape), error
