"""Samples of the tracks, which are to a search over tracks what coarse grids are to one over cells.

Tracks are left out only where they are dense, and those that stay are weighted up to stand for
them. So an isolated or a heavy track is in every sample.
"""

import math
from functools import cached_property

import numpy as np

from ... import kernel
from ...scoring.track_table import TrackTable

# A footprint keeps at least this many pings, and this many tracks, times the square of the detail.
_PINGS, _TRACKS = 120, 10
# A sample that would hold more than this share of the tracks is replaced by them all.
_NEARLY_ALL = 0.7
_LANDMARKS_PER_TRACK = 12


class TrackSample:
    """Some of the tracks. `weights` has an entry for every track, which is 0 for those left out."""

    def __init__(self, tracks: TrackTable, pings: kernel.Pings, weights: np.ndarray) -> None:
        self._tracks, self.pings, self.weights = tracks, pings, weights

    @cached_property
    def goals(self) -> np.ndarray:
        """The wanted miss and the share of the weight of each track."""
        levels = np.nan_to_num(self._tracks.desired)
        return np.array([1 - levels, self.weights / (self.weights.sum() or 1)])

    @cached_property
    def landmarks(self) -> tuple[kernel.KdTree, np.ndarray]:
        """A few pings of each track, at which far moves aim, and the track of each."""
        owners = self._tracks.owners
        rank = np.arange(len(owners)) - np.searchsorted(owners, owners)
        kept = rank % -(-np.bincount(owners) // _LANDMARKS_PER_TRACK)[owners] == 0
        if self.weights.any():
            kept &= self.weights[owners] > 0
        return kernel.KdTree(self._tracks.points[kept]), owners[kept].astype(np.int32)


class TrackSamples:
    """Makes the samples of one problem. It is thread-safe."""

    def __init__(self, tracks: TrackTable, radius: float) -> None:
        """`radius` is the greatest of any sensor, in cells."""
        self._tracks, self._radius = tracks, radius
        self.whole = TrackSample(tracks, tracks.pings, tracks.importance * tracks.matters)
        self._samples: dict[int, TrackSample] = {}

    def at(self, detail: float) -> TrackSample:
        """Return a sample that is about as true as a grid of `detail` cells to a range."""
        size = 1 << math.ceil(math.log2(max(detail, 1) ** 2))
        if _PINGS * size >= len(self._tracks.owners) or not self.whole.weights.any():
            return self.whole
        if size not in self._samples:
            self._samples.setdefault(size, self._sample(np.minimum(size * self._chances, 1)))
        return self._samples[size]

    def _sample(self, chances: np.ndarray) -> TrackSample:
        kept = np.random.default_rng(0).random(len(chances)) < chances
        if kept.mean() > _NEARLY_ALL:
            return self.whole
        weights = self.whole.weights * kept / np.maximum(chances, 1e-300)
        return TrackSample(self._tracks, self._tracks.pings_of(kept), weights)

    @cached_property
    def _chances(self) -> np.ndarray:
        """The probability of keeping each track at a detail of 1, which may exceed 1."""
        owners, weights = self._tracks.owners, self.whole.weights
        blocks = np.zeros(len(owners), np.int64)
        for along in (self._tracks.points // max(1.5 * self._radius, 1e-6)).T:
            values, ranks = np.unique(along, return_inverse=True)
            blocks = np.unique(blocks * len(values) + ranks, return_inverse=True)[1]
        visits = np.unique(blocks * len(weights) + owners)
        pings = np.bincount(blocks, weights[owners])
        tracks = np.bincount(visits // len(weights), weights[visits % len(weights)])
        rarity = np.maximum(
            _PINGS / np.maximum(pings, 1e-100), _TRACKS / np.maximum(tracks, 1e-100)
        )
        return weights * np.bincount(owners, rarity[blocks]) / np.bincount(owners)
