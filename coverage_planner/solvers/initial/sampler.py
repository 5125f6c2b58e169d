"""`sample`: place sensors so that each holds an equal share of the density."""

import numpy as np

from ... import kernel
from ...scoring.scorer import NO_SENSORS
from ..core.task import Task
from .concentration import concentrated
from .density import Density, demand_of, density_of, strengths
from .track_greedy import greedy_sensors, interleaved
from .viewpoints import best_nearby
from .water_filling import water_filled

_LLOYD_STEPS = 10
_PROBES = 600


def sample(task: Task, whole: Density, counts: np.ndarray) -> np.ndarray:
    """Return up to `counts` valid sensors of each type. `whole` is the whole problem's density."""
    if not any(counts.tolist()) or whole.total == 0:
        return NO_SENSORS
    sensors = additional(task, whole, counts, NO_SENSORS)
    repaired = sensors.copy()
    if not task.constraints.within(whole.viable).repair(repaired, _PROBES):
        repaired = fit(task, sensors)
    task.scorer.check_work(repaired)
    return best_nearby(task, repaired)


def additional(task: Task, whole: Density, counts: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return `counts` sensors after the deployed and `chosen` ones, whatever the constraints."""
    if task.scorer.tracks is not None:
        return greedy_sensors(task, counts, chosen)
    return spread(task, remaining(task, whole, counts, chosen), counts)


def remaining(task: Task, whole: Density, counts: np.ndarray, chosen: np.ndarray) -> Density:
    """Return the density for `counts` more sensors, after the deployed and `chosen` ones."""
    scorer = task.scorer
    placed = len(scorer.deployed) + len(chosen)
    if placed == 0:
        return whole
    # With sensors to spare all demand is raised, or else they would crowd into the last gaps.
    demand = demand_of(scorer)
    demand *= max(1.0, (placed + counts.sum()) / whole.total)
    miss = scorer.miss(chosen)
    demand -= scorer.detection_model.supplied(miss)
    density = density_of(task, np.maximum(demand, 0, out=demand), counts, whole.openness, miss)
    return density if density.total > 1e-9 * whole.total else whole


def spread(task: Task, density: Density, counts: np.ndarray) -> np.ndarray:
    """Return sensors that follow the density, whatever the constraints, in the order of types.

    On a line, sensor i of N of one type is where the accumulated density reaches (i + 1/2) / N.
    """
    scorer, grid = task.scorer, task.scorer.grid
    type_indices = np.arange(len(counts)).repeat(counts)
    # The types are interleaved evenly, so that every part of the area gets the same mix.
    order = interleaved(counts)
    capacities = np.ones(1)
    if len(counts) > 1:
        capacities = strengths(scorer, np.array([scorer.detection.mean()]))[:, 0]
        capacities = np.maximum(capacities, 1e-6 * capacities.max() + 1e-300)
    if scorer.concentrates:
        blocks, group = concentrated(scorer, density, counts)
    else:
        blocks = density.blocks if grid.dims == 1 else water_filled(density, len(type_indices))
        group = 1
    partition = kernel.Partition(blocks, grid.dims, capacities[type_indices[order[::group]]])
    if grid.dims > 1:
        partition.relax(_LLOYD_STEPS)
    sensors = np.zeros((len(type_indices), 5))
    places = partition.positions_in(grid.box)
    sensors[order, :3] = places if group == 1 else np.repeat(places, group, axis=0)[: len(order)]
    sensors[:, 3] = type_indices
    return sensors


def fit(task: Task, sensors: np.ndarray) -> np.ndarray:
    """Return as many of the sensors as satisfy the constraints, each near where it was."""
    checks = task.constraints.compiled(len(sensors))
    valid = checks.repair(sensors, _PROBES, True)
    if valid.all():
        return sensors
    packed = sensors.copy()
    fitted = checks.pack(packed)
    return packed[:fitted] if fitted > valid.sum() else sensors[valid]
