"""The least and the greatest value of a field, found in one pass and then remembered."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .threads import in_pieces


class Span(NamedTuple):
    """`low` and `high` leave out NaN, unless all is NaN. `gaps` says whether there is any."""

    low: float
    high: float
    gaps: bool


class Spanned(NamedTuple):
    """A read-only array of floats, which nobody will change, and its span."""

    values: np.ndarray
    span: Span


def span_of(values: np.ndarray, copy: np.ndarray | None = None) -> Span:
    """Return the span of an array, and on the way fill a C-ordered `copy` of its shape."""
    source = values.reshape(-1)
    kept = source if copy is None else copy.reshape(-1)

    def look(piece: slice) -> tuple[float, float, bool]:
        part = kept[piece]
        if copy is not None:
            part[:] = source[piece]
        if math.isnan(low := part.min()):
            return np.fmin.reduce(part), np.fmax.reduce(part), True
        return low, part.max(), False

    lows, highs, gaps = zip(*in_pieces(look, source.size), strict=True)
    return Span(float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs)), any(gaps))
