"""Sensors in the world."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from . import checks


@dataclass(frozen=True, eq=False)
class Placement:
    """(N, n) positions, and each one's type and heading where those are known.

    A heading is a world yaw, or NaN. By default there is nobody.
    """

    positions: np.ndarray = field(default_factory=lambda: np.empty(0))
    types: Sequence[str] | None = None
    headings: np.ndarray | None = None

    @classmethod
    def given(
        cls,
        name: str,
        positions: ArrayLike | None,
        types: Sequence[str] | None,
        headings: ArrayLike | None,
    ) -> Placement:
        """Return what a caller passed as the argument `name` and those that go with it."""
        yaws = None if headings is None else checks.real_array(beside(name, "headings"), headings)
        return cls(checks.real_array(name, () if positions is None else positions), types, yaws)


def beside(name: str, what: str) -> str:
    """Return the name of the argument that gives the types or headings of the argument `name`."""
    return what if name == "positions" else f"{name}_{what}"
