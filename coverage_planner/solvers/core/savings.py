"""Makes a placement cheaper and smaller wherever that leaves its error as it is.

The searches lower the error alone, so they have no reason to leave a budget unspent.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...scoring.scorer import NO_SENSORS, Scorer
from .matching import align
from .task import Task

# A change of the loss below this share of the loss round it is only rounding.
_ROUNDING = 1e-11
# Only a sensor whose loss would change the error by less than this is looked at more closely.
_IDLE = 1e-9
# This many of the dearest sensors each try this many of the nearest cheaper sites.
_MAX_MOVED, _NEAR_SITES = 8, 8

Window = tuple[slice, ...]


def without_waste(task: Task, sensors: np.ndarray) -> np.ndarray:
    """Return the sensors without those that add nothing, and on cheaper sites that do as well.

    The dearest go first. Those that continue previous targets stay, if moves have a price.
    """
    movable = np.ones(len(sensors), bool)
    if task.prices_moves:
        sensors, continued = align(sensors, task.previous)
        movable = continued < 0
    kept = _needed(task.scorer, sensors, movable)
    sensors, movable, sites = sensors[kept], movable[kept], task.constraints.sites
    if sites is None or not movable.any() or np.ptp(sites.costs) == 0:
        return sensors
    moved = _cheapened(task, sensors, movable)
    return moved if moved is sensors else moved[_needed(task.scorer, moved, movable)]


def _dearest_first(scorer: Scorer, sensors: np.ndarray, among: np.ndarray) -> np.ndarray:
    order = np.argsort(-scorer.costs(sensors), kind="stable")
    return order[among[order]]


def _needed(scorer: Scorer, sensors: np.ndarray, movable: np.ndarray) -> np.ndarray:
    """Return which sensors to keep. Of two that each make the other idle, one is kept."""
    kept = np.ones(len(sensors), bool)
    idle = movable & (np.abs(scorer.losses(sensors)[: len(sensors)]) < _IDLE)
    if idle.any():
        coverage = _coverage_of(scorer, sensors)
        for row in _dearest_first(scorer, sensors, idle):
            kept[row] = not coverage.replace_if_equal(sensors[row], NO_SENSORS)
    return kept


def _cheapened(task: Task, sensors: np.ndarray, movable: np.ndarray) -> np.ndarray:
    """Return the sensors with some moved to cheaper sites, or the same array if none is."""
    coverage = _coverage_of(task.scorer, sensors)
    for row in _dearest_first(task.scorer, sensors, movable)[:_MAX_MOVED]:
        for moved in _on_cheaper_sites(task, sensors, sensors[row]):
            trial = sensors.copy()
            trial[row] = moved
            if coverage.replace_if_equal(sensors[row], moved[None], partial(task.allows, trial)):
                sensors = trial
                break
    return sensors


def _on_cheaper_sites(task: Task, sensors: np.ndarray, sensor: np.ndarray) -> np.ndarray:
    """Return a sensor moved to each of the nearest untaken sites that cost less, cheapest first."""
    sites, table = task.constraints.sites, task.scorer.sites
    assert sites is not None
    assert table is not None
    cheaper = sites.costs < table.costs[table.rows_of(sensor[None])[0]]
    rows = np.flatnonzero(cheaper & ~np.isin(sites.rows, table.rows_of(sensors)))
    distances = ((sites.points[rows] - sensor[:3]) ** 2).sum(axis=1)
    rows = rows[np.argsort(distances, kind="stable")[:_NEAR_SITES]]
    moved = np.tile(sensor, (len(rows), 1))
    moved[:, :3] = sites.points[rows[np.argsort(sites.costs[rows], kind="stable")]]
    return moved


def _coverage_of(scorer: Scorer, sensors: np.ndarray) -> "_Coverage | _Sensors":
    return (_Coverage if scorer.plain else _Sensors)(scorer, sensors)


class _Sensors:
    """As `_Coverage`, where strengths do not add up to the coverage of a cell."""

    def __init__(self, scorer: Scorer, sensors: np.ndarray) -> None:
        self._scorer, self._sensors = scorer, sensors

    def replace_if_equal(
        self, old: np.ndarray, new: np.ndarray, allowed: Callable[[], bool] = lambda: True
    ) -> bool:
        others = np.delete(self._sensors, (self._sensors == old).all(axis=1).argmax(), axis=0)
        before, after = self._scorer.local_losses(others, old[None], new)
        if abs(after - before) <= _ROUNDING * before and allowed():
            self._sensors = np.vstack([others, new])
            return True
        return False


class _Coverage:
    """The total strength in each cell, from which a change of one sensor is scored locally."""

    def __init__(self, scorer: Scorer, sensors: np.ndarray) -> None:
        self._scorer, self._model = scorer, scorer.detection_model
        self._strength = self._model.exact_strength(1 - scorer.miss(NO_SENSORS))
        for window, strength in self._footprints(sensors):
            self._strength[window] += strength

    def _footprints(self, sensors: np.ndarray) -> Iterator[tuple[Window, np.ndarray]]:
        for corner, values in self._scorer.footprints(sensors):
            window = tuple(slice(a, a + n) for a, n in zip(corner[::-1], values.shape, strict=True))
            yield window, self._model.exact_strength(values)

    def _loss(self, window: Window) -> float:
        scorer = self._scorer
        miss = self._model.miss_after(np.ones(1), self._strength[window])
        shortfall = np.nan_to_num(miss - (1 - scorer.desired[window]))
        return float((scorer.importance[window] * scorer.objective.loss(shortfall)).sum())

    def replace_if_equal(
        self, old: np.ndarray, new: np.ndarray, allowed: Callable[[], bool] = lambda: True
    ) -> bool:
        """Replace a sensor by one or by none, if the loss stays the same. Return whether it did."""
        undo, change, size = [], 0.0, 0.0
        for index, (window, strength) in enumerate(self._footprints(np.vstack([new, old]))):
            undo.append((window, self._strength[window].copy()))
            before = self._loss(window)
            self._strength[window] += strength if index < len(new) else -strength
            change, size = change + self._loss(window) - before, size + before
        if abs(change) <= _ROUNDING * size and allowed():
            return True
        for window, values in reversed(undo):
            self._strength[window] = values
        return False
