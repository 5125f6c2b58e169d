"""Reads the sheets of an Excel workbook as rows of text, through openpyxl."""

import contextlib
import datetime
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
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


@contextlib.contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Callable[[], Iterator[Row]]]]:
    """Yield a mapping from each sheet's name to a function that iterates over its rows."""
    openpyxl = import_geo("openpyxl", path)
    with open_zip(path, _MAX_BYTES) as archive, path.open("rb") as file, warnings.catch_warnings():
        _check_extent(path, archive)
        # openpyxl warns of styles and extensions, which hold no values.
        warnings.simplefilter("ignore")
        with errors_name_file(path, *_PARSER_ERRORS):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with contextlib.closing(book):
            yield {sheet.title: partial(_rows, path, sheet) for sheet in book.worksheets}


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


def _rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs wrongly record the size as one cell.
    cell_count = 0
    with errors_name_file(path, *_PARSER_ERRORS):
        for line, row in enumerate(sheet.iter_rows(), 1):
            cell_count += len(row) or 1
            check_count(path, cell_count, _MAX_TAGS, "filled and empty cells")
            if any(cells := trim_cells(map(_text, row))):
                yield line, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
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
