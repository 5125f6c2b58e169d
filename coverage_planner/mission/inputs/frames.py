"""Moving places from one frame to another. No ROS in here."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


class NoTransformError(Exception):
    """Two frames are not linked, or not yet. The text says why."""


@dataclass(frozen=True)
class Transform:
    """A turn, as a unit quaternion x, y, z, w, and then a shift."""

    translation: tuple[float, float, float] = (0.0, 0.0, 0.0)
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def planar(cls, x: float, y: float, yaw: float = 0.0) -> Transform:
        """Return the transform out of a level frame whose origin has this pose."""
        return cls((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))

    @cached_property
    def _matrix(self) -> np.ndarray:
        x, y, z, w = self.rotation
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return np.eye(3) + 2 * w * cross + 2 * cross @ cross

    @property
    def tilt(self) -> float:
        """The angle by which the vertical leans."""
        return math.acos(min(max(self._matrix[2, 2], -1), 1))

    def point(self, x: float, y: float, z: float) -> list[float]:
        """Return where one point lands."""
        return (self._matrix @ (x, y, z) + self.translation).tolist()

    def positions(self, positions: np.ndarray) -> np.ndarray:
        """Return where (N, 2) positions land."""
        return positions @ self._matrix[:2, :2].T + self.translation[:2]

    def headings(self, yaws: np.ndarray) -> np.ndarray:
        """Return what yaws become."""
        x, y = self._matrix[:2, :2] @ [np.cos(yaws), np.sin(yaws)]
        return np.arctan2(y, x)


# From the frame wanted and the frame given, the newest transform, or else `NoTransformError`.
Lookup = Callable[[str, str], Transform]


def no_lookup(target: str, source: str) -> Transform:
    """Stand for tf2 where it is absent."""
    raise NoTransformError("tf2_ros is not installed")


def frames_differ(one: str, other: str) -> bool:
    """Whether two frames are both named, and not the same."""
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
