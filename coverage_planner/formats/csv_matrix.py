"""CSV files that are all numbers: a field's matrix, or a curve's table."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from ..model import checks
from .files import FileError, blaming, read_text
from .raster import Raster
from .spreadsheet import Numbers, Row, is_blank, is_number, split


def read(path: Path) -> Raster:
    """Return the numbers under any title rows. Blank cells are NaN."""
    text = read_text(path)
    if max(map(text.count, ",;\t")) > checks.MAX_CELLS:
        raise FileError(path, f"has more cells than the limit of {checks.MAX_CELLS:,}")
    rows, delimiter = split(path, text)
    rows = _without_labels(path, list(itertools.dropwhile(_is_title, rows)))
    if not rows:
        raise FileError(path, "holds no numbers")
    # Columns that are empty in every row are a spreadsheet's margins.
    filled = [[column for column, cell in enumerate(cells) if cell] for _, cells in rows]
    left, right = min(row[0] for row in filled), max(row[-1] for row in filled) + 1
    for line, cells in rows:
        if len(cells) < right:
            raise FileError(path, f"line {line} has {len(cells)} cells, but others have {right}")
    with blaming(path):
        checks.grid_shape("the matrix", (len(rows), right - left))
    distinct = {cell: line for line, cells in reversed(rows) for cell in cells[left:right]}
    percent = {cell.endswith("%") for cell in distinct if not is_blank(cell)}
    if len(percent) > 1:
        raise FileError(path, "has some numbers with a percent sign and some without")
    bare = {cell: cell.removesuffix("%").strip() for cell in distinct}
    numbers = Numbers(path, bare.values(), delimiter)
    value = {cell: numbers.read(line, bare[cell]) for cell, line in distinct.items()}
    values = np.array([[value[cell] for cell in cells[left:right]] for _, cells in rows])
    return Raster(path, values, units="percent" if percent == {True} else None)


def _is_title(row: Row) -> bool:
    return not any(map(is_number, row[1])) and not all(map(is_blank, row[1]))


def _without_labels(path: Path, rows: list[Row]) -> list[Row]:
    """Drop the row and column numbers that pandas writes."""
    if len(rows) < 2:
        return rows
    line, first = rows[0]
    counting = [str(number) for number in range(max(len(first), len(rows)))]
    down = [cells[0] for _, cells in rows[1:]]
    if first == ["", *counting[: len(first) - 1]] and down == counting[: len(down)]:
        return [(n, [cell or "nan" for cell in cells[1:]]) for n, cells in rows[1:]]
    if len(first) > 2 and first == counting[: len(first)]:
        raise FileError(
            path,
            f"line {line} counts 0, 1, 2: delete it if it is a header, or write 0.0 if it is data",
        )
    return rows
