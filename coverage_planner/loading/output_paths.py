"""Checking where a study's results are to go, before there are any."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ..formats import fields, positions
from ..formats.files import FileError, lookup_suffix
from ..formats.geo.crs import Frame
from ..formats.raster import nav2_map, npy
from ..model.grid import Grid


def check_writable(paths: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = {path.resolve() for path in inputs}
    for path in paths:
        place = path.resolve()
        if place in taken:
            raise FileError(path, "is also an input or another output; choose another name")
        if place.is_dir():
            raise FileError(path, "is a folder")
        if not place.parent.is_dir() or not os.access(place.parent, os.W_OK):
            raise FileError(path, "is in a folder that is missing or cannot be written")
        taken.add(place)


def files_for(
    outputs: Sequence[Path], coverage: Path | None, frame: Frame, grid: Grid
) -> list[Path]:
    """Return every file that these outputs make, unless a format cannot hold such a plan."""
    paths = list(outputs)
    for path in outputs:
        writer = lookup_suffix(path, positions.WRITERS, "an output")
        if writer in positions.GEOGRAPHIC and (frame.crs is None or grid.ndim != 2):
            raise FileError(
                path,
                "needs longitude and latitude, but the grid has no place on the Earth; see --crs",
            )
    if coverage:
        render = lookup_suffix(coverage, fields.WRITERS, "the coverage")
        if render is not npy.render and grid.ndim != 2:
            raise FileError(coverage, "holds two dimensions only; write .npy")
        paths += [coverage, *[nav2_map.image_beside(coverage)] * (render is nav2_map.render)]
    return paths
