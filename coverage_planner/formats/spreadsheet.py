"""Delimited text as spreadsheets and people save it: its rows, and the numbers in them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable
from pathlib import Path

from .files import FileError, blaming

Row = tuple[int, list[str]]  # the line number, and the trimmed cells
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_THIN_GROUPS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2009\u2019](?=\d{3}(?!\d))")
_INVISIBLE = " \t\u00a0\u200b\ufeff"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def split(path: Path, text: str) -> tuple[list[Row], str]:
    """Return the rows that hold anything, less comments, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    with blaming(path, csv.Error):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip(_INVISIBLE) for cell in cells]) for cells in reader]
    return [(n, cells) for n, cells in rows if any(cells) and not _is_comment(cells)], delimiter


def _is_comment(cells: list[str]) -> bool:
    """Whether a row is a remark. One that starts with #DIV/0! or the label #3 is data."""
    first = cells[0]
    if not first.startswith("#") or first == "#" or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", first):
        return first == "#" and not any(cells[1:])
    return first.startswith(("# ", "##")) or not any(map(is_number, cells))


def _delimiter(text: str) -> str:
    """Return the mark that most of the last lines hold. Commas may be decimals, so come late."""
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in text.rstrip().rsplit("\n", 40)[-40:]]
    lines = [line for line in lines if line and not line.startswith("#")]
    for mark in ";", "\t", "|", ",", " ":
        if 2 * sum(mark in line for line in lines) > len(lines):
            return mark
    return ","


def _tidy(cell: str) -> str:
    return _THIN_GROUPS.sub("", cell.removeprefix("'").replace("\u2212", "-"))


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some spelling, with or without a percent sign."""
    return bool(_NUMBER.fullmatch(_tidy(cell).removesuffix("%").strip()))


class Numbers:
    """Reads the numbers of one file, whose cells together tell which mark is the decimal one."""

    def __init__(self, path: Path, cells: Iterable[str], delimiter: str) -> None:
        self._path = path
        sure, seen = set(), set()
        for cell in map(_tidy, cells):
            if marks := [mark for mark in cell if mark in ".,"]:
                seen.add(marks[-1])
                if not _GROUPED[marks[-1]].fullmatch(cell):
                    sure.add(marks[-1])
        # With no proof either way, a dot is a decimal point, and so is a comma beside semicolons.
        if not sure and len(seen) == 1 and (seen == {"."} or delimiter == ";"):
            sure = seen
        self._decimals = sure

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
            if len(marks) > 1:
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
    return (
        f"'{value}" if value.startswith(_FORMULA_STARTS) or value.lstrip()[:1] in "=+-@" else value
    )


def from_text(cell: str) -> str:
    """Invert `as_text`."""
    return cell.removeprefix("'")
