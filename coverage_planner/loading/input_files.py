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
from ..formats.vector.repair import repaired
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
        self.plan_crs: str | None = None  # This system is preferred to that of the files.
        self._north_up = options.north_up

    def spec(self, given: File) -> FileSpec:
        """Parse a file argument, and record its path."""
        spec = FileSpec.parse(given)
        self.paths += [spec.path] * (spec.value is None)
        return spec

    def open(
        self, given: File, box_filter: BoxFilter | None = None, *, read_now: bool = True
    ) -> Dataset:
        """Return a file's raster or features, with their stated or assumed coordinate system."""
        spec = self.spec(given)
        if spec.value is None and not spec.path.suffix[1:2].isalpha() and not spec.path.exists():
            raise FileError(str(given), "is neither a number like 0.9 nor an existing file")
        dataset = read_dataset(spec, self.context, box_filter)
        if isinstance(dataset, Raster):
            return self.prepare_raster(dataset, read_now=read_now)
        return self._prepare_features(dataset)

    def prepare_raster(self, raster: Raster, *, read_now: bool = True) -> Raster:
        """Return a raster with its coordinate system set, or a matrix with `--north-up` applied.

        With `read_now`, a small raster is read at once.
        """
        self.paths += filter(None, [raster.image, *raster.sources])
        for note in raster.notes:
            self.context.note(raster.path, note)
        if raster.affine is None:
            flip = self._north_up and raster.values.ndim > 1
            return replace(raster, values=np.flip(raster.array(), -2)) if flip else raster
        raster = self._with_default_crs(raster)
        if raster.crs is None and not self.frame.local:
            self._check_not_degrees(raster)
        if raster.image and raster.crs:
            require_metres(raster.path, raster.crs, "is a map in metres")
        small = read_now and raster.size <= SMALL_RASTER_CELLS
        return raster.decimated(SMALL_RASTER_CELLS) if small else raster

    def _with_default_crs(self, raster: Raster) -> Raster:
        """Return a raster in the system of `--crs`, if it names none and its axes fit that one."""
        default = self.frame.default_crs
        if not default or (raster.crs and not raster.crs_is_assumed):
            return raster
        parsed = parse_crs("crs", default)
        if raster.crs_is_assumed:
            return replace(raster, crs=default) if parsed.is_geographic else raster
        if raster.axis_metres and parsed.is_projected:
            unit = parsed.axis_info[0].unit_conversion_factor
            # A file often says feet for US survey feet, so such a small difference is ignored.
            same = abs(raster.axis_metres / unit - 1) < 1e-5
            raster = raster.rescaled(1 / (raster.axis_metres if same else unit))
        return replace(raster, crs=default)

    def _check_not_degrees(self, raster: Raster) -> None:
        """Refuse tiny pixels within the range of degrees, and add a note for larger ones."""
        assert raster.affine is not None
        if raster.image or raster.axis_metres or (np.abs(raster.outline()) > (361, 91)).any():
            return
        advice = "give --crs EPSG:4326, or --crs local for metres"
        if np.hypot(raster.affine[0], raster.affine[3]) < 0.1:
            raise FileError(
                raster.path, f"names no coordinate system and looks like degrees; {advice}"
            )
        self.context.note(
            raster.path,
            f"names no coordinate system, so it is read as metres; if it is in degrees, {advice}",
        )

    def _prepare_features(self, features: Features) -> Features:
        points = features.points()
        if crs := features.crs or self.frame.crs_for(points):
            check_degrees(features.path, points, crs)
        return repaired(replace(features, crs=crs), self.context)


def require_metres(path: Path, crs: str, reason: str) -> None:
    """Raise `FileError` unless `crs` is in metres. `reason` says why the file needs that."""
    parsed = parse_crs("crs", crs)
    if not has_metre_unit(parsed):
        unit = parsed.axis_info[0].unit_name
        raise FileError(
            path, f"{reason}, so --crs must be a projection in metres; its unit is the {unit}"
        )
