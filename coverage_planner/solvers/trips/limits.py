"""The limits of vehicles and links on one task, and whether a given placement keeps them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.errors import InputError
from ...model.vehicle import Vehicle
from ...routing import Router
from ...scoring.links import ROUNDING
from ..core.task import Task
from .fleet import Fleet

# A move looks at every stop, so the time grows with the square of their number.
MAX_STOPS = 5000
# The order is annealed between these two temperatures, as shares of a typical leg.
_HOT, _COLD = 0.3, 0.01
_SWEEPS, _MAX_MOVES = 400, 40_000
# A trip is soft to this share of its limit while the order is annealed.
_SOFTNESS = 0.01
# No better order is looked for if the first is this many times too long.
_HOPELESS = 1.4


class Routed(NamedTuple):
    """Sensors in the order of their trips and stops, with the number of each one's trip."""

    sensors: np.ndarray
    trips: np.ndarray


@dataclass(frozen=True)
class Limits:
    """`base` is in cells, or None. A hop from a new sensor is at most `reach` cells long."""

    task: Task
    fleet: Fleet | None
    base: np.ndarray | None
    reach: float

    @classmethod
    def of(
        cls,
        task: Task,
        count: int,
        vehicles: Sequence[Vehicle],
        router: Router | None,
        link_margin: float,
    ) -> Limits:
        """Return the limits on a plan of about `count` sensors. See `Options` for the last two."""
        problem, grid = task.scorer.problem, task.scorer.grid
        stops = count + (0 if problem.base is None else len(task.scorer.deployed))
        if stops > MAX_STOPS:
            raise InputError(
                "budget" if task.chooses_count else "count",
                f"must come to at most {MAX_STOPS:,} sensors with vehicles or links, not {stops:,}",
            )
        most = 3 * count + 8 if task.chooses_count else count
        fleet = Fleet(vehicles, grid, most, router) if vehicles else None
        if problem.base is None or problem.link_range is None:
            return cls(task, fleet, None, 0.0)
        reach = max(problem.link_range - link_margin, 0) / grid.resolution
        return cls(task, fleet, grid.to_cells(problem.base[None])[0], reach)

    def carried(self, counts: np.ndarray) -> np.ndarray:
        """Return a stock of one type cut down to what the vehicles carry. Others stay whole."""
        if self.fleet is None or self.task.chooses_count or np.count_nonzero(counts) != 1:
            return counts
        return np.minimum(counts, max(self.fleet.total_capacity, len(self.task.previous), 1))

    def links(self, sensors: np.ndarray, present: np.ndarray) -> kernel.Links | None:
        """Return the kernel's links between the `present` sensors and the deployed ones."""
        if self.base is None:
            return None
        scorer = self.task.scorer
        whole = (scorer.problem.link_range or 0) / scorer.grid.resolution * ROUNDING
        reach = self.reach * math.sqrt(ROUNDING)
        return kernel.Links(sensors, present, scorer.deployed, self.base, reach, whole)

    def routed(self, sensors: np.ndarray, *, all_linked: bool = False) -> Routed | None:
        """Return trips that take all the sensors where they stand, or None if none were found.

        With `all_linked`, every deployed sensor must reach the base too.
        """
        links = self.links(sensors, np.ones(len(sensors), bool))
        if links and not links.linked[: None if all_linked else len(sensors)].all():
            return None
        if self.fleet is None or not len(sensors):
            return Routed(sensors, np.zeros(len(sensors), np.intp))
        if len(sensors) > self.fleet.total_capacity:
            return None
        sensors, found = np.ascontiguousarray(sensors), []
        for trips in self._in_given_order(sensors), self._by_insertion(sensors):
            if trips and trips.fit:
                slots, numbers = trips.stops()
                found.append((sum(trips.lengths), Routed(sensors[slots], numbers)))
        return min(found, key=lambda each: each[0])[1] if found else None

    def _in_given_order(self, sensors: np.ndarray) -> kernel.Trips | None:
        """Return the rows cut into trips. A previous plan is in an order that is known to fit."""
        assert self.fleet is not None
        trips, rows = self.fleet.compiled(len(sensors)), np.arange(len(sensors))
        if not trips.append(sensors, rows, 0 * rows):
            return None
        trips.shorten(min(_SWEEPS, _MAX_MOVES // len(sensors)) // 4 + 1, 1e-9, 1e-9, self.task.seed)
        return trips

    def _by_insertion(self, sensors: np.ndarray) -> kernel.Trips | None:
        assert self.fleet is not None
        trips, starts = self.fleet.compiled(len(sensors)), self.fleet.starts
        trips.softness = 1.0
        # The farthest stops give the trips their shape, and the near ones fit anywhere.
        away = np.linalg.norm(sensors[:, :3] - starts.mean(axis=0), axis=1)
        if not trips.insert(sensors, np.argsort(-away, kind="stable")):
            return None
        total, trips.softness = sum(trips.lengths), _SOFTNESS
        if total * self.task.scorer.grid.resolution > _HOPELESS * self.fleet.total_range:
            return None
        leg = total / len(sensors) + 1e-9
        sweeps = (
            min(_SWEEPS, _MAX_MOVES // len(sensors)) // (8 if self.task.clock.expired else 1) + 1
        )
        trips.shorten(sweeps, _HOT * leg, _COLD * leg, self.task.seed)
        trips.softness = 0
        trips.shorten(sweeps // 8 + 1, 1e-9, 1e-9, self.task.seed)
        return trips
