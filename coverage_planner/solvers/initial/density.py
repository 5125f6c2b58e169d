"""The density of sensors that each place needs: equations 5 to 10 of the paper, extended.

The detection model gives each cell a demand, and each sensor a strength in the cells that it
covers. A sensor's capacity is its strength summed over its footprint, and the density is demand
over capacity. With several types, the capacity is that of the mean sensor.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import kernel
from ...model.threads import map_chunks
from ...scoring.constant_fields import compact, constant, everywhere
from ...scoring.rebin import rebin
from ...scoring.scorer import Scorer
from ...scoring.site_table import UNIT_BALL
from ..core.task import Task
from .openness import openness
from .track_greedy import track_need

# Where the capacity is below this share of its lower quartile, the sampler places no sensor.
_WEAK = 1 / 16
_BLOCKS_PER_SENSOR = 40
_LEVELS = 256  # the levels of detection in the table of strengths


@dataclass(frozen=True)
class Density:
    """The number of sensors needed in each block of a coarse grid over the problem.

    For tracks there is one block, and no samples.

    Attributes:
        blocks: That number, for each block.
        viable: The problem's cells where a sensor is allowed and would be of use.
        unattainable: The share of the demand that is out of range of every viable cell.
        openness: See the function `openness`.
        block_openness: The same, for each block.
        samples: At a few cells of each block: the density, the capacity and the error's weight.
    """

    blocks: np.ndarray
    viable: np.ndarray
    unattainable: float
    openness: np.ndarray | None
    samples: tuple[np.ndarray, np.ndarray, np.ndarray]
    block_openness: np.ndarray | None = None

    @cached_property
    def total(self) -> float:
        """How many sensors the demand needs."""
        return float(self.blocks.sum())


def _stretched(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return a coarse field at the centres of a grid of another shape over the same box."""
    for axis, size in enumerate(shape):
        if (own := values.shape[axis]) != size:
            values = values.take(np.arange(own, 2 * size * own, 2 * own) // (2 * size), axis)
    return values


def problem_density(task: Task, counts: np.ndarray) -> Density:
    """Return the density of the whole problem, for the deployed sensors and `counts` more."""
    deployed = task.scorer.deployed
    everyone = counts + task.scorer.types.count_by_type(deployed) if len(deployed) else counts
    if task.scorer.tracks is not None:
        need, empty = track_need(task, everyone), np.empty(0)
        blocks = np.full((1, 1, 1), need.sensors)
        return Density(blocks, task.constraints.usable, need.unattainable, None, (empty,) * 3)
    return density_of(task, demand_of(task.scorer), everyone, openness(task))


def demand_of(scorer: Scorer) -> np.ndarray:
    """Return each cell's demand."""
    demand = np.empty(scorer.grid.box)
    desired, flat = scorer.desired.reshape(-1), demand.reshape(-1)
    map_chunks(lambda piece: scorer.detection_model.demand(desired[piece], flat[piece]), flat.size)
    if not scorer.all_cells_matter:
        demand *= scorer.importance > 0
    return demand


def density_of(
    task: Task,
    demand: np.ndarray,
    counts: np.ndarray,
    shares: np.ndarray | None,
    miss: np.ndarray | None = None,
) -> Density:
    """Return the density of `demand`, for `counts` sensors of each type.

    `demand` is overwritten. `shares` is the openness, and `miss` is what other sensors leave.
    """
    scorer, usable = task.scorer, task.constraints.usable
    capacity, spread = _capacity(scorer, counts)
    wanted = demand > 0
    viable = usable if spread >= _WEAK else _viable_cells(usable, capacity, wanted)
    shape = _block_shape(scorer, wanted, int(counts.sum()))
    steps = [max(size // count // 2, 1) for size, count in zip(demand.shape, shape, strict=True)]
    some = tuple(slice(step // 2, None, step) for step in steps)
    weight = scorer.importance[some] if miss is None else scorer.importance[some] * miss[some] ** 2
    unattainable, unserved, total = 0.0, None, 1.0
    if not everywhere(viable):
        if (wanted > viable).any():
            unserved, total = rebin(demand * ~viable, shape), float(demand.sum())
        demand *= viable
    flat, divisors = demand.reshape(-1), capacity.reshape(-1)
    map_chunks(lambda piece: np.divide(flat[piece], divisors[piece], out=flat[piece]), flat.size)
    blocks = rebin(demand, shape)
    if unserved is not None:
        unattainable = _reassign_demand(scorer, unserved, viable, capacity, blocks) / total
    block_shares = None if shares is None else _stretched(shares, shape)
    if block_shares is not None:
        blocks /= block_shares
    # A copy of a few cells lets the whole grid go. A constant field takes no memory anyway.
    sampled, capacities = (
        np.ascontiguousarray(each[some]) if any(each.strides) else each[some]
        for each in (demand, capacity)
    )
    return Density(
        blocks, viable, unattainable, shares, (sampled, capacities, weight), block_shares
    )


def strengths(scorer: Scorer, detection: np.ndarray) -> np.ndarray:
    """Return each type's capacity at each detection, over the size of a disc of local range."""
    types, rows = scorer.types, []
    for index in range(len(types)):
        shells = types.shells(index) if types.fades[index] else np.ones(1)
        peak = np.minimum(detection * types.detection[index], 1)
        strength = scorer.detection_model.strength(np.outer(peak, shells))
        rows.append(strength.mean(axis=1) * types.radius[index] ** types.dims)
    return np.array(rows) * types.sector_share[:, None]


def _mean_strength(scorer: Scorer, counts: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from detection to the mean sensor's strength, as a new array."""
    types = scorer.types
    plain = not (types.fades[0] or types.directional[0])
    if len(types) == 1 and plain and types.detection[0] == types.radius[0] == 1:
        return scorer.detection_model.strength
    mix = counts if counts.any() else np.ones(len(counts))
    low, high, _ = scorer.problem._value_range("detection")
    if compact(scorer.detection).size == 1 or low == high:
        return lambda detection: np.full(
            detection.shape, mix @ strengths(scorer, detection[:1])[:, 0] / mix.sum()
        )
    table = mix @ strengths(scorer, np.linspace(low, high, _LEVELS)) / mix.sum()
    slopes = np.append(np.diff(table), 0)

    def interpolated(detection: np.ndarray) -> np.ndarray:
        place = (detection - low) / (high - low) * (_LEVELS - 1)
        below = place.astype(np.intp)
        return (place - below) * slopes.take(below, mode="clip") + table.take(below, mode="clip")

    return interpolated


def _capacity(scorer: Scorer, counts: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the capacity of a sensor in each cell, never 0, and its least over its greatest."""
    grid, strength = scorer.grid, _mean_strength(scorer, counts)
    ranges, detection = scorer.sensor_range.reshape(-1), scorer.detection.reshape(-1)
    uniform = None if detection.strides[0] else strength(detection[:1]).item()
    ball = UNIT_BALL[grid.dims] / grid.resolution**grid.dims
    if uniform is not None and not ranges.strides[0]:
        same = math.prod([uniform * ball, *[ranges.item(0)] * grid.dims]) + 1e-100
        return constant(same, grid.box), 1.0
    capacity = np.empty(ranges.size)

    def fill(piece: slice) -> tuple[float, float]:
        part, own = capacity[piece], strength(detection[piece]) if uniform is None else uniform
        np.multiply(own, ball, out=part)
        for _ in range(grid.dims):
            part *= ranges[piece]
        part += 1e-100
        return part.min(), part.max()

    least, greatest = zip(*map_chunks(fill, capacity.size), strict=True)
    return capacity.reshape(grid.box), min(least) / max(greatest)


def _viable_cells(usable: np.ndarray, capacity: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the usable cells, less the small patches where a sensor would do next to nothing."""
    if not usable.any():
        return usable
    served = usable & wanted
    values = capacity[served if served.any() else usable]
    values = values[:: len(values) // 10_000 | 1]
    viable = capacity >= _WEAK * np.partition(values, len(values) // 4)[len(values) // 4]
    return viable & usable


def _block_shape(scorer: Scorer, wanted: np.ndarray, count: int) -> tuple[int, ...]:
    """Return a grid with enough blocks for each sensor, and a few for each range."""
    grid = scorer.grid
    if grid.dims == 1:
        return grid.box
    root = 1 / grid.dims
    by_range = max(scorer.mean_range / 4, (wanted.size / 65536) ** root, 1)
    by_count = (np.count_nonzero(wanted) / (_BLOCKS_PER_SENSOR * max(count, 1))) ** root
    affordable = (wanted.size / max(2e6, _BLOCKS_PER_SENSOR * count)) ** root
    side = max(min(by_range, by_count), affordable)
    return tuple(math.ceil(size / side) if size > 1 else 1 for size in grid.box)


def _reassign_demand(
    scorer: Scorer,
    unserved: np.ndarray,
    viable: np.ndarray,
    capacity: np.ndarray,
    blocks: np.ndarray,
) -> float:
    """Move demand from unusable cells to the nearest viable block. Return what is too far."""
    share = viable.astype(float)
    room = rebin(share, blocks.shape)
    if not room.any():
        return float(unserved.sum())
    sides = np.divide(scorer.grid.box, blocks.shape)
    source = np.nonzero(unserved)
    host = tuple(kernel.nearest_cells(room > 0, sides)[source].T)
    distance = np.sqrt(((np.subtract(host, source).T * sides) ** 2).sum(axis=1))

    def mean_at_host(values: np.ndarray) -> np.ndarray:
        return rebin(share * values, blocks.shape)[host] / room[host]

    radius = mean_at_host(scorer.sensor_range) * scorer.types.radius.max() / scorer.grid.resolution
    reached = distance <= radius + sides.max() / 2
    np.add.at(blocks, host, unserved[source] * reached / mean_at_host(capacity))
    return float(unserved[source][~reached].sum())
