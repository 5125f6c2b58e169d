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
from .routes.avoidance import Avoidance
from .routes.hazards import Hazards
from .study_options import StudyOptions, as_strings


class Regions:
    """The masks of a study, by their roles.

    Attributes:
        inside: Which cells of the grid are in the area.
        outside: Masks of everything outside the area.
        keepouts, excluded, obstacles: The masks from `--keepout`, `--exclude` and `--obstacles`.
        land: The excluded masks and, with `--depth`, the ground above the water.
        terrain: The elevation, if there is one. Cells that have none are not in the area.
        hazards: What warns of a route that crosses any of these.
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
        self.avoidance = Avoidance(options, common, files.context)
        self.keepouts = self._load_masks("keepout", as_strings(options.keepout))
        self.excluded = self._load_masks("exclude", as_strings(options.exclude))
        self.obstacles = self._union(self._load_masks("obstacles", as_strings(options.obstacles)))
        self._load_masks("avoid", self.avoidance.avoided_files)

        self.inside = np.ones(grid.shape, bool)
        self.outside: list[Field] = []
        if areas:
            self.inside, self.outside = self._masks.area(areas)
        outside_area = tuple(self.outside)
        for mask in self.excluded:
            self.inside &= resample(mask, grid, 0) == 0
        if not self.inside.any():
            raise InputError("exclude", "covers the whole area; check that it is not inverted")
        self.land, self.terrain = list(self.excluded), None
        if heights:
            self.terrain = ElevationModel(heights, self.excluded, options, common, files.context)
            self._limit_to_known_ground(self.terrain, areas)
            if options.depth is not None:
                self._limit_to_depth_band(self.terrain)
        self.avoidance.add_masks("area", self.outside)
        if self.terrain and options.autopilot and options.flies and self.avoidance.avoided_roles:
            self._avoid_unknown_ground(self.terrain)
        self.hazards = Hazards(
            options=options,
            keepouts=self.keepouts,
            outside=outside_area,
            blocked=[*self.excluded, *filter(None, [self.obstacles])],
            stays_inside="area" in self.avoidance.avoided_roles,
            terrain=self.terrain,
            frame=common.frame,
            log=files.context.log,
        )

    def _avoid_unknown_ground(self, terrain: ElevationModel) -> None:
        avoidance = self.avoidance
        if avoidance.grid.ndim == 2:
            mask = self._masks.from_raster(
                terrain.raster, terrain.has_no_depth, avoidance.grid, fill=True
            )
            gaps = np.isnan(terrain.elevation.values) & terrain.within_file(
                grid_of(terrain.elevation)
            )
            avoidance.add_unknown_ground(mask, bool(gaps.any()))

    def _limit_to_known_ground(self, terrain: ElevationModel, areas: Sequence[Dataset]) -> None:
        grid = self._common.grid
        no_elevation = np.isnan(resample(terrain.elevation, grid, np.nan))
        if not areas and self._common.reference is terrain.raster and no_elevation.any():
            fine = grid_of(terrain.elevation)
            self.inside &= resample(field_on(fine, terrain.within_file(fine)), grid, 0) > 0
        self._whole, self._beyond_grid = self.inside.copy(), self._masks.cells_beyond_grid(areas)
        self._no_elevation = self.inside & no_elevation
        self.inside &= ~no_elevation
        if not self.inside.any():
            raise FileError(terrain.raster.path, "has no value in the area; check where it lies")

    def _limit_to_depth_band(self, terrain: ElevationModel) -> None:
        inside, outside = self._masks.depth_band(terrain.raster, terrain.outside_band)
        self.inside &= inside
        self.outside += outside
        if not self.inside.any():
            raise terrain.empty_band_error()
        self.land.append(field_on(grid_of(terrain.elevation), terrain.elevation.values > 0))
        self._avoid_land(terrain, outside[0].resolution)

    def _avoid_land(self, terrain: ElevationModel, band_resolution: float) -> None:
        """Keep the route off land, and if possible off places with no depth, which may be land."""
        avoidance, grid, raster = self.avoidance, self._common.grid, terrain.raster
        if "land" not in avoidance.avoided_roles or grid.ndim != 2:
            return
        # Straight legs between sensors stay on the grid, so land beyond it does not matter to them.
        if avoidance.may_leave_grid or terrain.is_land(-terrain.elevation.values).any():
            land = self._masks.from_raster(raster, terrain.on_land, avoidance.grid, fill=False)
            avoidance.add_land(land, cropped=land.values.shape != raster.values.shape)
            if land.values.any() and land.resolution != band_resolution:
                self.outside.append(land)  # Its cells may reach further than those of the band.
        unknown = partial(self._masks.from_raster, raster, terrain.has_no_depth, fill=True)
        avoidance.prefer_known_depth(terrain.elevation, unknown)

    def note_left_out(self, wanted: np.ndarray) -> None:
        """Say how much of the area the elevation takes out. Only the `wanted` cells count."""
        if self.terrain is None:
            return
        note = partial(self._files.context.note, self.terrain.raster.path)
        total = (self._whole & wanted).sum() + self._beyond_grid
        if cells := (self._no_elevation & wanted).sum() + self._beyond_grid:
            if self._options.depth is not None:
                note(f"{self._amount(cells, total)} has no depth and is left out")
            else:
                note(
                    f"warning: {self._amount(cells, total)} has no elevation, so it is left out "
                    "and blocks sight; if no data means the sea, give --nodata-elevation 0"
                )
        if cells := (self._whole & wanted & ~self._no_elevation & ~self.inside).sum():
            note(f"{self._amount(cells, total)} is outside the band of depth and is left out")

    def _amount(self, cells: float, total: float) -> str:
        """Return a number of cells in words such as "50% of the area, or 2 km²,"."""
        grid, share = self._common.grid, f"{100 * cells / total:.3g}% of the area"
        if grid.ndim != 2:
            return share
        area = cells * grid.resolution**2
        size, unit = (area / 1e6, "km²") if area >= 1e4 else (area, "m²")
        return f"{share}, or {float(f'{size:.3g}'):,.10g} {unit},"

    def _load_masks(self, role: str, names: Sequence[str]) -> list[Field]:
        """Return the masks in some files, on the wider grid if routes or sight need that."""
        avoidance = self.avoidance
        widened = avoidance.is_checked or role in ("obstacles", "avoid", *avoidance.avoided_roles)
        grid = avoidance.grid if widened else self._common.grid
        masks = []
        for file in names:
            dataset = self._files.open(file, partial(self._masks.bounding_boxes, grid))
            self._common.register(dataset)
            masks.append(self._masks.build(role, dataset, grid))
            whole = isinstance(dataset, Raster) and dataset.values.shape == masks[-1].values.shape
            self.avoidance.add_masks(role, masks[-1:], cropped=not whole)
        return masks

    def _union(self, masks: Sequence[Field]) -> Field | None:
        """Return the union of masks: on their grid if they share one, or else on a fine one."""
        grids = {grid_of(mask) for mask in masks}
        if not masks:
            return None
        grid = grids.pop() if len(grids) == 1 else mask_grid(self.avoidance.grid)
        drawn = [self._masks.resample_mask(mask, grid, fill=False) for mask in masks]
        return field_on(grid, np.any(drawn, axis=0))
