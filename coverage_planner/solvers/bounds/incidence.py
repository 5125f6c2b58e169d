"""The incidence matrix: the strength that each choice of site and type adds to each cell.

Where a problem has tracks, they stand for the cells. The proofs count one sensor's detection as
enough unless a class says otherwise, and ignore the geometry of a fix, so they stay true.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from ...scoring.objectives import LEVEL_TOLERANCE
from ...scoring.scorer import NO_SENSORS, Scorer
from ..core.clock import Clock
from ..core.task import Task

MAX_ENTRIES = 30_000_000
# About how long it takes to get from the footprints to a first bound, which cannot be interrupted.
_SECONDS_PER_ENTRY, _SECONDS_PER_CELL = 2e-7, 2e-6


class TooLargeError(Exception):
    """The matrix does not fit in the time or the memory. The message says which."""


class Incidence:
    """The cells below their level, merged into groups that every choice covers alike.

    Attributes:
        choices: The sensors to choose among. A sector is taken as all round, with a NaN heading.
        inequalities: The constraints on them.
        strengths: What each choice adds to each group of cells.
        miss: What the deployed sensors leave of each group's miss.
        goal: Its wanted miss.
        weight: Its share of the error.
    """

    def __init__(self, task: Task, type_indices: np.ndarray, clock: Clock) -> None:
        self._scorer = scorer = task.scorer
        self._objective = scorer.objective.relaxation
        self.choices, sites = _choices(task, type_indices)
        self.inequalities = [
            each
            for constraint in task.constraints.active
            for each in constraint.inequalities(self.choices, sites)
        ]
        desired, importance = scorer.demand
        short, strengths, levels = self._short_of_level(clock)
        # Two random projections tell equal rows from different ones.
        keys = np.random.default_rng(0).random((len(self.choices), 2))
        _, first, group = np.unique(
            np.column_stack([strengths @ keys, *levels]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        whole = importance[~np.isnan(desired)].sum()
        self.weight = np.bincount(group.ravel(), importance[short]) / (whole or 1)
        self.strengths: csr_matrix = strengths[first]
        self.miss, self.goal = (level[first] for level in levels)

    def _short_of_level(self, clock: Clock) -> tuple[np.ndarray, csr_matrix, list[np.ndarray]]:
        """Return which cells are below their level, and their strengths, miss and goal."""
        scorer = self._scorer
        desired, importance = scorer.demand
        if scorer.tracks is None:
            miss = scorer.miss(NO_SENSORS).reshape(-1)
        else:
            miss = np.exp(-_supplied(scorer, np.full(len(desired), np.inf)))
        short = (desired - (1 - miss) > LEVEL_TOLERANCE) & (importance > 0)
        strengths = _strengths(scorer, self.choices, short, clock)
        return short, strengths, [miss[short], 1 - desired[short]]

    def loss(self, strength: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the loss of some groups once they get a total strength."""
        miss = self._scorer.detection_model.miss_after(self.miss[rows], strength)
        return self._objective.loss(miss - self.goal[rows])

    def descent(self, strength: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the rate at which that loss falls as the strength grows."""
        miss_after = self._scorer.detection_model.miss_after
        shortfall = miss_after(self.miss[rows], strength) - self.goal[rows]
        # The miss is exponential in the strength, so it is its own rate of fall.
        return miss_after(self._objective.slope(shortfall) * self.miss[rows], strength)

    def loss_of(self, chosen: np.ndarray) -> float:
        """Return the mean loss that some choices leave."""
        return float((self.weight * self.loss(self.strengths @ chosen.astype(float))).sum())

    def needed(self, loss: float = 0.0) -> np.ndarray:
        """Return the strength at which each group adds no more than this to the mean loss."""
        tolerated = self._objective.shortfall_at(loss / np.maximum(self.weight, 1e-300))
        return np.log(self.miss / (self.goal + tolerated))


class StepIncidence(Incidence):
    """The same where a cell counts only if it meets its level, which may take several detections.

    A strength is here a share of what its group still needs, and at most 1.
    """

    def _short_of_level(self, clock: Clock) -> tuple[np.ndarray, csr_matrix, list[np.ndarray]]:
        needed, most = remaining_need(self._scorer)
        short = needed > 0
        shares = _strengths(self._scorer, self.choices, short, clock)
        needed, most = (np.repeat(each[short], np.diff(shares.indptr)) for each in (needed, most))
        shares.data = np.minimum(np.minimum(shares.data, most), needed) / needed
        return short, shares, [np.ones(shares.shape[0]), np.zeros(shares.shape[0])]

    @property
    def is_binary(self) -> bool:
        """Whether each choice gives a group either all that it needs or nothing."""
        return bool((self.strengths.data == 1).all())

    def loss(self, strength: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        return 1.0 * (strength < 1 - 1e-10)

    def needed(self, loss: float = 0.0) -> np.ndarray:
        return 1.0 * (self.weight > loss)


def remaining_need(scorer: Scorer) -> tuple[np.ndarray, np.ndarray]:
    """Return the least strength that each cell still needs, and the most that one sensor can give.

    A sensor of strength s detects no more often than a Poisson count of mean s. So k detections at
    some probability need a total of at least that quantile of the gamma distribution. If m sensors
    are very strong, the others must still supply k - m detections, which limits what each can give.
    """
    from scipy.special import gammainccinv

    (desired, importance), k = scorer.demand, scorer.problem.min_detections
    goals = np.minimum(1 - np.nan_to_num(desired) + LEVEL_TOLERANCE, 1)
    if k == 1:
        total = most = -np.log(goals)
    else:
        goals, inverse = np.unique(goals, return_inverse=True)
        totals = [0 * goals, *(gammainccinv(count, goals) for count in range(1, k + 1))]
        steps = [(totals[k] - totals[k - m]) / m for m in range(1, k + 1)]
        total, most = totals[k][inverse], np.max(steps, axis=0)[inverse] * (1 + 1e-10)
    return np.where(importance > 0, np.maximum(total - _supplied(scorer, most), 0), 0), most


def _supplied(scorer: Scorer, most: np.ndarray) -> np.ndarray:
    """Return the strength that the deployed sensors give each cell, each counted up to `most`."""
    supplied = np.zeros(len(most))
    for cells, detections in _detections(scorer, scorer.deployed):
        strengths = scorer.detection_model.exact_strength(detections)
        supplied[cells] += np.minimum(strengths, most[cells])
    return supplied


def _detections(scorer: Scorer, sensors: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield for each sensor the places in `Scorer.demand` that it detects, and how probably."""
    if scorer.tracks is not None:
        yield from scorer.tracks.footprints(sensors)
        return
    numbers = np.arange(scorer.desired.size).reshape(scorer.grid.box)
    for (x, y, z), values in scorer.footprints(sensors):
        deep, tall, wide = values.shape
        hit = values > 0
        yield numbers[z : z + deep, y : y + tall, x : x + wide][hit], values[hit]


def _choices(task: Task, type_indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scorer, open_sites, spacing = task.scorer, task.constraints.sites, task.constraints.spacing
    assert open_sites is not None
    rows = np.arange(len(open_sites.rows))
    if spacing and len(scorer.deployed) and len(rows):
        from scipy.spatial import KDTree

        rows = rows[KDTree(scorer.deployed[:, :3]).query(open_sites.points)[0] >= spacing]
    sites, types = np.repeat(rows, len(type_indices)), np.tile(type_indices, len(rows))
    headings = np.where(scorer.types.directional[types], np.nan, 0)
    choices = np.column_stack([open_sites.points[sites], types, headings])
    if scorer.visibility.terrain is None:
        return choices, sites
    supported = scorer.visibility.terrain.supports_each(choices)
    return choices[supported], sites[supported]


def _strengths(scorer: Scorer, choices: np.ndarray, short: np.ndarray, clock: Clock) -> csr_matrix:
    numbers = np.cumsum(short) - 1
    cells, detections, ends = [np.empty(0, int)], [np.empty(0)], [0]
    seconds_for_cells = _SECONDS_PER_CELL * np.count_nonzero(short)
    for detected, values in _detections(scorer, choices):
        cells.append(numbers[detected[short[detected]]])
        detections.append(values[short[detected]])
        ends.append(ends[-1] + len(cells[-1]))
        if ends[-1] > MAX_ENTRIES:
            raise TooLargeError(
                f"the sites' footprints hold over {MAX_ENTRIES:,} cells in all; use a coarser grid"
            )
        if clock.cancelled or clock.left < seconds_for_cells + _SECONDS_PER_ENTRY * ends[-1]:
            raise TooLargeError("there was no time to look at every site")
    strengths = scorer.detection_model.exact_strength(np.concatenate(detections))
    shape = int(short.sum()), len(choices)
    matrix = csc_matrix((strengths, np.concatenate(cells), ends), shape).tocsr()
    matrix.eliminate_zeros()
    return matrix
