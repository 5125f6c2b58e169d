"""Greedy covering of tracks, which takes the place of the density where the demand is tracks.

Each track demands a total strength, as a cell does. The next sensor goes to the candidate place
that supplies most of what is still demanded (Wolsey's greedy algorithm for submodular covering).
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import kernel
from ...model.checks import MAX_SENSORS
from ...scoring.scorer import NO_SENSORS
from ..core.task import Task

_DETAIL = 7  # of the sample of the tracks
_SPACING = 0.6  # between candidate places, in ranges
_MAX_HEADINGS = 6
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Every site is a candidate unless that means visiting more pings than this.
_MAX_PING_VISITS = 5e6
# Greedy covering wastes sensors on the very last demand, so the estimate stops at this share of it.
_ENOUGH = 0.995


class Need(NamedTuple):
    """About how many sensors the tracks need, and the share of their demand that none can reach."""

    sensors: float
    unattainable: float


def track_need(task: Task, counts: np.ndarray) -> Need:
    """Return what the tracks need of sensors in the proportions of `counts`."""
    covering = _Covering(task, counts if counts.any() else 1 + counts)
    whole = covering.demand.sum()
    attainable = covering.demand[covering.reached].sum()
    needed, picks = 0, covering.picks(itertools.cycle(covering.type_order), stacked=False)
    for _ in itertools.islice(picks, MAX_SENSORS):
        needed += 1
        if covering.supplied >= _ENOUGH * attainable:
            break
    return Need(float(needed), float(1 - attainable / whole) if whole else 0.0)


def greedy_sensors(task: Task, counts: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return `counts` sensors after the deployed and `chosen` ones, whatever the constraints."""
    covering, scorer = _Covering(task, counts), task.scorer
    for sensor in np.vstack([scorer.deployed, chosen]):
        covering.place(sensor)
    order = covering.type_order
    picks = list(covering.picks(iter(order), stacked=scorer.concentrates))
    if not picks:
        covering = _Covering(task, counts)
        picks = list(covering.picks(iter(order), stacked=scorer.concentrates))
    if not picks:
        return NO_SENSORS
    # Sensors to spare go to the same places again.
    sensors = np.resize(picks, (len(order), 5))
    sensors[:, 3] = order
    sensors[~scorer.types.directional[order], 4] = 0
    return sensors[np.argsort(order, kind="stable")]


def interleaved(counts: np.ndarray) -> np.ndarray:
    """Return an order for sensors that are sorted by type, in which the types are mixed evenly."""
    if len(counts) == 1:
        return np.arange(counts[0])
    shares = [(np.arange(count) + 0.5) / max(count, 1) for count in counts]
    return np.argsort(np.concatenate(shares), kind="stable")


