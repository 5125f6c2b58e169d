"""Turns areas, keep-outs and obstacles into masks. A partly masked cell counts as masked."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats.files import FileError
from ..formats.geo.crs import MAX_DISTORTION
from ..formats.raster import regrid
from ..formats.raster.raster import CellTest, Raster, affine_of
from ..formats.read_context import ReadContext, short_list
from ..formats.vector import rasterize
from ..formats.vector.features import Feature, Features, Shape
from ..model.field import Field, field_on, grid_of, resample, with_border
from ..model.grid import Grid
from ..model.warning_log import counted
from .common_grid import CommonGrid
from .fields import needed_windows
from .input_files import Dataset
from .study_options import StudyOptions

_MAX_MASK_CELLS = 16_000_000
_MAX_REFINEMENT = 4
# A raster with more distinct values than this is unlikely to be meant as a mask.
_MAX_MASK_VALUES = 12
_MAX_CLASSES = 5


def mask_grid(grid: Grid) -> Grid:
    """Return the finer grid on which masks over `grid` are rasterized."""
    detail = int(math.sqrt(_MAX_MASK_CELLS / math.prod(grid.shape)))
    return grid.refined(max(1, min(_MAX_REFINEMENT, detail)))


def polygons_of(dataset: Features, context: ReadContext) -> Features:
    """Return the polygons of an area's file. If it has none, its closed lines are used."""
    path, others = dataset.path, dataset.shapes("Point", "LineString")
    ignored = len(others)
    if others and not dataset.shapes("Polygon"):
        lines = [shape.rings[0] for shape in others]
        closed = [Shape("Polygon", [r]) for r in lines if len(r) > 3 and (r[0] == r[-1]).all()]
        if not closed:
            raise FileError(path, f"holds a {others[0].geometry_type}, but an area needs polygons")
        context.note(path, "holds no polygon, so its closed lines are read as polygons")
        dataset = replace(dataset, features=[Feature(closed, {})])
        ignored -= len(closed)
    if ignored:
        shapes = counted(ignored, "point or line is", "points and lines are")
        context.note(path, f"{shapes} left out, since only polygons have an area")
    return dataset


