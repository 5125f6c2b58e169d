"""Writes the coverage as a GeoTIFF, through rasterio."""

from pathlib import Path

import numpy as np

from ...model.field import Field, grid_of
from ..files import import_geo
from ..geo.crs import Frame
from .raster import top_down_affine


def render(path: Path, coverage: Field, frame: Frame) -> dict[Path, bytes]:
    """Return the coverage as fractions, with the top row first."""
    rasterio = import_geo("rasterio", path)
    rows, columns = coverage.values.shape
    transform = rasterio.Affine(*top_down_affine(grid_of(coverage)))
    layout = {"driver": "GTiff", "width": columns, "height": rows, "count": 1, "dtype": "float32"}
    with rasterio.MemoryFile() as memory:
        with memory.open(**layout, crs=frame.crs, transform=transform, compress="deflate") as file:
            file.write(coverage.values[::-1].astype(np.float32), 1)
            file.units = ("fraction",)
        return {path: memory.read()}
