"""How many sensors each place wants: equations 5 to 10 of the paper, and the cases it leaves out.

A place's demand is the depth -log(1 - desired). A sensor's capacity is its own depth
-log(1 - detection) times the size of its ball. The density is their ratio. With a curve the
capacity is the integral of the fading depth, and for a mixed stock it is the mean sensor's.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import kernel
from ...model.threads import in_pieces
from ...scoring.rebinning import rebin
from ...scoring.scorer import Scorer, compact
from ...scoring.sites import UNIT_BALL
from ...scoring.type_table import Stock
from ..core.search_grids import SearchGrids
from .openness import openness

# Half a step of a percent grid. It keeps the logarithms finite at a probability of 1.
MISS_FLOOR = 0.005
# Ground whose capacity is below this share of the lower quartile is left to its neighbours.
WEAK = 1 / 16
_BLOCKS_A_SENSOR = 40
_LEVELS = 256  # of detection, at which a curve's or a mixed stock's strength is worked out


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


def depth(probability: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Return -log(1 - probability), floored as above, with 0 for NaN."""
    result = np.empty(probability.shape) if out is None else out
    kernel.depths(np.ravel(probability), result.reshape(-1), MISS_FLOOR)
    return result


def demand_of(scorer: Scorer) -> np.ndarray:
    """Return the depth of coverage that each cell wants."""
    demand = np.empty(scorer.grid.box)
    desired, flat = scorer.desired.reshape(-1), demand.reshape(-1)
    in_pieces(lambda piece: depth(desired[piece], flat[piece]), flat.size)
    if not scorer.all_weigh:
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
    capacity, spread = _capacity(scorer, counts)
    wanted = demand > 0
    sound = scorer.usable if spread >= WEAK else _sound_ground(scorer.usable, capacity, wanted)
    shape = _block_shape(scorer, wanted, int(counts.sum()))
    some = tuple(
        slice(s // 2, None, s) for s in np.maximum(np.floor_divide(demand.shape, shape) // 2, 1)
    )
    sampled = demand[some] / capacity[some] * sound[some]
    weight = scorer.importance[some] * (1 if miss is None else miss[some] ** 2)
    stranded = 0.0
    barred, total = np.zeros(shape), 1.0
    if not compact(sound).all():
        if (wanted > sound).any():
            barred, total = rebin(demand * ~sound, shape), float(demand.sum())
        demand *= sound
    flat, divisors = demand.reshape(-1), capacity.reshape(-1)
    in_pieces(lambda piece: np.divide(flat[piece], divisors[piece], out=flat[piece]), flat.size)
    blocks = rebin(demand, shape)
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


def _mean_strength(scorer: Scorer, counts: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return what gives the strength of the mean sensor at each detection, as a new array."""
    stock, mix = scorer.stock, counts if counts.any() else np.ones(len(counts))
    plain = not (stock.fades[0] or stock.directional[0])
    if len(stock) == 1 and plain and stock.detection[0] == stock.reach[0] == 1:
        return depth
    low, high, _ = scorer.problem._span("detection")
    if compact(scorer.detection).size == 1 or low == high:
        return lambda detection: np.full(
            detection.shape, mix @ strengths(stock, detection[:1])[:, 0] / mix.sum()
        )
    table = mix @ strengths(stock, np.linspace(low, high, _LEVELS)) / mix.sum()
    slopes = np.append(np.diff(table), 0)

    def interpolated(detection: np.ndarray) -> np.ndarray:
        place = (detection - low) / (high - low) * (_LEVELS - 1)
        below = place.astype(np.intp)
        return (place - below) * slopes.take(below, mode="clip") + table.take(below, mode="clip")

    return interpolated


def _capacity(scorer: Scorer, counts: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the depth that a sensor in each cell adds, summed over cells, which is never 0.

    The least of it, as a share of the greatest, comes second.
    """
    grid, strength = scorer.grid, _mean_strength(scorer, counts)
    ranges, detection = scorer.sensor_range.reshape(-1), scorer.detection.reshape(-1)
    capacity = np.empty(ranges.size if ranges.strides[0] or detection.strides[0] else 1)
    uniform = None if detection.strides[0] else strength(detection[:1])

    def fill(piece: slice) -> tuple[float, float]:
        part, own = capacity[piece], strength(detection[piece]) if uniform is None else uniform
        np.multiply(own, UNIT_BALL[grid.dims] / grid.resolution**grid.dims, out=part)
        for _ in range(grid.dims):
            part *= ranges[piece]
        part += 1e-100
        return part.min(), part.max()

    least, greatest = zip(*in_pieces(fill, capacity.size), strict=True)
    shaped = capacity.reshape(grid.box if capacity.size > 1 else (1, 1, 1))
    return np.broadcast_to(shaped, grid.box), min(least) / max(greatest)


def _sound_ground(usable: np.ndarray, capacity: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the usable cells, less the small patches where a sensor would do next to nothing."""
    if not usable.any():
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
    room = rebin(share, blocks.shape)
    if not room.any():
        return float(barred.sum())
    sides = np.divide(scorer.grid.box, blocks.shape)
    distance, nearest = distance_transform_edt(room == 0, sampling=sides, return_indices=True)
    source = np.nonzero(barred)
    host = tuple(index[source] for index in nearest)

    def mean_at_host(values: np.ndarray) -> np.ndarray:
        return rebin(share * values, blocks.shape)[host] / room[host]

    reach = mean_at_host(scorer.sensor_range) * scorer.stock.reach.max() / scorer.grid.resolution
    reached = distance[source] <= reach + sides.max() / 2
    np.add.at(blocks, host, barred[source] * reached / mean_at_host(capacity))
    return float(barred[source][~reached].sum())
