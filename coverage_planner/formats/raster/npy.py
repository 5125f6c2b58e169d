"""NumPy arrays of one to three dimensions."""

from __future__ import annotations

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


def read(name: FileSpec, _: ReadContext) -> Raster:
    """Return an array."""
    return Raster(name.path, np.array(_mapped(name.whole(), 0), float))


def read_stack(name: FileSpec) -> list[Raster]:
    """Return the grids along an array's first axis."""
    stack = _mapped(name.whole(), 1)
    check_count(name.path, len(stack), checks.MAX_SENSORS, "grids")
    return [Raster(name.path, values) for values in stack]


def _mapped(path: Path, leading: int) -> np.ndarray:
    """Return an array whose header has passed, without loading it. It is never unpickled."""
    with errors_name_file(
        path, ValueError, EOFError, SyntaxError, OverflowError, tokenize.TokenError
    ):
        with require_file(path).open("rb") as file:
            old = np.lib.format.read_magic(file) == (1, 0)
            header = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape = header(file)[0]
        checks.grid_shape("each grid" if leading else "the array", shape[leading:])
        check_count(path, math.prod(shape), MAX_FOOTPRINT_VALUES, "values")
        return checks.real_array("the array", np.load(path, mmap_mode="r", allow_pickle=False))


def render(path: Path, coverage: Field, _: Frame) -> dict[Path, bytes]:
    """Return the coverage as fractions."""
    data = io.BytesIO()
    np.save(data, coverage.values)
    return {path: data.getvalue()}
