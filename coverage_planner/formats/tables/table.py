"""Reads a table with a header from delimited text, a workbook or a data frame."""

from __future__ import annotations

import array
import contextlib
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model.checks import MAX_SITES
from ..files import MAX_TEXT_BYTES, FileError, check_count
from ..in_memory import text_rows
from ..read_context import FileSpec, ReadContext, index_of, short_list
from . import workbook
from .cells import NumberParser, is_blank, is_number
from .delimited import Row, is_comment, likely_delimiters, split_rows
from .text_file import TextFile
from .titles import COORDINATE_UNITS, PERCENT, words

SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
# The header is looked for in this many rows, or in as many as hold this many cells.
_ROWS_ABOVE_HEADER, _CELLS_ABOVE_HEADER = 500, 5_000_000
_MAX_ROWS = MAX_SITES + _ROWS_ABOVE_HEADER
_MAX_SHEET_CELLS = 5_000_000
_RULE = re.compile(r"[-=:+ ]*")
_UNCALCULATED = (
    "formulas that were saved with no value; "
    "open the file in a spreadsheet, recalculate it and save it again"
)
_WORD = re.compile(r"\W*[^\W\d]{2}")
_SUMMARY_LABELS = {"total", "totals", "sum", "mean", "average"}
_UNITS = COORDINATE_UNITS | PERCENT | {"fraction", "decimal", "wgs"}
_UNITS |= {"dms", "ddm", "min", "minutes", "sec", "seconds"}

# A matcher takes a row, and returns the columns that must hold numbers if that row is the header.
# Otherwise it returns an empty list.
HeaderMatcher = Callable[[list[str]], Sequence[int]]


class _PackedCells(Sequence[str]):
    """A row's cells as one string of bytes, which takes little more memory than in the file."""

    __slots__ = "_data", "_width"

    def __init__(self, cells: Sequence[str], width: int) -> None:
        self._data, self._width = "\0".join(cells[:width]).encode(errors="replace"), width

    def __len__(self) -> int:
        return self._width

    def __iter__(self) -> Iterator[str]:
        cells = itertools.chain(self._data.decode().split("\0"), itertools.repeat(""))
        return itertools.islice(cells, self._width)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) or not 0 <= index < self._width:
            return list(self)[index]
        cells = self._data.split(b"\0", index + 1)
        return cells[index].decode() if index < len(cells) else ""


