"""Tells apart the rasters that share the suffixes of plain text files."""

from ...model.checks import MAX_CELLS
from ..files import MAX_TEXT_BYTES, read_head, read_text
from ..read_context import FileSpec, ReadContext
from ..tables.delimited import check_extent
from . import csv_matrix, gdal_raster, xyz
from .raster import Raster


def read(spec: FileSpec, context: ReadContext) -> Raster:
    """Return an ESRI ASCII grid, XYZ points or a matrix, whichever the file holds."""
    path, head = spec.whole_file(), read_head(spec.path)
    if gdal_raster.is_ascii_grid(head):
        return gdal_raster.read_ascii(spec, context)
    check_extent(path, MAX_TEXT_BYTES, xyz.MAX_POINTS, MAX_CELLS)
    if path.suffix.lower() == ".xyz" or xyz.has_header(path, head, context):
        return xyz.read(spec, context, read_text(path))
    return csv_matrix.parse(path, read_text(path), context)
