"""Which choice of site and type adds what depth to which cells."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from ...scoring.scorer import NOBODY, Scorer
from ..core.clock import Clock

MAX_ENTRIES = 30_000_000
# The depth of a sure detection: it leaves a miss far below what counts as met.
_SURE = 40.0
MET = 1e-9


class NoProofError(Exception):
    """No bound can be proven. The message says why."""


class Incidence:
    """The cells that are short, merged where every choice treats them alike.

    Attributes:
        choices: The sensors to choose among. A sector is taken as all round, with a NaN heading.
        sites: The site of each.
        depths: -log(1 - detection), by group of cells and choice.
        miss: What the deployed sensors leave of each group's miss.
        goal: Its wanted miss.
        weight: Its share of the error.
    """

    def __init__(self, scorer: Scorer, kinds: np.ndarray, spacing: float, clock: Clock) -> None:
        self.choices, self.sites = _choices(scorer, kinds, spacing)
        miss = scorer.miss(NOBODY)
        short = scorer.below_level(1 - miss)
        depths = _depths(scorer, self.choices, short, clock)
        keys = np.random.default_rng(0).random((len(self.choices), 2))
        levels = miss[short], 1 - scorer.desired[short]
        _, first, group = np.unique(
            np.column_stack([depths @ keys, *levels]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        whole = scorer.importance[~np.isnan(scorer.desired)].sum()
        self.weight = np.bincount(group.ravel(), scorer.importance[short]) / (whole or 1)
        self.depths: csr_matrix = depths[first]
        self.miss, self.goal = (level[first] for level in levels)

    def loss(self, depth: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the squared shortfall of some groups at a depth."""
        gap = self.miss[rows] * np.exp(-depth) - self.goal[rows]
        return np.where(gap < MET, 0, gap) ** 2

    @property
    def needed(self) -> np.ndarray:
        """The depth at which each group meets its level."""
        return np.log(self.miss / (self.goal + MET))


def _choices(scorer: Scorer, kinds: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    assert scorer.sites is not None
    rows = scorer.open_sites.rows
    if spacing and len(scorer.deployed) and len(rows):
        from scipy.spatial import KDTree

        rows = rows[KDTree(scorer.deployed[:, :3]).query(scorer.sites.points[rows])[0] >= spacing]
    sites, kind = np.repeat(rows, len(kinds)), np.tile(kinds, len(rows))
    headings = np.where(scorer.stock.directional[kind], np.nan, 0)
    choices = np.column_stack([scorer.sites.points[sites], kind, headings])
    if scorer.blocking.terrain is None:
        return choices, sites
    stands = scorer.blocking.terrain.carry(choices)
    return choices[stands], sites[stands]


def _depths(scorer: Scorer, choices: np.ndarray, short: np.ndarray, clock: Clock) -> csr_matrix:
    numbers = np.where(short, np.cumsum(short).reshape(short.shape) - 1, -1)
    cells, detections, ends = [np.empty(0, int)], [np.empty(0)], [0]
    for (x, y, z), values in scorer.footprints(choices):
        deep, tall, wide = values.shape
        window = numbers[z : z + deep, y : y + tall, x : x + wide]
        hit = (values > 0) & (window >= 0)
        cells.append(window[hit])
        detections.append(values[hit])
        ends.append(ends[-1] + len(cells[-1]))
        if ends[-1] > MAX_ENTRIES:
            raise NoProofError(
                f"the sites' footprints hold over {MAX_ENTRIES:,} cells in all; use a coarser grid"
            )
        if clock.spent:
            raise NoProofError("the time ran out")
    depths = -np.log(np.maximum(1 - np.concatenate(detections), np.exp(-_SURE)))
    shape = int(short.sum()), len(choices)
    matrix = csc_matrix((depths, np.concatenate(cells), ends), shape).tocsr()
    matrix.eliminate_zeros()
    return matrix
