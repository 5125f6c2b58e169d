"""Which reader or writer serves a field's file."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from ..model.field import Field
from . import csv_matrix, geojson, geotiff, nav2_map, npy
from .files import FileError, by_suffix
from .geography import Frame, metric_system
from .raster import Raster, lay_out
from .zones import Zones

READERS: dict[str, Callable[[Path], Raster | Zones]] = {
    ".yaml": nav2_map.read,
    ".yml": nav2_map.read,
    ".tif": geotiff.read,
    ".tiff": geotiff.read,
    ".npy": npy.read,
    ".csv": csv_matrix.read,
    ".tsv": csv_matrix.read,
    ".txt": csv_matrix.read,
    ".geojson": geojson.read_zones,
    ".json": geojson.read_zones,
}
WRITERS: dict[str, Callable[[Path, Field, Frame], dict[Path, bytes]]] = {
    ".tif": geotiff.render,
    ".tiff": geotiff.render,
    ".yaml": nav2_map.render,
    ".npy": npy.render,
}


def read_source(path: Path) -> Raster | Zones:
    """Return what a file holds, in its own coordinates and units."""
    return by_suffix(path, READERS, "a field")(path)


def read_field(path: str | os.PathLike[str]) -> Field:
    """Return a Nav2 map, GeoTIFF, .npy or CSV matrix with its values as stored, and NaN for none.

    A map's values are percent. A GeoTIFF that is not in true metres is projected. A matrix has
    cells of size 1 from the origin.
    """
    source = read_source(Path(path))
    if isinstance(source, Zones):
        raise FileError(source.path, "holds polygons, which have no grid of their own")
    if source.affine is None:
        return Field(source.values)
    return lay_out(
        source, Frame(source.crs and metric_system(source.path, source.outline(), source.crs))
    )
