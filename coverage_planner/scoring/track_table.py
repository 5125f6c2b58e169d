"""A problem's tracks in the kernel's terms: what each wants, and which sensors detect it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .. import kernel
from ..model.problem import Problem
from ..model.warning_log import WarningLog
from .objectives import LEVEL_TOLERANCE
from .tally import Hearing, Tally
from .visibility import Visibility

# The pings are sorted into buckets, with about this many to a sensor's radius.
_BUCKETS_PER_RADIUS = 4
# A ping on the border of two cells belongs to the second, in spite of rounding.
_NUDGE = 1e-6


class TrackTable:
    """The tracks, which take the place of the cells in the error.

    Attributes:
        points: All the pings, in cells.
        owners: The track of each ping.
        desired: The level of each track, or NaN if it does not count.
        importance: The weight of each track in the error.
        pings: The kernel's index of the pings.
    """

    def __init__(
        self,
        problem: Problem,
        model: kernel.SensorModel,
        visibility: Visibility,
        radius: float,
        warnings: WarningLog,
    ) -> None:
        """`radius` is the greatest of any sensor, in cells."""
        tracks, grid = problem._tracks, problem._grid
        assert tracks is not None
        self._model, self._tally = model, Tally(problem.min_detections, None)
        self.points, self.owners = grid.to_cells(tracks.pings), tracks.owners
        size = np.array(grid.box[::-1])
        cells = tuple(np.clip(self.points + _NUDGE, 0, size - 1).astype(np.intp).T[::-1])
        levels = problem.desired.reshape(grid.box)[cells]
        on_grid = grid.contains(tracks.pings)
        counted = on_grid & ~np.isnan(levels) & ~visibility.rules_out(self.points, cells)
        self.desired = self._means(levels, counted)
        self.importance = np.nan_to_num(
            self._means(problem.importance.reshape(grid.box)[cells], counted)
        )
        if tracks.weights is not None:
            self.importance *= tracks.weights
        self._warn(warnings, on_grid, tracks.lengths < problem.min_pings)

        low, high = np.clip([self.points.min(axis=0), self.points.max(axis=0)], -size, 2 * size)
        side = max(radius / _BUCKETS_PER_RADIUS, 1e-6)
        while np.prod((high - low) // side + 1) > 4 * len(self.points):
            side *= 1.5
        self._indexing = problem.min_pings, low, ((high - low) // side + 1).astype(int), side
        self.pings = kernel.Pings(self.points, self.owners, *self._indexing)

    def pings_of(self, kept: np.ndarray) -> kernel.Pings:
        """Return the kernel's index of the pings of the tracks that a mask marks."""
        rows = kept[self.owners]
        return kernel.Pings(self.points[rows], self.owners[rows], *self._indexing)

    def _means(self, values: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """Return each track's mean over its counted pings, or NaN if it has none."""
        counts = np.bincount(self.owners, counted)
        sums = np.bincount(self.owners, np.where(counted, values, 0))
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

    def _warn(self, warnings: WarningLog, on_grid: np.ndarray, too_short: np.ndarray) -> None:
        off_grid, unwanted = np.bincount(self.owners, on_grid) == 0, np.isnan(self.desired)
        for which, cause in (
            (off_grid, "lie off the grid, and do not count; check their frame and unit"),
            (
                unwanted & ~off_grid,
                "lie only where there is no desired level or inside obstacles, and do not count",
            ),
            (too_short & ~unwanted, "have fewer pings than min_pings, and count as missed"),
        ):
            if which.any():
                warnings.add(f"{which.sum():,} of {len(which):,} tracks {cause}.")

    @cached_property
    def matters(self) -> np.ndarray:
        """Which tracks count toward the error."""
        return ~np.isnan(self.desired) & (self.importance > 0)

    @cached_property
    def longest(self) -> float:
        """A distance, in cells, that no two pings of one track exceed."""
        first = np.searchsorted(self.owners, self.owners)
        return 2 * float(np.linalg.norm(self.points - self.points[first], axis=1).max())

    def footprints(self, sensors: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the tracks that each sensor may detect, and the probability for each."""
        footprint = kernel.TrackFootprint(self._model, self.pings)
        return map(footprint.of, np.ascontiguousarray(sensors))

    def _hearings(self, sensors: np.ndarray) -> Iterator[Hearing]:
        return (Hearing((tracks,), chances) for tracks, chances in self.footprints(sensors))

    def coverage(self, sensors: np.ndarray) -> np.ndarray:
        """Return the probability that enough of these sensors detect each track."""
        return self._tally.coverage(self._tally.sums(self.desired.shape, self._hearings(sensors)))

    def without_each(
        self, sensors: np.ndarray
    ) -> Iterator[tuple[int, tuple[np.ndarray, ...], np.ndarray]]:
        """Yield a sensor's row, the index of its tracks, and their coverage without it."""
        hearings = list(self._hearings(sensors))
        for row, coverage in self._tally.without_each(self.desired.shape, hearings):
            yield row, hearings[row].targets, coverage

    def below_level(self, coverage: np.ndarray) -> np.ndarray:
        """Return the tracks that matter and that are short of their level."""
        return self.matters & (self.desired - coverage >= LEVEL_TOLERANCE)
