"""A problem in the kernel's terms, with the sensors that are already in the field."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import kernel
from ..model import checks
from ..model.errors import InputError
from ..model.placement import Placement, companion_argument
from ..model.problem import Problem
from ..model.threads import CHUNK_CELLS, parallel_map, slices
from ..model.warning_log import WarningLog
from .detection import AnyDetection
from .objectives import LEVEL_TOLERANCE, OBJECTIVES
from .site_table import SiteTable
from .type_table import TypeTable
from .visibility import Visibility
from .work_limit import check_work

# From here down, a sensor is a row of three cell coordinates, its type's index and its heading.
NO_SENSORS = np.empty((0, 5))
# Scoring uses all the cores from this many cell visits on, which take a few milliseconds.
_PARALLEL_VISITS = 1e7


def compact(array: np.ndarray) -> np.ndarray:
    """Return an array that repeats one number as that number alone, with the same axes."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


class Score(NamedTuple):
    """How well a placement does on the problem's own grid."""

    coverage: np.ndarray
    error: float
    share_met: float


class Scorer:
    """Scores placements exactly. Its fields have the shape `Grid.box`.

    `warnings` gathers what the user should know about the problem.
    """

    def __init__(self, problem: Problem, objective: str, deployed: Placement) -> None:
        if not isinstance(problem, Problem):
            raise InputError("problem", f"must be a Problem, not {type(problem).__name__}")
        self.problem, self.objective = problem, OBJECTIVES[objective]
        self.detection_model = AnyDetection()
        self.warnings = WarningLog()
        self.grid = grid = problem._grid
        self.types = TypeTable(problem)
        self.visibility = Visibility(problem, self.warnings)
        self.sites = None if problem.sites is None else SiteTable(problem)
        self.desired = self.visibility.counted(problem.desired.reshape(grid.box))
        self.importance = problem.importance.reshape(grid.box)
        self.sensor_range = problem.sensor_range.reshape(grid.box)
        self.detection = problem.detection.reshape(grid.box)
        self.deployed = self.sensors("deployed", deployed)
        self.model = kernel.SensorModel(
            self.sensor_range,
            self.detection,
            grid.resolution,
            grid.dims,
            self.types.tables(),
            self.visibility.walls,
            self.visibility.terrain,
            None if self.sites is None else self.sites.footprints,
        )
        self._exact = kernel.ExactCoverage(self.model, self.desired, self.importance, objective)
        if self.sites is not None and self.sites.footprints is not None:
            # The density knows only these two fields, so they are set to a typical site's.
            _, radius, peak = np.mean(self.sites.extents, axis=0)
            self.sensor_range = np.broadcast_to(radius * grid.resolution, grid.box)
            self.detection = np.broadcast_to(peak, grid.box)

    def sensors(self, field: str, placement: Placement, *, scored: bool = True) -> np.ndarray:
        """Check the placement that a user gave as the argument `field`, and return it as rows.

        Unless the sensors are to be `scored`, a heading that is not known stays NaN.
        """
        points = checks.points(field, placement.positions, self.grid.ndim)
        if not len(points) and placement.types is None and placement.headings is None:
            return NO_SENSORS
        type_indices = self.types.indices(
            companion_argument(field, "types"), placement.types, len(points)
        )
        name, yaws = companion_argument(field, "headings"), placement.headings
        yaws = np.full(len(points), np.nan) if yaws is None else checks.real_array(name, yaws)
        if yaws.shape != (len(points),) or (np.abs(yaws) > checks.MAX_LENGTH).any():
            raise InputError(name, f"must be {len(points)} finite yaws, one for each position")
        angles = np.where(self.types.directional[type_indices], self.grid.to_angles(yaws), 0.0)
        if scored and np.isnan(angles).any():
            raise InputError(
                name,
                f"row {np.isnan(angles).argmax()} has no heading, which a field of view needs",
            )
        return np.column_stack([self.grid.to_cells(points), type_indices, angles])

    def headings(self, sensors: np.ndarray) -> np.ndarray:
        """Return the world yaw of each sensor, or 0 if it detects all round."""
        directional = self.types.directional[sensors[:, 3].astype(int)]
        return np.where(directional, self.grid.from_angles(sensors[:, 4]), 0.0)

    def placement(self, sensors: np.ndarray) -> Placement:
        """Return sensors in world coordinates. One on a site gets exactly that site's."""
        positions = self.grid.from_cells(sensors)
        if self.sites is not None and self.problem.sites is not None:
            rows = self.sites.rows_of(sensors)
            exact = (rows >= 0) & (self.sites.points[rows] == sensors[:, :3]).all(axis=1)
            positions[exact] = self.problem.sites[rows[exact]]
        return Placement(positions, (), self.types.names_of(sensors), self.headings(sensors))

    def ranges(self, sensors: np.ndarray) -> np.ndarray:
        """Return the effective range of each sensor, in cells."""
        return self.model.characteristics(sensors)[1]

    @property
    def all_cells_matter(self) -> bool:
        """Whether every cell has some importance."""
        return self.problem._value_range("importance").low > 0

    @property
    def max_radius(self) -> float:
        """The greatest distance, in cells, at which any sensor anywhere can detect."""
        longest = self.problem._value_range("sensor_range").high * self.types.radius.max()
        if self.sites is None or self.sites.footprints is None:
            return longest / self.grid.resolution
        return max(longest / self.grid.resolution, self.sites.extents[:, 0].max())

    def costs(self, sensors: np.ndarray) -> np.ndarray:
        """Return what each sensor costs."""
        costs = self.types.costs[sensors[:, 3].astype(int)]
        if self.sites is None:
            return costs
        return costs + np.append(self.sites.costs, 0.0)[self.sites.rows_of(sensors)]

    def warn_of_misplaced(self, sensors: np.ndarray) -> None:
        """Warn of these and the deployed sensors if they cannot detect as the user expects."""
        everyone = np.vstack([sensors, self.deployed])
        self.visibility.warn_of_misplaced(everyone)
        if self.sites and self.sites.footprints and (off := self.sites.rows_of(everyone) < 0).any():
            self.warnings.add(
                f"{off.sum():,} sensors stand on no site, so they have no footprint of their own, "
                "and detect by sensor_range and detection."
            )

    def reaching(self, sensors: np.ndarray) -> np.ndarray:
        """Return which sensors stand on a cell that has a desired level, or detect in one."""
        cells = np.floor(sensors[:, 2::-1])
        nearest = np.clip(cells, 0, np.subtract(self.grid.box, 1))
        gaps = np.linalg.norm(cells - nearest, axis=1)
        found = (gaps == 0) & ~np.isnan(self.desired[tuple(nearest.astype(np.intp).T)])
        rows = np.flatnonzero(~found & (gaps <= self.max_radius + 2))
        for row, ((x, y, z), values) in zip(rows, self.footprints(sensors[rows]), strict=True):
            deep, tall, wide = values.shape
            levels = self.desired[z : z + deep, y : y + tall, x : x + wide]
            found[row] = values[~np.isnan(levels)].any()
        return found

    def check_work(self, sensors: np.ndarray) -> float:
        """Return the work of scoring these sensors and the deployed ones, or refuse too much."""
        return check_work(self.problem, self.model, self.types, np.vstack([self.deployed, sensors]))

    def _by_bands(self, sensors: np.ndarray, *, compared: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the probability of a miss, or if `compared` the coverage and its totals."""
        everyone = np.vstack([self.deployed, sensors])
        work = check_work(self.problem, self.model, self.types, everyone)
        values, height = np.empty(self.grid.box), self.grid.box[1]
        rows = max(-(-height * 2 * CHUNK_CELLS // values.size), 8)
        if rows >= height and work <= _PARALLEL_VISITS:
            self._exact.fill_misses(everyone, values, 0, height)
            return values, np.array(self._exact.compare(values, 0, height) if compared else [])
        radius = self.model.characteristics(everyone)[0] + 1
        rows = min(rows, max(height // 8, 8))
        if self.visibility and len(everyone):
            # Bands are taller, since a sensor's visibility is computed again for each of them.
            rows = max(rows, int(min(4 * np.median(radius), height / 4)))

        def fill(band: slice) -> list[float]:
            near = (everyone[:, 1] + radius > band.start) & (everyone[:, 1] - radius < band.stop)
            self._exact.fill_misses(everyone[near], values, band.start, band.stop)
            return self._exact.compare(values, band.start, band.stop) if compared else []

        totals = parallel_map(
            fill, slices(height, rows), worthwhile=work + 8 * values.size > _PARALLEL_VISITS
        )
        return values, np.sum(totals, axis=0)

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """Return the probability that these sensors and the deployed ones all miss."""
        return self._by_bands(sensors, compared=False)[0]

    def footprints(self, sensors: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """Yield the x, y and z of the corner of each sensor's box, and its detection there."""
        footprint = kernel.Footprint(self.model)
        return map(footprint.of, np.ascontiguousarray(sensors))

    def measure(self, sensors: np.ndarray) -> Score:
        """Return the score of these sensors together with the deployed ones."""
        coverage, totals = self._by_bands(sensors, compared=True)
        loss, weight, cells, met = totals.tolist()
        error = self.objective.error(loss / (weight or 1))
        return Score(coverage.reshape(self.grid.shape), error, met / cells if cells else 1.0)

    def below_level(self, coverage: np.ndarray) -> np.ndarray:
        """Return the cells that matter and that `share_met` counts as short, in `Grid.box`."""
        shortfall = self.desired - coverage.reshape(self.grid.box)
        return (shortfall > LEVEL_TOLERANCE) & (self.importance > 0)

    def losses(self, sensors: np.ndarray) -> np.ndarray:
        """Return how much the error rises without each of these, then each deployed sensor."""
        miss = self.miss(sensors)
        deltas = self._exact.losses(np.vstack([sensors, self.deployed]), miss)
        loss, weight, _, _ = self._exact.compare(miss, 0, miss.shape[1])
        return self.objective.error_increase(loss, deltas, weight or 1)
