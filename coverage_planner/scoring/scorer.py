"""A problem in the kernel's terms, with the sensors that are already in the field."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, grid_of
from ..model.placement import Placement, companion_argument
from ..model.problem import Problem
from ..model.threads import CACHED, in_parallel, runs
from .sites import OpenSites, Sites
from .type_table import Stock
from .visibility import Blocking
from .work_limit import check_work

# A sensor is a row of three cell coordinates, its kind and its heading.
NOBODY = np.empty((0, 5))
# The most points at which a grid is probed for room between keep-outs or sensors.
_MAX_PROBES = 1 << 24
# Scoring is shared among the cores from this many visits on: a few milliseconds.
_SHARED = 1e7


def compact(array: np.ndarray) -> np.ndarray:
    """Return an array that repeats one number as that number alone, with the same axes."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


class Score(NamedTuple):
    """How well a placement does on the problem's own grid."""

    coverage: np.ndarray
    error: float
    share_met: float


class Scorer:
    """Fields shaped as `Grid.box`, and sensors as rows like those of `NOBODY`."""

    def __init__(self, problem: Problem, objective: str, deployed: Placement) -> None:
        """Take the objective and the deployed sensors from `options`, and check them."""
        if not isinstance(problem, Problem):
            raise InputError("problem", f"must be a Problem, not {type(problem).__name__}")
        self.problem = problem
        self.objective = objective
        self.at_least = self.objective == "at_least"
        self.grid = grid = problem._grid
        self.stock = Stock(problem)
        self.blocking = Blocking(problem)
        self.sites = None if problem.sites is None else Sites(problem)
        self.desired, self._ignored = self.blocking.counted(problem.desired.reshape(grid.box))
        self.importance = problem.importance.reshape(grid.box)
        self.sensor_range = problem.sensor_range.reshape(grid.box)
        self.detection = problem.detection.reshape(grid.box)
        self.deployed = self.sensors("deployed", deployed)
        self._masks = [*problem.keepout, *filter(None, [problem.obstacles])]
        self.model = kernel.SensorModel(
            self.sensor_range,
            self.detection,
            grid.resolution,
            grid.dims,
            self.stock.tables(),
            self._keepout(),
            self.blocking.walls,
            self.blocking.terrain,
            None if self.sites is None else self.sites.footprints,
        )
        self._exact = kernel.ExactCoverage(self.model, self.desired, self.importance, self.at_least)
        if self.sites is not None and self.sites.footprints is not None:
            # The density knows only these two fields, so they become those of a typical site.
            _, radius, peak = np.mean(self.sites.extents, axis=0)
            self.sensor_range = np.broadcast_to(radius * grid.resolution, grid.box)
            self.detection = np.broadcast_to(peak, grid.box)

    def sensors(self, field: str, placement: Placement, *, scored: bool = True) -> np.ndarray:
        """Return the placement that a user gave as the argument `field`, checked, as sensors.

        Unless they are to be `scored`, a heading that is not known stays NaN.
        """
        points = checks.points(field, placement.positions, self.grid.ndim)
        if not len(points) and placement.types is None and placement.headings is None:
            return NOBODY
        kinds = self.stock.kinds(companion_argument(field, "types"), placement.types, len(points))
        name, yaws = companion_argument(field, "headings"), placement.headings
        yaws = np.full(len(points), np.nan) if yaws is None else checks.real_array(name, yaws)
        if yaws.shape != (len(points),) or (np.abs(yaws) > checks.MAX_LENGTH).any():
            raise InputError(name, f"must be {len(points)} finite yaws, one for each position")
        angles = np.where(self.stock.directional[kinds], self.grid.to_angles(yaws), 0.0)
        if scored and np.isnan(angles).any():
            raise InputError(
                name,
                f"row {np.isnan(angles).argmax()} has no heading, which a field of view needs",
            )
        return np.column_stack([self.grid.to_cells(points), kinds, angles])

    def headings(self, sensors: np.ndarray) -> np.ndarray:
        """Return the world yaw of each sensor, or 0 if it detects all round."""
        directional = self.stock.directional[sensors[:, 3].astype(int)]
        return np.where(directional, self.grid.from_angles(sensors[:, 4]), 0.0)

    def placement(self, sensors: np.ndarray) -> Placement:
        """Invert `sensors`. Those on a site get its own coordinates, to the last bit."""
        positions = self.grid.from_cells(sensors)
        if self.sites is not None and self.problem.sites is not None:
            rows = self.sites.rows_of(sensors)
            exact = (rows >= 0) & (self.sites.points[rows] == sensors[:, :3]).all(axis=1)
            positions[exact] = self.problem.sites[rows[exact]]
        return Placement(positions, (), self.stock.names_of(sensors), self.headings(sensors))

    def ranges(self, sensors: np.ndarray) -> np.ndarray:
        """Return the effective range of each sensor, in cells."""
        return self.model.readings(sensors)[1]

    @property
    def all_weigh(self) -> bool:
        """Whether every cell has some importance."""
        return self.problem._span("importance").low > 0

    @property
    def farthest_reach(self) -> float:
        """The most cells that any sensor anywhere can reach."""
        longest = self.problem._span("sensor_range").high * self.stock.reach.max()
        if self.sites is None or self.sites.footprints is None:
            return longest / self.grid.resolution
        return max(longest / self.grid.resolution, self.sites.extents[:, 0].max())

    def costs(self, sensors: np.ndarray) -> np.ndarray:
        """Return what each sensor costs."""
        costs = self.stock.costs[sensors[:, 3].astype(int)]
        if self.sites is None:
            return costs
        return costs + np.append(self.sites.costs, 0.0)[self.sites.rows_of(sensors)]

    def warnings(self, sensors: np.ndarray) -> list[str]:
        """Return what is ignored of the problem, and what is amiss with where sensors stand."""
        everyone = np.vstack([sensors, self.deployed])
        warnings = self._ignored + self.blocking.misplaced(everyone)
        if self.sites is None:
            return warnings
        if self.sites.footprints is not None and (off := self.sites.rows_of(everyone) < 0).any():
            warnings.append(
                f"{off.sum():,} sensors stand on no site, so they have no footprint of their own, "
                "and detect by sensor_range and detection."
            )
        return warnings + self.open_sites.warnings

    @cached_property
    def open_sites(self) -> OpenSites:
        """The listed sites that can take a new sensor."""
        assert self.sites is not None
        allowed = True if self.problem.allowed is None else self.problem.allowed
        cells = np.broadcast_to(allowed, self.grid.shape).reshape(self.grid.box)
        return self.sites.open(self.model, cells, self.deployed)

    def _keepout(self) -> kernel.Keepout | None:
        """Return the masks as a chain, each with the affine map from our cells to its cells."""
        if not self._masks:
            return None
        # Steps as long as the grid keep their precision beside a far origin.
        step = float(max(self.grid.shape))
        corners = self.grid.from_cells(np.vstack([step * np.eye(3), np.zeros(3)]))
        chain = None
        for mask in self._masks:
            theirs = grid_of(mask)
            mapped = theirs.to_cells(corners)
            affine = np.column_stack([*((mapped[:3] - mapped[3]) / step), mapped[3]])
            barred = mask.values.reshape(theirs.box).view(np.uint8)
            chain = kernel.Keepout(barred, np.ascontiguousarray(affine), chain)
        return chain

    def _fine_fields(self) -> list[Field]:
        """Return the fields that may bar a part of a cell."""
        heights = self.problem.elevation if self.blocking.bars_ground else None
        return [*self._masks, *filter(None, [heights])]

    def probes(self, spacing: float = 0.0) -> int:
        """Return at how many points an axis a cell must be probed to find any room in it."""
        finest = spacing / 16 if spacing else 1.0
        cells = self.desired.size
        budget = _MAX_PROBES
        for keepout in self._fine_fields():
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
        if self.sites is not None:
            usable = np.zeros(self.grid.box, bool)
            usable[self.sites.cells(self.open_sites.rows)] = True
            return usable
        usable = np.ones((1, 1, 1), bool)
        for name, values in ("sensor_range", self.sensor_range), ("detection", self.detection):
            if self.problem._span(name).low <= 0:
                usable = usable & (compact(values) > 0)
        if self.problem.allowed is not None:
            usable = usable & self.problem.allowed.reshape(self.grid.box)
        usable = np.broadcast_to(usable, self.grid.box)
        fields = self._fine_fields()
        if self.blocking.bars_ground or any(grid_of(field) != self.grid for field in fields):
            usable = np.array(usable, order="C")
            self.model.clear_barred(usable.view(np.uint8), self.probes())
            return usable
        for field in fields:
            usable = usable & ~field.values.reshape(self.grid.box)
        return usable

    def check_work(self, sensors: np.ndarray) -> float:
        """Return the work of scoring these sensors and the deployed ones, and refuse too much."""
        return check_work(self.problem, self.model, self.stock, np.vstack([self.deployed, sensors]))

    def _by_bands(self, sensors: np.ndarray, *, compared: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the probability of a miss; or if `compared`, the coverage and its totals."""
        everyone = np.vstack([self.deployed, sensors])
        work = check_work(self.problem, self.model, self.stock, everyone)
        values, height = np.empty(self.grid.box), self.grid.box[1]
        rows = max(-(-height * 2 * CACHED // values.size), 8)
        if rows >= height and work <= _SHARED:
            self._exact.multiply(everyone, values, 0, height)
            return values, np.array(self._exact.compare(values, 0, height) if compared else [])
        reach = self.model.readings(everyone)[0] + 1
        rows = min(rows, max(height // 8, 8))
        if self.blocking and len(everyone):
            # A sensor looks round afresh for each band that it reaches.
            rows = max(rows, int(min(4 * np.median(reach), height / 4)))

        def fill(band: slice) -> list[float]:
            near = (everyone[:, 1] + reach > band.start) & (everyone[:, 1] - reach < band.stop)
            self._exact.multiply(everyone[near], values, band.start, band.stop)
            return self._exact.compare(values, band.start, band.stop) if compared else []

        totals = in_parallel(fill, runs(height, rows), worthwhile=work + 8 * values.size > _SHARED)
        return values, np.sum(totals, axis=0)

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """Return the probability that these sensors and the deployed ones all miss."""
        return self._by_bands(sensors, compared=False)[0]

    def footprints(self, sensors: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """Yield the x, y and z of each sensor's first cell, and its detection from there on."""
        footprint = kernel.Footprint(self.model)
        return map(footprint.of, np.ascontiguousarray(sensors))

    def measure(self, sensors: np.ndarray) -> Score:
        """Return the score of these sensors together with the deployed ones."""
        coverage, totals = self._by_bands(sensors, compared=True)
        loss, weight, cells, met = totals.tolist()
        share_met = met / cells if cells else 1.0
        return Score(coverage.reshape(self.grid.shape), math.sqrt(loss / (weight or 1)), share_met)

    def below_level(self, coverage: np.ndarray) -> np.ndarray:
        """Return the cells that matter and that `share_met` counts as short, in `Grid.box`."""
        return (self.desired - coverage.reshape(self.grid.box) > 1e-9) & (self.importance > 0)

    def losses(self, sensors: np.ndarray) -> np.ndarray:
        """Return how much the error rises on losing each of these, then each deployed sensor."""
        miss = self.miss(sensors)
        rises = self._exact.losses(np.vstack([sensors, self.deployed]), miss)
        loss, weight, _, _ = self._exact.compare(miss, 0, miss.shape[1])
        return (np.sqrt(np.maximum(loss + rises, 0)) - math.sqrt(loss)) / math.sqrt(weight or 1)
