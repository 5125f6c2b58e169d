"""What an input message holds: a grid, sensors or sites. No ROS in here."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...model.errors import InputError
from ...model.field import Field, checked_field, field_on, grid_of
from ...model.grid import Grid
from ...model.placement import Placement
from ...model.threads import map_chunks
from ...model.value_range import ValueRange
from .frames import NoTransformError, Transform

# A grid is laid flat if its frame leans no more than this, which shortens it by a thousandth.
_MAX_TILT = math.radians(2.5)
P = TypeVar("P", bound="FramedPlacement")


@dataclass(frozen=True, eq=False)
class Patch:
    """New values for the cells of a grid from column `x` and row `y` on."""

    x: int
    y: int
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class InputGrid:
    """A grid of values from -1 to 100, or of elevations above `height`.

    `info` is the message's geometry, kept to be sent back.
    """

    cells: Field
    frame: str
    height: float = 0.0
    info: Any = None
    _cache: dict[str, tuple[object, Field]] = field(default_factory=dict, init=False, repr=False)

    def decoded(self, scale: tuple[float, float] | None = None) -> Field:
        """Return percent as fractions, or with a scale base + value * multiplier; NaN for -1."""

        def decode(raw: np.ndarray) -> Field:
            values, cells = np.empty(raw.shape), raw.reshape(-1)
            flat, has_unknown = values.reshape(-1), bool(cells.min() < 0)
            map_chunks(
                lambda piece: _decode(cells[piece], flat[piece], scale, has_unknown), raw.size
            )
            # As unsigned bytes, -1 is the largest value.
            ends = np.array([cells.view(np.uint8).min().view(np.int8), cells.max()])
            _decode(ends, levels := np.empty(2), scale, has_unknown)
            span = ValueRange(float(levels.min()), float(levels.max()), has_unknown)
            return checked_field(grid_of(self.cells), values, span)

        return self._cached("decoded", scale, decode)

    def forbidden(self, threshold: int, unknown: bool) -> Field:
        """Return the cells at or above a threshold, and the unknown ones if those count."""
        # As unsigned bytes, -1 is the largest value.
        dtype = np.uint8 if unknown else np.int8
        return self._cached(
            "barred",
            (threshold, unknown),
            lambda raw: self._read_only(raw.view(dtype) >= threshold),
        )

    def elevations(self) -> Field:
        """Return the values as elevations."""
        return self._cached("raised", None, lambda raw: self._read_only(raw + self.height))

    def _read_only(self, values: np.ndarray) -> Field:
        values.flags.writeable = False
        return field_on(grid_of(self.cells), values)

    def _cached(self, name: str, key: object, derive: Callable[[np.ndarray], Field]) -> Field:
        """Keep the last answer of each kind, as most replans change one grid and leave the rest."""
        known = self._cache.get(name)
        if known is None or known[0] != key:
            known = self._cache[name] = key, derive(self.cells.values)
        return known[1]

    def with_patch(self, topic: str, patch: Patch) -> InputGrid:
        """Return the grid with a patch laid on, or raise `InputError`."""
        (rows, columns), (height, width) = self.cells.values.shape, patch.values.shape
        if not (0 <= patch.x <= columns - width and 0 <= patch.y <= rows - height):
            raise InputError(
                topic,
                f"a patch of {width} x {height} cells at ({patch.x}, {patch.y}) "
                f"does not fit the grid of {columns} x {rows}",
            )
        values = self.cells.values.copy()
        values[patch.y : patch.y + height, patch.x : patch.x + width] = patch.values
        return replace(self, cells=field_on(grid_of(self.cells), values))

    def transformed(self, transform: Transform, frame: str) -> InputGrid:
        """Return the grid in another frame."""
        if transform.tilt > _MAX_TILT:
            raise NoTransformError(
                f"is in the frame '{self.frame}', which leans against the plan's, '{frame}'"
            )
        cells = self.cells
        x, y, z = transform.point(cells.origin[0], cells.origin[1], self.height)
        yaw = float(transform.headings(np.array(cells.yaw)))
        return InputGrid(
            Field(cells.values, resolution=cells.resolution, origin=(x, y), yaw=yaw), frame, z
        )


@dataclass(frozen=True, eq=False)
class FramedPlacement(Placement):
    """A list of sensors from a message, with the frame of its positions and headings."""

    frame: str = ""

    def transformed(self: P, transform: Transform, frame: str) -> P:
        """Return the list in another frame."""
        positions = transform.positions(self.positions)
        headings = None if self.headings is None else transform.headings(self.headings)
        return replace(self, positions=positions, headings=headings, frame=frame)


@dataclass(frozen=True, eq=False)
class SiteList(FramedPlacement):
    """The only positions at which a sensor may be placed. Their names and costs are optional."""

    costs: np.ndarray | None = None

    def nearest(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance from each position to its nearest site, and that site's row."""
        return self._tree.query(positions)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.positions)


Content = InputGrid | FramedPlacement


def split_by_topic(
    sensors: Placement, types_by_topic: Mapping[str, str], frame: str
) -> dict[str, FramedPlacement]:
    """Return deployed sensors as the contents of their topics, which each carry one type."""
    rows_by_topic = {topic: sensors.of_type(name) for topic, name in types_by_topic.items()}
    return {
        topic: FramedPlacement(sensors.positions[rows], headings=sensors.yaws[rows], frame=frame)
        for topic, rows in rows_by_topic.items()
    }


def _decode(
    raw: np.ndarray, out: np.ndarray, scale: tuple[float, float] | None, has_unknown: bool
) -> None:
    out[:] = raw
    if scale is None:
        out /= 100
    else:
        out *= scale[1]
        out += scale[0]
        if scale[1] < 0:
            np.maximum(out, 0, out=out)
    if has_unknown:
        out[raw < 0] = np.nan


def corners(cells: Field) -> np.ndarray:
    """Return the world positions of a field's four corners."""
    rows, columns = cells.values.shape
    return grid_of(cells).from_local(np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)]))


def extent_in(grid: Grid, cells: Field) -> tuple[np.ndarray, np.ndarray]:
    """Return the low and the high corner of a field's bounding box, in cells of another grid."""
    local = grid.to_local(corners(cells))
    return local.min(axis=0), local.max(axis=0)


def same_mask(one: Field, other: Field) -> bool:
    """Whether two masks are the same."""
    return one is other or (
        grid_of(one) == grid_of(other) and np.array_equal(one.values, other.values)
    )
