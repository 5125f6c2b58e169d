"""Bringing shapes of any extent and system onto a grid, and painting them there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.grid import Grid
from ..files import import_geo
from ..geo.crs import Frame, transform_checked
from ..raster.regrid import boxes
from .features import Shape, shapes_of

# In cells: how far a projected edge may stray from its true course, and the widest slit between
# two polygons that is taken for a shared edge.
_TOLERANCE = 1e-4
_SLIT = 0.02
_FIRST_STEPS = 32
_MAX_HALVINGS = 12
_ARC_STEPS = 32


def on_grid(
    path: Path, shapes: Sequence[Shape], crs: str | None, grid: Grid, frame: Frame
) -> list[tuple[int, Shape]]:
    """Return the parts of shapes that are near a grid, in its cells, each with its shape's row.

    Shapes are cut in their own system, so their far parts never meet the plan's projection, and
    their edges stay straight in that system.
    """
    if not shapes:
        return []
    lows, highs = (np.array([end(s.rings[0], axis=0) for s in shapes]) for end in (np.min, np.max))
    found, tolerance = [], _TOLERANCE * grid.resolution
    for box, shift in boxes(path, grid, frame, crs):
        near = ((lows <= box[1]) & (highs >= box[0])).all(axis=1)
        whole = ((lows >= box[0]) & (highs <= box[1])).all(axis=1)
        parts = [
            (row, part)
            for row in np.flatnonzero(near).tolist()
            for part in ([shapes[row]] if whole[row] else _clipped(path, shapes[row], box))
        ]
        rings = [ring + (shift, 0) for _, part in parts for ring in _closed(part)]  # noqa: RUF005
        if rings and not frame.is_same(crs):
            longest = (box[1] - box[0]) / _FIRST_STEPS
            rings = projected(path, rings, crs, frame.crs, longest, tolerance)
        local = iter(map(grid.to_local, rings))
        found += [(row, Shape(s.geometry_type, [next(local) for _ in s.rings])) for row, s in parts]
    return sorted(found, key=lambda each: each[0])


def _closed(shape: Shape) -> list[np.ndarray]:
    if shape.geometry_type != "Polygon":
        return shape.rings
    return [r if (r[0] == r[-1]).all() else np.vstack([r, r[:1]]) for r in shape.rings]


def projected(
    path: Path,
    rings: Sequence[np.ndarray],
    source: str | None,
    target: str | None,
    longest: np.ndarray,
    tolerance: float,
) -> list[np.ndarray]:
    """Return lines in another system, with their edges halved until they bend no more."""
    points = np.vstack(rings)
    ring = np.repeat(np.arange(len(rings)), [len(each) for each in rings])
    there = transform_checked(path, points, source, target)
    doubtful = np.flatnonzero(ring[1:] == ring[:-1])
    for _ in range(_MAX_HALVINGS):
        middles = (points[doubtful] + points[doubtful + 1]) / 2
        true = transform_checked(path, middles, source, target)
        bent = (
            np.linalg.norm(true - (there[doubtful] + there[doubtful + 1]) / 2, axis=1) > tolerance
        )
        # A long edge may be shaped like an S, and so be true in the middle only.
        bent |= (np.abs(points[doubtful + 1] - points[doubtful]) > longest).any(axis=1)
        if not bent.any():
            break
        after = doubtful[bent] + 1
        points, there = (
            np.insert(points, after, middles[bent], 0),
            np.insert(there, after, true[bent], 0),
        )
        ring = np.insert(ring, after, ring[after])
        added = after + np.arange(len(after))
        doubtful = np.column_stack([added - 1, added]).ravel()
    return np.split(there, np.flatnonzero(np.diff(ring)) + 1)


def _geometry(path: Path, shape: Shape) -> Any:
    """Return a shape for Shapely. A polygon that crosses itself is mended."""
    geometry = import_geo("shapely.geometry", path)
    if shape.geometry_type != "Polygon":
        points = shape.rings[0]
        return (
            geometry.Point(points[0])
            if shape.geometry_type == "Point"
            else geometry.LineString(points)
        )
    outer, *holes = (r if len(r) > 3 else np.vstack([r, r[:1]]) for r in _closed(shape))
    polygon = geometry.Polygon(outer, holes)
    return (
        polygon if polygon.is_valid else import_geo("shapely.validation", path).make_valid(polygon)
    )


def _parts(geometry: Any) -> Iterator[Shape]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _parts(part)
    elif geometry.geom_type == "Polygon" and not geometry.is_empty:
        rings = geometry.exterior, *geometry.interiors
        yield Shape("Polygon", [np.array(ring.coords) for ring in rings])
    elif not geometry.is_empty:
        yield from shapes_of(geometry.__geo_interface__)


def _clipped(path: Path, shape: Shape, box: np.ndarray) -> list[Shape]:
    window = import_geo("shapely.geometry", path).box(*box.ravel())
    return list(_parts(_geometry(path, shape).intersection(window)))


def grown(path: Path, shapes: Sequence[Shape], distance: float) -> list[Shape]:
    """Return polygons that hold every point within a distance of the shapes."""
    reach = distance / np.cos(np.pi / (2 * _ARC_STEPS))  # Arcs are drawn as chords.
    return [p for shape in shapes for p in _parts(_geometry(path, shape).buffer(reach, _ARC_STEPS))]


def merged(path: Path, polygons: Sequence[Shape]) -> list[Shape]:
    """Return polygons joined wherever they meet, so that no border runs between them."""
    if len(polygons) < 2:
        return list(polygons)
    mitre = {"join_style": 2}
    swollen = [_geometry(path, polygon).buffer(_SLIT, **mitre) for polygon in polygons]
    joined = import_geo("shapely.ops", path).unary_union(swollen)
    if len(getattr(joined, "geoms", [joined])) == len(polygons):
        return list(polygons)
    return list(_parts(joined.buffer(-_SLIT, **mitre)))


def paint(path: Path, numbered: Sequence[tuple[int, Shape]], grid: Grid) -> np.ndarray:
    """Return, for each cell's centre, one more than the number of the polygon over it, or 0."""
    polygons = [
        ("Polygon", s.rings, row + 1) for row, s in numbered if s.geometry_type == "Polygon"
    ]
    return _burn(path, polygons, grid, all_touched=False, dtype="int32")


def covered(path: Path, shapes: Sequence[Shape], grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells whose centres are in a polygon, and those that an edge or point touches."""
    polygons = [("Polygon", shape.rings, 1) for shape in shapes if shape.geometry_type == "Polygon"]
    edges = [
        ("MultiPoint", s.rings[0], 1)
        if s.geometry_type == "Point"
        else ("MultiLineString", s.rings, 1)
        for s in shapes
    ]
    return (
        _burn(path, polygons, grid, all_touched=False, dtype="uint8") > 0,
        _burn(path, edges, grid, all_touched=True, dtype="uint8") > 0,
    )


def _burn(
    path: Path, items: Sequence[tuple[str, Any, int]], grid: Grid, **options: Any
) -> np.ndarray:
    if not items:
        return np.zeros(grid.shape, np.uint8)
    shapes = (
        ({"type": kind, "coordinates": [part.tolist() for part in parts]}, value)
        for kind, parts, value in items
    )
    return import_geo("rasterio.features", path).rasterize(shapes, out_shape=grid.shape, **options)
