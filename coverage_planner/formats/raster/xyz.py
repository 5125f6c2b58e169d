"""Reads XYZ points, such as soundings, and grids them into a raster.

GDAL's XYZ driver is not used, because it refuses points that are scattered, unsorted or repeated.
"""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, check_count
from ..geo.crs import outside_degree_range
from ..read_context import FileSpec, ReadContext, short_list
from ..tables import coordinates
from ..tables.cells import is_number
from ..tables.delimited import Row, is_comment, likely_delimiters, split_rows
from ..tables.table import Table, find_header_row, read_table, strip_comment_mark
from ..tables.titles import METRES_PER_UNIT, PERCENT, words
from .gdal_raster import positive_direction
from .raster import Affine, Raster

MAX_POINTS = 4_000_000
_MAX_SCATTERED = 300_000
_HEAD_ROWS = 100
_MAX_TITLE_WORDS = 4  # A longer cell is a comment above a matrix.
_MAX_TABLE_LINES = 20_000
_VALUE_TITLES = {"z", "value", "level", "bathymetry"}
# A triangle spans a gap in the survey if its longest side is this many times the median.
_GAP_FACTOR = 4
_MAX_CELLS_ACROSS = 1500


def has_header(path: Path, head: str, context: ReadContext) -> bool:
    """Return whether a text starts with titles for two coordinates, and a row just as wide."""
    for _, rows, index in _heads(path, head, context):
        if index is not None:
            header = [title for title in rows[index][1] if title != "#"]
            columns = coordinates.header_matcher(context, 2)(header)
            is_short = all(len(words(header[c])) <= _MAX_TITLE_WORDS for c in columns)
            if is_short and any(len(cells) == len(header) for _, cells in rows[index + 1 :]):
                return True
    return False


def _heads(
    path: Path, text: str, context: ReadContext
) -> Iterator[tuple[str, list[Row], int | None]]:
    """Yield each possible delimiter, the first rows that it gives, and the index of any header."""
    for delimiter in likely_delimiters(text):
        rows = list(itertools.islice(split_rows(path, text, delimiter), _HEAD_ROWS))
        yield delimiter, rows, find_header_row(rows, coordinates.header_matcher(context, 2))


def read(spec: FileSpec, context: ReadContext, text: str = "") -> Raster:
    """Return the points on their own lattice, or else interpolated. `text` is empty for .xlsx."""
    path, lines = spec.path, text.count("\n")
    check_count(path, lines, MAX_POINTS, "lines")
    as_table = not text or (lines < _MAX_TABLE_LINES and has_header(path, text, context))
    if as_table:
        table = read_table(spec, context, coordinates.header_matcher(context, 2))
    else:
        table = _first_rows(path, text, context)
    if table is None:
        raise FileError(path, "has no header with x and y, or lon and lat; give --columns X,Y")
    columns = coordinates.choose_columns(table, context, 2)[0]
    value = _value_column(table, context, columns)
    if as_table:
        table = table.select(table.matching_rows(spec, context))
    horizontal = coordinates.read(table, columns, 2)
    points = np.column_stack([horizontal.values, table.numbers(table.cells(value))])
    if not as_table:
        points = _all_rows(table, text, [*columns, value], points)
    points = points[np.isfinite(points[:, :2]).all(axis=1)] * (*[horizontal.metres or 1] * 2, 1)
    if len(points) < 3 or not np.ptp(points[:, :2], axis=0).all():
        raise FileError(path, "has too few points; give three or more that span an area")
    lattice = _on_lattice(path, context, points)
    values, affine = lattice or _interpolate(path, context, points, horizontal.crs)
    title = table.titles[value]
    units = next((word for word in words(title) if word in {*METRES_PER_UNIT, *PERCENT}), None)
    units = "percent" if any(cell.endswith("%") for cell in table.cells(value)) else units
    return Raster(path, values, affine, horizontal.crs, units, positive=positive_direction(title))


def _first_rows(path: Path, text: str, context: ReadContext) -> Table | None:
    """Return the start of a long file, whose columns are x, y and z unless a header names them."""
    for delimiter, rows, index in _heads(path, text, context):
        header = list("xyz") if index is None else strip_comment_mark(rows[index][1])
        rows = [(n, c) for n, c in rows if not is_comment(c) and sum(map(is_number, c)) >= 3]
        if rows and all(
            len(list(filter(None, cells))) <= len(header) <= len(cells) for _, cells in rows
        ):
            return Table(path, header, header, rows, delimiter)
    return None


