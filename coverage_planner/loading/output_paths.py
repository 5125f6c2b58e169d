"""Checks the output paths before the planning, so that a bad one wastes no work."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from ..formats.files import FileError, lookup_suffix
from ..formats.geo.crs import Frame
from ..formats.registry import COVERAGE_WRITERS, PLAN_WRITERS
from ..model.grid import Grid


def check_writable(paths: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = {path.resolve() for path in inputs}
    for path in paths:
        resolved = path.resolve()
        if resolved in taken:
            raise FileError(path, "is also an input or another output; choose another name")
        if resolved.is_dir():
            raise FileError(path, "is a folder; name a file")
        if not resolved.parent.is_dir() or not os.access(resolved.parent, os.W_OK):
            raise FileError(path, "is in a folder that is missing or read-only; choose another")
        taken.add(resolved)


def files_for(
    outputs: Sequence[Path], coverage: Path | None, frame: Frame, grid: Grid, has_autopilot: bool
) -> list[Path]:
    """Return every file that these outputs create. Refuse a format that cannot hold the plan."""
    georeferenced = frame.crs is not None and grid.ndim == 2
    for path in outputs:
        if lookup_suffix(path, PLAN_WRITERS, "an output").needs_lon_lat and not georeferenced:
            raise FileError(
                path, "needs longitude and latitude, but the grid is not georeferenced; give --crs"
            )
        if PLAN_WRITERS[path.suffix.lower()].needs_autopilot and not has_autopilot:
            raise FileError(path, "is a whole mission, so it needs --autopilot px4 or ardupilot")
    if not coverage:
        return list(outputs)
    writer = lookup_suffix(coverage, COVERAGE_WRITERS, "the coverage")
    if writer.needs_two_dimensions and grid.ndim != 2:
        raise FileError(coverage, "can hold only two dimensions; write .npy instead")
    return [*outputs, coverage, *map(coverage.with_suffix, writer.sidecar_suffixes)]


def left_over(output: Path, written: Collection[Path]) -> list[Path]:
    """Return the files of an earlier plan's trips that an output does not replace."""
    stem, suffix = re.escape(output.stem), re.escape(output.suffix)
    name = re.compile(rf"{stem}((-vehicle\d+)?-trip\d+)?{suffix}")
    found = (path for path in output.parent.glob("*") if name.fullmatch(path.name))
    return sorted(path for path in found if path not in written)
