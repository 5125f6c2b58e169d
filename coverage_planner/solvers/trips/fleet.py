"""The vehicles of a task as a table of the trips that they may make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.checks import MAX_SENSORS
from ...model.errors import InputError
from ...model.grid import Grid
from ...model.plan import Trip
from ...model.vehicle import Vehicle, VehicleUnderway
from ...routing import Router

MAX_TRIPS = 20_000
# A trip may be longer than its limit by this factor, which is only rounding.
ROUNDING = 1 + 1e-12


class _Allowance(NamedTuple):
    """One trip that a vehicle may make, in world coordinates.

    `first` and `last` are its ends, each with the nearest place that keeps the clearance.
    """

    vehicle: int
    first: np.ndarray
    last: np.ndarray
    is_open: bool
    max_distance: float
    capacity: int
    underway: bool = False
    out_of_range: bool = False  # Its way home takes all its range, so its capacity is set to 0.


class Fleet:
    """The trips are numbered by vehicle, and then in the order in which they are made."""

    def __init__(
        self, vehicles: Sequence[Vehicle], grid: Grid, most: int, router: Router | None = None
    ) -> None:
        """`most` is the most sensors that a plan can hold. A `router` serves every vehicle."""
        self.vehicles, self._grid = vehicles, grid
        self._routers: list[Router] = []
        self._paths: dict[tuple[int, bool, bytes], np.ndarray] = {}
        self.allowances: list[_Allowance] = []
        shared: dict[tuple[float, ...], Router] = {}
        for index, vehicle in enumerate(vehicles):
            key = vehicle.clearance, *map(id, vehicle.masks)
            if vehicle.masks and grid.ndim != 2:
                raise InputError("avoid", f"needs a problem of 2 dimensions, not {grid.ndim}")
            if key not in shared:
                shared[key] = router or Router(vehicle.masks, vehicle.clearance)
            self._routers.append(shared[key])
            self._add_trips(index, vehicle, most)

    def _name(self, index: int) -> str:
        return vehicle_name(index, len(self.vehicles))

    def _end(self, name: str, index: int, given: object) -> np.ndarray:
        point = np.asarray(given)
        if len(point) != self._grid.ndim:
            raise InputError(
                name,
                f"of {self._name(index)} must have {self._grid.ndim} coordinates, not {len(point)}",
            )
        return np.array([point, self._routers[index].entry(point)])

    def _add_trips(self, index: int, vehicle: Vehicle, most: int) -> None:
        home = self._end("start", index, vehicle.start)
        where = f"of {self._name(index)}, at {home[0].tolist()},"
        if self._routers[index].forbids(home[0]):
            raise InputError("start", f"{where} is in a cell that the vehicle must avoid")
        if np.isnan(home).any():
            raise InputError(
                "start", f"{where} has no straight way to a place that keeps the clearance"
            )
        count = min(vehicle.trips, most + 1)
        if len(self.allowances) + count > MAX_TRIPS:
            raise InputError("trips", f"must be at most {MAX_TRIPS:,} for all vehicles together")
        limits = vehicle.max_distance or math.inf, vehicle.capacity or MAX_SENSORS
        for number in range(count):
            trip = _Allowance(
                index, home, home, number == count - 1 and not vehicle.returns, *limits
            )
            if number == 0 and isinstance(vehicle, VehicleUnderway):
                trip = trip._replace(
                    first=self._end("position", index, vehicle.position),
                    max_distance=limits[0]
                    if vehicle.distance_left is None
                    else vehicle.distance_left,
                    capacity=limits[1] if vehicle.load_left is None else max(vehicle.load_left, 0),
                    underway=True,
                )
            self.allowances.append(trip)
            empty = np.empty((0, self._grid.ndim))
            if (
                _length(self._path(len(self.allowances) - 1, empty, trip.is_open), trip)
                >= trip.max_distance
            ):
                self.allowances[-1] = trip._replace(capacity=0, out_of_range=True)

    def compiled(self, slots: int, shortened: np.ndarray | float = 0.0) -> kernel.Trips:
        """Return empty trips for one thread, with their limits `shortened` by world lengths."""
        finders = {id(router): router.leg_finder(self._grid) for router in set(self._routers)}
        ends, limits = [], []
        for trip in self.allowances:
            ends += [trip.first[1] if trip.capacity else trip.last[1], trip.last[1]]
            ways_out = _distance(*trip.first) + (0 if trip.is_open else _distance(*trip.last))
            limits.append(trip.max_distance * ROUNDING - ways_out if trip.capacity else math.inf)
        return kernel.Trips(
            slots,
            self._grid.to_cells(np.array(ends)).reshape(-1, 2, 3),
            [trip.is_open for trip in self.allowances],
            np.maximum(np.subtract(limits, shortened) / self._grid.resolution, 1e-300),
            [min(trip.capacity, slots) for trip in self.allowances],
            [finders[id(self._routers[trip.vehicle])] for trip in self.allowances],
        )

    @property
    def total_capacity(self) -> int:
        """The most sensors that all the trips carry."""
        return sum(trip.capacity for trip in self.allowances)

    @property
    def total_range(self) -> float:
        """The length of all the trips that can carry a sensor, if each were at its limit."""
        return sum(trip.max_distance for trip in self.allowances if trip.capacity)

    @property
    def starts(self) -> np.ndarray:
        """The distinct places where trips begin, in cells."""
        usable = [trip.first[1] for trip in self.allowances if trip.capacity]
        return self._grid.to_cells(np.unique(np.reshape(usable, (-1, self._grid.ndim)), axis=0))

    def reachable(self, points: np.ndarray) -> np.ndarray:
        """Return which cell coordinates some vehicle can drive to, however far they are."""
        positions, found = self._grid.from_cells(points), np.zeros(len(points), bool)
        for router, vehicle in zip(self._routers, self.vehicles, strict=True):
            if not found.all():
                found[~found] = router.reachable(positions[~found], vehicle.start)
        return found

    def _path(self, number: int, stops: np.ndarray, is_open: bool) -> np.ndarray:
        """Return a trip's path, or only its first point if the vehicle cannot get home."""
        key = number, is_open, stops.tobytes()
        if key not in self._paths:
            trip = self.allowances[number]
            router, (first, entry), (home, way_in) = (
                self._routers[trip.vehicle],
                trip.first,
                trip.last,
            )
            if np.isnan(entry).any() or not (
                is_open or router.connects(tuple(entry), tuple(way_in))
            ):
                return first[None]
            parts = [router.path_through(np.vstack([entry, stops, *([] if is_open else [way_in])]))]
            parts = [first] * bool((first != entry).any()) + parts
            self._paths[key] = np.vstack(
                parts + [home] * bool(not is_open and (home != way_in).any())
            )
        return self._paths[key]

    def trips(
        self, positions: np.ndarray, rows: np.ndarray, numbers: np.ndarray
    ) -> dict[int, Trip]:
        """Return the trips that are made, by number. Each of the `rows` has its trip's number."""
        made = {*numbers.tolist(), *(n for n, trip in enumerate(self.allowances) if trip.underway)}
        last = {self.allowances[number].vehicle: number for number in sorted(made)}
        trips = {}
        for number in sorted(made):
            trip, own = self.allowances[number], rows[numbers == number]
            is_open = last[trip.vehicle] == number and not self.vehicles[trip.vehicle].returns
            path = self._path(number, positions[own], is_open)
            length = _length(path, trip._replace(is_open=is_open))
            trips[number] = Trip(vehicle=trip.vehicle, rows=own, path=path, length=length)
        return trips

    def excess(self, positions: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Return by how much each trip is too long, for positions in the order of their stops."""
        excess = np.zeros(len(self.allowances))
        for number, trip in self.trips(positions, np.arange(len(positions)), numbers).items():
            if len(trip.rows) and trip.length > self.allowances[number].max_distance * ROUNDING**2:
                excess[number] = trip.length - self.allowances[number].max_distance
        return excess


def vehicle_name(index: int, count: int) -> str:
    """Return what a message calls one of `count` vehicles."""
    return "the vehicle" if count == 1 else f"vehicle {index + 1} of {count}"


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.linalg.norm(a - b))


def _length(path: np.ndarray, trip: _Allowance) -> float:
    """Return the length of a trip's path, or infinity if it is cut off."""
    if np.isnan(trip.first).any() or (len(path) < 2 and not trip.is_open):
        return math.inf
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
