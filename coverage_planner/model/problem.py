"""What is to be covered, and what a sensor does at each place."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .errors import InputError
from .field import Field, field_on, grid_of, read_only, resample
from .grid import Grid
from .option import pick
from .problem_options import DEFAULT_DETECTION, DEFAULT_RANGE, ProblemOptions
from .sensors import SensorType, checked_types, curve_table
from .sites import checked_sites
from .tracks import Tracks
from .value_range import CheckedArray, ValueRange, value_range_of
from .vehicle import checked_point

_NO_VOLUMES = "works on a line or a plane, not in a volume"


class Problem:
    """A coverage problem on a grid indexed [x], [y, x] or [z, y, x].

    The arrays are copied, unless they are read-only and no view, and are read-only afterwards.

    Args:
        desired: The wanted detection probability, 0 to 1. NaN means that it does not matter.
        sensor_range: How far a sensor detects, read where it stands. An array or a number.
        detection: Its probability of detecting within that range. An array or a number.
        resolution: The side of a cell, in the unit of the ranges and positions.
        origin: The outer corner of the first cell, x first. Zeros by default.
        yaw: The rotation of the grid about its origin, anticlockwise in radians.
        allowed: Booleans shaped like `desired`: where a sensor may go.
        keepout: A `Field` of booleans, or several: where none may go, checked at the field's own
            resolution. It forbids nothing beyond its edges.
        importance: The weight of each cell in the error, 0 or more. An array or a number.
        curve: How detection fades: "disc", "linear", "gaussian", or rows of distance, in local
            ranges, and probability, as a share of `detection`.
        sensor_types: The types, if there are several. By default there is one, named "sensor".
        obstacles: Booleans shaped like `desired`, or a `Field` of them: what blocks detection.
            No sensor goes in one, and cells inside one do not count.
        elevation: The height of the ground or seabed, up positive, as an array or a `Field`. It
            blocks detection. Where it is NaN or absent, it blocks, is not seen and takes no sensor.
        sensor_height: How far above the ground a sensor is.
        target_height: How far above the ground the thing detected is.
        sensor_z: A fixed elevation of the sensors, in place of `sensor_height`.
        target_z: A fixed elevation of what is detected. Cells with higher ground do not count.
        earth_radius: If given, the ground curves with this radius.
        field_of_view: The full angle of a sensor's sector, in radians. All round by default.
        sites: (M, n) positions: the only places allowed, each for one sensor.
        site_costs: What a sensor costs at each site, in addition to the cost of its type.
        site_footprints: For each site, an array shaped like `desired`: the probability that a
            sensor there detects. It replaces the range, detection and curve.
        base: The position of a radio base. A sensor then counts only if it reaches the base, in
            straight hops through other sensors. Nothing blocks a hop.
        link_range: The longest such hop, in the unit of the positions. It goes with `base`.
        min_detections: How many sensors must detect. Coverage is the probability that so many do.
        max_dop: The greatest horizontal dilution of precision of a fix by times of arrival. A cell
            with a greater one has no coverage. It needs a plane.
        tracks: For each track, the (M, n) places of its pings. A point is a track of one, so an
            (N, n) array is N points. The error is then over the tracks, and not over the cells.
            Each is wanted at the mean of `desired` along it.
        track_weights: The weight of each track, which multiplies the mean `importance` along it.
        min_pings: How many of a track's pings one sensor must hear to detect the track.
    """

    def __init__(
        self,
        desired: ArrayLike,
        sensor_range: ArrayLike,
        detection: ArrayLike,
        *,
        resolution: float = 1.0,
        origin: Sequence[float] | None = None,
        yaw: float = 0.0,
        allowed: ArrayLike | None = None,
        keepout: Field | Sequence[Field] | None = None,
        importance: ArrayLike = 1.0,
        curve: str | ArrayLike = ProblemOptions.curve,
        sensor_types: Sequence[SensorType] | None = None,
        obstacles: ArrayLike | Field | None = None,
        elevation: ArrayLike | Field | None = None,
        sensor_height: float = 0.0,
        target_height: float = 0.0,
        sensor_z: float | None = None,
        target_z: float | None = None,
        earth_radius: float | None = None,
        field_of_view: float | None = None,
        sites: ArrayLike | None = None,
        site_costs: ArrayLike | None = None,
        site_footprints: ArrayLike | None = None,
        base: ArrayLike | None = None,
        link_range: float | None = None,
        min_detections: int = 1,
        max_dop: float | None = None,
        tracks: Iterable[ArrayLike] | None = None,
        track_weights: ArrayLike | None = None,
        min_pings: int = 1,
    ) -> None:
        options = ProblemOptions(**pick(ProblemOptions, locals()))
        shape = _array("desired", desired).shape
        checks.grid_shape("desired", shape)
        self._deployed_in_study = np.empty((0, len(shape)))  # `load` sets this.
        self._grid = Grid.checked(shape, resolution, origin, yaw)
        self._value_ranges: dict[str, tuple[np.ndarray, ValueRange]] = {}
        self.desired = self._levels("desired", desired, 1, nan_ok=True)
        self.sensor_range = self._levels("sensor_range", sensor_range, checks.MAX_LENGTH)
        self.detection = self._levels("detection", detection, 1)
        self.allowed = None
        if allowed is not None:
            flags = checks.booleans("allowed", _shaped("allowed", allowed, shape))
            self.allowed = np.broadcast_to(flags, shape)
        masks = keepout if isinstance(keepout, Sequence) else () if keepout is None else [keepout]
        self.keepout = tuple(_mask("keepout", mask, self._grid) for mask in masks)
        self.importance = self._levels("importance", importance, checks.MAX_LENGTH)
        self.curve = curve_table("curve", curve)
        self.sensor_types = checked_types(sensor_types)
        self.obstacles = None if obstacles is None else _obstacles(obstacles, self._grid)
        self.elevation = None if elevation is None else _elevation(elevation, self._grid)
        self.sensor_height, self.sensor_z = options.sensor_height or 0.0, options.sensor_z
        self.target_height, self.target_z = options.target_height or 0.0, options.target_z
        self.earth_radius = options.earth_radius
        self.field_of_view = options.field_of_view and min(options.field_of_view, math.tau)
        if len(shape) == 3 and self.directional:
            raise InputError("field_of_view", _NO_VOLUMES)
        self.base, self.link_range = _base(base, options.link_range, len(shape)), options.link_range
        self.sites, self.site_costs, self.site_footprints = checked_sites(
            sites, site_costs, site_footprints, shape, self.sensor_types
        )
        self.min_detections, self.max_dop = options.min_detections, options.max_dop
        if self.max_dop and self._grid.dims != 2:
            raise InputError("max_dop", "works on a plane, not on a line or in a volume")
        self.min_pings = options.min_pings
        self._tracks = _tracks(tracks, track_weights, options, len(shape))

    def _levels(
        self, name: str, values: ArrayLike, high: float, *, nan_ok: bool = False
    ) -> np.ndarray:
        """Return a read-only array on the grid. A number is repeated without taking memory."""
        array = given = _shaped(name, values, self._grid.shape)
        flags = given.flags
        if isinstance(values, CheckedArray):
            value_range = values.value_range
        elif flags.owndata and not flags.writeable and flags.c_contiguous and given.dtype == float:
            value_range = value_range_of(given)
        else:
            value_range = value_range_of(given, array := np.empty(given.shape))
        if value_range.low < 0 or value_range.high > high or (value_range.has_nan and not nan_ok):
            checks.within(name, array, high, nan_ok=nan_ok)
        array = np.broadcast_to(array, self._grid.shape)
        self._value_ranges[name] = array, value_range
        return array

    def _value_range(self, name: str) -> ValueRange:
        """Return the range of values of one of the four fields, as its check found it."""
        array, value_range = self._value_ranges[name]
        return value_range if array is getattr(self, name) else value_range_of(getattr(self, name))

    @classmethod
    def from_fields(
        cls,
        desired: Field,
        sensor_range: Field | float,
        detection: Field | float,
        *,
        importance: Field | float = 1.0,
        default_range: float = 0.0,
        default_detection: float = 0.0,
        **options: Any,
    ) -> Problem:
        """Return the problem on the grid of `desired`, reading other fields at its cell centres.

        Where a field is NaN or absent, its default is used, and the importance is 1. With a default
        of 0, no sensor goes there. `options` are further keywords of `Problem`.
        """
        grid = grid_of(_field("desired", desired, None))

        def onto_grid(name: str, source: Any, fill: float) -> Any:
            if not isinstance(source, Field):
                return source
            if (
                source._checked
                and not source._checked.value_range.has_nan
                and grid_of(source) == grid
            ):
                return source._checked
            return resample(_field(name, source, grid), grid, fill)

        levels: Any = desired._checked or desired.values
        return cls(
            levels,
            onto_grid(
                "sensor_range", sensor_range, DEFAULT_RANGE.check("default_range", default_range)
            ),
            onto_grid(
                "detection",
                detection,
                DEFAULT_DETECTION.check("default_detection", default_detection),
            ),
            resolution=grid.resolution,
            origin=grid.origin,
            yaw=grid.yaw,
            importance=onto_grid("importance", importance, 1.0),
            **options,
        )

    @property
    def directional(self) -> bool:
        """Whether any type has a field of view below a full turn."""
        angles = (each.field_of_view or self.field_of_view for each in self.sensor_types)
        return any(angle and angle < math.tau for angle in angles)

    @property
    def tracks(self) -> tuple[np.ndarray, ...] | None:
        """The places of each track's pings, or None if the demand is the area."""
        return None if self._tracks is None else self._tracks.each

    @property
    def track_weights(self) -> np.ndarray | None:
        """The weight of each track, if they were given."""
        return None if self._tracks is None else self._tracks.weights

    @property
    def resolution(self) -> float:
        """The side of a cell."""
        return self._grid.resolution

    @property
    def origin(self) -> tuple[float, ...]:
        """The outer corner of the first cell."""
        return self._grid.origin

    @property
    def yaw(self) -> float:
        """The rotation of the grid about its origin."""
        return self._grid.yaw


