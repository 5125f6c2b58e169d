"""Opening the files of a study, and keeping count of them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats.fields import read_source
from ..formats.files import FileError
from ..formats.geo.crs import Frame, check_degrees, parse_crs
from ..formats.raster.raster import Raster
from ..formats.read_context import FileSpec
from ..formats.vector.features import BoxFilter, Features
from .study_options import File, StudyOptions

LOCAL = "local"
# A raster up to this size is read whole, so that its values are judged together.
SMALL_RASTER_CELLS = 4_000_000

Dataset = Raster | Features


class InputFiles:
    """Reads files under the user's choices. `paths` lists all that were named."""

    def __init__(self, options: StudyOptions) -> None:
        self.context = options.context()
        self.paths: list[Path] = []
        local = options.crs == LOCAL
        self.frame = Frame(default_crs=None if local else options.crs, local=local)
        if self.frame.default_crs:
            parse_crs("crs", self.frame.default_crs)
        self._north_up = options.north_up

    def name(self, given: File) -> FileSpec:
        """Return what the user named."""
        name = FileSpec.parse(given)
        self.paths.append(name.path)
        return name

    def open(self, given: File, box_filter: BoxFilter | None = None) -> Dataset:
        """Return a raster or features, with the system that they name or are taken to have."""
        name = self.name(given)
        if not name.path.suffix[1:2].isalpha() and not name.path.exists():
            raise FileError(str(given), "is neither a number nor a file")
        dataset = read_source(name, self.context, box_filter)
        return self.placed(dataset) if isinstance(dataset, Raster) else self._located(dataset)

    def placed(self, raster: Raster) -> Raster:
        """Return a raster in its system, or a matrix the right way up."""
        self.paths += filter(None, [raster.image])
        if raster.affine is None:
            flip = self._north_up and raster.values.ndim > 1
            return replace(raster, values=np.flip(raster.array(), -2)) if flip else raster
        raster = replace(raster, crs=raster.crs or self.frame.default_crs)
        if raster.crs is None and not self.frame.local and _looks_like_degrees(raster):
            raise FileError(
                raster.path,
                "names no coordinate system and looks like degrees; "
                "give --crs EPSG:4326, or --crs local for metres",
            )
        if raster.image and raster.crs:
            check_metres(raster.path, raster.crs, "is a map in metres")
        return raster.thinned(SMALL_RASTER_CELLS) if raster.size <= SMALL_RASTER_CELLS else raster

    def _located(self, features: Features) -> Features:
        points = features.points()
        crs = features.crs or self.frame.crs_for(points)
        if crs is None:
            return features
        check_degrees(features.path, points, crs)
        if (
            parse_crs(features.path, crs).is_geographic
            and np.ptp(points[:, 0] if len(points) else 0) > 180
        ):
            shapes = features.shapes("Polygon", "LineString")
            steps = (np.abs(np.diff(shape.rings[0][:, 0])) for shape in shapes)
            if any(((each > 180) & (each < 359.999)).any() for each in steps):
                raise FileError(
                    features.path,
                    "has an edge of over 180 degrees, which may be meant to cross the "
                    "antimeridian; cut it there, or add a point along it",
                )
        return replace(features, crs=crs)


def check_metres(path: Path, crs: str, reason: str) -> None:
    """Refuse a system whose unit is not the metre, for a file whose lengths are metres."""
    found = parse_crs("crs", crs)
    if not found.is_projected or found.axis_info[0].unit_conversion_factor != 1:
        unit = found.axis_info[0].unit_name
        raise FileError(
            path, f"{reason}, so --crs must be a projection in metres; its unit is the {unit}"
        )


def _looks_like_degrees(raster: Raster) -> bool:
    """Whether a raster that is no map has pixels under 10 cm, all within the range of degrees."""
    assert raster.affine is not None
    small = np.hypot(raster.affine[0], raster.affine[3]) < 0.1
    return bool(not raster.image and small and (np.abs(raster.outline()) <= (361, 91)).all())
