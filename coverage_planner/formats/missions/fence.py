"""Fits a geofence with few vertices between the masks that a vehicle avoids and its path."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model.field import Field, grid_of
from ...routing.polylines import distances_along, points_along, subdivided
from ..files import import_geo
from ..geo.crs import WGS84, body_radius, transform_checked

# PX4 holds this many, and ArduPilot has room for 70 on a Pixhawk.
MAX_VERTICES = 64
_MAX_SHAPES = 500
_EARTH_RADIUS = 6_371_000.0
# These are shares of the clearance. The fence keeps the first from the path, its vertices are
# chosen at the second or further, and it leaves out any part of a mask within the third.
_GAP, _VERTEX_GAP, _MASK_GAP = 0.5, 0.75, 0.875
# Away from the masks, the fence keeps this many times the clearance from the path.
_OPEN_GAP = 5
_MITRE = 2
# Up to this many cells from the masks, a wider fence is taken if it has at most this share of the
# vertices. Closer in, a fence follows the steps of the cells.
_SMOOTHING_CELLS, _FEWER = 3, 0.75


class FencePolygon(NamedTuple):
    """Longitudes and latitudes, clockwise. The vehicle stays inside it if `inclusion` is true."""

    places: np.ndarray
    inclusion: bool


class Fence(NamedTuple):
    """A fence, how many of the masks' shapes it leaves out, and whether the path cuts into any."""

    polygons: list[FencePolygon]
    left_out: int = 0
    is_cut: bool = False


def longest_straight_leg(clearance: float, latitude: float) -> float:
    """Return the length up to which a straight line is about the same in every projection."""
    curvature = max(abs(np.tan(np.radians(latitude))), 0.2) / _EARTH_RADIUS
    return float(np.sqrt(8 * (clearance / 16) / curvature))


