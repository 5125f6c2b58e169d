"""A table under a header, from delimited text or a workbook."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..files import FileError, check_count, check_size, is_legacy_text, read_text, require_file
from ..read_context import FileSpec, ReadContext, short_list
from . import workbook
from .delimited import Numbers, Row, delimiters, extent, is_blank, is_comment, is_number, split
from .titles import DEGREES, METRES_IN, PERCENT, RADIANS, words

SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)
MAX_ROWS = 250_000
_MAX_CELLS = 5_000_000
_MAX_BYTES = 64 << 20
_ROWS_ABOVE_HEADER = 500
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_UNITS = {*METRES_IN, *PERCENT, *DEGREES, *RADIANS, "decimal", "dms", "ddm", "fraction", "wgs"}
_UNITS |= {"min", "minutes", "sec", "seconds", "n", "s", "e", "w", "north", "south", "east", "west"}

# From a row of titles to the columns that must hold numbers, or nothing if it is no header.
Finder = Callable[[list[str]], Sequence[int]]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows as wide as `header`. `titles` is the header with the words of any row of units."""

    path: Path
    header: list[str]
    titles: list[str]
    rows: list[Row]
    delimiter: str = ","
    row_name: str = "line"

    def cells(self, column: int) -> list[str]:
        """Return a column's text."""
        return [cells[column] for _, cells in self.rows]

    def numbers(self, *columns: Sequence[str]) -> np.ndarray:
        """Return (N, columns) numbers from columns of text, with NaN for blanks."""
        other = (cell for _, cells in self.rows for cell in cells)
        reader = Numbers(self.path, {c for each in columns for c in each}, self.delimiter, other)
        rows = zip(self.rows, *columns, strict=True)
        values = [reader.read(line, cell) for (line, _), *cells in rows for cell in cells]
        return np.reshape(values, (-1, len(columns)))

    def only(self, rows: Iterable[int]) -> Table:
        """Return the table with some of its rows."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def chosen(self, name: FileSpec, context: ReadContext) -> list[int]:
        """Return the rows that meet the user's conditions."""
        return context.chosen(name, self.header, [cells for _, cells in self.rows], "rows")

    def error(self, row: int, cause: str) -> FileError:
        """Return an error that says where a row is."""
        return FileError(self.path, f"{self.row_name} {self.rows[row][0]}: {cause}")


def read_table(name: FileSpec, context: ReadContext, find: Finder) -> Table | None:
    """Return the table whose header `find` accepts, if there is one."""
    path = name.path
    with _candidates(name) as candidates:
        found, blank = [], []
        for sheet, delimiter, rows in candidates:
            head = list(itertools.islice(rows(), _ROWS_ABOVE_HEADER))
            if (index := header_row(head, find)) is not None:
                found.append((sheet, delimiter, rows, index))
                blank += [sheet] * (index == len(head) - 1)
                if not sheet:
                    break
        if not found:
            return None
        wanted = name.choose([s for s, *_ in found if s not in blank] or blank[:1], "sheet")
        sheet, delimiter, rows, index = next(each for each in found if each[0] == wanted)
        if sheet and len(candidates) > 1:
            context.note(path, f"read the sheet {sheet!r}; no other has such a table")
        (_, header), *body = itertools.islice(rows(), index, None)
    header = uncommented(header)
    if not sheet and is_legacy_text(path):
        context.note(path, "is not UTF-8, so its letters are read as Windows-1252")
    if sheet:  # A sheet's cells cannot slip into the next column, so remarks may stand beside.
        header += [""] * (max((len(cells) for _, cells in body), default=0) - len(header))
        check_count(path, len(header) * len(body), _MAX_CELLS, "cells")
    return _table(path, context, header, body, delimiter, find(header))


def plain_rows(name: FileSpec) -> tuple[list[Row], str]:
    """Return the rows of a file that has no header, less comments, and the delimiter."""
    with _candidates(name) as candidates:
        _, delimiter, rows = candidates[0]
        return [row for row in rows() if not is_comment(row[1])], delimiter


