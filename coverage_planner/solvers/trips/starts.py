"""The placements from which a search with trips or links starts."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..core.matching import alignment
from ..core.search import Search
from .annealing import Run, Setting
from .limits import MAX_STOPS, Limits, Routed
from .relays import RelayTree

_DETAIL = 5
# Where no sensor of the free plan fits, up to this many other places are tried.
_OTHER_PLACES = 4000


class Starts:
    """Makes runs from the `free` plan, which ignores the limits, and from other placements.

    Its methods may run on many threads at once.
    """

    def __init__(self, limits: Limits, counts: np.ndarray, free: np.ndarray, room: int = 0) -> None:
        """Within a budget, there are slots for at least `room` sensors."""
        self._limits, self._task, self._free = limits, limits.task, free
        search, previous = Search(self._task, free, None), self._task.previous
        if self._task.chooses_count:
            spare = np.resize(free, (max(min(2 * len(free) + 8, MAX_STOPS), room), 5))
        else:
            missing = np.maximum(counts - self._task.scorer.types.count_by_type(previous), 0)
            spare = np.resize(free, (missing.sum(), 5))
            spare[:, 3] = np.repeat(np.arange(len(missing)), missing)
        anchors = np.vstack([search.anchors(previous), np.zeros((len(spare), 7))])
        loss_unit = max(float(search.grid(_DETAIL).loss_scales(free).mean()), 1e-12)
        self.setting = Setting(search, limits, np.vstack([previous, spare]), anchors, loss_unit)

    @cached_property
    def _relays(self) -> RelayTree:
        return RelayTree(self._limits, self._free)

    def _by_distance(self, rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
        from scipy.spatial import cKDTree

        if not len(centres):
            return rows[:0]
        return rows[np.argsort(cKDTree(centres).query(rows[:, :3])[0], kind="stable")]

    def _from_home(self, rows: np.ndarray) -> np.ndarray:
        """Return rows in the order of their distance from the base, or else the nearest start."""
        fleet, base = self._limits.fleet, self._limits.base
        if base is not None:
            return self._by_distance(rows, base[None])
        assert fleet is not None
        return self._by_distance(rows, fleet.starts)

    def _offered(self, rows: np.ndarray, rng: np.random.Generator, soft: bool = False) -> Run:
        return Run(self.setting, rng, priced=False).offer(rows, np.full(len(rows), -1), soft=soft)

    def near_home(self, rng: np.random.Generator) -> Run:
        """Return as much of the free plan as fits, the nearest sensors first."""
        if self._limits.base is None:
            return self._offered(self._from_home(self._free), rng)
        return self._offered(self._relays.in_order()[0], rng)

    def everywhere(self, rng: np.random.Generator) -> Run:
        """Return the free plan in trips that may be too long, which the annealing then shortens."""
        if self._limits.base is None:
            return self._offered(self._from_home(self._free)[::-1], rng, soft=True)
        return self._offered(self._relays.in_order()[0], rng, soft=True)

    def near_anywhere(self, rng: np.random.Generator) -> Run:
        """Return as much of the free plan as fits round one of its sensors, picked at random."""
        centre = self._free[rng.integers(len(self._free), size=1), :3]
        if self._limits.base is None:
            return self._offered(self._by_distance(self._free, centre), rng)
        return self._offered(self._relays.in_order(centre[0])[0], rng)

    def on_any_ground(self, rng: np.random.Generator) -> Run:
        """Return what fits of the allowed places, of which the nearest are all tried."""
        fleet, base = self._limits.fleet, self._limits.base
        homes = [*([] if base is None else [base]), *([] if fleet is None else fleet.starts)]
        points = self._from_home(np.vstack([*homes, self._task.constraints.lattice(1)]))
        if len(points) > _OTHER_PLACES:
            points = points[np.unique(np.geomspace(1, len(points), _OTHER_PLACES).astype(int) - 1)]
        if fleet:
            points = points[fleet.reachable(points)]
        return self._offered(
            np.column_stack([points, np.tile(self._free[0, 3:], (len(points), 1))]), rng
        )

    def previous(self, rng: np.random.Generator) -> Run:
        """Return the previous plan, with relays where it needs them, in trips of any length."""
        previous = self._task.previous
        if self._task.allows(previous) and (routed := self._limits.routed(previous)):
            return self.resumed(routed, rng)
        rows, slots = previous, np.arange(len(previous))
        if self._limits.base is not None:
            rows, slots = RelayTree(self._limits, previous).in_order()
        return Run(self.setting, rng).offer(rows, slots, soft=True)

    def resumed(
        self, routed: Routed, rng: np.random.Generator, shortened: np.ndarray | float = 0.0
    ) -> Run:
        """Return a placement that was found earlier. See `Fleet.compiled` for `shortened`."""
        run = Run(self.setting, rng, shortened=shortened)
        return run.resume(routed, self._slots_of(routed.sensors))

    def _slots_of(self, sensors: np.ndarray) -> np.ndarray:
        """Return a slot for each sensor: that of the previous target that it continues, if any."""
        order, continued = alignment(sensors, self._task.previous)
        slots, rows = continued[np.argsort(order)], self.setting.slots
        empty = np.setdiff1d(np.arange(len(rows)), slots)[::-1]
        if self._task.chooses_count:
            slots[slots < 0] = empty[: (slots < 0).sum()]
        for type_index in np.unique(sensors[slots < 0, 3]):
            ours = np.flatnonzero((slots < 0) & (sensors[:, 3] == type_index))
            slots[ours] = empty[rows[empty, 3] == type_index][: len(ours)]
        return slots
