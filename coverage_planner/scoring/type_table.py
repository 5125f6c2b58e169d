"""The sensor types of a problem as arrays, with one entry for each type."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.errors import InputError
from ..model.problem import Problem

_SHELLS = 1024
_BINS = 512
# The search leaves out a curve's tail where it is under this share of its peak.
_FAINT = 0.003


class _Type(NamedTuple):
    """A sensor type with the problem's defaults filled in. `curve` holds the bytes of its rows."""

    name: str
    range_factor: float
    detection_factor: float
    field_of_view: float
    cost: float | None
    curve: bytes


def type_table(problem: Problem) -> TypeTable:
    """Return the table of a problem's types. A node's problems all share one, until they change."""
    types = tuple(
        _Type(
            each.name,
            each.range_factor,
            each.detection_factor,
            each.field_of_view or problem.field_of_view or math.tau,
            each.cost,
            np.asarray(problem.curve if each.curve is None else each.curve, float).tobytes(),
        )
        for each in problem.sensor_types
    )
    return _shared_table(types, problem._grid.dims, problem.site_costs is not None)


@lru_cache(maxsize=16)
def _shared_table(types: tuple[_Type, ...], dims: int, sites_cost: bool) -> TypeTable:
    table = TypeTable(types, dims, sites_cost)
    for value in vars(table).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return table


