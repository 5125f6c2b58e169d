"""Reads XYZ points, such as soundings, and grids them into a raster.

GDAL's XYZ driver is not used, because it refuses points that are scattered, unsorted or repeated.
"""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..files import FileError, check_count
from ..read_context import FileSpec, ReadContext, index_of, short_list
from ..tables import coordinates
from ..tables.cells import is_number
from ..tables.delimited import Row, is_comment, likely_delimiters, split_rows
from ..tables.table import Table, find_header_row, read_table, strip_comment_mark
from ..tables.titles import PERCENT, has_unknown_unit, words
from .gridding import grid_points
from .raster import Raster
from .units import LENGTH_WORDS, positive_direction

MAX_POINTS = 4_000_000
_HEAD_ROWS = 100
_MAX_TITLE_WORDS = 4  # A longer cell is a comment above a matrix.
_MAX_TABLE_LINES = 20_000
_VALUE_TITLES = {"z", "value", "level", "bathymetry"}


def has_header(path: Path, head: str, context: ReadContext) -> bool:
    """Return whether a text starts with titles for two coordinates, and a row just as wide."""
    for _, rows, index in _heads(path, head, context):
        if index is not None:
            header = [title for title in rows[index][1] if title != "#"]
            columns = coordinates.header_matcher(context, 2)(header)
            is_short = all(len(words(header[c])) <= _MAX_TITLE_WORDS for c in columns)
            if is_short and any(len(cells) == len(header) for _, cells in rows[index + 1 :]):
                return True
    return False


def _heads(
    path: Path, text: str, context: ReadContext
) -> Iterator[tuple[str, list[Row], int | None]]:
    """Yield each possible delimiter, the first rows that it gives, and the index of any header."""
    for delimiter in likely_delimiters(text):
        rows = list(itertools.islice(split_rows(path, text, delimiter), _HEAD_ROWS))
        yield delimiter, rows, find_header_row(rows, coordinates.header_matcher(context, 2))


def read(spec: FileSpec, context: ReadContext, text: str = "") -> Raster:
    """Return a file's points as a raster. `text` is empty for a workbook."""
    path, lines = spec.path, text.count("\n")
    check_count(path, lines, MAX_POINTS, "lines")
    as_table = not text or (lines < _MAX_TABLE_LINES and has_header(path, text, context))
    if as_table:
        table = read_table(spec, context, coordinates.header_matcher(context, 2))
    else:
        table = _first_rows(path, text, context)
    if table is None:
        raise FileError(path, "has no header with x and y, or lon and lat; give --columns X,Y")
    columns = coordinates.choose_columns(table, context, 2)[0]
    value = _value_column(table, context, columns)
    if as_table:
        table = table.select(table.matching_rows(spec, context))
    horizontal = coordinates.read(table, columns, 2)
    points = np.column_stack([horizontal.values, table.numbers(table.cells(value))])
    if not as_table:
        points = _all_rows(table, text, [*columns, value], points)
        points = _filtered(points, table, text, spec, context)
    points = points[np.isfinite(points[:, :2]).all(axis=1)] * (*[horizontal.metres or 1] * 2, 1)
    values, affine = grid_points(path, context, points, horizontal.crs)
    return Raster(
        path,
        values,
        affine,
        horizontal.crs,
        _unit(table, value, context),
        positive=positive_direction(table.titles[value]),
        axis_metres=horizontal.metres,
    )


def read_frame(spec: FileSpec, context: ReadContext) -> Raster:
    """Return the points of a data frame as a raster."""
    check_count(spec.path, len(spec.value), MAX_POINTS, "rows")
    long = len(spec.value) >= _MAX_TABLE_LINES
    named_index = any(name is not None for name in spec.value.index.names)
    return read(spec, context, spec.value.to_csv(index=named_index) if long else "")


def _unit(table: Table, column: int, context: ReadContext) -> str | None:
    """Return the unit that a column's title or cells name."""
    if any(cell.endswith("%") for cell in table.cells(column)):
        return "percent"
    title = table.titles[column]
    unit = next((word for word in words(title) if word in LENGTH_WORDS | PERCENT), None)
    if unit is None and has_unknown_unit(title):
        context.note(table.path, f"the brackets in {title!r} hold no known unit, and are ignored")
    return unit


