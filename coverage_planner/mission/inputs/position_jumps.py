"""Keeps a stray pose from moving the plan to an area that the vehicle is not in."""

import time

import numpy as np

from ...model.errors import InputError
from ...model.field import grid_of
from ...model.warning_log import WarningLog
from ..config.topics import VEHICLE
from .ledger import Position
from .snapshot import Inputs

# A jump is believed once it has lasted this many seconds.
JUMP_DELAY = 1.0
# A single pose is never believed if it leaves less than this share of the reachable area.
_MIN_AREA_SHARE = 0.25
_SAMPLES_A_SIDE = 32


class JumpFilter:
    """Holds back a position to which no path leads from the last one, until it is confirmed."""

    def __init__(self, warnings: WarningLog) -> None:
        self._warnings = warnings
        self._jump: tuple[float, int] | None = None  # its time, and the number of its first pose
        self._doubted = -1  # the number of a pose that cannot be believed alone

    def accepts(self, position: Position, pose_number: int, inputs: Inputs) -> bool:
        """Return whether to use a position in place of the vehicle's position in `inputs`."""
        try:
            accepted = self._is_believable(position, pose_number, inputs)
        except InputError:  # It is too far from the masks to be routed.
            accepted = False
        text = (
            "The vehicle's position has jumped to a place that no path leads to, so its last "
            "position is used until further poses agree. Check its localisation."
        )
        self._warnings.set((VEHICLE, "jump"), "" if accepted else text)
        self._jump = None if accepted else self._jump
        return accepted

    def _is_believable(self, position: Position, pose_number: int, inputs: Inputs) -> bool:
        # Building a router is slow, so this uses the one that the last plan or route built.
        last, router = inputs.vehicle_position, inputs.reachability.last_router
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