class MaskBuilder:
    """Makes masks from datasets, on their own cells if possible and otherwise on `mask_grid`."""

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._options, self._common, self._context = options, common, context

    def bounding_boxes(self, grid: Grid, crs: str) -> list[np.ndarray]:
        """Return the boxes in `crs` that contain a grid, widened for `--buffer`."""
        common = self._common
        if common.frame.crs is None or grid.ndim != 2:
            return []
        padded = grid.padded(math.ceil(2 * self._options.buffer / grid.resolution))
        boxes = regrid.bounding_boxes(common.reference.path, padded, common.frame, crs)
        return [box for box, _ in boxes]

    def build(self, role: str, dataset: Dataset, grid: Grid) -> Field:
        """Return the mask of a dataset given as "keepout", "exclude", "obstacles" or "avoid"."""
        if isinstance(dataset, Features):
            mask = self._from_features(role, dataset, grid)
        else:
            if self._options.buffer and role == "keepout":
                self._context.note(dataset.path, "is a raster, which --buffer does not widen")
            test = self._cell_test(role, dataset, grid)
            mask = self.from_raster(dataset, test, grid, fill=False)
        if not mask.values.any():
            self._context.note(dataset.path, "masks nothing on the grid; check where it lies")
        return mask

    def _from_features(self, role: str, dataset: Features, grid: Grid) -> Field:
        path, frame, fine = dataset.path, self._common.frame, mask_grid(grid)
        geometry_types, buffer = ["Polygon", "Point", "LineString"], 0.0
        if role == "exclude":
            dataset, geometry_types = polygons_of(dataset, self._context), ["Polygon"]
        elif role == "keepout" and not (buffer := self._options.buffer):
            for shape in dataset.shapes("Point", "LineString")[:1]:
                raise FileError(path, f"holds a {shape.geometry_type}; give --buffer to widen it")
        self._note_mixed_classes(dataset)
        self._note_missing_shapes(dataset)
        radius = buffer * (1 + MAX_DISTORTION * bool(frame.crs)) / fine.resolution
        pad = math.ceil(radius)
        found = rasterize.to_grid_cells(dataset, geometry_types, fine.padded(pad), frame)
        shapes = [Shape(s.geometry_type, [ring - pad for ring in s.rings]) for _, s in found]
        shapes = rasterize.buffer(path, shapes, radius) if radius else shapes
        inside, edges = rasterize.interior_and_boundary(path, shapes, fine)
        return field_on(fine, inside | edges)

    def _note_missing_shapes(self, dataset: Features) -> None:
        # A feature with a level and no geometry is the background of a field.
        if count := sum(not each.shapes and not each.get("level") for each in dataset.features):
            features = counted(
                count, "feature has no geometry, and is", "features have no geometry, and are"
            )
            self._context.note(dataset.path, f"{features} left out")

    def _note_mixed_classes(self, dataset: Features) -> None:
        """Add a note if the features, which are all used, seem to be of several classes."""
        features = [each for each in dataset.features if each.shapes]
        if len(features) < 2:
            return
        table = replace(dataset, features=features).table()
        columns = [(title, dict.fromkeys(table.cells(c))) for c, title in enumerate(table.header)]
        # The property with the fewest values is the likeliest to be a class.
        differing = sorted((each for each in columns if len(each[1]) > 1), key=lambda k: len(k[1]))
        for title, values in differing[:1]:
            if len(values) <= max(_MAX_CLASSES, len(features) / 4):
                self._context.note(
                    dataset.path,
                    f"all {len(features):,} features are used, though they differ in {title!r} "
                    f"({short_list(values)}); "
                    f"filter them with {dataset.path.name}:{title}=VALUE or --where",
                )

    def _cell_test(self, role: str, raster: Raster, grid: Grid) -> CellTest:
        """Return the test that says which of a raster's values are masked."""
        if raster.image:
            return lambda values: ~(values < self._options.keepout_threshold)
        values = self._sample_values(raster, grid, unknown_ok=True)
        if not np.isnan(values).any():
            return lambda values: values != 0
        # Land and walls are often saved as ones, with no data elsewhere. In a keep-out, no data is
        # always masked, to be safe.
        if role != "keepout" and not (values == 0).any():
            self._context.note(raster.path, "has no zeros, so its cells with no data are free")
            return lambda values: np.nan_to_num(values) != 0
        self._context.note(raster.path, "its cells with no data are masked too")
        return lambda values: values != 0

    def _sample_values(self, raster: Raster, grid: Grid, *, unknown_ok: bool) -> np.ndarray:
        """Return a sample of a raster's values. Refuse a raster that holds heights."""
        parts = needed_windows(raster, grid, self._common.frame) if raster.affine else [raster]
        samples = [part.decimated(_MAX_MASK_CELLS // 16).array().ravel() for part in parts]
        values = np.concatenate([np.empty(0, np.float32), *samples])
        least, greatest = (end.reduce(values, initial=0) for end in (np.fmin, np.fmax))
        # An occupancy grid has -1 for unknown.
        if least < 0 < greatest and not (unknown_ok and least == -1 and greatest <= 100):
            raise FileError(
                raster.path,
                f"has values from {least:g} to {greatest:g}, so it is not a mask; "
                "give it as --elevation, with --depth MIN:MAX for a band of water",
            )
        sample = values[:: max(1, len(values) // 10_000)]
        if least < -1 or len(set(sample[~np.isnan(sample)].tolist())) > _MAX_MASK_VALUES:
            self._context.note(
                raster.path,
                "is read as a mask, where only zero and non-zero differ; "
                "if it holds depths, give it as --elevation with --depth MIN:MAX",
            )
        return values

    def from_raster(self, raster: Raster, test: CellTest, grid: Grid, *, fill: bool) -> Field:
        """Return the cells that pass a test. Cells outside the raster get `fill`."""
        common, frame = self._common, self._common.frame
        if raster.affine is None:
            return common.matrix_field(test(raster.array()))
        max_cells = max(_MAX_MASK_CELLS, 2 * math.prod(grid.shape))
        parts = [window.to_mask(test, max_cells) for window in needed_windows(raster, grid, frame)]
        if len(parts) == 1 and (field := regrid.as_field(parts[0], frame)):
            return field
        return self._on_fine_cells(parts, mask_grid(grid), fill=fill)

    def _on_fine_cells(self, parts: Sequence[Raster], fine: Grid, *, fill: bool) -> Field:
        masked, known = np.zeros(fine.shape, bool), np.zeros(fine.shape, bool)
        for part in parts:
            touched, within = regrid.overlap(part, fine, self._common.frame)
            masked |= touched
            known |= within
        return field_on(fine, masked | (fill & ~known))

    def resample_mask(self, mask: Field, fine: Grid, *, fill: bool) -> np.ndarray:
        """Return the cells of another grid that touch a masked cell."""
        if grid_of(mask) == fine:
            return mask.values
        raster = Raster(Path(), mask.values, affine_of(grid_of(mask)), self._common.frame.crs)
        return self._on_fine_cells([raster], fine, fill=fill).values

    def area(self, datasets: Sequence[Dataset]) -> tuple[np.ndarray, list[Field]]:
        """Return the cells whose centres are in any of the areas, and masks of the outside."""
        grid = self._common.grid
        parts = self._area_parts(datasets, grid)
        inside = np.any([centres for centres, _ in parts], axis=0)
        if not inside.any():
            raise FileError(datasets[0].path, "contains no cell of the grid; check where it lies")
        masks = [mask for _, mask in parts]
        if len(masks) == 1:
            return inside, self._with_outer_border(masks[0], inside)
        if {grid_of(mask) for mask in masks} == {grid}:
            return inside, [field_on(grid, ~inside)]
        outside = [self.resample_mask(mask, mask_grid(grid), fill=True) for mask in masks]
        return inside, [field_on(mask_grid(grid), np.all(outside, axis=0))]

    def _area_parts(
        self, datasets: Sequence[Dataset], grid: Grid
    ) -> list[tuple[np.ndarray, Field]]:
        parts = [self._raster_area(each, grid) for each in datasets if isinstance(each, Raster)]
        if vectors := [each for each in datasets if isinstance(each, Features)]:
            parts.append(self._polygon_area(vectors, grid))
        return parts

    def cells_beyond_grid(self, datasets: Sequence[Dataset]) -> float:
        """Return how much of the areas was clipped off the grid, as a number of its cells."""
        grid, whole = self._common.grid, self._common.unclipped
        if whole is None:
            return 0.0
        inside = np.any([centres for centres, _ in self._area_parts(datasets, whole)], axis=0)
        beyond = resample(field_on(grid, np.zeros(grid.shape)), whole, 1) > 0
        return float((inside & beyond).sum() * (whole.resolution / grid.resolution) ** 2)

    def depth_band(self, raster: Raster, outside: CellTest) -> tuple[np.ndarray, list[Field]]:
        """Return the cells where `outside` is false for a raster, and masks of the rest."""
        mask = self.from_raster(raster, outside, self._common.grid, fill=True)
        inside = resample(mask, self._common.grid, 1) == 0
        return inside, self._with_outer_border(mask, inside)

    def _raster_area(self, raster: Raster, grid: Grid) -> tuple[np.ndarray, Field]:
        if not raster.image:
            self._sample_values(raster, grid, unknown_ok=False)
        test: CellTest = (lambda v: v != 0) if raster.image else (lambda v: np.nan_to_num(v) == 0)
        mask = self.from_raster(raster, test, grid, fill=True)
        return resample(mask, grid, 1) == 0, mask

    def _polygon_area(self, datasets: Sequence[Features], grid: Grid) -> tuple[np.ndarray, Field]:
        frame, path = self._common.frame, datasets[0].path
        fine, shapes = mask_grid(grid), []
        for dataset in datasets:
            self._note_mixed_classes(dataset)
            self._note_missing_shapes(dataset)
            in_cells = rasterize.to_grid_cells(dataset, ["Polygon"], grid, frame)
            shapes += [shape for _, shape in in_cells if shape.geometry_type == "Polygon"]
            if not in_cells and len(datasets) > 1:
                self._context.note(dataset.path, "lies outside the plan's grid, so it adds nothing")
        inside = rasterize.polygon_numbers(path, list(enumerate(shapes)), grid) > 0
        detail = fine.shape[0] // grid.shape[0]
        shapes = [Shape("Polygon", [ring * detail for ring in shape.rings]) for shape in shapes]
        shapes = rasterize.dissolve(path, shapes)
        centres, edges = rasterize.interior_and_boundary(path, shapes, fine)
        return inside, field_on(fine, ~centres | edges)

    def _with_outer_border(self, mask: Field, inside: np.ndarray) -> list[Field]:
        """Return an area's masks with a border one cell wide, as a mask ends at its own edges."""
        grid = self._common.grid
        if grid_of(mask) == grid or (grid.ndim == 2 and grid_of(mask) == mask_grid(grid)):
            return [mask]
        width = math.ceil(grid.resolution / mask.resolution)
        return [with_border(mask, width), field_on(grid, ~inside)]
