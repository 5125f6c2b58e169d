"""A sensor stands in an allowed cell, outside keep-outs and obstacles, and above known ground."""

from __future__ import annotations

import copy
import math
from functools import cached_property

import numpy as np

from ... import kernel
from ...model.field import Field, grid_of
from ...scoring.constant_fields import compact, constant, everywhere
from ...scoring.scorer import Scorer
from .base import Constraint

# The most points at which a grid is probed for room between keep-outs or sensors.
_MAX_PROBES = 1 << 24
_SCARCE_SHARE = 0.5


class Ground(Constraint):
    """Each mask is checked at its own resolution, so it may forbid a part of a cell."""

    violation = "is on forbidden ground, or where a sensor would detect nothing"
    span = 0.0

    def __init__(self, scorer: Scorer) -> None:
        self._scorer, problem = scorer, scorer.problem
        self._fields = [*problem.keepout, *filter(None, [problem.obstacles])]
        self._own_masks = [mask for mask in self._fields if grid_of(mask) == scorer.grid]
        others = [mask for mask in self._fields if grid_of(mask) != scorer.grid]
        self._on_other_grids = self._linked(others, None)
        self._keepout = self._linked(self._own_masks, self._on_other_grids)
        if problem.elevation is not None and scorer.visibility.restricts_ground:
            self._fields.append(problem.elevation)

    def _linked(self, masks: list[Field], first: kernel.Keepout | None) -> kernel.Keepout | None:
        """Return the kernel's list of keep-outs that starts with `first`, with these added."""
        for mask in masks:
            theirs = grid_of(mask)
            affine = self._scorer.grid.affine_to(theirs.to_cells, 3)
            first = kernel.Keepout(mask.values.reshape(theirs.box).view(np.uint8), affine, first)
        return first

    def make_check(self, slots: int, fixed: np.ndarray) -> kernel.ConstraintCheck:
        return self._compiled(self.usable)

    def _compiled(self, usable: np.ndarray | None) -> kernel.GroundCheck:
        cells = None if usable is None else usable.view(np.uint8)
        return kernel.GroundCheck(self._scorer.model, self._keepout, cells, self.probes())

    def within(self, cells: np.ndarray) -> Ground:
        """Return the constraint with only these cells usable."""
        narrowed = copy.copy(self)
        narrowed.usable = cells
        return narrowed

    def probes(self, spacing: float = 0.0) -> int:
        """Return at how many points along each axis a cell must be probed to find room in it."""
        grid, finest, allowed = self._scorer.grid, spacing / 16 if spacing else 1.0, _MAX_PROBES
        for field in self._fields:
            turned = field.yaw != grid.yaw
            finest = min(finest, field.resolution / grid.resolution / (1.5 if turned else 1))
            allowed = max(allowed, 4 * field.values.size)
        affordable = (allowed / self._scorer.desired.size) ** (1 / grid.dims)
        return max(1, min(math.ceil(1 / max(finest, 1e-9) - 1e-6), int(affordable)))

    @cached_property
    def usable(self) -> np.ndarray:
        """The cells in which a sensor may stand somewhere, and would detect something."""
        scorer, grid = self._scorer, self._scorer.grid
        usable = constant(True, grid.box)
        for name in "sensor_range", "detection":
            if scorer.problem._value_range(name).low <= 0:
                usable = compact(usable) & (getattr(scorer, name) > 0)
        if scorer.problem.allowed is not None:
            usable = compact(usable) & scorer.problem.allowed.reshape(grid.box)
        for mask in self._own_masks:
            usable = compact(usable) & ~mask.values.reshape(grid.box)
        if scorer.visibility.restricts_ground or self._on_other_grids is not None:
            usable = np.array(usable, order="C")
            check = kernel.GroundCheck(scorer.model, self._on_other_grids, None, self.probes())
            check.clear_forbidden(usable.view(np.uint8))
        return usable

    @property
    def scarce(self) -> bool:
        """Whether so little ground is allowed that most random moves would miss it."""
        if everywhere(self.usable) and not self._scorer.problem.keepout:
            return False
        return self._compiled(self.usable).share_allowed(1024) < _SCARCE_SHARE

    def forbids(self, points: np.ndarray) -> np.ndarray:
        """Return which points are in a keep-out, or on ground that supports no sensor."""
        return self._compiled(None).forbids_each(points)

    def lattice(self, side: int) -> np.ndarray:
        """Return an allowed point in each block of `side` cells, on high ground over terrain."""
        return self._compiled(self.usable).lattice(side, self._scorer.visibility.ground)
