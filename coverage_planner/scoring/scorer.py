"""A problem in the kernel's terms, with the sensors that are already in the field."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import kernel
from ..model import checks
from ..model.errors import InputError
from ..model.median import median
from ..model.placement import Placement, companion_argument
from ..model.problem import Problem
from ..model.threads import CHUNK_CELLS, cores, parallel_map, slices
from ..model.warning_log import WarningLog, counted
from .constant_fields import compact, constant
from .detection import AnyDetection, JointDetection
from .joint_cells import JointCells
from .objectives import LEVEL_TOLERANCE, OBJECTIVES
from .site_table import SiteTable
from .tally import Tally
from .track_table import TrackTable
from .type_table import type_table
from .visibility import Visibility
from .work_limit import check_work

# From here down, a sensor is a row of three cell coordinates, its type's index and its heading.
NO_SENSORS = np.empty((0, 5))
# Scoring uses all the cores from this many cell visits on, which take a few milliseconds.
_PARALLEL_VISITS = 1e7


class Score(NamedTuple):
    """How well a placement does on the problem's own grid, or on its tracks."""

    coverage: np.ndarray
    error: float
    share_met: float
    track_coverage: np.ndarray | None = None

    @property
    def achieved(self) -> np.ndarray:
        """The coverage of what the error is over, in the shape of `Scorer.demand`."""
        return self.coverage.reshape(-1) if self.track_coverage is None else self.track_coverage


class Demand(NamedTuple):
    """What the error is over, the cells or the tracks, as flat arrays. A level may be NaN."""

    desired: np.ndarray
    importance: np.ndarray


