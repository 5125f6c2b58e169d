"""Opens the input files of a study, and gives each a coordinate system."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats.files import FileError
from ..formats.geo.crs import Frame, check_degrees, has_metre_unit, parse_crs
from ..formats.raster.raster import Raster
from ..formats.read_context import FileSpec
from ..formats.registry import read_dataset
from ..formats.vector.features import BoxFilter, Features
from ..model.warning_log import WarningLog
from .study_options import File, StudyOptions

LOCAL = "local"
# A raster up to this size is read whole, so that all its values are checked together.
SMALL_RASTER_CELLS = 4_000_000

Dataset = Raster | Features


class InputFiles:
    """Opens files according to the user's options. `paths` lists every file that was named."""

    def __init__(self, options: StudyOptions, log: WarningLog) -> None:
        self.context = options.read_context(log)
        self.paths: list[Path] = []
        local = options.crs == LOCAL
        self.frame = Frame(default_crs=None if local else options.crs, local=local)
        if self.frame.default_crs:
            parse_crs("crs", self.frame.default_crs)
        self._north_up = options.north_up

    def spec(self, given: File) -> FileSpec:
        """Parse a file argument, and record its path."""
        spec = FileSpec.parse(given)
        self.paths.append(spec.path)
        return spec

    def open(self, given: File, box_filter: BoxFilter | None = None) -> Dataset:
        """Return a file's raster or features, with their stated or assumed coordinate system."""
        spec = self.spec(given)
        if not spec.path.suffix[1:2].isalpha() and not spec.path.exists():
            raise FileError(str(given), "is neither a number like 0.9 nor an existing file")
        dataset = read_dataset(spec, self.context, box_filter)
        if isinstance(dataset, Raster):
            return self.prepare_raster(dataset)
        return self._prepare_features(dataset)

    def prepare_raster(self, raster: Raster) -> Raster:
        """Return a raster with its coordinate system set, or a matrix with `--north-up` applied."""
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
            require_metres(raster.path, raster.crs, "is a map in metres")
        return raster.decimated(SMALL_RASTER_CELLS) if raster.size <= SMALL_RASTER_CELLS else raster

    def _prepare_features(self, features: Features) -> Features:
        points = features.points()
        crs = features.crs or self.frame.crs_for(points)
        if crs is None:
            return features
        check_degrees(features.path, points, crs)
        width = np.ptp(points[:, 0]) if len(points) else 0
        if parse_crs(features.path, crs).is_geographic and width > 180:
            shapes = features.shapes("Polygon", "LineString")
            steps = (np.abs(np.diff(shape.rings[0][:, 0])) for shape in shapes)
            if any(((each > 180) & (each < 359.999)).any() for each in steps):
                raise FileError(
                    features.path,
                    "has an edge of over 180 degrees, which may be meant to cross the "
                    "antimeridian; cut it there, or add a point along it",
                )
        return replace(features, crs=crs)


def require_metres(path: Path, crs: str, reason: str) -> None:
    """Raise `FileError` unless `crs` is in metres. `reason` says why the file needs that."""
    parsed = parse_crs("crs", crs)
    if not has_metre_unit(parsed):
        unit = parsed.axis_info[0].unit_name
        raise FileError(
            path, f"{reason}, so --crs must be a projection in metres; its unit is the {unit}"
        )


def _looks_like_degrees(raster: Raster) -> bool:
    """Return whether a raster, unless a Nav2 map, has tiny pixels within the range of degrees."""
    assert raster.affine is not None
    small = np.hypot(raster.affine[0], raster.affine[3]) < 0.1
    return bool(not raster.image and small and (np.abs(raster.outline()) <= (361, 91)).all())
