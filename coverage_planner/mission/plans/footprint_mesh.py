"""Approximates a sensor's footprint by a few triangles, which a viewer can draw."""

import numpy as np

from ...model.field import Field, grid_of

# A fading footprint is drawn out to this share of its peak, where a Gaussian's range ends.
_MIN_SHARE = 1 / np.e


def footprint_mesh(footprint: Field, strips: int) -> np.ndarray:
    """Return the (3 T, 2) corners of T triangles, which fill at most `strips` bands of rows.

    A band is filled only where the sensor sees all its rows, so nothing is drawn beyond a wall.
    """
    values = np.nan_to_num(footprint.values)
    seen = values > _MIN_SHARE * values.max()
    rows = np.flatnonzero(seen.any(axis=1))
    if not len(rows):
        return np.empty((0, 2))
    edges = np.unique(np.linspace(rows[0], rows[-1] + 1, strips + 1).round().astype(int))
    bands = np.logical_and.reduceat(seen[: edges[-1]], edges[:-1])
    band, column = np.nonzero(np.diff(np.pad(bands, ((0, 0), (1, 1))).astype(np.int8)))
    left, right, low, high = column[::2], column[1::2], edges[band[::2]], edges[band[::2] + 1]
    x = np.column_stack([left, right, right, left, right, left])
    y = np.column_stack([low, low, high, low, high, high])
    return grid_of(footprint).from_local(np.column_stack([x.ravel(), y.ravel()]))
