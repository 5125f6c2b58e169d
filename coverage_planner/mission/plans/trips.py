"""Describes the vehicles to the solver, and turns its trips into each vehicle's itinerary."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.placement import Placement
from ...model.plan import Trip
from ...model.vehicle import Vehicle, VehicleUnderway
from ...routing.router import Router
from ...solvers.core.task import Task
from ...solvers.trips.limits import Limits
from ..inputs.snapshot import Inputs
from ..vehicles.itinerary import (
    Itinerary,
    Places,
    Trips,
    fitted,
    stops_of,
    with_current_trip_filled,
)
from ..vehicles.legs import length_through, nearest_clear
from ..vehicles.link_order import Network
from ..vehicles.trip_limits import TripLimits
from .tracked_plan import TrackedPlan

# The solver leaves this share of the range unused, so that a small loss does not cause a replan.
MARGIN = 0.01


@dataclass(frozen=True, eq=False)
class SolverVehicles:
    """The `vehicles` for the solver, which knows no pins and no trips that were made before.

    A trip visits its `pinned` targets first, and the solver plans the rest of it as the only trip
    of a vehicle that is at the last of them. `roles` gives the real vehicle's name for each, and
    the index of that trip, or None if it stands for all the further trips.
    """

    pinned: Itinerary
    vehicles: tuple[Vehicle, ...]
    roles: tuple[tuple[str, int | None], ...]
    router: Router

    @classmethod
    def of(cls, inputs: Inputs, pinned: Itinerary, places: Places) -> "SolverVehicles":
        """Return the vehicles that can still take a sensor anywhere, or raise `InputError`."""
        shared = {
            "avoid": inputs.avoided_masks or None,
            "clearance": inputs.parameters["clearance"],
        }
        vehicles, roles, begun = [], [], dict(pinned)
        for name, limits in inputs.fleet.items():
            _check_start(name, limits, inputs)
            for index, vehicle in _parts(limits, stops_of(pinned.get(name, [()]), places), shared):
                vehicles.append(vehicle)
                roles.append((name, index))
                if index is None and vehicle.trips == limits.trips:
                    begun[name] = ()  # Its first trip is the current one.
        return cls(begun, tuple(vehicles), tuple(roles), inputs.router)

    def itinerary(self, trips: Sequence[Trip], ids: np.ndarray) -> Itinerary:
        """Return the pinned targets together with the solver's trips, whose rows have `ids`."""
        result = {name: list(own) for name, own in self.pinned.items()}
        for trip in trips:
            (name, index), stops = self.roles[trip.vehicle], tuple(ids[trip.rows].tolist())
            own = result.setdefault(name, [()])
            if index is None:
                own.append(stops)
            else:
                own[index] += stops
        return {name: tuple(own) for name, own in result.items()}


def _check_start(name: str, limits: TripLimits, inputs: Inputs) -> None:
    if (start := limits.options.start) is None:
        return
    for topic in inputs.avoided_topics:
        if inputs.mask(topic).at([start], outside=0)[0]:
            field = f"{name}.start" if name else "start"
            raise InputError(field, f"is inside {topic}; move it to where the vehicle can go")


def _parts(
    limits: TripLimits, pinned: Sequence[Any], shared: dict[str, Any]
) -> Iterator[tuple[int | None, Vehicle]]:
    """Yield a vehicle for the rest of the current trip and each pinned one, and one for others."""
    options, further = limits.options, limits.trips - len(pinned)
    margin = MARGIN * limits.full_range if options.max_distance else 0.0
    # A vehicle that is ready at home is no different from one that has not been seen yet.
    lost = limits.distance(1) - limits.distance(0) if options.max_distance else 0.0
    lost += length_through(limits.router, [limits.position, limits.home])
    if not any(pinned) and not limits.has_begun and lost <= margin / 2:
        pinned, further = [], limits.trips
    for index, stops in enumerate(pinned):
        returns = options.returns or index < limits.trips - 1
        if not limits.returns(index, len(pinned)) and not limits.fits(index, stops, returns=True):
            returns, further = False, 0
        last = limits.points(index, stops, returns=False)[-1]
        x, y = nearest_clear(limits.router, last)
        used = limits.length(index, stops, returns=False) + math.dist(last, (x, y))
        way_home = length_through(limits.router, [(x, y), limits.home])
        left, load = limits.distance(index) - used - margin, limits.load(index) - len(stops)
        if load > 0 and math.isfinite(way_home) and left > way_home * returns:
            yield (
                index,
                VehicleUnderway(
                    limits.home,
                    position=(x, y),
                    distance_left=left if options.max_distance else None,
                    load_left=int(load) if options.capacity else None,
                    returns=returns,
                    **shared,
                ),
            )
    if further > 0:
        yield (
            None,
            Vehicle(
                limits.home,
                max_distance=limits.distance(1) - margin if options.max_distance else None,
                capacity=options.capacity,
                trips=further,
                returns=options.returns,
                **shared,
            ),
        )


