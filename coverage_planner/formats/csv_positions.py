"""Positions as CSV."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

import numpy as np

from ..model.grid import Grid
from ..model.placement import Placement
from .export import Export
from .files import FileError, read_text
from .geography import WGS84, Frame, convert
from .spreadsheet import Numbers, Row, as_text, from_text, is_blank, is_number, split

_NAMES = {
    "x": "x",
    "easting": "x",
    "y": "y",
    "northing": "y",
    "z": "z",
    "lon": "lon",
    "long": "lon",
    "lng": "lon",
    "longitude": "lon",
    "lat": "lat",
    "latitude": "lat",
    "type": "type",
    "sensor_type": "type",
}
_UNIT = re.compile(r"[\s_]*[(\[](.*)[)\]]$|[\s_]+(m|km|ft|deg|dd)$")
# numpy.savetxt writes its header as a comment.
_COMMENTED_HEADER = re.compile(r"(?im)^# ?(?=(\w+[,;\t ]+)*?(x|y|lat|lon)\w*[,;\t ]+(x|y|lat|lon))")
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_METRES = {"", "m", "metre", "metres", "meter", "meters"}
_HEMISPHERES = {"lon": {"E": 1, "W": -1}, "lat": {"N": 1, "S": -1}}


def read(path: Path, frame: Frame, grid: Grid) -> Placement:
    """Return the positions under a header of x and y, or of longitude and latitude."""
    rows, delimiter = split(path, _COMMENTED_HEADER.sub("", read_text(path)))
    axes = list("xyz"[: grid.ndim])
    columns, rows = _header(path, rows, axes, frame)
    cells = {
        name: [_cell(path, row, name, index) for row in rows] for name, index in columns.items()
    }
    types = [from_text(cell) for cell in cells.pop("type")] if "type" in cells else None
    signs = {name: [_hemisphere(name, cell) for cell in column] for name, column in cells.items()}
    numbers = Numbers(path, (text for column in signs.values() for text, _ in column), delimiter)

    def table(names: list[str]) -> np.ndarray:
        return np.column_stack(
            [
                [
                    sign * numbers.read(row[0], text)
                    for row, (text, sign) in zip(rows, signs[name], strict=True)
                ]
                for name in names
            ]
        )

    if "lon" not in columns:
        return Placement(table(axes), types)
    projected = convert(path, table(["lon", "lat"]), WGS84, frame.crs)
    if "x" not in columns:
        return Placement(projected, types)
    positions = table(axes)
    if (apart := np.linalg.norm(positions - projected, axis=1) > max(grid.resolution, 20)).any():
        line = rows[int(np.argmax(apart))][0]
        raise FileError(
            path, f"line {line}: x and y disagree with lon and lat; delete the wrong pair"
        )
    return Placement(positions, types)


def _header(
    path: Path, rows: list[Row], axes: list[str], frame: Frame
) -> tuple[dict[str, int], list[Row]]:
    """Return the index of each column that matters, and the rows of data."""
    for index, (line, header) in enumerate(rows):
        columns = _columns(path, line, header)
        wanted = axes if set(axes) <= set(columns) else []
        if {"lon", "lat"} <= set(columns) and len(axes) == 2 and (frame.crs or not wanted):
            wanted = [*wanted, "lon", "lat"]
        if wanted:
            data = [row for row in rows[index + 1 :] if row[1] != header and not _is_summary(row)]
            for number, cells in data:
                if any(cells[len(header) :]):
                    raise FileError(path, f"line {number} has more cells than the header")
            return {name: columns[name] for name in (*wanted, "type") if name in columns}, data
    plain = all(len(cells) == len(axes) and all(map(is_number, cells)) for _, cells in rows)
    if rows and plain and not frame.crs:
        return {name: index for index, name in enumerate(axes)}, rows
    raise FileError(path, f"has no header with the columns {', '.join(axes)}, or lon and lat")


def _is_summary(row: Row) -> bool:
    return next(filter(None, row[1])).lower().rstrip(":") in _SUMMARIES


def _columns(path: Path, line: int, header: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, title in enumerate(header):
        unit = _UNIT.search(title.lower())
        name = _NAMES.get(title.lower()[: unit.start() if unit else None].replace(" ", "_"))
        if name in columns:
            raise FileError(path, f"line {line}: two columns give {name}")
        if name in ("x", "y", "z") and unit and (unit[1] or unit[2] or "") not in _METRES:
            raise FileError(path, f"line {line}: the column {title!r} must be in metres")
        if name:
            columns[name] = index
    return columns


def _cell(path: Path, row: Row, name: str, index: int) -> str:
    line, cells = row
    cell = cells[index] if index < len(cells) else ""
    if name != "type" and is_blank(cell):
        raise FileError(path, f"line {line} has no {name}")
    return cell


def _hemisphere(name: str, cell: str) -> tuple[str, int]:
    """Return a cell such as 48.5° S as its number's text and its sign."""
    if name not in _HEMISPHERES:
        return cell, 1
    letter = cell[-1].upper()
    if letter in _HEMISPHERES[name] and cell[0].isdigit():
        return cell[:-1].rstrip("° "), _HEMISPHERES[name][letter]
    return cell.rstrip("° "), 1


def render(path: Path, export: Export) -> bytes:
    """Return one row a sensor, in the plan's order, with every digit kept."""
    columns = dict(zip("xy", export.xy.T.tolist(), strict=True))
    if export.plan.positions.shape[1] == 3:
        columns["z"] = export.plan.positions[:, 2].tolist()
    if export.frame.crs:
        columns["lon"], columns["lat"] = export.lon_lat(path).T.tolist()
    columns |= export.attributes()
    columns["type"] = [as_text(name) for name in columns["type"]]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue().encode()
