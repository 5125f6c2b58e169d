"""The checks on tracks and their weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks, labels
from .errors import InputError

MAX_PINGS = 20_000_000


class Tracks:
    """Checked tracks, as read-only arrays.

    Attributes:
        pings: The places of all the pings, track after track.
        lengths: How many pings each track has.
        weights: The weight of each track, or None.
    """

    def __init__(self, tracks: Any, weights: ArrayLike | None, ndim: int) -> None:
        self.pings, self.lengths = _pings(tracks, ndim)
        bad = ~(np.abs(self.pings) <= checks.MAX_LENGTH).all(axis=1)
        if bad.any():
            raise InputError(
                f"tracks[{self.owners[bad.argmax()]}]",
                f"has a ping that is not a finite position: {self.pings[bad.argmax()].tolist()}",
            )
        self.weights = None if weights is None else _weights(weights, len(self.lengths))
        self.pings.flags.writeable = False

    @property
    def owners(self) -> np.ndarray:
        """The track of each ping."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @cached_property
    def each(self) -> tuple[np.ndarray, ...]:
        """The pings of each track."""
        ends = np.cumsum(self.lengths).tolist()
        return tuple(self.pings[a:b] for a, b in zip([0, *ends], ends, strict=False))


def _pings(tracks: Any, ndim: int) -> tuple[np.ndarray, np.ndarray]:
    if hasattr(tracks, "columns"):
        raise InputError(
            "tracks",
            "must be a list with an array of pings for each track, not one table; "
            "for points, pass its coordinates with .to_numpy()",
        )
    if (
        isinstance(tracks, str | bytes | Mapping)
        or not isinstance(tracks, Iterable)
        or getattr(tracks, "ndim", 1) == 0
    ):
        raise InputError("tracks", f"must be a list of arrays, not {type(tracks).__name__}")
    if isinstance(tracks, np.ndarray) and tracks.dtype != object and len(tracks):
        stack = checks.real_array("tracks", tracks)
        lengths = np.full(len(stack), len(_track("tracks[0]", stack[0], ndim)))
        parts = [stack.reshape(-1, ndim)]
    else:
        parts = [_track(f"tracks[{row}]", track, ndim) for row, track in enumerate(tracks)]
        lengths = np.array([len(part) for part in parts], int)
    if not parts:
        raise InputError("tracks", "holds no track; leave it out to cover the area")
    if lengths.sum() > MAX_PINGS:
        raise InputError("tracks", f"has {lengths.sum():,} pings; the limit is {MAX_PINGS:,}")
    return np.concatenate(parts, dtype=float), lengths


def _track(name: str, given: Any, ndim: int) -> np.ndarray:
    """Return one track as (M, ndim). One position on its own is a track of one ping."""
    labels.check_columns(name, given)
    track = checks.real_array(name, given)
    if not track.size:
        raise InputError(name, "has no ping")
    if track.ndim < 2 and ndim in (1, track.size):
        return track.reshape(-1, ndim)
    if track.ndim != 2 or track.shape[1] != ndim:
        raise InputError(name, f"must have the shape (M, {ndim}), not {track.shape}")
    return track


def _weights(given: ArrayLike, count: int) -> np.ndarray:
    weights = np.array(checks.real_array("track_weights", given), dtype=float)
    if weights.shape != (count,):
        raise InputError(
            "track_weights", f"must have the shape ({count},), one a track, not {weights.shape}"
        )
    checks.within("track_weights", weights, checks.MAX_LENGTH)
    weights.flags.writeable = False
    return weights
