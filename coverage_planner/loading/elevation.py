"""Loads heights or depths, and selects a band of depth."""

import math
from collections.abc import Sequence

import numpy as np

from ..formats.files import FileError
from ..formats.raster import regrid
from ..formats.raster.raster import Raster
from ..formats.read_context import ReadContext
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from .common_grid import CommonGrid
from .fields import metres_per_value, raster_to_field
from .input_files import SMALL_RASTER_CELLS
from .study_options import StudyOptions

# Nothing on the Earth is this many metres deep or high, so such a value means no data.
_MAX_RELIEF = 11_100
_USUAL_NO_DATA = (-9999, -32767, -32768, 9999)


class ElevationModel:
    """A raster of heights or depths. `elevation` holds it in metres, with up positive.

    Masks of `land` help to decide whether the file holds heights or depths.
    """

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
            raise FileError(raster.path, "is a Nav2 map; give heights as a raster or XYZ points")
        self._band = None if options.depth is None else _depth_band(options.depth)
        stored = raster_to_field(raster, common, self._warp_grid(common), "bilinear")
        metres = metres_per_value(raster, context)
        values = stored.values * metres
        common.require_values(raster.path, stored)
        implausible = (np.abs(values) > _MAX_RELIEF) | np.isin(stored.values, _USUAL_NO_DATA)
        if implausible.any():
            raise FileError(
                raster.path,
                f"has a height of {stored.values[implausible][0]:g}; if that stands for no data, "
                "declare it as the file's nodata value",
            )
        positive = options.positive or self._positive_direction(stored, land)
        self._scale = metres if positive == "up" else -metres
        self.elevation = field_on(grid_of(stored), values if positive == "up" else -values)

    def _warp_grid(self, common: CommonGrid) -> Grid:
        """Return the grid to warp onto: as fine as the raster, up to a limit of cells."""
        grid = common.grid
        if self.raster.affine is None:
            return grid
        parts = regrid.windows_under(self.raster, grid, common.frame)
        side = min((regrid.pixel_side(part, common.frame) for part in parts), default=math.inf)
        limit = int(math.sqrt(SMALL_RASTER_CELLS / math.prod(grid.shape)))
        return grid.refined(max(1, min(round(grid.resolution / side), limit)))

    def _positive_direction(self, stored: Field, land: Sequence[Field]) -> str:
        """Return "up" for heights or "down" for depths, with a note if that is a guess."""
        values, stated = stored.values, self.raster.positive
        above, below = bool((values > 0).any()), bool((values < 0).any())
        if not above or stated == "up":
            return "up"
        # Some files call heights depth, so the name counts only if most values are positive.
        down = stated == "down" and (values > 0).sum() > (values < 0).sum()
        down = down or (self._band is not None and not below)
        if below and land and values.ndim == 2:
            dry = np.any([resample(mask, grid_of(stored), 0) > 0 for mask in land], axis=0)
            on_land, on_water = (values[cells & ~np.isnan(values)] for cells in (dry, ~dry))
            if len(on_land) and len(on_water):
                down = bool(np.median(on_land) <= 0 < np.median(on_water)) or (
                    down and np.median(on_water) > 0
                )
        meaning, other = ("depths, down", "up") if down else ("heights, up", "down")
        self._context.note(
            self.raster.path,
            f"its values, {np.nanmin(values):.4g} to {np.nanmax(values):.4g}, are read as "
            f"{meaning} positive; if that is wrong, give --positive {other}",
        )
        return "down" if down else "up"

    def outside_band(self, stored: np.ndarray) -> np.ndarray:
        """Return which of the file's values are outside the band of depth."""
        assert self._band is not None
        least, most = self._band
        depth = -self._scale * stored.astype(float)
        return ~((depth >= least) & (depth <= most) & ((depth > 0) | (least < 0)))

    def empty_band_error(self) -> InputError:
        """Return the error for a band that no cell of the area is in."""
        depths = -self.elevation.values
        return InputError(
            "depth",
            f"no cell of the area is in this band; the depths of {self.raster.path} there run from "
            f"{np.nanmin(depths):.4g} to {np.nanmax(depths):.4g} m. Check the band and --positive",
        )


def _depth_band(given: str | Sequence[float]) -> tuple[float, float]:
    """Return the least and greatest depth. Two negative numbers are read as heights."""
    try:
        first, second = given.split(":") if isinstance(given, str) else given
        least, most = float(first or 0), math.inf if second in ("", None) else float(second)
    except (TypeError, ValueError):
        least = most = math.nan
    if least <= 0 and most <= 0:
        least, most = sorted((abs(least), abs(most)))
    if not least < most:
        raise InputError("depth", f"must be like 10:80, shallow to deep in metres, not {given!r}")
    return least, most
