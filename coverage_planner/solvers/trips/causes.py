"""Why a plan with trips or links holds fewer sensors than were asked for."""

import math
from collections.abc import Mapping

import numpy as np

from ...model.errors import InputError
from ...model.plan import Trip
from ...model.warning_log import WarningLog
from .fleet import Fleet
from .limits import Limits

# A trip with less than this many typical ranges to spare counts as stopped by its length.
_SPARE_RANGES = 2.0


def nothing_in_reach(limits: Limits) -> InputError | None:
    """Return the error for limits that allow no sensor at all.

    There is none for a mission that has begun, since it may simply be over.
    """
    fleet, scorer = limits.fleet, limits.task.scorer
    if len(scorer.deployed) or (fleet and any(trip.underway for trip in fleet.allowances)):
        return None
    points = limits.task.constraints.lattice(1)
    if limits.base is not None:
        points = points[((points - limits.base) ** 2).sum(axis=1) <= limits.reach**2]
        if fleet is None or not len(points):
            return InputError(
                "base",
                f"is farther than link_range, {scorer.problem.link_range:g}, from every place "
                "where a sensor is allowed",
            )
    assert fleet is not None
    places = "place where a sensor is allowed" + " and reaches the base" * (limits.base is not None)
    if not fleet.reachable(points[:: len(points) // 20_000 + 1]).any():
        return InputError("start", f"has no path to any {places}; check avoid and clearance")
    return InputError("max_distance", f"is too short for a trip to any {places}")


def warn_of_limits(
    limits: Limits,
    trips: Mapping[int, Trip],
    sensors: np.ndarray,
    asked: int | None,
    warnings: WarningLog,
) -> None:
    """Say what stopped the plan. `asked` is None within a budget."""
    fleet, scorer, placed = limits.fleet, limits.task.scorer, len(sensors)
    typical_range = scorer.ranges(sensors).mean() * scorer.grid.resolution if placed else math.inf
    causes = _binding_limits(fleet, trips, _SPARE_RANGES * typical_range) if fleet else ""
    if asked is None and causes:
        warnings.add(f"The plan holds {placed:,} sensors, and may not use its budget: {causes}.")
    elif asked is not None and placed < asked:
        reach = ["no vehicle can reach"] * bool(fleet) + ["has no link"] * (limits.base is not None)
        causes = causes or (
            "more would not lower the error, or would need a place that "
            + " or that ".join(["is not allowed", *reach])
        )
        warnings.add(f"Only {placed:,} of {asked:,} sensors are placed: {causes}.")
    if fleet and len(fleet.vehicles) > 1 and not any(each.underway for each in fleet.allowances):
        idle = sorted(set(range(len(fleet.vehicles))) - {trip.vehicle for trip in trips.values()})
        if idle and placed:
            listed = ", ".join(str(index + 1) for index in idle[:5]) + " and more" * (len(idle) > 5)
            warnings.add(f"The plan has no trip for these vehicles, counted from 1: {listed}.")


def _binding_limits(fleet: Fleet, trips: Mapping[int, Trip], spare: float) -> str:
    """Return the limits that the trips have reached, if every trip that is made has reached one."""
    full = long = 0
    for number, allowed in enumerate(fleet.allowances):
        trip = trips.get(number)
        if trip is None:
            continue
        if not allowed.out_of_range and len(trip.rows) >= allowed.capacity:
            full += 1
        elif allowed.out_of_range or trip.length > allowed.max_distance - spare:
            long += 1
    if len(trips) == 1 and full + long:
        return (
            "the vehicle is at its capacity"
            if full
            else "the trip is as long as max_distance allows"
        )
    causes = [f"{full:,} of {len(trips):,} trips are at their capacity"] * bool(full)
    causes += [f"{long:,} of {len(trips):,} trips are as long as max_distance allows"] * bool(long)
    return ", and ".join(causes)
