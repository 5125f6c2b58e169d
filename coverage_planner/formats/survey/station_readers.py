"""Positions from a table, as CSV or a workbook."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from ...model.grid import Grid
from ..files import FileError
from ..geo.crs import WGS84, Frame, describe_crs, parse_crs, transform, transform_checked
from ..read_context import FileSpec, ReadContext, short_list
from ..tables import coordinates
from ..tables.coordinates import Coordinates
from ..tables.delimited import is_number
from ..tables.table import Table, plain_rows, read_table
from ..tables.titles import words
from .station_table import StationTable

# In metres. Nearer to the grid than this, a reading of some numbers is believed; and x and y that
# are farther than this from their own lon and lat are in another projection.
_NEAR = 20_000
_SAME_PLACE = 20


def read(name: FileSpec, context: ReadContext, frame: Frame, grid: Grid) -> StationTable:
    """Return the positions under a header of x and y, or of longitude and latitude."""
    find = partial(coordinates.needed, context=context, ndim=grid.ndim)
    whole = read_table(name, context, find) or _headless(name, frame, grid.ndim)
    rows = np.array(whole.chosen(name, context), int)
    table = whole.only(rows)
    sets = coordinates.best(table, context, grid.ndim)
    found = [coordinates.read(table, each, grid.ndim) for each in sets[: 2 if frame.crs else 1]]

    blank = np.all([np.isnan(each.values).all(axis=1) for each in found], axis=0)
    if blank.any():
        lines = [table.rows[row][0] for row in np.flatnonzero(blank)]
        context.note(name.path, f"left out, with no position: line {short_list(lines)}")
    positions = _placed(table, found[-1], context, frame, grid)
    if len(found) == 2:
        try:  # Lon and lat settle what x and y are, so guesses about those need no note.
            metric = _placed(table, found[0], ReadContext(), frame, grid)
        except FileError:
            metric = found[0].values
        positions = _agreed(table, context, grid, metric, positions)
    for row in np.flatnonzero(np.isnan(positions).any(axis=1) & ~blank)[:1]:
        lacking = np.resize(found[0].columns, grid.ndim)[np.argmax(np.isnan(found[0].values[row]))]
        raise FileError(name.path, f"line {table.rows[row][0]} has no {table.header[lacking]}")
    kept = np.flatnonzero(~blank)
    return StationTable(positions[kept], table.only(kept), context, rows[kept], len(whole.rows))


def _headless(name: FileSpec, frame: Frame, ndim: int) -> Table:
    rows, delimiter = plain_rows(name)
    axes = list("xyz"[:ndim])
    if rows and not frame.crs and all(len(c) == ndim and all(map(is_number, c)) for _, c in rows):
        return Table(name.path, axes, axes, rows, delimiter)
    widest = max((cells for _, cells in rows[:20]), key=lambda c: sum(map(bool, c)), default=[])
    raise FileError(
        name.path,
        f"has no header with the columns {', '.join(axes)}, or lon and lat; "
        f"name them with --columns X,Y, from {short_list(widest)}",
    )


def _placed(
    table: Table, found: Coordinates, context: ReadContext, frame: Frame, grid: Grid
) -> np.ndarray:
    """Return coordinates in the plan's frame, with NaN in the rows that lack one."""
    known = ~np.isnan(found.values).any(axis=1)
    positions = np.full(found.values.shape, np.nan)
    points = found.values[known]
    if found.crs:
        _check_sides(table.path, points, frame, grid)
        positions[known] = transform_checked(table.path, points, found.crs, frame.crs)
    elif frame.crs and (zones := _utm_zones(table.only(np.flatnonzero(known)), frame, grid)):
        for zone in set(zones):
            rows = np.array(zones) == zone
            points[rows] = transform_checked(
                table.path, points[rows] * (found.metres or 1), zone, frame.crs
            )
        positions[known] = points
    else:
        positions[known] = locate(table.path, points, context, frame, grid, found.metres)
    return positions


