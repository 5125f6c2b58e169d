"""Polygons, and painting them onto grids."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.field import Field, field_on
from ..model.grid import Grid
from .files import geo_package
from .geography import convert

# An edge that is straight in degrees bends in metres, so rings get about this many points first.
_POINTS_A_RING = 400
_MASK_CELLS = 16_000_000
_MASK_DETAIL = 4


class Zone(NamedTuple):
    """An outer ring and its holes, and a level as the file spells it."""

    rings: list[np.ndarray]
    level: Any


@dataclass(frozen=True, eq=False)
class Zones:
    """The polygons of a file. Later ones lie over earlier ones."""

    path: Path
    zones: list[Zone]
    background: Any
    crs: str | None

    def outline(self) -> np.ndarray:
        """Return the points of every outer ring."""
        return np.vstack([np.empty((0, 2)), *(zone.rings[0] for zone in self.zones)])

    def converted(self, target: str | None) -> Zones:
        """Return the polygons in another coordinate system."""
        rings = [_densified(ring) for zone in self.zones for ring in zone.rings]
        points = convert(self.path, np.vstack([np.empty((0, 2)), *rings]), self.crs, target)
        parts = iter(np.split(points, np.cumsum([len(ring) for ring in rings], dtype=int)))
        zones = [Zone([next(parts) for _ in zone.rings], zone.level) for zone in self.zones]
        return replace(self, zones=zones, crs=target)

    def paint(self, grid: Grid) -> np.ndarray:
        """Return, for each cell's centre, the number of the zone over it from 1, or 0."""
        return self._burn(grid, "Polygon", all_touched=False)

    def barrier(self, grid: Grid, *, inside: bool) -> Field:
        """Return a finer mask of every cell that is at least partly inside, or partly outside."""
        detail = max(1, min(_MASK_DETAIL, int(math.sqrt(_MASK_CELLS / math.prod(grid.shape)))))
        fine = grid.refined(detail)
        edges = self._burn(fine, "MultiLineString", all_touched=True) > 0
        return field_on(fine, ((self.paint(fine) > 0) == inside) | edges)

    def _burn(self, grid: Grid, kind: str, *, all_touched: bool) -> np.ndarray:
        shapes = [
            (
                {
                    "type": kind,
                    "coordinates": [grid.to_local(ring).tolist() for ring in zone.rings],
                },
                number,
            )
            for number, zone in enumerate(self.zones, 1)
        ]
        if not shapes:
            return np.zeros(grid.shape, np.int32)
        rasterize = geo_package("rasterio.features", self.path).rasterize
        return rasterize(shapes, out_shape=grid.shape, all_touched=all_touched, dtype="int32")


def _densified(ring: np.ndarray) -> np.ndarray:
    """Return a ring closed, with points added along its edges."""
    closed = np.vstack([ring, ring[:1]])
    steps = np.linspace(0, len(ring), len(ring) * max(1, _POINTS_A_RING // len(ring)) + 1)
    return np.column_stack([np.interp(steps, np.arange(len(closed)), axis) for axis in closed.T])
