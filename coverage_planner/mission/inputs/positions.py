"""Chooses a vehicle's position from its poses, and keeps a stray one from moving the plan."""

import itertools
import time
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.field import grid_of
from ...model.warning_log import WarningLog
from ..config.topics import VEHICLE
from ..config.vehicles import own_topic, subject
from ..vehicles.state import Position
from .frames import Lookup, NoTransformError, transform_into
from .snapshot import Inputs

# While distance is counted, another topic takes over only after this many seconds of silence.
# Otherwise the gap between two topics that disagree would be counted again and again.
_SOURCE_TIMEOUT = 1.5
# A jump is believed once it has lasted this many seconds.
JUMP_DELAY = 1.0
# A single pose is never believed if it leaves less than this share of the reachable area.
_MIN_AREA_SHARE = 0.25
_SAMPLES_A_SIDE = 32


class _Pose(NamedTuple):
    number: int
    heard_at: float
    frame: str
    point: tuple[float, float, float]


class PositionSource:
    """Keeps the newest pose on each of one vehicle's topics."""

    def __init__(self, name: str, warnings: WarningLog, lookup: Lookup) -> None:
        self._name, self._warnings, self._lookup = name, warnings, lookup
        self._poses: dict[str, _Pose] = {}
        self._arrivals = itertools.count()
        self._topic_in_use = ""
        self._jumps = JumpFilter(name, warnings)

    def store(self, topic: str, frame: str, point: tuple[float, float, float]) -> None:
        """Store a pose."""
        self._poses[topic] = _Pose(next(self._arrivals), time.monotonic(), frame, point)

    def position(self, frame: str, last: Position | None, inputs: Inputs) -> Position | None:
        """Return the position in `frame`, or the `last` one if the newest is not believable."""
        number, position = self._newest(frame, keeps_topic=bool(inputs.parameters.fleet))
        if frame == inputs.frame and (
            position is None
            or self._is_inside_mask(position, inputs)
            or not self._jumps.accepts(position, number, last, inputs)
        ):
            return last or position
        return position

    def _is_inside_mask(self, position: Position, inputs: Inputs) -> bool:
        """Detect a position inside a wall, from which the route might leave on the wrong side."""
        inside = [t for t in inputs.avoided_topics if inputs.mask(t).at([position], outside=0)[0]]
        text = (
            f"{subject(self._name)} is inside {' and '.join(inside)}, so its last free position "
            "is used, if there is one. Check its localisation."
        )
        self._warnings.set((own_topic(self._name, VEHICLE), "inside"), text if inside else "")
        return bool(inside)

    def _newest(self, frame: str, *, keeps_topic: bool) -> tuple[int, Position | None]:
        """Return the number and position of the newest pose that can be brought into `frame`."""
        usable, failures = {}, {}
        for topic, pose in self._poses.items():
            try:
                transform = transform_into(self._lookup, frame, pose.frame)
            except NoTransformError as error:
                failures[topic] = f"The vehicle's position is unknown: {topic} {error}. Check tf."
            else:
                x, y, _ = transform.point(*pose.point) if transform else pose.point
                usable[topic] = pose.number, (x, y)
        for topic in self._poses:
            self._warnings.set((topic, "frame"), "" if usable else failures[topic])
        if not usable:
            return 0, None
        topic, old = max(usable, key=usable.__getitem__), self._topic_in_use
        if keeps_topic and old in usable:
            silence = self._poses[topic].heard_at - self._poses[old].heard_at
            topic = old if silence < _SOURCE_TIMEOUT else topic
        self._topic_in_use = topic
        return usable[topic]


class JumpFilter:
    """Holds back a position to which no path leads from the last one, until it is confirmed."""

    def __init__(self, name: str, warnings: WarningLog) -> None:
        self._name, self._warnings = name, warnings
        self._jump: tuple[float, int] | None = None  # its time, and the number of its first pose
        self._doubted = -1  # the number of a pose that cannot be believed alone

    def accepts(
        self, position: Position, pose_number: int, last: Position | None, inputs: Inputs
    ) -> bool:
        """Return whether to use a position in place of the `last` one."""
        try:
            accepted = self._is_believable(position, pose_number, last, inputs)
        except InputError:  # It is too far from the masks to be routed.
            accepted = False
        text = (
            f"{subject(self._name)}'s position has jumped to a place that no path leads to, so its "
            "last position is used until further poses agree. Check its localisation."
        )
        self._warnings.set((own_topic(self._name, VEHICLE), "jump"), "" if accepted else text)
        self._jump = None if accepted else self._jump
        return accepted

    def _is_believable(
        self, position: Position, pose_number: int, last: Position | None, inputs: Inputs
    ) -> bool:
        # Building a router is slow, so this uses the one that the last plan or route built.
        router = inputs.reachability.last_router
        if last is None or not inputs.avoided_topics or router.connects(last, position):
            return True
        began, first_pose = self._jump = self._jump or (time.monotonic(), pose_number)
        if time.monotonic() - began < JUMP_DELAY or pose_number == self._doubted:
            return False
        if pose_number != first_pose:
            return True
        if inputs.ledger.pins:  # They would be withdrawn for good.
            return False
        grid = grid_of(inputs.plan_grid.cells)
        steps = (np.arange(_SAMPLES_A_SIDE) + 0.5) / _SAMPLES_A_SIDE
        shares = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)
        samples = grid.from_local(shares * grid.shape[::-1])
        before, after = (router.reachable(samples, start).sum() for start in (last, position))
        if after < _MIN_AREA_SHARE * before:
            self._doubted = pose_number
        return pose_number != self._doubted