def _first_rows(path: Path, text: str, context: ReadContext) -> Table | None:
    """Return the start of a long file, whose columns are x, y and z unless a header names them."""
    for delimiter, head, index in _heads(path, text, context):
        header = titles = list("xyz") if index is None else strip_comment_mark(head[index][1])
        rows = [(n, c) for n, c in head if not is_comment(c) and sum(map(is_number, c)) >= 3]
        if rows and all(
            len(list(filter(None, cells))) <= len(header) <= len(cells) for _, cells in rows
        ):
            for line, units in head[index + 1 : index + 2] if index is not None else ():
                if line < rows[0][0] and len(units) == len(header):
                    titles = [f"{t} ({u})" if u else t for t, u in zip(header, units, strict=True)]
            return Table(path, header, titles, rows, delimiter)
    return None


def _data_rows(table: Table, text: str) -> Iterator[list[str]]:
    """Yield the cells of a long file's rows, from the first row of `table` on."""
    for line, cells in split_rows(table.path, text, table.delimiter):
        if line >= table.rows[0][0] and not cells[0].startswith("#"):
            yield cells + [""] * (len(table.header) - len(cells))


def _filtered(
    points: np.ndarray, table: Table, text: str, spec: FileSpec, context: ReadContext
) -> np.ndarray:
    """Return the points of a long file whose rows pass the user's filters."""
    used = {index_of(table.header, each.column) for each in (*spec.where, *context.where)}
    if not spec.where and used <= {None}:
        return points
    # Only the filters' columns are kept, and equal rows share one tuple, to bound the memory.
    distinct: dict[tuple[str, ...], tuple[str, ...]] = {}
    kept = (
        tuple(cell if column in used else "" for column, cell in enumerate(cells))
        for cells in _data_rows(table, text)
    )
    rows = [distinct.setdefault(cells, cells) for cells in kept]
    if len(rows) != len(points):
        raise FileError(table.path, "has rows that are neither points nor comments; remove them")
    return points[context.matching_rows(spec, table.header, rows, "rows")]


def _all_rows(table: Table, text: str, columns: Sequence[int], first: np.ndarray) -> np.ndarray:
    """Parse a long file with NumPy, and check its start against `first`, the table parser's."""
    delimiter, used = table.delimiter, columns
    if '"' in text:  # A quoted cell may hold the delimiter, which NumPy would split at.
        lines = ("\t".join(cells[c] for c in columns) for cells in _data_rows(table, text))
        delimiter, used = "\t", range(len(columns))
    else:
        lines = (line for line in text.split("\n")[table.rows[0][0] - 1 :])
        lines = (line for line in lines if line.strip(f"{delimiter} \t")[:1] not in ("", "#"))
    try:
        points = np.loadtxt(
            lines if table.delimiter == "," else (line.replace(",", ".") for line in lines),
            delimiter=None if delimiter == " " else delimiter,
            usecols=used,
            ndmin=2,
        )
    except (ValueError, IndexError) as error:
        raise FileError(table.path, f"must hold plain numbers: {error}") from None
    # A title such as "longitude (W)" may have reversed the sign of a column.
    points *= np.where(np.nansum(first * points[: len(first)], axis=0) < 0, -1, 1)
    if not np.allclose(points[: len(first)], first, equal_nan=True):
        raise FileError(table.path, "must hold plain numbers, in degrees or metres")
    return points


def _value_column(table: Table, context: ReadContext, coordinate_columns: Sequence[int]) -> int:
    named = context.named_columns(table.header) or []
    chosen = named[2] if len(named) == 3 else context.named_column(table.header, "value")
    if chosen is not None:
        return chosen
    titles = {
        column: title
        for column, title in enumerate(table.header)
        if column not in coordinate_columns
        and title
        and coordinates.axis_of(title) in (None, "z")
        and any(map(is_number, table.cells(column)))
    }
    numeric = [column for column in titles if table.is_numeric(column)]
    likely = [c for c, t in titles.items() if positive_direction(t) or _VALUE_TITLES & {*words(t)}]
    # A column of depths with one bad cell must be refused, and not passed over for another.
    likely = [column for column in likely if column in numeric] or likely
    if len(found := likely or numeric) != 1:
        raise FileError(
            table.path,
            "holds points, but no clear column of values; "
            f"give --columns value=TITLE, from {short_list(titles.values() or table.header)}",
        )
    return found[0]
