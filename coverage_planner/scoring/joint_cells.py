"""The exact coverage of the cells, where several sensors must detect or must give a fix."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .. import kernel
from ..model.threads import parallel_map, slices
from .tally import Hearing, Tally, dilution

# A band of rows holds about this many sums at a time.
_BAND_VALUES = 2_000_000
_LARGER_FOR_LOSSES = 8


class JointCells:
    """Works through the grid in bands of rows, so that the sums take little memory."""

    def __init__(self, model: kernel.SensorModel, box: tuple[int, ...], tally: Tally) -> None:
        self._model, self._box, self._tally = model, box, tally

    def coverage(self, sensors: np.ndarray) -> np.ndarray:
        """Return the coverage of the whole grid."""
        return self._of_sums(sensors, self._tally.coverage)

    def dilution(self, sensors: np.ndarray) -> np.ndarray:
        """Return the dilution of precision in each cell. The tally must have a `max_dop`."""
        return self._of_sums(sensors, lambda sums: dilution(sums[self._tally.min_detections :]))

    def _of_sums(
        self, sensors: np.ndarray, result_of: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        result = np.empty(self._box)

        def fill(job: tuple[slice, np.ndarray]) -> None:
            band, rows = job
            result[:, band] = result_of(self._sums(sensors[rows], band))

        parallel_map(fill, list(self._bands(sensors, 0)))
        return result

    def coverage_in(self, sensors: np.ndarray, band: slice) -> np.ndarray:
        """Return the coverage of a band of rows."""
        return self._tally.coverage(self._sums(sensors, band))

    def without_each(
        self, sensors: np.ndarray
    ) -> Iterator[tuple[int, tuple[slice, ...], np.ndarray]]:
        """Yield a sensor's row, a window of its footprint, and the coverage there without it."""
        across = 2 * self._model.characteristics(sensors)[0][:, None] + 1
        # Only one thread works here, so its bands may be larger.
        stored = np.minimum(across, self._box).prod(axis=1).sum() / _LARGER_FOR_LOSSES
        for band, rows in self._bands(sensors, stored):
            hearings = list(self._hearings(sensors[rows], band))
            for row, coverage in self._tally.without_each(self._shape(band), hearings):
                z, y, x = hearings[row].targets
                yield rows[row], (z, slice(band.start + y.start, band.start + y.stop), x), coverage

    def _bands(self, sensors: np.ndarray, stored: float) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield each band, and the sensors that reach it. It keeps `stored` more cells' sums."""
        height, radius = self._box[1], self._model.characteristics(sensors)[0] + 1
        values = (math.prod(self._box) + stored) * self._tally.planes
        for band in slices(height, math.ceil(height * _BAND_VALUES / values)):
            near = (sensors[:, 1] + radius > band.start) & (sensors[:, 1] - radius < band.stop)
            yield band, np.flatnonzero(near)

    def _shape(self, band: slice) -> tuple[int, ...]:
        return self._box[0], band.stop - band.start, self._box[2]

    def _sums(self, sensors: np.ndarray, band: slice) -> np.ndarray:
        return self._tally.sums(self._shape(band), self._hearings(sensors, band))

    def _hearings(self, sensors: np.ndarray, band: slice) -> Iterator[Hearing]:
        footprint = kernel.Footprint(self._model)
        for sensor in np.ascontiguousarray(sensors):
            (x, y, z), chances = footprint.of(sensor, band.start, band.stop)
            deep, tall, wide = chances.shape
            top, offsets = y - band.start, []
            if self._tally.max_dop:
                offsets.append(sensor[0] - np.arange(x + 0.5, x + wide))
                offsets.append(sensor[1] - np.arange(y + 0.5, y + tall)[:, None])
            index = slice(z, z + deep), slice(top, top + tall), slice(x, x + wide)
            yield Hearing(index, chances, tuple(offsets))
