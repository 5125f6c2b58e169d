"""Reads tracks from the rows of a table, and from the lines of a vector file."""

import enum
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import checks
from ...model.grid import Grid
from ...model.warning_log import counted
from ..files import FileError
from ..geo.crs import Frame, transform_checked
from ..in_memory import ARRAY, kind_of
from ..read_context import FileSpec, ReadContext, normalised_words, short_list
from ..tables.cells import is_blank, unescape_formula
from ..tables.quantities import DURATIONS
from ..tables.titles import words
from ..vector import gpx
from ..vector.features import Features
from .station_readers import from_points, from_table, locate_points
from .station_table import StationTable
from .times import seconds_in

_KEY = "(localidentifier|identifier|id|code|name|no|nr|number|fid)?"
_ID_TITLES = (
    f"(track|trajectory|traj|path|trip){_KEY}",
    f"(animal|individual|fish|bird|vessel|ship|vehicle|target|scenario){_KEY}|mmsi",
    f"(tag|transmitter|collar){_KEY}|ptt",
    "id|identifier",
    "name",
)
_TIME_UNIT = f"({'|'.join(DURATIONS)}|d|days?|utc|gmt|local)?"
_TIME_TITLES = (
    rf"\w*(timestamp|datetime|dateandtime){_TIME_UNIT}",
    f"(utc|gmt|local|gps|fix|ping|detection|elapsed)?time{_TIME_UNIT}|t{_TIME_UNIT}|seconds|zeit",
)
_DATE_TITLES = (f"(utc|gmt|local|gps|fix|ping|detection)?date{_TIME_UNIT}|datum",)
_WEIGHT_TITLES = ("trackweight|importance|priority", "weight")
_OTHER_WEIGHTS = {"weight", "weights", "population", "pop", "demand", "probability", "likelihood"}


class Reading(enum.Enum):
    """What the positions in a file are taken for."""

    POINTS = enum.auto()  # Each stands alone.
    PINGS = enum.auto()  # Each is a ping of its track.
    TIMED = enum.auto()  # The tag was there at a known time.
    LINES = enum.auto()  # They are the corners of lines.


class Track(NamedTuple):
    """A track as a file gives it.

    Attributes:
        name: Its id, or "".
        parts: Its positions in the plan's frame. A line may have several parts.
        weight: Its weight, or None if the file gives none.
        is_line: Whether the positions are a line's corners, and not places where it was seen.
        seconds: The time at each position, if the file gives them and they were asked for.
    """

    name: str
    parts: list[np.ndarray]
    weight: float | None = None
    is_line: bool = False
    seconds: np.ndarray | None = None


def read(
    spec: FileSpec,
    shapes: Features | None,
    reading: Reading,
    context: ReadContext,
    frame: Frame,
    grid: Grid,
) -> list[Track]:
    """Return the tracks in a vector file's `shapes`, or else in a table or an array."""
    if kind_of(spec.value) == ARRAY:
        points = checks.points(str(spec.path), spec.value, grid.ndim, math.inf)
        points = locate_points(spec.path, points, context, frame, grid)
        parts = points[:, None] if reading is Reading.POINTS else [points] * bool(len(points))
        return [Track("", [part]) for part in parts]
    if shapes is None:
        return _from_rows(from_table(spec, context, frame, grid), reading)
    if reading is not Reading.POINTS and shapes.shapes("LineString") and grid.ndim == 2:
        recorded = reading is not Reading.LINES and gpx.recorded_points(spec, context)
        if not recorded:
            return _from_lines(shapes, spec, context, frame)
        shapes = recorded
    return _from_rows(from_points(shapes, spec, context, frame, grid), reading)


def _as_points(rows: StationTable) -> list[Track]:
    """Return a track of one ping for each row."""
    columns = rows.names(), rows.positions[:, None], _weights(rows)
    return [Track(name, [place], weight) for name, place, weight in zip(*columns, strict=True)]


