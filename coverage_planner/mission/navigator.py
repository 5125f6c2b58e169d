"""When the route through the targets is worth changing. No ROS in here."""

from __future__ import annotations

import numpy as np

from ..routing import route
from .inputs import frames_differ
from .tracking import TrackedPlan

# A new order must be this much shorter, or a moving vehicle would be sent to and fro.
_WORTH_CHANGING = 0.98


class Navigator:
    """Keeps the order of the published targets. `vehicle` is its frame and position, if known."""

    def __init__(self) -> None:
        self.vehicle: tuple[str, tuple[float, float]] | None = None
        self.tracked: TrackedPlan | None = None
        self.start: tuple[float, float] | None = None
        self._order = np.empty(0, int)

    @property
    def stops(self) -> np.ndarray:
        """The targets in the order of the route."""
        return self.tracked.plan.positions[self._order] if self.tracked else np.empty((0, 2))

    def follow(self, tracked: TrackedPlan) -> None:
        """Order the targets of a new plan, keeping the last order while it is about as good."""
        known = [] if self.tracked is None else self.tracked.ids[self._order].tolist()
        place = {number: index for index, number in enumerate(known)}
        self.tracked, self.start = tracked, self._position(tracked)
        self._order = np.argsort(
            [place.get(n, len(known)) for n in tracked.ids.tolist()], kind="stable"
        )
        self._improve(tracked)

    def reconsider(self) -> bool:
        """Return whether the vehicle has moved so that another order is better, and take it."""
        if self.tracked is None or self._position(self.tracked) == self.start:
            return False
        self.start = self._position(self.tracked)
        return self._improve(self.tracked)

    def _position(self, tracked: TrackedPlan) -> tuple[float, float] | None:
        vehicle = self.vehicle
        return (
            None
            if vehicle is None or frames_differ(vehicle[0], tracked.inputs.frame)
            else vehicle[1]
        )

    def _improve(self, tracked: TrackedPlan) -> bool:
        order = route(tracked.plan.positions, start=self.start)
        better = self._length(tracked.plan.positions[order]) < _WORTH_CHANGING * self._length(
            self.stops
        )
        if better:
            self._order = order
        return better

    def _length(self, stops: np.ndarray) -> float:
        path = stops if self.start is None else np.vstack([self.start, stops])
        return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
