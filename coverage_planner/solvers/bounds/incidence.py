"""The incidence matrix: the strength that each choice of site and type adds to each cell."""

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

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
        miss = scorer.miss(NO_SENSORS)
        short = scorer.below_level(1 - miss)
        strengths = _strengths(scorer, self.choices, short, clock)
        # Two random projections tell equal rows from different ones.
        keys = np.random.default_rng(0).random((len(self.choices), 2))
        levels = miss[short], 1 - scorer.desired[short]
        _, first, group = np.unique(
            np.column_stack([strengths @ keys, *levels]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        whole = scorer.importance[~np.isnan(scorer.desired)].sum()
        self.weight = np.bincount(group.ravel(), scorer.importance[short]) / (whole or 1)
        self.strengths: csr_matrix = strengths[first]
        self.miss, self.goal = (level[first] for level in levels)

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

    def shares_of_need(self) -> csr_matrix:
        """Return each strength as a share, at most 1, of what its group needs to meet its level."""
        shares = self.strengths.copy()
        needed = np.repeat(np.maximum(self.needed(), 1e-300), np.diff(shares.indptr))
        shares.data = np.minimum(shares.data, needed) / needed
        return shares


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
    numbers = np.where(short, np.cumsum(short).reshape(short.shape) - 1, -1)
    cells, detections, ends = [np.empty(0, int)], [np.empty(0)], [0]
    seconds_for_cells = _SECONDS_PER_CELL * np.count_nonzero(short)
    for (x, y, z), values in scorer.footprints(choices):
        deep, tall, wide = values.shape
        window = numbers[z : z + deep, y : y + tall, x : x + wide]
        hit = (values > 0) & (window >= 0)
        cells.append(window[hit])
        detections.append(values[hit])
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
