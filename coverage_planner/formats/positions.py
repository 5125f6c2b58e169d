"""Which reader or writer serves a file of positions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..model import checks
from ..model.grid import Grid
from ..model.placement import Placement
from . import csv_positions, geojson, qgc_plan, waypoints
from .export import Export
from .files import blaming, by_suffix
from .geography import Frame

READERS: dict[str, Callable[[Path, Frame, Grid], Placement]] = {
    ".csv": csv_positions.read,
    ".tsv": csv_positions.read,
    ".txt": csv_positions.read,
    ".geojson": geojson.read,
    ".json": geojson.read,
}
WRITERS: dict[str, Callable[[Path, Export], bytes]] = {
    ".csv": csv_positions.render,
    ".geojson": geojson.render,
    ".json": geojson.render,
    ".yaml": waypoints.render,
    ".yml": waypoints.render,
    ".plan": qgc_plan.render,
}
GEOGRAPHIC = (geojson.render, qgc_plan.render)


def read_positions(path: Path, frame: Frame, grid: Grid) -> Placement:
    """Return a file's sensors in the plan's frame."""
    found = by_suffix(path, READERS, "a file of positions")(path, frame, grid)
    with blaming(path):
        return replace(found, positions=checks.points("positions", found.positions, grid.ndim))
