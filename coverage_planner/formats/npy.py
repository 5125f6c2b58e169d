"""NumPy arrays of one to three dimensions."""

from __future__ import annotations

import io
import tokenize
from pathlib import Path

import numpy as np

from ..model import checks
from ..model.field import Field
from .files import blaming, existing
from .geography import Frame
from .raster import Raster


def read(path: Path) -> Raster:
    """Return an array. It is mapped, not loaded, until its header has passed; never unpickled."""
    with blaming(path, ValueError, EOFError, SyntaxError, OverflowError, tokenize.TokenError):
        with existing(path).open("rb") as file:
            old = np.lib.format.read_magic(file) == (1, 0)
            header = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            checks.grid_shape("the array", header(file)[0])
        values = checks.real_array("the array", np.load(path, mmap_mode="r", allow_pickle=False))
        return Raster(path, np.array(values, float))


def render(path: Path, coverage: Field, _: Frame) -> dict[Path, bytes]:
    """Return the coverage as fractions."""
    data = io.BytesIO()
    np.save(data, coverage.values)
    return {path: data.getvalue()}