class _Source(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text with one of its likely delimiters."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ","
    sheet: workbook.Sheet | None = None
    text: TextFile | None = None

    def head(self) -> list[Row]:
        """Return the rows in which the header may be."""
        rows, cells = [], 0
        for row in itertools.islice(self.rows(), _ROWS_ABOVE_HEADER):
            rows.append(row)
            if (cells := cells + len(row[1])) > _CELLS_ABOVE_HEADER:
                break
        return rows

    def check_length(self) -> None:
        """Refuse text with too many rows, before any is kept. Comments do not count."""
        if self.text and self.text.lines >= _MAX_ROWS:
            rows = (1 for _, cells in self.rows() if not is_comment(cells))
            if sum(itertools.islice(rows, _MAX_ROWS + 1)) > _MAX_ROWS:
                check_count(self.text.path, _MAX_ROWS, MAX_SITES, "rows")


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text as wide as `header`. `titles` is the header joined with any row of units.

    `uncalculated` holds the lines that have a formula with no value, whose cell is then blank.
    `filtered_columns` are those by which the user has chosen the rows.
    """

    path: Path
    header: list[str]
    titles: list[str]
    rows: Sequence[tuple[int, Sequence[str]]]
    delimiter: str = ","
    row_noun: str = "line"
    uncalculated: Collection[int] = ()
    filtered_columns: Collection[int | None] = ()

    def cells(self, column: int) -> list[str]:
        """Return a column's text."""
        return [cells[column] for _, cells in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Return whether a column holds only numbers and blanks."""
        return all(is_number(cell) or is_blank(cell) for cell in self.cells(column))

    def numbers(self, *columns: Sequence[str]) -> np.ndarray:
        """Return (N, columns) numbers from columns of text, with NaN for blanks."""
        other_cells = (cell for _, cells in self.rows for cell in cells)
        parser = NumberParser(self.path, set().union(*columns), self.delimiter, other_cells)
        rows = zip(self.rows, *columns, strict=True)
        values = [parser.read(line, cell) for (line, _), *cells in rows for cell in cells]
        return np.reshape(values, (-1, len(columns)))

    def select(self, rows: Iterable[int]) -> Table:
        """Return a table of the rows with these indices."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def matching_rows(self, spec: FileSpec, context: ReadContext, noun: str = "rows") -> list[int]:
        """Return the indices of the rows that pass the user's filters."""
        return context.matching_rows(spec, self.header, [cells for _, cells in self.rows], noun)

    def filtered(
        self, spec: FileSpec, context: ReadContext, noun: str = "rows"
    ) -> tuple[Table, list[int]]:
        """Return the table of the rows that pass the user's filters, and their indices."""
        rows = self.matching_rows(spec, context, noun)
        columns = {index_of(self.header, each.column) for each in (*spec.where, *context.where)}
        return replace(self.select(rows), filtered_columns=columns), rows

    def cite(self, rows: Iterable[int]) -> str:
        """Return where some rows are in the file, such as "line 3, 7", for a message."""
        return f"{self.row_noun} {short_list(self.rows[row][0] for row in rows)}"

    def error(self, row: int, cause: str) -> FileError:
        """Return an error about one row."""
        return FileError(self.path, f"{self.cite([row])}: {cause}{self.formula_hint(row)}")

    def formula_hint(self, row: int) -> str:
        """Return what to add to an error about a row, if a formula in it has no value."""
        return f". That line has {_UNCALCULATED}" * (self.rows[row][0] in self.uncalculated)


def read_table(spec: FileSpec, context: ReadContext, match_header: HeaderMatcher) -> Table | None:
    """Return the table whose header `match_header` accepts, if there is one."""
    path = spec.path
    with _sources(spec) as sources:
        found, empty_sheets = {}, []
        for source in sources:
            head, name = source.head(), source.sheet.title if source.sheet else ""
            if (index := find_header_row(head, match_header)) is not None:
                found[name] = source, index
                empty_sheets += [name] * (index == len(head) - 1)
                if source.text:
                    break
        if not found:
            return None
        with_rows = [name for name in found if name not in empty_sheets]
        name = spec.choose_part(with_rows or empty_sheets[:1], "sheet")
        source, index = found[name]
        source.check_length()
        body = itertools.islice(source.rows(), index, None)
        header = strip_comment_mark(next(body)[1])
        if source.sheet:
            if len(sources) > 1:
                context.note(path, f"the sheet {name!r} is read, since no other has such a table")
            return _sheet_table(path, context, source.sheet, header, list(body), match_header)
        if source.text and source.text.is_legacy:
            context.note(path, "is read as Windows-1252; if names look wrong, save it as UTF-8")
        if source.delimiter == " " and header[0] == "#":
            rest = itertools.islice(source.rows(), index + 1, None)
            header = header[1:] if all(len(cells) < len(header) for _, cells in rest) else header
        table = _build_table(path, context, header, body, source.delimiter, match_header(header))
        return table if spec.value is None else replace(table, row_noun="row")


def read_headerless_rows(
    spec: FileSpec, max_filled: int
) -> tuple[list[tuple[int, Sequence[str]]], str]:
    """Return a file's rows apart from comments, and its delimiter.

    Reading ends early with any row below the titles that has more than `max_filled` filled cells.
    """
    with _sources(spec) as (source, *_):
        source.check_length()
        rows: list[tuple[int, Sequence[str]]] = []
        titles = len(source.head())
        for line, cells in source.rows():
            if not is_comment(cells):
                rows.append((line, _PackedCells(cells, len(cells))))
                if len(rows) > titles and sum(map(bool, cells)) > max_filled:
                    break
        return rows, source.delimiter


@contextlib.contextmanager
def _sources(spec: FileSpec) -> Iterator[list[_Source]]:
    path = spec.path
    if spec.value is not None:
        check_count(path, len(spec.value), MAX_SITES, "rows")
        cells = text_rows(spec.value)
        yield [_Source(lambda: enumerate(cells, -1))]  # pandas counts rows from 0.
        return
    if path.suffix.lower() in workbook.SUFFIXES:
        with workbook.open_sheets(path) as sheets:
            titles = list(sheets)
            if spec.parts or not titles:
                titles = [spec.choose_part(titles, "sheet")]
            yield [_Source(sheets[title].rows, sheet=sheets[title]) for title in titles]
        return
    text = TextFile(spec.whole_file(), MAX_TEXT_BYTES)

    def rows(delimiter: str) -> Iterator[Row]:
        return split_rows(path, text.blocks(), delimiter)

    yield [_Source(partial(rows, mark), mark, text=text) for mark in likely_delimiters(text.ends)]


def _sheet_table(
    path: Path,
    context: ReadContext,
    sheet: workbook.Sheet,
    header: list[str],
    body: list[Row],
    match_header: HeaderMatcher,
) -> Table:
    # A sheet's cells cannot shift into other columns, so untitled ones are allowed.
    header = header + [""] * (max((len(cells) for _, cells in body), default=0) - len(header))
    check_count(path, len(header) * len(body), _MAX_SHEET_CELLS, "cells")
    columns = match_header(header)
    table = _build_table(path, context, header, body, ",", columns)
    if sheet.uncalculated:
        places = short_list(place for row in sheet.uncalculated.values() for place in row)
        if not any(any(table.cells(column)) for column in columns):
            raise FileError(path, f"the cells {places} hold {_UNCALCULATED}")
        context.note(path, f"the cells {places} are read as blank, since they hold {_UNCALCULATED}")
    return replace(table, uncalculated=set(sheet.uncalculated))


def find_header_row(rows: Sequence[Row], match_header: HeaderMatcher) -> int | None:
    """Return the index of the last row that matches as a header before the numbers start."""
    found: int | None = None
    numeric_columns: Sequence[int] = ()
    for index, (_, cells) in enumerate(rows):
        if numeric_columns and not is_comment(cells) and _has_numbers(cells, numeric_columns):
            break
        # numpy.savetxt writes its header as a comment, but a plain header is preferred.
        is_worse = found is not None and is_comment(cells) and not is_comment(rows[found][1])
        units = numeric_columns and _is_units_row(cells, numeric_columns)
        if not is_worse and not units and (columns := match_header(strip_comment_mark(cells))):
            found, numeric_columns = index, columns
    return found


def strip_comment_mark(header: list[str]) -> list[str]:
    """Return a header without the # that may start it."""
    first = re.sub(r"^#+ *(?=\w)", "", header[0])
    return [first, *header[1:]]


def _has_numbers(cells: list[str], columns: Sequence[int]) -> bool:
    return any(re.match(r"\W*[NSEW]?\W*\d", cell) for i, cell in enumerate(cells) if i in columns)


def _is_units_row(cells: list[str], columns: Sequence[int]) -> bool:
    texts = [cell for index, cell in enumerate(cells) if index in columns]
    return not _has_numbers(cells, columns) and any(_UNITS & set(words(text)) for text in texts)


def _build_table(
    path: Path,
    context: ReadContext,
    header: list[str],
    body: Iterable[Row],
    delimiter: str,
    numeric_columns: Sequence[int],
) -> Table:
    rows: list[tuple[int, Sequence[str]]] = []
    titles, skipped, width = header, array.array("l"), len(header)
    for line, cells in body:
        repeats_header = len(cells) == width and strip_comment_mark(cells) == header
        if repeats_header or all(map(_RULE.fullmatch, cells)):
            continue
        filled = list(itertools.islice(itertools.filterfalse(is_blank, cells), 2))
        if is_comment(cells) and not _is_numbered_data(cells, numeric_columns):
            skipped.extend([line] * any(map(is_number, cells)))
        elif not rows and titles is header and _is_units_row(cells, numeric_columns):
            titles = _with_units(header, cells + [""] * (width - len(cells)))
        elif (
            not filled
            or (not rows and not any(re.search(r"\d", cell) for cell in cells))
            or filled[0].lower().rstrip(":") in _SUMMARY_LABELS
            or (len(filled) == 1 and len(numeric_columns) > 1 and _WORD.match(filled[0]))
        ):
            skipped.append(line)
        elif any(cells[width:]):
            raise FileError(
                path,
                f"line {line} has more cells than the header; quote cells that hold the delimiter",
            )
        else:
            rows.append((line, _PackedCells(cells, width)))
            check_count(path, len(rows), _MAX_ROWS, "rows")
    if skipped:
        context.note(path, f"comments and totals are skipped: line {short_list(skipped)}")
    return Table(path, header, titles, rows, delimiter)


def _is_numbered_data(cells: list[str], numeric_columns: Sequence[int]) -> bool:
    """Return whether a row that starts with # has a label such as "# 3", and then numbers."""
    label = re.fullmatch(r"# *\d+[a-zA-Z]?|#[^\s#]+", cells[0])
    return bool(label) and 0 not in numeric_columns and _has_numbers(cells, numeric_columns)


def _with_units(header: list[str], units: list[str]) -> list[str]:
    """Return titles with their units. A title also covers the untitled columns to its right."""
    spanning: Iterator[str] = itertools.accumulate(header, lambda left, title: title or left)
    return [
        f"{over} ({unit})" if unit else own
        for own, over, unit in zip(header, spanning, units, strict=False)
    ]
