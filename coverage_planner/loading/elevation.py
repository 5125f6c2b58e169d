"""Heights or depths from a file, and the band of depth that is wanted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..formats.files import FileError
from ..formats.raster import regrid
from ..formats.raster.raster import Raster
from ..formats.read_context import ReadContext
from ..formats.tables.titles import metres_in
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from .common_grid import CommonGrid
from .fields import lay_out
from .input_files import SMALL_RASTER_CELLS
from .study_options import StudyOptions

# In metres. Nothing on the Earth is deeper or higher; such a value stands for "no data".
_MAX_RELIEF = 11_100
_USUAL_NO_DATA = (-9999, -32767, -32768, 9999)


class ElevationModel:
    """`elevation` is in metres and up positive. `land` helps to tell which way a file counts."""

    def __init__(
        self,
        raster: Raster,
        land: Sequence[Field],
        options: StudyOptions,
        common: CommonGrid,
        context: ReadContext,
    ) -> None:
        self.raster, self._context = raster, context
        if raster.image:
            raise FileError(raster.path, "is a map of 0 to 100, which holds no heights")
        self._band = None if options.depth is None else _depth_band(options.depth)
        stored = lay_out(raster, common, self._cells(common), "bilinear")
        metres = metres_in(raster.units or "") or 1.0
        if metres != 1:
            context.note(raster.path, f"converted from {raster.units} to metres")
        values = stored.values * metres
        if np.isnan(resample(stored, common.grid, np.nan)).all():
            raise FileError(raster.path, "has no value anywhere on the plan's grid")
        if (odd := (np.abs(values) > _MAX_RELIEF) | np.isin(stored.values, _USUAL_NO_DATA)).any():
            raise FileError(
                raster.path,
                f"has a height of {stored.values[odd][0]:g}; if that stands for no data, "
                "declare it as the file's nodata value",
            )
        positive = options.positive or self._positive(stored, land)
        self._scale = metres if positive == "up" else -metres
        self.elevation = field_on(grid_of(stored), values if positive == "up" else -values)

    def _cells(self, common: CommonGrid) -> Grid:
        """Return cells for a raster that must be warped: as fine as its own, within reason."""
        grid = common.grid
        if self.raster.affine is None:
            return grid
        parts = regrid.pieces(self.raster, grid, common.frame)
        side = min((regrid.pixel_side(part, common.frame) for part in parts), default=math.inf)
        detail = min(
            round(grid.resolution / side),
            int(math.sqrt(SMALL_RASTER_CELLS / math.prod(grid.shape))),
        )
        return grid.refined(max(1, detail))

    def _positive(self, stored: Field, land: Sequence[Field]) -> str:
        """Return which way the values count, and tell the user unless they leave no doubt."""
        values, stated = stored.values, self.raster.positive
        above, below = bool((values > 0).any()), bool((values < 0).any())
        if not above:
            return "up"
        if stated == "up":
            return "up"
        # Some files call their heights depth, so the name settles it only for the most part.
        down = stated == "down" and (values > 0).sum() > (values < 0).sum()
        down = down or (self._band is not None and not below)
        if below and land and values.ndim == 2:
            dry = np.any([resample(mask, grid_of(stored), 0) > 0 for mask in land], axis=0)
            ashore, afloat = (values[cells & ~np.isnan(values)] for cells in (dry, ~dry))
            if len(ashore) and len(afloat):
                down = bool(np.median(ashore) <= 0 < np.median(afloat)) or (
                    down and np.median(afloat) > 0
                )
        kind, other = ("depths, down", "up") if down else ("heights, up", "down")
        self._context.note(
            self.raster.path,
            f"its values, {np.nanmin(values):.4g} to {np.nanmax(values):.4g}, are read as "
            f"{kind} positive; --positive {other} says otherwise",
        )
        return "down" if down else "up"

    def outside_band(self, stored: np.ndarray) -> np.ndarray:
        """Return which of the file's values are not in the band of depth. Land never is."""
        assert self._band is not None
        least, most = self._band
        depth = -self._scale * stored.astype(float)
        return ~((depth >= least) & (depth <= most) & ((depth > 0) | (least < 0)))

    def empty_band(self) -> InputError:
        """Return the error for a band that no cell of the area is in."""
        depths = -self.elevation.values
        return InputError(
            "depth",
            f"no cell of the area is in this band; the depths of {self.raster.path} there run from "
            f"{np.nanmin(depths):.4g} to {np.nanmax(depths):.4g} m. See --positive",
        )


def _depth_band(given: str | Sequence[float]) -> tuple[float, float]:
    """Return the least and most depth. Two negative numbers are heights of the same band."""
    try:
        first, second = given.split(":") if isinstance(given, str) else given
        least, most = float(first or 0), math.inf if second in ("", None) else float(second)
    except (TypeError, ValueError):
        least = most = math.nan
    if least <= 0 and most <= 0:
        least, most = sorted((abs(least), abs(most)))
    if not least < most:
        raise InputError(
            "depth", f"must be like 10:80, in metres from least to most, not {given!r}"
        )
    return least, most
