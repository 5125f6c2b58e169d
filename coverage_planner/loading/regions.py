"""Where coverage is wanted, where sensors may not go, and what blocks their sight."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..formats.files import FileError
from ..formats.raster.raster import Raster
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from .common_grid import CommonGrid
from .masks import Masks, refined
from .opener import Opener, Source
from .routes import Vehicle
from .sources import Sources, several
from .terrain import Terrain


class Regions:
    """The masks of a study, by what they mean.

    `inside` marks the wanted cells of the grid, and `outside` bars the rest. `excluded` and
    `kept_out` are the user's masks; `land` is all that is known to be land.
    """

    def __init__(
        self,
        areas: Sequence[Source],
        heights: Raster | None,
        sources: Sources,
        common: CommonGrid,
        opener: Opener,
    ) -> None:
        self._sources, self._common, self._opener = sources, common, opener
        self._masks = Masks(sources, common, opener.reading)
        grid = common.grid
        self.vehicle = Vehicle(sources, common, opener.reading)
        self.kept_out = self._barred("keepout", several(sources.keepout))
        self.excluded = self._barred("exclude", several(sources.exclude))
        self.obstacles = self._as_one(self._barred("obstacles", several(sources.obstacles)))
        self._barred("avoid", self.vehicle.files)

        self.inside = np.ones(grid.shape, bool)
        self.outside: list[Field] = []
        if areas:
            self.inside, self.outside = self._masks.area(areas)
        self.land, self.elevation = list(self.excluded), None
        if heights:
            terrain = Terrain(heights, self.excluded, sources, common, opener.reading)
            self.elevation = terrain.elevation
            if sources.depth is not None:
                self._keep_to_band(terrain)
        self.vehicle.go_round("area", self.outside)
        for mask in self.excluded:
            self.inside &= resample(mask, grid, 0) == 0
        if not self.inside.any():
            raise InputError("exclude", "leaves no cell of the grid inside the area")

    def _keep_to_band(self, terrain: Terrain) -> None:
        inside, outside = self._masks.band(terrain.raster, terrain.outside_band)
        self.inside &= inside
        self.outside += outside
        if not self.inside.any():
            raise terrain.empty_band()
        self.land.append(field_on(grid_of(terrain.elevation), terrain.elevation.values > 0))

    def _barred(self, role: str, files: Sequence[str]) -> list[Field]:
        """Return masks, which reach beyond the plan's grid if the route or the sight does."""
        wide = role in ("obstacles", "avoid", *self.vehicle.avoids)
        grid = self.vehicle.grid if wide else self._common.grid
        masks = []
        for file in files:
            source = self._opener.open(file, partial(self._masks.within, grid))
            self._common.admit(source)
            masks.append(self._masks.barred(role, source, grid))
            whole = isinstance(source, Raster) and source.values.shape == masks[-1].values.shape
            self.vehicle.go_round(role, masks[-1:], windowed=not whole)
        return masks

    def _as_one(self, masks: Sequence[Field]) -> Field | None:
        """Return masks joined: on the cells that they share, or else on fine ones."""
        grids = {grid_of(mask) for mask in masks}
        if not masks:
            return None
        grid = grids.pop() if len(grids) == 1 else refined(self.vehicle.grid)
        drawn = [self._masks.redrawn(mask, grid, beyond=False) for mask in masks]
        return field_on(grid, np.any(drawn, axis=0))


def elevation_file(sources: Sources, opener: Opener) -> Raster | None:
    """Return the raster of heights, if there is one."""
    source = opener.open(sources.elevation) if sources.elevation else None
    if source is not None and not isinstance(source, Raster):
        raise FileError(source.path, "holds shapes, but heights must be a raster or XYZ points")
    return source
