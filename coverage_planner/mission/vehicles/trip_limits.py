"""Says which trips a vehicle can still make, from where it is and with what it has left."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...routing.router import Router
from ..config.vehicles import VehicleOptions
from .legs import length_through, nearest_clear
from .state import Position, VehicleState

Stops = Sequence[Position]
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class TripLimits:
    """The limits on one vehicle's remaining trips. Index 0 is the current trip.

    Attributes:
        home: Where it reloads, moved just far enough to keep the clearance.
        position: Where the current trip goes on from.
        trips: How many trips are left, the current one included.
        full_range: How far a full battery lasts, or infinity.
        range_left: How far it can drive before it is stranded, or infinity.
        reserve: The distance that every trip leaves unused.
        has_begun: Whether the current trip has begun.
    """

    options: VehicleOptions
    state: VehicleState
    router: Router
    home: Position
    position: Position
    trips: int
    full_range: float
    range_left: float
    reserve: float
    has_begun: bool

    @classmethod
    def of(
        cls, options: VehicleOptions, state: VehicleState, router: Router, scale: float
    ) -> TripLimits:
        """Return the limits of a vehicle whose home is known."""
        home, most = options.start or state.home, options.max_distance
        assert home is not None
        home = nearest_clear(router, home)
        full_range = state.full_range(most) if most else math.inf
        return cls(
            options,
            state,
            router,
            home=home,
            position=state.last_position or home,
            # A reload always starts a trip, even one more than was planned for.
            trips=max(options.trips - state.trip + 1, 1),
            full_range=full_range,
            range_left=state.range_left(most) if most else math.inf,
            reserve=options.reserve * full_range if most else 0.0,
            has_begun=state.has_begun(scale),
        )

    def distance(self, index: int) -> float:
        """Return the distance that a trip may take."""
        return (self.full_range if index else self.range_left) - self.reserve

    def load(self, index: int) -> float:
        """Return the number of sensors that a trip may release."""
        return max((self.options.capacity or math.inf) - (0 if index else self.state.released), 0)

    def points(self, index: int, stops: Stops, *, returns: bool) -> list[Position]:
        """Return the start of a trip, its stops, and home if it `returns`."""
        return [self.home if index else self.position, *stops, *[self.home] * returns]

    def length(self, index: int, stops: Stops, *, returns: bool) -> float:
        """Return the length of a trip round the masks, or infinity if it has no path."""
        return length_through(self.router, self.points(index, stops, returns=returns))

    def fits(self, index: int, stops: Stops, *, returns: bool) -> bool:
        """Return whether the vehicle can make a trip. One with no stops is always allowed."""
        if not stops:
            return True
        if index >= self.trips or len(stops) > self.load(index):
            return False
        length = self.length(index, stops, returns=returns)
        return math.isfinite(length) and length <= self.distance(index) * (1 + _ROUNDING)

    def returns(self, index: int, count: int) -> bool:
        """Return whether a trip, of `count` in all, ends at home."""
        return self.options.returns or index < count - 1

    def allows(self, trips: Sequence[Stops]) -> bool:
        """Return whether the vehicle can make all these trips."""
        return all(
            self.fits(index, stops, returns=self.returns(index, len(trips)))
            for index, stops in enumerate(trips)
        )
