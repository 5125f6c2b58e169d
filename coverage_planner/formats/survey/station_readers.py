"""Reads the positions of sensors or sites from a table or from the points of a vector file."""

from pathlib import Path

import numpy as np

from ...model.grid import Grid
from ...model.warning_log import counted
from ..files import FileError
from ..geo.crs import WGS84, Frame, describe_crs, parse_crs, transform, transform_checked
from ..read_context import FileSpec, ReadContext, short_list
from ..tables import coordinates
from ..tables.cells import is_number
from ..tables.coordinates import Coordinates
from ..tables.table import Table, read_headerless_rows, read_table
from ..tables.titles import words
from ..vector.features import Features
from .station_table import StationTable

# Both are in metres. A guess at a coordinate system is accepted if it puts a point within `_NEAR`
# of the grid. A row's x and y agree with its lon and lat if they are within `_SAME_PLACE`.
_NEAR = 20_000
_SAME_PLACE = 20


def from_table(spec: FileSpec, context: ReadContext, frame: Frame, grid: Grid) -> StationTable:
    """Return the positions in a table with columns for x and y, or longitude and latitude."""
    match_header = coordinates.header_matcher(context, grid.ndim)
    unfiltered = read_table(spec, context, match_header) or _read_headerless(spec, frame, grid.ndim)
    table, rows = unfiltered.filtered(spec, context)
    sets = coordinates.choose_columns(table, context, grid.ndim)
    found = [coordinates.read(table, each, grid.ndim) for each in sets[: 2 if frame.crs else 1]]

    blank = np.all([np.isnan(each.values).all(axis=1) for each in found], axis=0)
    if blank.any():
        lines = table.cite(np.flatnonzero(blank))
        context.note(spec.path, f"rows with no position are left out: {lines}")
    positions = _to_plan_frame(table, found[-1], context, frame, grid)
    if len(found) == 2:
        try:  # x and y are checked against lon and lat, so the guesses about them need no note.
            metric = _to_plan_frame(table, found[0], ReadContext(), frame, grid)
        except FileError:
            metric = found[0].values
        positions = _reconcile(table, context, grid, metric, positions)
    for row in np.flatnonzero(np.isnan(positions).any(axis=1) & ~blank)[:1]:
        missing = np.resize(found[0].columns, grid.ndim)[np.argmax(np.isnan(found[0].values[row]))]
        cause = f"{table.cite([row])} has no {table.header[missing]}; add it"
        raise FileError(spec.path, cause + table.formula_hint(row))
    kept = np.flatnonzero(~blank)
    return StationTable(
        positions[kept],
        table.select(kept),
        context,
        np.array(rows, int)[kept],
        len(unfiltered.rows),
    )


def from_points(
    found: Features, spec: FileSpec, context: ReadContext, frame: Frame, grid: Grid
) -> StationTable:
    """Return the points of a vector file, with their features' properties as the columns."""
    path = spec.path
    if grid.ndim != 2:
        raise FileError(path, f"holds 2D points, but the grid is {grid.ndim}D; use a table")
    shapes = [(row, shape) for row, each in enumerate(found.features) for shape in each.shapes]
    other_types = sorted({shape.geometry_type for _, shape in shapes} - {"Point"})
    shapes = [(row, shape) for row, shape in shapes if shape.geometry_type == "Point"]
    if other_types and not shapes:
        advice = f"; give {path.name}:route_points to read a route" * (
            path.suffix.lower() == ".gpx"
        )
        raise FileError(path, f"holds a {other_types[0]}, but positions must be points{advice}")
    if ignored := len(found.features) - len({row for row, _ in shapes}):
        what = short_list(other_types or ["no geometry"])
        features = counted(
            ignored,
            "feature is left out, since it is not a point",
            "features are left out, since they are not points",
        )
        context.note(path, f"{features} ({what})")
    table = found.table().select(row for row, _ in shapes)
    table, kept = table.filtered(spec, context, "points") if shapes else (table, [])
    rows = np.array(kept, int)
    points = np.vstack([np.empty((0, 2)), *(shape.rings[0] for _, shape in shapes)])[rows]
    positions = transform_checked(path, points, found.crs or frame.crs_for(points), frame.crs)
    return StationTable(positions, table, context, rows, len(shapes))


def _read_headerless(spec: FileSpec, frame: Frame, ndim: int) -> Table:
    rows, delimiter = read_headerless_rows(spec, ndim)
    axes = list("xyz"[:ndim])
    if rows and not frame.crs and all(len(c) == ndim and all(map(is_number, c)) for _, c in rows):
        return Table(spec.path, axes, axes, rows, delimiter)
    widest = max((cells for _, cells in rows[:20]), key=lambda c: sum(map(bool, c)), default=[])
    raise FileError(
        spec.path,
        f"has no header with the columns {', '.join(axes)}, or lon and lat; "
        f"name them with --columns X,Y, from {short_list(widest)}",
    )


