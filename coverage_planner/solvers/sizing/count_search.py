"""The search for a small count or cost: rounds of independent runs that close in on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement, placement_of
from ...model.plan import Plan
from ...model.problem import Problem
from ...scoring.scorer import NOBODY, Scorer
from ..core.clock import Clock
from ..core.search_grids import SearchGrids
from ..core.task import Task
from ..initial.density import pattern_of
from ..options import MAX_COUNT, SHORTFALL, Options
from .sensor_removal import repaired, weakest_dropped, within_budget

Planning = Callable[[Problem, Mapping[str, int] | None, Options], Plan]

_SEEDS = 2  # runs a count
_AT_ONCE = 4  # counts a round; fixed, so that the answer does not depend on the executor
_FIRST_GUESSES = (0.5, 0.75, 1.0, 1.4)  # in sensors needed
_GROWTH = (1.25, 1.6, 2.0, 2.6)
_BUDGET_ROUNDS = 4
# A squeeze looks for a plan that costs at least this share less.
_SAVING = 0.002


@dataclass(frozen=True, eq=False)
class Trial:
    """What one run found."""

    error: float
    cost: float
    placement: Placement

    @property
    def count(self) -> int:
        """How many sensors it has."""
        return len(self.placement.positions)


class SizeSearch:
    """One study. `errors` holds the least error at each count, and `best` the answer so far."""

    def __init__(
        self,
        planning: Planning,
        problem: Problem,
        shortfall: float,
        options: Options,
        mix: Mapping[str, int] | None,
        max_count: int | None,
        clock: Clock,
        progress: Callable[[int, float], object] | None,
    ) -> None:
        self.options = replace(options, objective="at_least", bound=False, budget=None)
        self._task = _task(problem, self.options, clock)
        self.scorer = scorer = self._task.scorer
        self.shortfall = SHORTFALL.check("shortfall", shortfall)
        stock = scorer.stock
        if mix is None and stock.priced:
            mix = dict.fromkeys(stock.names, 1)
            fixed = False
        else:
            fixed = len(stock) > 1
        self._shares = stock.counts("mix", 1 if mix is None else mix)
        if not self._shares.any():
            raise InputError("mix", "must hold at least one sensor")
        self.kinds = np.flatnonzero(self._shares)
        uneven = problem.site_costs is not None and np.ptp(problem.site_costs) > 0
        self._fixed_mix, self._trades = fixed, not fixed and (uneven or len(stock) > 1)
        self.caveat = "With a mix, the count is made small whatever the sites cost." * bool(
            fixed and uneven
        )
        self._needed = pattern_of(scorer, self._task.grids, self._shares).total
        self._most = min(math.ceil(10 * self._needed) + 20, checks.MAX_SENSORS)
        if scorer.sites is not None:
            self._most = min(len(scorer.open_sites.rows), checks.MAX_SENSORS)
        if max_count is not None:
            self._most = MAX_COUNT.check("max_count", max_count)
        self._planning, self._progress = planning, progress
        self._full = False  # whether a count did not fit
        self.best = _trial(scorer, NOBODY)
        self.errors = {0: self.best.error}

    def run(self, pool: Executor, *, own_threads: bool, hopeless: bool) -> None:
        """Close in on a count, then on a cost, then squeeze. If `hopeless`, run one round."""
        clock, problem = self._task.clock, _sent_once(self.scorer.problem, pool)
        shared = self.options if own_threads else replace(self.options, cancel=None)

        def gather(calls: Sequence[tuple[int | None, Callable[..., list[Trial]], Any]]) -> None:
            # A whole round takes at most half of the time that is left.
            limit = clock.time_limit and max(clock.left, 1e-3) / (2 * len(calls) * _SEEDS)
            runs = [
                (asked, pool.submit(call, problem, options, *arguments))
                for asked, call, arguments in calls
                for attempt in range(_SEEDS)
                for options in [replace(shared, seed=shared.seed ^ attempt, time_limit=limit)]
            ]
            for asked, run in runs:
                for trial in run.result():
                    self._record(trial, asked)

        while not clock.spent and (counts := self._next_counts()):
            gather(
                [(n, _planned, (self._planning, self._split(n), None, self._warm)) for n in counts]
            )
            if hopeless:
                return
        if not self.best.count or (self.options.method == "sample" and not self._trades):
            return
        dear, cheap = self.best.cost, 0.0
        for _ in range(_BUDGET_ROUNDS if self._trades and self._enough else 0):
            if clock.spent or dear <= cheap:
                break
            budgets = np.linspace(max(cheap, dear / 4), dear, _AT_ONCE + 2)[1:-1]
            gather([(None, _planned, (self._planning, None, b, self._warm)) for b in budgets])
            dear = self.best.cost
            cheap = max(budgets[budgets < dear * (1 - 1e-9)], default=0.0)
        if self.shortfall == 0 and self.options.method != "sample" and not clock.spent:
            gather([(None, _squeezed, (self.best.placement, self._shares, self._trades))])

    @property
    def _enough(self) -> bool:
        return self.best.error <= self.shortfall

    @property
    def _warm(self) -> Placement | None:
        """The neighbour that a run starts from, once there is one."""
        return self.best.placement if self._enough and self.options.method != "sample" else None

    def _record(self, trial: Trial, asked: int | None) -> None:
        if trial.count > self._most:
            return
        count = trial.count if asked is None else asked
        self._full |= trial.count < count
        self.errors[count] = min(self.errors.get(count, math.inf), trial.error)
        self.best = min(
            self.best, trial, key=lambda t: (max(t.error, self.shortfall), t.cost, t.error)
        )
        if self._progress:
            self._progress(count, trial.error)

    def _next_counts(self) -> list[int]:
        """Return counts that grow until one is enough, then close in on the fewest that is."""
        enough = min(
            (n for n, error in self.errors.items() if error <= self.shortfall), default=None
        )
        tried = max(self.errors)
        if enough is not None:
            short = max((count for count in self.errors if count < enough), default=enough)
            guesses = np.linspace(short, enough, _AT_ONCE + 2)
        elif self._full:
            return []
        else:
            guesses = np.multiply(*((_GROWTH, tried) if tried else (_FIRST_GUESSES, self._needed)))
        return sorted({min(math.ceil(guess), self._most) for guess in guesses} - set(self.errors))

    def _split(self, count: int) -> dict[str, int]:
        return dict(zip(self.scorer.stock.names, _split(self._shares, count).tolist(), strict=True))

    def prove(self, clock: Clock) -> tuple[float | None, str]:
        """Return a bound on the cost, or why there is none. Keep any better plan that it finds."""
        from ..bounds.proofs import bound_cost

        if self._enough and not self.best.cost:
            return 0.0, ""
        proof = bound_cost(self._task, self.kinds, self.shortfall, clock)
        if proof.sensors is not None and not self._fixed_mix:
            self._record(_trial(self.scorer, proof.sensors), None)
        bound = proof.beside(self.best.cost) if self._enough else proof.bound
        return bound, proof.reason and f"There is no bound: {proof.reason}."


def _split(shares: np.ndarray, count: int) -> np.ndarray:
    """Return `count` sensors by kind, as near to `shares` as whole numbers come."""
    return np.diff(np.rint(np.cumsum(shares) * count / shares.sum()).astype(int), prepend=0)


def _sent_once(problem: Problem, executor: Executor) -> Any:
    """Return what stands for the problem in calls. Dask gets it now, and its calls only a key."""
    scatter = getattr(getattr(executor, "_client", None), "scatter", None)
    return problem if scatter is None else scatter([problem], hash=False)[0]


def _task(problem: Problem, options: Options, clock: Clock) -> Task:
    scorer = Scorer(problem, options.objective, options.deployed)
    spacing = options.min_spacing / problem.resolution
    return Task(scorer, SearchGrids(scorer), spacing, NOBODY, 0.0, options.seed, clock)


def _trial(scorer: Scorer, sensors: np.ndarray) -> Trial:
    cost = float(scorer.costs(sensors).sum())
    return Trial(scorer.measure(sensors).error, cost, scorer.placement(sensors))


def _planned(
    problem: Problem,
    options: Options,
    planning: Planning,
    counts: dict[str, int] | None,
    budget: float | None,
    neighbour: Placement | None,
) -> list[Trial]:
    """Plan once. Runs of odd seeds also start from a larger plan, less its weakest sensors."""
    if neighbour is not None and options.seed % 2:
        scorer = Scorer(problem, options.objective, options.deployed)
        sensors = scorer.sensors("previous", neighbour)
        if counts is None:
            sensors = within_budget(scorer, sensors, budget or 0.0)
        else:
            sensors = weakest_dropped(scorer, sensors, np.array(list(counts.values())))
        options = replace(options, previous=scorer.placement(sensors), move_cost=0.0)
    result = planning(problem, counts, replace(options, budget=budget))
    placement = placement_of(result)
    return [Trial(result.error, result.cost, placement)]


def _squeezed(
    problem: Problem, options: Options, start: Placement, shares: np.ndarray, trades: bool
) -> list[Trial]:
    """Give up sensors, or cost, for as long as every cell can be brought back to its level."""
    task = _task(problem, options, Clock(options.time_limit, options.cancel))
    scorer, rng = task.scorer, np.random.default_rng(options.seed)
    sensors = scorer.sensors("previous", start)
    if not task.limits(len(sensors)).settle(sensors, 64, False):
        return []
    if scorer.measure(sensors).error > 0:
        sensors = repaired(task, sensors, rng)
    trials = [_trial(scorer, sensors)]
    while trials[-1].error == 0 and trials[-1].cost > 0 and not task.clock.spent:
        if trades:
            task = replace(task, budget=trials[-1].cost * (1 - _SAVING))
            sensors = within_budget(scorer, sensors, task.budget)
        else:
            counts = _split(shares, len(sensors) - 1)
            if (counts > scorer.stock.tally(sensors)).any():
                break
            sensors = weakest_dropped(scorer, sensors, counts)
        sensors = repaired(task, sensors, rng)
        trials.append(_trial(scorer, sensors))
    return trials
