"""Gives a plan's trips and radio links as line segments, for drawing. Each takes two rows."""

import numpy as np

from ...scoring.links import CUT_OFF, link_parents
from ..vehicles.itinerary import stops_of
from ..vehicles.legs import path_through
from .tracked_plan import TrackedPlan


def trip_segments(tracked: TrackedPlan) -> np.ndarray:
    """Return the paths of all trips that have stops."""
    parts = [np.empty((0, 2))]
    for name, trips in tracked.itinerary.items():
        limits = tracked.inputs.fleet[name]
        for index, stops in enumerate(stops_of(trips, tracked.places)):
            points = limits.points(index, stops, returns=limits.returns(index, len(trips)))
            if stops and (path := path_through(limits.router, points)) is not None:
                parts.append(np.repeat(path, 2, axis=0)[1:-1])
    return np.vstack(parts)


def link_segments(tracked: TrackedPlan) -> np.ndarray:
    """Return the hop from each target and deployed sensor toward the base."""
    if (network := tracked.inputs.network) is None:
        return np.empty((0, 2))
    sensors = np.vstack([tracked.plan.positions, network.sensors])
    parents = link_parents(network.base, sensors, network.link_range)
    linked, ends = parents != CUT_OFF, np.vstack([sensors, network.base])
    return np.hstack([sensors[linked], ends[parents[linked]]]).reshape(-1, 2)