@contextlib.contextmanager
def _candidates(name: FileSpec) -> Iterator[list[tuple[str, str, Callable[[], Iterator[Row]]]]]:
    """Yield the sheet, delimiter and rows of each way to read a file."""
    path = name.path
    if path.suffix.lower() in workbook.SUFFIXES:
        with workbook.sheets(path) as sheets:
            titles = list(sheets)
            if name.parts or not titles:
                titles = [name.choose(titles, "sheet")]
            yield [(title, ",", sheets[title]) for title in titles]
        return
    check_size(path, require_file(name.whole()).stat().st_size, _MAX_BYTES)
    lines, cells = extent(path)
    check_count(path, lines, MAX_ROWS, "lines")
    check_count(path, cells, _MAX_CELLS, "cells")
    text = read_text(path)
    yield [("", mark, partial(split, path, text, mark)) for mark in delimiters(text)]


def header_row(rows: Sequence[Row], find: Finder) -> int | None:
    """Return the header's place among the first rows: the last likely one before the numbers."""
    found: int | None = None
    needed: Sequence[int] = ()
    for index, (_, cells) in enumerate(rows):
        if needed and not is_comment(cells) and _has_numbers(cells, needed):
            break
        # A header in a comment, as numpy.savetxt writes it, yields to a plain one.
        outranked = found is not None and is_comment(cells) and not is_comment(rows[found][1])
        units = needed and _is_units(cells, needed)
        if not outranked and not units and (columns := find(uncommented(cells))):
            found, needed = index, columns
    return found


def uncommented(header: list[str]) -> list[str]:
    """Return a header without the # that may start it."""
    first = re.sub(r"^#+ *(?=\w)", "", header[0])
    return [first, *header[1:]]


def _has_numbers(cells: list[str], columns: Sequence[int]) -> bool:
    return any(re.match(r"\W*[NSEW]?\W*\d", cell) for i, cell in enumerate(cells) if i in columns)


def _is_units(cells: list[str], columns: Sequence[int]) -> bool:
    texts = [cell for index, cell in enumerate(cells) if index in columns and cell]
    return (
        not _has_numbers(cells, columns)
        and bool(texts)
        and any(_UNITS & set(words(text)) for text in texts)
    )


def _table(
    path: Path,
    context: ReadContext,
    header: list[str],
    body: list[Row],
    delimiter: str,
    needed: Sequence[int],
) -> Table:
    if delimiter == " " and header[0] == "#" and all(len(c) < len(header) for _, c in body):
        header, needed = header[1:], [column - 1 for column in needed]
    rows: list[Row] = []
    titles, skipped = header, []
    for line, cells in body:
        if uncommented(cells) == header or all(re.fullmatch(r"[-=:+ ]*", c) for c in cells):
            continue
        filled = [cell for cell in cells if not is_blank(cell)]
        cells = cells + [""] * (len(header) - len(cells))
        if is_comment(cells) and not _is_numbered(cells, needed):
            skipped += [line] * (sum(map(is_number, cells)) > 0)
        elif not rows and titles is header and _is_units(cells, needed):
            titles = _with_units(header, cells)
        elif (
            not filled
            or (not rows and not any(re.search(r"\d", cell) for cell in cells))
            or filled[0].lower().rstrip(":") in _SUMMARIES
            or (len(filled) == 1 and len(needed) > 1 and re.match(r"\W*[^\W\d]{2}", filled[0]))
        ):
            skipped.append(line)
        elif any(cells[len(header) :]):
            raise FileError(path, f"line {line} has more cells than the header")
        else:
            rows.append((line, cells[: len(header)]))
    if skipped:
        context.note(path, f"skipped as remarks or totals: line {short_list(skipped)}")
    return Table(path, header, titles, rows, delimiter)


def _is_numbered(cells: list[str], needed: Sequence[int]) -> bool:
    """Whether a row that starts with # is data: a label such as "# 3", and numbers where due."""
    label = re.fullmatch(r"# *\d+[a-zA-Z]?|#[^\s#]+", cells[0])
    return bool(label) and 0 not in needed and _has_numbers(cells, needed)


def _with_units(header: list[str], units: list[str]) -> list[str]:
    """Return titles with their units. A title spans the untitled columns to its right."""
    spanning: Iterator[str] = itertools.accumulate(header, lambda left, title: title or left)
    return [
        f"{over} ({unit})" if unit else own
        for own, over, unit in zip(header, spanning, units, strict=False)
    ]
