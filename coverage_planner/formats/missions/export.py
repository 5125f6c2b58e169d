"""A plan as the writers of files need it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...model.grid import Grid
from ...model.placement import Placement
from ...model.plan import Plan
from ..geo.crs import WGS84, Frame, north_at, transform_checked
from ..survey.station_table import BEARING, YAW


@dataclass(frozen=True, eq=False)
class ExportedRoute:
    """The way through a plan's targets.

    `rows` gives the target at each point of `path`, or -1 at the start and at corners.
    """

    path: np.ndarray
    rows: np.ndarray
    has_start: bool = False

    @property
    def order(self) -> np.ndarray:
        """The targets that can be reached, in order."""
        return self.rows[self.rows >= 0]

    @property
    def ahead(self) -> slice:
        """The points that a vehicle at the start has still to reach."""
        return slice(int(self.has_start), None)


@dataclass(frozen=True, eq=False, kw_only=True)
class ExportedPlan:
    """A plan to write.

    `wanted` marks the cells of `grid` that matter. `names` is "" for a target that has none, and
    `headings` None unless some sensor faces a direction. `altitude` is the height to fly at.
    """

    plan: Plan
    frame: Frame
    grid: Grid
    wanted: np.ndarray
    route: ExportedRoute
    names: Sequence[str]
    headings: np.ndarray | None
    deployed: Placement
    altitude: float

    @property
    def xy(self) -> np.ndarray:
        """(N, 2) positions, with y at 0 on a line."""
        return np.pad(self.plan.positions, ((0, 0), (0, 1)))[:, :2]

    def lon_lat(self, path: Path, points: np.ndarray) -> np.ndarray:
        """Return (N, 2) points in WGS84."""
        return transform_checked(path, points, self.frame.crs, WGS84)

    def labels(self) -> list[str]:
        """Return each target's name. Those with none are N01, N02 and so on, in route order."""
        labels, taken = list(self.names), {*self.names, *self.deployed.names}
        digits = max(2, len(str(len(labels))))
        fresh = (f"N{number:0{digits}}" for number in itertools.count(1))
        for row in *self.route.order.tolist(), *range(len(labels)):
            labels[row] = labels[row] or next(label for label in fresh if label not in taken)
        return labels

    def attributes(self) -> dict[str, list[Any]]:
        """Return what is known of each sensor besides its position, column by column."""
        count = len(self.plan.positions)
        stops = {row: stop for stop, row in enumerate(self.route.order.tolist(), 1)}
        columns = {
            "range": self.plan.ranges.tolist(),
            "type": list(self.plan.types),
            "stop": [stops.get(row) for row in range(count)],
        }
        if self.plan.losses is not None:
            columns["loss"] = self.plan.losses[:count].tolist()
        if any(self.names):
            columns["name"] = list(self.names)
        return columns | self.directions()

    def directions(self) -> dict[str, list[float]]:
        """Return any headings under a title that says how they count: as bearings on the Earth."""
        if self.headings is None:
            return {}
        if self.frame.crs is None:
            return {YAW: np.degrees(self.headings).tolist()}
        north = north_at(Path("headings"), self.plan.positions, self.frame)
        return {BEARING: (np.degrees(north - self.headings) % 360).tolist()}
