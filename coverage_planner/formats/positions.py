"""Which reader or writer serves a file of positions."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..model.checks import MAX_SENSORS
from ..model.grid import Grid
from .fields import VECTOR_READERS
from .files import FileError, by_suffix
from .geo.geography import Frame, convert
from .missions import csv_positions, geojson_plan, gpx_plan, kml_plan, qgc_plan, waypoints
from .missions.export import Export
from .reading import FileName, Reading, listed
from .survey import station_table
from .survey.stations import StationTable
from .tables import table

WRITERS: dict[str, Callable[[Path, Export], bytes]] = {
    ".csv": csv_positions.render,
    ".geojson": geojson_plan.render,
    ".json": geojson_plan.render,
    ".gpx": gpx_plan.render,
    ".kml": kml_plan.render,
    ".kmz": kml_plan.render_zipped,
    ".yaml": waypoints.render,
    ".yml": waypoints.render,
    ".plan": qgc_plan.render,
}
GEOGRAPHIC = set(WRITERS.values()) - {csv_positions.render, waypoints.render}


def read_positions(
    name: FileName, reading: Reading, frame: Frame, grid: Grid, most: int = MAX_SENSORS
) -> StationTable:
    """Return a file's sensors or sites in the plan's frame."""
    readers = dict.fromkeys(table.SUFFIXES, station_table.read)
    readers |= dict.fromkeys(VECTOR_READERS, _read_points)
    return by_suffix(name.path, readers, "a file of positions")(
        name, reading, frame, grid
    ).in_place(most)


def _read_points(name: FileName, reading: Reading, frame: Frame, grid: Grid) -> StationTable:
    path = name.path
    found = VECTOR_READERS[path.suffix.lower()](name, reading, None)
    if grid.ndim != 2:
        raise FileError(path, f"holds points on a map, but the grid has {grid.ndim} dimensions")
    owned = [(row, shape) for row, each in enumerate(found.features) for shape in each.shapes]
    others = sorted({shape.kind for _, shape in owned} - {"Point"})
    owned = [(row, shape) for row, shape in owned if shape.kind == "Point"]
    if others and not owned:
        advice = f"; {path.name}:route_points reads a route's" * (path.suffix.lower() == ".gpx")
        raise FileError(path, f"holds a {others[0]}, and no points{advice}")
    if unread := len(found.features) - len({row for row, _ in owned}):
        kinds = listed(others or ["no geometry"])
        reading.note(path, f"left out, since they are no points: {unread:,} features ({kinds})")
    whole = found.table().only(row for row, _ in owned)
    cells = [cells for _, cells in whole.rows]
    rows = np.array(reading.chosen(name, whole.header, cells, "points") if cells else [], int)
    points = np.vstack([np.empty((0, 2)), *(shape.rings[0] for _, shape in owned)])[rows]
    positions = convert(path, points, found.crs or frame.system_for(points), frame.crs)
    return StationTable(positions, whole.only(rows), reading, rows, len(owned))
