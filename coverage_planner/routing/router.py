"""The order in which to visit targets, and the path to them round forbidden cells."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..kernel import _routing
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of
from ..model.grid import Grid
from ..model.problem import Problem
from ..model.problem_options import CLEARANCE
from .entries import stop_entries, vehicle_entry
from .obstacle_map import MAX_SPAN, ROUNDING, ObstacleMap
from .roadmap import Roadmap
from .straight import outermost, straight_order
from .unreachable import unreachable_mask

Masks = Field | Sequence[Field] | None


def route(
    positions: ArrayLike,
    start: ArrayLike | None = None,
    avoid: Masks = None,
    clearance: float = 0.0,
) -> np.ndarray:
    """Return the rows of `positions` that can be reached, in an order that makes a short path.

    Args:
        positions: The targets. Round masks they have two columns, and otherwise one to three.
        start: Where the vehicle is. Without it, the route takes the most targets that can be
            reached from each other, and begins at the one farthest from their middle.
        avoid: A `Field` of booleans, or several: where the vehicle may not go. A mask forbids
            nothing beyond its edges. Without any, the legs are straight and every row is reached.
        clearance: How far the vehicle stays from forbidden cells. A nearer target is left out.
            From a `start` that is nearer, or in such a cell, the shortest way out is first.
    """
    return Router(avoid, clearance).route(positions, start)


def path_through(stops: ArrayLike, avoid: Masks = None, clearance: float = 0.0) -> np.ndarray:
    """Return the shortest polyline through `stops`, in their order, that keeps clear of `avoid`.

    The first stop is the vehicle, like the `start` of `route`. Any other that cannot be reached
    raises `InputError`.
    """
    return Router(avoid, clearance).path_through(stops)


def out_of_reach(
    start: ArrayLike, avoid: Masks, clearance: float = 0.0, within: Problem | None = None
) -> list[Field]:
    """Return masks for `Problem(keepout=...)` that forbid wherever `route` cannot go from `start`.

    They cover the whole grid of `within`, or else the masks and the clearance round them.
    """
    return Router(avoid, clearance).out_of_reach(start, within)


class Router:
    """Masks prepared once for many routes. It never changes, so threads may share it."""

    def __init__(self, avoid: Masks = None, clearance: float = 0.0) -> None:
        self._clearance = CLEARANCE.check("clearance", clearance)
        given = avoid if isinstance(avoid, Sequence) else () if avoid is None else [avoid]
        masks = [_mask(mask) for mask in given]
        self._planar = bool(masks)
        self._masks = [mask for mask in masks if mask.values.any()]
        if self._masks:
            self._obstacles = ObstacleMap(self._masks, self._clearance)
            self._roadmap = Roadmap(self._obstacles)

    def route(self, positions: ArrayLike, start: ArrayLike | None = None) -> np.ndarray:
        """Return the rows that can be reached, in order. See the function `route`."""
        points = self._points("positions", positions)
        if not len(points):
            return np.empty(0, np.intp)
        here = None if start is None else _position(start, points.shape[1])
        if not self._masks:
            return straight_order(points, here)
        entries = self._stop_entries("positions", points)
        if here is None:
            rows = np.flatnonzero(~np.isnan(entries[:, 0]))
            rows = rows[self._roadmap.largest_group(entries[rows])]
        else:
            first = self._vehicle_entry("start", here)
            rows = np.flatnonzero(self._reached(first, entries))
        if len(rows) < 2:
            return rows
        if here is None:
            first = entries[rows[outermost(points[rows])]]
        return rows[self._roadmap.order(np.vstack([first, entries[rows]]))[1:] - 1]

    def reachable(self, positions: np.ndarray, start: ArrayLike) -> np.ndarray:
        """Return which of (N, 2) positions can be reached from `start`."""
        if not self._masks:
            return np.ones(len(positions), bool)
        first = self._vehicle_entry("start", _position(start, 2))
        return self._reached(first, self._stop_entries("positions", positions))

    def connects(self, start: tuple[float, float], end: tuple[float, float]) -> bool:
        """Return whether a vehicle can reach the same places from both positions."""
        if not self._masks or start == end:
            return True
        first, last = (self._vehicle_entry("start", np.array(each)) for each in (start, end))
        return bool(self._reached(first, last[None])[0])

    def path_through(self, stops: ArrayLike) -> np.ndarray:
        """Return the polyline through the stops. See the function `path_through`."""
        points = self._points("stops", stops)
        if not self._masks or len(points) < 2:
            return points
        entries = self._stop_entries("stops", points)
        entries[0] = self._vehicle_entry("stops", points[0])
        if (forbidden := np.isnan(entries[:, 0])).any():
            raise self._refusal(points, int(np.argmax(forbidden)))
        if not (reached := self._roadmap.reached(entries[0], entries)).all():
            raise self._refusal(points, int(np.argmin(reached)), cut_off=True)
        grid = self._obstacles.grid
        moved = np.abs(entries - grid.to_local(points)).max(axis=1) > ROUNDING
        parts = [points[:1]]
        for row, leg in enumerate(self._roadmap.paths(entries), 1):
            if not len(leg):
                raise self._refusal(points, row, cut_off=True)
            between = leg[0 if moved[row - 1] else 1 : None if moved[row] else -1]
            parts += [grid.from_local(between), points[row : row + 1]]
        return np.concatenate(parts)

    def out_of_reach(self, start: ArrayLike, within: Problem | None = None) -> list[Field]:
        """Return masks of where the vehicle cannot go. See the function `out_of_reach`."""
        if within is not None and not isinstance(within, Problem):
            raise InputError("within", f"must be a Problem, not {type(within).__name__}")
        if not self._planar:
            return []
        if within is not None and within.desired.ndim != 2:
            raise InputError("within", f"must have 2 dimensions, not {within.desired.ndim}")
        here = _position(start, 2)
        if not self._masks:
            return []
        bounds = self._obstacles.bounds
        if within is not None:
            bounds = self._local("within", within._grid.corners())
        entry = self._vehicle_entry("start", here)
        # The masks themselves settle positions on the very edge of a forbidden cell.
        return [unreachable_mask(self._obstacles, self._roadmap, entry, bounds), *self._masks]

    def way_out(self, start: ArrayLike) -> float:
        """Return how far a vehicle must drive to keep the clearance, or infinity if it cannot."""
        if not self._masks:
            return 0.0
        here = _position(start, 2)
        return float(np.nan_to_num(np.linalg.norm(self.entry(here) - here), nan=np.inf))

    def entry(self, start: np.ndarray) -> np.ndarray:
        """Return the nearest place to a vehicle that keeps the clearance, or NaN if none is."""
        if not self._masks or not np.isnan(self._stop_entries("start", start[None])).any():
            return start
        return self._obstacles.grid.from_local(self._vehicle_entry("start", start))

    def forbids(self, position: np.ndarray) -> bool:
        """Return whether a position lies in a forbidden cell."""
        return bool(self._masks and self._forbidden(position[None])[0])

    def leg_finder(self, grid: Grid) -> _routing.LegFinder | None:
        """Return a new finder of legs between cells of a grid, or None if all are straight."""
        if not self._masks:
            return None
        obstacles = self._obstacles
        self._local("avoid", grid.corners())
        # A point on the very edge of a forbidden cell may be in it, so the finder refuses those.
        tight = obstacles.grown(max(obstacles.clearance - ROUNDING, 2 * ROUNDING))
        return self._roadmap.leg_finder(tight, grid.affine_to(obstacles.grid.to_local, 2))

    def _reached(self, first: np.ndarray, entries: np.ndarray) -> np.ndarray:
        reached = ~np.isnan(entries[:, 0]) & ~np.isnan(first).any()
        if reached.any():
            reached[reached] = self._roadmap.reached(first, entries[reached])
        return reached

    def _points(self, name: str, values: ArrayLike) -> np.ndarray:
        given = checks.real_array(name, values)
        ndim = given.shape[1] if given.ndim == 2 else 1 if given.size else 2
        if ndim > 3:
            raise InputError(name, f"must have 1 to 3 columns, not {ndim}")
        if self._planar and ndim != 2 and given.size:
            raise InputError(
                name, f"must have the shape (N, 2) to go round masks, not {given.shape}"
            )
        return checks.points(name, given, ndim)

    def _local(self, name: str, points: np.ndarray) -> np.ndarray:
        local = self._obstacles.grid.to_local(points)
        if np.abs(local).max() > MAX_SPAN:
            raise InputError(name, f"must lie within {MAX_SPAN:g} cells of the finest mask")
        return local

    def _forbidden(self, points: np.ndarray) -> np.ndarray:
        return np.any([mask.at(points, outside=0) for mask in self._masks], axis=0)

    def _stop_entries(self, name: str, points: np.ndarray) -> np.ndarray:
        entries = stop_entries(self._obstacles, self._local(name, points))
        entries[self._forbidden(points)] = np.nan
        return entries

    def _vehicle_entry(self, name: str, start: np.ndarray) -> np.ndarray:
        return vehicle_entry(self._obstacles, self._local(name, start[None])[0])

    def _refusal(self, stops: np.ndarray, row: int, *, cut_off: bool = False) -> InputError:
        if cut_off:
            cause = f"no path leads there from row 0 with a clearance of {self._clearance:g}"
        elif row == 0:
            cause = (
                f"no straight path leads from it to a place with a clearance of {self._clearance:g}"
            )
        elif self._forbidden(stops[row : row + 1])[0]:
            cause = "it is in a forbidden cell"
        else:
            cause = f"it is within the clearance, {self._clearance:g}, of a forbidden cell"
        verb = "reached" if row else "left"
        return InputError(
            "stops", f"row {row}, at {stops[row].tolist()}, cannot be {verb}: {cause}"
        )


def _position(start: ArrayLike, ndim: int) -> np.ndarray:
    return checks.points("start", checks.real_array("start", start).reshape(1, -1), ndim)[0]


def _mask(mask: object) -> Field:
    if not isinstance(mask, Field):
        raise InputError("avoid", f"must be a Field or several, not {type(mask).__name__}")
    if mask.values.ndim != 2:
        raise InputError("avoid", f"must have 2 dimensions, not {mask.values.ndim}")
    return field_on(grid_of(mask), checks.booleans("avoid", mask.values))


def headings(stops: np.ndarray) -> np.ndarray:
    """Return the yaw at each of (N, 2) stops: toward the next, and at the last as on arrival."""
    legs = np.diff(stops, axis=0)
    yaws = np.arctan2(legs[:, 1], legs[:, 0])
    return np.append(yaws, yaws[-1] if len(yaws) else 0.0)[: len(stops)]