class _Covering:
    """The demand that is left, and for each type a heap of what its candidates last gained.

    Footprints are computed again when they are needed, and never stored.
    """

    def __init__(self, task: Task, counts: np.ndarray) -> None:
        scorer, samples = task.scorer, task.grids.track_samples
        assert samples is not None
        sample = samples.at(_DETAIL)
        self.type_order = np.repeat(np.arange(len(counts)), counts)[interleaved(counts)]
        self._footprint = kernel.TrackFootprint(scorer.model, sample.pings)
        self._model = scorer.detection_model
        self._on_sites = scorer.sites is not None
        # A sensor counts for at most its part of the `min_detections` that a track needs.
        needed = scorer.problem.min_detections
        levels = np.where(sample.weights > 0, scorer.demand.desired, 0)
        self._part = self._model.strength(levels ** (1 / needed))
        self.demand = needed * self._part
        self._left, self._weights, self.supplied = self.demand.copy(), sample.weights, 0.0
        self.reached = np.zeros(len(levels), bool)
        self._candidates, self._heaps = {}, {}
        for index in np.flatnonzero(counts).tolist():
            spread = _candidates(task, index)
            heap = self._heap(spread, 0)
            # Those may all miss a track that is in a small room, or only just within range.
            aimed = _aimed_at(task, index, ~self.reached & (self.demand > 0))
            self._candidates[index] = np.vstack([spread, aimed])
            self._heaps[index] = sorted(heap + self._heap(aimed, len(spread)))

    def _heap(self, candidates: np.ndarray, first_row: int) -> list[tuple[float, int]]:
        heap = []
        for row, sensor in enumerate(candidates, first_row):
            tracks, strengths = self._supply(sensor)
            self.reached[tracks] = True
            heap.append((-float(self._weights[tracks] @ strengths), row))
        return heap

    def _supply(self, sensor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the tracks that a sensor detects, and how much of each one's demand it meets."""
        tracks, chances = self._footprint.of(sensor)
        most = np.minimum(self._part[tracks], self._left[tracks])
        return tracks, np.minimum(self._model.strength(chances), most)

    def _gain(self, sensor: np.ndarray) -> float:
        tracks, strengths = self._supply(sensor)
        return float(self._weights[tracks] @ strengths)

    def place(self, sensor: np.ndarray) -> float:
        """Take a sensor's supply from the demand. Return about how many such its tracks need."""
        tracks, strengths = self._supply(sensor)
        self._left[tracks] -= strengths
        self.supplied += strengths.sum()
        return float(strengths @ self.demand[tracks] / max(strengths @ strengths, 1e-300))

    def picks(self, type_indices: Iterator[int], *, stacked: bool) -> Iterator[np.ndarray]:
        """Place and yield a sensor of each of these types, for as long as any type gains.

        If `stacked`, a place gets as many sensors as bring its tracks to their level.
        """
        for index in type_indices:
            sensor = self._best(index)
            if sensor is None:
                if not any(self._heaps.values()):
                    return
                continue
            more = round(self.place(sensor) - 0.6)
            yield sensor
            for _ in itertools.islice(type_indices, min(more, MAX_SENSORS) if stacked else 0):
                self.place(sensor)
                yield sensor

    def _best(self, index: int) -> np.ndarray | None:
        """Return the candidate of greatest gain. Gains only fall, so few need a second look."""
        heap, candidates = self._heaps[index], self._candidates[index]
        while heap:
            row = heapq.heappop(heap)[1]
            gain = self._gain(candidates[row])
            if gain <= 0:
                continue
            best = not heap or gain >= -heap[0][0]
            if not (best and self._on_sites):
                heapq.heappush(heap, (-gain, row))
            if best:
                return np.array(candidates[row])
        return None


def _candidates(task: Task, index: int) -> np.ndarray:
    """Return sensors of one type at allowed places near the pings."""
    scorer, types = task.scorer, task.scorer.types
    points = _places(task, types.effective_range[index])
    turns = min(math.ceil(1 / types.sector_share[index]), _MAX_HEADINGS)
    rows = np.repeat(np.pad(points, ((0, 0), (0, 2))), turns, axis=0)
    rows[:, 3] = index
    if types.directional[index]:
        place, turn = np.divmod(np.arange(len(rows)), turns)
        rows[:, 4] = (
            place * _GOLDEN_ANGLE * (scorer.grid.dims > 1) + turn * math.tau / turns
        ) % math.tau
    return rows


def _aimed_at(task: Task, index: int, wanted: np.ndarray) -> np.ndarray:
    """Return for each `wanted` track a sensor as near to one of its pings as allowed, facing it."""
    scorer, constraints, tracks = task.scorer, task.constraints, task.scorer.tracks
    assert tracks is not None
    if not wanted.any():
        return NO_SENSORS
    rows = np.flatnonzero(wanted[tracks.owners])
    pings, owners = tracks.points[rows], tracks.owners[rows]
    places, found = _on_ground(task, pings)
    if not found.all():
        allowed = constraints.sites.points if constraints.sites else constraints.lattice(1)
        if len(allowed):
            nearest = kernel.KdTree(allowed).rows_at(pings[~found], scorer.max_radius + 1)
            places[~found] = allowed[nearest]
            found[~found] = nearest >= 0
    offsets = pings - places
    order = np.flatnonzero(found)[np.argsort((offsets[found] ** 2).sum(axis=1), kind="stable")]
    best = order[np.unique(owners[order], return_index=True)[1]]
    headings = np.arctan2(offsets[best, 1], offsets[best, 0]) * scorer.types.directional[index]
    sensors = np.column_stack([places[best], np.full(len(best), index), headings])
    return np.unique(sensors, axis=0) if len(sensors) else NO_SENSORS


def _on_ground(task: Task, pings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pings moved onto the grid, and at which of those places a sensor may stand."""
    grid, constraints = task.scorer.grid, task.constraints
    places = np.clip(pings, 1e-3, np.subtract(grid.box[::-1], 1e-3))
    places[:, grid.dims :] = 0.5
    if constraints.sites is not None:
        return places, np.zeros(len(places), bool)
    usable = constraints.usable[tuple(places.astype(np.intp).T[::-1])]
    return places, usable & ~constraints.ground.forbids(places)


def _places(task: Task, range_factor: float) -> np.ndarray:
    scorer, constraints, tracks = task.scorer, task.constraints, task.scorer.tracks
    assert tracks is not None
    ranges = scorer.sensor_range[::7, ::7, ::7] * range_factor / scorer.grid.resolution
    typical = float(ranges[ranges > 0].mean()) if ranges.any() else scorer.max_radius
    spacing = min(max(_SPACING * typical, 1e-3), max(scorer.grid.box) / 8)
    if constraints.sites is not None:
        share = min((2 * scorer.max_radius) ** scorer.grid.dims / scorer.desired.size, 1)
        visits = len(constraints.sites.rows) * len(tracks.points) * share
        if visits <= _MAX_PING_VISITS or scorer.problem.site_footprints is not None:
            return constraints.sites.points
        return constraints.lattice(spacing / 2)
    pings = _one_per_block(tracks.points[tracks.matters[tracks.owners]], spacing)
    if not len(pings):
        return pings
    # A lattice stands in for the pings at which no sensor may stand.
    on_grid, allowed = _on_ground(task, pings)
    lattice = constraints.lattice(spacing) if not allowed.all() else pings[:0]
    if len(lattice):
        near = kernel.KdTree(pings[~allowed]).rows_at(lattice, scorer.max_radius + 2 * spacing)
        lattice = lattice[near >= 0]
    return np.vstack([on_grid[allowed], lattice])


def _one_per_block(points: np.ndarray, side: float) -> np.ndarray:
    blocks = points // side
    order = np.lexsort(blocks.T)
    first = np.append(True, np.diff(blocks[order], axis=0).any(axis=1))[: len(points)]
    return points[order[first]]
