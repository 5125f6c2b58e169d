"""Delimited text as spreadsheets and people save it: its rows, and the numbers in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from ..files import FileError, chunks, errors_name_file, require_file

Row = tuple[int, list[str]]  # the line number, and the trimmed cells
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_THIN_GROUPS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2009\u2019](?=\d{3}(?!\d))")
_DECLARED = re.compile(r'"?sep=(.)"?.*', re.IGNORECASE)
_LINE = re.compile(r".*\n|.+")
_TAIL = 4 << 20
_INVISIBLE = " \t\u00a0\u200b\ufeff"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def delimiters(text: str) -> list[str]:
    """Return the marks that may part the cells, the likeliest first.

    That is the one that most of the last lines hold. Commas may be decimals, so come late.
    """
    if declared := _DECLARED.match(text):
        return [declared[1]]
    last = text[-_TAIL:].rstrip().rsplit("\n", 40)[-40:]
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in last]
    lines = [line for line in lines if line and not line.startswith("#")]
    usual = [mark for mark in ";\t|, " if 2 * sum(mark in line for line in lines) > len(lines)]
    return list(dict.fromkeys([*usual[:1], *",;\t| "]))


def split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that hold anything."""
    declared = _DECLARED.match(text)
    lines = (line[0] for line in _LINE.finditer(text, declared.end() if declared else 0))
    with errors_name_file(path, csv.Error):
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        ended = 0
        for row in reader:
            if any(cells := trimmed(row)):
                if reader.line_num > ended + 1 and _runs_on(row, delimiter):
                    raise FileError(path, f"line {ended + 1} opens a quote that swallows rows")
                yield reader.line_num, cells
            ended = reader.line_num


def _runs_on(row: list[str], delimiter: str) -> bool:
    """Whether a cell holds a further line that is like a row of numbers."""
    further = [line.split(delimiter) for cell in row for line in cell.split("\n")[1:]]
    return any(
        len(cells) >= len(row) and sum(map(is_number, trimmed(cells))) > 1 for cells in further
    )


def trimmed(cells: Iterable[str]) -> list[str]:
    """Return cells without the space around them."""
    return [cell.strip(_INVISIBLE) for cell in cells]


def extent(path: Path) -> tuple[int, int]:
    """Return about how many lines and cells a text file has, without holding it."""
    counts = np.zeros(7, int)
    with errors_name_file(path), require_file(path).open("rb") as file:
        for chunk in chunks(file):
            codes = np.frombuffer(chunk.replace(b"\0", b""), np.uint8)
            words = np.count_nonzero((codes[1:] > 32) & (codes[:-1] <= 32))
            counts += [*(np.count_nonzero(codes == mark) for mark in b"\n\r,;\t|"), words]
    lines = int(counts[0] or counts[1])
    # Decimal commas stand beside other marks, so only the commonest counts.
    return lines, int(max(counts[2:6].max() + lines, counts[6]))


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a remark. One that starts with #DIV/0! or the label #3 is data."""
    first = cells[0]
    if not first.startswith("#") or first == "#" or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", first):
        return first == "#" and not any(cells[1:])
    return first.startswith(("# ", "##")) or not any(map(is_number, cells))


def _tidy(cell: str) -> str:
    return _THIN_GROUPS.sub("", cell.removeprefix("'").replace("\u2212", "-"))


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some spelling, with or without a percent sign."""
    return bool(_NUMBER.fullmatch(_tidy(cell).removesuffix("%").strip()))


def _decimal_marks(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the marks that can only be decimal in some cell, and all that come last in one."""
    sure, seen = set(), set()
    for cell in map(_tidy, cells):
        if marks := [mark for mark in cell if mark in ".,"]:
            seen.add(marks[-1])
            if not _GROUPED[marks[-1]].fullmatch(cell):
                sure.add(marks[-1])
    return sure, seen


class Numbers:
    """Reads some numbers of a file, which together tell which mark is the decimal one.

    Where they do not, the file's `other` cells may.
    """

    def __init__(
        self, path: Path, cells: Collection[str], delimiter: str, other: Iterable[str] = ()
    ) -> None:
        self._path = path
        sure, seen = _decimal_marks(cells)
        if seen and not sure:
            sure = _decimal_marks(filter(is_number, other))[0]
        # With no proof either way, a dot is a decimal point, and so is a comma beside semicolons.
        if not sure and len(seen) == 1 and (seen == {"."} or delimiter == ";"):
            sure = seen
        self._decimals = sure
        # A mark groups thousands if it does so beside the other, or in a file of decimal points.
        self._grouping = {
            mark
            for mark, decimal in (",.", ".,")
            if sure == {decimal}
            and (delimiter == mark or any(mark in c and decimal in c for c in cells))
        }

    def read(self, line: int, cell: str) -> float:
        """Return a cell's number, or NaN if it is blank."""
        if is_blank(cell):
            return math.nan
        text = _tidy(cell)
        marks = [mark for mark in text if mark in ".,"]
        if len(set(marks)) == 2:
            whole, _, fraction = text.rpartition(marks[-1])
            if _GROUPED[marks[0]].fullmatch(whole):
                text = f"{whole.replace(marks[0], '')}.{fraction}"
        elif marks and _GROUPED[marks[0]].fullmatch(text):
            if len(marks) > 1 or marks[0] in self._grouping:
                text = text.replace(marks[0], "")
            elif self._decimals != {marks[0]}:
                raise FileError(
                    self._path,
                    f"line {line}: {cell!r} may be a decimal or thousands; "
                    "save the numbers without thousands separators, with one decimal mark",
                )
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or text.count(".") > 1:
            raise FileError(self._path, f"line {line}: {cell[:40]!r} is not a number")
        return float(text)


def as_text(value: str) -> str:
    """Return a user's text such that a spreadsheet does not run it as a formula."""
    risky = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


def from_text(cell: str) -> str:
    """Invert `as_text`."""
    return cell.removeprefix("'")
