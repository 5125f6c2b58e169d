"""The points, lines and polygons of a vector file, with their properties."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ..files import check_count
from ..read_context import FileSpec, ReadContext
from ..tables.table import Table

MAX_POINTS = 3_000_000
MAX_FEATURES = 100_000
_MAX_PARTS = 1_000_000
_MAX_CELLS = 5_000_000
_MIN_POINTS = {"Point": 1, "LineString": 2, "Polygon": 3}

# A filter takes a file's coordinate system, and returns the bounding boxes in it that matter.
BoxFilter = Callable[[str], list[np.ndarray]]


class Shape(NamedTuple):
    """A "Point", "LineString" or "Polygon". A polygon's first ring is the outer one."""

    geometry_type: str
    rings: list[np.ndarray]


class Feature(NamedTuple):
    """Shapes that share one set of properties."""

    shapes: list[Shape]
    properties: dict[str, str]

    @classmethod
    def from_geojson(cls, geometry: Any, properties: Mapping[str, Any]) -> Feature:
        """Return a feature from a GeoJSON-like geometry and its properties."""
        texts = {title: cell_text(value) for title, value in properties.items()}
        return cls(list(shapes_of(geometry)), texts)

    def get(self, title: str) -> str:
        """Return a property by its lower-case title. GIS tables often have titles in capitals."""
        return next((v for k, v in self.properties.items() if k.strip().lower() == title), "")


@dataclass(frozen=True, eq=False)
class Features:
    """The features of a file, with later ones on top, and GeoJSON's member `background`."""

    path: Path
    features: list[Feature]
    crs: str | None
    background: str = ""

    def shapes(self, *geometry_types: str) -> list[Shape]:
        """Return the shapes of these geometry types."""
        return [s for f in self.features for s in f.shapes if s.geometry_type in geometry_types]

    def points(self) -> np.ndarray:
        """Return every point of every shape."""
        rings = (ring for shape in self.shapes(*_MIN_POINTS) for ring in shape.rings)
        return np.vstack([np.empty((0, 2)), *rings])

    def table(self) -> Table:
        """Return the properties as a table with one row for each feature."""
        header = list(dict.fromkeys(title for each in self.features for title in each.properties))
        check_count(self.path, len(header) * len(self.features), _MAX_CELLS, "properties")
        rows = [
            (number, [each.properties.get(title, "") for title in header])
            for number, each in enumerate(self.features, 1)
        ]
        return Table(self.path, header, header, rows, row_noun="feature")

    def filtered(self, spec: FileSpec, context: ReadContext) -> Features:
        """Return the features that pass the user's filters, and those that have no geometry."""
        if not self.features or not (spec.where or context.where):
            return self
        rows = self.table().matching_rows(spec, context, "features")
        kept = set(rows) | {row for row, each in enumerate(self.features) if not each.shapes}
        return replace(self, features=[self.features[row] for row in sorted(kept)])


def cell_text(value: Any) -> str:
    """Return a property as a table would hold it."""
    return "" if value is None else str(value).strip()


def as_list(value: Any) -> list[Any] | tuple[Any, ...]:
    """Return `value` if it is a list or a tuple, or else raise `InputError`."""
    if not isinstance(value, list | tuple):
        raise InputError(reprlib.repr(value), "must be a list")
    return value


def shapes_of(geometry: Any) -> Iterator[Shape]:
    """Yield the single shapes of a GeoJSON-like geometry."""
    if geometry is None:
        return
    geometry_type = geometry.get("type") if isinstance(geometry, Mapping) else None
    if geometry_type == "GeometryCollection":
        for part in as_list(geometry.get("geometries")):
            yield from shapes_of(part)
        return
    if (single_type := str(geometry_type).removeprefix("Multi")) not in _MIN_POINTS:
        raise InputError(reprlib.repr(geometry), "must be a point, a line or a polygon")
    coordinates = as_list(geometry.get("coordinates"))
    parts = [coordinates] if geometry_type == single_type else coordinates
    if len(parts) > _MAX_PARTS:
        raise InputError(f"a {geometry_type}", f"has more parts than the limit of {_MAX_PARTS:,}")
    for part in filter(None, map(as_list, parts)):
        rings = part if single_type == "Polygon" else [[part] if single_type == "Point" else part]
        if single_type == "LineString" and len(part) == 1:
            yield Shape("Point", [_positions(part, 1)])
        else:
            yield Shape(single_type, [_positions(ring, _MIN_POINTS[single_type]) for ring in rings])


def _positions(value: Any, min_points: int) -> np.ndarray:
    all_pairs = len({len(as_list(point)) for point in as_list(value)}) == 1 and len(value[0]) == 2
    points = checks.real_array("coordinates", value if all_pairs else [p[:2] for p in value])
    if (
        len(points) < min_points
        or points.shape[1:] != (2,)
        or not (np.abs(points) < checks.MAX_LENGTH).all()
    ):
        raise InputError(
            "coordinates", f"must be {min_points} or more pairs of numbers: {reprlib.repr(value)}"
        )
    return points.astype(float)
