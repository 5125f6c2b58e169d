"""Turns the desired level, range, detection and importance into fields in the library's units."""

import math
import os
from dataclasses import replace

import numpy as np

from ..formats.files import FileError, errors_name_file
from ..formats.geo.crs import Frame
from ..formats.raster import regrid
from ..formats.raster.raster import Raster
from ..formats.raster.units import metres_in
from ..formats.read_context import ReadContext
from ..formats.tables.cells import all_percent
from ..formats.tables.titles import PERCENT
from ..formats.vector import rasterize
from ..formats.vector.features import Features
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of
from ..model.grid import Grid
from .common_grid import CommonGrid
from .input_files import SMALL_RASTER_CELLS, Dataset, InputFiles
from .study_options import NumberOrFile, StudyOptions

_PROBABILITIES = ("desired", "detection", "site_footprints")


def number_or_file(name: str, given: NumberOrFile, files: InputFiles) -> Dataset | float:
    """Return the input for a field as a number, or as the dataset in its file."""
    if isinstance(given, str | os.PathLike) and _parse_number(str(given)) is None:
        return files.open(given)
    return _checked_number(name, given)


def raster_to_field(
    raster: Raster, common: CommonGrid, grid: Grid | None = None, resampling: str = "nearest"
) -> Field:
    """Return a raster as a field: on its own cells if possible, or else warped onto `grid`."""
    if raster.affine is None:
        return common.matrix_field(raster.array())
    grid, frame = grid or common.grid, common.frame
    max_cells = max(SMALL_RASTER_CELLS, 2 * math.prod(grid.shape))
    parts = [window.decimated(max_cells) for window in needed_windows(raster, grid, frame)]
    if len(parts) == 1 and (field := regrid.as_field(parts[0], frame)):
        return field
    values = np.full(grid.shape, np.nan)
    for part in parts:
        np.fmax(values, regrid.warp(part, grid, frame, resampling), out=values)
    return field_on(grid, values)


def needed_windows(raster: Raster, grid: Grid, frame: Frame) -> list[Raster]:
    """Return a raster's windows under a grid, or all of it if it needs no reading or warping."""
    if isinstance(raster.values, np.ndarray) and regrid.square_grid(raster, frame):
        return [raster]
    return regrid.windows_under(raster, grid, frame)


class FieldLoader:
    """Turns datasets into fields of fractions, metres or weights."""

    def __init__(self, options: StudyOptions, common: CommonGrid, context: ReadContext) -> None:
        self._options, self._common, self._context = options, common, context

    def field(self, name: str, dataset: Dataset | float) -> Field | float:
        """Return the input that `Problem` calls `name`."""
        if isinstance(dataset, float):
            return dataset
        if isinstance(dataset, Features):
            field = self._from_polygons(name, dataset)
        elif isinstance(dataset.values, np.ndarray):
            converted = replace(dataset, values=self.convert_units(name, dataset))
            field = raster_to_field(converted, self._common)
        else:
            raw = raster_to_field(dataset, self._common)
            values = self.convert_units(name, replace(dataset, values=raw.values))
            field = field_on(grid_of(raw), values)
        self._common.require_values(dataset.path, field)
        return field

    def convert_units(self, name: str, raster: Raster) -> np.ndarray:
        """Return a raster's values in the units of the input that `Problem` calls `name`."""
        values = np.asarray(raster.array(), float)
        with errors_name_file(raster.path):
            if name in _PROBABILITIES:
                return self._fractions(raster, values)
            values = self._metres(raster, values) if name == "sensor_range" else values
            checks.within("its values", values, checks.MAX_LENGTH, nan_ok=True)
        return values

    def _from_polygons(self, name: str, dataset: Features) -> Field:
        """Rasterize polygons by their `level`. A feature with no geometry gives the background."""
        path, grid = dataset.path, self._common.grid
        for shape in dataset.shapes("Point", "LineString")[:1]:
            raise FileError(path, f"holds a {shape.geometry_type}, but a field needs polygons")
        backgrounds = [each.get("level") for each in dataset.features if not each.shapes]
        texts = [next(filter(None, [*backgrounds[::-1], dataset.background]), "")]
        texts += [each.get("level") for each in dataset.features for _ in each.shapes]
        if "" in texts[1:]:
            raise FileError(path, f"polygon {texts.index('', 1)} has no property 'level'; add one")
        units = "percent" if all_percent(path, filter(None, texts)) else None
        numbers = [_parse_number(level) if level else math.nan for level in texts]
        if None in numbers:
            raise FileError(path, f"the level {texts[numbers.index(None)][:40]!r} is not a number")
        levels = self.convert_units(name, Raster(path, np.array(numbers, float), units=units))
        if name == "desired" and self._options.background is not None:
            levels[0] = _checked_number("background", self._options.background)
        shapes = rasterize.to_grid_cells(dataset, ["Polygon"], grid, self._common.frame)
        return field_on(grid, levels[rasterize.polygon_numbers(path, shapes, grid)])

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
                raster.path, "is read as fractions, as no value is above 1; --units overrides that"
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
            multiplier = metres_in(raster.units or "m")
            if multiplier is None:
                raise FileError(
                    raster.path,
                    f"its values are in {raster.units!r}, which is not a known unit of length; "
                    "give the metres in that unit as --range-multiplier",
                )
            if multiplier != 1:
                self._context.note(
                    raster.path, f"its values are converted from {raster.units} to metres"
                )
        values = (base or 0) + values * multiplier
        return np.maximum(values, 0) if multiplier < 0 else values


def _parse_number(text: str) -> float | None:
    try:
        return float(text.strip().removesuffix("%"))
    except ValueError:
        return None


def _checked_number(name: str, given: object) -> float:
    """Return the value of a number such as 0.9 or "90%", if it suits the input `name`."""
    text = str(given).strip()
    typed = _parse_number(text) if isinstance(given, str) else None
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
