"""`memetic` for maximal covering: tracks or points, listed sites, and one detection that is enough.

There an exchange of sites is scored from tables, many times faster than on a search grid. Each
annealing run is crossed with the best so far, by taking the better of the two wherever they differ.
"""

from __future__ import annotations

import itertools
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ...kernel import _covering
from ...model.threads import cores
from ..core.search import Search

# The limits on the table of slots times sites, and on the work of finding which sites overlap.
_MAX_TABLE, _MAX_PAIRS = 4_000_000, 50_000_000
# The temperature falls through these shares of what a typical sensor covers.
_HOT, _COLD, _FROZEN = 0.04, 0.01, 0.001
# The first runs make this many proposals for each sensor, and each round makes more.
_PROPOSALS, _GROWTH = 30_000, 1.3
_PROPOSALS_AT_ONCE = 50_000
# Without a time limit there are this many rounds, whatever the number of cores.
_ROUNDS, _RUNS_PER_ROUND = 7, 2
_TOTAL_VALUE = 2.0**50


class MaxCovering:
    """A matrix of which site detects which track, and what detecting each track is worth."""

    def __init__(self, search: Search, choices: np.ndarray, matrix: Any, gains: np.ndarray) -> None:
        from scipy.sparse import identity

        self._task, self._choices, self._matrix = search.task, choices, matrix
        self._values = np.rint(gains / gains.sum() * _TOTAL_VALUE).astype(np.int64)
        self._overlaps = (matrix.T @ matrix + identity(len(choices))).tocsr()
        self._tables = [_covering.Sparse(m) for m in (matrix.tocsr(), matrix, self._overlaps)]

    @classmethod
    def of(cls, search: Search) -> MaxCovering | None:
        """Return the search's task as maximal covering, or None if it is something else."""
        task, scorer, sites = search.task, search.task.scorer, search.task.constraints.sites
        if scorer.tracks is None or sites is None or task.constraints.active != [sites]:
            return None
        if scorer.joint or len(scorer.types) > 1 or scorer.problem.directional or task.prices_moves:
            return None
        if len(search.sampled) * len(sites.rows) > _MAX_TABLE:
            return None
        from scipy.sparse import csc_matrix

        choices, (desired, importance) = np.pad(sites.points, ((0, 0), (0, 2))), scorer.demand
        before, loss = scorer.tracks.coverage(scorer.deployed), scorer.objective.loss
        certain = loss(desired - 1)
        gains = np.where(scorer.tracks.matters, importance * (loss(desired - before) - certain), 0)
        columns, heard_by = [], np.zeros(len(gains))
        for tracks, chances in scorer.tracks.footprints(choices):
            counted = scorer.tracks.matters[tracks] & (chances > 0)
            tracks, miss = tracks[counted], ((1 - before[tracks]) * (1 - chances))[counted]
            if task.clock.expired or (loss(desired[tracks] - 1 + miss) != certain[tracks]).any():
                return None
            columns.append(tracks[gains[tracks] != 0])
            heard_by[columns[-1]] += 1
        if (gains < 0).any() or not 0 < heard_by @ heard_by <= _MAX_PAIRS:
            return None
        rows, ends = np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        matrix = csc_matrix((np.ones(len(rows)), rows, ends), (len(gains), len(choices)))
        return cls(search, choices, matrix, gains)

    def improved(self, sensors: np.ndarray) -> np.ndarray:
        """Return as many sensors that cover at least as much."""
        task, clock = self._task, self._task.clock
        assert task.scorer.sites is not None
        assert task.constraints.sites is not None
        best = np.searchsorted(task.constraints.sites.rows, task.scorer.sites.rows_of(sensors))
        seeds = itertools.count(int(np.random.default_rng(task.seed).integers(2**62)))
        runs = cores() if clock.time_limit else _RUNS_PER_ROUND
        with ThreadPoolExecutor(cores(), "memetic") as pool:
            try:
                for done in itertools.count() if clock.time_limit else range(_ROUNDS):
                    proposals = _PROPOSALS * _GROWTH ** min(done, 2 * _ROUNDS) * len(best)
                    jobs = [
                        pool.submit(self._annealed, best, proposals, seed)
                        for seed in itertools.islice(seeds, runs)
                    ]
                    while wait(jobs, timeout=0.1).not_done:
                        clock.report(0.0 if clock.time_limit else done / _ROUNDS, sensors)
                    for job in jobs:
                        best = self._crossed(best, job.result())
                    sensors = self._choices[best]
                    if clock.expired:
                        break
            except BaseException:
                clock.abandon()
                raise
        return sensors

    def _annealed(self, start: np.ndarray, proposals: float, seed: int) -> np.ndarray:
        """Return the best choice of one run from a temperature that forgets its start."""
        search = _covering.MaxCoverSearch(*self._tables, self._values, start, seed)
        steps, typical = int(proposals // _PROPOSALS_AT_ONCE) + 8, max(search.value, 1) / len(start)
        shares = np.append(
            np.geomspace(_HOT, _COLD, steps), np.geomspace(_COLD, _FROZEN, steps // 8)
        )
        for step, share in enumerate(shares):
            if self._task.clock.expired:
                break
            search.anneal(share * typical, int(proposals / steps))
            if step == steps // 8:
                search.forget_best()
        return search.best

    def _crossed(self, mother: np.ndarray, father: np.ndarray) -> np.ndarray:
        """Return the best choice of the same size that is like one parent in each separate part."""
        from scipy.sparse.csgraph import connected_components

        differing, shared = np.setxor1d(mother, father), np.intersect1d(mother, father)
        if not len(differing):
            return mother
        parts, labels = connected_components(self._overlaps[differing][:, differing])
        is_mothers, values = np.isin(differing, mother), self._values.copy()
        values[self._matrix[:, shared].indices] = 0
        # For each number of columns, this holds the most that they are worth, and which they are.
        best: dict[int, tuple[int, list[int]]] = {0: (0, [])}
        for part in range(parts):
            earlier, best = best, {}
            for side in True, False:
                own = differing[(labels == part) & (is_mothers == side)]
                worth = int(values[np.unique(self._matrix[:, own].indices)].sum())
                for count, (value, columns) in earlier.items():
                    if value + worth > best.get(count + len(own), (-1,))[0]:
                        best[count + len(own)] = value + worth, columns + own.tolist()
        return np.append(shared, best[len(mother) - len(shared)][1])
