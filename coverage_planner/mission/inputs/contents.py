"""The contents of an input message: a grid, a list of sensors or a list of sites."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.field import Field, field_on, grid_of, read_only
from ...model.grid import Grid
from ...model.placement import Placement
from ...model.threads import map_chunks
from ...model.tracks import MAX_PINGS
from ...model.value_range import ValueRange
from .frames import NoTransformError, Transform

# A grid counts as level if its frame is tilted by no more than this, which shortens it by 0.1%.
_MAX_TILT = math.radians(2.5)
P = TypeVar("P", bound="FramedPlacement")


@dataclass(frozen=True, eq=False)
class Patch:
    """New values for a rectangle of a grid, whose first cell is at column `x` and row `y`."""

    x: int
    y: int
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class InputGrid:
    """A received grid, which holds values from -1 to 100, or elevations above `height`.

    `height` is the z of the grid's origin. `info` is the message's MapMetaData, which is kept so
    that the coverage can be published with the same geometry. `notes` say what was left out of it.
    """

    cells: Field
    frame: str
    height: float = 0.0
    info: Any = None
    notes: tuple[str, ...] = ()
    _cache: dict[str, tuple[object, Field]] = field(default_factory=dict, init=False, repr=False)

    def decoded(self, scale: tuple[float, float] | None = None) -> Field:
        """Return value / 100, or base + value * multiplier if `scale` gives those. -1 is NaN."""

        def decode(raw: np.ndarray) -> Field:
            values, cells = np.empty(raw.shape), raw.reshape(-1)
            flat, has_unknown = values.reshape(-1), bool(cells.min() < 0)
            map_chunks(lambda part: _decode(cells[part], flat[part], scale, has_unknown), raw.size)
            # As an unsigned byte, -1 is the largest value, so the minimum ignores it.
            ends = np.array([cells.view(np.uint8).min().view(np.int8), cells.max()])
            _decode(ends, levels := np.empty(2), scale, has_unknown)
            span = ValueRange(float(levels.min()), float(levels.max()), has_unknown)
            return read_only(grid_of(self.cells), values, span)

        return self._cached("decoded", scale, decode)

    def mask(self, threshold: int, include_unknown: bool) -> Field:
        """Return a mask of the cells at or above a threshold, and optionally the unknown ones."""
        # As an unsigned byte, -1 is the largest value, so it passes any threshold.
        dtype = np.uint8 if include_unknown else np.int8
        key, grid = (threshold, include_unknown), grid_of(self.cells)
        return self._cached("mask", key, lambda raw: read_only(grid, raw.view(dtype) >= threshold))

    def elevations(self) -> Field:
        """Return the values as elevations in the grid's frame."""
        grid = grid_of(self.cells)
        return self._cached("elevations", None, lambda raw: read_only(grid, raw + self.height))

    def _cached(self, name: str, key: object, derive: Callable[[np.ndarray], Field]) -> Field:
        """Cache the last result under each name, because most replans change only one grid."""
        known = self._cache.get(name)
        if known is None or known[0] != key:
            known = self._cache[name] = key, derive(self.cells.values)
        return known[1]

    def with_patch(self, topic: str, patch: Patch) -> InputGrid:
        """Return the grid with a patch applied, or raise `InputError`."""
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
                f"is in the frame '{self.frame}', which is tilted against the plan's, '{frame}'"
            )
        z = transform.point(self.cells.origin[0], self.cells.origin[1], self.height)[2]
        return InputGrid(transform.field(self.cells, self.height), frame, z, notes=self.notes)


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


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackList(FramedPlacement):
    """Tracks to detect, whose pings are the `positions`, track after track.

    Each has one of the `ids`, which are the sender's, one of the `lengths`, and maybe a weight.
    """

    ids: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        topic: str,
        pings: np.ndarray,
        ids: np.ndarray | None,
        weights: np.ndarray | None,
        frame: str,
    ) -> TrackList:
        """Group pings by id, or raise `InputError`. Without ids, each is a track of its own."""
        pings = checks.points(topic, pings, 2, MAX_PINGS)
        ids = np.arange(len(pings)) if ids is None else ids
        if not np.isfinite(ids).all():
            raise InputError(topic, "has a value of track that is not finite")
        order = np.argsort(ids, kind="stable")
        ids, first, lengths = np.unique(ids[order], return_index=True, return_counts=True)
        if weights is not None:
            checks.within(f"{topic}.weight", weights, checks.MAX_LENGTH)
            each, weights = weights[order], weights[order][first]
            if not np.array_equal(each, np.repeat(weights, lengths)):
                raise InputError(topic, "has a track whose pings differ in weight; give them one")
        return cls(pings[order], frame=frame, ids=ids, lengths=lengths, weights=weights)

    @cached_property
    def each(self) -> Any:
        """The tracks as `Problem` takes them."""
        if (self.lengths == self.lengths[0]).all():
            return self.positions.reshape(len(self.lengths), -1, 2)
        return np.split(self.positions, np.cumsum(self.lengths)[:-1])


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


def extent_in(grid: Grid, cells: Field) -> tuple[np.ndarray, np.ndarray]:
    """Return the low and the high corner of a field's bounding box, in cells of another grid."""
    local = grid.to_local(grid_of(cells).corners())
    return local.min(axis=0), local.max(axis=0)
