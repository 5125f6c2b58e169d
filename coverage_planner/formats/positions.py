"""Which reader or writer serves a file of positions."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..model.checks import MAX_SENSORS
from ..model.grid import Grid
from .fields import VECTOR_READERS
from .files import FileError, lookup_suffix
from .geo.crs import Frame, transform_checked
from .missions import csv_plan, geojson_plan, gpx_plan, kml_plan, nav2_waypoints, qgc_plan
from .missions.export import ExportedPlan
from .read_context import FileSpec, ReadContext, short_list
from .survey import station_readers
from .survey.station_table import StationTable
from .tables import table

WRITERS: dict[str, Callable[[Path, ExportedPlan], bytes]] = {
    ".csv": csv_plan.render,
    ".geojson": geojson_plan.render,
    ".json": geojson_plan.render,
    ".gpx": gpx_plan.render,
    ".kml": kml_plan.render,
    ".kmz": kml_plan.render_zipped,
    ".yaml": nav2_waypoints.render,
    ".yml": nav2_waypoints.render,
    ".plan": qgc_plan.render,
}
GEOGRAPHIC = set(WRITERS.values()) - {csv_plan.render, nav2_waypoints.render}


def read_positions(
    name: FileSpec, context: ReadContext, frame: Frame, grid: Grid, most: int = MAX_SENSORS
) -> StationTable:
    """Return a file's sensors or sites in the plan's frame."""
    readers = dict.fromkeys(table.SUFFIXES, station_readers.read)
    readers |= dict.fromkeys(VECTOR_READERS, _read_points)
    return lookup_suffix(name.path, readers, "a file of positions")(
        name, context, frame, grid
    ).in_place(most)


def _read_points(name: FileSpec, context: ReadContext, frame: Frame, grid: Grid) -> StationTable:
    path = name.path
    found = VECTOR_READERS[path.suffix.lower()](name, context, None)
    if grid.ndim != 2:
        raise FileError(path, f"holds points on a map, but the grid has {grid.ndim} dimensions")
    owned = [(row, shape) for row, each in enumerate(found.features) for shape in each.shapes]
    others = sorted({shape.geometry_type for _, shape in owned} - {"Point"})
    owned = [(row, shape) for row, shape in owned if shape.geometry_type == "Point"]
    if others and not owned:
        advice = f"; {path.name}:route_points reads a route's" * (path.suffix.lower() == ".gpx")
        raise FileError(path, f"holds a {others[0]}, and no points{advice}")
    if unread := len(found.features) - len({row for row, _ in owned}):
        kinds = short_list(others or ["no geometry"])
        context.note(path, f"left out, since they are no points: {unread:,} features ({kinds})")
    whole = found.table().only(row for row, _ in owned)
    cells = [cells for _, cells in whole.rows]
    rows = np.array(context.chosen(name, whole.header, cells, "points") if cells else [], int)
    points = np.vstack([np.empty((0, 2)), *(shape.rings[0] for _, shape in owned)])[rows]
    positions = transform_checked(path, points, found.crs or frame.crs_for(points), frame.crs)
    return StationTable(positions, whole.only(rows), context, rows, len(owned))
