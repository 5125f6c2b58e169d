"""Writes a plan as GPX waypoints and a route."""

import itertools
from pathlib import Path
from xml.etree.ElementTree import Element

from ..read_context import short_list
from ..tables.titles import BEARING
from ..vector import xml_io
from ..vector.xml_io import add
from .export import ExportedPlan

_NAME_LENGTH = 10


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return GPX 1.1 with a waypoint for each target, and the routes that visit them."""
    document = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="coverage_planner"
    )
    labels, columns = export.labels(), export.attribute_columns()
    for row, (lon, lat) in enumerate(export.lon_lat(path, export.xy).tolist()):
        point = _add_point(document, "wpt", lon, lat, labels[row])
        if BEARING in columns:
            add(point, "cmt", f"{BEARING}={columns[BEARING][row]:.6f}")
        if export.plan.trips:
            parts = (f"{title} {columns[title][row]}" for title in ("vehicle", "trip", "stop"))
            add(point, "desc", ", ".join(parts))
        add(point, "sym", "Flag, Red")
        add(point, "type", export.plan.types[row])
    # Corners are numbered through the whole file, since a GPS unit keeps all points in one list.
    numbers, other_names = itertools.count(1), set()
    is_fleet = any((route.vehicle or 1) > 1 for route in export.routes)
    for route in (each for each in export.routes if len(each.order)):
        element = add(document, "rte")
        short_title = f"V{route.vehicle} trip {route.trip}" if is_fleet else route.title
        add(element, "name", short_title.capitalize() or "Deployment")
        lon_lat = export.lon_lat(path, route.path).tolist()
        for index, ((lon, lat), row) in enumerate(zip(lon_lat, route.rows, strict=True)):
            name = f"VIA{next(numbers)}"
            if route.has_start and index in (0, len(lon_lat) - 1):
                name = f"START{route.vehicle}" if is_fleet else "START"
            _add_point(element, "rtept", lon, lat, labels[row] if row >= 0 else name)
            other_names |= {name} if row < 0 else set()
    _note_collisions(path, [*labels, *sorted(other_names)], export)
    return xml_io.encode(document)


def _note_collisions(path: Path, names: list[str], export: ExportedPlan) -> None:
    """Say which names a plotter would take for the same. They are the user's, so they stay."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(name[:_NAME_LENGTH].strip().casefold(), []).append(name)
    if colliding := [name for group in groups.values() if len(group) > 1 for name in group]:
        export.log.add(
            f"{path}: some plotters keep only {_NAME_LENGTH} characters of a name, and these would "
            f"then collide: {short_list(colliding)}; make their beginnings differ"
        )


def _add_point(parent: Element, tag: str, lon: float, lat: float, name: str) -> Element:
    lon = (round(lon, 10) + 180) % 360 - 180  # The schema allows -180, but not 180.
    point = add(parent, tag, lat=f"{lat:.10f}", lon=f"{lon:.10f}")
    add(point, "name", name)
    return point
