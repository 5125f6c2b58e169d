"""Reads the sheets of an Excel workbook as rows of text, through openpyxl."""

import contextlib
import datetime
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..files import FileError, check_count, chunks, errors_name_file, import_geo, open_zip
from .delimited import Row, trim_cells

SUFFIXES = (".xlsx", ".xlsm")
_MAX_BYTES = 128 << 20
_MAX_ROWS = 110_000
_MAX_CELLS = 1_000_000
_MAX_TAGS = 5_000_000
_MAX_STYLE_TAGS = 300_000
_PARSER_ERRORS = LookupError, ValueError, TypeError, SyntaxError, AttributeError, OverflowError
# A formula that has no value, or that has the 0 which XlsxWriter gives to every formula.
_NO_VALUE = re.compile(rb"(?:[/:]f>|[<:]f [^<>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<0]|<(?:\w+:)?v>0[^<])")
_RECALCULATES = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ZEROS = 0, datetime.timedelta(0), datetime.time(0)
_ELAPSED_HOURS = re.compile(r"\[hh?\]", re.IGNORECASE)


@dataclass
class Sheet:
    """One sheet, and where some formula may lack a value, the same sheet with its formulas.

    Attributes:
        zero_is_unset: Whether the writer gave formulas the value 0, to be calculated on loading.
        uncalculated: By line, the cells read so far whose formulas have no value.
    """

    path: Path
    values: Any
    formulas: Any
    zero_is_unset: bool
    uncalculated: dict[int, list[str]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The sheet's name."""
        return str(self.values.title)

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not empty."""
        cell_count, formulas = 0, _cells(self.formulas) if self.formulas else itertools.repeat(())
        with errors_name_file(self.path, *_PARSER_ERRORS):
            for line, (row, written) in enumerate(
                zip(_cells(self.values), formulas, strict=False), 1
            ):
                cell_count += len(row) or 1
                check_count(self.path, cell_count, _MAX_TAGS, "filled and empty cells")
                cells = trim_cells(map(_text, row))
                if unset := [c for c, each in enumerate(written) if self._is_unset(row[c], each)]:
                    self.uncalculated[line] = [written[column].coordinate for column in unset]
                    for column in unset:
                        cells[column] = ""
                if any(cells):
                    yield line, cells

    def _is_unset(self, cell: Any, written: Any) -> bool:
        if written.data_type != "f" or cell.data_type == "str":  # That is an empty text.
            return False
        return cell.value is None or (self.zero_is_unset and cell.value in _ZEROS)


@contextlib.contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Sheet]]:
    """Yield the sheets by name."""
    openpyxl = import_geo("openpyxl", path)
    with open_zip(path, _MAX_BYTES) as archive, contextlib.ExitStack() as stack:
        _check_extent(path, archive)
        # openpyxl warns of styles and extensions, which hold no values.
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore")

        def load(values: bool) -> Any:
            file = stack.enter_context(path.open("rb"))
            with errors_name_file(path, *_PARSER_ERRORS):
                book = openpyxl.load_workbook(file, True, data_only=values, keep_links=False)
            return stack.enter_context(contextlib.closing(book))

        formulas = load(False) if _holds(archive, "worksheets/", _NO_VALUE) else None
        zero_is_unset = _holds(archive, "workbook.xml", _RECALCULATES)
        yield {
            each.title: Sheet(path, each, formulas and formulas[each.title], zero_is_unset)
            for each in load(True).worksheets
        }


def _holds(archive: Any, part: str, pattern: re.Pattern[bytes]) -> bool:
    """Return whether a pattern is in the raw XML of the members with `part` in their names."""
    for name in (name for name in archive.namelist() if part in name):
        with archive.open(name) as member:
            before = b""
            for chunk in chunks(member):
                if pattern.search(before + chunk):
                    return True
                before = chunk[-200:]
    return False


def _check_extent(path: Path, archive: Any) -> None:
    """Check the limits on the raw XML, which is a hundred times faster than parsing it."""
    cells = tags = 0
    for name in archive.namelist():
        if not name.endswith((".xml", ".rels")):
            continue
        rows, earlier_tags = 0, tags
        with archive.open(name) as member:
            for chunk in chunks(member):
                if b"<!ENTITY" in chunk:
                    raise FileError(path, "declares XML entities, which are unsafe; save it again")
                rows += chunk.count(b"row>") - chunk.count(b"<row>")
                cells += chunk.count(b"</c>") + chunk.count(b":c>")
                tags += chunk.count(b"<")
                check_count(path, rows, _MAX_ROWS, "rows")
                check_count(path, cells, _MAX_CELLS, "cells")
                check_count(path, tags, _MAX_TAGS, "XML tags")
        if name.endswith("styles.xml"):
            check_count(path, tags - earlier_tags, _MAX_STYLE_TAGS, "styles")


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs wrongly record the size as one cell.
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    is_time = isinstance(value, datetime.datetime | datetime.time)
    if is_time and _ELAPSED_HOURS.search(cell.number_format or ""):
        # openpyxl 3.1.2 and earlier take a duration for a date.
        from openpyxl.utils.datetime import to_excel

        days = to_excel(value, cell.parent.parent.epoch)
        value = datetime.timedelta(seconds=round(days * 86400, 3))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        # The format [h]:mm:ss is how a spreadsheet shows degrees, minutes and seconds.
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:f}"
    if type(value) in (int, float) and "%" in (number_format := cell.number_format or ""):
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
        return f"{value * 100 if scaled else value:.12g}%"
    return str(value)
