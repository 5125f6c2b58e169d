"""One run of annealing that keeps trips and links."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.cooling import Stage
from ..core.search import WORK_AT_ONCE, Search
from .limits import Limits, Routed

_COARSE = Stage(5, 1, (1e-6, 1e-6), (0.2, 0.2))
# A blocked leg reuses the corners of another whose ends are within this many steps of its own.
_BLOCK_STEPS = 1.0
_FILL_TRIES = 12


class Setting(NamedTuple):
    """What all the runs of one plan share.

    Attributes:
        search: Its `sampled` placement is the plan that ignores trips and links.
        limits: The vehicles and the links.
        slots: A row for each sensor that may be placed. The previous targets come first.
        anchors: The previous target of each slot. See `Search.anchors`.
        loss_unit: A typical sensor's loss scale.
    """

    search: Search
    limits: Limits
    slots: np.ndarray
    anchors: np.ndarray
    loss_unit: float


class Run:
    """A placement that is being built or annealed. It is for one thread.

    It begins empty, with hard limits. Only `finish` returns a result, which keeps every limit.
    """

    def __init__(
        self,
        setting: Setting,
        rng: np.random.Generator,
        *,
        priced: bool = True,
        shortened: np.ndarray | float = 0.0,
    ) -> None:
        """Unless `priced`, moving a previous target is free. See `Fleet.compiled` for the last."""
        self._setting, self._rng, self._search = setting, rng, setting.search
        self._sensors = setting.slots.copy()
        self._present = np.zeros(len(self._sensors), bool)
        self._anchors = setting.anchors if priced else np.zeros_like(setting.anchors)
        self._checks = self._search.task.constraints.compiled(len(self._sensors))
        fleet = setting.limits.fleet
        self._trips = fleet and fleet.compiled(len(self._sensors), shortened)
        if self._trips:
            self._trips.unit = setting.loss_unit / self._search.typical_range

    def _annealer(self, stage: Stage) -> kernel.TripAnnealer:
        setting, search = self._setting, self._search
        for finder in filter(None, self._trips.finders if self._trips else ()):
            finder.block = _BLOCK_STEPS * stage.step[1] * search.typical_range
        return kernel.TripAnnealer(
            search.grid(stage.detail, stage.finer),
            self._checks,
            self._sensors,
            self._anchors,
            int(self._rng.integers(1 << 63)),
            stage,
            search.snapping(stage.lattice_spacing),
            self._present,
            self._trips,
            setting.limits.links(self._sensors, self._present),
            search.task.chooses_count,
            setting.loss_unit,
            search.typical_range,
        )

    def _soften(self, temperature: float) -> None:
        if self._trips:
            self._trips.softness = math.sqrt(temperature)

    def offer(self, rows: np.ndarray, slots: np.ndarray, *, soft: bool = False) -> Run:
        """Add the rows that fit, in order, each in its slot, or for -1 in any.

        If `soft`, trips may grow too long.
        """
        self._soften(0.04 if soft else 0)
        self._annealer(_COARSE).offer(np.ascontiguousarray(rows), slots.astype(np.intp))
        return self

    def resume(self, routed: Routed, slots: np.ndarray) -> Run:
        """Take a placement that keeps all limits but perhaps those on length, in these slots."""
        self._sensors[slots], self._present[slots] = routed.sensors, True
        if self._trips:
            self._soften(0.04)
            self._trips.append(self._sensors, slots, routed.trips)
            self._present[:] = False
            self._present[self._trips.stops()[0]] = True
        return self

    def anneal(
        self, stages: Sequence[Stage], on_progress: Callable[[], None] = lambda: None
    ) -> Run:
        """Anneal with soft limits on length, for as long as the clock allows."""
        for stage in stages:
            if not self._search.task.clock.expired:
                self._soften(stage.temperature[0])
                self._complete(self._annealer(stage), on_progress)
        return self

    def _complete(self, annealer: kernel.TripAnnealer, on_progress: Callable[[], None]) -> None:
        while annealer.sweeps_left and not self._search.task.clock.expired:
            annealer.run(WORK_AT_ONCE)
            on_progress()

    def finish(self, stage: Stage | None = None, *, fill: bool = True) -> Routed:
        """Anneal with hard limits, drop what still does not fit, and add what does."""
        self._soften(0)
        late = stage is None or self._search.task.clock.expired
        annealer = self._annealer(_COARSE if late or stage is None else stage)
        if not late:
            self._complete(annealer, lambda: None)
        annealer.trim()
        annealer.fill(_FILL_TRIES * fill)
        if not self._trips:
            return Routed(self._sensors[self._present], np.zeros(self._present.sum(), np.intp))
        slots, trips = self._trips.stops()
        return Routed(self._sensors[slots], trips)