def arranged(itinerary: Itinerary, places: Places, inputs: Inputs) -> tuple[Itinerary, list[int]]:
    """Return an itinerary that the vehicles can follow now, and the ids that it leaves out."""
    if not inputs.fleet:
        return {}, []
    pins, network = inputs.ledger.pins, inputs.network
    result, left_out = fitted(itinerary, places, inputs.fleet, pins)
    for name, limits in inputs.fleet.items():
        result[name] = with_current_trip_filled(result[name], places, limits)
        if network is not None:
            result[name] = _in_link_order(result[name], places, limits, network, pins)
    return result, left_out


def _in_link_order(
    trips: Trips, places: Places, limits: TripLimits, network: Network, pins: Collection[int]
) -> Trips:
    """Reorder the trips and their stops, as far as the limits allow, so that relays come first."""

    def at(trip: Sequence[int]) -> np.ndarray:
        return np.reshape([places[number] for number in trip], (-1, 2))

    def orders(index: int, trip: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        fixed = next((row for row, number in enumerate(trip) if number not in pins), len(trip))
        yield trip
        yield trip[:fixed] + trip[fixed:][::-1]
        start = np.array(limits.home if index else limits.position)
        yield tuple(trip[row] for row in network.order(at(trip), start, fixed))

    for index in range(len(trips)):
        if network.early_stops(at(trips[index])):
            is_bound = index == 0 and any(number in pins for number in trips[0])
            choices = []
            for other in [index] if is_bound else range(index, len(trips)):
                for order in orders(index, trips[other]):
                    choice = list(trips)
                    choice[other], choice[index] = trips[index], order
                    choices.append((network.early_stops(at(order)) / len(order), tuple(choice)))
            choices.sort(key=lambda each: each[0])
            trips = next((c for _, c in choices if limits.allows(stops_of(c, places))), trips)
        network = network.with_sensors(at(trips[index]))
    return trips


def trip_descriptions(tracked: TrackedPlan) -> list[str]:
    """Return a sentence for each trip of a plan whose ids are its rows."""
    sentences = []
    for name, trips in tracked.itinerary.items():
        limits = tracked.inputs.fleet[name]
        for index, stops in enumerate(stops_of(trips, tracked.places)):
            if stops:
                length = limits.length(index, stops, returns=limits.returns(index, len(trips)))
                sentences.append(
                    f"Trip {limits.state.trip + index}{f' of {name}' * bool(name)} is "
                    f"{length:,.1f} m long, and visits rows {', '.join(map(str, trips[index]))}."
                )
    return sentences


def trip_warnings(inputs: Inputs, task: Task, targets: Placement) -> list[str]:
    """Return a warning if the vehicles seem unable to deploy all of some given targets."""
    if not inputs.fleet or not targets.count:
        return []
    fleet = SolverVehicles.of(inputs, dict.fromkeys(inputs.fleet, ((),)), {})
    if fleet.vehicles:
        limits = Limits.of(task, targets.count, fleet.vehicles, fleet.router, 0.0)
        if replace(limits, base=None).routed(task.scorer.sensors("targets", targets)):
            return []
    return ["No trips were found that deploy all these targets within the vehicles' limits."]


def link_warnings(itinerary: Itinerary, places: Places, inputs: Inputs) -> list[str]:
    """Return a warning if a vehicle will release sensors before their relays."""
    network = inputs.network
    early = network is not None and any(
        network.early_stops(
            np.reshape([p for stops in stops_of(trips, places) for p in stops], (-1, 2))
        )
        for trips in itinerary.values()
    )
    text = "Some sensors will have no link until later ones are deployed, as no better order fits."
    return [text] * early
