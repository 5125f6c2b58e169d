"""Why a plan with trips or links holds fewer sensors than were asked for."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...model.errors import InputError
from ...model.grid import Grid
from ...model.plan import Trip
from ...model.vehicle import Vehicle
from ...model.warning_log import WarningLog
from .fleet import Fleet, vehicle_name
from .limits import Limits

# A trip with less than this many typical ranges to spare counts as stopped by its length.
_SPARE_RANGES = 2.0
# A start that is this many of the grid's diagonals away from it gets a warning.
_FAR_GRIDS = 20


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
    starts = scorer.grid.to_cells(np.array([vehicle.start for vehicle in fleet.vehicles]))
    nearest = min(np.linalg.norm(points - start, axis=1).min() for start in starts)
    return InputError(
        "max_distance",
        f"is too short for a trip to any {places}: the nearest is "
        f"{nearest * scorer.grid.resolution:,.6g} from a start, in a straight line",
    )


def doubtful_vehicles(grid: Grid, vehicles: Sequence[Vehicle]) -> list[str]:
    """Return a warning for each argument of the vehicles that is probably not what was meant."""
    warnings, corner = [], np.array(grid.shape[::-1])
    for index, vehicle in enumerate(vehicles):
        name, local = vehicle_name(index, len(vehicles)), grid.to_local(np.array([vehicle.start]))
        away = float(np.linalg.norm(local - np.clip(local, 0, corner)))
        if away > _FAR_GRIDS * np.linalg.norm(corner):
            warnings.append(
                f"The start of {name} is {away * grid.resolution:,.0f} from the grid; check that "
                "it is in the problem's frame and unit."
            )
        if vehicle.clearance and not vehicle.masks:
            warnings.append(f"The clearance of {name} has no effect, since it has no avoid.")
    return warnings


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
    spacing = limits.task.constraints.spacing
    if not causes and limits.base is not None and spacing > limits.reach:
        causes = "min_spacing is greater than link_range, so no sensor can relay for another"
    if asked is None and causes:
        warnings.add(f"The plan holds {placed:,} sensors, and may not use its budget: {causes}.")
    elif asked is not None and placed < asked:
        reach = ["is within min_spacing of another"] * bool(spacing)
        reach += ["no vehicle can reach"] * bool(fleet) + ["has no link"] * (
            limits.base is not None
        )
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
    """Return the limits that the trips have reached, or "" if they have reached none."""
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
    of_trips = f"of {len(trips):,} trips"
    causes = [f"the capacity limits {full:,} {of_trips}"] * bool(full)
    causes += [f"max_distance limits {long:,} {of_trips}"] * bool(long)
    return ", and ".join(causes)
