"""Keeps the trips of earlier plans within the limits of now, without moving any target."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from .state import Position
from .trip_limits import TripLimits

# The ids of one vehicle's targets, trip by trip. The current trip is first, even if it is empty.
Trips = tuple[tuple[int, ...], ...]
# The trips of each vehicle, by its name.
Itinerary = Mapping[str, Trips]
Places = Mapping[int, Position]


def fitted(
    itinerary: Itinerary, places: Places, fleet: Mapping[str, TripLimits], pins: Collection[int]
) -> tuple[dict[str, Trips], list[int]]:
    """Return trips for the targets in `places` that keep the limits, and the ids left out.

    Each target stays with its vehicle. A trip that is too long or too full passes its last stops to
    another trip, the pinned ones only if that is not enough. A pinned target that had no vehicle
    goes to the nearest one that has room.
    """
    result, left_out = {}, dict(places)
    for name, limits in fleet.items():
        trips = _own_trips(itinerary.get(name, ()), places)
        for number in sorted(_trim(trips, places, limits, pins), key=lambda n: n not in pins):
            trips = _with_stop(trips, number, places, limits) or trips
        result[name] = trips
    known = ids_in({name: itinerary.get(name, ()) for name in fleet})
    for number in sorted((places.keys() & pins) - known - ids_in(result)):
        for name in sorted(fleet, key=lambda name: math.dist(fleet[name].position, places[number])):
            if longer := _with_stop(result[name], number, places, fleet[name]):
                result[name] = longer
                break
    for number in ids_in(result):
        del left_out[number]
    return {name: tuple(map(tuple, trips)) for name, trips in result.items()}, list(left_out)


def with_current_trip_filled(trips: Trips, places: Places, limits: TripLimits) -> Trips:
    """If the current trip is empty, move into it the stops of later trips that it has room for."""
    if trips[0]:
        return trips
    if limits.allows(stops_of(trips[1:], places)):
        return trips[1:] or trips
    for number in itertools.chain(*trips[1:]):
        first = (*trips[0], number)
        later = filter(None, (tuple(n for n in trip if n != number) for trip in trips[1:]))
        if limits.allows(stops_of(moved := (first, *later), places)):
            trips = moved
    return trips


def current_trip(
    trips: Trips, places: Places, limits: TripLimits, pins: Collection[int]
) -> tuple[list[int], int]:
    """Return the stops of the current trip that still fit, and how many targets come later."""
    own = _own_trips(trips, places)
    count = sum(map(len, own))
    first = own[0]
    while not limits.fits(0, [places[n] for n in first], returns=limits.returns(0, len(own))):
        first.remove(_least_wanted(first, pins))
    return first, count - len(first)


def total_length(itinerary: Itinerary, places: Places, fleet: Mapping[str, TripLimits]) -> float:
    """Return the length of all trips that have stops."""
    return sum(
        fleet[name].length(index, stops, returns=fleet[name].returns(index, len(trips)))
        for name, trips in itinerary.items()
        for index, stops in enumerate(stops_of(trips, places))
        if stops
    )


def stops_in(itinerary: Mapping[str, Sequence[Sequence[int]]]) -> list[int]:
    """Return the id of every stop, by vehicle and then in the order of the visits."""
    return [number for trips in itinerary.values() for trip in trips for number in trip]


def ids_in(itinerary: Mapping[str, Sequence[Sequence[int]]]) -> set[int]:
    """Return the ids of the stops as a set."""
    return set(stops_in(itinerary))


def stops_of(trips: Sequence[Sequence[int]], places: Places) -> list[list[Position]]:
    """Return the positions of the stops of each trip. Ids that are not in `places` are left out."""
    return [[places[number] for number in trip if number in places] for trip in trips]


def _own_trips(trips: Trips, places: Places) -> list[list[int]]:
    first, *later = [[n for n in trip if n in places] for trip in trips] or [[]]
    return [first, *filter(None, later)]


def _least_wanted(trip: Sequence[int], pins: Collection[int]) -> int:
    return next((number for number in reversed(trip) if number not in pins), trip[-1])


def _trim(
    trips: list[list[int]], places: Places, limits: TripLimits, pins: Collection[int]
) -> list[int]:
    """Shorten the trips in place until they fit, and return the stops that were taken out."""
    taken: list[int] = []
    for index, trip in enumerate(trips):
        returns, kept = limits.returns(index, len(trips)), len(taken)
        while not limits.fits(index, [places[n] for n in trip], returns=returns):
            taken.insert(kept, _least_wanted(trip, pins))
            trip.remove(taken[kept])
    trips[1:] = filter(None, trips[1:])
    return taken


def _with_stop(
    trips: list[list[int]], number: int, places: Places, limits: TripLimits
) -> list[list[int]] | None:
    """Return the trips with one more stop in the earliest that has room, or None."""
    for index, trip in _with_room(trips, limits):
        points = limits.points(index, [places[n] for n in trip], returns=True)
        detours = [
            math.dist(a, places[number]) + math.dist(places[number], b) - math.dist(a, b)
            for a, b in itertools.pairwise(points)
        ]
        # The vehicle may be on its way to the first stop of its current trip.
        first = int(index == 0 and bool(trip))
        at = min(range(first, len(detours)), key=detours.__getitem__)
        longer = [*trips[:index], [*trip[:at], number, *trip[at:]], *trips[index + 1 :]]
        if limits.allows(stops_of(longer, places)):
            return longer
    return None


def _with_room(trips: list[list[int]], limits: TripLimits) -> Iterator[tuple[int, list[int]]]:
    for index, trip in enumerate([*trips, []][: limits.trips]):
        if len(trip) < limits.load(index):
            yield index, trip
