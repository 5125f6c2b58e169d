"""Opens the files of `--elevation`, settles their unit of height, and joins them into one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..formats.files import FileError
from ..formats.geo.crs import parse_crs
from ..formats.raster import mosaic
from ..formats.raster.raster import Raster
from ..formats.raster.units import metres_in
from ..formats.read_context import ReadContext
from .input_files import InputFiles
from .study_options import StudyOptions, as_strings

# The foot and the US survey foot differ by less than this fraction.
_SAME_UNIT = 1e-4


def open_elevation(options: StudyOptions, files: InputFiles) -> Raster | None:
    """Return the raster of heights, if there is one. Its `units` is a number of metres."""
    names = as_strings(options.elevation)
    tiles = [_open_tile(name, files, read_now=len(names) == 1) for name in names]
    if not tiles:
        return None
    # Tiles that say the same of their heights share one note.
    kinds = {(t.units, t.crs, t.axis_metres): t for t in reversed(tiles)}
    units = {
        key: _metres_per_height(t, options.height_unit, files.context) for key, t in kinds.items()
    }
    first, *others = (units[t.units, t.crs, t.axis_metres] for t in tiles)
    if not others:
        return replace(tiles[0], units=f"{first!r} m")
    converted = [
        tile if metres == first else tile.mapped(partial(np.multiply, metres / first))
        for tile, metres in zip(tiles, (first, *others), strict=True)
    ]
    path = Path(f"{tiles[0].path} (with {len(others):,} more)")
    files.context.note(path, "the files are joined, and later ones lie on top where they overlap")
    joined = mosaic.join(path, converted)
    positive = options.positive or _shared_direction(tiles)
    return files.prepare_raster(replace(joined, units=f"{first!r} m", positive=positive))


def _open_tile(name: str, files: InputFiles, read_now: bool) -> Raster:
    tile = files.open(name, read_now=read_now)
    if not isinstance(tile, Raster):
        raise FileError(tile.path, "holds shapes; give the elevation as a raster or XYZ points")
    if tile.image:
        raise FileError(tile.path, "is a Nav2 map; give heights as a raster or XYZ points")
    axes = parse_crs(tile.path, tile.crs).axis_info if tile.crs else []
    is_depth = any(axis.direction == "down" for axis in axes)
    return replace(tile, positive=tile.positive or ("down" if is_depth else None))


def _shared_direction(tiles: Sequence[Raster]) -> str | None:
    depths = [tile for tile in tiles if tile.positive == "down"]
    if depths and (other := next((tile for tile in tiles if tile.positive != "down"), None)):
        raise FileError(
            depths[0].path,
            f"says that it holds depths, but {other.path} does not; "
            "give --positive if their signs agree, or else convert one of them",
        )
    return next(filter(None, (tile.positive for tile in tiles)), None)


def _metres_per_height(tile: Raster, given: str | None, context: ReadContext) -> float:
    """Return the unit of a file's heights: the user's, its band's, or its vertical system's."""
    path, axes = tile.path, parse_crs(tile.path, tile.crs).axis_info if tile.crs else []
    stated = [(tile.units, metres_in(tile.units))] if tile.units else []
    stated += [
        (a.unit_name, a.unit_conversion_factor) for a in axes if a.direction in ("up", "down")
    ]
    if metres := given and metres_in(given):
        for name in [name for name, own in stated if _differ(own, metres)][:1]:
            context.note(path, f"its unit of height, {name}, is overruled by --height-unit {given}")
        return metres
    if not stated:
        projected = tile.crs and parse_crs(path, tile.crs).is_projected
        horizontal = axes[0].unit_conversion_factor if projected else tile.axis_metres
        if horizontal and horizontal < 1:
            unit = "feet" if not _differ(horizontal, 0.3048) else "not metres"
            context.note(
                path,
                f"warning: its x and y are {unit}, and it names no unit of height, so its heights "
                "are read as metres; give --height-unit ft or --height-unit m to settle that",
            )
        return 1.0
    (name, metres), *system = stated
    if metres is None:
        raise FileError(
            path,
            f"its heights are in {name[:40]!r}, which is not a known unit of length; "
            "give their unit with --height-unit",
        )
    if system and _differ(system[0][1], metres):
        context.note(
            path,
            f"warning: its band gives heights in {name}, but its coordinate system in "
            f"{system[0][0]}; the band's unit is used unless --height-unit gives another",
        )
    elif metres != 1:
        context.note(
            path, f"its values are converted from {name} to metres; --height-unit overrides that"
        )
    return metres


def _differ(first: float | None, second: float) -> bool:
    return first is None or abs(first / second - 1) > _SAME_UNIT
