"""Reads detection probability against distance from a range test or a plain curve."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.sensors import curve_table
from ..files import FileError, errors_name_file
from ..read_context import FileSpec, ReadContext
from ..tables.cells import MIXED_PERCENT, is_number
from ..tables.quantities import split_unit
from ..tables.table import Table, read_headerless_rows, read_table
from ..tables.titles import METRES_PER_UNIT, PERCENT, has_unknown_unit, metres_per_unit, words

_DISTANCES = ("dist", "range$|radius$|separation$")
_PROBABILITIES = (
    "probab|prob$|pdet",
    "effic|eff$|de$|dp$",
    "rate$|ratio$|prop|fraction|share|p$",
    "%|perc|pct",
)
_DETECTIONS = ("detect|dets?$|heard|received|observed|success|hits$|recorded",)
_TRIALS = ("expect|sent$|transmi(t|tted|ssions)$|emitted|trials|possible", "total$|pings$|n$")
_OTHER_COLUMNS = re.compile("sd$|se$|std|err|ci$|lower|upper|lcl|ucl|var|false|miss|id$|time|date")
_BOOLEANS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_MAX_DISTANCES = 10_000
_BINS = 30


@dataclass(frozen=True, eq=False)
class RangeTest:
    """Rows of distance and probability. `in_metres` is true if the file named a unit of length."""

    curve: np.ndarray
    in_metres: bool


def has_titles(titles: Iterable[object], context: ReadContext) -> bool:
    """Return whether these are the column titles of a range test."""
    return bool(_match_header([str(title) for title in titles], context=context))


def read(spec: FileSpec, context: ReadContext) -> RangeTest:
    """Return a table's detection by distance, with the trials at each distance pooled."""
    match_header = partial(_match_header, context=context)
    table = read_table(spec, context, match_header) or _read_headerless(spec)
    table = table.select(table.matching_rows(spec, context))
    distance_column, detection_column = match_header(table.header)
    distances, in_metres = _distances(table, distance_column)
    probabilities, weights = _probabilities(table, context, detection_column, distance_column)
    if (blank := np.isnan(distances + probabilities + weights) | (weights == 0)).any():
        lines = table.cite(np.flatnonzero(blank))
        context.note(spec.path, f"rows with no measurement are left out: {lines}")
    if blank.all():
        raise FileError(spec.path, "has no row with both a distance and a detection")
    curve = _pool(distances[~blank], probabilities[~blank], weights[~blank])
    if len(curve) < (~blank).sum():
        context.note(
            spec.path,
            f"{(~blank).sum():,} rows are pooled at {len(curve):,} distances; --where chooses rows",
        )
    with errors_name_file(spec.path):
        return RangeTest(curve_table("curve", curve), in_metres)


def _find_column(header: list[str], patterns: tuple[str, ...], *taken: int | None) -> int | None:
    """Return the first free column whose title matches, trying the patterns in order."""
    for pattern in patterns:
        for column, title in enumerate(header):
            found = words(title)
            fits = any(re.match(pattern, word) for word in found)
            if fits and column not in taken and not any(map(_OTHER_COLUMNS.match, found)):
                return column
    return None


def _match_header(header: list[str], context: ReadContext) -> list[int]:
    """Return the columns of distance and of detection, or an empty list if either is missing."""
    if (named := context.named_columns(header)) and len(named) == 2:
        return named
    distance = _find_column(header, _DISTANCES)
    if distance is None:
        distance = next((c for c, t in enumerate(header) if t.lower() in METRES_PER_UNIT), None)
    trials = _find_column(header, _TRIALS[:1], distance)
    detection = _find_column(header, (*_PROBABILITIES, *_DETECTIONS), distance, trials)
    return [] if distance is None or detection is None else [distance, detection]


def _read_headerless(spec: FileSpec) -> Table:
    """Return a file of two columns as distance and probability, with any units named above them."""
    rows, delimiter = read_headerless_rows(spec, 2)
    filled = [(line, list(itertools.islice(filter(None, cells), 3))) for line, cells in rows]
    start = next((i for i, (_, cells) in enumerate(filled) if any(map(is_number, cells))), None)
    if start is None or any(len(cells) != 2 for _, cells in filled[start:]):
        raise FileError(
            spec.path,
            "has no header with columns of distance and probability; "
            "name them with --columns DISTANCE,DETECTION",
        )
    header = ["distance", "probability"]
    above = filled[start - 1][1] if start else []
    titles = [f"{a} {b}" for a, b in zip(header, above, strict=True)] if len(above) == 2 else header
    return Table(spec.path, header, titles, filled[start:], delimiter)


