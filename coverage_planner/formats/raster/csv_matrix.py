"""Reads a matrix of values from delimited text."""

import itertools
import re
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, errors_name_file
from ..read_context import ReadContext, short_list
from ..tables.cells import NumberParser, all_percent, is_blank, is_number
from ..tables.delimited import Row, is_comment, likely_delimiters, split_rows
from .raster import Raster

# A matrix of more lines than this is parsed by NumPy, which needs far less memory for each.
_MAX_LOOSE_LINES = 4_000_000


def parse(path: Path, text: str, context: ReadContext) -> Raster:
    """Return the numbers under any title rows. Blank cells are NaN."""
    delimiter = likely_delimiters(text)[0]
    if text.count("\n") > _MAX_LOOSE_LINES:
        return _parse_plain(path, text, delimiter)
    rows = [row for row in split_rows(path, text, delimiter) if not is_comment(row[1])]
    titles = list(itertools.takewhile(_is_title, rows))
    if titles:
        lines = short_list(line for line, _ in titles)
        context.note(path, f"is read as a matrix, and the titles on line {lines} are skipped")
    rows = _without_labels(path, titles[-1][1] if titles else [], rows[len(titles) :])
    if not rows:
        raise FileError(path, "holds no numbers, so it cannot be read as a matrix")
    # Columns that are empty in every row are a spreadsheet's margins.
    filled = [[column for column, cell in enumerate(cells) if cell] for _, cells in rows]
    left, right = min(row[0] for row in filled), max(row[-1] for row in filled) + 1
    for line, cells in rows:
        if len(cells) < right:
            raise FileError(
                path, f"line {line} has {len(cells)} cells, not {right}; fill gaps with nan"
            )
    with errors_name_file(path):
        checks.grid_shape("the matrix", (len(rows), right - left))
    distinct = {cell: line for line, cells in reversed(rows) for cell in cells[left:right]}
    percent = all_percent(path, (cell for cell in distinct if not is_blank(cell)))
    without_sign = {cell: cell.removesuffix("%").strip() for cell in distinct}
    numbers = NumberParser(path, without_sign.values(), delimiter)
    value = {cell: numbers.read(line, without_sign[cell]) for cell, line in distinct.items()}
    values = np.array([[value[cell] for cell in cells[left:right]] for _, cells in rows])
    return Raster(path, values, units="percent" if percent else None)


def _parse_plain(path: Path, text: str, delimiter: str) -> Raster:
    lines = (match[0] for match in re.finditer(r".+", text))
    try:
        values = np.loadtxt(lines, delimiter=None if delimiter == " " else delimiter, ndmin=2)
    except ValueError as error:
        cause = f"has over {_MAX_LOOSE_LINES:,} lines, so it must hold plain numbers: {error}"
        raise FileError(path, cause) from None
    return Raster(path, values)


def _is_title(row: Row) -> bool:
    return not any(map(is_number, row[1])) and not all(map(is_blank, row[1]))


def _without_labels(path: Path, titles: list[str], rows: list[Row]) -> list[Row]:
    """Return the rows without the row and column labels that pandas and R write."""
    if not rows:
        return rows
    line, first = rows[0]
    if titles:
        # The column of row labels has an empty title, or none at all from R's write.table.
        untitled = (not titles[0] and all(titles[1:])) or len(titles) == len(first) - 1 > 1
        if untitled and (_are_labels([cells[0] for _, cells in rows]) or not titles[0]):
            return _without_first_column(rows)
    first_column = [cells[0] for _, cells in rows[1:]]
    if first_column and not first[0] and _are_labels(first[1:]) and _are_labels(first_column):
        return _without_first_column(rows[1:])
    if first_column and len(first) > 2 and first == [str(number) for number in range(len(first))]:
        raise FileError(
            path,
            f"line {line} counts 0, 1, 2: delete it if it is a header, or write 0.0 if it is data",
        )
    if not first[0] and _is_axis(first[1:]) and _is_axis(first_column):
        raise FileError(
            path,
            f"line {line} and the first column look like coordinates; delete them and give "
            "--resolution and --origin, or write nan in the corner if they are data",
        )
    return rows


def _without_first_column(rows: list[Row]) -> list[Row]:
    return [(line, [cell or "nan" for cell in cells[1:] or [""]]) for line, cells in rows]


def _are_labels(cells: list[str]) -> bool:
    """Return whether cells count up from 0 or from 1, or are all names."""
    counting = [str(number) for number in range(len(cells) + 1)]
    named = not any(is_number(cell) or is_blank(cell) for cell in cells)
    return named or cells == counting[:-1] or (len(cells) > 1 and cells == counting[1:])


def _is_axis(cells: list[str]) -> bool:
    """Return whether cells are evenly spaced numbers that cannot all be probabilities."""
    try:
        values = np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        return False
    if len(values) < 3 or not np.isfinite(values).all() or np.abs(values).max() <= 1:
        return False
    steps = np.diff(values)
    return bool(steps[0]) and np.allclose(steps, steps[0], rtol=0.02, atol=0)
