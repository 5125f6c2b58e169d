"""From a user's files and numbers to fields, for the command line and field_publisher alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.fields import read_source
from ..formats.files import FileError, blaming
from ..formats.raster import Raster
from ..formats.zones import Zones
from ..model import checks
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.problem import DEFAULT_KEEPOUT_THRESHOLD
from .common_grid import CommonGrid

UNITS = ("percent", "fraction")


@dataclass(frozen=True, kw_only=True)
class Sources:
    """What the user typed. Each field is a number, a percentage or a path."""

    desired: str
    sensor_range: str
    detection: str
    importance: str = "1"
    area: str | None = None
    keepout: Sequence[str] = ()
    keepout_threshold: int = DEFAULT_KEEPOUT_THRESHOLD
    background: str | None = None
    units: str | None = None
    range_base: float | None = None
    range_multiplier: float | None = None
    crs: str | None = None
    resolution: float | None = None
    origin: Sequence[float] | None = None
    north_up: bool = False


class Study:
    """The fields of `Problem.from_fields`, in one frame. `notes` tells of what was assumed."""

    def __init__(self, sources: Sources) -> None:
        self.notes: list[str] = []
        self.paths: list[Path] = []
        self._sources = sources
        desired, ranges, detection, importance = (
            self._open(text) if _typed_number(text) is None else text
            for text in (
                sources.desired,
                sources.sensor_range,
                sources.detection,
                sources.importance,
            )
        )
        area = self._open(sources.area) if sources.area else None
        keepouts = [self._open(text) for text in sources.keepout]
        fields = [desired, ranges, detection, importance]
        rasters = [source for source in fields if isinstance(source, Raster)]
        ranked: list[Raster | Zones] = [desired] if isinstance(desired, Raster) else []
        ranked += [
            *([area] if area else []),
            *rasters,
            *(s for s in fields if isinstance(s, Zones)),
        ]
        self._common = CommonGrid(
            ranked, keepouts, crs=sources.crs, resolution=sources.resolution, origin=sources.origin
        )
        self.grid, self.frame = self._common.grid, self._common.frame

        levels = self._on_grid(self._field("desired", desired), np.nan)
        self.sensor_range = self._field("sensor_range", ranges)
        self.detection = self._field("detection", detection)
        self.importance = self._field("importance", importance)
        self.keepout = [self._barred(source) for source in keepouts]
        if area is not None:
            inside, outside = self._area(area)
            if not inside.any():
                raise FileError(area.path, "leaves no cell of the grid inside the area")
            levels = np.where(inside, levels, np.nan)
            self.keepout += outside
        self.desired = field_on(self.grid, levels)

    def _open(self, text: str) -> Raster | Zones:
        path = Path(text).expanduser()
        if not path.suffix[1:2].isalpha() and not path.exists():
            raise FileError(text, "is neither a number nor a file")
        source = read_source(path)
        self.paths.append(path)
        if isinstance(source, Raster):
            self.paths += filter(None, [source.image])
            if self._sources.north_up and source.affine is None and source.values.ndim > 1:
                return replace(source, values=np.flip(source.values, -2))
        return source

    def _on_grid(self, field: Field | float, fill: float) -> np.ndarray:
        return (
            resample(field, self.grid, fill)
            if isinstance(field, Field)
            else np.full(self.grid.shape, field)
        )

    def _field(self, name: str, source: Raster | Zones | str) -> Field | float:
        """Return an input in the library's units."""
        if isinstance(source, str):
            return _level(name, source)
        if isinstance(source, Zones):
            source = self._painted(name, source)
        with blaming(source.path):
            if name in ("desired", "detection"):
                values = self._fractions(source)
            else:
                values = self._metres(source) if name == "sensor_range" else source.values
                checks.within("its values", values, checks.MAX_LENGTH, nan_ok=True)
        field = self._common.field(replace(source, values=values))
        if np.isnan(resample(field, self.grid, np.nan)).all():
            raise FileError(source.path, "has no value anywhere on the plan's grid")
        return field

    def _painted(self, name: str, zones: Zones) -> Raster:
        """Return polygons' levels as a matrix on the grid."""
        written = [zones.background, *(zone.level for zone in zones.zones)]
        if None in written[1:]:
            raise FileError(zones.path, f"polygon {written.index(None, 1)} has no property 'level'")
        percent = {str(level).strip().endswith("%") for level in written if level is not None}
        if len(percent) > 1:
            raise FileError(zones.path, "has some levels with a percent sign and some without")
        numbers = [math.nan if level is None else _typed_number(str(level)) for level in written]
        if None in numbers:
            raise FileError(
                zones.path, f"the level {str(written[numbers.index(None)])[:40]!r} is not a number"
            )
        levels = Raster(
            zones.path, np.array(numbers, float), units="percent" if True in percent else None
        )
        if name in ("desired", "detection"):
            with blaming(zones.path):
                levels = replace(levels, values=self._fractions(levels), units="fraction")
        if name == "desired" and self._sources.background is not None:
            levels.values[0] = _level("background", self._sources.background)
        return replace(levels, values=levels.values[self._common.zones(zones).paint(self.grid)])

    def _fractions(self, raster: Raster) -> np.ndarray:
        units = raster.units or self._sources.units
        if units is None:
            if (raster.values > 1).any():
                raise FileError(
                    raster.path,
                    f"has values up to {np.nanmax(raster.values):g}; "
                    "if they are percent, give --units percent",
                )
            self.notes.append(
                f"{raster.path}: read as fractions, since no value is above 1; --units says which"
            )
        checks.within("its values", raster.values, 100 if units == "percent" else 1, nan_ok=True)
        return raster.values / 100 if units == "percent" else raster.values

    def _metres(self, raster: Raster) -> np.ndarray:
        base, multiplier = self._sources.range_base, self._sources.range_multiplier
        if multiplier is None and raster.units == "percent":
            raise FileError(
                raster.path,
                "holds 0 to 100, not metres; give --range-multiplier, and --range-base if needed",
            )
        values = (base or 0) + raster.values * (1 if multiplier is None else multiplier)
        return np.maximum(values, 0) if multiplier is not None and multiplier < 0 else values

    def _barred(self, source: Raster | Zones) -> Field:
        """Return a keep-out mask. Unknown cells are barred."""
        if isinstance(source, Zones):
            return self._common.zones(source).barrier(self.grid, inside=True)
        free = (
            source.values < self._sources.keepout_threshold if source.image else source.values == 0
        )
        return self._mask(source, ~free, beyond=False)

    def _area(self, source: Raster | Zones) -> tuple[np.ndarray, list[Field]]:
        """Return the cells whose centres are in the area, and masks of all that is not."""
        if isinstance(source, Zones):
            zones = self._common.zones(source)
            return zones.paint(self.grid) > 0, [zones.barrier(self.grid, inside=False)]
        outside = source.values != 0 if source.image else np.nan_to_num(source.values) == 0
        mask = self._mask(source, outside, beyond=True)
        inside = resample(mask, self.grid, 1) == 0
        if grid_of(mask) == self.grid:
            return inside, [mask]
        # A mask bars nothing beyond its edges, so it gets a fence as wide as a cell of the plan.
        width = math.ceil(self.grid.resolution / mask.resolution)
        fenced = np.pad(mask.values, width, constant_values=True)
        corner = grid_of(mask).from_local(np.full((1, 2), -width))[0]
        fence = Field(fenced, resolution=mask.resolution, origin=corner, yaw=mask.yaw)
        return inside, [fence, field_on(self.grid, ~inside)]

    def _mask(self, raster: Raster, barred: np.ndarray, *, beyond: bool) -> Field:
        field = self._common.field(replace(raster, values=barred), "max")
        return field_on(grid_of(field), np.where(np.isnan(field.values), beyond, field.values > 0))


def _typed_number(text: str) -> float | None:
    try:
        return float(text.strip().removesuffix("%"))
    except ValueError:
        return None


def _level(name: str, text: str) -> float:
    """Return a number that the user typed, such as 0.9 or 90%."""
    value: Any = _typed_number(text)
    value = checks.number(name, text if value is None else value, 0)
    if name in ("sensor_range", "importance"):
        if text.strip().endswith("%"):
            raise InputError(name, f"must be a plain number, not {text}")
        return value
    if text.strip().endswith("%"):
        return checks.number(name, value, 0, 100) / 100
    if value > 1:
        raise InputError(name, f"must be a fraction up to 1; if {text} is percent, write {text}%")
    return value
