"""A problem in the kernel's terms, with the sensors that are already in the field."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..model import checks
from ..model.errors import InputError
from ..model.field import grid_of
from ..model.options import OBJECTIVES, Options
from ..model.placement import Placement
from ..model.problem import Problem
from .stock import Stock

# Scoring takes time in proportion to the cells that each sensor reaches, summed over sensors.
MAX_FOOTPRINT = 2e10
_FADING_COST = 25
# The most points at which a grid is probed for room between keep-outs or sensors.
_MAX_PROBES = 1 << 24


def compact(array: np.ndarray) -> np.ndarray:
    """Return an array that repeats one number as that number alone, with the same axes."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


class Score(NamedTuple):
    """How well a placement does on the problem's own grid."""

    coverage: np.ndarray
    error: float
    share_met: float


class Scorer:
    """Fields shaped as `Grid.box`, and sensors as rows of three cell coordinates and a kind."""

    def __init__(self, problem: Problem, options: Options) -> None:
        """Take the objective and the deployed sensors from `options`, and check them."""
        if not isinstance(problem, Problem):
            raise InputError("problem", f"must be a Problem, not {type(problem).__name__}")
        self.problem = problem
        self.objective = checks.choice("objective", options.objective, OBJECTIVES)
        self.at_least = self.objective == "at_least"
        self.grid = grid = problem._grid
        self.stock = Stock(problem)
        self.desired = problem.desired.reshape(grid.box)
        self.importance = problem.importance.reshape(grid.box)
        self.sensor_range = problem.sensor_range.reshape(grid.box)
        self.detection = problem.detection.reshape(grid.box)
        self.deployed = self.sensors("deployed", options.deployed)
        self.model = kernel.SensorModel(
            self.sensor_range,
            self.detection,
            grid.resolution,
            grid.dims,
            self.stock.tables(),
            self._keepout(),
        )
        self._exact = kernel.ExactCoverage(self.model, self.desired, self.importance, self.at_least)

    def sensors(self, field: str, placement: Placement) -> np.ndarray:
        """Return the placement that a user gave as the argument `field`, checked, as sensors."""
        points = checks.points(field, placement.positions, self.grid.ndim)
        prefix = "" if field == "positions" else f"{field}_"
        kinds = self.stock.kinds(f"{prefix}types", placement.types, len(points))
        return np.column_stack([self.grid.to_cells(points), kinds])

    def ranges(self, sensors: np.ndarray) -> np.ndarray:
        """Return the effective range of each sensor, in cells."""
        return self.model.readings(sensors)[1]

    def _keepout(self) -> kernel.Keepout | None:
        """Return the masks as a chain, each with the affine map from our cells to its cells."""
        # Steps as long as the grid keep their precision beside a far origin.
        step = float(max(self.grid.shape))
        corners = self.grid.from_cells(np.vstack([step * np.eye(3), np.zeros(3)]))
        chain = None
        for mask in self.problem.keepout:
            theirs = grid_of(mask)
            mapped = theirs.to_cells(corners)
            affine = np.column_stack([*((mapped[:3] - mapped[3]) / step), mapped[3]])
            barred = mask.values.reshape(theirs.box).view(np.uint8)
            chain = kernel.Keepout(barred, np.ascontiguousarray(affine), chain)
        return chain

    def probes(self, spacing: float = 0.0) -> int:
        """Return at how many points an axis a cell must be probed to find any room in it."""
        finest = spacing / 16 if spacing else 1.0
        cells = self.desired.size
        budget = _MAX_PROBES
        for keepout in self.problem.keepout:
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
        usable = np.ones((1, 1, 1), bool)
        for values in compact(self.sensor_range), compact(self.detection):
            if values.min() <= 0:
                usable = usable & (values > 0)
        if self.problem.allowed is not None:
            usable = usable & self.problem.allowed.reshape(self.grid.box)
        usable = np.broadcast_to(usable, self.grid.box)
        if self.problem.keepout:
            usable = np.array(usable, order="C")
            self.model.clear_keepout(usable.view(np.uint8), self.probes())
        return usable

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """Return the probability that these sensors and the deployed ones all miss."""
        everyone = np.vstack([self.deployed, sensors])
        if len(everyone) * self.desired.size * _FADING_COST > MAX_FOOTPRINT:
            self._check_footprint(everyone)
        miss = np.ones(self.grid.box)
        self._exact.visit_all(everyone, miss, True)
        return miss

    def _check_footprint(self, sensors: np.ndarray) -> None:
        widths = 2 * self.model.readings(sensors)[0][:, None] + 1
        effort = np.where(self.stock.fades[sensors[:, 3].astype(int)], _FADING_COST, 1)
        footprint = (np.minimum(widths, self.grid.box).prod(axis=1) * effort).sum()
        if footprint > MAX_FOOTPRINT:
            raise InputError(
                "sensor_range",
                f"scoring these sensors takes {footprint:.1e} cell visits, and the limit is "
                f"{MAX_FOOTPRINT:.0e}; use a coarser grid or fewer sensors",
            )

    def measure(self, sensors: np.ndarray) -> Score:
        """Return the score of these sensors together with the deployed ones."""
        coverage = self.miss(sensors)
        loss, weight, share_met = self._exact.compare(coverage)
        return Score(coverage.reshape(self.grid.shape), math.sqrt(loss / (weight or 1)), share_met)

    def below_level(self, coverage: np.ndarray) -> np.ndarray:
        """Return the cells that matter and that `share_met` counts as short, in `Grid.box`."""
        return (self.desired - coverage.reshape(self.grid.box) > 1e-9) & (self.importance > 0)

    def losses(self, sensors: np.ndarray) -> np.ndarray:
        """Return how much the error rises on losing each of these, then each deployed sensor."""
        miss = self.miss(sensors)
        rises = self._exact.visit_all(np.vstack([sensors, self.deployed]), miss, False)
        loss, weight, _ = self._exact.compare(miss)
        return (np.sqrt(np.maximum(loss + rises, 0)) - math.sqrt(loss)) / math.sqrt(weight or 1)