class FenceBuilder:
    """Makes the fences round some masks. Earlier masks come first if not all of them fit.

    Autopilots draw a fence's edges straight in longitude and latitude, so the work is done in those
    coordinates, scaled to metres at the place `centre`.
    """

    def __init__(
        self, file: Path, masks: Sequence[Field], clearance: float, crs: str, centre: np.ndarray
    ) -> None:
        self._file, self._clearance, self._crs, self._centre = file, clearance, crs, centre
        self._geometry, self._ops, self._prepared = (
            import_geo(f"shapely.{name}", file) for name in ("geometry", "ops", "prepared")
        )
        degree = np.radians(body_radius(crs) or _EARTH_RADIUS)
        self._scale = degree * np.array([np.cos(np.radians(centre[1])), 1])
        self._cell = max(mask.resolution for mask in masks)
        self._shapes = [shape for mask in masks for shape in self._shapes_of(mask)]

    def around(self, places: np.ndarray) -> Fence:
        """Return the fence for a path of longitudes and latitudes."""
        points = self._to_metres(places)
        path = self._geometry.LineString([*points, points[-1] + 1e-3])
        near = path.buffer(_MASK_GAP * self._clearance)
        count = min(len(self._shapes), _MAX_SHAPES)
        while count:
            masked = self._ops.unary_union(self._shapes[:count])
            if (polygons := self._fit(masked.difference(near), path)) is not None:
                return Fence(polygons, len(self._shapes) - count, masked.intersects(near))
            count //= 2
        return Fence([], len(self._shapes))

    def _to_metres(self, places: np.ndarray) -> np.ndarray:
        return ((places - self._centre + 180) % 360 - 180) * self._scale

    def _shapes_of(self, mask: Field) -> list[Any]:
        """Return the connected parts of a mask as polygons, the largest first."""
        features, cells = import_geo("rasterio.features", self._file), mask.values.astype(np.uint8)
        longest = longest_straight_leg(self._clearance, self._centre[1])
        shapes = []
        for outline, _ in features.shapes(cells, cells > 0):
            rings = (grid_of(mask).from_local(np.array(ring)) for ring in outline["coordinates"])
            shell, *holes = (
                self._to_metres(
                    transform_checked(self._file, _densified(ring, longest), self._crs, WGS84)
                )
                for ring in rings
            )
            shape = self._geometry.Polygon(shell, holes)
            shapes.append(shape if shape.is_valid else shape.buffer(1e-3, join_style=_MITRE))
        return sorted(shapes, key=lambda shape: -shape.area)

    def _fit(self, masked: Any, path: Any) -> list[FencePolygon] | None:
        """Return a close fence that has few enough vertices, if there is one."""
        if masked.is_empty:
            return []
        unit = self._clearance
        beside_masks = masked.simplify(unit).buffer(3 * unit, 2)
        open_ground = path.buffer(_OPEN_GAP * unit, 2).difference(beside_masks)
        corridor = path.buffer(_VERTEX_GAP * unit, 4).union(open_ground.buffer(unit, 1))
        kept_free = path.buffer(_GAP * unit).union(open_ground)
        blocked = [self._prepared.prep(each) for each in (masked, kept_free)]
        best, most = None, MAX_VERTICES
        for step, outlines in self._widening_outlines(masked, corridor, path.coords[0]):
            if best is not None and step > _SMOOTHING_CELLS * self._cell:
                break
            polygons: list[FencePolygon] = []
            for outline, inclusion in outlines:
                budget = most - sum(len(each.places) for each in polygons)
                if (ring := self._shortened(outline, blocked, budget)) is None:
                    break
                ring = ring[::-1] if self._geometry.LinearRing(ring).is_ccw else ring
                places = (ring / self._scale + self._centre + 180) % 360 - 180
                polygons.append(FencePolygon(places, inclusion))
            else:
                best, most = polygons, int(_FEWER * sum(len(each.places) for each in polygons))
                if most < 4 * len(polygons):
                    break
        return best

    def _widening_outlines(
        self, masked: Any, corridor: Any, home: Sequence[float]
    ) -> Iterator[tuple[float, list[tuple[np.ndarray, bool]]]]:
        """Yield a step, the rings that bound the vehicle's space, and whether it is inside each.

        The masks grow by each step, except into the path's corridor. That joins shapes and leaves
        room to straighten their outlines.
        """
        bounds = np.reshape([masked.bounds, corridor.bounds], (4, 2))
        extent = float(np.ptp(bounds, axis=0).max())
        world = self._geometry.box(
            *bounds.min(axis=0) - 20 * extent, *bounds.max(axis=0) + 20 * extent
        )
        start, has_mask = self._geometry.Point(home), self._prepared.prep(masked)
        grown, step = masked, self._clearance / 4
        while step < extent:
            grown = grown.simplify(step / 2).buffer(step, join_style=_MITRE, mitre_limit=2)
            kept = filter(has_mask.intersects, _parts(grown.difference(corridor)))
            free = world.difference(self._ops.unary_union(list(kept)))
            space = next(part for part in _parts(free) if part.contains(start))
            rings = [(ring, False) for ring in space.interiors]
            if not space.intersects(world.exterior):
                rings.insert(0, (space.exterior, True))
            yield step, [(np.array(ring.coords), inclusion) for ring, inclusion in rings]
            step *= 2

    def _shortened(self, ring: np.ndarray, blocked: list[Any], budget: int) -> np.ndarray | None:
        """Return up to `budget` of a ring's vertices, by shortcuts over nothing blocked."""
        ring = np.roll(ring[:-1], -int(np.argmin(ring[:-1].sum(axis=1))), axis=0)
        ring, kept = np.vstack([ring, ring[:1]]), [0]

        def is_clear(end: int) -> bool:
            swept = self._geometry.Polygon(ring[kept[-1] : end + 1])
            rest = np.vstack([ring[kept], ring[end:]])
            return (
                len(rest) > 3
                and not any(each.intersects(swept) for each in blocked)
                and self._geometry.LinearRing(rest).is_simple
            )

        while kept[-1] < len(ring) - 1:
            if len(kept) > budget:
                return None
            # A far shortcut may be clear where a nearer one is not, so strides of every size count.
            end, stride = kept[-1] + 1, 1 << len(ring).bit_length()
            while stride:
                if end + stride < len(ring) and is_clear(end + stride):
                    end += stride
                else:
                    stride //= 2
            kept.append(end)
        return ring[kept[:-1]]


def _parts(geometry: Any) -> list[Any]:
    return list(getattr(geometry, "geoms", [geometry]))


def _densified(ring: np.ndarray, longest: float) -> np.ndarray:
    return points_along(ring, subdivided(distances_along(ring), longest))
