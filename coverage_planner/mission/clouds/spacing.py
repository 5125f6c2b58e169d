"""Finds how far apart a cloud's points are over most of its area. A position is x + iy here."""

import math
from typing import Any, NamedTuple

import numpy as np

OFF_LATTICE = 0.1  # A point may miss its lattice position by this share of a cell.
_SAMPLES = 2000
_NEIGHBOURS = 16
_MIN_SHARE = 0.75  # of the area, for a lattice to be the cloud's


class Lattice(NamedTuple):
    """The centre of one cell, the step to the next, and whether the points lie on the centres."""

    origin: complex
    step: complex
    holds_points: bool


def spacing_of(places: np.ndarray) -> Lattice:
    """Return the cells for a cloud. A densely surveyed patch does not make them smaller."""
    width, depth = np.ptp(places.real), np.ptp(places.imag)
    even = max(math.sqrt(width * depth / len(places)), max(width, depth) / len(places))
    nearest = places[np.argsort(np.abs(places - places[0]))]
    whole = _fit(nearest, _steps(nearest[:_SAMPLES], _tree(nearest[:_SAMPLES])), 1.0)
    if whole and abs(whole.step) >= even / 2:  # It is well filled, so nothing else can be finer.
        return whole

    # Random probes sample the cloud by area. One far from the points has all its neighbours at
    # about the same distance.
    distinct = np.unique(places)
    tree, count = _tree(distinct), min(_NEIGHBOURS, len(distinct))
    shares = np.random.default_rng(0).random((2 * _SAMPLES, 2))
    gaps, rows = tree.query((places.real.min(), places.imag.min()) + shares * (width, depth), count)
    inside = gaps[:, 0] < gaps[:, -1] / 2
    if len(distinct) < 4 * _NEIGHBOURS or not inside.any():
        return whole or Lattice(places[0], complex(even), False)
    samples = distinct[rows[inside, 0]]
    steps = _steps(samples, tree)
    typical = samples[np.argsort(np.abs(steps))[len(steps) // 2]]
    found = _fit(samples[np.argsort(np.abs(samples - typical))], steps, _MIN_SHARE)
    spacing = float(np.median(gaps[inside, -1])) * math.sqrt(math.pi / count)
    # The mean spacing is the steadier estimate where the density is about even, and the better one
    # where the points lie along scan lines. It is too coarse where much of the box is empty.
    spacing = min(even, 2 * spacing) if spacing < 1.1 * even else spacing
    return found or Lattice(places[0], complex(spacing), False)


def _tree(places: np.ndarray) -> Any:
    from scipy.spatial import KDTree

    return KDTree(np.column_stack([places.real, places.imag]), balanced_tree=False)


def _steps(places: np.ndarray, tree: Any) -> np.ndarray:
    """Return the step from each of some points of a tree to its nearest neighbour."""
    neighbours = tree.query(np.column_stack([places.real, places.imag]), 2)[1][:, 1]
    return tree.data[neighbours] @ [1, 1j] - places


def _fit(places: np.ndarray, steps: np.ndarray, min_share: float) -> Lattice | None:
    """Return a square lattice through the first place that holds a share of them all, or None.

    The places are sorted by their distance from the first.
    """
    step, offsets = steps[np.argsort(np.abs(steps))[len(steps) // 2]], places - places[0]
    if step == 0:
        return None
    step *= 1j ** -round(np.angle(step) / (math.pi / 2))
    # Rounding makes a single step inexact, so the step is fitted to more and more distant points.
    count = 4
    while count < 4 * len(places):
        count *= 4
        near = offsets[:count]
        index = np.round(near / step)
        on = np.abs(near / step - index) <= (OFF_LATTICE if min_share < 1 else math.inf)
        if index[on].any():
            step = np.vdot(index[on], near[on]) / np.vdot(index[on], index[on])
        share = (np.abs(near / step - index) <= OFF_LATTICE).mean()
        if share < min_share and (min_share == 1 or count >= len(places)):
            return None
    step = complex(step.real) if abs(np.angle(step)) < 1e-7 else complex(step)
    return Lattice(places[0], step, True)
