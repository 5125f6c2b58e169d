"""A list of sensors in world coordinates: the one shape that such a list has in every layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from . import checks, labels
from .plan import Plan


@dataclass(frozen=True, eq=False)
class Placement:
    """Sensors, or sites for them. `loading.Stations` is the public name of this class.

    Attributes:
        positions: (N, n) coordinates. By default the list is empty.
        names: Each one's name, or "". It is empty where none has a name.
        types: The name of each one's type, or None where there is only one type.
        headings: World yaws in radians with NaN for unknown, or None where they do not matter.
    """

    positions: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    names: tuple[str, ...] = ()
    types: Sequence[str] | None = None
    headings: np.ndarray | None = None

    @property
    def count(self) -> int:
        """The number of sensors."""
        return len(self.positions)

    @property
    def yaws(self) -> np.ndarray:
        """The headings, or NaN for every sensor if there are none."""
        return np.full(self.count, np.nan) if self.headings is None else self.headings

    def of_type(self, name: str) -> np.ndarray:
        """Return which sensors have the type of this name."""
        return np.array([each == name for each in self.types or ()], bool)

    def select(self, rows: np.ndarray) -> Placement:
        """Return the sensors that an array of indices or booleans picks."""
        names, types = (
            tuple(np.array(column, object)[rows]) if column else ()
            for column in (self.names, self.types)
        )
        return Placement(self.positions[rows], names, types, self.yaws[rows])


def concatenate(*parts: Placement) -> Placement:
    """Return several lists of sensors as one, without their names. Each must give its types."""
    return Placement(
        np.vstack([part.positions for part in parts if part.count] or [Placement().positions]),
        types=tuple(name for part in parts for name in part.types or ()),
        headings=np.concatenate([np.empty(0), *(part.yaws for part in parts)]),
    )


def placement_of(result: Plan) -> Placement:
    """Return the new sensors of a `Plan`."""
    return Placement(result.positions, types=result.types, headings=result.headings)


def placement_argument(
    name: str, positions: ArrayLike | None, types: Sequence[str] | None, headings: ArrayLike | None
) -> Placement:
    """Return the argument `name` of a public function, with its types and headings, as one."""
    if headings is not None:
        headings = checks.real_array(companion_argument(name, "headings"), headings)
    if positions is None:
        return Placement(types=types, headings=headings)
    labels.check_columns(name, positions)
    return Placement(checks.real_array(name, positions), types=types, headings=headings)


def companion_argument(name: str, what: str) -> str:
    """Return the name of the argument that gives the types or headings of the argument `name`."""
    return what if name == "positions" else f"{name}_{what}"
