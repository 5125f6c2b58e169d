"""Clips and projects shapes onto a grid, and rasterizes them there."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.grid import Grid
from ..files import import_geo
from ..geo.crs import Frame, transform_checked
from ..raster.regrid import bounding_boxes
from .features import Features, Shape
from .repair import closed_rings, from_shapely, to_shapely

# Both are in cells. A projected edge may deviate by the tolerance, and a gap between polygons
# counts as a shared edge if growing them by `_MAX_GAP` closes it.
_TOLERANCE = 1e-4
_MAX_GAP = 0.02
_MIN_SEGMENTS_ACROSS = 32
_MAX_HALVINGS = 12
_ARC_SEGMENTS = 32


def to_grid_cells(
    features: Features, geometry_types: Sequence[str], grid: Grid, frame: Frame
) -> list[tuple[int, Shape]]:
    """Return the parts of shapes near a grid in cell coordinates, each with its shape's index.

    Shapes are clipped in their own system. So their far parts are never projected, and their edges
    stay straight in that system.
    """
    path, crs, shapes = features.path, features.crs, features.shapes(*geometry_types)
    if not shapes:
        return []
    lows, highs = (np.array([end(s.rings[0], axis=0) for s in shapes]) for end in (np.min, np.max))
    found, tolerance = [], _TOLERANCE * grid.resolution
    for box, shift in bounding_boxes(path, grid, frame, crs):
        near = ((lows <= box[1]) & (highs >= box[0])).all(axis=1)
        contained = ((lows >= box[0]) & (highs <= box[1])).all(axis=1)
        parts = [
            (row, part)
            for row in np.flatnonzero(near).tolist()
            for part in ([shapes[row]] if contained[row] else _clip(path, shapes[row], box))
        ]
        rings = [ring + (shift, 0) for _, part in parts for ring in closed_rings(part)]  # noqa: RUF005
        if rings and not frame.is_plan_crs(crs):
            max_step = (box[1] - box[0]) / _MIN_SEGMENTS_ACROSS
            rings = project_lines(path, rings, crs, frame.crs, max_step, tolerance)
        local = iter(map(grid.to_local, rings))
        found += [(row, Shape(s.geometry_type, [next(local) for _ in s.rings])) for row, s in parts]
    return sorted(found, key=lambda each: each[0])


def project_lines(
    path: Path,
    rings: Sequence[np.ndarray],
    source: str | None,
    target: str | None,
    max_step: np.ndarray,
    tolerance: float,
) -> list[np.ndarray]:
    """Project lines, halving each edge until it is within `tolerance` and `max_step`."""
    points = np.vstack(rings)
    ring = np.repeat(np.arange(len(rings)), [len(each) for each in rings])
    projected = transform_checked(path, points, source, target)
    unchecked = np.flatnonzero(ring[1:] == ring[:-1])
    for _ in range(_MAX_HALVINGS):
        middles = (points[unchecked] + points[unchecked + 1]) / 2
        exact = transform_checked(path, middles, source, target)
        on_chord = (projected[unchecked] + projected[unchecked + 1]) / 2
        bent = np.linalg.norm(exact - on_chord, axis=1) > tolerance
        # A long edge may project to an S, which is on its chord only at the midpoint.
        bent |= (np.abs(points[unchecked + 1] - points[unchecked]) > max_step).any(axis=1)
        if not bent.any():
            break
        after = unchecked[bent] + 1
        points = np.insert(points, after, middles[bent], 0)
        projected = np.insert(projected, after, exact[bent], 0)
        ring = np.insert(ring, after, ring[after])
        added = after + np.arange(len(after))
        unchecked = np.column_stack([added - 1, added]).ravel()
    return np.split(projected, np.flatnonzero(np.diff(ring)) + 1)


def _clip(path: Path, shape: Shape, box: np.ndarray) -> list[Shape]:
    window = import_geo("shapely.geometry", path).box(*box.ravel())
    return list(from_shapely(to_shapely(path, shape).intersection(window)))


def buffer(path: Path, shapes: Sequence[Shape], distance: float) -> list[Shape]:
    """Return polygons that hold every point within a distance of the shapes."""
    radius = distance / np.cos(np.pi / (2 * _ARC_SEGMENTS))  # Chords cut inside the arc.
    buffered = (to_shapely(path, shape).buffer(radius, _ARC_SEGMENTS) for shape in shapes)
    return [part for geometry in buffered for part in from_shapely(geometry)]


def dissolve(path: Path, polygons: Sequence[Shape]) -> list[Shape]:
    """Return the polygons joined wherever they meet, so that no boundary runs between them."""
    if len(polygons) < 2:
        return list(polygons)
    mitre = {"join_style": 2}
    grown = [to_shapely(path, polygon).buffer(_MAX_GAP, **mitre) for polygon in polygons]
    joined = import_geo("shapely.ops", path).unary_union(grown)
    if len(getattr(joined, "geoms", [joined])) == len(polygons):
        return list(polygons)
    return list(from_shapely(joined.buffer(-_MAX_GAP, **mitre)))


def polygon_numbers(path: Path, numbered: Sequence[tuple[int, Shape]], grid: Grid) -> np.ndarray:
    """Return 1 + the index of the top polygon at each cell's centre, or 0 where there is none."""
    polygons = [
        ("Polygon", s.rings, row + 1) for row, s in numbered if s.geometry_type == "Polygon"
    ]
    return _rasterize(path, polygons, grid, all_touched=False, dtype="int32")


def interior_and_boundary(
    path: Path, shapes: Sequence[Shape], grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells whose centres are in a polygon, and those that an edge or point touches."""
    polygons = [("Polygon", shape.rings, 1) for shape in shapes if shape.geometry_type == "Polygon"]
    edges = [
        ("MultiPoint", s.rings[0], 1)
        if s.geometry_type == "Point"
        else ("MultiLineString", s.rings, 1)
        for s in shapes
    ]
    return (
        _rasterize(path, polygons, grid, all_touched=False, dtype="uint8") > 0,
        _rasterize(path, edges, grid, all_touched=True, dtype="uint8") > 0,
    )


def _rasterize(
    path: Path, items: Sequence[tuple[str, Any, int]], grid: Grid, **options: Any
) -> np.ndarray:
    if not items:
        return np.zeros(grid.shape, np.uint8)
    shapes = (
        ({"type": geometry_type, "coordinates": [part.tolist() for part in parts]}, value)
        for geometry_type, parts, value in items
    )
    return import_geo("rasterio.features", path).rasterize(shapes, out_shape=grid.shape, **options)
