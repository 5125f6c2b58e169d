"""Where coverage is wanted, where sensors may not go, and what blocks their line of sight."""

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
from .masks import MaskBuilder, mask_grid
from .routes import RouteBuilder
from .study_options import StudyOptions, as_strings


class Regions:
    """The masks of a study, by their roles.

    Attributes:
        inside: Which cells of the grid are in the area.
        outside: Masks of everything outside the area.
        keepouts, excluded, obstacles: The masks from `--keepout`, `--exclude` and `--obstacles`.
        land: The excluded masks and, with `--depth`, the ground above the water.
    """

    def __init__(
        self,
        areas: Sequence[Dataset],
        heights: Raster | None,
        options: StudyOptions,
        common: CommonGrid,
        files: InputFiles,
    ) -> None:
        self._common, self._files = common, files
        self._masks = MaskBuilder(options, common, files.context)
        grid = common.grid
        self.route_builder = RouteBuilder(options, common, files.context)
        self.keepouts = self._load_masks("keepout", as_strings(options.keepout))
        self.excluded = self._load_masks("exclude", as_strings(options.exclude))
        self.obstacles = self._union(self._load_masks("obstacles", as_strings(options.obstacles)))
        self._load_masks("avoid", self.route_builder.avoided_files)

        self.inside = np.ones(grid.shape, bool)
        self.outside: list[Field] = []
        if areas:
            self.inside, self.outside = self._masks.area(areas)
        self.land, self.elevation = list(self.excluded), None
        if heights:
            model = ElevationModel(heights, self.excluded, options, common, files.context)
            self.elevation = model.elevation
            if options.depth is not None:
                self._limit_to_depth_band(model)
        self.route_builder.add_masks("area", self.outside)
        for mask in self.excluded:
            self.inside &= resample(mask, grid, 0) == 0
        if not self.inside.any():
            raise InputError("exclude", "covers the whole area; check that it is not inverted")

    def _limit_to_depth_band(self, model: ElevationModel) -> None:
        inside, outside = self._masks.depth_band(model.raster, model.outside_band)
        self.inside &= inside
        self.outside += outside
        if not self.inside.any():
            raise model.empty_band_error()
        self.land.append(field_on(grid_of(model.elevation), model.elevation.values > 0))

    def _load_masks(self, role: str, names: Sequence[str]) -> list[Field]:
        """Return the masks in some files, on the wider grid if routes or sight need that."""
        widened = role in ("obstacles", "avoid", *self.route_builder.avoided_roles)
        grid = self.route_builder.grid if widened else self._common.grid
        masks = []
        for file in names:
            dataset = self._files.open(file, partial(self._masks.bounding_boxes, grid))
            self._common.register(dataset)
            masks.append(self._masks.build(role, dataset, grid))
            whole = isinstance(dataset, Raster) and dataset.values.shape == masks[-1].values.shape
            self.route_builder.add_masks(role, masks[-1:], cropped=not whole)
        return masks

    def _union(self, masks: Sequence[Field]) -> Field | None:
        """Return the union of masks: on their grid if they share one, or else on a fine one."""
        grids = {grid_of(mask) for mask in masks}
        if not masks:
            return None
        grid = grids.pop() if len(grids) == 1 else mask_grid(self.route_builder.grid)
        drawn = [self._masks.resample_mask(mask, grid, fill=False) for mask in masks]
        return field_on(grid, np.any(drawn, axis=0))


def open_elevation(options: StudyOptions, files: InputFiles) -> Raster | None:
    """Return the raster of heights, if there is one."""
    dataset = files.open(options.elevation) if options.elevation else None
    if dataset is not None and not isinstance(dataset, Raster):
        raise FileError(dataset.path, "holds shapes; give the elevation as a raster or XYZ points")
    return dataset
