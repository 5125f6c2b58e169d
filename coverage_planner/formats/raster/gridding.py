"""Turns points with a value into a raster: on their own lattice, or else by interpolation."""

import math
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, check_count
from ..geo.crs import outside_degree_range
from ..read_context import ReadContext
from .raster import Affine

_MAX_SCATTERED = 300_000
# A triangle spans a gap in the survey if its longest side is this many times the points' spacing.
_GAP_FACTOR = 4
_MAX_CELLS_ACROSS = 1500


def grid_points(
    path: Path, context: ReadContext, points: np.ndarray, crs: str | None
) -> tuple[np.ndarray, Affine]:
    """Return the values and the transform of a raster for rows of x, y and value."""
    if len(points) < 3 or not np.ptp(points[:, :2], axis=0).all():
        raise FileError(path, "has too few points; give three or more that span an area")
    return _on_lattice(path, context, points) or _interpolate(path, context, points, crs)


def _on_lattice(
    path: Path, context: ReadContext, points: np.ndarray
) -> tuple[np.ndarray, Affine] | None:
    """Return the points as cell centres, if they are evenly spaced and mostly have neighbours."""
    indices, steps, lows = [], [], points[:, :2].min(axis=0)
    for along in (points[:, :2] - lows).T:
        gaps = np.diff(np.unique(along))
        # The coordinates are rounded, so the step comes from the whole span.
        step = along.max() / np.rint(gaps / np.median(gaps)).sum()
        if along.max() / step > checks.MAX_CELLS or np.ptp((along / step + 0.5) % 1) > 0.2:
            return None
        indices.append(np.rint(along / step).astype(np.intp))
        steps.append(float(step))
    shape = int(indices[1].max()) + 1, int(indices[0].max()) + 1
    if math.prod(shape) > min(50 * len(points), checks.MAX_CELLS):
        return None
    cells = np.ravel_multi_index(indices[::-1], shape)
    counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
    filled = counts > 0
    neighbours = min((filled[1:] & filled[:-1]).sum(), (filled[:, 1:] & filled[:, :-1]).sum())
    if neighbours < filled.sum() / 3:
        return None
    if not filled.all() and len(points) <= _MAX_SCATTERED and _has_sparse_part(filled):
        return None
    sums = np.bincount(cells, points[:, 2], counts.size).reshape(shape)
    repeats = ", averaged where they repeat" if counts.max() > 1 else ""
    context.note(path, f"is read as XYZ points on {shape[1]} x {shape[0]} cells{repeats}")
    affine = steps[0], 0, lows[0] - steps[0] / 2, 0, steps[1], lows[1] - steps[1] / 2
    return sums / np.where(filled, counts, np.nan), affine


def _interpolate(
    path: Path, context: ReadContext, points: np.ndarray, crs: str | None
) -> tuple[np.ndarray, Affine]:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    check_count(path, len(points), _MAX_SCATTERED, "scattered points")
    low = points[:, :2].min(axis=0)
    in_degrees = crs and not outside_degree_range(points[:, :2]).any()
    axis_scale = np.array([math.cos(math.radians(points[:, 1].mean())) if in_degrees else 1, 1])
    scaled = (points[:, :2] - low) * axis_scale
    try:
        mesh = Delaunay(scaled)
    except RuntimeError:
        raise FileError(path, "has too few points; give three or more that span an area") from None
    corners = scaled[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    median_side, extent = float(np.median(longest)), scaled.max(axis=0)
    side = max(min(median_side / 4, extent.max() / 50), extent.max() / _MAX_CELLS_ACROSS)
    centres = np.stack(np.meshgrid(*(np.arange(side / 2, e + side / 2, side) for e in extent)), -1)
    values = LinearNDInterpolator(mesh, points[:, 2])(centres)
    spans_gap = longest > _GAP_FACTOR * _spacing(mesh.simplices, longest)
    values[spans_gap[mesh.find_simplex(centres)]] = np.nan
    context.note(
        path,
        f"is read as {len(points):,} scattered XYZ points and interpolated, but not across gaps "
        f"of over {_GAP_FACTOR} times their local spacing",
    )
    return values, (side / axis_scale[0], 0, low[0], 0, side, low[1])


def _has_sparse_part(filled: np.ndarray) -> bool:
    """Return whether the cells with no neighbour sample much of a lattice at a wider spacing."""
    from scipy.ndimage import binary_dilation
    from scipy.spatial import KDTree

    around = np.ones((3, 3), bool)
    around[1, 1] = False
    alone = np.argwhere(filled & ~binary_dilation(filled, around))
    if len(alone) < 4:
        return False
    spacing = np.median(KDTree(np.argwhere(filled)).query(alone, [2])[0])
    return bool(len(alone) * spacing**2 > filled.sum() / 10)


def _spacing(triangles: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Return the spacing of the points at each triangle, given each one's longest side.

    A point's spacing is the size of its smallest triangle, so a point on a shore keeps that of the
    water. A stray point has no triangle whose corners all have its spacing, and does not count.
    """
    at_points = np.full(triangles.max() + 1, np.inf)
    np.minimum.at(at_points, triangles, longest[:, None])
    counts = np.zeros(len(at_points), bool)
    counts[triangles[longest <= _GAP_FACTOR * at_points[triangles].min(axis=1)]] = True
    return np.maximum(np.where(counts, at_points, 0)[triangles].max(axis=1), np.median(longest))