def _to_plan_frame(
    table: Table, found: Coordinates, context: ReadContext, frame: Frame, grid: Grid
) -> np.ndarray:
    """Return coordinates in the plan's frame, with NaN in the rows that lack one."""
    known = ~np.isnan(found.values).any(axis=1)
    positions = np.full(found.values.shape, np.nan)
    points = found.values[known]
    if found.crs:
        _check_order_and_signs(table.path, points, frame, grid)
        positions[known] = transform_checked(table.path, points, found.crs, frame.crs)
    elif frame.crs and (zones := _utm_zones(table.select(np.flatnonzero(known)), frame, grid)):
        for zone in set(zones):
            rows = np.array(zones) == zone
            in_metres = points[rows] * (found.metres or 1)
            points[rows] = transform_checked(table.path, in_metres, zone, frame.crs)
        positions[known] = points
    else:
        positions[known] = locate_points(table.path, points, context, frame, grid, found.metres)
    return positions


def _utm_zones(table: Table, frame: Frame, grid: Grid) -> list[str]:
    """Return each row's system from a column such as utm_zone, in the hemisphere of the grid."""
    for column, title in enumerate(table.header):
        cells = [words(cell) for cell in table.cells(column)] if "zone" in words(title) else []
        numbers = [int(cell[0]) if cell and cell[0].isdigit() else 0 for cell in cells]
        if "utm" in words(title) and numbers and all(1 <= number <= 60 for number in numbers):
            ((_, lat),) = transform_checked(table.path, np.array([grid.origin]), frame.crs, WGS84)
            return [f"EPSG:{(32700 if lat < 0 else 32600) + number}" for number in numbers]
    return []


def _distance_to_grid(points: np.ndarray, grid: Grid) -> float:
    """Return how far the nearest point is from the grid."""
    local = grid.to_local(points[np.isfinite(points).all(axis=1)])
    beyond = np.maximum(np.maximum(-local, local - grid.shape[::-1]), 0)
    return float(np.hypot.reduce(beyond, axis=1).min(initial=np.inf)) * grid.resolution


def _check_order_and_signs(path: Path | str, points: np.ndarray, frame: Frame, grid: Grid) -> None:
    """Refuse degrees that are near the grid only if they are swapped or change sign."""
    if not frame.crs or not len(points):
        return
    if _distance_to_grid(transform(path, points, WGS84, frame.crs), grid) < _NEAR:
        return
    for changed, advice in (
        (points[:, ::-1], "if longitude and latitude are swapped; longitude is x and comes first"),
        (points * (-1, 1), "with the other sign of longitude; write W in the cells or the title"),
        (points * (1, -1), "with the other sign of latitude; write S in the cells or the title"),
        (-points, "with the other signs; write S and W in the cells or the titles"),
    ):
        if _distance_to_grid(transform(path, changed, WGS84, frame.crs), grid) < _NEAR:
            raise FileError(path, f"lies near the grid only {advice}")


def locate_points(
    path: Path | str,
    points: np.ndarray,
    context: ReadContext,
    frame: Frame,
    grid: Grid,
    metres: float | None = None,
) -> np.ndarray:
    """Return points that name no coordinate system in the plan's frame.

    They are taken to be in the first of these systems that puts any near the grid: `--crs`, the
    plan's, that of another input, and WGS84. `metres` is the length of their unit, if it is known.
    """
    in_metres = points * (metres or 1)
    if not frame.crs or not len(points) or grid.ndim != 2:
        return in_metres
    could_be_degrees = metres is None and bool((np.abs(points) <= (360, 90)).all())
    candidates = frame.default_crs, frame.crs, *frame.input_systems, WGS84
    for crs in dict.fromkeys(filter(None, candidates)):
        parsed = parse_crs(path, crs)
        if parsed.is_geographic and not could_be_degrees:
            continue
        scale = metres / parsed.axis_info[0].unit_conversion_factor if metres else 1
        # A title often says feet for US survey feet, so such a small difference is ignored.
        moved = transform(path, points * (1 if abs(scale - 1) < 1e-5 else scale), crs, frame.crs)
        if np.isfinite(moved).all() and _distance_to_grid(moved, grid) < _NEAR:
            if not frame.is_plan_crs(crs):
                name = "longitude and latitude" if parsed.is_geographic else describe_crs(crs)
                context.note(path, f"x and y are read as {name}, since that fits the grid")
            return moved
    if metres is None and np.abs(points).max() <= 360:
        _check_order_and_signs(path, points, frame, grid)
    if could_be_degrees:
        context.note(path, "x and y are read as longitude and latitude, but lie far from the grid")
        return transform_checked(Path(path), points, WGS84, frame.crs)
    context.note(
        path,
        f"x and y are far from the grid in {describe_crs(frame.crs)}; give their system with --crs",
    )
    return in_metres


def _reconcile(
    table: Table, context: ReadContext, grid: Grid, metric: np.ndarray, geographic: np.ndarray
) -> np.ndarray:
    """Return the positions of a table that has both x and y, and lon and lat."""
    gaps = np.linalg.norm(metric - geographic, axis=1)
    compared = gaps[~np.isnan(gaps)]
    if len(compared) and (compared > _NEAR).all():
        context.note(table.path, "x and y are in another projection, so lon and lat are used")
        for row in np.flatnonzero(np.isnan(geographic[:, 0]) & ~np.isnan(metric[:, 0]))[:1]:
            raise table.error(row, "x and y are in another projection; fill in lon and lat")
        return geographic
    for row in np.flatnonzero(gaps > max(grid.resolution, _SAME_PLACE))[:1]:
        raise table.error(row, "x and y disagree with lon and lat; choose a pair with --columns")
    return np.where(np.isnan(metric).any(axis=1, keepdims=True), geographic, metric)
