"""`sample`: place sensors so that each holds an equal share of the density."""

from __future__ import annotations

import numpy as np

from ... import kernel
from ...scoring.scorer import NOBODY
from ..core.task import Task
from .density import Density, demand_of, density_of, strengths
from .viewpoints import look_round
from .water_filling import rationed

_LLOYD_STEPS = 10
_PROBES = 600


def sample(task: Task, pattern: Density, counts: np.ndarray) -> np.ndarray:
    """Return up to `counts` sensors by kind, within the limits. `pattern` is the whole density."""
    if not counts.any() or pattern.total == 0:
        return NOBODY
    sensors = spread(task, remaining(task, pattern, counts, NOBODY), counts)
    settled = sensors.copy()
    if not task.limits(len(sensors), pattern.sound).settle(settled, _PROBES, False):
        settled = fit(task, sensors)
    task.scorer.check_work(settled)
    return look_round(task, settled)


def remaining(task: Task, pattern: Density, counts: np.ndarray, standing: np.ndarray) -> Density:
    """Return the density for `counts` more sensors, after the deployed and `standing` ones."""
    scorer = task.scorer
    placed = len(scorer.deployed) + len(standing)
    if placed == 0:
        return pattern
    # With sensors to spare the whole pattern is raised, or they would crowd into its last gaps.
    demand = demand_of(scorer)
    demand *= max(1.0, (placed + counts.sum()) / pattern.total)
    miss = scorer.miss(standing)
    demand += np.log(miss)
    density = density_of(scorer, np.maximum(demand, 0, out=demand), counts, pattern.openness, miss)
    return density if density.total > 1e-9 * pattern.total else pattern


def spread(task: Task, density: Density, counts: np.ndarray) -> np.ndarray:
    """Return sensors that follow the density, whatever the hard limits, in the order of kinds.

    On a line, sensor i of N alike is where the accumulated density reaches (i + 1/2) / N.
    """
    scorer, grid = task.scorer, task.scorer.grid
    kinds = np.repeat(np.arange(len(counts)), counts)
    # Each kind is dealt evenly along the cuts, so that every district gets the same mix.
    turn = np.argsort(
        np.concatenate([(np.arange(n) + 0.5) / max(n, 1) for n in counts]), kind="stable"
    )
    capacities = np.ones(1)
    if len(counts) > 1:
        capacities = strengths(scorer.stock, np.array([scorer.detection.mean()]))[:, 0]
        capacities = np.maximum(capacities, 1e-6 * capacities.max() + 1e-300)
    blocks = density.blocks if grid.dims == 1 else rationed(density, len(kinds))
    partition = kernel.Partition(blocks, grid.dims, capacities[kinds[turn]])
    if grid.dims > 1:
        partition.relax(_LLOYD_STEPS)
    sensors = np.zeros((len(kinds), 5))
    sensors[turn, :3] = partition.positions * np.divide(grid.box, density.blocks.shape)[::-1]
    sensors[:, 3] = kinds
    return sensors


def fit(task: Task, sensors: np.ndarray) -> np.ndarray:
    """Return as many of the sensors as fit the hard limits, each near where it was."""
    limits = task.limits(len(sensors))
    if limits.settle(sensors, _PROBES, True):
        return sensors
    stands = limits.standing
    packed = sensors.copy()
    fitted = limits.pack(packed)
    return packed[:fitted] if fitted > stands.sum() else sensors[stands]
