"""How detection fades with distance, from a table: a range test as measured, or a plain curve."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.sensors import curve_table
from ..files import FileError, errors_name_file
from ..read_context import FileSpec, ReadContext, short_list
from ..tables.delimited import is_blank, is_number
from ..tables.table import Table, plain_rows, read_table
from ..tables.titles import METRES_IN, PERCENT, metres_in, unknown_unit, words

_DISTANCES = ("dist", "range$|radius$|separation$")
_SHARES = (
    "probab|prob$|pdet",
    "effic|eff$|de$|dp$",
    "rate$|ratio$|prop|fraction|share|p$",
    "%|perc|pct",
)
_HEARD = ("detect|dets?$|heard|received|observed|success|hits$|recorded",)
_SENT = ("expect|sent$|transmi(t|tted|ssions)$|emitted|trials|possible", "total$|pings$|n$")
_SPREAD = re.compile("sd$|se$|std|err|ci$|lower|upper|lcl|ucl|var|false|miss|id$|time|date")
_ANSWERS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_MAX_DISTANCES = 10_000
_BANDS = 30


@dataclass(frozen=True, eq=False)
class RangeTest:
    """Rows of distance and probability. With `in_metres`, the file stated a unit of length."""

    curve: np.ndarray
    in_metres: bool


def read(name: FileSpec, context: ReadContext) -> RangeTest:
    """Return a table's detection by distance, with the trials at each distance pooled."""
    table = read_table(name, context, partial(_needed, context=context)) or _headless(name)
    table = table.only(table.chosen(name, context))
    along, outcome = _needed(table.header, context)
    distances, in_metres = _distances(table, along)
    shares, weights = _shares(table, context, outcome, along)
    if (blank := np.isnan(distances + shares + weights) | (weights == 0)).any():
        lines = [table.rows[row][0] for row in np.flatnonzero(blank)]
        context.note(name.path, f"left out, with no measurement: line {short_list(lines)}")
    if blank.all():
        raise FileError(name.path, "holds no measurement")
    curve = _pooled(distances[~blank], shares[~blank], weights[~blank])
    if len(curve) < (~blank).sum():
        context.note(
            name.path,
            f"{(~blank).sum():,} rows are pooled at {len(curve):,} distances; see --where",
        )
    with errors_name_file(name.path):
        return RangeTest(curve_table("curve", curve), in_metres)


def _find(header: list[str], patterns: tuple[str, ...], *taken: int | None) -> int | None:
    """Return the first column with a word of the first pattern that any has."""
    for pattern in patterns:
        for column, title in enumerate(header):
            found = words(title)
            fits = any(re.match(pattern, word) for word in found)
            if fits and column not in taken and not any(map(_SPREAD.match, found)):
                return column
    return None


def _needed(header: list[str], context: ReadContext) -> list[int]:
    """Return the columns of distance and of detection, or nothing."""
    if (named := context.named_columns(header)) and len(named) == 2:
        return named
    along = _find(header, _DISTANCES)
    if along is None:
        along = next((c for c, t in enumerate(header) if t.lower() in METRES_IN), None)
    sent = _find(header, _SENT[:1], along)
    outcome = _find(header, (*_SHARES, *_HEARD), along, sent)
    return [] if along is None or outcome is None else [along, outcome]


def _headless(name: FileSpec) -> Table:
    """Return a file's only two columns, with the unit that any title over the first names."""
    rows, delimiter = plain_rows(name)
    filled = [(line, [cell for cell in cells if cell]) for line, cells in rows]
    start = next((i for i, (_, cells) in enumerate(filled) if any(map(is_number, cells))), None)
    if start is None or any(len(cells) != 2 for _, cells in filled[start:]):
        raise FileError(
            name.path,
            "has no header with columns of distance and probability; "
            "name them with --columns DISTANCE,DETECTION",
        )
    header = ["distance", "probability"]
    above = filled[start - 1][1] if start else []
    titles = [f"{a} {b}" for a, b in zip(header, above, strict=True)] if len(above) == 2 else header
    return Table(name.path, header, titles, filled[start:], delimiter)


