"""Areas, keep-outs and obstacles as fields of booleans, which err on the barred side."""

from __future__ import annotations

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
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from .common_grid import CommonGrid
from .fields import window_of
from .input_files import Dataset
from .study_options import StudyOptions

_MASK_CELLS = 16_000_000
_MASK_DETAIL = 4
# Beyond this many distinct values, a raster is hardly a mask.
_FEW_VALUES = 12
_MAX_KINDS = 5


def refined(grid: Grid) -> Grid:
    """Return the finer cells that masks over a grid are drawn on."""
    detail = int(math.sqrt(_MASK_CELLS / math.prod(grid.shape)))
    return grid.refined(max(1, min(_MASK_DETAIL, detail)))


def polygons_of(dataset: Features, context: ReadContext) -> Features:
    """Return the polygons of an area's file. Failing those, closed lines serve."""
    others = dataset.shapes("Point", "LineString")
    closed = [s for s in others if len(s.rings[0]) > 3 and (s.rings[0][0] == s.rings[0][-1]).all()]
    if closed and not dataset.shapes("Polygon"):
        context.note(dataset.path, "holds no polygon, so its closed lines are taken for some")
        dataset = replace(
            dataset, features=[Feature([Shape("Polygon", s.rings) for s in closed], {})]
        )
        others = [shape for shape in others if not any(shape is each for each in closed)]
    if others and not dataset.shapes("Polygon"):
        raise FileError(
            dataset.path, f"holds a {others[0].geometry_type}, but only polygons have an inside"
        )
    if others:
        context.note(dataset.path, f"left out, with no inside: {len(others):,} points and lines")
    return dataset


