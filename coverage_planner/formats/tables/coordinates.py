"""Finds the coordinate columns of a table by their titles, and reads them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..files import FileError
from ..geo.crs import WGS84
from ..read_context import ReadContext, short_list
from . import degrees
from .cells import is_blank
from .table import HeaderMatcher, Table
from .titles import (
    COORDINATE_UNITS,
    DEGREES,
    DIRECTIONS,
    METRES_PER_UNIT,
    RADIANS,
    metres_per_unit,
    words,
)

_PREFIX = "(?:deploy|stn|station|site|dec|decimal|dd|gps|rec|start|end)?"
_AXES = {
    "lat": re.compile(rf"\w*latt?itud[eo]?\w*|{_PREFIX}lat(dd|deg|dec)?|breite|breitengrad"),
    "lon": re.compile(rf"\w*longt?itud[eo]?\w*|{_PREFIX}(long?|lng)(dd|deg|dec)?|lae?nge(ngrad)?"),
    "x": re.compile(r"x|eastings?|utm[ex]|xutm|xcoord(inate)?|coordx|xpos|posx|rechtswert"),
    "y": re.compile(r"y|northings?|utm[ny]|yutm|ycoord(inate)?|coordy|ypos|posy|hochwert"),
    "z": re.compile("z"),
}
_COMPASS = {"x": {"e", "east"}, "y": {"n", "north"}}
_MINUTES, _SECONDS = {"min", "mins", "minute", "minutes", "m"}, {"sec", "secs", "second", "seconds"}
_HEMISPHERE = {"hem", "hemi", "hemisphere", "dir", "ref", "ns", "ew"}
_SEXAGESIMAL = {"dms", "ddm", "dm", "dmm", "ddmm", "dddmm"}
_NEUTRAL_WORDS = COORDINATE_UNITS | _SEXAGESIMAL | {"d", "decimal", "dec", "x", "y"}
_NEUTRAL_WORDS |= {"wgs", "84", "coord", "coordinate", "in", "us", "survey"}
_NOT_A_POSITION = re.compile("err|uncert|accura|precis|sd$|std|offset|resol|size|veloc|speed|accel")
_LIKELY = re.compile("deploy|actual|stn|station|receiver|site|camera|mooring|sensor|gps|utm")
_UNLIKELY = re.compile("recover|retriev|releas|intend|propos|plann|target|nominal|captur|end$|old")
_DEGREE_MARK = re.compile(r"[°º]|\d ?[NSEW]$|^[NSEW] ?\d")
_DATUMS = {"nad 27": "EPSG:4267", "ed 50": "EPSG:4230", "osgb 36": "EPSG:4277"}
_COMBINED_TITLE = re.compile("wkt|geometry|geom|coordinates|coords|latlong?|latlng")


@dataclass(frozen=True, eq=False)
class Coordinates:
    """(N, n) values with x or longitude first, and NaN where a row has none.

    `crs` is set if they are degrees. `metres` is the length of their unit, if the titles name one.
    """

    values: np.ndarray
    columns: Sequence[int]
    crs: str | None = None
    metres: float | None = None


def axis_of(title: str) -> str | None:
    """Return "lon", "lat", "x", "y" or "z" if a title names that coordinate."""
    found = words(title)
    if any(map(_NOT_A_POSITION.match, found)):
        return None
    axes = [axis for axis, pattern in _AXES.items() if any(map(pattern.fullmatch, found))]
    if axes:
        return None if axes[:2] == ["lat", "lon"] or axes == ["x", "y"] else axes[0]
    rest = set(found) - {"utm", "grid", "coord", *METRES_PER_UNIT}
    if not rest or found in (("e",), ("n",)):  # A single letter may mean anything.
        return None
    return next((axis for axis, names in _COMPASS.items() if rest <= names), None)


def _qualifiers(title: str, axis: str) -> frozenset[str]:
    """Return the words, such as "deploy", that tell a column from others on the same axis."""
    found = set()
    for word in words(re.sub(r"[(\[].*[)\]]$", "", title)) or words(title):
        if not _AXES[axis].fullmatch(word):
            found.add(word)
        elif axis in ("lat", "lon"):
            found.add(re.sub(r"latt?itude?|longt?itude?|lat|long?|lng", "", word))
    return frozenset(found - {""} - _NEUTRAL_WORDS)


def _candidates(header: Sequence[str], ndim: int) -> list[list[int]]:
    """Return each set of columns whose titles name a position, x or longitude first."""
    axes = [axis_of(title) for title in header]
    found = []
    for wanted in ["xyz"[:ndim], *([("lon", "lat")] if ndim == 2 else [])]:
        columns = [
            [c for c, axis in enumerate(axes) if axis == name and not _is_angle_part(header, c)]
            for name in wanted
        ]
        qualifiers = {c: _qualifiers(header[c], axes[c] or "") for each in columns for c in each}
        matched = []
        for first in columns[0]:
            group = [[c for c in each if qualifiers[c] == qualifiers[first]] for each in columns]
            occurrence = group[0].index(first)
            if all(group):
                matched.append([each[min(occurrence, len(each) - 1)] for each in group])
        if not matched and all(len(each) == 1 for each in columns):
            matched = [[each[0] for each in columns]]
        found += matched
    if not found and ndim == 2:
        return [[column] for column, title in enumerate(header) if _is_combined_column(title)]
    return found


def _is_combined_column(title: str) -> bool:
    """Return whether a title such as "Lat/Long" or "WKT" puts both coordinates in one column."""
    found = words(title)
    if len(found) > 4 or re.search(r"[,;|\t]", title):
        return False
    names_both = all(any(map(_AXES[axis].fullmatch, found)) for axis in ("lat", "lon"))
    return names_both or bool(_COMBINED_TITLE.fullmatch("".join(found)))


def _is_angle_part(titles: Sequence[str], column: int) -> bool:
    """Return whether a column holds the minutes, seconds or hemisphere of the one before it."""
    axis = axis_of(titles[column])
    return (
        axis in ("lat", "lon")
        and column > 0
        and axis_of(titles[column - 1]) == axis
        and bool(set(words(titles[column])) & {*_MINUTES, *_SECONDS, *_HEMISPHERE, "s"})
        and not set(words(titles[column])) & DEGREES
    )


def header_matcher(context: ReadContext, ndim: int) -> HeaderMatcher:
    """Return a matcher that gives every column of a header that may hold a coordinate."""
    return lambda header: (
        context.named_columns(header) or [c for each in _candidates(header, ndim) for c in each]
    )


def _is_geographic(title: str) -> bool:
    return axis_of(title) in ("lon", "lat")


def choose_columns(table: Table, context: ReadContext, ndim: int) -> list[list[int]]:
    """Return the columns to read: a set in metres, one in degrees, or one of each."""
    if named := context.named_columns(table.header):
        if len(named) < ndim:
            raise FileError(table.path, f"has {ndim} coordinates; give {ndim} titles in --columns")
        named = named[:ndim]
        if [axis_of(table.titles[column]) for column in named] in (["lat", "lon"], ["y", "x"]):
            context.note(table.path, "--columns gives y before x, so the two are swapped")
            return [named[::-1]]
        return [named]
    found = _candidates(table.header, ndim)
    found = [each for each in found if not all(map(is_blank, table.cells(each[0])))] or found[:1]
    ranks = [_rank(table.header[each[0]]) for each in found]
    top = [each for each, rank in zip(found, ranks, strict=True) if rank[0] == min(ranks)[0]]
    chosen = []
    for geographic in False, True:
        group = [each for each in top if _is_geographic(table.titles[each[0]]) == geographic]
        group.sort(key=lambda each: _rank(table.header[each[0]]))
        if len({_rank(table.header[each[0]]) for each in group[:2]}) < len(group[:2]):
            choices = " or ".join(_joined_titles(table, each) for each in group[:2])
            axis = axis_of(table.header[group[0][0]])
            raise FileError(table.path, f"two columns give {axis}; give --columns {choices}")
        chosen += group[:1]
    if others := [_joined_titles(table, each) for each in found if each not in chosen]:
        context.note(
            table.path,
            f"positions are read from {_joined_titles(table, chosen[0])}, not "
            f"{short_list(others)}; --columns chooses others",
        )
    return chosen


def _joined_titles(table: Table, columns: Sequence[int]) -> str:
    return ",".join(table.header[column] for column in columns)


def _rank(title: str) -> tuple[int, bool]:
    """Return a sort key that puts first the title most likely to be where a sensor stands."""
    qualifiers = _qualifiers(title, axis_of(title) or "x")
    unlikely, likely = (any(map(pattern.match, qualifiers)) for pattern in (_UNLIKELY, _LIKELY))
    rank = 3 if unlikely else 1 if likely else 2 if qualifiers else 0
    return rank, bool(_SEXAGESIMAL & {*words(title)})


def read(table: Table, columns: Sequence[int], ndim: int) -> Coordinates:
    """Return the coordinates in some columns, as their titles and cells describe them."""
    if len(columns) < ndim:
        return _read_combined_column(table, columns[0])
    titles = [table.titles[column] for column in columns]
    has_degree_marks = any(map(_DEGREE_MARK.search, table.cells(columns[0])[:9]))
    if (
        ndim == 2
        and (_is_geographic(titles[0]) or has_degree_marks or DEGREES & set(words(titles[0])))
        and metres_per_unit(titles[0]) != 1
    ):
        values = _read_degrees(table, "lon", columns[0]), _read_degrees(table, "lat", columns[1])
        datum = (crs for name, crs in _DATUMS.items() if name in " ".join(words(titles[0])))
        return Coordinates(np.column_stack(values), columns, next(datum, WGS84))
    for title in titles:
        if unit := {"px", "pixel", "pixels", "cells", "inch", "inches"} & set(words(title)):
            raise FileError(table.path, f"{title!r} is in {min(unit)}; convert it to metres")
    sizes = [metres_per_unit(title) for title in titles]
    size = next(filter(None, sizes), None)
    scales = [own / size if own and size else 1 for own in sizes]
    return Coordinates(table.numbers(*map(table.cells, columns)) * scales, columns, metres=size)


def _read_degrees(table: Table, axis: str, column: int) -> np.ndarray:
    found = words(table.titles[column])
    signs = {side for word in found if (side := degrees.hemisphere(axis, word))}
    # A title with "+E/-W" or "west negative" explains the signs, and names no hemisphere.
    is_legend = {"negative", "neg", "minus"} & set(found) or "+" in table.titles[column]
    sign = -1 if signs == {-1} and not is_legend else 1
    parts = [table.cells(each) for each in (column, *_angle_part_columns(table, axis, column))]
    values = np.full(len(table.rows), np.nan)
    for row, cells in enumerate(zip(*parts, strict=True)):
        if not is_blank(cells[0]):
            try:
                text = " ".join(cell for cell in cells if not is_blank(cell))
                values[row] = degrees.parse(axis, text, sign)
            except ValueError as error:
                raise table.error(row, str(error)) from None
    if RADIANS & set(found):
        return np.degrees(values)
    if {"ddmm", "dddmm", "nmea"} & set(found) and len(parts) == 1:
        packed = [bool(re.fullmatch(r"\D*\d{3,5}[.,]\d+\D*", cell)) for cell in parts[0]]
        whole = np.trunc(values / 100)
        return np.where(packed, whole + (values - 100 * whole) / 60, values)
    return values


def _angle_part_columns(table: Table, axis: str, column: int) -> list[int]:
    """Return the columns beside one of degrees that hold its minutes, seconds and hemisphere."""

    def is_hemisphere(other: int) -> bool:
        cells = [cell for cell in table.cells(other) if cell]
        allowed = _HEMISPHERE | DIRECTIONS | set(words(table.titles[column]))
        title_fits = set(words(table.titles[other])) <= allowed
        return title_fits and bool(cells) and all(degrees.hemisphere(axis, cell) for cell in cells)

    found = []
    for other in range(column + 1, min(column + 4, len(table.titles))):
        title = set(words(table.titles[other]))
        only_unit = title and title <= {*_MINUTES, *_SECONDS, "decimal"} - {"m"}
        if not (_is_angle_part(table.titles, other) or only_unit or is_hemisphere(other)):
            break
        found.append(other)
    return found + [column - 1] * (column > 0 and is_hemisphere(column - 1))


def _read_combined_column(table: Table, column: int) -> Coordinates:
    """Return points written as POINT (x y), or as two angles in the order of the title."""
    title = "".join(words(table.titles[column]))
    lon_first = "lon" in title and "lat" in title.partition("lon")[2]
    cells = table.cells(column)
    is_wkt = any(cell.upper().startswith("POINT") for cell in cells)
    values = np.full((len(cells), 2), np.nan)
    for row, cell in enumerate(cells):
        if is_blank(cell):
            continue
        try:
            if is_wkt:
                x, y, *_ = re.sub(r"(?i)^POINT ?Z?M? ?\((.*)\)$", r"\1", cell).split()
                values[row] = float(x), float(y)
                continue
            pair = re.split(r", +|[;/]|(?<=\d[NS]) |(?<=\W[NS]) | (?=[EW] ?\d)", cell.strip("()"))
            pair = pair if len(pair) == 2 else re.split("[, ]", cell.strip("()"))
            lat, lon = pair[::-1] if lon_first else pair
            values[row] = degrees.parse("lon", lon.strip()), degrees.parse("lat", lat.strip())
        except ValueError:
            raise table.error(row, f"{cell[:40]!r} is not two angles or POINT (x y)") from None
    return Coordinates(values, [column], None if is_wkt else WGS84)
