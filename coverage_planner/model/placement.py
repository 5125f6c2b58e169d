"""Sensors in the world."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from . import checks


@dataclass(frozen=True, eq=False)
class Placement:
    """(N, n) positions, and each one's type where that is known. By default, nobody."""

    positions: np.ndarray = field(default_factory=lambda: np.empty(0))
    types: Sequence[str] | None = None

    @classmethod
    def given(
        cls, name: str, positions: ArrayLike | None, types: Sequence[str] | None
    ) -> Placement:
        """Return what a caller passed as the argument `name`. None means nobody."""
        return cls(checks.real_array(name, () if positions is None else positions), types)
