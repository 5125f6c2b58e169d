"""The desired level, range, detection and importance, in the library's units."""

from __future__ import annotations

import math
import os
from dataclasses import replace

import numpy as np

from ..formats.files import FileError, errors_name_file
from ..formats.geo.crs import Frame
from ..formats.raster import regrid
from ..formats.raster.raster import Raster
from ..formats.read_context import ReadContext
from ..formats.tables.titles import PERCENT, metres_in
from ..formats.vector import rasterize
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from .common_grid import CommonGrid
from .input_files import SMALL_RASTER_CELLS, Dataset, InputFiles
from .study_options import NumberOrFile, StudyOptions

_PROBABILITIES = ("desired", "detection", "site_footprints")


def number_or_file(name: str, given: NumberOrFile, files: InputFiles) -> Dataset | float:
    """Return what the user typed for a field."""
    if isinstance(given, str | os.PathLike) and _typed_number(str(given)) is None:
        return files.open(given)
    return _level(name, given)


def lay_out(
    raster: Raster, common: CommonGrid, grid: Grid | None = None, resampling: str = "nearest"
) -> Field:
    """Return a raster's values: on its own cells if they suit, or else on a grid of the plan."""
    if raster.affine is None:
        same = raster.values.shape == common.native.shape
        return field_on(common.native if same else common.grid, raster.array())
    grid, frame = grid or common.grid, common.frame
    most = max(SMALL_RASTER_CELLS, 2 * math.prod(grid.shape))
    parts = [piece.thinned(most) for piece in window_of(raster, grid, frame)]
    if len(parts) == 1 and (field := regrid.as_field(parts[0], frame)):
        return field
    values = np.full(grid.shape, np.nan)
    for part in parts:
        np.fmax(values, regrid.warped(part, grid, frame, resampling), out=values)
    return field_on(grid, values)


def window_of(raster: Raster, grid: Grid, frame: Frame) -> list[Raster]:
    """Return the parts of a raster that a grid needs. One that is already at hand stays whole."""
    if isinstance(raster.values, np.ndarray) and regrid.square_grid(raster, frame):
        return [raster]
    return regrid.pieces(raster, grid, frame)


class FieldLoader:
    """Turns files into fields of fractions, metres or weights."""

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._options, self._common, self._context = options, common, context

    def field(self, name: str, dataset: Dataset | float) -> Field | float:
        """Return the input that `Problem` calls `name`."""
        if isinstance(dataset, float):
            return dataset
        if isinstance(dataset, Features):
            field = self._painted(name, dataset)
        elif isinstance(dataset.values, np.ndarray):
            field = lay_out(replace(dataset, values=self.converted(name, dataset)), self._common)
        else:
            raw = lay_out(dataset, self._common)
            field = field_on(
                grid_of(raw), self.converted(name, replace(dataset, values=raw.values))
            )
        if np.isnan(resample(field, self._common.grid, np.nan)).all():
            raise FileError(dataset.path, "has no value anywhere on the plan's grid")
        return field

    def converted(self, name: str, raster: Raster) -> np.ndarray:
        """Return a raster's values in the units of the input that `Problem` calls `name`."""
        values = np.asarray(raster.array(), float)
        with errors_name_file(raster.path):
            if name in _PROBABILITIES:
                return self._fractions(raster, values)
            values = self._metres(raster, values) if name == "sensor_range" else values
            checks.within("its values", values, checks.MAX_LENGTH, nan_ok=True)
        return values

    def _painted(self, name: str, dataset: Features) -> Field:
        """Return polygons' levels on the grid. A feature with no shape gives the background."""
        for shape in dataset.shapes("Point", "LineString")[:1]:
            raise FileError(
                dataset.path, f"holds a {shape.geometry_type}, but only polygons have an inside"
            )
        grounds = [each.get("level") for each in dataset.features if not each.shapes]
        written = [next(filter(None, [*grounds[::-1], dataset.background]), "")]
        written += [each.get("level") for each in dataset.features for _ in each.shapes]
        if "" in written[1:]:
            raise FileError(dataset.path, f"polygon {written.index('', 1)} has no property 'level'")
        percent = {level.endswith("%") for level in written if level}
        if len(percent) > 1:
            raise FileError(dataset.path, "has some levels with a percent sign and some without")
        numbers = [_typed_number(level) if level else math.nan for level in written]
        if None in numbers:
            raise FileError(
                dataset.path, f"the level {written[numbers.index(None)][:40]!r} is not a number"
            )
        units = "percent" if True in percent else None
        levels = self.converted(name, Raster(dataset.path, np.array(numbers, float), units=units))
        if name == "desired" and self._options.background is not None:
            levels[0] = _level("background", self._options.background)
        grid, frame = self._common.grid, self._common.frame
        shapes = rasterize.on_grid(
            dataset.path, dataset.shapes("Polygon"), dataset.crs, grid, frame
        )
        return field_on(grid, levels[rasterize.paint(dataset.path, shapes, grid)])

    def _fractions(self, raster: Raster, values: np.ndarray) -> np.ndarray:
        stated = "percent" if raster.units in PERCENT else "fraction" * (raster.units == "fraction")
        units = stated or self._options.units
        if units is None:
            if (values > 1).any():
                raise FileError(
                    raster.path,
                    f"has values up to {np.nanmax(values):g}; "
                    "if they are percent, give --units percent",
                )
            self._context.note(
                raster.path, "read as fractions, since no value is above 1; --units says which"
            )
        checks.within("its values", values, 100 if units == "percent" else 1, nan_ok=True)
        return values / 100 if units == "percent" else values

    def _metres(self, raster: Raster, values: np.ndarray) -> np.ndarray:
        base, multiplier = self._options.range_base, self._options.range_multiplier
        if multiplier is None and raster.units in PERCENT:
            raise FileError(
                raster.path,
                "holds 0 to 100, not metres; give --range-multiplier, and --range-base if needed",
            )
        if multiplier is None:
            multiplier = metres_in(raster.units or "") or 1.0
            if multiplier != 1:
                self._context.note(raster.path, f"converted from {raster.units} to metres")
        values = (base or 0) + values * multiplier
        return np.maximum(values, 0) if multiplier < 0 else values


def _typed_number(text: str) -> float | None:
    try:
        return float(text.strip().removesuffix("%"))
    except ValueError:
        return None


def _level(name: str, given: object) -> float:
    """Return a number that the user gave, such as 0.9 or "90%"."""
    text = str(given).strip()
    typed = _typed_number(text) if isinstance(given, str) else None
    value = checks.number(name, given if typed is None else typed, 0)
    if name in ("sensor_range", "importance"):
        if text.endswith("%"):
            raise InputError(name, f"must be a plain number, not {text}")
        return value
    if text.endswith("%"):
        return checks.number(name, value, 0, 100) / 100
    if value > 1:
        raise InputError(name, f"must be a fraction up to 1; if {text} is percent, write {text}%")
    return value
