"""Decides what a vehicle does between the last stop of one trip and the first of the next."""

from dataclasses import dataclass
from enum import Enum, auto

from .interfaces import Stop
from .route_queue import Order


class Action(Enum):
    """The next step of a vehicle whose trip has no stop left."""

    DRIVE_HOME = auto()
    RELOAD = auto()
    FINISH = auto()
    AWAIT_TRIP = auto()


@dataclass
class Homecoming:
    """Remembers an arrival at home and a reload, so that neither is repeated."""

    arrived_at: Stop | None = None
    reloading: bool = False
    reloaded: bool = False
    to_report: bool = False

    def on_order(self, order: Order) -> None:
        """Forget the reload once the planner has started the next trip."""
        self.reloaded &= order.needs_reload

    def next_action(self, order: Order, home: Stop | None, can_reload: bool) -> Action | str:
        """Return what to do now, or else the words for what the vehicle must wait for."""
        if home is not None and home != self.arrived_at:
            return Action.DRIVE_HOME
        if order.ids or self.reloaded:  # The planner has yet to answer the last report.
            return Action.AWAIT_TRIP
        if not order.later_targets:
            return Action.FINISH
        if not order.needs_reload:
            return "a trip with a stop. Check the battery and the planner's diagnostics"
        if home is None:
            return "a path home"
        if can_reload:
            return Action.RELOAD
        return "a reload. When it is done, call the planner's ~/report_reload"