def _utm_zones(table: Table, frame: Frame, grid: Grid) -> list[str]:
    """Return each row's system from a column such as utm_zone, in the hemisphere of the grid."""
    for column, title in enumerate(table.header):
        cells = [words(cell) for cell in table.cells(column)] if "zone" in words(title) else []
        numbers = [int(cell[0]) if cell and cell[0].isdigit() else 0 for cell in cells]
        if "utm" in words(title) and numbers and all(1 <= number <= 60 for number in numbers):
            south = (
                transform_checked(table.path, np.array([grid.origin]), frame.crs, WGS84)[0, 1] < 0
            )
            return [f"EPSG:{32600 + 100 * south + number}" for number in numbers]
    return []


def _distance(points: np.ndarray, grid: Grid) -> float:
    """Return how far the nearest point is from the grid."""
    local = grid.to_local(points[np.isfinite(points).all(axis=1)])
    beyond = np.maximum(np.maximum(-local, local - grid.shape[::-1]), 0)
    return float(np.hypot.reduce(beyond, axis=1).min(initial=np.inf)) * grid.resolution


def _check_sides(path: Path | str, points: np.ndarray, frame: Frame, grid: Grid) -> None:
    """Refuse degrees that reach the grid only if they are swapped or change sign."""
    if not frame.crs or not len(points):
        return
    if _distance(transform(path, points, WGS84, frame.crs), grid) < _NEAR:
        return
    for changed, advice in (
        (points[:, ::-1], "if longitude and latitude are swapped; longitude is x and comes first"),
        (points * (-1, 1), "with the other sign of longitude; write W in the cells or the title"),
        (points * (1, -1), "with the other sign of latitude; write S in the cells or the title"),
        (-points, "with the other signs; write S and W in the cells or the titles"),
    ):
        if _distance(transform(path, changed, WGS84, frame.crs), grid) < _NEAR:
            raise FileError(path, f"lies near the grid only {advice}")


def locate(
    path: Path | str,
    points: np.ndarray,
    context: ReadContext,
    frame: Frame,
    grid: Grid,
    metres: float | None = None,
) -> np.ndarray:
    """Return x and y that name no system in the plan's frame.

    They are in the first of these that puts any near the grid: the user's system, the plan's, that
    of another input, and degrees. `metres` is the size of their unit, if that is known.
    """
    plain = points * (metres or 1)
    if not frame.crs or not len(points) or grid.ndim != 2:
        return plain
    small = metres is None and bool((np.abs(points) <= (360, 90)).all())
    for crs in dict.fromkeys(
        filter(None, (frame.default_crs, frame.crs, *frame.input_systems, WGS84))
    ):
        own = parse_crs(path, crs)
        if own.is_geographic and not small:
            continue
        scale = metres / own.axis_info[0].unit_conversion_factor if metres else 1
        # Tables say feet for survey feet.
        moved = transform(path, points * (1 if abs(scale - 1) < 1e-5 else scale), crs, frame.crs)
        if np.isfinite(moved).all() and _distance(moved, grid) < _NEAR:
            if not frame.is_same(crs):
                kind = "longitude and latitude" if own.is_geographic else describe_crs(crs)
                context.note(path, f"x and y are read as {kind}, which puts them by the grid")
            return moved
    if metres is None and np.abs(points).max() <= 360:
        _check_sides(path, points, frame, grid)
    if small:
        context.note(path, "x and y are read as longitude and latitude, far from the grid")
        return transform_checked(Path(path), points, WGS84, frame.crs)
    context.note(
        path,
        f"x and y are far from the grid in {describe_crs(frame.crs)}; --crs gives their system",
    )
    return plain


def _agreed(
    table: Table, context: ReadContext, grid: Grid, metric: np.ndarray, geographic: np.ndarray
) -> np.ndarray:
    """Return the positions of a table that has both x and y, and lon and lat."""
    gaps = np.linalg.norm(metric - geographic, axis=1)
    compared = gaps[~np.isnan(gaps)]
    if len(compared) and (compared > _NEAR).all():
        context.note(table.path, "x and y are in another projection, so lon and lat are used")
        for row in np.flatnonzero(np.isnan(geographic[:, 0]) & ~np.isnan(metric[:, 0]))[:1]:
            raise table.error(row, "has no lon and lat, and its x and y are in another projection")
        return geographic
    for row in np.flatnonzero(gaps > max(grid.resolution, _SAME_PLACE))[:1]:
        raise table.error(row, "x and y disagree with lon and lat; choose a pair with --columns")
    return np.where(np.isnan(metric).any(axis=1, keepdims=True), geographic, metric)