def _from_rows(rows: StationTable, reading: Reading) -> list[Track]:
    """Return the rows as a track for each id, in the order of their times.

    The order of pings does not change what is detected, so for those the times may be unreadable.
    """
    if reading is Reading.POINTS:
        return _as_points(rows)
    needs_order = reading is not Reading.PINGS
    table, id_column, time_columns = rows.table, rows.column("id", _ID_TITLES), _time_columns(rows)
    if not table.rows:
        return []
    if id_column is None and not time_columns and not needs_order:
        rows.note("has no id and no time, so each row is a point; --columns id=TITLE names the id")
        return _as_points(rows)
    ids = [""] * len(table.rows) if id_column is None else table.cells(id_column)
    keys = {name: tuple(normalised_words(name)) for name in set(ids)}
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, name in enumerate(ids):
        if id_column is not None and is_blank(name):
            raise table.error(row, f"{table.header[id_column]!r} is empty; name the row's track")
        groups.setdefault(keys[name], []).append(row)
    if len(groups) < len(keys):
        rows.note("ids that differ only in case or spacing are read as the same")
    members, seconds = [np.array(each) for each in groups.values()], None
    try:
        seconds = seconds_in(table, time_columns, members, rows.context) if time_columns else None
    except FileError as error:
        if needs_order:
            raise
        rows.note(f"its times are not used, which only affects the plots: {error.cause}")
    grouping = "one track, since no column gives an id"
    if id_column is not None:
        grouping = f"{counted(len(groups), 'track')} by {table.header[id_column]!r}"
    titles = " and ".join(repr(table.header[column]) for column in time_columns)
    rows.note(
        f"its {len(ids):,} rows make {grouping}, in the order of "
        f"{'the file' if seconds is None else titles}; --columns id=TITLE,time=TITLE chooses others"
    )
    weights, tracks = _weights(rows), []
    for own in members:
        name = unescape_formula(ids[own[0]])
        for row in (row for row in own if weights[row] != weights[own[0]]):
            raise table.error(
                row, "the weight differs within a track; check it, or give --columns id=TITLE"
            )
        order = own if seconds is None else own[np.argsort(seconds[own], kind="stable")]
        times = None if seconds is None else seconds[order]
        tracks.append(Track(name, [rows.positions[order]], weights[own[0]], seconds=times))
    _note_repeats(rows, tracks)
    return tracks


def _from_lines(found: Features, spec: FileSpec, context: ReadContext, frame: Frame) -> list[Track]:
    """Return a track for each feature that has lines."""
    found = found.filtered(spec, context)
    lines = {
        row: parts
        for row, each in enumerate(found.features)
        if (parts := [s.rings[0] for s in each.shapes if s.geometry_type == "LineString"])
    }
    if ignored := len(found.features) - len(lines):
        features = counted(
            ignored,
            "feature is left out, since it is not a line",
            "features are left out, since they are not lines",
        )
        context.note(spec.path, features)
    if not lines:
        return []
    crs = found.crs or frame.crs_for(found.points())
    parts_of = [
        [transform_checked(spec.path, part, crs, frame.crs) for part in parts]
        for parts in lines.values()
    ]
    starts, kept = np.array([parts[0][0] for parts in parts_of]), np.array(list(lines))
    rows = StationTable(starts, found.table().select(kept), context, kept, len(found.features))
    column = rows.column("id", (_ID_TITLES[0], "name", *_ID_TITLES[1:]))
    names = [""] * len(kept) if column is None else rows.table.cells(column)
    return [
        Track(name, parts, weight, is_line=True)
        for name, parts, weight in zip(names, parts_of, _weights(rows), strict=True)
    ]


def _time_columns(rows: StationTable) -> list[int]:
    """Return the column of times, after that of dates if they stand apart."""
    time, date = rows.column("time", _TIME_TITLES), rows.column("", _DATE_TITLES)
    if time is None or date is None or time == date:
        return [column for column in (time, date) if column is not None][:1]
    of_day = all(re.match(r"\d\d?:|$", cell) for cell in rows.table.cells(time))
    return [date, time] if of_day else [time]


def _weights(rows: StationTable) -> Sequence[float | None]:
    table, column = rows.table, rows.column("weight", _WEIGHT_TITLES)
    named = rows.context.named_column(table.header, "weight") is not None
    if column is not None and not named and re.search(r"[(\[]", table.titles[column]):
        column = None  # A weight with a unit is the animal's.
    if column is None:
        if unused := [title for title in table.header if _OTHER_WEIGHTS & set(words(title))]:
            rows.note(f"no weights are read from {short_list(unused)}; --columns weight=TITLE does")
        return [None] * len(table.rows)
    rows.note(f"the weights in the error are read from {table.header[column]!r}")
    weights = table.numbers(table.cells(column))[:, 0]
    for row in np.flatnonzero(~((weights >= 0) & np.isfinite(weights)))[:1]:
        raise table.error(row, "the weight must be a number, 0 or more")
    return weights.tolist()


def _note_repeats(rows: StationTable, tracks: Sequence[Track]) -> None:
    repeats = sum(int((np.diff(t.seconds) == 0).sum()) for t in tracks if t.seconds is not None)
    if repeats:
        rows.note(f"{repeats:,} rows repeat the time of another in their track, and all are kept")
