"""Turns the poses and battery readings of the vehicles into their progress."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from ...model.errors import InputError
from ..config.topics import BATTERY
from ..config.vehicles import own_topic
from ..vehicles.datum import Datum
from ..vehicles.legs import length_through
from ..vehicles.state import Position, VehicleState
from .frames import Lookup, frames_differ, transform_into
from .node_warnings import NodeWarnings
from .positions import PositionSource
from .snapshot import Inputs

States = Mapping[str, VehicleState]
# A battery may read this much when it is full.
_MAX_CHARGE = 1.05


class VehicleInputs:
    """Stores what each vehicle sends. A topic's name begins with that of its vehicle, if any."""

    def __init__(self, warnings: NodeWarnings, lookup: Lookup) -> None:
        self._warnings, self._lookup = warnings, lookup
        self._sources: dict[str, PositionSource] = {}
        self._charges: dict[str, float] = {}

    def store_position(self, topic: str, frame: str, point: tuple[float, float, float]) -> None:
        """Store a vehicle's position."""
        name = topic.rpartition("/")[0]
        if name not in self._sources:
            self._sources[name] = PositionSource(name, self._warnings, self._lookup)
        self._sources[name].store(topic, frame, point)

    def store_fix(self, topic: str, datum: Datum | None, status: int, *coordinates: float) -> None:
        """Store a latitude, longitude and altitude as a position, or warn that it is unusable."""
        try:
            if datum is None:
                raise InputError(topic, "needs the parameter datum, which is not set")
            x, y = datum.position_of_fix(topic, status, *coordinates)
        except InputError as error:
            self._warnings.ignore_reading(topic, error)
        else:
            self._warnings.set((topic, "refused"))
            self.store_position(topic, "", (x, y, 0.0))

    def store_charge(
        self, topic: str, percentage: float, charge: float = math.nan, capacity: float = math.nan
    ) -> None:
        """Store these fields of a BatteryState. They are checked only if the vehicle has limits."""
        if math.isnan(percentage) and capacity > 0:
            percentage = charge / capacity
        self._charges[topic.rpartition("/")[0]] = percentage

    def updated(
        self, inputs: Inputs, states: States, frame: str, states_frame: str
    ) -> tuple[Position | None, States]:
        """Return the position of the only vehicle in `frame`, and the progress of each."""
        fleet, is_fleet = inputs.parameters.fleet, bool(inputs.parameters["vehicles"])
        positions = {
            name: source.position(
                frame, inputs.vehicle(name).position if name else inputs.vehicle_position, inputs
            )
            for name, source in self._sources.items()
            if bool(name) == is_fleet
        }
        unnamed = is_fleet and ("" in self._sources or "" in self._charges)
        text = "A vehicle's topic without its name is ignored in a fleet. Use NAME/odom and so on."
        self._warnings.set(("vehicles", "unnamed"), text if unnamed else "")
        idle = not fleet and (inputs.parameters["trips"] > 1 or not inputs.parameters["returns"])
        text = "trips and returns are ignored. Set start, max_distance or capacity to plan trips."
        self._warnings.set(("vehicles", "no_limits"), text if idle else "")
        if not fleet or frames_differ(frame, states_frame):
            return positions.get(""), states
        changed = dict(states)
        for name, options in fleet.items():
            state, position = states.get(name) or VehicleState(), positions.get(name)
            # The way that was driven during a restart is measured once the masks are back.
            waits = state.position is None and state.counted_to and inputs.missing
            if position is not None and position != state.position and not waits:
                state = state.moved_to(position, inputs.trip_scale(name), partial(_way, inputs))
            if name in self._charges and not waits:
                state = self._with_charge(name, state, options.max_distance)
            changed[name] = state
        return positions.get(""), changed

    def _with_charge(self, name: str, state: VehicleState, most: float | None) -> VehicleState:
        topic = own_topic(name, BATTERY)
        text = f"{topic} is ignored, because max_distance is not set. Set it to use the battery."
        self._warnings.set((topic, "unused"), "" if most else text)
        if not most:
            return state
        if not 0 <= (charge := self._charges.pop(name)) <= _MAX_CHARGE:
            self._warnings.ignore_reading(topic, f"{topic}: percentage must be from 0 to 1")
            return state
        self._warnings.set((topic, "refused"))
        return state.with_charge(min(charge, 1.0), most)

    def reloaded(self, inputs: Inputs, name: str) -> Inputs:
        """Return the inputs with a vehicle at the start of its next trip."""
        if name not in inputs.parameters.fleet:
            raise InputError("max_distance", "or capacity must be set, or there are no trips")
        self._charges.pop(name, None)
        state = inputs.vehicle(name).reloaded(inputs.trip_scale(name))
        return replace(inputs, vehicles={**inputs.vehicles, name: state})


def _way(inputs: Inputs, start: Position, end: Position) -> float:
    try:
        return length_through(inputs.router, [start, end])
    except InputError:  # The masks cannot be routed, which the replan reports.
        return math.inf


def states_in_frame(inputs: Inputs, frame: str, lookup: Lookup) -> States:
    """Return the progress of the vehicles in another frame, or raise `NoTransformError`."""
    placed = any(state.last_position for state in inputs.vehicles.values())
    transform = transform_into(lookup, frame, inputs.ledger.frame) if placed else None
    if transform is None:
        return inputs.vehicles

    def move(position: Position) -> Position:
        x, y, _ = transform.point(*position, 0)
        return x, y

    return {name: state.transformed(move) for name, state in inputs.vehicles.items()}
