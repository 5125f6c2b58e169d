"""Tells apart the rasters that share the suffixes of plain text files, and checks ESRI grids."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...model.checks import MAX_CELLS
from ..files import (
    MAX_TEXT_BYTES,
    FileError,
    chunks,
    errors_name_file,
    read_head,
    read_text,
    require_file,
)
from ..read_context import FileSpec, ReadContext
from ..tables.delimited import check_extent
from . import csv_matrix, gdal_raster, xyz
from .raster import Raster

_ASCII_KEY = re.compile(r"(?i)\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s")
# An ESRI grid up to this size may have any encoding, because it is decoded for GDAL.
_MAX_DECODED_BYTES = 16 << 20
_NUMBER_BYTES = b"0123456789.,eE+-nNaA"
_MAX_WORD_BYTES = 1000


def read(spec: FileSpec, context: ReadContext) -> Raster:
    """Return an ESRI ASCII grid, XYZ points or a matrix, whichever the file holds."""
    path, head = spec.whole_file(), read_head(spec.path)
    if _ASCII_KEY.match(head):
        return read_ascii_grid(spec, context)
    check_extent(path, MAX_TEXT_BYTES, MAX_CELLS, MAX_CELLS)
    if path.suffix.lower() == ".xyz" or xyz.has_header(path, head, context):
        return xyz.read(spec, context, read_text(path))
    return csv_matrix.parse(path, read_text(path), context)


def read_ascii_grid(spec: FileSpec, _: ReadContext) -> Raster:
    """Return an ESRI ASCII grid. A .prj file beside it gives its system.

    GDAL reads any word as 0 and ignores surplus numbers, so every word is checked first.
    """
    path = require_file(spec.whole_file())
    small = path.stat().st_size <= _MAX_DECODED_BYTES
    lines = (read_text(path) if small else read_head(path)).split("\n")
    lines = [line.strip() for line in lines if line.strip()]
    header = list(itertools.takewhile(_ASCII_KEY.match, lines))
    if not header:
        raise FileError(path, "is not an ESRI ASCII grid: it does not start with ncols")
    for word in (line.split()[1] for line in header):
        if not _are_numbers([word.encode()]):
            raise FileError(path, f"{word[:40]!r} in its header is not a number; replace it")
    text = "\n".join([*lines, ""]) if small else None
    header_words = len(" ".join(header).split())
    with errors_name_file(path), path.open("rb") as file:
        count = _count_numbers(path, [text.encode()] if text else chunks(file), header_words)
    raster = gdal_raster.open_ascii_grid(path, text)
    if count != raster.size:
        raise FileError(path, f"has {count:,} numbers, but ncols times nrows is {raster.size:,}")
    return raster


def _count_numbers(path: Path, pieces: Iterable[bytes], skip: int) -> int:
    """Return the number of words after the first `skip`. Refuse any that is not a number."""
    count, rest = 0, b""
    for piece in itertools.chain(pieces, [b" "]):
        words = (rest + piece.rstrip(b"\0\x1a")).split()
        unfinished = words and not piece[-1:].isspace() and len(words[-1]) < _MAX_WORD_BYTES
        rest = words.pop() if unfinished else b""
        words, skip = words[skip:], max(0, skip - len(words))
        if not _are_numbers(words):
            word = next(each for each in words if not _are_numbers([each]))
            raise FileError(
                path,
                f"{word[:40].decode(errors='replace')!r} is not a number; "
                "use the header's NODATA_value",
            )
        count += len(words)
    return count


def _are_numbers(words: list[bytes]) -> bool:
    text = b" ".join(set(words))
    try:
        np.array(text.replace(b",", b".").split(), float)
    except ValueError:
        return False
    return not text.translate(None, _NUMBER_BYTES).strip()
