"""Repairs shapes that cross the antimeridian or are not valid, so that their inside is clear."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files import FileError, import_geo
from ..geo.crs import parse_crs
from ..read_context import ReadContext
from .features import Features, Shape, shapes_of

# An edge goes the short way across the antimeridian if that is at most this many degrees.
_MAX_CROSSING = 30
_FULL_TURN = 359.999


class _Ring(NamedTuple):
    inside: Any
    anticlockwise: bool


def repaired(features: Features, context: ReadContext) -> Features:
    """Return features whose polygons are valid, and whose longitudes run on past 180."""
    path, found, invalid = features.path, [], 0
    in_degrees = features.crs and parse_crs(path, features.crs).is_geographic
    may_cross = in_degrees and len(points := features.points()) and np.ptp(points[:, 0]) > 180
    for feature in features.features:
        shapes = []
        for shape in feature.shapes:
            if may_cross and (unwrapped := _unwrapped(path, shape)):
                shape = unwrapped
                context.note(
                    path, "its edges of over 180 degrees are read as crossing the antimeridian"
                )
            parts = _valid_parts(path, shape)
            invalid += bool(parts)
            shapes += parts or [shape]
        found.append(feature._replace(shapes=shapes))
    if invalid:
        context.note(
            path,
            f"{invalid:,} polygons have rings that overlap or lie apart, and are repaired: "
            "a place in any hole is outside, and a ring outside the first is a further polygon",
        )
    return replace(features, features=found)


def _unwrapped(path: Path, shape: Shape) -> Shape | None:
    """Return a shape with continuous longitudes, or None if it does not cross the antimeridian."""
    rings, crosses = [], False
    for ring in closed_rings(shape):
        steps = np.abs(np.diff(ring, axis=0))
        # A ring that runs along the antimeridian is the edge of a world map, and goes the long way.
        at_edge = np.abs(np.abs(ring[:, 0]) - 180) < 1e-3
        along_edge = (at_edge[1:] & (steps[:, 0] < 1e-3) & (steps[:, 1] > 0)).any()
        goes_round = along_edge or np.ptp(ring[:, 0] % 360) > 180 or at_edge.all()
        jumps = steps[(steps[:, 0] > 180) & ((steps[:, 0] < _FULL_TURN) | (not goes_round)), 0]
        if len(jumps):
            ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
            unclosed = shape.geometry_type == "Polygon" and abs(ring[0, 0] - ring[-1, 0]) > 180
            if unclosed or jumps.min() < 360 - _MAX_CROSSING:
                raise FileError(
                    path,
                    f"has an edge of {jumps.min():.0f} degrees, which may go either way round the "
                    f"Earth; add points along it, at most {_MAX_CROSSING} degrees apart. "
                    "A ring round a pole needs a polar projection",
                )
            crosses = True
        rings.append(ring)
    if not crosses:
        return None
    # Every ring is moved to the side of +180, so that holes stay within their polygon.
    return shape._replace(rings=[np.add(r, (360 * (r[:, 0].mean() < 0), 0)) for r in rings])


def _valid_parts(path: Path, shape: Shape) -> list[Shape]:
    """Return the valid polygons that an invalid one stands for, or none if it needs no repair."""
    if shape.geometry_type != "Polygon" or (len(shape.rings) == 1 and len(shape.rings[0]) <= 5):
        return []
    if (polygon := _polygon(path, shape)).is_valid:
        return []
    union = import_geo("shapely.ops", path).unary_union
    rings = [_Ring(filled_ring(path, each), _is_anticlockwise(each)) for each in shape.rings]
    rings, parts = [ring for ring in rings if ring.inside.area], []
    while rings:
        first = rings[0].inside
        shell = max((r.inside for r in rings if r.inside.covers(first)), key=lambda each: each.area)
        overlaps = [r.inside.intersects(shell) and not r.inside.touches(shell) for r in rings]
        holes = [r for r in itertools.compress(rings, overlaps) if r.inside is not shell]
        rings = [ring for ring, overlap in zip(rings, overlaps, strict=True) if not overlap]
        parts.append(shell.difference(_joined_holes(path, holes)) if holes else shell)
    joined = union(parts)
    # The original is kept if it has the same inside, because its spikes may be thin walls.
    area = (polygon if len(shape.rings) > 1 else to_shapely(path, shape)).area
    if abs(joined.area - area) <= 1e-9 * area:
        return []
    return [each for each in from_shapely(joined) if each.geometry_type == "Polygon"]


def _joined_holes(path: Path, holes: list[_Ring]) -> Any:
    """Return the union of holes. A ring within a hole is an island if it winds the other way."""
    union = import_geo("shapely.ops", path).unary_union
    winding = max(holes, key=lambda hole: hole.inside.area).anticlockwise
    alike = union([hole.inside for hole in holes if hole.anticlockwise == winding])
    opposite = [hole.inside for hole in holes if hole.anticlockwise != winding]
    islands = [each for each in opposite if each.within(alike) and each.disjoint(alike.boundary)]
    return union([alike, *opposite]).difference(union(islands))


def _is_anticlockwise(ring: np.ndarray) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x @ np.roll(y, -1) > y @ np.roll(x, -1))


def filled_ring(path: Path, ring: np.ndarray) -> Any:
    """Return all that a ring encloses as a Shapely geometry, even where it loops over itself."""
    shape = Shape("Polygon", [ring])
    if (polygon := _polygon(path, shape)).is_valid:
        return polygon
    parts = [
        each for each in from_shapely(to_shapely(path, shape)) if each.geometry_type == "Polygon"
    ]
    loops = [_polygon(path, each) for each in parts]
    return import_geo("shapely.ops", path).unary_union([*loops, polygon.buffer(0)])


def closed_rings(shape: Shape) -> list[np.ndarray]:
    """Return a shape's rings. Those of a polygon end where they start."""
    if shape.geometry_type != "Polygon":
        return shape.rings
    return [r if (r[0] == r[-1]).all() else np.vstack([r, r[:1]]) for r in shape.rings]


def _polygon(path: Path, shape: Shape) -> Any:
    outer, *holes = (r if len(r) > 3 else np.vstack([r, r[:1]]) for r in closed_rings(shape))
    return import_geo("shapely.geometry", path).Polygon(outer, holes)


def to_shapely(path: Path, shape: Shape) -> Any:
    """Return a shape as a Shapely geometry. A polygon that crosses itself is made valid."""
    geometry = import_geo("shapely.geometry", path)
    if shape.geometry_type == "Point":
        return geometry.Point(shape.rings[0][0])
    if shape.geometry_type == "LineString":
        return geometry.LineString(shape.rings[0])
    polygon = _polygon(path, shape)
    return (
        polygon if polygon.is_valid else import_geo("shapely.validation", path).make_valid(polygon)
    )


def from_shapely(geometry: Any) -> Iterator[Shape]:
    """Yield the single shapes of a Shapely geometry."""
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from from_shapely(part)
    elif geometry.geom_type == "Polygon" and not geometry.is_empty:
        rings = geometry.exterior, *geometry.interiors
        yield Shape("Polygon", [np.array(ring.coords) for ring in rings])
    elif not geometry.is_empty:
        yield from shapes_of(geometry.__geo_interface__)
