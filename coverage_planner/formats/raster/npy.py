"""Reads and writes NumPy arrays of one to three dimensions."""

import io
import math
import tokenize
from pathlib import Path

import numpy as np

from ...model import checks
from ...model.field import Field
from ...model.sites import MAX_FOOTPRINT_VALUES
from ..files import check_count, errors_name_file, require_file
from ..geo.crs import Frame
from ..read_context import FileSpec, ReadContext
from .raster import Raster


def read(spec: FileSpec, _: ReadContext) -> Raster:
    """Return the array as a matrix, which is not georeferenced."""
    return Raster(spec.path, np.array(_memory_map(spec.whole_file(), 0), float))


def read_stack(spec: FileSpec) -> list[Raster]:
    """Return the grids along an array's first axis."""
    stack = _memory_map(spec.whole_file(), 1)
    check_count(spec.path, len(stack), checks.MAX_SENSORS, "grids")
    return [Raster(spec.path, values) for values in stack]


def _memory_map(path: Path, stack_axes: int) -> np.ndarray:
    """Map an array into memory once its header is within the limits. Pickles are refused."""
    error_types = ValueError, EOFError, SyntaxError, OverflowError, tokenize.TokenError
    with errors_name_file(path, *error_types):
        with require_file(path).open("rb") as file:
            if np.lib.format.read_magic(file) == (1, 0):
                shape = np.lib.format.read_array_header_1_0(file)[0]
            else:
                shape = np.lib.format.read_array_header_2_0(file)[0]
        checks.grid_shape("each grid" if stack_axes else "the array", shape[stack_axes:])
        check_count(path, math.prod(shape), MAX_FOOTPRINT_VALUES, "values")
        return checks.real_array("the array", np.load(path, mmap_mode="r", allow_pickle=False))


def render(path: Path, coverage: Field, _: Frame) -> dict[Path, bytes]:
    """Return the coverage as fractions."""
    data = io.BytesIO()
    np.save(data, coverage.values)
    return {path: data.getvalue()}
