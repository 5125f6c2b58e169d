"""The content of a table's cells: blanks, numbers in any locale, and text."""

import math
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from ..files import FileError

MIXED_PERCENT = "has some numbers with a percent sign and some without; use one form"
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACE_SEPARATORS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2009\u2019](?=\d{3}(?!\d))")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def _normalise(cell: str) -> str:
    return _SPACE_SEPARATORS.sub("", cell.removeprefix("'").replace("\u2212", "-"))


def is_blank(cell: str) -> bool:
    """Return whether a cell is empty, or holds a word such as NA that means no value."""
    return cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Return whether a cell is a number in any locale, with or without a percent sign."""
    return bool(_NUMBER.fullmatch(_normalise(cell).removesuffix("%").strip()))


def all_percent(path: Path, cells: Iterable[str]) -> bool:
    """Return whether some cells all end in a percent sign. A mix is refused."""
    forms = {cell.endswith("%") for cell in cells}
    if len(forms) > 1:
        raise FileError(path, MIXED_PERCENT)
    return forms == {True}


def _decimal_marks(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the marks that some cell proves to be decimal, and all that come last in a cell."""
    certain, seen = set(), set()
    for cell in map(_normalise, cells):
        if marks := [mark for mark in cell if mark in ".,"]:
            seen.add(marks[-1])
            if not _THOUSANDS[marks[-1]].fullmatch(cell):
                certain.add(marks[-1])
    return certain, seen


class NumberParser:
    """Parses numbers, after inferring from all of `cells` which mark is the decimal one.

    If `cells` leave that open, the file's `other_cells` are consulted.
    """

    def __init__(
        self, path: Path, cells: Collection[str], delimiter: str, other_cells: Iterable[str] = ()
    ) -> None:
        self._path = path
        certain, seen = _decimal_marks(cells)
        if seen and not certain:
            certain = _decimal_marks(filter(is_number, other_cells))[0]
        # Without proof, a dot is decimal, and so is a comma in a file delimited by semicolons.
        if not certain and len(seen) == 1 and (seen == {"."} or delimiter == ";"):
            certain = seen
        self._decimal_marks = certain
        # A mark separates thousands if the other mark is decimal, and either some cell has both or
        # the mark is also the file's delimiter.
        self._thousands_marks = {
            mark
            for mark, decimal in (",.", ".,")
            if certain == {decimal}
            and (delimiter == mark or any(mark in c and decimal in c for c in cells))
        }

    def read(self, line: int, cell: str) -> float:
        """Return a cell's number, or NaN if it is blank."""
        if is_blank(cell):
            return math.nan
        text = _normalise(cell)
        marks = [mark for mark in text if mark in ".,"]
        if len(set(marks)) == 2:
            whole, _, fraction = text.rpartition(marks[-1])
            if _THOUSANDS[marks[0]].fullmatch(whole):
                text = f"{whole.replace(marks[0], '')}.{fraction}"
        elif marks and _THOUSANDS[marks[0]].fullmatch(text):
            if len(marks) > 1 or marks[0] in self._thousands_marks:
                text = text.replace(marks[0], "")
            elif self._decimal_marks != {marks[0]}:
                raise FileError(
                    self._path,
                    f"line {line}: {cell!r} may be a decimal or thousands; "
                    "save the numbers without thousands separators, with one decimal mark",
                )
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or text.count(".") > 1:
            raise FileError(self._path, f"line {line}: {cell[:40]!r} is not a number; correct it")
        return float(text)


def escape_formula(value: str) -> str:
    """Return a user's text, with an apostrophe in front if a spreadsheet would run it."""
    is_formula = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def unescape_formula(cell: str) -> str:
    """Return a cell without the apostrophe that `escape_formula` adds."""
    return cell.removeprefix("'")
