"""Chooses the coordinate system and the grid that all inputs of a study share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeGuard

import numpy as np

from ..formats.files import FileError, errors_name_file
from ..formats.geo.crs import (
    MAX_DISTORTION,
    WGS84,
    Frame,
    aligned_longitudes,
    body_radius,
    distortion,
    metric_crs,
    on_one_body,
    transform,
    transform_checked,
)
from ..formats.raster import regrid
from ..formats.raster.raster import Raster, affine_of
from ..formats.vector import rasterize
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, resample
from ..model.grid import Grid
from ..model.problem_options import EARTH_RADIUS
from .input_files import SMALL_RASTER_CELLS, Dataset, InputFiles, require_metres
from .study_options import StudyOptions

_CELLS_ACROSS_POLYGONS = 400
_MAX_CELLS_ACROSS = 2000
_POINTS_PER_RING = 400
_MAX_DENSIFIED_RINGS = 1000


class CommonGrid:
    """The frame and the grid of a study.

    The grid comes from the first dataset in `ranked`, which becomes the `reference`. Polygons give
    their bounding box, and several `areas` give the box around them all, clipped to `bounds`.
    `native` is the grid before `--resolution` is applied; a plain matrix may have its shape.
    `unclipped` is a coarse grid over the whole of the areas, if `bounds` clipped them.
    """

    def __init__(
        self,
        ranked: Sequence[Dataset],
        areas: Sequence[Dataset],
        bounds: Raster | None,
        files: InputFiles,
        options: StudyOptions,
    ) -> None:
        if not ranked:
            raise InputError("area", "is needed, since no other input file gives the plan's extent")
        self._resolution = options.resolution
        self._files = files
        self.unclipped: Grid | None = None
        self._off_earth = next((each for each in ranked if body_radius(each.crs)), None)
        if self._off_earth:
            _note_other_body(self._off_earth, options, files)
        unplaced = options.resolution is None and options.origin is None
        first = _prefer_georeferenced(ranked) if unplaced else ranked[0]
        references = [each for each in areas if not is_matrix(each)] if first in areas else [first]
        if is_matrix(first):
            self.reference: Dataset = first
            self.grid = self.native = self._matrix_grid(first, options.origin)
            return
        if options.origin is not None:
            raise FileError(first.path, "states its own position; leave out --origin")
        crop_to = self._datasets_to_crop_to(first, areas, ranked)
        references = crop_to or references
        self.reference = references[0]
        self.frame = self._frame_for(references)
        if len(references) == 1 and isinstance(self.reference, Raster):
            self.native = native = regrid.grid_for(self.reference, self.frame)
            extent = np.array(native.shape[::-1]) * native.resolution
            side = self._resolution or native.resolution
            self.grid = self._grid_covering(extent, side, native.origin, native.yaw)
        else:
            rasters = [each for each in (*references, first) if isinstance(each, Raster)]
            self.grid = self.native = self._box_around(references, rasters, bounds)
        if crop_to:
            files.context.note(
                first.path,
                f"only its part under {self.reference.path} is read, on cells of "
                f"{self.grid.resolution:.5g} m; --resolution changes them",
            )

    def register(self, dataset: Dataset) -> None:
        """Check that a dataset can share the grid, and record its coordinate system."""
        if is_matrix(dataset):
            if dataset.values.shape not in (self.native.shape, self.grid.shape):
                raise FileError(
                    dataset.path,
                    f"has the shape {dataset.values.shape}, but a plain matrix must match the "
                    f"grid of {self.reference.path}, {self.native.shape}",
                )
            return
        if self.grid.ndim != 2:
            raise FileError(
                dataset.path,
                f"has 2 dimensions, but {self.reference.path} has {self.grid.ndim}; "
                "give a matrix of its shape",
            )
        _check_georeferenced_alike(dataset, self.reference, self.frame.crs)
        if dataset.crs and dataset.crs not in self.frame.input_systems:
            self.frame = replace(self.frame, input_systems=(*self.frame.input_systems, dataset.crs))

    def matrix_field(self, values: np.ndarray) -> Field:
        """Return a plain matrix as a field, on whichever of the two grids has its shape."""
        return field_on(self.native if values.shape == self.native.shape else self.grid, values)

    def require_values(self, path: Path, field: Field) -> None:
        """Raise `FileError` if a field has no value anywhere on the grid."""
        if np.isnan(resample(field, self.grid, np.nan)).all():
            raise FileError(path, "has no value anywhere on the plan's grid; check where it lies")

    def _matrix_grid(self, matrix: Raster, origin: Sequence[float] | None) -> Grid:
        crs = self._files.frame.default_crs
        self.frame = replace(self._files.frame, crs=crs)
        with errors_name_file(matrix.path):
            checks.grid_shape("the matrix", matrix.values.shape)
        grid = Grid.checked(matrix.values.shape, self._resolution or 1.0, origin, 0.0)
        if crs:
            require_metres(matrix.path, crs, "is a plain matrix")
        if crs and grid.ndim == 2:
            outline = replace(matrix, affine=affine_of(grid)).outline()
            lon, lat = transform_checked(matrix.path, outline, crs, WGS84).T
            error = distortion(matrix.path, crs, lon, lat)
            if not error <= MAX_DISTORTION:
                raise FileError(
                    matrix.path,
                    f"is a plain matrix, and the metres of {crs} are {error:.0%} from true there; "
                    "give a --crs in true metres, or save it as a GeoTIFF",
                )
        return grid

    def _datasets_to_crop_to(
        self, first: Dataset, areas: Sequence[Dataset], ranked: Sequence[Dataset]
    ) -> list[Dataset]:
        """Return the datasets that set the grid instead, if `first` is a far larger raster."""
        if not isinstance(first, Raster):
            return []
        others = [] if first in areas else [each for each in areas if not is_matrix(each)]
        if not others and first.size > checks.MAX_CELLS:
            others.extend([each for each in ranked if isinstance(each, Features)][:1])
        if not others:
            return []
        for other in others:
            _check_georeferenced_alike(other, first, first.crs)
        try:
            self._frame_for([first])
        except FileError:
            return others
        outline = np.vstack([transform(s.path, _outline(s), s.crs, first.crs) for s in others])
        needed = np.ptp(first.to_pixels(np.nan_to_num(outline, posinf=1e15)), axis=0).prod()
        mostly_unused = first.size > SMALL_RASTER_CELLS and needed / first.size < 1 / 4
        return others if mostly_unused or first.size > checks.MAX_CELLS else []

    def _frame_for(self, references: Sequence[Dataset]) -> Frame:
        path, crs = references[0].path, references[0].crs
        for other in references[1:]:
            _check_georeferenced_alike(other, references[0], crs)
        if crs and self._off_earth and self._off_earth.crs:
            crs = on_one_body(path, crs, self._off_earth.crs)[0]
        parts: list[np.ndarray] = []
        for each in references:
            points = transform_checked(each.path, _outline(each), each.crs, crs)
            parts += np.split(points, np.cumsum([len(ring) for ring in _rings(each)])[:-1])
        outline = np.vstack(aligned_longitudes(path, parts, crs))
        if crs and (wanted := self._files.plan_crs):
            lon, lat = transform_checked(path, outline, crs, WGS84).T
            if distortion(path, wanted, lon, lat) <= MAX_DISTORTION:
                return replace(self._files.frame, crs=wanted)
        return replace(self._files.frame, crs=crs and metric_crs(path, outline, crs))

    def _box_around(
        self, references: Sequence[Dataset], rasters: Sequence[Raster], bounds: Raster | None
    ) -> Grid:
        outline = np.vstack([self._projected_outline(each) for each in references])
        low, high = outline.min(axis=0), outline.max(axis=0)
        if not (high > low).all():
            raise FileError(self.reference.path, "has only flat polygons; give one with an area")
        extent = high - low
        coarse = self._grid_covering(extent, extent.max() / _CELLS_ACROSS_POLYGONS, low, 0.0)
        if bounds and bounds.affine:
            _check_georeferenced_alike(bounds, self.reference, self.frame.crs)
            edges = [
                transform(bounds.path, window.outline(), window.crs, self.frame.crs)
                for window in regrid.windows_under(bounds, coarse, self.frame)
            ]
            # A window of a few huge pixels may project far away. It covers the box anyway.
            if edges and np.abs(np.vstack(edges) - low).max() < 10 * extent.max():
                limit_low, limit_high = np.vstack(edges).min(axis=0), np.vstack(edges).max(axis=0)
                if (limit_low < high).all() and (limit_high > low).all():
                    if (limit_low > low).any() or (limit_high < high).any():
                        self.unclipped = coarse
                    low, high = np.maximum(low, limit_low), np.minimum(high, limit_high)
        longest = (high - low).max()
        sides = [
            regrid.pixel_side(window, self.frame)
            for raster in rasters
            for window in regrid.windows_under(raster, coarse, self.frame)
        ]
        side = max(min([longest / _CELLS_ACROSS_POLYGONS, *sides]), longest / _MAX_CELLS_ACROSS)
        return self._grid_covering(high - low, self._resolution or side, low, 0.0)

    def _grid_covering(self, extent: np.ndarray, side: float, origin: object, yaw: float) -> Grid:
        shape = tuple(max(1, math.ceil(length / side - 1e-6)) for length in extent[::-1])
        if math.prod(shape) > checks.MAX_CELLS:
            raise FileError(
                self.reference.path,
                f"makes a grid of {math.prod(shape):,} cells; the limit is {checks.MAX_CELLS:,}. "
                "Give a polygon as --area, or a coarser --resolution",
            )
        with errors_name_file(self.reference.path):
            return Grid.checked(shape, side, origin, yaw)

    def _projected_outline(self, dataset: Dataset) -> np.ndarray:
        path, crs, target = dataset.path, dataset.crs, self.frame.crs
        if isinstance(dataset, Raster):
            return transform_checked(path, dataset.outline(), crs, target)
        if self.frame.is_plan_crs(crs):
            return _outline(dataset)
        # An edge that is straight in degrees bends in metres.
        polygons = dataset.shapes("Polygon")
        points = _POINTS_PER_RING if len(polygons) < _MAX_DENSIFIED_RINGS else 0
        rings = [_densified(polygon.rings[0], points) for polygon in polygons]
        max_step = np.ptp(np.vstack(rings), axis=0) / 64
        return np.vstack(rasterize.project_lines(path, rings, crs, target, max_step, np.inf))


def is_matrix(dataset: Dataset) -> TypeGuard[Raster]:
    """Return whether a dataset is a plain matrix, which does not say where it lies."""
    return isinstance(dataset, Raster) and dataset.affine is None


def _prefer_georeferenced(ranked: Sequence[Dataset]) -> Dataset:
    """Return the first dataset, unless it is a matrix and another raster has the same shape."""
    first = ranked[0]
    if is_matrix(first):
        for other in (each for each in ranked if isinstance(each, Raster)):
            if other.affine and other.values.shape == first.values.shape:
                return other
    return first


def _check_georeferenced_alike(dataset: Dataset, reference: Dataset, crs: str | None) -> None:
    if bool(dataset.crs) != bool(crs):
        georeferenced, local = (dataset, reference) if dataset.crs else (reference, dataset)
        raise FileError(
            georeferenced.path,
            f"is georeferenced, but {local.path} is not; "
            "give its system with --crs, or --crs local if the GeoJSON is in its metres",
        )


def _note_other_body(dataset: Dataset, options: StudyOptions, files: InputFiles) -> None:
    radius = body_radius(dataset.crs) or 0
    files.context.note(
        dataset.path,
        f"is not on the Earth, so every longitude and latitude that is read or written is on its "
        f"own body, of radius {radius / 1000:,.0f} km",
    )
    if options.earth_radius == EARTH_RADIUS:
        files.context.note(
            dataset.path,
            f"warning: --curvature has the Earth's radius; give --curvature {radius:.0f} instead",
        )


def _outline(dataset: Dataset) -> np.ndarray:
    return np.vstack(_rings(dataset))


def _rings(dataset: Dataset) -> list[np.ndarray]:
    if isinstance(dataset, Raster):
        return [dataset.outline()]
    if not (polygons := dataset.shapes("Polygon")):
        raise FileError(dataset.path, "holds no polygon to give the plan's extent; give --area")
    return [shape.rings[0] for shape in polygons]


def _densified(ring: np.ndarray, points: int) -> np.ndarray:
    """Return a ring closed, with points added along its edges until it has about `points`."""
    closed = np.vstack([ring, ring[:1]])
    steps = np.linspace(0, len(ring), len(ring) * max(1, points // len(ring)) + 1)
    return np.column_stack([np.interp(steps, np.arange(len(closed)), axis) for axis in closed.T])
