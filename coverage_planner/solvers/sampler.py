"""`sample`: place sensors so that each holds an equal share of the density."""

from __future__ import annotations

import numpy as np

from . import _kernel
from .density import Density, demand_of, density_of
from .task import Task

_LLOYD_STEPS = 10
_PROBES = 600


def sample(task: Task, pattern: Density, count: int) -> np.ndarray:
    """Return up to `count` sensors within the hard limits. `pattern` is the whole density."""
    if count == 0 or pattern.total == 0:
        return np.empty((0, 3))
    density = remaining(task, pattern, count, np.empty((0, 3)))
    sensors = spread(task, density, count)
    if not task.sites(count, pattern.sound).settle(sensors, _PROBES, False):
        return fit(task, spread(task, density, count))
    return sensors


def remaining(task: Task, pattern: Density, count: int, standing: np.ndarray) -> Density:
    """Return the density for `count` more sensors, after the deployed and `standing` ones."""
    scene = task.scene
    placed = len(scene.deployed) + len(standing)
    if placed == 0:
        return pattern
    # With sensors to spare the whole pattern is raised, or they would crowd into its last gaps.
    demand = demand_of(scene)
    demand *= max(1.0, (placed + count) / pattern.total)
    demand += np.log(np.maximum(scene.miss(standing), 1e-40))
    density = density_of(scene, np.maximum(demand, 0, out=demand), count)
    return density if density.total > 1e-9 * pattern.total else pattern


def spread(task: Task, density: Density, count: int) -> np.ndarray:
    """Return `count` sensors that follow the density, whatever the hard limits.

    On a line, sensor i is where the accumulated density reaches (i + 1/2) / count.
    """
    grid = task.scene.grid
    partition = _kernel.Partition(density.blocks, grid.dims, count)
    if grid.dims > 1:
        partition.relax(_LLOYD_STEPS)
    return partition.positions * np.divide(grid.box, density.blocks.shape)[::-1]


def fit(task: Task, sensors: np.ndarray) -> np.ndarray:
    """Return as many of the sensors as fit the hard limits, each near where it was."""
    sites = task.sites(len(sensors))
    if sites.settle(sensors, _PROBES, True):
        return sensors
    stands = sites.standing
    packed = sensors.copy()
    fitted = sites.pack(packed)
    return packed[:fitted] if fitted > stands.sum() else sensors[stands]
