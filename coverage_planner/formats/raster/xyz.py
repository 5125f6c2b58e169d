"""Points with a value each, such as soundings, as a raster."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...model import checks
from ..files import FileError, check_count
from ..geo.crs import beyond_degrees
from ..read_context import FileSpec, ReadContext, short_list
from ..tables import coordinates
from ..tables.delimited import delimiters, is_blank, is_comment, is_number, split
from ..tables.table import Table, header_row, read_table, uncommented
from ..tables.titles import METRES_IN, PERCENT, words
from .gdal_raster import positive_in
from .raster import Affine, Raster

MAX_POINTS = 4_000_000
_MAX_SCATTERED = 300_000
_HEAD_ROWS = 100
_MAX_WORDS = 4  # More make a remark over a matrix, and no title.
_LONG_TABLE = 20_000
_VALUES = {"z", "value", "level", "bathymetry"}
# A triangle whose longest side is this many times the usual one spans a gap in the survey.
_GAP = 4
_MAX_CELLS_ACROSS = 1500


def has_header(path: Path, head: str, context: ReadContext) -> bool:
    """Whether the start of a text has titles for two coordinates, over a row just as wide."""
    find = partial(coordinates.needed, context=context, ndim=2)
    for mark in delimiters(head):
        rows = list(itertools.islice(split(path, head, mark), _HEAD_ROWS))
        if (index := header_row(rows, find)) is not None:
            header = [title for title in rows[index][1] if title != "#"]
            terse = all(len(words(header[c])) <= _MAX_WORDS for c in find(header))
            if terse and any(len(cells) == len(header) for _, cells in rows[index + 1 :]):
                return True
    return False


def read(name: FileSpec, context: ReadContext, text: str = "") -> Raster:
    """Return points on their own lattice, or else interpolated. `text` is a text file's content."""
    path, lines = name.path, text.count("\n")
    check_count(path, lines, MAX_POINTS, "lines")
    find = partial(coordinates.needed, context=context, ndim=2)
    plain = not text or (lines < _LONG_TABLE and has_header(path, text, context))
    table = read_table(name, context, find) if plain else _first_rows(path, text, context)
    if table is None:
        raise FileError(path, "has no header with x and y, or lon and lat; see --columns")
    columns = coordinates.best(table, context, 2)[0]
    value = _value_column(table, context, columns)
    if plain:
        table = table.only(table.chosen(name, context))
    place = coordinates.read(table, columns, 2)
    points = np.column_stack([place.values, table.numbers(table.cells(value))])
    if not plain:
        points = _all_rows(table, text, [*columns, value], points)
    points = points[np.isfinite(points[:, :2]).all(axis=1)] * (*[place.metres or 1] * 2, 1)
    if len(points) < 3 or not np.ptp(points[:, :2], axis=0).all():
        raise FileError(path, "needs three points or more that span an area")
    values, affine = _on_lattice(path, context, points) or _interpolated(
        path, context, points, place.crs
    )
    title = table.titles[value]
    units = next((word for word in words(title) if word in {*METRES_IN, *PERCENT}), None)
    units = "percent" if any(cell.endswith("%") for cell in table.cells(value)) else units
    return Raster(path, values, affine, place.crs, units, positive=positive_in(title))


def _first_rows(path: Path, text: str, context: ReadContext) -> Table | None:
    """Return the start of a long file, whose columns are x, y and z unless a header names them."""
    find = partial(coordinates.needed, context=context, ndim=2)
    for mark in delimiters(text):
        rows = list(itertools.islice(split(path, text, mark), _HEAD_ROWS))
        index = header_row(rows, find)
        header = list("xyz") if index is None else uncommented(rows[index][1])
        rows = [(n, c) for n, c in rows if not is_comment(c) and sum(map(is_number, c)) >= 3]
        if rows and all(
            len(list(filter(None, cells))) <= len(header) <= len(cells) for _, cells in rows
        ):
            return Table(path, header, header, rows, mark)
    return None


