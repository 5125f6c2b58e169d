"""What planning returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A placement and how well it does.

    Attributes:
        positions: (N, n) world coordinates of the new sensors: x, then y, then z.
        ranges: The range of each.
        coverage: The joint detection probability, deployed sensors included, shaped like `desired`.
        error: The RMS of coverage - desired.
        sensors_needed: About how many sensors the whole pattern needs.
        method: What placed the sensors; "given" for `evaluate`.
        elapsed: Seconds that the call took.
        warnings: What the user should know, one sentence each.
        previous_rows: The row of `previous` that each sensor continues, or -1.
    """

    positions: np.ndarray = field(repr=False)
    ranges: np.ndarray = field(repr=False)
    coverage: np.ndarray = field(repr=False)
    error: float
    sensors_needed: float
    method: str
    elapsed: float
    warnings: tuple[str, ...]
    previous_rows: np.ndarray = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """The state of a long run: its `fraction` done, and the best `positions` so far."""

    fraction: float
    elapsed: float
    error: float
    positions: np.ndarray = field(repr=False)