class TypeTable:
    """Each type's factors and curve, in the tables that the kernel and the density read."""

    def __init__(self, types: Sequence[_Type], dims: int, sites_cost: bool) -> None:
        self.names = tuple(each.name for each in types)
        self.dims = dims
        self.curves = [np.frombuffer(each.curve).reshape(-1, 2) for each in types]
        self.fades = np.array([curve[:, 1].min() < 1 for curve in self.curves])
        # These are multiples of the local range: where detection ends, and the effective range,
        # which is the radius of the disc that detects as much.
        factors = np.array([each.range_factor for each in types])
        self.radius = factors * [curve[-1, 0] for curve in self.curves]
        self.effective_range = self.radius.copy()
        # The most that any curve falls in an effective range, as a share of its peak.
        self._fading = [index for index, fades in enumerate(self.fades.tolist()) if fades]
        self.steepness = 0.0 if len(self._fading) == len(types) else math.inf
        for index in self._fading:
            share = max(self.shells(index).mean(), 1e-9) ** (1 / self.dims)
            self.effective_range[index] *= share
            rings = np.append(self.shells(index, 1)[:: _SHELLS // 64], 0)
            fall = np.abs(np.diff(rings)).max() / max(rings.max(), 1e-9)
            self.steepness = max(self.steepness, 64 * share * fall)
        self.detection = np.array([each.detection_factor for each in types], dtype=float)
        self.field_of_view = np.array([each.field_of_view for each in types], dtype=float)
        self.directional = self.field_of_view < math.tau
        self.any_fades, self.any_directional = bool(self._fading), bool(self.directional.any())
        self.median_type = int(np.argsort(self.effective_range)[len(types) // 2])
        self.priced = sites_cost or any(t.cost is not None for t in types)
        self.costs = np.array([(each.cost or 0.0) if self.priced else 1.0 for each in types], float)

    def __len__(self) -> int:
        return len(self.names)

    def shells(self, index: int, dims: int | None = None) -> np.ndarray:
        """Return a curve's value in shells of equal size, from the centre to its radius."""
        distance, probability = self.curves[index].T
        radii = ((np.arange(_SHELLS) + 0.5) / _SHELLS) ** (1 / (dims or self.dims))
        return np.interp(radii * distance[-1], distance, probability)

    @cached_property
    def tables(self) -> tuple[np.ndarray, ...]:
        """Each type's factors, its curve's knots and lines, and its curve in rings.

        kernel/coverage/exact_loops.h describes knots and lines. The search reads the rings.
        """
        knots = np.full((len(self), max(map(len, self.curves)), 3), 2.0)
        rings = np.zeros((len(self), _SHELLS + 1), np.uint16)
        # Evenly spaced knots then fall on the edges of bins.
        bins = [(len(c) - 1) * -(-_BINS // (len(c) - 1)) for c in self.curves]
        lines = np.empty((len(self), max(bins) + 1, 2))
        searched = np.ones(len(self))
        for index in self._fading:
            curve = self.curves[index] / (self.curves[index][-1, 0], 1)
            knots[index, : len(curve), :2] = curve
            knots[index, : len(curve) - 1, 2] = np.diff(curve[:, 1]) / np.diff(curve[:, 0])
            lines[index, : bins[index] + 1] = _lines(knots[index, : len(curve)], bins[index])
            shells = self.shells(index, 1)
            count = np.flatnonzero(shells >= _FAINT * shells.max())[-1] + 1
            rings[index, :count], searched[index] = (
                np.rint(shells[:count] * 0xFFFF),
                count / _SHELLS,
            )
        min_cosine = [math.cos(a / 2) if a < math.tau else -2 for a in self.field_of_view.tolist()]
        factors = (
            self.radius,
            self.effective_range,
            self.detection,
            self.fades,
            min_cosine,
            searched,
        )
        return np.array([*factors, bins], float).T.copy(), knots, lines, rings

    @property
    def sector_share(self) -> np.ndarray:
        """The share of its ball that each type's field of view takes in."""
        if self.dims == 1:
            return np.where(self.field_of_view < math.pi, 0.5, 1.0)
        return self.field_of_view / math.tau

    def counts(self, field: str, count: Any) -> np.ndarray:
        """Return how many there are of each type, from a number or a mapping by name."""
        if not isinstance(count, Mapping):
            if len(self) > 1:
                raise InputError(field, f"must give a count for each of {', '.join(self.names)}")
            return np.array([checks.whole(field, count, checks.MAX_SENSORS)])
        counts = np.zeros(len(self), int)
        for name, number in count.items():
            index = self.names.index(checks.choice(field, name, self.names))
            counts[index] = checks.whole(f"{field}[{name!r}]", number, checks.MAX_SENSORS)
        checks.whole(field, counts.sum(), checks.MAX_SENSORS)
        return counts

    def indices(self, field: str, names: Sequence[str] | None, count: int) -> np.ndarray:
        """Return the type indices of `count` sensors. With only one type, names are optional."""
        if names is None:
            if count and len(self) > 1:
                raise InputError(field, f"must name each sensor's type: {', '.join(self.names)}")
            return np.zeros(count, int)
        if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count:
            raise InputError(field, f"must be a list of {count} names, one for each position")
        known = {
            name: self.names.index(checks.choice(field, name, self.names))
            for name in set(map(str, names))
        }
        return np.array([known[str(name)] for name in names], int)

    def count_by_type(self, sensors: np.ndarray) -> np.ndarray:
        """Return how many of the sensors there are of each type."""
        return np.bincount(sensors[:, 3].astype(int), minlength=len(self))

    def names_of(self, sensors: np.ndarray) -> tuple[str, ...]:
        """Return the name of each sensor's type."""
        return tuple(map(self.names.__getitem__, sensors[:, 3].astype(int).tolist()))


def _lines(knots: np.ndarray, bins: int) -> np.ndarray:
    """Return the intercept and slope of a curve in each bin, and once more for its very end."""
    edges = np.arange(bins + 1) / bins
    first = np.searchsorted(knots[:, 0], edges[:-1] + 1e-15, "right") - 1
    last = np.searchsorted(knots[:, 0], edges[1:] - 1e-15) - 1
    distance, value, slope = knots[first].T
    lines = np.column_stack([value - slope * distance, slope])
    lines[first != last] = np.nan
    return np.vstack([lines, (knots[-1, 1], 0)])