class Scorer:
    """Scores placements exactly. Its fields have the shape `Grid.box`.

    `warnings` gathers what the user should know about the problem. `tracks` is None unless the
    error is over tracks, and `joint` is None if one sensor's detection is enough.
    """

    def __init__(self, problem: Problem, objective: str, deployed: Placement) -> None:
        if not isinstance(problem, Problem):
            raise InputError("problem", f"must be a Problem, not {type(problem).__name__}")
        self.problem, self.objective = problem, OBJECTIVES[objective]
        self.warnings = WarningLog()
        self.grid = grid = problem._grid
        self.types = type_table(problem)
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
            self.types.tables,
            self.visibility.walls,
            self.visibility.terrain,
            None if self.sites is None else self.sites.footprints,
        )
        self._exact = kernel.ExactCoverage(self.model, self.desired, self.importance, objective)
        if self.sites is not None and self.sites.footprints is not None:
            # The density knows only these two fields, so they are set to a typical site's.
            _, radius, peak = np.mean(self.sites.extents, axis=0)
            self.sensor_range = constant(radius * grid.resolution, grid.box)
            self.detection = constant(peak, grid.box)
        self.detection_model, self.joint, self.tracks = AnyDetection(), None, None
        if problem.min_detections > 1 or problem.max_dop:
            needs = problem.min_detections, problem.max_dop
            self.detection_model = JointDetection(*needs, self.typical_footprint())
            self.joint = JointCells(self.model, grid.box, Tally(*needs))
        if problem._tracks is not None:
            self.tracks = TrackTable(
                problem, self.model, self.visibility, self.max_radius, self.warnings
            )

    def typical_footprint(self) -> np.ndarray:
        """Return a typical sensor's detection, in equal parts of its footprint."""
        some, types = self.detection[::7, ::7, ::7], self.types
        peaks = np.minimum((some[some > 0].mean() if some.any() else 1) * types.detection, 1)
        return np.concatenate([peak * types.shells(index) for index, peak in enumerate(peaks)])

    @property
    def plain(self) -> bool:
        """Whether the error is over the cells, and one sensor's detection is enough there."""
        return self.joint is None and self.tracks is None

    @property
    def concentrates(self) -> bool:
        """Whether too few sensors do better together on a part of the demand than spread out."""
        return self.objective.all_or_nothing or self.joint is not None

    @property
    def demand(self) -> Demand:
        """The level and the weight of each track, or else of each cell."""
        holder = self.tracks or self
        return Demand(holder.desired.reshape(-1), holder.importance.reshape(-1))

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
        if not self.types.any_directional:
            return np.zeros(len(sensors))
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
    def mean_range(self) -> float:
        """About the mean of the problem's ranges, in cells."""
        ranges = self.sensor_range
        mean = compact(ranges)[::7, ::7, ::7].mean() if any(ranges.strides) else ranges.item(0)
        return float(mean) / self.grid.resolution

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
        everyone = self._everyone(sensors)
        self.visibility.warn_of_misplaced(everyone)
        if self.sites and self.sites.footprints and (off := self.sites.rows_of(everyone) < 0).any():
            self.warnings.add(
                f"{counted(off.sum(), 'sensor stands', 'sensors stand')} on no site. Such a sensor "
                "has no footprint of its own, and detects by sensor_range and detection."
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
        return check_work(self.problem, self.model, self.types, self._everyone(sensors))

    def _by_bands(self, sensors: np.ndarray, *, compared: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the probability of a miss, or if `compared` the coverage and its totals."""
        everyone = self._everyone(sensors)
        work = check_work(self.problem, self.model, self.types, everyone)
        values, height = np.empty(self.grid.box), self.grid.box[1]
        rows = max(-(-height * 2 * CHUNK_CELLS // values.size), 8)
        if rows >= height and work <= _PARALLEL_VISITS:
            self._exact.fill_misses(everyone, values, 0, height)
            return values, np.array(self._exact.compare(values, 0, height) if compared else [])
        radius = self.model.characteristics(everyone)[0] + 1
        bands = slices(height, min(rows, max(height // 8, 8)))
        jobs = len(bands)
        if self.visibility and len(everyone):
            # A job takes several bands, since each job computes a sensor's visibility again.
            jobs = min(jobs, max(cores(), int(height / (4 * median(radius)))))

        def fill(job: int) -> list[list[float]]:
            own = bands[job * len(bands) // jobs : (job + 1) * len(bands) // jobs]
            top, bottom = own[0].start, own[-1].stop
            near = (everyone[:, 1] + radius > top) & (everyone[:, 1] - radius < bottom)
            self._exact.fill_misses(everyone[near], values, top, bottom)
            return [self._exact.compare(values, y.start, y.stop) for y in own if compared]

        done = parallel_map(fill, range(jobs), worthwhile=work + 8 * values.size > _PARALLEL_VISITS)
        return values, np.sum([totals for job in done for totals in job], axis=0)

    def miss(self, sensors: np.ndarray) -> np.ndarray:
        """Return the probability that these sensors and the deployed ones all miss a cell.

        Unless the scorer is `plain`, that is not the complement of the coverage that is scored.
        """
        return self._by_bands(sensors, compared=False)[0]

    def footprints(self, sensors: np.ndarray) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """Yield the x, y and z of the corner of each sensor's box, and its detection there."""
        footprint = kernel.Footprint(self.model)
        return map(footprint.of, np.ascontiguousarray(sensors))

    def measure(self, sensors: np.ndarray) -> Score:
        """Return the score of these sensors together with the deployed ones."""
        everyone, on_tracks = self._everyone(sensors), None
        if self.joint is None:
            coverage, totals = self._by_bands(sensors, compared=True)
        else:
            self.check_work(sensors)
            coverage = 1 - self.joint.coverage(everyone)
            totals = np.array(self._exact.compare(coverage, 0, self.grid.box[1]))
        if self.tracks is not None:
            on_tracks = self.tracks.coverage(everyone)
            totals = self._track_totals(on_tracks)
        loss, weight, counted, met = totals.tolist()
        error = self.objective.error(loss / (weight or 1))
        share = met / counted if counted else 1.0
        share = 1 - error if self.objective.all_or_nothing else share
        return Score(coverage.reshape(self.grid.shape), error, share, on_tracks)

    def _everyone(self, sensors: np.ndarray) -> np.ndarray:
        if not len(self.deployed):
            return np.ascontiguousarray(sensors)
        return np.concatenate([self.deployed, sensors])

    def _track_totals(self, coverage: np.ndarray) -> np.ndarray:
        """Return the totals of `ExactCoverage.compare`, with each track counted by its weight."""
        assert self.tracks is not None
        weights = self.tracks.importance * self.tracks.matters
        met = weights * ~self.tracks.below_level(coverage)
        return np.array([self._loss(coverage, ...), weights.sum(), weights.sum(), met.sum()])

    def _loss(self, coverage: np.ndarray, index: Any) -> float:
        """Return the loss of some tracks, or else of some cells, that have this coverage."""
        holder = self.tracks or self
        shortfall = holder.desired[index] - coverage
        losses = np.where(np.isnan(shortfall), 0, self.objective.loss(shortfall))
        return float((holder.importance[index] * losses).sum())

    def local_losses(
        self, sensors: np.ndarray, old: np.ndarray, new: np.ndarray
    ) -> tuple[float, float]:
        """Return the loss of these sensors with the `old` ones, and with the `new` ones instead.

        Only the difference is exact, since sensors too far away to affect it are left out. This
        is for a scorer that is not `plain`.
        """
        changed, everyone = np.vstack([old, new]), self._everyone(sensors)
        reach = 2 * (self.max_radius + 1) + (self.tracks.longest if self.tracks else 0)
        near = everyone[kernel.KdTree(changed[:, :3]).rows_at(everyone, reach) >= 0]
        rows = np.add(np.sort(changed[:, 1])[[0, -1]], (-self.max_radius - 1, self.max_radius + 2))
        band = slice(*np.clip(rows, 0, self.grid.box[1]).astype(int))

        def loss(placed: np.ndarray) -> float:
            if self.tracks is not None:
                return self._loss(self.tracks.coverage(placed), ...)
            assert self.joint is not None
            return self._loss(self.joint.coverage_in(placed, band), (slice(None), band))

        return loss(np.vstack([near, old])), loss(np.vstack([near, new]))

    def dilution(self, sensors: np.ndarray) -> np.ndarray:
        """Return the dilution of precision in each cell of a plane, deployed sensors included."""
        self.check_work(sensors)
        cells = JointCells(self.model, self.grid.box, Tally(1, 1.0))
        return cells.dilution(self._everyone(sensors)).reshape(self.grid.shape)

    def below_level(self, coverage: np.ndarray) -> np.ndarray:
        """Return the cells that matter and that `share_met` counts as short, in `Grid.box`."""
        shortfall = self.desired - coverage.reshape(self.grid.box)
        return (shortfall > LEVEL_TOLERANCE) & (self.importance > 0)

    def losses(self, sensors: np.ndarray) -> np.ndarray:
        """Return how much the error rises without each of these, then each deployed sensor."""
        if not self.plain:
            return self._losses_from_tallies(sensors)
        miss = self.miss(sensors)
        deltas = self._exact.losses(np.vstack([sensors, self.deployed]), miss)
        loss, weight, _, _ = self._exact.compare(miss, 0, miss.shape[1])
        return self.objective.error_increase(loss, deltas, weight or 1)

    def _losses_from_tallies(self, sensors: np.ndarray) -> np.ndarray:
        self.check_work(sensors)
        everyone, targets = np.vstack([sensors, self.deployed]), self.tracks or self.joint
        assert targets is not None
        coverage, deltas = targets.coverage(everyone), np.zeros(len(everyone))
        for row, index, without in targets.without_each(everyone):
            deltas[row] += self._loss(without, index) - self._loss(coverage[index], index)
        desired, importance = self.demand
        weight = float(importance[~np.isnan(desired)].sum())
        return self.objective.error_increase(self._loss(coverage, ...), deltas, weight or 1)
