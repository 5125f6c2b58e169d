"""Finds which deployments of a station table were active on a date.

dateutil is not used, because it completes partial dates from today's, and swaps the day and the
month in silence.
"""

import contextlib
import re
from collections.abc import Hashable, Sequence
from datetime import date, timedelta

from ..files import FileError
from ..read_context import DATE_ORDERS, ReadContext
from ..tables.cells import is_blank
from ..tables.table import Table
from ..tables.titles import words

# These patterns for titles are in order of preference. A title that matches an end, such as
# "deployment_end", is never taken for the start.
_STARTS = ("start|begin|from$", "deploy|setup|install|launch|set$|placed|in$", "date$|time$")
_ENDS = ("recover|retriev|remov|pickup|haul", "end$|ended|enddate|stop|until|finish|out$|to$")
_OTHER_EVENTS = re.compile(
    "batt|problem|download|sync|propos|plann|expect|servic|check|dead|by$|comment|note|id$|no$"
)
_STILL_DEPLOYED = {"-", "--", "nat", "present", "ongoing", "active", "current", "deployed", "open"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d.*")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_UNLIKELY_DISTANCE = 2


def active_rows(
    table: Table, context: ReadContext, keys: Sequence[Sequence[Hashable]]
) -> list[int]:
    """Return the rows that are active on `context.active_on`, counting first and last days.

    `keys` holds the values that identify each row's station. On the day that one deployment
    replaces another at a station, only the new one counts.
    """
    day = context.active_on
    assert day is not None
    start, end = (_find_column(table, context, role) for role in ("start", "end"))
    if start is None and end is None:
        context.note(table.path, "has no deployment dates, so --active-on keeps every row")
        return list(range(len(table.rows)))
    context.used.add(day)
    periods = _periods(table, context, day, start, end)
    if undated := [row for row, (first, _) in enumerate(periods) if first is None]:
        context.note(
            table.path,
            f"rows with no start or with words for a date are left out: {table.cite(undated)}",
        )
    rows = _active_on(periods, day)
    replaced = {key for r in rows if periods[r][0] == day != periods[r][1] for key in keys[r]}
    rows = [r for r in rows if periods[r][1] != day or replaced.isdisjoint(keys[r])]
    titles = ("no column" if c is None else repr(table.header[c]) for c in (start, end))
    context.note(
        table.path,
        f"{len(rows):,} of {len(periods):,} deployments were active on {day}, "
        "with the start from {} and the end from {}".format(*titles),
    )
    return rows


def note_ended(table: Table, context: ReadContext) -> None:
    """Add a note if some deployments have ended, for a table that `--active-on` does not filter."""
    # Our own plans have a column "stop", whose high numbers would pass for a spreadsheet's dates.
    if (end := _find_column(table, ReadContext(), "end")) is None or table.header[end] == "stop":
        return
    if ended := sum(not _is_ongoing(cell) for cell in table.cells(end)):
        context.note(
            table.path,
            f"{ended:,} of {len(table.rows):,} rows have an end in {table.header[end]!r}, but "
            "every row counts; --active-on keeps those in place on one day",
        )


Period = tuple[date | None, date | None]


def _active_on(periods: Sequence[Period], day: date) -> list[int]:
    return [
        row for row, (first, last) in enumerate(periods) if first and first <= day <= (last or day)
    ]


def _periods(
    table: Table, context: ReadContext, day: date, start: int | None, end: int | None
) -> list[Period]:
    """Return each row's first and last day, in the one order of the fields that fits all."""
    count, ends = len(table.rows), [] if end is None else table.cells(end)
    unknown = {row for row, cell in enumerate(ends) if _is_words(cell) and not _is_ongoing(cell)}
    readings, errors = {}, []
    for order in [context.date_order] if context.date_order else DATE_ORDERS:
        try:
            firsts = [date.min] * count if start is None else _parse_column(table, start, order)
            lasts = [None] * count if end is None else _parse_column(table, end, order)
        except FileError as error:
            errors.append(error)
            continue
        readings[order] = [(None if r in unknown else firsts[r], lasts[r]) for r in range(count)]
    if not readings:
        raise errors[0]
    if not context.date_order:
        _require_one_answer(table, context, day, readings, errors)
    periods, *others = readings.values()
    backward = [r for r, (a, b) in enumerate(periods) if a and b and b < a]
    if backward and all(each == periods for each in others):
        context.note(table.path, f"some deployments end before they start: {table.cite(backward)}")
    return periods


def _require_one_answer(
    table: Table,
    context: ReadContext,
    day: date,
    readings: dict[str, list[Period]],
    errors: Sequence[FileError],
) -> None:
    """Refuse dates whose possible orders give different deployments, or drop the unlikely order.

    Nearly every date such as 31/05/24 also fits with the year first. That rarer order is dropped
    if it puts the dates much further from the day that the user asks about.
    """
    if list(readings) == ["ymd"]:
        raise FileError(table.path, f"{errors[0].cause}, or give --date-order ymd")
    active = {order: _active_on(periods, day) for order, periods in readings.items()}
    usual = next(iter(readings))
    distance = {order: _days_from(periods, day) for order, periods in readings.items()}
    if distance.get("ymd", 0) > _UNLIKELY_DISTANCE * distance[usual]:
        del readings["ymd"]
        if active.pop("ymd") != active[usual]:
            context.note(
                table.path,
                "its dates are read with the year last; if it comes first, give --date-order ymd",
            )
    if any(rows != active[usual] for rows in active.values()):
        orders = [each for each in readings if each == usual or readings[each] != readings[usual]]
        raise FileError(
            table.path,
            f"its dates fit more than one order; give --date-order {' or '.join(orders)}",
        )


def _days_from(periods: Sequence[Period], day: date) -> int:
    days = (each for period in periods for each in period if each and each != date.min)
    return sum(abs((each - day).days) for each in days)


def _parse_column(table: Table, column: int, order: str) -> Sequence[date | None]:
    cells = table.cells(column)
    days = {cell: parse_date(cell, order) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if days[cell] is None and not _is_words(cell):
            raise table.error(row, f"{cell[:40]!r} does not fit as a date; write it as 2024-05-31")
    return [days[cell] for cell in cells]


def _is_words(cell: str) -> bool:
    """Return whether a cell has no digit, like "lost"."""
    return not re.search(r"\d", cell)


def _is_ongoing(cell: str) -> bool:
    return is_blank(cell) or cell.lower() in _STILL_DEPLOYED


def parse_date(cell: str, order: str) -> date | None:
    """Return the day in a cell whose fields are in one of `DATE_ORDERS`, if it holds one."""
    text = _TIME.sub("", cell.lower().lstrip("'"))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    if packed := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(t?\d{4,6}z?)?", text):
        text = "-".join(packed.groups()[:3])
    numbers = re.findall(r"\d+", text)
    months = [word[:3] for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS]
    if months and len(numbers) == 2:
        # In 24-May-31, but not in May 24, 31, the year may come first.
        short_year_first = order == "ymd" and re.fullmatch(r"\d\d\W*[a-z]+\W*\d\d?", text)
        day, year = numbers[::-1] if len(numbers[0]) == 4 or short_year_first else numbers
        month = str(_MONTHS.index(months[0]) + 1)
    elif months or len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4 or (order == "ymd" and len(numbers[2]) < 4):
        year, month, day = numbers
    elif order == "ymd" and "." not in text:
        return None
    else:
        # Dates that are written with dots never have the month first.
        first = order == "dmy" or "." in text
        day, month, year = numbers if first else (numbers[1], numbers[0], numbers[2])
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
    with contextlib.suppress(ValueError, OverflowError):
        return date(century + int(year), int(month), int(day)) if len(year) in (2, 4) else None
    return None


def _find_column(table: Table, context: ReadContext, role: str) -> int | None:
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
        filled = [cell for cell in table.cells(column) if not _is_ongoing(cell)]
        sample = [cell for cell in filled if not _is_words(cell)][:50]
        parsed = sum(any(parse_date(cell, order) for order in DATE_ORDERS) for cell in sample)
        if parsed > len(sample) / 2 or (sample and {"date", "datetime"} & set(found)):
            ranked.append((rank, -len(filled), column))
    return min(ranked)[2] if ranked else None


def _rank(found: Sequence[str], patterns: Sequence[str]) -> int | None:
    ranks = (r for r, pattern in enumerate(patterns) if any(re.match(pattern, w) for w in found))
    return next(ranks, None)