def _distances(table: Table, column: int) -> tuple[np.ndarray, bool]:
    """Return distances, and whether the title or the cells made them metres."""
    title = table.titles[column]
    if unknown_unit(title) and not re.search(
        "(?i)range|relative|multiple", title.partition("(")[2]
    ):
        raise FileError(table.path, f"the unit of {title!r} is none of m, km, ft, yd, mi and nmi")
    cells, sizes = [], []
    for cell in table.cells(column):
        marked = re.fullmatch(r"(.*\d) *([a-z]+)", cell.lower())
        known = marked if marked and marked[2] in METRES_IN else None
        cells.append(known[1] if known else cell)
        sizes.append(METRES_IN[known[2]] if known else metres_in(title))
    usual = next(filter(None, sizes), None)
    return table.numbers(cells)[:, 0] * [size or usual or 1 for size in sizes], usual is not None


def _shares(
    table: Table, context: ReadContext, column: int, along: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's share of detections, and the number of trials behind it."""
    title = table.titles[column]
    cells = [_ANSWERS.get(cell.lower(), cell) for cell in table.cells(column)]
    values = table.numbers([cell.removesuffix("%").strip() for cell in cells])[:, 0]
    signs = np.array([cell.endswith("%") for cell in cells], bool)
    sent = _find(table.header, _SENT, along, column)
    if sent is not None and not all(is_number(c) or is_blank(c) for c in table.cells(sent)):
        sent = None
    trials = np.ones(len(values)) if sent is None else table.numbers(table.cells(sent))[:, 0]
    counted = _find([title], _SHARES) is None and not signs.any()
    whole = bool((np.nan_to_num(values) % 1 == 0).all())

    if counted and whole and sent is not None:
        context.note(table.path, f"detection is {table.header[column]} / {table.header[sent]}")
        shares = values / np.where(trials > 0, trials, np.nan)
    elif signs.any() or PERCENT & set(words(title)):
        if signs.any() and (values[~signs] > 0).any() and not PERCENT & set(words(title)):
            raise FileError(table.path, "has some numbers with a percent sign and some without")
        if not (values > 1).any():
            context.note(table.path, f"{title!r} is read as percent, so none is above 1%")
        shares = values / 100
    elif (values > 1).any():
        if counted and whole and context.units != "percent":
            raise FileError(
                table.path,
                f"{title!r} may be counts or percent; "
                "add a column of how many were expected, or give --units percent",
            )
        if context.units == "fraction" or np.nanmax(values) < 2:
            raise table.error(int(np.nanargmax(values)), f"{title!r} is above 1")
        context.note(table.path, f"{title!r} is read as percent, since some values are above 1")
        shares = values / 100
    else:
        shares = values
    for row in np.flatnonzero((shares < 0) | (shares > 1) | (trials < 0))[:1]:
        raise table.error(row, f"a detection of {shares[row]:.0%} cannot be")
    return shares, np.where(np.isnan(trials), 1, trials)


def _pooled(distances: np.ndarray, shares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the mean share at each distance. Single pings from a drifting tag go into bands."""
    places, group = np.unique(distances, return_inverse=True)
    pings = np.isin(shares, (0, 1)).all() and (np.diff(shares[np.argsort(distances)]) > 0).sum() > 5
    if len(places) >= _MAX_DISTANCES or (pings and len(places) > 2 * _BANDS):
        bands = np.digitize(distances, np.linspace(places[0], places[-1], _BANDS + 1)[1:-1])
        group = np.unique(bands, return_inverse=True)[1]
        places = np.bincount(group, distances * weights) / np.bincount(group, weights)
    means = np.bincount(group, shares * weights) / np.bincount(group, weights)
    return np.column_stack([places, np.minimum(means, 1)])