def _all_rows(table: Table, text: str, columns: Sequence[int], first: np.ndarray) -> np.ndarray:
    """Return every row of a long file of plain numbers, which must start as `first` does."""
    mark = table.delimiter
    lines = (text if mark == "," else text.replace(",", ".")).split("\n")[table.rows[0][0] - 1 :]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of blank lines
            points = np.loadtxt(
                (line.replace('"', "") for line in lines if line.strip(f"{mark} \t")),
                delimiter=None if mark == " " else mark,
                usecols=columns,
                ndmin=2,
            )
    except (ValueError, IndexError) as error:
        raise FileError(table.path, f"must hold plain numbers: {error}") from None
    # A title may have turned the sign of a column, as in "longitude (W)".
    points *= np.where(np.nansum(first * points[: len(first)], axis=0) < 0, -1, 1)
    if not np.allclose(points[: len(first)], first, equal_nan=True):
        raise FileError(table.path, "must hold plain numbers, in degrees or metres")
    return points


def _value_column(table: Table, context: ReadContext, taken: Sequence[int]) -> int:
    named = context.named_columns(table.header) or []
    chosen = named[2] if len(named) == 3 else context.named_column(table.header, "value")
    if chosen is not None:
        return chosen
    numeric = [
        column
        for column, title in enumerate(table.header)
        if column not in taken
        and title
        and coordinates.axis_of(title) in (None, "z")
        and any(map(is_number, table.cells(column)))
        and all(is_number(cell) or is_blank(cell) for cell in table.cells(column))
    ]
    titles = {column: table.header[column] for column in numeric}
    likely = [c for c, title in titles.items() if positive_in(title) or _VALUES & {*words(title)}]
    if len(found := likely or numeric) != 1:
        raise FileError(
            table.path,
            "holds points, so a field needs one column of values: give --columns value=TITLE, "
            f"from {short_list(titles.values() or table.header)}",
        )
    return found[0]


def _on_lattice(
    path: Path, context: ReadContext, points: np.ndarray
) -> tuple[np.ndarray, Affine] | None:
    """Return points as the centres of cells, if they are evenly spaced and mostly side by side."""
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
    if (
        min((filled[1:] & filled[:-1]).sum(), (filled[:, 1:] & filled[:, :-1]).sum())
        < filled.sum() / 3
    ):
        return None
    sums = np.bincount(cells, points[:, 2], counts.size).reshape(shape)
    repeats = ", averaged where they repeat" if counts.max() > 1 else ""
    context.note(path, f"read as points with a value, on {shape[1]} x {shape[0]} cells{repeats}")
    affine = steps[0], 0, lows[0] - steps[0] / 2, 0, steps[1], lows[1] - steps[1] / 2
    return sums / np.where(filled, counts, np.nan), affine


def _interpolated(
    path: Path, context: ReadContext, points: np.ndarray, crs: str | None
) -> tuple[np.ndarray, Affine]:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    check_count(path, len(points), _MAX_SCATTERED, "scattered points")
    low = points[:, :2].min(axis=0)
    in_degrees = crs and not beyond_degrees(points[:, :2]).any()
    squeeze = np.array([math.cos(math.radians(points[:, 1].mean())) if in_degrees else 1, 1])
    flat = (points[:, :2] - low) * squeeze
    try:
        mesh = Delaunay(flat)
    except RuntimeError:
        raise FileError(path, "needs three points or more that span an area") from None
    corners = flat[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    usual, extent = float(np.median(longest)), flat.max(axis=0)
    side = max(min(usual / 4, extent.max() / 50), extent.max() / _MAX_CELLS_ACROSS)
    centres = np.stack(np.meshgrid(*(np.arange(side / 2, e + side / 2, side) for e in extent)), -1)
    values = LinearNDInterpolator(mesh, points[:, 2])(centres)
    values[longest[mesh.find_simplex(centres)] > _GAP * usual] = np.nan
    context.note(
        path,
        f"read as {len(points):,} scattered points with a value, and interpolated between them, "
        f"but not across gaps of over {_GAP} times their spacing",
    )
    return values, (side / squeeze[0], 0, low[0], 0, side, low[1])
