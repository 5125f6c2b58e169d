"""Loads heights or depths, and selects a band of depth."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..formats.files import FileError
from ..formats.geo.crs import body_radius
from ..formats.raster import regrid
from ..formats.raster.raster import Raster, affine_of
from ..formats.raster.units import metres_in
from ..formats.read_context import ReadContext
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from .common_grid import CommonGrid
from .fields import raster_to_field
from .input_files import SMALL_RASTER_CELLS
from .study_options import StudyOptions

# Nothing is this many metres deep or high, so such a value means no data.
_MAX_RELIEF, _MAX_RELIEF_OFF_EARTH = 11_100, 30_000
_USUAL_NO_DATA = (-9999, -32767, -32768, 9999)


class ElevationModel:
    """A raster of heights or depths. `elevation` holds it in metres, with up positive.

    Masks of `land` help to decide whether the file holds heights or depths. `pixel_side` is the
    size of the file's own cells in the plan's metres. `depths_are_guessed` says that the values are
    read as depths although the user did not say so.
    """

    def __init__(
        self,
        raster: Raster,
        land: Sequence[Field],
        options: StudyOptions,
        common: CommonGrid,
        context: ReadContext,
    ) -> None:
        self.raster, self._common, self._context = raster, common, context
        self._band = None if options.depth is None else _depth_band(options.depth)
        self._fill = math.nan if options.nodata_elevation is None else options.nodata_elevation
        self.pixel_side = self._pixel_side()
        stored = raster_to_field(raster, common, self._warp_grid(), "bilinear")
        common.require_values(raster.path, stored)
        metres = metres_in(raster.units or "m") or 1.0
        values = stored.values * metres
        self._check_plausible(stored.values, values)
        positive = options.positive or self._positive_direction(stored, land)
        self.depths_are_guessed = positive == "down" and not options.positive
        self._scale = metres if positive == "up" else -metres
        values = values if positive == "up" else -values
        if options.nodata_elevation is not None:
            values[np.isnan(values) & self.within_file(grid_of(stored))] = self._fill
        self.elevation = field_on(grid_of(stored), values)

    @property
    def holds_depths(self) -> bool:
        """Whether the file's values are read as depths under water."""
        return self._scale < 0

    @property
    def placed_raster(self) -> Raster:
        """The file's raster. A plain matrix lies where the plan puts it."""
        if self.raster.affine is not None:
            return self.raster
        affine = affine_of(grid_of(self.elevation))
        return replace(self.raster, affine=affine, crs=self._common.frame.crs)

    def heights(self, stored: np.ndarray) -> np.ndarray:
        """Return the file's values in metres, with up positive."""
        return -self._depths(stored)

    def _pixel_side(self) -> float:
        common = self._common
        if self.raster.affine is None:
            return common.matrix_field(self.raster.array()).resolution
        parts = regrid.windows_under(self.raster, common.grid, common.frame)
        return min((regrid.pixel_side(part, common.frame) for part in parts), default=math.inf)

    def _warp_grid(self) -> Grid:
        """Return the grid to warp onto: as fine as the raster, up to a limit of cells."""
        grid = self._common.grid
        limit = int(math.sqrt(SMALL_RASTER_CELLS / math.prod(grid.shape)))
        return grid.refined(max(1, min(round(grid.resolution / self.pixel_side), limit)))

    def _check_plausible(self, stored: np.ndarray, metres: np.ndarray) -> None:
        radius = body_radius(self._common.frame.crs)
        limit = _MAX_RELIEF_OFF_EARTH if radius else _MAX_RELIEF
        if radius and np.nanmax(np.abs(metres - radius)) < limit:
            raise FileError(
                self.raster.path,
                f"holds distances from its body's centre; subtract the radius, {radius:.0f} m",
            )
        if (implausible := (np.abs(metres) > limit) | np.isin(stored, _USUAL_NO_DATA)).any():
            raise FileError(
                self.raster.path,
                f"has a height of {stored[implausible][0]:g}; if that stands for no data, "
                "declare it as the file's nodata value, or else give its unit with --height-unit",
            )

    def within_file(self, grid: Grid) -> np.ndarray:
        """Return which cells of a grid lie within the file's edges, with or without data."""
        if self.raster.affine is None:
            return np.ones(grid.shape, bool)
        return regrid.cells_within(self.raster, grid, self._common.frame)

    def _positive_direction(self, stored: Field, land: Sequence[Field]) -> str:
        """Return "up" for heights or "down" for depths, with a note or warning for a guess."""
        values, stated = stored.values, self.raster.positive
        above, below = bool((values > 0).any()), bool((values < 0).any())
        if below and not above and stated == "down":
            self._context.note(
                self.raster.path,
                "says that it holds depths, but none is above 0, so they are read as heights; "
                "if that is wrong, give --positive down",
            )
        if not above or stated == "up":
            return "up"
        # Some files call heights depth, so the name counts only if most values are positive.
        down = stated == "down" and (values > 0).sum() > (values < 0).sum()
        down = down or (self._band is not None and not below)
        reason = "the file calls them so" if stated == "down" else "--depth is given"
        if below and land and values.ndim == 2:
            dry = np.any([resample(mask, grid_of(stored), 0) > 0 for mask in land], axis=0)
            on_land, on_water = (values[cells & ~np.isnan(values)] for cells in (dry, ~dry))
            if len(on_land) and len(on_water):
                if np.median(on_land) <= 0 < np.median(on_water):
                    down, reason = True, "--exclude is taken to be land"
                down = down and bool(np.median(on_water) > 0)
        read_as = f"its values, {np.nanmin(values):.4g} to {np.nanmax(values):.4g}, are read as"
        self._context.note(
            self.raster.path,
            f"warning: {read_as} depths, down positive, since {reason}; if that is wrong, give "
            "--positive up, and otherwise --positive down"
            if down
            else f"{read_as} heights, up positive; if that is wrong, give --positive down",
        )
        return "down" if down else "up"

    def _depths(self, stored: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(stored), -self._fill, -self._scale * stored.astype(float))

    def outside_band(self, stored: np.ndarray) -> np.ndarray:
        """Return which of the file's values are outside the band of depth."""
        assert self._band is not None
        (least, most), depth = self._band, self._depths(stored)
        return ~((depth >= least) & (depth <= most)) | self.is_land(depth)

    def is_land(self, depth: np.ndarray) -> np.ndarray:
        """Return which depths are land. A band that starts above 0 puts the shore at its start."""
        assert self._band is not None
        return depth < self._band[0] if self._band[0] < 0 else depth <= 0

    def on_land(self, stored: np.ndarray) -> np.ndarray:
        """Return which of the file's values are land."""
        return self.is_land(self._depths(stored))

    def has_no_depth(self, stored: np.ndarray) -> np.ndarray:
        """Return which of the file's values give no depth."""
        return np.isnan(self._depths(stored))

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
