"""Holds all of the planner's inputs as one immutable value in the plan's frame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model.field import Field, grid_of, read_only, resample, with_border
from ...model.option import pick
from ...model.placement import Placement, concatenate
from ...model.problem import Problem
from ...model.problem_options import ProblemOptions
from ...routing.router import Router
from ...solvers.options import Options
from ..config import topics
from ..config.parameters import Parameters
from ..config.topics import AREA, DESIRED, ELEVATION, MASKS, OBSTACLES, RANGE
from ..vehicles.datum import Datum, datum_of
from ..vehicles.link_order import Network
from ..vehicles.state import VehicleState
from ..vehicles.trip_limits import TripLimits
from .contents import Content, InputGrid, SiteList, TrackList, extent_in
from .ledger import Drop, Ledger, Position, drops_of
from .reachability import ReachabilityCache, inside_masks

_NO_SENSORS = Placement()
# A site that has moved by less than this share of a range is still the one that a sensor took.
SAME_SITE = 0.1
# Without max_distance, a trip is taken to be about this many ranges of a sensor long.
_RANGES_A_TRIP = 100


class NotReadyError(Exception):
    """A request cannot be answered yet, because an input or a plan is missing."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """The parameters, the last valid content of each topic, and the ledger.

    `pending` names what planning waits for beside the topics in `wait_for`, such as a transform.
    `sites_empty` is true if the last list of sites was empty, which allows any place.
    `vehicles` holds the progress of each vehicle that has limits, by name. In a fleet, only that
    has positions, and `vehicle_position` is None.
    """

    parameters: Parameters
    contents: Mapping[str, Content] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    pending: tuple[str, ...] = ()
    vehicle_position: Position | None = None
    sites_empty: bool = False
    reachability: ReachabilityCache = field(default_factory=ReachabilityCache, repr=False)
    vehicles: Mapping[str, VehicleState] = field(default_factory=dict)

    @cached_property
    def grids(self) -> dict[str, InputGrid]:
        """The grids, by topic."""
        return {topic: item for topic, item in self.contents.items() if isinstance(item, InputGrid)}

    @property
    def sites(self) -> SiteList | None:
        """The only positions at which sensors may be placed, or None if any will do."""
        sites = self.contents.get(topics.SITES)
        return sites if isinstance(sites, SiteList) else None

    @property
    def tracks(self) -> TrackList | None:
        """The tracks or points to detect, or None if the area is to be covered."""
        tracks = self.contents.get(topics.TRACKS)
        return tracks if isinstance(tracks, TrackList) else None

    @property
    def plan_grid(self) -> InputGrid:
        """The grid whose geometry and frame are the plan's."""
        return self.grids[DESIRED if DESIRED in self.contents else AREA]

    @property
    def has_plan_grid(self) -> bool:
        """Whether a grid has arrived that can give the plan its geometry."""
        return DESIRED in self.contents or AREA in self.contents

    @property
    def frame(self) -> str:
        """The plan's frame, or "" until it is known."""
        return self.plan_grid.frame if self.has_plan_grid else ""

    @property
    def missing(self) -> list[str]:
        """The names of everything that planning waits for."""
        absent = [t for t in (DESIRED, *self.parameters["wait_for"]) if not self.has_arrived(t)]
        if AREA in self.contents and self.parameters["desired_level"]:
            absent = [topic for topic in absent if topic != DESIRED]
        if self.parameters["min_pings"] > 1 and self.tracks is None:
            absent.append(topics.TRACKS)
        for name, options in self.parameters.fleet.items():
            if options.start is None and self.vehicle(name).home is None:
                absent.append(f"the position of {name or 'the vehicle'} or the parameter start")
        return list(dict.fromkeys([*absent, *self.pending]))

    def has_arrived(self, topic: str) -> bool:
        """Return whether a topic has had a usable message."""
        return topic in self.contents or (topic == topics.SITES and self.sites_empty)

    def complete(self) -> Inputs:
        """Return these inputs, or raise `NotReadyError` if any are missing."""
        if self.missing:
            raise NotReadyError(f"The planner is waiting for {', '.join(self.missing)}.")
        return self

    @cached_property
    def typical_range(self) -> float:
        """The mean range of a sensor in metres, which sets the scale for other distances."""
        if RANGE in self.grids:
            ranges = self._values_or_default(RANGE)
            assert isinstance(ranges, Field)
            samples = ranges.values.ravel()[:: ranges.values.size // 1009 + 1]
            if (samples > 0).any():
                return float(samples[samples > 0].mean())
        return self.parameters["default_range"]

    @property
    def tolerance(self) -> float:
        """The distance in metres that an input may move without causing a replan."""
        return self.parameters["change_tolerance"] * self.typical_range

    def mask(self, topic: str) -> Field:
        """Return the cells that the grid on one of the mask topics forbids."""
        parameters = self.parameters
        if topic == topics.KEEPOUT:
            rule = parameters["keepout_threshold"], parameters["keepout_unknown"]
        else:
            rule = parameters["occupied_threshold"], topic == AREA or parameters["obstacle_unknown"]
        return self.grids[topic].mask(*rule)

    def masks_of(self, topic: str) -> list[Field]:
        """Return the masks of all that a topic forbids. The area also forbids its outside."""
        outside = (
            _outside_masks(self.grids[AREA].cells, self.plan_grid.cells) if topic == AREA else []
        )
        return [self.mask(topic), *outside]

    @cached_property
    def keepouts(self) -> list[Field]:
        """The masks in which no target may be placed, wherever the vehicle is."""
        keepouts = [m for topic in MASKS if topic in self.contents for m in self.masks_of(topic)]
        if self.ledger.skips and self.has_plan_grid:
            keepouts.append(self.ledger.skip_mask(grid_of(self.plan_grid.cells)))
        return keepouts

    @property
    def avoided_topics(self) -> list[str]:
        """The mask topics that have arrived, and that the vehicle stays out of."""
        return [t for t in MASKS if t in self.contents and t in self.parameters["route_avoids"]]

    @cached_property
    def avoided_masks(self) -> list[Field]:
        """The masks that the vehicle may not enter."""
        return [
            with_border(self.mask(t)) if t == AREA else self.mask(t) for t in self.avoided_topics
        ]

    @cached_property
    def router(self) -> Router:
        """The router that finds paths round `avoided_masks`."""
        if not self.avoided_masks:
            return Router()
        return self.reachability.router(self.avoided_masks, self.parameters["clearance"])

    @cached_property
    def unreachable(self) -> list[Field]:
        """The masks of where the vehicle cannot go. There are none until its position is known."""
        if self.vehicle_position is None or not self.avoided_masks or not self.has_plan_grid:
            return []
        grid = grid_of(self.plan_grid.cells)
        return self.reachability.unreachable(self.router, self.vehicle_position, grid)

    def vehicle(self, name: str) -> VehicleState:
        """Return the progress of a vehicle."""
        return self.vehicles.get(name) or VehicleState()

    def trip_scale(self, name: str) -> float:
        """Return about how long a vehicle's trip is, which sets the scale for its odometer."""
        return self.parameters.fleet[name].max_distance or _RANGES_A_TRIP * self.typical_range

    @cached_property
    def fleet(self) -> dict[str, TripLimits]:
        """The limits on the remaining trips of each vehicle whose home is known."""
        return {
            name: TripLimits.of(options, self.vehicle(name), self.router, self.trip_scale(name))
            for name, options in self.parameters.fleet.items()
            if options.start or self.vehicle(name).home
        }

    @property
    def network(self) -> Network | None:
        """The radio base and the deployed sensors, if every sensor must have a link."""
        base, link_range = self.parameters["base"], self.parameters["link_range"]
        if base is None or link_range is None:
            return None
        return Network(
            np.array(base), link_range, self.deployed.positions, self.parameters["link_margin"] / 2
        )

    @property
    def datum(self) -> Datum | None:
        """The place of the plan's frame on the Earth, if it is known."""
        return datum_of(self.parameters["datum"], self.parameters["use_local_cartesian"])

    def forbidden(self, positions: np.ndarray, *, check_reachable: bool = True) -> np.ndarray:
        """Return at which positions no target may be placed. Checking reachability can be slow."""
        unreachable = self.unreachable if check_reachable else []
        forbidden = inside_masks(self.keepouts + unreachable, positions)
        if self.sites is not None:
            forbidden |= self.sites.nearest(positions)[0] > self.tolerance + 1e-9
        return forbidden

    def forbidding_topic(self, position: np.ndarray) -> str | None:
        """Return a topic that forbids a sensor at a (1, 2) position, or that makes it useless."""
        for topic, grid in self.grids.items():
            if topic in MASKS:
                forbidden = inside_masks(self.masks_of(topic), position)[0]
            elif topic in (RANGE, topics.DETECTION):
                values = self._values_or_default(topic)
                forbidden = isinstance(values, Field) and values.at(position, outside=1)[0] == 0
            else:
                forbidden = topic == ELEVATION and np.isnan(grid.cells.at(position, outside=0)[0])
            if forbidden:
                return topic
        return None

    def _values_or_default(self, topic: str) -> Field | float:
        parameters = self.parameters
        if topic not in self.grids:
            defaults = {RANGE: "default_range", topics.DETECTION: "default_detection"}
            return parameters[defaults[topic]] if topic in defaults else 1.0
        metres = parameters["range_base"], parameters["range_multiplier"]
        return self.grids[topic].decoded(metres if topic == RANGE else None)

    def _desired(self) -> Field:
        if AREA not in self.contents:
            return self.grids[DESIRED].decoded()
        grid = grid_of(self.plan_grid.cells)
        given = self.grids.get(DESIRED)
        levels = self.parameters["desired_level"] if given is None else given.decoded().values
        return read_only(grid, np.where(resample(self.mask(AREA), grid, 1) > 0, np.nan, levels))

    def problem(self) -> Problem:
        """Return the placement problem that these inputs describe."""
        parameters = self.parameters
        obstacles = self.mask(OBSTACLES) if OBSTACLES in self.contents else None
        return Problem.from_fields(
            self._desired(),
            self._values_or_default(RANGE),
            self._values_or_default(topics.DETECTION),
            importance=self._values_or_default(topics.IMPORTANCE),
            default_range=parameters["default_range"],
            default_detection=parameters["default_detection"],
            keepout=[mask for mask in (*self.keepouts, *self.unreachable) if mask is not obstacles],
            sensor_types=parameters.sensor_types,
            obstacles=obstacles,
            elevation=self.grids[ELEVATION].elevations() if ELEVATION in self.contents else None,
            sites=self._site_positions(),
            site_costs=None if self.sites is None else self.sites.costs,
            tracks=self.tracks and self.tracks.each,
            track_weights=self.tracks and self.tracks.weights,
            base=parameters["base"],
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
        """All deployed sensors: first those that a topic lists, then those only reported."""
        unlisted = self.ledger.unlisted
        return concatenate(self.listed, unlisted) if unlisted.count else self.listed

    @property
    def spent(self) -> list[Drop]:
        """The sensors that count against the stock and the budget."""
        replaced = self.parameters["replace_lost"]
        return [drop for drop in self.ledger.drops if not (drop.lost and replaced)]

    def _site_positions(self) -> np.ndarray | None:
        """Move each occupied site to its sensor, so that an inexact drop does not leave it free."""
        if self.sites is None:
            return None
        positions = self.sites.positions.copy()
        if drops := [drop for drop in self.ledger.drops if drop.on_site and not drop.lost]:
            gaps, rows = self.sites.nearest(np.array([drop.aim for drop in drops]))
            taken = gaps <= max(SAME_SITE * self.typical_range, self.tolerance)
            positions[rows[taken]] = np.array([drop.position for drop in drops])[taken]
        return positions

    def remaining_budget(self, pinned: Placement = _NO_SENSORS) -> float | None:
        """Return the budget less what spent and pinned sensors cost, if there is a budget."""
        budget, prices, sites = self.parameters["budget"], self.parameters.prices, self.sites
        if budget is None:
            return None
        priced = bool(prices)
        if sites is not None and sites.costs is not None:
            priced = True
            budget -= sites.costs[sites.nearest(pinned.positions)[1]].sum()
        for drop in *self.spent, *drops_of(pinned):
            price = prices.get(drop.type) if drop.price is None else drop.price
            # Where nothing has a cost, the budget is a count.
            unit = not priced and price is None and drop.site_cost is None
            budget -= 1 if unit else (price or 0) + (drop.site_cost or 0)
        return max(budget, 0.0)

    def options(self, **overrides: Any) -> Options:
        """Return the solver's options for a replan, with any overrides."""
        values = pick(Options, self.parameters.values)
        # The remaining budget depends on the caller's pins, so the caller sets it.
        values.update(time_limit=self.parameters["replan_time_limit"], budget=None)
        values.update(link_margin=self.parameters["link_margin"] if self.network else 0.0)
        return Options(**values | overrides, deployed=self.deployed)

    def remaining_counts(self, pinned: Placement = _NO_SENSORS) -> dict[str, int] | None:
        """Return each type's stock less its spent and pinned sensors, or None with a budget."""
        if self.parameters["budget"] is not None:
            return None
        used = Counter(drop.type for drop in self.spent) + Counter(pinned.types)
        return {name: max(n - used[name], 0) for name, n in self.parameters.stock.items()}


def _outside_masks(area: Field, cells: Field) -> list[Field]:
    """Return a square mask beyond each edge of `area` past which the grid of `cells` extends."""
    grid, size = grid_of(area), np.array(area.values.shape[::-1])
    low, high = extent_in(grid, cells)
    side = float((np.maximum(high, size) - np.minimum(low, 0)).max()) + 2
    square, resolution = np.ones((2, 2), bool), side / 2 * area.resolution
    masks = []
    for axis in 0, 1:
        for beyond, edge in (
            (low[axis] < -1e-6, -side),
            (high[axis] > size[axis] + 1e-6, size[axis]),
        ):
            if beyond:
                corner = low - 1
                corner[axis] = edge
                origin = grid.from_local(corner[None])[0]
                masks.append(Field(square, resolution=resolution, origin=origin, yaw=area.yaw))
    return masks
