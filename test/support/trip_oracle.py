"""What must hold of every plan with trips or links, checked in plain NumPy."""

import numpy as np
import routing_oracle
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist


def linked(positions, base, link_range):
    nodes = np.vstack([base, positions])
    labels = connected_components(cdist(nodes, nodes) <= link_range * (1 + 1e-9))[1]
    return labels[1:] == labels[0]


def check_trips(result, vehicles):
    """Every sensor is on one trip, and no trip is too long, too full or too near a mask."""
    rows = [row for trip in result.trips for row in trip.rows]
    assert sorted(rows) == list(range(len(result.positions)))
    owners = [trip.vehicle for trip in result.trips]
    assert owners == sorted(owners)
    for index, trip in enumerate(result.trips):
        vehicle = vehicles[trip.vehicle]
        assert owners.count(trip.vehicle) <= vehicle.trips
        assert 0 < len(trip.rows) <= (vehicle.capacity or np.inf)
        assert abs(trip.length - routing_oracle.length(trip.path)) <= 1e-12 * trip.length
        assert trip.length <= (vehicle.max_distance or np.inf) * (1 + 1e-9)
        is_open = not vehicle.returns and trip.vehicle not in owners[index + 1 :]
        stops = [vehicle.start, *result.positions[trip.rows], *[vehicle.start] * (not is_open)]
        points = iter(trip.path.tolist())
        assert all(stop.tolist() in points for stop in stops)
        np.testing.assert_array_equal(trip.path[[0, -1]], [stops[0], stops[-1]])
        if vehicle.masks:
            # A start that is too near a mask is left, and reached, by one straight leg.
            start = np.array([vehicle.start])
            near = routing_oracle.gaps(start, start, vehicle.masks)[0] < 1.03 * vehicle.clearance
            path = trip.path[int(near) : len(trip.path) - int(near and not is_open)]
            assert routing_oracle.path_gap(trip.path, vehicle.masks) > 0
            assert routing_oracle.path_gap(path, vehicle.masks) >= vehicle.clearance - 1e-5
