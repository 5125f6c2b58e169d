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
from .elevation import ElevationModel
from .input_files import Dataset, InputFiles
from .masks import MaskBuilder, refined
from .routes import RouteBuilder
from .study_options import StudyOptions, as_strings


class Regions:
    """The masks of a study, by what they mean.

    `inside` marks the wanted cells of the grid, and `outside` bars the rest. `excluded` and
    `kept_out` are the user's masks; `land` is all that is known to be land.
    """

    def __init__(
        self,
        areas: Sequence[Dataset],
        heights: Raster | None,
        options: StudyOptions,
        common: CommonGrid,
        files: InputFiles,
    ) -> None:
        self._options, self._common, self._files = options, common, files
        self._masks = MaskBuilder(options, common, files.context)
        grid = common.grid
        self.route_builder = RouteBuilder(options, common, files.context)
        self.kept_out = self._barred("keepout", as_strings(options.keepout))
        self.excluded = self._barred("exclude", as_strings(options.exclude))
        self.obstacles = self._as_one(self._barred("obstacles", as_strings(options.obstacles)))
        self._barred("avoid", self.route_builder.files)

        self.inside = np.ones(grid.shape, bool)
        self.outside: list[Field] = []
        if areas:
            self.inside, self.outside = self._masks.area(areas)
        self.land, self.elevation = list(self.excluded), None
        if heights:
            terrain = ElevationModel(heights, self.excluded, options, common, files.context)
            self.elevation = terrain.elevation
            if options.depth is not None:
                self._keep_to_band(terrain)
        self.route_builder.go_round("area", self.outside)
        for mask in self.excluded:
            self.inside &= resample(mask, grid, 0) == 0
        if not self.inside.any():
            raise InputError("exclude", "leaves no cell of the grid inside the area")

    def _keep_to_band(self, terrain: ElevationModel) -> None:
        inside, outside = self._masks.band(terrain.raster, terrain.outside_band)
        self.inside &= inside
        self.outside += outside
        if not self.inside.any():
            raise terrain.empty_band()
        self.land.append(field_on(grid_of(terrain.elevation), terrain.elevation.values > 0))

    def _barred(self, role: str, names: Sequence[str]) -> list[Field]:
        """Return masks, which reach beyond the plan's grid if the route or the sight does."""
        wide = role in ("obstacles", "avoid", *self.route_builder.avoids)
        grid = self.route_builder.grid if wide else self._common.grid
        masks = []
        for file in names:
            dataset = self._files.open(file, partial(self._masks.within, grid))
            self._common.admit(dataset)
            masks.append(self._masks.barred(role, dataset, grid))
            whole = isinstance(dataset, Raster) and dataset.values.shape == masks[-1].values.shape
            self.route_builder.go_round(role, masks[-1:], windowed=not whole)
        return masks

    def _as_one(self, masks: Sequence[Field]) -> Field | None:
        """Return masks joined: on the cells that they share, or else on fine ones."""
        grids = {grid_of(mask) for mask in masks}
        if not masks:
            return None
        grid = grids.pop() if len(grids) == 1 else refined(self.route_builder.grid)
        drawn = [self._masks.redrawn(mask, grid, beyond=False) for mask in masks]
        return field_on(grid, np.any(drawn, axis=0))


def elevation_file(options: StudyOptions, files: InputFiles) -> Raster | None:
    """Return the raster of heights, if there is one."""
    dataset = files.open(options.elevation) if options.elevation else None
    if dataset is not None and not isinstance(dataset, Raster):
        raise FileError(dataset.path, "holds shapes, but heights must be a raster or XYZ points")
    return dataset