def _all_rows(table: Table, text: str, columns: Sequence[int], first: np.ndarray) -> np.ndarray:
    """Parse a long file with NumPy, and check its start against `first`, the table parser's."""
    delimiter, first_line = table.delimiter, table.rows[0][0]
    lines = (text if delimiter == "," else text.replace(",", ".")).split("\n")[first_line - 1 :]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy warns of blank lines.
            points = np.loadtxt(
                (line.replace('"', "") for line in lines if line.strip(f"{delimiter} \t")),
                delimiter=None if delimiter == " " else delimiter,
                usecols=columns,
                ndmin=2,
            )
    except (ValueError, IndexError) as error:
        raise FileError(table.path, f"must hold plain numbers: {error}") from None
    # A title such as "longitude (W)" may have reversed the sign of a column.
    points *= np.where(np.nansum(first * points[: len(first)], axis=0) < 0, -1, 1)
    if not np.allclose(points[: len(first)], first, equal_nan=True):
        raise FileError(table.path, "must hold plain numbers, in degrees or metres")
    return points


def _value_column(table: Table, context: ReadContext, coordinate_columns: Sequence[int]) -> int:
    named = context.named_columns(table.header) or []
    chosen = named[2] if len(named) == 3 else context.named_column(table.header, "value")
    if chosen is not None:
        return chosen
    numeric = [
        column
        for column, title in enumerate(table.header)
        if column not in coordinate_columns
        and title
        and coordinates.axis_of(title) in (None, "z")
        and any(map(is_number, table.cells(column)))
        and table.is_numeric(column)
    ]
    titles = {column: table.header[column] for column in numeric}
    likely = [c for c, t in titles.items() if positive_direction(t) or _VALUE_TITLES & {*words(t)}]
    if len(found := likely or numeric) != 1:
        raise FileError(
            table.path,
            "holds points, but no clear column of values; "
            f"give --columns value=TITLE, from {short_list(titles.values() or table.header)}",
        )
    return found[0]


def _on_lattice(
    path: Path, context: ReadContext, points: np.ndarray
) -> tuple[np.ndarray, Affine] | None:
    """Return the points as cell centres, if they are evenly spaced and mostly have neighbours."""
    indices, steps, lows = [], [], points[:, :2].min(axis=0)
    for along in (points[:, :2] - lows).T:
        gaps = np.diff(np.unique(along))
        # The coordinates are rounded, so the step comes from the whole span.
        step = along.max() / np.rint(gaps / np.median(gaps)).sum()
        if along.max() / step > checks.MAX_CELLS or np.ptp((along / step + 0.5) % 1) > 0.2:
            return None
        indices.append(np.rint(along / step).astype(np.intp))
        steps.append(float(step))
    shape = int(indices[1].max()) + 1, int(indices[0].max()) + 1
    if math.prod(shape) > min(50 * len(points), checks.MAX_CELLS):
        return None
    cells = np.ravel_multi_index(indices[::-1], shape)
    counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
    filled = counts > 0
    neighbours = min((filled[1:] & filled[:-1]).sum(), (filled[:, 1:] & filled[:, :-1]).sum())
    if neighbours < filled.sum() / 3:
        return None
    sums = np.bincount(cells, points[:, 2], counts.size).reshape(shape)
    repeats = ", averaged where they repeat" if counts.max() > 1 else ""
    context.note(path, f"is read as XYZ points on {shape[1]} x {shape[0]} cells{repeats}")
    affine = steps[0], 0, lows[0] - steps[0] / 2, 0, steps[1], lows[1] - steps[1] / 2
    return sums / np.where(filled, counts, np.nan), affine


def _interpolate(
    path: Path, context: ReadContext, points: np.ndarray, crs: str | None
) -> tuple[np.ndarray, Affine]:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    check_count(path, len(points), _MAX_SCATTERED, "scattered points")
    low = points[:, :2].min(axis=0)
    in_degrees = crs and not outside_degree_range(points[:, :2]).any()
    axis_scale = np.array([math.cos(math.radians(points[:, 1].mean())) if in_degrees else 1, 1])
    scaled = (points[:, :2] - low) * axis_scale
    try:
        mesh = Delaunay(scaled)
    except RuntimeError:
        raise FileError(path, "has too few points; give three or more that span an area") from None
    corners = scaled[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    median_side, extent = float(np.median(longest)), scaled.max(axis=0)
    side = max(min(median_side / 4, extent.max() / 50), extent.max() / _MAX_CELLS_ACROSS)
    centres = np.stack(np.meshgrid(*(np.arange(side / 2, e + side / 2, side) for e in extent)), -1)
    values = LinearNDInterpolator(mesh, points[:, 2])(centres)
    values[longest[mesh.find_simplex(centres)] > _GAP_FACTOR * median_side] = np.nan
    context.note(
        path,
        f"is read as {len(points):,} scattered XYZ points and interpolated, but not across gaps "
        f"of over {_GAP_FACTOR} times their spacing",
    )
    return values, (side / axis_scale[0], 0, low[0], 0, side, low[1])
