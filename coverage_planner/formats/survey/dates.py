"""Which deployments of a station table were in place on a date."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Hashable, Sequence
from datetime import date, timedelta

from ..files import FileError
from ..read_context import DATE_ORDERS, ReadContext, short_list
from ..tables.delimited import is_blank
from ..tables.table import Table
from ..tables.titles import words

# By falling rank. A title with a word of the end is never the start: "deployment_end".
_STARTS = ("start|begin|from$", "deploy|setup|install|launch|set$|placed|in$", "date$|time$")
_ENDS = ("recover|retriev|remov|pickup|haul", "end$|ended|enddate|stop|until|finish|out$|to$")
_OTHER_EVENTS = re.compile(
    "batt|problem|download|sync|propos|plann|expect|servic|check|dead|by$|comment|note|id$|no$"
)
_STILL_THERE = {"-", "--", "nat", "present", "ongoing", "active", "current", "deployed", "open"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d.*")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def active(table: Table, context: ReadContext, stations: Sequence[Sequence[Hashable]]) -> list[int]:
    """Return the rows in place on `reading.active_on`, their first and last days included.

    `stations` holds what identifies each row's station. On the day that one deployment relieves
    another there, only the new one counts.
    """
    day = context.active_on
    assert day is not None
    start, end = (_column(table, context, role) for role in ("start", "end"))
    if start is None and end is None:
        context.note(table.path, "has no dates of deployment, so --active-on keeps every row")
        return list(range(len(table.rows)))
    context.used.add(day)
    spans = _spans(table, context, start, end)
    if undated := [table.rows[row][0] for row, (first, _) in enumerate(spans) if first is None]:
        context.note(
            table.path,
            f"left out, with no start or with words for a date: {table.row_name} "
            f"{short_list(undated)}",
        )
    rows = _in_place(spans, day)
    relieving = {key for r in rows if spans[r][0] == day != spans[r][1] for key in stations[r]}
    rows = [r for r in rows if spans[r][1] != day or relieving.isdisjoint(stations[r])]
    titles = ("no column" if c is None else repr(table.header[c]) for c in (start, end))
    context.note(
        table.path,
        f"{len(rows):,} of {len(spans):,} deployments were in place on {day}, "
        "going by {} for the start and {} for the end".format(*titles),
    )
    return rows


Span = tuple[date | None, date | None]


def _in_place(spans: Sequence[Span], day: date) -> list[int]:
    return [
        row for row, (first, last) in enumerate(spans) if first and first <= day <= (last or day)
    ]


def _spans(table: Table, context: ReadContext, start: int | None, end: int | None) -> list[Span]:
    """Return each row's first and last day, in the one order of day and month that fits all."""
    ends = [] if end is None else table.cells(end)
    unknown = {row for row, cell in enumerate(ends) if _is_remark(cell) and not _is_open(cell)}
    readings, faults = [], []
    for order in [context.date_order] if context.date_order else DATE_ORDERS:
        try:
            firsts = [date.min] * len(table.rows) if start is None else _days(table, start, order)
            lasts = [None] * len(table.rows) if end is None else _days(table, end, order)
            readings.append(
                [
                    (None if row in unknown else first, last)
                    for row, (first, last) in enumerate(zip(firsts, lasts, strict=True))
                ]
            )
        except FileError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    assert context.active_on is not None
    if _in_place(readings[0], context.active_on) != _in_place(readings[-1], context.active_on):
        raise FileError(
            table.path,
            "its dates may have the day or the month first; give --date-order dmy or mdy",
        )
    backward = [table.rows[r][0] for r, (a, b) in enumerate(readings[0]) if a and b and b < a]
    if backward and len(readings) == 1:
        context.note(table.path, f"ends before it starts: {table.row_name} {short_list(backward)}")
    return readings[0]


def _days(table: Table, column: int, order: str) -> Sequence[date | None]:
    cells = table.cells(column)
    days = {cell: _day(cell, order) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if days[cell] is None and not _is_remark(cell):
            raise table.error(
                row, f"{cell[:40]!r} is not a date like the others, or like 2024-05-31"
            )
    return [days[cell] for cell in cells]


def _is_remark(cell: str) -> bool:
    """Whether a cell has no digit, like "lost"."""
    return not re.search(r"\d", cell)


def _is_open(cell: str) -> bool:
    return is_blank(cell) or cell.lower() in _STILL_THERE


def _day(cell: str, order: str) -> date | None:
    text = _TIME.sub("", cell.lower().lstrip("'"))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    if packed := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(t?\d{4,6}z?)?", text):
        text = "-".join(packed.groups()[:3])
    numbers = re.findall(r"\d+", text)
    months = [word[:3] for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    if months and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(_MONTHS.index(months[0]) + 1)
    elif months or len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        # Dots always have the day first.
        first = order == "dmy" or "." in text
        day, month, year = numbers if first else (numbers[1], numbers[0], numbers[2])
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
    with contextlib.suppress(ValueError, OverflowError):
        return date(century + int(year), int(month), int(day)) if len(year) in (2, 4) else None
    return None


def _column(table: Table, context: ReadContext, role: str) -> int | None:
    """Return the column of dates whose title best says "start" or "end"."""
    if (named := context.named_column(table.header, role)) is not None:
        return named
    ranked = []
    for column, title in enumerate(table.header):
        found = words(title)
        end, start = _rank(found, _ENDS), _rank(found, _STARTS)
        rank = end if role == "end" else start if end is None else None
        if rank is None or any(map(_OTHER_EVENTS.match, found)):
            continue
        filled = [cell for cell in table.cells(column) if not _is_open(cell)]
        sample = [cell for cell in filled if not _is_remark(cell)][:50]
        dated = 2 * sum(any(_day(c, order) for order in DATE_ORDERS) for c in sample) > len(sample)
        if dated or (sample and {"date", "datetime"} & set(found)):
            ranked.append((rank, -len(filled), column))
    return min(ranked)[2] if ranked else None


def _rank(found: Sequence[str], patterns: Sequence[str]) -> int | None:
    ranks = (r for r, pattern in enumerate(patterns) if any(re.match(pattern, w) for w in found))
    return next(ranks, None)
