"""How many sensors each place wants: equations 5 to 10 of the paper, and the cases it leaves out.

A place's demand is the depth -log(1 - desired). A sensor's capacity is its own depth
-log(1 - detection) times the size of its ball. The density is their ratio. With a curve the
capacity is the integral of the fading depth, and for a mixed stock it is the mean sensor's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import kernel
from ..scoring.scorer import Scorer, compact
from ..scoring.sites import UNIT_BALL
from ..scoring.stock import Stock
from .grids import SearchGrids
from .openness import openness

# Half a step of a percent grid. It keeps the logarithms finite at a probability of 1.
MISS_FLOOR = 0.005
# Ground whose capacity is below this share of the lower quartile is left to its neighbours.
WEAK = 1 / 16
_BLOCKS_A_SENSOR = 40
_CACHED = 1 << 15  # cells that stay in the processor's cache through several passes


@dataclass(frozen=True)
class Density:
    """Sensors wanted in each block of a grid laid over the problem's box.

    `sound` marks the problem's cells that may take a sensor, and `stranded` is the share of the
    demand that is out of their reach. `openness` is as that function gives it. `samples` holds, at
    a few cells of each block, the sensors wanted, their capacity and the weight of an error.
    """

    blocks: np.ndarray
    sound: np.ndarray
    stranded: float
    openness: np.ndarray | None
    samples: tuple[np.ndarray, np.ndarray, np.ndarray]

    @property
    def total(self) -> float:
        """How many sensors the demand needs."""
        return float(self.blocks.sum())

    def openness_at(self, blocks: np.ndarray) -> np.ndarray | float:
        """Return the openness of the blocks that a mask marks."""
        return 1.0 if self.openness is None else _stretched(self.openness, blocks.shape)[blocks]


def _stretched(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return a coarse field at the centres of a grid of another shape over the same box."""
    for axis, size in enumerate(shape):
        values = values.take(
            ((np.arange(size) + 0.5) * values.shape[axis] / size).astype(int), axis
        )
    return values


def pattern_of(scorer: Scorer, grids: SearchGrids, counts: np.ndarray) -> Density:
    """Return the density of the whole pattern, for the deployed sensors and `counts` more."""
    everyone = counts + scorer.stock.tally(scorer.deployed)
    return density_of(scorer, demand_of(scorer), everyone, openness(scorer, grids))


def depth(probability: np.ndarray) -> np.ndarray:
    """Return -log(1 - probability) as a new array, floored as above, with 0 for NaN."""
    result = np.empty(probability.shape)
    source, flat = probability.reshape(-1), result.reshape(-1)
    for start in range(0, flat.size, _CACHED):
        part = flat[start : start + _CACHED]
        np.subtract(1.0, source[start : start + _CACHED], out=part)
        np.clip(part, MISS_FLOOR, 1.0, out=part)
        np.log(part, out=part)
        np.negative(part, out=part)
        part[np.isnan(part)] = 0.0
    return result


def demand_of(scorer: Scorer) -> np.ndarray:
    """Return the depth of coverage that each cell wants."""
    demand = depth(scorer.desired)
    if not compact(scorer.importance).all():
        demand *= scorer.importance > 0
    return demand


