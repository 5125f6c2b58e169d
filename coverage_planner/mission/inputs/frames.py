"""Transforms positions and headings from one frame to another."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.field import Field


class NoTransformError(Exception):
    """No usable transform links two frames. The text says why."""


@dataclass(frozen=True)
class Transform:
    """A rotation, given as a unit quaternion x, y, z, w, followed by a translation."""

    translation: tuple[float, float, float] = (0.0, 0.0, 0.0)
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def planar(cls, x: float, y: float, yaw: float = 0.0) -> Transform:
        """Return the transform from a level frame whose origin has this pose."""
        return cls((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))

    @cached_property
    def _matrix(self) -> np.ndarray:
        x, y, z, w = self.rotation
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return np.eye(3) + 2 * w * cross + 2 * cross @ cross

    @property
    def tilt(self) -> float:
        """The angle between the z axes of the two frames."""
        return math.acos(min(max(self._matrix[2, 2], -1), 1))

    def point(self, x: float, y: float, z: float) -> list[float]:
        """Transform one point."""
        return (self._matrix @ (x, y, z) + self.translation).tolist()

    def positions(self, positions: np.ndarray) -> np.ndarray:
        """Transform (N, 2) positions."""
        return positions @ self._matrix[:2, :2].T + self.translation[:2]

    def field(self, field: Field, height: float = 0.0) -> Field:
        """Transform a level field of two dimensions, which lies at a height."""
        if self == Transform():
            return field
        x, y, _ = self.point(field.origin[0], field.origin[1], height)
        yaw = self.heading(field.yaw)
        return Field(field.values, resolution=field.resolution, origin=(x, y), yaw=yaw)

    def headings(self, yaws: np.ndarray) -> np.ndarray:
        """Transform an array of yaws."""
        x, y = self._matrix[:2, :2] @ [np.cos(yaws), np.sin(yaws)]
        return np.arctan2(y, x)

    def heading(self, yaw: float) -> float:
        """Transform one yaw."""
        return float(self.headings(np.array(yaw)))


# This takes the target and source frames, and returns their transform or raises NoTransformError.
Lookup = Callable[[str, str], Transform]


def no_lookup(target: str, source: str) -> Transform:
    """Raise `NoTransformError`. This is the lookup where tf2 is not installed."""
    raise NoTransformError("tf2_ros is not installed")


def frames_differ(one: str, other: str) -> bool:
    """Return whether both frames have names, and the names differ."""
    return bool(one and other) and one.lstrip("/") != other.lstrip("/")


def transform_into(lookup: Lookup, frame: str, source: str) -> Transform | None:
    """Return the transform from `source` into the plan's `frame`, or None if none is needed."""
    if not frames_differ(frame, source):
        return None
    try:
        return lookup(frame.lstrip("/"), source.lstrip("/"))
    except NoTransformError as error:
        raise NoTransformError(
            f"is in the frame '{source}', but the plan is in '{frame}', and {error}"
        ) from None