def _array(name: str, values: ArrayLike) -> np.ndarray:
    return values.values if isinstance(values, CheckedArray) else checks.grid_array(name, values)


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    array = _array(name, values)
    if array.ndim and array.shape != shape:
        raise InputError(name, f"has the shape {array.shape}, but desired has {shape}")
    return array


def _field(name: str, field: Any, grid: Grid | None) -> Field:
    if not isinstance(field, Field):
        raise InputError(name, f"must be a Field, not {type(field).__name__}")
    if grid and field.values.ndim != grid.ndim:
        raise InputError(name, f"has {field.values.ndim} dimensions, but desired has {grid.ndim}")
    return field


def _mask(name: str, mask: Field, grid: Grid) -> Field:
    values = checks.booleans(name, _field(name, mask, grid).values)
    return field_on(grid_of(mask), values)


def _flat_field(name: str, given: ArrayLike | Field, grid: Grid) -> Field:
    """Return a field as it is, and an array or a number as a field on `grid`."""
    if grid.ndim == 3:
        raise InputError(name, _NO_VOLUMES)
    if isinstance(given, Field):
        return _field(name, given, grid)
    return field_on(grid, np.broadcast_to(_shaped(name, given, grid.shape), grid.shape))


def _base(given: ArrayLike | None, link_range: float | None, ndim: int) -> np.ndarray | None:
    if given is None:
        if link_range is not None:
            raise InputError("link_range", "needs a base for the sensors to reach")
        return None
    if link_range is None:
        raise InputError("base", "needs a link_range, which is the longest hop")
    base = checked_point("base", given)
    if len(base) != ndim:
        raise InputError("base", f"must have {ndim} coordinates, not {len(base)}")
    return base


def _tracks(
    given: Any, weights: ArrayLike | None, options: ProblemOptions, ndim: int
) -> Tracks | None:
    if given is None:
        if weights is not None or options.min_pings > 1:
            raise InputError("min_pings" if weights is None else "track_weights", "needs tracks")
        return None
    if options.max_dop:
        raise InputError(
            "max_dop", "has no meaning for tracks, since a fix is of one place; leave one out"
        )
    return Tracks(given, weights, ndim)


def _obstacles(given: ArrayLike | Field, grid: Grid) -> Field:
    return _mask("obstacles", _flat_field("obstacles", given, grid), grid)


def _elevation(given: ArrayLike | Field, grid: Grid) -> Field:
    field = _flat_field("elevation", given, grid)
    heights = np.array(field.values, dtype=float, order="C")
    extremes = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
    if np.isnan(extremes[0]):
        raise InputError("elevation", "has no value anywhere")
    for height in extremes:
        if abs(height) > checks.MAX_LENGTH:
            raise InputError("elevation", f"holds {height:g}; write NaN where it has no value")
    return read_only(grid_of(field), heights)
