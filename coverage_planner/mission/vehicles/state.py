"""Counts how far a vehicle has driven on its trip, and works out how far it can still go."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

Position = tuple[float, float]

# Distance is counted in steps of this share of the range, so that noise at rest adds nothing.
STEP = 0.002
# A trip has begun once the vehicle has driven this share of its range.
_BEGUN = 0.02
# The battery's drain is measured over stretches of at least this share of the range.
_STRETCH = 0.01
# A drain above this multiple of the nominal one was not caused by driving, but by a long wait.
_MAX_DRAIN = 3.0
# A rise of the charge by more than this is a new battery, and not noise.
_MAX_RISE = 0.05
# The nominal range counts as much as a measurement over this share of the charge.
_NOMINAL_WEIGHT = 0.1
# The measured range is a mean over about this share of a charge.
_MEMORY = 0.5


@dataclass(frozen=True)
class VehicleState:
    """One vehicle's progress. Every field but `position` is a stored key.

    Attributes:
        position: Where it is, or None if this run has not heard from it.
        home: Where it was first seen.
        trip: The number of its current trip.
        released: The sensors that it has released on that trip.
        counted: The distance that it has driven on that trip, up to `counted_to`.
        charge: The battery's last reading, and the distance driven at that time.
        stretch: The same at the start of the stretch over which the drain is being measured.
        measured: The distance of the recent stretches, and the charge that they took.
    """

    position: Position | None = None
    home: Position | None = None
    trip: int = 1
    released: int = 0
    counted: float = 0.0
    counted_to: Position | None = None
    charge: tuple[float, float] | None = None
    stretch: tuple[float, float] | None = None
    measured: tuple[float, float] = (0.0, 0.0)

    @property
    def last_position(self) -> Position | None:
        """Where it was last seen, in this run or before a restart."""
        return self.position or self.counted_to

    @property
    def driven(self) -> float:
        """The distance that it has driven on this trip."""
        if self.position is None or self.counted_to is None:
            return self.counted
        return self.counted + math.dist(self.counted_to, self.position)

    def has_begun(self, scale: float) -> bool:
        """Return whether the trip has begun. `scale` is about the length of a trip."""
        return self.released > 0 or self.driven > _BEGUN * scale

    def moved_to(
        self, position: Position, scale: float, way: Callable[[Position, Position], float]
    ) -> VehicleState:
        """Return the state at a new position. `way` measures a long gap round the obstacles."""
        if self.counted_to is None:
            return replace(self, position=position, counted_to=position, home=self.home or position)
        gap = math.dist(self.counted_to, position)
        if gap < STEP * scale:
            return replace(self, position=position)
        if gap > _BEGUN * scale and math.isfinite(detour := way(self.counted_to, position)):
            gap = detour
        return replace(self, position=position, counted_to=position, counted=self.counted + gap)

    def with_charge(self, charge: float, max_distance: float) -> VehicleState:
        """Return the state after a reading of the battery, from 0 to 1."""
        reading = charge, self.driven
        if self.stretch is None or charge > self.stretch[0] + _MAX_RISE:
            return replace(self, charge=reading, stretch=reading)
        used, distance = self.stretch[0] - charge, self.driven - self.stretch[1]
        if distance < _STRETCH * max_distance or not used:
            return replace(self, charge=reading)
        used = self.measured[1] + min(used, _MAX_DRAIN * distance / max_distance)
        weight = _MEMORY / max(used, _MEMORY)
        measured = weight * (self.measured[0] + distance), weight * used
        return replace(self, charge=reading, stretch=reading, measured=measured)

    def reloaded(self, scale: float) -> VehicleState:
        """Return the state at the start of the next trip. One that never began is not counted."""
        return VehicleState(
            position=self.position,
            home=self.home,
            trip=self.trip + self.has_begun(scale),
            counted_to=self.last_position,
            measured=self.measured,
        )

    def full_range(self, max_distance: float) -> float:
        """Return how far a full battery lasts, which is never more than `max_distance`."""
        distance, used = self.measured
        mean = (distance + _NOMINAL_WEIGHT * max_distance) / (max(used, 0) + _NOMINAL_WEIGHT)
        return min(mean, max_distance)

    def range_left(self, max_distance: float) -> float:
        """Return how far the vehicle can still drive on this trip, with no reserve."""
        charge, driven_then = self.charge or (1.0, 0.0)
        by_battery = charge * self.full_range(max_distance) - max(self.driven - driven_then, 0)
        return min(by_battery, max_distance - self.driven)

    def transformed(self, move: Callable[[Position], Position]) -> VehicleState:
        """Return the state with its positions in another frame."""
        position, home, counted_to = (
            each and move(each) for each in (self.position, self.home, self.counted_to)
        )
        return replace(self, position=position, home=home, counted_to=counted_to)