def density_of(
    scorer: Scorer,
    demand: np.ndarray,
    counts: np.ndarray,
    shares: np.ndarray | None,
    miss: np.ndarray | None = None,
) -> Density:
    """Return the density of `demand`, for sensors as many and as mixed as `counts` by kind.

    `demand` is overwritten. `shares` is the openness, and `miss` what other sensors leave.
    """
    capacity = _capacity(scorer, counts)
    wanted = demand > 0
    sound = _sound_ground(scorer.usable, capacity, wanted)
    shape = _block_shape(scorer, wanted, int(counts.sum()))
    some = tuple(
        slice(s // 2, None, s) for s in np.maximum(np.floor_divide(demand.shape, shape) // 2, 1)
    )
    sampled = demand[some] / capacity[some] * sound[some]
    weight = scorer.importance[some] * (1 if miss is None else miss[some] ** 2)
    stranded = 0.0
    if compact(sound).all():
        blocks = kernel.rebin(np.divide(demand, capacity, out=demand), shape)
    else:
        barred, total = np.zeros(shape), 1.0
        if (wanted > sound).any():
            barred, total = kernel.rebin(demand * ~sound, shape), float(demand.sum())
            demand *= sound
        blocks = kernel.rebin(np.divide(demand, capacity, out=demand), shape)
        if barred.any():
            stranded = _hand_over(scorer, barred, sound, capacity, blocks) / total
    if shares is not None:
        blocks /= _stretched(shares, shape)
    return Density(blocks, sound, stranded, shares, (sampled, np.array(capacity[some]), weight))


def strengths(stock: Stock, detection: np.ndarray) -> np.ndarray:
    """Return each kind's capacity at each detection, as the depth of a disc of the local range."""
    rows = []
    for kind in range(len(stock)):
        shells = stock.shells(kind) if stock.fades[kind] else np.ones(1)
        peak = np.minimum(detection * stock.detection[kind], 1)
        rows.append(depth(np.outer(peak, shells)).mean(axis=1) * stock.reach[kind] ** stock.dims)
    return np.array(rows) * stock.sector_share[:, None]


def _mean_strength(stock: Stock, detection: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the strength of the mean sensor in each cell, as a new array."""
    plain = not (stock.fades[0] or stock.directional[0])
    if len(stock) == 1 and plain and stock.detection[0] == stock.reach[0] == 1:
        return depth(detection)
    levels = np.linspace(detection.min(), detection.max(), 256 if detection.size > 1 else 1)
    mix = counts if counts.any() else np.ones(len(stock))
    return np.interp(detection, levels, mix @ strengths(stock, levels) / mix.sum())


def _capacity(scorer: Scorer, counts: np.ndarray) -> np.ndarray:
    """Return the depth that a sensor in each cell adds, summed over cells. It is never 0."""
    dims = scorer.grid.dims
    ranges = compact(scorer.sensor_range)
    capacity = _mean_strength(scorer.stock, compact(scorer.detection), counts)
    capacity *= UNIT_BALL[dims] / scorer.grid.resolution**dims
    if ranges.size > capacity.size:
        capacity = np.full(ranges.shape, capacity.item())
    for _ in range(dims):
        capacity *= ranges
    return np.broadcast_to(np.add(capacity, 1e-100, out=capacity), scorer.grid.box)


def _sound_ground(usable: np.ndarray, capacity: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the usable cells, less the small patches where a sensor would do next to nothing."""
    if compact(capacity).min() >= WEAK * compact(capacity).max() or not usable.any():
        return usable
    served = usable & wanted
    values = capacity[served if served.any() else usable]
    values = values[:: len(values) // 10_000 | 1]
    sound = capacity >= WEAK * np.partition(values, len(values) // 4)[len(values) // 4]
    return sound & usable


def _block_shape(scorer: Scorer, wanted: np.ndarray, count: int) -> tuple[int, ...]:
    """Return a grid with enough blocks for each sensor, and a few for each range."""
    grid = scorer.grid
    if grid.dims == 1:
        return grid.box
    root = 1 / grid.dims
    sparse = compact(scorer.sensor_range)[::7, ::7, ::7]
    by_range = max(float(sparse.mean()) / grid.resolution / 4, (wanted.size / 65536) ** root, 1)
    by_count = (np.count_nonzero(wanted) / (_BLOCKS_A_SENSOR * max(count, 1))) ** root
    affordable = (wanted.size / max(2e6, _BLOCKS_A_SENSOR * count)) ** root
    side = max(min(by_range, by_count), affordable)
    return tuple(math.ceil(size / side) if size > 1 else 1 for size in grid.box)


def _hand_over(
    scorer: Scorer, barred: np.ndarray, sound: np.ndarray, capacity: np.ndarray, blocks: np.ndarray
) -> float:
    """Add barred demand to the nearest block of sound ground; return what is out of reach."""
    from scipy.ndimage import distance_transform_edt

    share = sound.astype(float)
    room = kernel.rebin(share, blocks.shape)
    if not room.any():
        return float(barred.sum())
    sides = np.divide(scorer.grid.box, blocks.shape)
    distance, nearest = distance_transform_edt(room == 0, sampling=sides, return_indices=True)
    source = np.nonzero(barred)
    host = tuple(index[source] for index in nearest)

    def mean_at_host(values: np.ndarray) -> np.ndarray:
        return kernel.rebin(share * values, blocks.shape)[host] / room[host]

    reach = mean_at_host(scorer.sensor_range) * scorer.stock.reach.max() / scorer.grid.resolution
    reached = distance[source] <= reach + sides.max() / 2
    np.add.at(blocks, host, barred[source] * reached / mean_at_host(capacity))
    return float(barred[source][~reached].sum())
