"""A plan with its route, names and coordinate system, as writers and plots need it."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...model.grid import Grid
from ...model.placement import Placement
from ...model.plan import Plan
from ...model.warning_log import WarningLog
from ..geo.crs import WGS84, Frame, to_bearings, transform_checked
from ..tables.titles import BEARING, YAW
from .autopilot import Mission
from .fence import FencePolygon


@dataclass(frozen=True, eq=False)
class ExportedRoute:
    """The vehicle's path through a plan's targets.

    Attributes:
        rows: The index of the target at each point of `path`, or -1 at the start and at corners.
        vehicle, trip: Whose trip it is, and which of that vehicle's, if any. Both count from 1.
        title: What tells it from the plan's other routes, such as "vehicle 2, trip 1".
    """

    path: np.ndarray
    rows: np.ndarray
    has_start: bool = False
    vehicle: int | None = None
    trip: int | None = None
    title: str = ""

    @property
    def order(self) -> np.ndarray:
        """The indices of the reachable targets, in the order of their visits."""
        return self.rows[self.rows >= 0]

    @property
    def after_start(self) -> slice:
        """The slice of `path` and `rows` that leaves out the start."""
        return slice(int(self.has_start), None)


class Missions(Protocol):
    """Makes missions when a writer or a plot asks for them. Errors and notes name `file`."""

    altitude: float
    has_fence: bool

    def build(self, file: Path, route: ExportedRoute) -> Mission: ...

    def fence(self, file: Path, mission: Mission) -> list[FencePolygon]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class ExportedPlan:
    """A plan, with all else that a file or a plot may show.

    Attributes:
        wanted: Which cells of `grid` have a desired level.
        sensors: The plan's sensors. They have headings only if some sensor type is directional.
        routes: One for each of the plan's trips, or else the one route through all its targets.
        log: Where a writer says what its format cannot hold.
    """

    plan: Plan
    frame: Frame
    grid: Grid
    wanted: np.ndarray
    routes: tuple[ExportedRoute, ...]
    sensors: Placement
    deployed: Placement
    missions: Missions
    log: WarningLog

    @property
    def route(self) -> ExportedRoute:
        """The only route, for a format that holds one. `by_route` splits a plan that has more."""
        (route,) = self.routes
        return route

    @property
    def order(self) -> np.ndarray:
        """The indices of the reachable targets, route by route, in the order of their visits."""
        return np.concatenate([route.order for route in self.routes])

    def by_route(self, path: Path) -> dict[Path, "ExportedPlan"]:
        """Return the plan with each of its routes alone, by the name of a file for that route."""
        tags = (route.title.replace(", ", "-").replace(" ", "") for route in self.routes)
        paths = [path.with_name(f"{path.stem}-{tag}{path.suffix}") for tag in tags]
        return {
            file: replace(self, routes=(route,))
            for file, route in zip(paths if len(paths) > 1 else [path], self.routes, strict=True)
        }

    @property
    def xy(self) -> np.ndarray:
        """The (N, 2) positions. In one dimension, y is 0."""
        return np.pad(self.plan.positions, ((0, 0), (0, 1)))[:, :2]

    def lon_lat(self, path: Path, points: np.ndarray) -> np.ndarray:
        """Return (N, 2) points in WGS84."""
        return transform_checked(path, points, self.frame.crs, WGS84)

    def labels(self) -> list[str]:
        """Return each target's name. Those with none are N01, N02 and so on, in route order."""
        labels, taken = list(self.sensors.names), {*self.sensors.names, *self.deployed.names}
        digits = max(2, len(str(len(labels))))
        fresh = (f"N{number:0{digits}}" for number in itertools.count(1))
        for row in *self.order.tolist(), *range(len(labels)):
            labels[row] = labels[row] or next(label for label in fresh if label not in taken)
        return labels

    def attribute_columns(self) -> dict[str, list[Any]]:
        """Return the sensors' attributes other than position, by column title."""
        count = self.sensors.count
        routes = {row: route for route in self.routes for row in route.order.tolist()}
        stops = {row: n for route in self.routes for n, row in enumerate(route.order.tolist(), 1)}
        columns = {
            "range": self.plan.ranges.tolist(),
            "type": list(self.plan.types),
            "stop": [stops.get(row) for row in range(count)],
        }
        if self.plan.losses is not None:
            columns["loss"] = self.plan.losses[:count].tolist()
        # Names that we make up come last, so that the released columns keep their places.
        names, headings = {"name": self.labels()}, self.heading_columns()
        columns |= names | headings if any(self.sensors.names) else headings | names
        if self.plan.trips:
            columns["vehicle"] = [routes[row].vehicle for row in range(count)]
            columns["trip"] = [routes[row].trip for row in range(count)]
        if self.plan.cut_off is not None:
            columns["cut_off"] = self.plan.cut_off[:count].astype(int).tolist()
        return columns

    def heading_columns(self) -> dict[str, list[float]]:
        """Return any headings by column title: bearings if georeferenced, or else yaws."""
        if self.sensors.headings is None:
            return {}
        if self.frame.crs is None:
            return {YAW: np.degrees(self.sensors.headings).tolist()}
        yaws = np.asarray(self.sensors.headings)
        bearings = to_bearings(Path("headings"), self.plan.positions, yaws, self.frame)
        return {BEARING: (np.degrees(bearings) % 360).tolist()}
