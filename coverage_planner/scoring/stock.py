"""The sensor types of a problem as numbers. A type's index is its `kind`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..model import checks
from ..model.errors import InputError
from ..model.problem import Problem

_SHELLS = 1024


class Stock:
    """Each type's factors and curve, in the tables that the kernel and the density read."""

    def __init__(self, problem: Problem) -> None:
        self.types = problem.sensor_types
        self.names = [kind.name for kind in self.types]
        self.dims = problem._grid.dims
        self.curves = [
            problem.curve if kind.curve is None else np.asarray(kind.curve) for kind in self.types
        ]
        self.fades = np.array([(curve[:, 1] < 1).any() for curve in self.curves])
        # As multiples of the range field: where detection ends, and the disc that detects as much.
        factors = np.array([kind.range_factor for kind in self.types])
        self.reach = factors * [curve[-1, 0] for curve in self.curves]
        self.effective = self.reach.copy()
        for kind in np.flatnonzero(self.fades).tolist():
            self.effective[kind] *= max(self.shells(kind).mean(), 1e-9) ** (1 / self.dims)
        self.detection = np.array([kind.detection_factor for kind in self.types], dtype=float)

    def __len__(self) -> int:
        return len(self.types)

    def shells(self, kind: int, dims: int | None = None) -> np.ndarray:
        """Return a curve's value in shells of equal size, from the centre to its reach."""
        distance, probability = self.curves[kind].T
        radii = ((np.arange(_SHELLS) + 0.5) / _SHELLS) ** (1 / (dims or self.dims))
        return np.interp(radii * distance[-1], distance, probability)

    def tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, by kind: the factors; the curve, in reaches; its value by squared distance."""
        knots = np.full((len(self), max(map(len, self.curves)), 2), 2.0)
        rings = np.ones((len(self), _SHELLS), np.float32)
        for kind in np.flatnonzero(self.fades).tolist():
            curve = self.curves[kind]
            knots[kind, : len(curve)] = curve / (curve[-1, 0], 1)
            rings[kind] = self.shells(kind, 2)
        return (
            np.column_stack([self.reach, self.effective, self.detection, self.fades]),
            knots,
            rings,
        )

    def counts(self, field: str, count: Any) -> np.ndarray:
        """Return how many there are of each kind, from a number or a mapping by name."""
        if not isinstance(count, Mapping):
            if len(self) > 1:
                raise InputError(field, f"must give a count for each of {', '.join(self.names)}")
            return np.array([checks.whole(field, count, checks.MAX_SENSORS)])
        counts = np.zeros(len(self), int)
        for name, number in count.items():
            kind = self.names.index(checks.choice(field, name, self.names))
            counts[kind] = checks.whole(f"{field}[{name!r}]", number, checks.MAX_SENSORS)
        checks.whole(field, counts.sum(), checks.MAX_SENSORS)
        return counts

    def kinds(self, field: str, names: Sequence[str] | None, count: int) -> np.ndarray:
        """Return the kinds of `count` sensors from their types' names, which one type can omit."""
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

    def tally(self, sensors: np.ndarray) -> np.ndarray:
        """Return how many of the sensors there are of each kind."""
        return np.bincount(sensors[:, 3].astype(int), minlength=len(self))

    def names_of(self, sensors: np.ndarray) -> tuple[str, ...]:
        """Return the name of each sensor's type."""
        return tuple(self.names[kind] for kind in sensors[:, 3].astype(int).tolist())