def _distances(table: Table, column: int) -> tuple[np.ndarray, bool]:
    """Return the distances, and whether a unit was named, in which case they are in metres."""
    title = table.titles[column]
    is_relative = re.search("(?i)range|relative|multiple", title.partition("(")[2])
    if has_unknown_unit(title) and not is_relative:
        raise FileError(table.path, f"the unit of {title!r} must be m, km, ft, yd, mi or nmi")
    pairs = [split_unit(cell, METRES_PER_UNIT) for cell in table.cells(column)]
    cells, sizes = (
        [cell for cell, _ in pairs],
        [size or metres_per_unit(title) for _, size in pairs],
    )
    default_size = next(filter(None, sizes), None)
    distances = table.numbers(cells)[:, 0] * [size or default_size or 1 for size in sizes]
    return distances, default_size is not None


def _probabilities(
    table: Table, context: ReadContext, column: int, distance_column: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's detection probability, and its number of trials."""
    title, note = table.titles[column], partial(context.note, table.path)
    cells = [_BOOLEANS.get(cell.lower(), cell) for cell in table.cells(column)]
    values = table.numbers([cell.removesuffix("%").strip() for cell in cells])[:, 0]
    has_sign = np.array([cell.endswith("%") for cell in cells], bool)
    titled_percent = PERCENT & set(words(title))
    trials, trials_title = np.ones(len(values)), None
    trials_column = _find_column(table.header, _TRIALS, distance_column, column)
    if trials_column is not None and table.is_numeric(trials_column):
        trials = table.numbers(table.cells(trials_column))[:, 0]
        trials_title = table.header[trials_column]
    all_integers = (np.nan_to_num(values) % 1 == 0).all() and not has_sign.any()
    may_be_counts = all_integers and _find_column([title], _PROBABILITIES) is None

    if may_be_counts and trials_title:
        note(f"the probability is {table.header[column]} / {trials_title}")
        values = values / np.where(trials > 0, trials, np.nan)
    elif has_sign.any() or titled_percent:
        if not titled_percent and (values[~has_sign] > 0).any():
            raise FileError(table.path, MIXED_PERCENT)
        if not (values > 1).any():
            note(f"{title!r} is read as percent, which makes every value 1% or less")
        values = values / 100
    elif (values > 1).any():
        if may_be_counts and context.units != "percent":
            raise FileError(
                table.path,
                f"{title!r} may be counts or percent; "
                "add a column of how many were expected, or give --units percent",
            )
        if context.units == "fraction" or np.nanmax(values) < 2:
            row = int(np.nanargmax(values))
            raise table.error(row, f"{title!r} is above 1; write a fraction, or add a percent sign")
        note(f"{title!r} is read as percent, since some values are above 1")
        values = values / 100
    for row in np.flatnonzero((values < 0) | (values > 1) | (trials < 0))[:1]:
        raise table.error(
            row, f"the detection is {values[row]:.0%}; it must be 0 to 100%, of 0 or more trials"
        )
    return values, np.where(np.isnan(trials), 1, trials)


def _pool(distances: np.ndarray, probabilities: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean at each distance. Single pings at many distances are binned."""
    places, group = np.unique(distances, return_inverse=True)
    rises = (np.diff(probabilities[np.argsort(distances)]) > 0).sum()
    single_pings = np.isin(probabilities, (0, 1)).all() and rises > 5
    if len(places) >= _MAX_DISTANCES or (single_pings and len(places) > 2 * _BINS):
        bins = np.digitize(distances, np.linspace(places[0], places[-1], _BINS + 1)[1:-1])
        group = np.unique(bins, return_inverse=True)[1]
        places = np.bincount(group, distances * weights) / np.bincount(group, weights)
    means = np.bincount(group, probabilities * weights) / np.bincount(group, weights)
    return np.column_stack([places, np.minimum(means, 1)])
