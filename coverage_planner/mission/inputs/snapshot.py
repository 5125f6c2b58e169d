"""What the planner has been told, as one unchanging value in one frame. No ROS in here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...model.field import Field, field_on, grid_of, resample
from ...model.option import pick
from ...model.placement import Placement, concatenate
from ...model.problem import Problem
from ...model.problem_options import ProblemOptions
from ...routing.router import Router
from ...solvers.options import Options
from ..config.parameters import Parameters
from ..config.topics import (
    AREA,
    DESIRED,
    DETECTION,
    ELEVATION,
    IMPORTANCE,
    KEEPOUT,
    MASKS,
    OBSTACLES,
    RANGE,
    SITES,
)
from .contents import Content, InputGrid, SiteList, corners
from .ledger import Ledger, placement_of_drops
from .reachability import ReachabilityCache, inside_masks

Position = tuple[float, float]
_NO_SENSORS = Placement()


@dataclass(frozen=True, eq=False)
class Inputs:
    """The parameters, the last good content of each topic, and what was said of targets.

    `awaited` holds planning up, as `wait_for` does. `start` is where the vehicle is, if known.
    """

    parameters: Parameters
    contents: Mapping[str, Content] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    pending: tuple[str, ...] = ()
    vehicle_position: Position | None = None
    reachability: ReachabilityCache = field(default_factory=ReachabilityCache, repr=False)

    @cached_property
    def grids(self) -> dict[str, InputGrid]:
        """The grids, by topic."""
        return {topic: item for topic, item in self.contents.items() if isinstance(item, InputGrid)}

    @property
    def sites(self) -> SiteList | None:
        """The only places allowed, if any are listed."""
        sites = self.contents.get(SITES)
        return sites if isinstance(sites, SiteList) else None

    @property
    def plan_grid(self) -> InputGrid:
        """The grid whose geometry and frame are the plan's."""
        return self.grids[DESIRED if DESIRED in self.contents else AREA]

    @property
    def frame(self) -> str:
        """The plan's frame."""
        return self.plan_grid.frame if DESIRED in self.contents or AREA in self.contents else ""

    @property
    def missing(self) -> list[str]:
        """What planning waits for."""
        area_suffices = AREA in self.contents and self.parameters["desired_level"]
        wanted = [DESIRED, *self.parameters["wait_for"]]
        absent = [
            t for t in wanted if t not in self.contents and not (t == DESIRED and area_suffices)
        ]
        return list(dict.fromkeys([*absent, *self.pending]))

    @cached_property
    def typical_range(self) -> float:
        """The metres against which a distance is large or small."""
        if RANGE in self.grids:
            ranges = self._values_or_default(RANGE)
            assert isinstance(ranges, Field)
            samples = ranges.values.ravel()[:: ranges.values.size // 1009 + 1]
            if (samples > 0).any():
                return float(samples[samples > 0].mean())
        return self.parameters["default_range"]

    @property
    def tolerance(self) -> float:
        """The metres that something may move without a replan."""
        return self.parameters["change_tolerance"] * self.typical_range

    def mask(self, topic: str) -> Field:
        """Return the cells that one of the masks bars."""
        parameters = self.parameters
        if topic == KEEPOUT:
            rule = parameters["keepout_threshold"], parameters["keepout_unknown"]
        else:
            rule = parameters["occupied_threshold"], topic == AREA or parameters["obstacle_unknown"]
        return self.grids[topic].forbidden(*rule)

    @cached_property
    def keepouts(self) -> list[Field]:
        """Where no target may go, whether or not the vehicle could get there."""
        keepouts = [self.mask(topic) for topic in MASKS if topic in self.contents]
        if AREA in self.contents:
            keepouts += _outside_masks(self.grids[AREA].cells, self.plan_grid.cells)
        if self.ledger.skips and (DESIRED in self.contents or AREA in self.contents):
            keepouts.append(self.ledger.skip_mask(grid_of(self.plan_grid.cells)))
        return keepouts

    @cached_property
    def avoided_masks(self) -> list[Field]:
        """Where the vehicle may not drive."""
        return [
            _with_border(self.mask(topic)) if topic == AREA else self.mask(topic)
            for topic in MASKS
            if topic in self.contents and topic in self.parameters["route_avoids"]
        ]

    @cached_property
    def router(self) -> Router:
        """What finds the ways round those masks."""
        if not self.avoided_masks:
            return Router()
        return self.reachability.router(self.avoided_masks, self.parameters["clearance"])

    @cached_property
    def unreachable(self) -> list[Field]:
        """Where the vehicle cannot get to, once its place is known."""
        if (
            self.vehicle_position is None
            or not self.avoided_masks
            or not self.contents.keys() & {DESIRED, AREA}
        ):
            return []
        return self.reachability.unreachable(
            self.router, self.vehicle_position, self.plan_grid.cells
        )

    def forbidden(self, positions: np.ndarray, *, check_reachable: bool = True) -> np.ndarray:
        """Return which positions may take no target. Judging the vehicle's reach can be slow."""
        forbidden = inside_masks(
            [*self.keepouts, *(self.unreachable if check_reachable else ())], positions
        )
        if self.sites is not None:
            forbidden |= self.sites.nearest(positions)[0] > self.tolerance + 1e-9
        return forbidden

    def _values_or_default(self, topic: str) -> Field | float:
        parameters = self.parameters
        if topic not in self.grids:
            defaults = {RANGE: "default_range", DETECTION: "default_detection"}
            return parameters[defaults[topic]] if topic in defaults else 1.0
        metres = parameters["range_base"], parameters["range_multiplier"]
        return self.grids[topic].decoded(metres if topic == RANGE else None)

    def _desired(self) -> Field:
        if AREA not in self.contents:
            return self.grids[DESIRED].decoded()
        grid = grid_of(self.plan_grid.cells)
        given = self.grids.get(DESIRED)
        levels = self.parameters["desired_level"] if given is None else given.decoded().values
        values = np.where(resample(self.mask(AREA), grid, 1) > 0, np.nan, levels)
        values.flags.writeable = False
        return field_on(grid, values)

    def problem(self) -> Problem:
        """Return the problem, on the plan's grid."""
        parameters = self.parameters
        obstacles = self.mask(OBSTACLES) if OBSTACLES in self.contents else None
        return Problem.from_fields(
            self._desired(),
            self._values_or_default(RANGE),
            self._values_or_default(DETECTION),
            importance=self._values_or_default(IMPORTANCE),
            default_range=parameters["default_range"],
            default_detection=parameters["default_detection"],
            keepout=[mask for mask in (*self.keepouts, *self.unreachable) if mask is not obstacles],
            sensor_types=parameters.sensor_types,
            obstacles=obstacles,
            elevation=self.grids[ELEVATION].elevations() if ELEVATION in self.contents else None,
            sites=self._site_positions(),
            site_costs=None if self.sites is None else self.sites.costs,
            **pick(ProblemOptions, parameters.values),
        )

    @cached_property
    def listed(self) -> Placement:
        """The sensors that the `deployed_sensors` topics list."""
        parts = [
            replace(sensors, types=(name,) * sensors.count)
            for topic, name in self.parameters.deployed_topics.items()
            if isinstance(sensors := self.contents.get(topic), Placement)
        ]
        return concatenate(*parts)

    @cached_property
    def deployed(self) -> Placement:
        """Every sensor in the field: those listed, then those only reported."""
        return concatenate(self.listed, self.ledger.deployed) if self.ledger.drops else self.listed

    @cached_property
    def _taken_sites(self) -> np.ndarray:
        """The row of the site that each deployed sensor took, or -1.

        That is its target's site if it was reported, or else the nearest within half a range.
        """
        assert self.sites is not None
        within, anchors = self.typical_range / 2, self.deployed.positions.copy()
        drops = [drop for drop in self.ledger.drops if drop.aim]
        if drops and len(anchors):
            gaps, nearest = SiteList(placement_of_drops(drops).positions).nearest(anchors)
            aims = np.array([drop.aim for drop in drops])
            anchors[gaps <= within] = aims[nearest[gaps <= within]]
        gaps, rows = self.sites.nearest(anchors)
        return np.where(gaps <= within, rows, -1)

    def _site_positions(self) -> np.ndarray | None:
        """A site moves under the sensor that took it, so that a miss does not leave it open."""
        if self.sites is None:
            return None
        positions, taken = self.sites.positions.copy(), self._taken_sites
        positions[taken[taken >= 0]] = self.deployed.positions[taken >= 0]
        return positions

    def remaining_budget(self, pinned: Placement = _NO_SENSORS) -> float | None:
        """Return the budget less what deployed and pinned sensors cost, if there is a budget."""
        budget = self.parameters["budget"]
        if budget is None:
            return None
        prices = {t.name: t.cost for t in self.parameters.sensor_types or () if t.cost is not None}
        types = concatenate(self.deployed, pinned).types or ()
        spent = sum(prices.get(name, 0) for name in types)
        if self.sites is not None and self.sites.costs is not None:
            rows = np.append(self._taken_sites, self.sites.nearest(pinned.positions)[1])
            spent += self.sites.costs[rows[rows >= 0]].sum()
        elif not prices:
            spent = len(types)
        return max(budget - spent, 0.0)

    def options(self) -> Options:
        """Return how to replan and score."""
        values = {**self.parameters.values, "time_limit": self.parameters["replan_time_limit"]}
        # What is left of the budget depends on the caller's pins, so the caller sets it.
        return Options(**pick(Options, values | {"budget": None}), deployed=self.deployed)

    def remaining_counts(self, pinned: Placement = _NO_SENSORS) -> dict[str, int] | None:
        """Return the stock that is neither deployed nor pinned, by type; None under a budget."""
        if self.parameters["budget"] is not None:
            return None
        used = Counter(self.deployed.types) + Counter(pinned.types)
        return {name: max(n - used[name], 0) for name, n in self.parameters.stock.items()}


def _with_border(mask: Field) -> Field:
    """Return a mask with a ring of barred cells round it."""
    corner = grid_of(mask).from_local(np.array([[-1, -1]]))[0]
    values = np.pad(mask.values, 1, constant_values=True)
    return Field(values, resolution=mask.resolution, origin=corner, yaw=mask.yaw)


def _outside_masks(area: Field, cells: Field) -> list[Field]:
    """Return masks that bar exactly what of `cells` lies beyond the edges of `area`."""
    grid, size = grid_of(area), np.array(area.values.shape[::-1])
    extent = grid.to_local(corners(cells))
    low, high = extent.min(axis=0), extent.max(axis=0)
    side = float((np.maximum(high, size) - np.minimum(low, 0)).max()) + 2
    squares = []
    for axis in 0, 1:
        for extends_beyond, edge in (
            (low[axis] < -1e-6, -side),
            (high[axis] > size[axis] + 1e-6, size[axis]),
        ):
            if extends_beyond:
                corner = low - 1
                corner[axis] = edge
                squares.append(grid.from_local(corner[None])[0])
    whole = np.ones((2, 2), bool)
    return [
        Field(whole, resolution=side / 2 * area.resolution, origin=corner, yaw=area.yaw)
        for corner in squares
    ]
