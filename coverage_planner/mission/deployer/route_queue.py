"""Joins the planner's targets and their order, which arrive on different topics."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from .interfaces import Stop


class Order(NamedTuple):
    """The fields of a RouteOrder message, which describes them."""

    ids: Sequence[int] = ()
    yaws: Sequence[float] = ()
    directional: bool = False
    pinned: Sequence[int] = ()
    starts_at_vehicle: bool = False
    strict: bool = False
    vehicle: str = ""
    trip: int = 0
    later_targets: int = 0
    home: Sequence[float] = ()
    needs_reload: bool = False


class RouteQueue:
    """Holds the newest targets by id, or None before the first plan, and the newest order."""

    def __init__(self) -> None:
        self.targets: dict[int, Stop] | None = None
        self.order = Order()
        self._yaws: dict[int, float] = {}
        self._chosen: int | None = None
        self._frame = ""

    def set_order(self, order: Order, frame: str) -> None:
        """Store the order of the targets."""
        self._frame = frame
        self.order, self._yaws = order, dict(zip(order.ids, order.yaws, strict=True))

    @property
    def has_route(self) -> bool:
        """Whether the order has stops, and is for these targets. An older one may start far off."""
        return bool(self._yaws) and self._yaws.keys() <= (self.targets or {}).keys()

    @property
    def home(self) -> Stop | None:
        """Where the vehicle goes after the last stop of its trip, if anywhere. Its id is 0."""
        home = self.order.home
        return Stop(0, home[0], home[1], 0.0, "", self._frame) if len(home) else None

    def next_stop(self, *excluded: Container[int]) -> Stop | None:
        """Return the stop that was chosen last if it is still open, and otherwise the first one.

        The first choice of a run is the latest pin, so that a restart goes on where it left off.
        A `strict` order is followed as it is.
        """
        assert self.targets is not None
        preferred = self.order.pinned[-1:] if self._chosen is None else [self._chosen]
        for number in *(() if self.order.strict else preferred), *self.order.ids:
            if number in self._yaws and not any(number in each for each in excluded):
                self._chosen = number
                return self.targets[number]._replace(yaw=self._yaws[number])
        return None

    def has_final_heading(self, stop: Stop) -> bool:
        """Return whether a stop's yaw is its pinned heading, or does not matter."""
        return not self.order.directional or stop.id in self.order.pinned

    def is_current(self, stop: Stop) -> bool:
        """Return whether a stop is still a target, at the same position and heading."""
        if self.order.trip and stop.id not in self._yaws:
            return False
        turn = self._yaws.get(stop.id, stop.yaw) - stop.yaw if self.order.directional else 0.0
        same_place = (self.targets or {}).get(stop.id) == stop._replace(yaw=0.0)
        return same_place and abs(math.remainder(turn, math.tau)) < 1e-6
