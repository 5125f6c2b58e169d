"""Bringing several files into one frame, and choosing the grid to plan on."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..formats.files import FileError, blaming
from ..formats.geography import WGS84, Frame, metric_system, system
from ..formats.raster import Raster, lay_out
from ..formats.zones import Zones
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of
from ..model.grid import Grid

LOCAL = "local"
_CELLS_ACROSS_POLYGONS = 400


class CommonGrid:
    """The frame and the grid of a set of files.

    The grid is that of the first of `ranked` that has a place of its own; polygons give the box
    around them. Bare matrices share it, or else take `resolution` and `origin`.
    """

    def __init__(
        self,
        ranked: Sequence[Raster | Zones],
        others: Sequence[Raster | Zones],
        *,
        crs: str | None,
        resolution: float | None,
        origin: Sequence[float] | None,
    ) -> None:
        if not ranked:
            raise InputError(
                "area", "is needed, since no other input is a file that gives an extent"
            )
        self._local = crs == LOCAL
        self._assumed = None if self._local else crs
        if self._assumed:
            system("crs", self._assumed)
        self._resolution = None if resolution is None else checks.positive("resolution", resolution)
        lead = self._placed(ranked, origin)
        self.frame = self._choose_frame([lead, *ranked, *others])
        if isinstance(lead, Zones):
            self.grid = self._box_around(self._converted(lead))
        elif lead.affine is None:
            self.grid = Grid.checked(lead.values.shape, resolution or 1.0, origin, 0.0)
        else:
            self.grid = grid_of(lay_out(lead, self.frame))
            if origin is not None or resolution not in (None, self.grid.resolution):
                raise FileError(lead.path, "has its own cells; leave out --resolution and --origin")
        self._lead = lead

    def _placed(self, ranked: Sequence[Raster | Zones], origin: object) -> Raster | Zones:
        """Return the file that sets the grid: a matrix yields to a map of its own shape."""
        first = ranked[0]
        if (
            isinstance(first, Raster)
            and first.affine is None
            and not self._resolution
            and origin is None
        ):
            for other in ranked:
                if (
                    isinstance(other, Raster)
                    and other.affine
                    and other.values.shape == first.values.shape
                ):
                    return other
        return first

    def _crs_of(self, source: Raster | Zones) -> str | None:
        if isinstance(source, Zones):
            return source.crs or (None if self._local else WGS84)
        return source.crs or self._assumed

    def _choose_frame(self, sources: Sequence[Raster | Zones]) -> Frame:
        lead = sources[0]
        placed = [s for s in sources if s is lead or isinstance(s, Zones) or s.affine]
        systems: Mapping[Raster | Zones, str | None] = {s: self._crs_of(s) for s in placed}
        on_earth = [source for source in placed if systems[source]]
        adrift = [source for source in placed if not systems[source]]
        if on_earth and adrift:
            raise FileError(
                on_earth[0].path,
                f"is in geographic coordinates, but {adrift[0].path} has no place on the Earth; "
                "give its system with --crs, or --crs local if the GeoJSON is in its metres",
            )
        for source in adrift:
            if not self._local and _looks_like_degrees(source):
                raise FileError(
                    source.path,
                    "names no coordinate system and looks like degrees; "
                    "give --crs EPSG:4326, or --crs local for metres",
                )
        crs = systems[lead]
        if crs and isinstance(lead, Raster) and lead.affine is None:
            if not system("crs", crs).is_projected:
                raise FileError(
                    lead.path, "is a bare matrix, so --crs must be a projection in metres"
                )
        elif crs:
            if not len(lead.outline()):
                raise FileError(lead.path, "holds no polygon")
            crs = metric_system(lead.path, lead.outline(), crs)
        return Frame(crs, self._assumed, self._local)

    def _box_around(self, zones: Zones) -> Grid:
        outline = zones.outline()
        if not len(outline) or not np.ptp(outline, axis=0).all():
            raise FileError(zones.path, "holds no polygon with an area")
        low, extent = outline.min(axis=0), np.ptp(outline, axis=0)
        side = self._resolution or extent.max() / _CELLS_ACROSS_POLYGONS
        shape = tuple(max(1, math.ceil(length / side - 1e-6)) for length in extent[::-1])
        with blaming(zones.path):
            checks.grid_shape("its grid at this resolution", shape)
            return Grid.checked(shape, side, low, 0.0)

    def zones(self, zones: Zones) -> Zones:
        """Return polygons in the plan's frame."""
        if self.grid.ndim != 2:
            raise FileError(zones.path, "holds polygons, which need a grid of two dimensions")
        return self._converted(zones)

    def _converted(self, zones: Zones) -> Zones:
        return replace(zones, crs=self._crs_of(zones)).converted(self.frame.crs)

    def field(self, raster: Raster, resampling: str = "nearest") -> Field:
        """Return a raster in the plan's frame, on cells of its own."""
        if raster.affine is not None:
            if self.grid.ndim != 2:
                raise FileError(
                    raster.path, f"has 2 dimensions, but {self._lead.path} has {self.grid.ndim}"
                )
            return lay_out(raster, self.frame, resampling)
        if raster.values.shape != self.grid.shape:
            raise FileError(
                raster.path,
                f"has the shape {raster.values.shape} and no place of its own, "
                f"so it must match the grid of {self._lead.path}, {self.grid.shape}",
            )
        return field_on(self.grid, raster.values)


def _looks_like_degrees(source: Raster | Zones) -> bool:
    """Whether a GeoTIFF with no system has pixels under 10 cm, all within the range of degrees."""
    if isinstance(source, Zones) or source.affine is None or source.image:
        return False
    small = math.hypot(source.affine[0], source.affine[3]) < 0.1
    return small and bool((np.abs(source.outline()) <= (360, 90)).all())
