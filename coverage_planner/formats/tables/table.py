"""Reads a table with a header from delimited text or a workbook."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..files import FileError, check_count, is_legacy_text, read_text
from ..read_context import FileSpec, ReadContext, short_list
from . import workbook
from .cells import NumberParser, is_blank, is_number
from .delimited import Row, check_extent, is_comment, likely_delimiters, split_rows
from .titles import COORDINATE_UNITS, PERCENT, words

SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
_MAX_ROWS = 250_000
_MAX_CELLS = 5_000_000
_MAX_BYTES = 64 << 20
_ROWS_ABOVE_HEADER = 500
_WORD = re.compile(r"\W*[^\W\d]{2}")
_SUMMARY_LABELS = {"total", "totals", "sum", "mean", "average"}
_UNITS = COORDINATE_UNITS | PERCENT | {"fraction", "decimal", "wgs"}
_UNITS |= {"dms", "ddm", "min", "minutes", "sec", "seconds"}

# A matcher takes a row, and returns the columns that must hold numbers if that row is the header.
# Otherwise it returns an empty list.
HeaderMatcher = Callable[[list[str]], Sequence[int]]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of text as wide as `header`. `titles` is the header joined with any row of units."""

    path: Path
    header: list[str]
    titles: list[str]
    rows: list[Row]
    delimiter: str = ","
    row_noun: str = "line"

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

    def cite(self, rows: Iterable[int]) -> str:
        """Return where some rows are in the file, such as "line 3, 7", for a message."""
        return f"{self.row_noun} {short_list(self.rows[row][0] for row in rows)}"

    def error(self, row: int, cause: str) -> FileError:
        """Return an error about one row."""
        return FileError(self.path, f"{self.cite([row])}: {cause}")


def read_table(spec: FileSpec, context: ReadContext, match_header: HeaderMatcher) -> Table | None:
    """Return the table whose header `match_header` accepts, if there is one."""
    path = spec.path
    with _candidates(spec) as candidates:
        found, empty_sheets = [], []
        for sheet, delimiter, rows in candidates:
            head = list(itertools.islice(rows(), _ROWS_ABOVE_HEADER))
            if (index := find_header_row(head, match_header)) is not None:
                found.append((sheet, delimiter, rows, index))
                empty_sheets += [sheet] * (index == len(head) - 1)
                if not sheet:
                    break
        if not found:
            return None
        with_rows = [sheet for sheet, *_ in found if sheet not in empty_sheets]
        wanted = spec.choose_part(with_rows or empty_sheets[:1], "sheet")
        sheet, delimiter, rows, index = next(each for each in found if each[0] == wanted)
        if sheet and len(candidates) > 1:
            context.note(path, f"the sheet {sheet!r} is read, since no other has such a table")
        (_, header), *body = itertools.islice(rows(), index, None)
    header = strip_comment_mark(header)
    if not sheet and is_legacy_text(path):
        context.note(path, "is read as Windows-1252; if names look wrong, save it as UTF-8")
    if sheet:  # A sheet's cells cannot shift into other columns, so untitled ones are allowed.
        header += [""] * (max((len(cells) for _, cells in body), default=0) - len(header))
        check_count(path, len(header) * len(body), _MAX_CELLS, "cells")
    return _build_table(path, context, header, body, delimiter, match_header(header))


def read_headerless_rows(spec: FileSpec) -> tuple[list[Row], str]:
    """Return a file's rows apart from comments, and its delimiter."""
    with _candidates(spec) as candidates:
        _, delimiter, rows = candidates[0]
        return [row for row in rows() if not is_comment(row[1])], delimiter


@contextlib.contextmanager
def _candidates(spec: FileSpec) -> Iterator[list[tuple[str, str, Callable[[], Iterator[Row]]]]]:
    """Yield each way to read a file, as a sheet's name, a delimiter and a function for the rows."""
    path = spec.path
    if path.suffix.lower() in workbook.SUFFIXES:
        with workbook.open_sheets(path) as sheets:
            titles = list(sheets)
            if spec.parts or not titles:
                titles = [spec.choose_part(titles, "sheet")]
            yield [(title, ",", sheets[title]) for title in titles]
        return
    check_extent(spec.whole_file(), _MAX_BYTES, _MAX_ROWS, _MAX_CELLS)
    text = read_text(path)
    yield [("", mark, partial(split_rows, path, text, mark)) for mark in likely_delimiters(text)]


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
    body: list[Row],
    delimiter: str,
    numeric_columns: Sequence[int],
) -> Table:
    if delimiter == " " and header[0] == "#" and all(len(c) < len(header) for _, c in body):
        header, numeric_columns = header[1:], [column - 1 for column in numeric_columns]
    rows: list[Row] = []
    titles, skipped = header, []
    for line, cells in body:
        if strip_comment_mark(cells) == header or all(re.fullmatch(r"[-=:+ ]*", c) for c in cells):
            continue
        filled = [cell for cell in cells if not is_blank(cell)]
        cells = cells + [""] * (len(header) - len(cells))
        if is_comment(cells) and not _is_numbered_data(cells, numeric_columns):
            skipped += [line] * (sum(map(is_number, cells)) > 0)
        elif not rows and titles is header and _is_units_row(cells, numeric_columns):
            titles = _with_units(header, cells)
        elif (
            not filled
            or (not rows and not any(re.search(r"\d", cell) for cell in cells))
            or filled[0].lower().rstrip(":") in _SUMMARY_LABELS
            or (len(filled) == 1 and len(numeric_columns) > 1 and _WORD.match(filled[0]))
        ):
            skipped.append(line)
        elif any(cells[len(header) :]):
            raise FileError(
                path,
                f"line {line} has more cells than the header; quote cells that hold the delimiter",
            )
        else:
            rows.append((line, cells[: len(header)]))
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
