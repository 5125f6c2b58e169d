"""Splits CSV and other delimited text into rows, as spreadsheets and people save it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..files import FileError, check_count, chunks, errors_name_file, require_file
from .cells import is_number
from .text_file import TAIL_CHARACTERS

Row = tuple[int, list[str]]  # A row has its line number and its trimmed cells.
_SEP_DIRECTIVE = re.compile(r'"?sep=(.)"?.*', re.IGNORECASE)
_LINE = re.compile(r".*\n|.+")
_MAX_CELLS_IN_ROW = 5_000_000
_WHITESPACE = " \t\u00a0\u200b\ufeff"


def likely_delimiters(text: str) -> list[str]:
    """Return the possible delimiters, starting with one that most of the last lines hold.

    The comma is tried late for that first place, because it may be a decimal mark.
    """
    if declared := _SEP_DIRECTIVE.match(text):
        return [declared[1]]
    last = text[-TAIL_CHARACTERS:].rstrip().rsplit("\n", 40)[-40:]
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in last]
    lines = [line for line in lines if line and not line.startswith("#")]
    common = [mark for mark in ";\t|, " if 2 * sum(mark in line for line in lines) > len(lines)]
    return list(dict.fromkeys([*common[:1], *",;\t| "]))


def split_rows(path: Path, text: str | Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty, from a text or from its blocks of whole lines."""
    cells_in_row = 0

    def lines() -> Iterator[str]:
        nonlocal cells_in_row
        for number, block in enumerate([text] if isinstance(text, str) else text):
            declared = None if number else _SEP_DIRECTIVE.match(block)
            for line in _LINE.finditer(block, declared.end() if declared else 0):
                cells_in_row += line[0].count(delimiter)
                check_count(path, cells_in_row, max_cells_in_row, "cells in a row")
                yield line[0]

    # A text that is in memory has been checked as a whole.
    max_cells_in_row = len(text) if isinstance(text, str) else _MAX_CELLS_IN_ROW
    with errors_name_file(path, csv.Error):
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        first_line = 1
        for row in reader:
            if any(row) and any(cells := trim_cells(row)):
                if reader.line_num > first_line and _has_unclosed_quote(row, delimiter):
                    raise FileError(path, f"line {first_line} opens a quote but does not close it")
                yield reader.line_num, cells
            first_line, cells_in_row = reader.line_num + 1, 0


def _has_unclosed_quote(row: list[str], delimiter: str) -> bool:
    """Return whether a quoted cell holds a line that looks like another row of numbers."""
    extra_lines = [line.split(delimiter) for cell in row for line in cell.split("\n")[1:]]
    return any(
        len(cells) >= len(row) and sum(map(is_number, trim_cells(cells))) > 1
        for cells in extra_lines
    )


def trim_cells(cells: Iterable[str]) -> list[str]:
    """Return cells without the space around them."""
    return [cell.strip(_WHITESPACE) for cell in cells]


def check_extent(path: Path, max_bytes: int, max_lines: int, max_cells: int) -> None:
    """Raise `FileError` if a text file is over a limit, without holding the file in memory."""
    counts = np.zeros(7, int)
    with errors_name_file(path), require_file(path, max_bytes).open("rb") as file:
        for chunk in chunks(file):
            codes = np.frombuffer(chunk.replace(b"\0", b""), np.uint8)
            words = np.count_nonzero((codes[1:] > 32) & (codes[:-1] <= 32))
            counts += [*(np.count_nonzero(codes == mark) for mark in b"\n\r,;\t|"), words]
    lines = int(counts[0] or counts[1])
    check_count(path, lines, max_lines, "lines")
    # A file may hold decimal commas as well as delimiters, so only the commonest mark counts.
    check_count(path, max(counts[2:6].max() + lines, counts[6]), max_cells, "cells")


def is_comment(cells: Sequence[str]) -> bool:
    """Return whether a row is a comment. One that starts with #DIV/0! or the label #3 is data."""
    first = cells[0]
    if not first.startswith("#") or first == "#" or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", first):
        return first == "#" and not any(cells[1:])
    return first.startswith(("# ", "##")) or not any(map(is_number, cells))
