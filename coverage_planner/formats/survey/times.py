"""Reads the time of each row of a table of tracks, in seconds."""

import re
from collections.abc import Sequence

import numpy as np

from ..files import FileError
from ..read_context import DATE_ORDERS, ReadContext
from ..tables.cells import is_blank
from ..tables.quantities import DURATIONS
from ..tables.table import Table
from ..tables.titles import words
from .dates import parse_date

_DAY = 86_400.0
_UNITS = DURATIONS | {"d": _DAY, "day": _DAY, "days": _DAY}
_CLOCK = re.compile(
    r"(?:^|[t ,]+)(?P<h>\d{1,3}):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))? ?"
    r"(?:(?P<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)? ?"
    r"(?:(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?$"
)
# Numbers in these ranges are a spreadsheet's days since 1900, and milliseconds since 1970.
_SPREADSHEET_DAYS, _EPOCH_MILLISECONDS = (20_000, 70_000), (1e11, 1e13)


def seconds_in(
    table: Table, columns: Sequence[int], tracks: Sequence[np.ndarray], context: ReadContext
) -> np.ndarray:
    """Return the times in one column, or in one of dates and one of times of day.

    `tracks` holds the rows of each track. Only the differences within a track have a meaning.
    """
    cells = [" ".join(parts).lower() for parts in zip(*map(table.cells, columns), strict=True)]
    for row in (row for row, cell in enumerate(cells) if is_blank(cell.strip())):
        raise table.error(row, "the time is missing; add it, or remove the row")
    if len(columns) == 1 and table.is_numeric(columns[0]):
        return _from_numbers(table, columns[0], context)
    clocks = [_CLOCK.search(cell) for cell in cells]
    for row in (row for row, cell in enumerate(cells) if ":" in cell and not clocks[row]):
        raise _unreadable(table, row, cells[row])
    days = [c[: clock.start()] if clock else c for c, clock in zip(cells, clocks, strict=True)]
    of_day = np.array([_seconds_of(clock) if clock else 0.0 for clock in clocks])
    if any(days):
        return _days(table, days, tracks, context) * _DAY + of_day
    if any((np.diff(of_day[rows]) < -_DAY / 2).any() for rows in tracks):
        raise FileError(table.path, "its times of day seem to pass midnight; add the dates")
    return of_day


def _from_numbers(table: Table, column: int, context: ReadContext) -> np.ndarray:
    values, title = table.numbers(table.cells(column))[:, 0], table.titles[column]
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise _unreadable(table, row, table.cells(column)[row])
    if units := [_UNITS[word] for word in words(title) if word in _UNITS]:
        return values * units[0]

    def within(low: float, high: float) -> bool:
        return bool(((values > low) & (values < high)).all())

    if "date" in title.lower() and not within(*_SPREADSHEET_DAYS) and values.max() < 1e8:
        raise _unreadable(table, 0, table.cells(column)[0])
    unit = "milliseconds" if within(*_EPOCH_MILLISECONDS) else "seconds"
    if within(*_SPREADSHEET_DAYS) and "date" in title.lower():
        unit = "days"
    elif within(*_SPREADSHEET_DAYS) and (values % 1).any():
        raise FileError(
            table.path,
            f"{title!r} may be seconds or a spreadsheet's days; title it 'time (s)' or 'time (d)'",
        )
    context.note(
        table.path, f"{title!r} is read as {unit}; a title such as 'time (min)' sets the unit"
    )
    return values * _UNITS.get(unit, 0.001)


def _seconds_of(clock: re.Match[str]) -> float:
    hours = int(clock["h"])
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] == "p")
    zone = 60 * int(clock["zone_h"] or 0) + int(clock["zone_m"] or 0)
    minutes = 60 * hours + int(clock["m"]) - (-zone if clock["sign"] == "-" else zone)
    return 60 * minutes + float((clock["s"] or "0").replace(",", "."))


def _days(
    table: Table, texts: Sequence[str], tracks: Sequence[np.ndarray], context: ReadContext
) -> np.ndarray:
    """Return each date as a number. Orders of day and month that would matter are refused."""
    readings, bad_rows = {}, []
    for order in [context.date_order] if context.date_order else DATE_ORDERS:
        dates = {text: parse_date(text, order) for text in set(texts)}
        numbers = {text: day.toordinal() for text, day in dates.items() if day}
        if len(numbers) < len(dates):
            bad_rows.append(next(row for row, text in enumerate(texts) if text not in numbers))
        else:
            readings[order] = np.array([numbers[text] for text in texts], float)
    if not readings:
        raise _unreadable(table, max(bad_rows), texts[max(bad_rows)])
    steps = {
        order: np.concatenate([np.diff(days[rows]) for rows in tracks])
        for order, days in readings.items()
    }
    first = next(iter(readings))
    if others := [order for order in readings if (steps[order] != steps[first]).any()]:
        orders = " or ".join([first, *others])
        raise FileError(
            table.path, f"its dates fit more than one order; give --date-order {orders}"
        )
    return readings[first]


def _unreadable(table: Table, row: int, text: str) -> FileError:
    return table.error(row, f"{text[:40]!r} is not a time; write it as 2024-05-31 14:05:00")
