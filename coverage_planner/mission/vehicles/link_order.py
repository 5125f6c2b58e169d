"""Orders stops so that each sensor reaches the base from the moment of its release."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...scoring.links import CUT_OFF, ROUNDING, link_parents


@dataclass(frozen=True, eq=False)
class Network:
    """A base, and the (N, 2) positions of the sensors that are in the field.

    A sensor that is still to be released may land up to `miss` from its stop.
    """

    base: np.ndarray
    link_range: float
    sensors: np.ndarray
    miss: float = 0.0

    def with_sensors(self, positions: np.ndarray) -> Network:
        """Return the network after more sensors have been released."""
        return replace(self, sensors=np.vstack([self.sensors, positions]))

    def cut_off(self, positions: np.ndarray) -> np.ndarray:
        """Return which of some new sensors have no link, once all of them are released."""
        parents = link_parents(self.base, np.vstack([positions, self.sensors]), self.link_range)
        return parents[: len(positions)] == CUT_OFF

    def early_stops(self, stops: np.ndarray) -> int:
        """Return how many of some stops, taken in order, have no link when they are released."""
        reach, early = _Reach(self, stops), 0
        for row in range(len(stops)):
            early += not reach.in_range[row]
            reach.release(row)
        return early

    def order(self, stops: np.ndarray, start: np.ndarray, fixed: int = 0) -> np.ndarray:
        """Return the rows of the stops, each being the nearest to the last of those with a link.

        The first `fixed` rows keep their places. Stops that never get a link come last.
        """
        reach, rows = _Reach(self, stops), list[int]()
        waiting = np.ones(len(stops), bool)
        while waiting.any():
            linked = waiting & reach.in_range[: len(stops)]
            choices = np.flatnonzero(linked if linked.any() else waiting)
            nearest = choices[np.linalg.norm(stops[choices] - start, axis=1).argmin()]
            rows.append(row := len(rows) if len(rows) < fixed else int(nearest))
            waiting[row], start = False, stops[row]
            reach.release(row)
        return np.array(rows, int)


class _Reach:
    """Tracks which stops are within range of the base, or of a sensor that has a link."""

    def __init__(self, network: Network, stops: np.ndarray) -> None:
        self._points = np.vstack([stops, network.sensors])
        self.in_range = np.zeros(len(self._points), bool)
        # These are in the field, but do not relay yet.
        self._idle = np.arange(len(self._points)) >= len(stops)
        self._range = (network.link_range - network.miss * ~self._idle) * ROUNDING
        self._spread(network.base)

    def release(self, row: int) -> None:
        if self.in_range[row]:
            self._spread(self._points[row])
        else:
            self._idle[row] = True

    def _spread(self, source: np.ndarray) -> None:
        sources = [source]
        while sources:
            near = np.linalg.norm(self._points - sources.pop(), axis=1) <= self._range
            self.in_range |= near
            sources += list(self._points[near & self._idle])
            self._idle &= ~near
