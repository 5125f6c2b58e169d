"""Checks, as the vehicles drive, that their trips still fit and that they can get home."""

import math

from ...model.errors import InputError
from ...model.warning_log import WarningLog
from ..config.vehicles import own_topic, subject
from ..inputs.snapshot import Inputs
from ..vehicles.itinerary import Itinerary, stops_of
from ..vehicles.state import STEP
from ..vehicles.trip_limits import TripLimits
from .tracked_plan import TrackedPlan

# A trip is planned again once it has this share of the range more to spare than at first.
_GAIN = 0.05


class RangeMonitor:
    """`errors` has a sentence for each vehicle that cannot get home, and `figures` are for show."""

    def __init__(self, warnings: WarningLog) -> None:
        self.errors: list[str] = []
        self.figures: dict[str, str] = {}
        self._warnings = warnings
        self._keys: set[tuple[str, str]] = set()

    def check(self, inputs: Inputs, itinerary: Itinerary, current: TrackedPlan | None) -> bool:
        """Update the errors, and return whether the `current` plan's trips need a replan."""
        errors, figures = {}, dict[str, str]()
        try:
            fleet = inputs.fleet if inputs.has_plan_grid else {}
        except InputError:  # The masks cannot be routed, which the replan reports.
            return False
        for name, limits in fleet.items():
            way_home = limits.length(0, (), returns=True)
            if limits.returns(0, len(itinerary.get(name, ()))):
                errors[own_topic(name, "home"), "range"] = _error(name, limits, way_home)
            figures |= {own_topic(name, key): text for key, text in _figures(limits, way_home)}
        for key in self._keys | errors.keys():
            self._warnings.set(key, errors.get(key, ""))
        self._keys = set(errors)
        self.errors, self.figures = list(filter(None, errors.values())), figures
        if current is None or not fleet or current.inputs.vehicles == inputs.vehicles:
            return False
        return not keeps_limits(current, inputs) or any(
            _has_strayed(current, name, limits) for name, limits in fleet.items()
        )


def keeps_limits(tracked: TrackedPlan, inputs: Inputs) -> bool:
    """Return whether the vehicles can make a plan's trips, with what they have left in `inputs`."""
    return all(
        limits.allows(stops_of(tracked.itinerary.get(name, ()), tracked.open_places(inputs)))
        for name, limits in inputs.fleet.items()
    )


def _has_strayed(tracked: TrackedPlan, name: str, now: TripLimits) -> bool:
    """Return whether a vehicle has driven away from its trip, or has gained much range."""
    then, trips = tracked.inputs.fleet.get(name), tracked.itinerary.get(name)
    if then is None or trips is None:
        return False
    stops, returns = stops_of(trips, tracked.places)[0], now.returns(0, len(trips))
    old, new = (limits.length(0, stops, returns=returns) for limits in (then, now))
    if not math.isfinite(old + new):
        return math.isfinite(new)
    if new > old + tracked.inputs.typical_range:
        return True
    spare = (now.distance(0) - new) - (then.distance(0) - old) if now.options.max_distance else 0
    return spare > _GAIN * now.full_range


def _error(name: str, limits: TripLimits, way_home: float) -> str:
    if math.isinf(way_home):
        return f"{subject(name)} has no path home. Check route_avoids and clearance."
    # Within a step of the odometer, it is at home.
    if way_home > max(limits.range_left, STEP * limits.full_range):
        return f"{subject(name)} cannot get home: home is out of range. Stop it, or recover it."
    return ""


def _figures(limits: TripLimits, way_home: float) -> list[tuple[str, str]]:
    figures = [
        ("trip", str(limits.state.trip)),
        ("distance_driven", f"{limits.state.driven:.1f}"),
        ("distance_home", f"{way_home:.1f}"),
    ]
    if limits.options.max_distance:
        figures.append(("distance_left", f"{max(limits.distance(0), 0):.1f}"))
    if limits.options.capacity:
        figures.append(("load_left", f"{limits.load(0):.0f}"))
    return figures