class MaskBuilder:
    """Draws files on the plan's grid, or on their own cells where those suit."""

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._options, self._common, self._context = options, common, context

    def within(self, grid: Grid, crs: str) -> list[np.ndarray]:
        """Return the boxes in another system that hold a grid and its buffer."""
        common = self._common
        if common.frame.crs is None or grid.ndim != 2:
            return []
        wide = regrid.padded(grid, math.ceil(2 * self._options.buffer / grid.resolution))
        return [box for box, _ in regrid.boxes(common.lead.path, wide, common.frame, crs)]

    def barred(self, role: str, dataset: Dataset, grid: Grid) -> Field:
        """Return what a file given as "keepout", "exclude", "obstacles" or "avoid" bars."""
        if isinstance(dataset, Features):
            mask = self._touched(role, dataset, grid)
        else:
            if self._options.buffer and role == "keepout":
                self._context.note(dataset.path, "is a raster, which --buffer does not widen")
            mask = self._marked(dataset, self._barring(role, dataset, grid), grid, beyond=False)
        if not mask.values.any():
            self._context.note(dataset.path, "bars nothing on the plan's grid")
        return mask

    def _touched(self, role: str, dataset: Features, grid: Grid) -> Field:
        path, frame, fine = dataset.path, self._common.frame, refined(grid)
        buffer = self._options.buffer if role == "keepout" else 0.0
        dataset = polygons_of(dataset, self._context) if role == "exclude" else dataset
        thin = [] if role == "exclude" else dataset.shapes("Point", "LineString")
        if thin and not buffer and role == "keepout":
            raise FileError(
                path,
                f"holds a {thin[0].geometry_type}; give --buffer, the distance to keep from it",
            )
        self._note_kinds(dataset)
        reach = buffer * (1 + MAX_DISTORTION * bool(frame.crs)) / fine.resolution
        wide = regrid.padded(fine, math.ceil(reach))
        placed = rasterize.on_grid(
            path, [*dataset.shapes("Polygon"), *thin], dataset.crs, wide, frame
        )
        shapes = [
            Shape(s.geometry_type, [r - math.ceil(reach) for r in s.rings]) for _, s in placed
        ]
        inside, edges = rasterize.covered(
            path, rasterize.grown(path, shapes, reach) if reach else shapes, fine
        )
        return field_on(fine, inside | edges)

    def _note_kinds(self, dataset: Features) -> None:
        """Tell the user if features that all count alike differ in a property."""
        features = [each for each in dataset.features if each.shapes]
        if len(features) < 2:
            return
        table = replace(dataset, features=features).table()
        kinds = [(title, dict.fromkeys(table.cells(c))) for c, title in enumerate(table.header)]
        # The property with the fewest values is the likeliest to be a class.
        differing = sorted((each for each in kinds if len(each[1]) > 1), key=lambda k: len(k[1]))
        for title, values in differing[:1]:
            if len(values) <= max(_MAX_KINDS, len(features) / 4):
                self._context.note(
                    dataset.path,
                    f"all {len(features):,} features count, though they differ in {title!r} "
                    f"({short_list(values)}); {dataset.path.name}:{title}=VALUE or --where chooses",
                )

    def _barring(self, role: str, raster: Raster, grid: Grid) -> CellTest:
        if raster.image:
            return lambda values: ~(values < self._options.keepout_threshold)
        values = self._checked_mask(raster, grid, unknown_ok=True)
        if not np.isnan(values).any():
            return lambda values: values != 0
        # A raster of ones on nothing marks its land or walls, but a keep-out takes no chances.
        if role != "keepout" and not (values == 0).any():
            self._context.note(raster.path, "has no zeros, so its cells with no data are open")
            return lambda values: np.nan_to_num(values) != 0
        self._context.note(raster.path, "its cells with no data are barred too")
        return lambda values: values != 0

    def _checked_mask(self, raster: Raster, grid: Grid, *, unknown_ok: bool) -> np.ndarray:
        """Return a sample of a raster's values, unless they are heights."""
        parts = [raster] if raster.affine is None else window_of(raster, grid, self._common.frame)
        samples = [part.thinned(_MASK_CELLS // 16).array().ravel() for part in parts]
        values = np.concatenate([np.empty(0, np.float32), *samples])
        least, most = (end.reduce(values, initial=0) for end in (np.fmin, np.fmax))
        # An occupancy grid has -1 for unknown.
        if least < 0 < most and not (unknown_ok and least == -1 and most <= 100):
            raise FileError(
                raster.path,
                f"has values from {least:g} to {most:g}, which are heights and no mask; "
                "give it as --elevation, with --depth MIN:MAX for a band of water",
            )
        few = values[:: max(1, len(values) // 10_000)]
        if least < -1 or len(np.unique(few[~np.isnan(few)])) > _FEW_VALUES:
            self._context.note(
                raster.path,
                "is read as a mask, where every value but 0 counts alike; "
                "if it holds depths, --elevation with --depth MIN:MAX takes a band",
            )
        return values

    def _marked(self, raster: Raster, test: CellTest, grid: Grid, *, beyond: bool) -> Field:
        """Return the cells that pass a test. `beyond` is for cells that the raster lacks."""
        common, frame = self._common, self._common.frame
        if raster.affine is None:
            native = raster.values.shape == common.native.shape
            return field_on(common.native if native else common.grid, test(raster.array()))
        most = max(_MASK_CELLS, 2 * math.prod(grid.shape))
        parts = [piece.marked(test, most) for piece in window_of(raster, grid, frame)]
        if len(parts) == 1 and (field := regrid.as_field(parts[0], frame)):
            return field
        return self._on_fine_cells(parts, refined(grid), beyond=beyond)

    def _on_fine_cells(self, parts: Sequence[Raster], fine: Grid, *, beyond: bool) -> Field:
        barred, known = np.zeros(fine.shape, bool), np.zeros(fine.shape, bool)
        for part in parts:
            touched, within = regrid.overlap(part, fine, self._common.frame)
            barred |= touched
            known |= within
        return field_on(fine, barred | (beyond & ~known))

    def redrawn(self, mask: Field, fine: Grid, *, beyond: bool) -> np.ndarray:
        """Return the cells of another grid that a mask's barred cells touch."""
        if grid_of(mask) == fine:
            return mask.values
        raster = Raster(Path(), mask.values, affine_of(grid_of(mask)), self._common.frame.crs)
        return self._on_fine_cells([raster], fine, beyond=beyond).values

    def area(self, datasets: Sequence[Dataset]) -> tuple[np.ndarray, list[Field]]:
        """Return the cells whose centres are in any of the areas, and masks of all that is not."""
        grid = self._common.grid
        parts = [self._raster_area(each) for each in datasets if isinstance(each, Raster)]
        if vectors := [each for each in datasets if isinstance(each, Features)]:
            parts.append(self._polygon_area(vectors))
        inside = np.any([centres for centres, _ in parts], axis=0)
        if not inside.any():
            raise FileError(datasets[0].path, "leaves no cell of the grid inside the area")
        masks = [mask for _, mask in parts]
        if len(masks) == 1:
            return inside, self._fenced(masks[0], inside)
        if {grid_of(mask) for mask in masks} == {grid}:
            return inside, [field_on(grid, ~inside)]
        outside = [self.redrawn(mask, refined(grid), beyond=True) for mask in masks]
        return inside, [field_on(refined(grid), np.all(outside, axis=0))]

    def band(self, raster: Raster, outside: CellTest) -> tuple[np.ndarray, list[Field]]:
        """Return the same for the cells of a raster that fail a test."""
        mask = self._marked(raster, outside, self._common.grid, beyond=True)
        inside = resample(mask, self._common.grid, 1) == 0
        return inside, self._fenced(mask, inside)

    def _raster_area(self, raster: Raster) -> tuple[np.ndarray, Field]:
        grid = self._common.grid
        if not raster.image:
            self._checked_mask(raster, grid, unknown_ok=False)
        test: CellTest = (lambda v: v != 0) if raster.image else (lambda v: np.nan_to_num(v) == 0)
        mask = self._marked(raster, test, grid, beyond=True)
        return resample(mask, grid, 1) == 0, mask

    def _polygon_area(self, datasets: Sequence[Features]) -> tuple[np.ndarray, Field]:
        grid, frame, path = self._common.grid, self._common.frame, datasets[0].path
        fine, shapes = refined(grid), []
        for dataset in datasets:
            self._note_kinds(dataset)
            placed = rasterize.on_grid(
                dataset.path, dataset.shapes("Polygon"), dataset.crs, grid, frame
            )
            shapes += [shape for _, shape in placed if shape.geometry_type == "Polygon"]
            if not placed and len(datasets) > 1:
                self._context.note(dataset.path, "lies off the plan's grid")
        inside = rasterize.paint(path, list(enumerate(shapes)), grid) > 0
        detail = fine.shape[0] // grid.shape[0]
        shapes = [
            Shape(shape.geometry_type, [ring * detail for ring in shape.rings]) for shape in shapes
        ]
        centres, edges = rasterize.covered(path, rasterize.merged(path, shapes), fine)
        return inside, field_on(fine, ~centres | edges)

    def _fenced(self, mask: Field, inside: np.ndarray) -> list[Field]:
        """A mask bars nothing beyond its edges, so it gets a fence one cell of the plan wide."""
        grid = self._common.grid
        if grid_of(mask) == grid or (grid.ndim == 2 and grid_of(mask) == refined(grid)):
            return [mask]
        width = math.ceil(grid.resolution / mask.resolution)
        fenced = np.pad(mask.values, width, constant_values=True)
        return [field_on(regrid.padded(grid_of(mask), width), fenced), field_on(grid, ~inside)]
