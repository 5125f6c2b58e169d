"""Choosing the frame and the grid that a set of files is planned on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..formats.files import FileError, errors_name_file
from ..formats.geo.crs import (
    MAX_DISTORTION,
    WGS84,
    Frame,
    distortion,
    metric_crs,
    transform,
    transform_checked,
)
from ..formats.raster import regrid
from ..formats.raster.raster import Raster, affine_of
from ..formats.vector import rasterize
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.grid import Grid
from .input_files import SMALL_RASTER_CELLS, Dataset, InputFiles, check_metres
from .study_options import StudyOptions

_CELLS_ACROSS_POLYGONS = 400
_MAX_CELLS_ACROSS_A_WINDOW = 2000
_POINTS_A_RING = 400
_FEW_RINGS = 1000


class CommonGrid:
    """The frame and the grid of a set of files.

    The grid is that of the first of `ranked` that has a place of its own; polygons give the box
    around them, and several `areas` the box around all. Bare matrices have the cells of `native`,
    which is the grid before any change of resolution. No wanted place lies beyond `limit`.
    """

    def __init__(
        self,
        ranked: Sequence[Dataset],
        areas: Sequence[Dataset],
        limit: Raster | None,
        files: InputFiles,
        options: StudyOptions,
    ) -> None:
        if not ranked:
            raise InputError(
                "area", "is needed, since no other input is a file that gives an extent"
            )
        self._side = asked = options.resolution
        self._files = files
        first = _first_placed(ranked) if asked is None and options.origin is None else ranked[0]
        leads = [each for each in areas if not _is_bare(each)] if first in areas else [first]
        if _is_bare(first):
            self.lead = first
            self.grid = self.native = self._matrix_grid(first, options.origin)
            return
        if options.origin is not None:
            raise FileError(first.path, "has its own place; leave out --origin")
        window = self._window_for(first, leads, areas, ranked)
        leads = window or leads
        self.lead = leads[0]
        self.frame = self._frame_for(leads)
        if len(leads) == 1 and isinstance(self.lead, Raster):
            self.native = regrid.grid_for(self.lead, self.frame)
            self.grid = self._at_resolution(self.native)
        else:
            pixels = [each for each in (*leads, first) if isinstance(each, Raster)]
            self.grid = self.native = self._box_around(leads, pixels, limit)
        if window:
            files.context.note(
                first.path,
                f"only its part under {self.lead.path} is read, "
                f"on cells of {self.grid.resolution:.5g} m; see --resolution",
            )

    def admit(self, dataset: Dataset) -> None:
        """Refuse a file that cannot share the grid, and remember its system."""
        if isinstance(dataset, Raster) and dataset.affine is None:
            if dataset.values.shape not in (self.native.shape, self.grid.shape):
                raise FileError(
                    dataset.path,
                    f"has the shape {dataset.values.shape} and no place of its own, "
                    f"so it must match the grid of {self.lead.path}, {self.native.shape}",
                )
            return
        if self.grid.ndim != 2:
            raise FileError(
                dataset.path, f"has 2 dimensions, but {self.lead.path} has {self.grid.ndim}"
            )
        _check_both_placed(dataset, self.lead, self.frame.crs)
        if dataset.crs and dataset.crs not in self.frame.input_systems:
            self.frame = replace(self.frame, input_systems=(*self.frame.input_systems, dataset.crs))

    def _matrix_grid(self, matrix: Dataset, origin: Sequence[float] | None) -> Grid:
        assert isinstance(matrix, Raster)
        crs = self._files.frame.default_crs
        self.frame = replace(self._files.frame, crs=crs)
        with errors_name_file(matrix.path):
            checks.grid_shape("the matrix", matrix.values.shape)
        grid = Grid.checked(matrix.values.shape, self._side or 1.0, origin, 0.0)
        if crs:
            check_metres(matrix.path, crs, "is a bare matrix")
        if crs and grid.ndim == 2:
            outline = replace(matrix, affine=affine_of(grid)).outline()
            error = distortion(
                matrix.path, crs, *transform_checked(matrix.path, outline, crs, WGS84).T
            )
            if not error <= MAX_DISTORTION:
                raise FileError(
                    matrix.path,
                    f"is a bare matrix, and the metres of {crs} are {error:.0%} from true there; "
                    "give a --crs in true metres, or save it as a GeoTIFF",
                )
        return grid

    def _window_for(
        self,
        first: Dataset,
        leads: Sequence[Dataset],
        areas: Sequence[Dataset],
        ranked: Sequence[Dataset],
    ) -> list[Dataset]:
        """Return the files that set the grid in place of a raster that is far larger than they."""
        if not isinstance(first, Raster):
            return []
        others = [each for each in areas if each not in leads and not _is_bare(each)]
        if not others and first.size > checks.MAX_CELLS:
            others.extend([each for each in ranked if isinstance(each, Features)][:1])
        if not others:
            return []
        for other in others:
            _check_both_placed(other, first, first.crs)
        try:
            self._frame_for([first])
        except FileError:
            return others
        outline = np.vstack([transform(s.path, _outline(s), s.crs, first.crs) for s in others])
        share = (
            np.ptp(first.to_pixels(np.nan_to_num(outline, posinf=1e15)), axis=0).prod() / first.size
        )
        return (
            others
            if first.size > checks.MAX_CELLS or (first.size > SMALL_RASTER_CELLS and share < 1 / 4)
            else []
        )

    def _frame_for(self, leads: Sequence[Dataset]) -> Frame:
        lead = leads[0]
        for other in leads[1:]:
            _check_both_placed(other, lead, lead.crs)
        outline = np.vstack(
            [transform_checked(s.path, _outline(s), s.crs, lead.crs) for s in leads]
        )
        return replace(self._files.frame, crs=lead.crs and metric_crs(lead.path, outline, lead.crs))

    def _at_resolution(self, grid: Grid) -> Grid:
        side = self._side or grid.resolution
        return self._covering(
            np.array(grid.shape[::-1]) * grid.resolution, side, grid.origin, grid.yaw
        )

    def _box_around(
        self, leads: Sequence[Dataset], rasters: Sequence[Raster], limit: Raster | None
    ) -> Grid:
        outline = np.vstack([self._projected_outline(each) for each in leads])
        low, high = outline.min(axis=0), outline.max(axis=0)
        if not (high > low).all():
            raise FileError(self.lead.path, "holds no polygon with an area")
        rough = self._covering(high - low, (high - low).max() / _CELLS_ACROSS_POLYGONS, low, 0.0)
        if limit and limit.affine:
            _check_both_placed(limit, self.lead, self.frame.crs)
            edges = [
                transform(limit.path, piece.outline(), piece.crs, self.frame.crs)
                for piece in regrid.pieces(limit, rough, self.frame)
            ]
            # A few huge pixels may not survive the projection, and cover the box anyway.
            if edges and np.abs(np.vstack(edges) - low).max() < 10 * (high - low).max():
                least, most = np.vstack(edges).min(axis=0), np.vstack(edges).max(axis=0)
                if (least < high).all() and (most > low).all():
                    low, high = np.maximum(low, least), np.minimum(high, most)
        longest = (high - low).max()
        sides = [
            regrid.pixel_side(piece, self.frame)
            for raster in rasters
            for piece in regrid.pieces(raster, rough, self.frame)
        ]
        side = max(
            min([longest / _CELLS_ACROSS_POLYGONS, *sides]), longest / _MAX_CELLS_ACROSS_A_WINDOW
        )
        return self._covering(high - low, self._side or side, low, 0.0)

    def _covering(self, extent: np.ndarray, side: float, origin: object, yaw: float) -> Grid:
        shape = tuple(max(1, math.ceil(length / side - 1e-6)) for length in extent[::-1])
        if math.prod(shape) > checks.MAX_CELLS:
            raise FileError(
                self.lead.path,
                f"makes a grid of {math.prod(shape):,} cells; the limit is {checks.MAX_CELLS:,}. "
                "Give a polygon as --area, or a coarser --resolution",
            )
        with errors_name_file(self.lead.path):
            return Grid.checked(shape, side, origin, yaw)

    def _projected_outline(self, dataset: Dataset) -> np.ndarray:
        if isinstance(dataset, Raster):
            return transform_checked(dataset.path, dataset.outline(), dataset.crs, self.frame.crs)
        rings = [shape.rings[0] for shape in dataset.shapes("Polygon")]
        if self.frame.is_same(dataset.crs):
            return np.vstack(rings)
        # An edge that is straight in degrees bends in metres.
        rings = [_densified(ring, _POINTS_A_RING * (len(rings) < _FEW_RINGS)) for ring in rings]
        longest = np.ptp(np.vstack(rings), axis=0) / 64
        return np.vstack(
            rasterize.projected(dataset.path, rings, dataset.crs, self.frame.crs, longest, np.inf)
        )


def _is_bare(dataset: Dataset) -> bool:
    return isinstance(dataset, Raster) and dataset.affine is None


def _first_placed(ranked: Sequence[Dataset]) -> Dataset:
    """Return the file that sets the grid: a matrix yields to a map of its own shape."""
    first = ranked[0]
    if isinstance(first, Raster) and first.affine is None:
        for other in ranked:
            if (
                isinstance(other, Raster)
                and other.affine
                and other.values.shape == first.values.shape
            ):
                return other
    return first


def _check_both_placed(dataset: Dataset, lead: Dataset, crs: str | None) -> None:
    if bool(dataset.crs) != bool(crs):
        on_earth, adrift = (dataset, lead) if dataset.crs else (lead, dataset)
        raise FileError(
            on_earth.path,
            f"is in geographic coordinates, but {adrift.path} has no place on the Earth; "
            "give its system with --crs, or --crs local if the GeoJSON is in its metres",
        )


def _outline(dataset: Dataset) -> np.ndarray:
    if isinstance(dataset, Raster):
        return dataset.outline()
    if not (polygons := dataset.shapes("Polygon")):
        raise FileError(dataset.path, "holds no polygon")
    return np.vstack([shape.rings[0] for shape in polygons])


def _densified(ring: np.ndarray, points: int) -> np.ndarray:
    """Return a ring closed, with points added along its edges up to about that many."""
    closed = np.vstack([ring, ring[:1]])
    steps = np.linspace(0, len(ring), len(ring) * max(1, points // len(ring)) + 1)
    return np.column_stack([np.interp(steps, np.arange(len(closed)), axis) for axis in closed.T])
