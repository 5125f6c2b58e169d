"""The search for a small count or cost: rounds of independent runs that narrow it down."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement, placement_of
from ...model.plan import Plan
from ...model.problem import Problem
from ...scoring.links import measure_linked
from ...scoring.objectives import SIZING_OBJECTIVE, Share
from ...scoring.scorer import NO_SENSORS, Scorer
from ..core.clock import Clock
from ..core.savings import without_waste
from ..initial.density import problem_density
from ..options import MAX_COUNT, SHARE, SHORTFALL, Options
from ..trips.limits import MAX_STOPS
from .sensor_removal import cover_every_cell, weakest_dropped, within_budget

Planning = Callable[[Problem, Mapping[str, int] | None, Options], Plan]

_SEEDS = 2  # the runs for each count
_AT_ONCE = 4  # the counts in a round, which does not depend on the executor, so nor does the answer
_FIRST_GUESSES = (0.5, 0.75, 1.0, 1.4)  # as multiples of the sensors needed
_GROWTH = (1.25, 1.6, 2.0, 2.6)
_BUDGET_ROUNDS = 4
# Sensor removal looks for a plan that costs at least this share less.
_SAVING = 0.002
# Sensor removal looks for plans that leave no cell short, which a tolerance below this also needs.
_TINY_SHORTFALL = 1e-6
# The default limit on the count is raised if the loss falls at a rate that would meet the target
# within this multiple of the limit.
_MAX_EXTRAPOLATION = 100


class Target(NamedTuple):
    """The error that a study tolerates, and the name of the objective that measures it."""

    objective: str
    error: float

    @classmethod
    def of(cls, shortfall: float, share: float | None) -> Target:
        """Return the target that the arguments of `size` set."""
        shortfall, share = SHORTFALL.check("shortfall", shortfall), SHARE.check("share", share)
        if share is None:
            return cls(SIZING_OBJECTIVE.name, shortfall)
        if shortfall:
            raise InputError("share", "takes the place of shortfall; give only one of them")
        # Without the allowance for rounding, nine cells in ten would not be a share of 0.9.
        return cls(Share.name, 1 - share + 1e-12 * (share < 1))


@dataclass(frozen=True, eq=False)
class Trial:
    """What one run found."""

    error: float
    cost: float
    placement: Placement

    @property
    def count(self) -> int:
        """How many sensors it has."""
        return self.placement.count


class SizeSearch:
    """One study. `errors` holds the least error at each count, and `best` the answer so far."""

    def __init__(
        self,
        planning: Planning,
        problem: Problem,
        target: Target,
        options: Options,
        mix: Mapping[str, int] | None,
        max_count: int | None,
        clock: Clock,
        progress: Callable[[int, float], object] | None,
    ) -> None:
        self.options = replace(options, objective=target.objective, bound=False, budget=None)
        self.task = self.options.task(problem, clock)
        scorer, self.tolerance = self.task.scorer, target.error
        if not self.tolerance:
            # The shortfall leads a search to the last cells, and a share does not.
            self.options = replace(self.options, objective=SIZING_OBJECTIVE.name)
        types = scorer.types
        if mix is None and types.priced:
            mix = dict.fromkeys(types.names, 1)
            fixed = False
        else:
            fixed = len(types) > 1
        self._shares = types.counts("mix", 1 if mix is None else mix)
        if not self._shares.any():
            raise InputError("mix", "must hold at least one sensor")
        self.type_indices = np.flatnonzero(self._shares)
        uneven = problem.site_costs is not None and np.ptp(problem.site_costs) > 0
        self._fixed_mix, self._minimises_cost = fixed, not fixed and (uneven or len(types) > 1)
        if fixed and uneven:
            scorer.warnings.add("With a mix, the count is made small whatever the sites cost.")
        self._needed = problem_density(self.task, self._shares).total
        sites = self.task.constraints.sites
        most = len(sites.rows) if sites else math.ceil(10 * self._needed) + 20
        self._limit = checks.MAX_SENSORS if problem.base is None else MAX_STOPS
        self._most = min(most, self._limit)
        self._may_raise_limit = max_count is None and not sites
        if max_count is not None:
            self._most = MAX_COUNT.check("max_count", max_count)
        self._planning, self._progress = planning, progress
        self._did_not_fit = False  # whether a count did not fit
        self.best = _trial(scorer, NO_SENSORS)
        self.errors = {0: self.best.error}

    def run(self, pool: Executor, *, own_threads: bool, impossible: bool) -> None:
        """Search for a count, then a cost, then remove sensors. If `impossible`, run one round."""
        # Where choices exclude each other the cover can be poor, so the other search also runs.
        exclusive = len(self.type_indices) > 1 or self.task.constraints.spacing
        if not impossible and self._found_cover() and not exclusive:
            return
        clock, problem = self.task.clock, _sent_once(self.task.scorer.problem, pool)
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
                    self._record(self._rescored(trial), asked)

        while not clock.expired and (counts := self._next_counts()):
            gather(
                [
                    (n, _planned, (self._planning, self._split(n), None, self._warm_start))
                    for n in counts
                ]
            )
            if impossible:
                return
        if not self.best.count or (self.options.method == "sample" and not self._minimises_cost):
            return
        upper, lower = self.best.cost, 0.0
        for _ in range(_BUDGET_ROUNDS if self._minimises_cost and self._enough else 0):
            if clock.expired or upper <= lower:
                break
            budgets = np.linspace(max(lower, upper / 4), upper, _AT_ONCE + 2)[1:-1]
            gather([(None, _planned, (self._planning, None, b, self._warm_start)) for b in budgets])
            upper = self.best.cost
            lower = max(budgets[budgets < upper * (1 - 1e-9)], default=0.0)
        exact = self.tolerance < _TINY_SHORTFALL
        if exact and self.options.method != "sample" and not clock.expired:
            gather(
                [
                    (
                        None,
                        _with_fewer_sensors,
                        (self.best.placement, self._shares, self._minimises_cost),
                    )
                ]
            )

    def _rescored(self, trial: Trial) -> Trial:
        """Return a run's trial with its error under the objective of the target."""
        scorer = self.task.scorer
        if self.options.objective == scorer.objective.name:
            return trial
        return _trial(scorer, scorer.sensors("previous", trial.placement))

    def _found_cover(self) -> bool:
        """Solve the study as a weighted set cover, if it is one. Return whether that succeeded."""
        scorer = self.task.scorer
        if self._enough or self.tolerance >= _TINY_SHORTFALL or self.options.method == "sample":
            return False
        if scorer.sites is None or self._fixed_mix:
            return False
        if not (self._minimises_cost or scorer.sites.footprints is not None or not scorer.plain):
            return False
        from .covering import cheapest_cover

        if (sensors := cheapest_cover(self.task, self.type_indices)) is None:
            return False
        self._record(_trial(scorer, sensors), None)
        if self._enough:  # `errors` then shows what the most useful of these sensors leave.
            ranked = sensors[np.argsort(-scorer.losses(sensors)[: len(sensors)], kind="stable")]
            for count in np.unique(np.linspace(0, len(sensors) - 1, 2 * _AT_ONCE).astype(int)):
                self._record(_trial(scorer, ranked[:count]), None)
        return self._enough

    @property
    def _enough(self) -> bool:
        return self.best.error <= self.tolerance

    @property
    def _warm_start(self) -> Placement | None:
        """The best placement so far, from which runs may start, once it is good enough."""
        return self.best.placement if self._enough and self.options.method != "sample" else None

    def _record(self, trial: Trial, asked: int | None) -> None:
        if trial.count > self._most:
            return
        count = trial.count if asked is None else asked
        self._did_not_fit |= trial.count < count
        self.errors[count] = min(self.errors.get(count, math.inf), trial.error)
        self.best = min(
            self.best, trial, key=lambda t: (max(t.error, self.tolerance), t.cost, t.error)
        )
        if self._progress:
            self._progress(count, trial.error)

    def _next_counts(self) -> list[int]:
        """Return counts that grow until one is enough, then close in on the fewest that is."""
        enough = min(
            (n for n, error in self.errors.items() if error <= self.tolerance), default=None
        )
        tried = max(self.errors)
        if enough is not None:
            short = max((count for count in self.errors if count < enough), default=enough)
            guesses = np.linspace(short, enough, _AT_ONCE + 2)
        elif self._did_not_fit:
            return []
        else:
            if tried >= self._most and self._may_raise_limit and self._is_converging(tried):
                self._most = min(math.ceil(_GROWTH[-1] * tried), self._limit)
            guesses = np.multiply(*((_GROWTH, tried) if tried else (_FIRST_GUESSES, self._needed)))
        return sorted({min(math.ceil(guess), self._most) for guess in guesses} - set(self.errors))

    def _is_converging(self, tried: int) -> bool:
        """Return whether the last sensors gained enough to make many more worth trying.

        The estimate of the sensors needed is far too low where the area is many small patches.
        """
        mean_loss = self.task.scorer.objective.mean_loss
        fewer = [n for n in self.errors if n <= tried / 2]
        before, now = mean_loss(min(self.errors[n] for n in fewer)), mean_loss(self.best.error)
        gain_per_sensor = (before - now) / (tried - max(fewer))
        return now - mean_loss(self.tolerance) < gain_per_sensor * _MAX_EXTRAPOLATION * tried

    @property
    def reached_limit(self) -> bool:
        """Whether the limit on the count ended the search, though more sensors would fit."""
        sites = self.task.constraints.sites
        room = len(sites.rows) if sites else self._limit
        return max(self.errors) >= self._most and self._most < room and not self._did_not_fit

    def trim(self) -> None:
        """Drop from the answer any sensor that adds nothing, as one on a free site may."""
        scorer = self.task.scorer
        if self._enough and self.best.count and scorer.types.priced and not self._fixed_mix:
            sensors = scorer.sensors("previous", self.best.placement)
            trial = _trial(scorer, without_waste(self.task, sensors))
            saves = trial.cost < self.best.cost or trial.count < self.best.count
            if saves and trial.error <= self.tolerance:
                self._record(trial, None)
                self.best = trial

    def _split(self, count: int) -> dict[str, int]:
        return dict(
            zip(self.task.scorer.types.names, _split(self._shares, count).tolist(), strict=True)
        )

    def prove(self, clock: Clock) -> float:
        """Return a lower bound on the cost. Keep any better plan that it finds."""
        from ..bounds.proofs import bound_cost

        if self._enough and not self.best.cost:
            return 0.0
        known = self.best.cost if self._enough else math.inf
        proof = bound_cost(self.task, self.type_indices, self.tolerance, known, clock)
        if proof.sensors is not None and not self._fixed_mix:
            self._record(_trial(self.task.scorer, proof.sensors), None)
        self.trim()
        return proof.bound_for(self.best.cost) if self._enough else proof.bound


def _split(shares: np.ndarray, count: int) -> np.ndarray:
    """Return `count` sensors by type, as near to `shares` as whole numbers come."""
    return np.diff(np.rint(np.cumsum(shares) * count / shares.sum()).astype(int), prepend=0)


def _sent_once(problem: Problem, executor: Executor) -> Any:
    """Return the problem, or send it once to a Dask cluster and return its key there."""
    scatter = getattr(getattr(executor, "_client", None), "scatter", None)
    return problem if scatter is None else scatter([problem], hash=False)[0]


def _trial(scorer: Scorer, sensors: np.ndarray) -> Trial:
    """Score some sensors, without any that do not reach the base."""
    score, cut_off = measure_linked(scorer, sensors)
    if cut_off is not None:
        sensors = sensors[~cut_off[: len(sensors)]]
    return Trial(score.error, float(scorer.costs(sensors).sum()), scorer.placement(sensors))


def _planned(
    problem: Problem,
    options: Options,
    planning: Planning,
    counts: dict[str, int] | None,
    budget: float | None,
    warm_start: Placement | None,
) -> list[Trial]:
    """Plan once. Runs of odd seeds also start from a larger plan, without its weakest sensors."""
    if warm_start is not None and options.seed % 2:
        scorer = Scorer(problem, options.objective, options.deployed)
        sensors = scorer.sensors("previous", warm_start)
        if counts is None:
            sensors = within_budget(scorer, sensors, budget or 0.0)
        else:
            sensors = weakest_dropped(scorer, sensors, np.array(list(counts.values())))
        options = replace(options, previous=scorer.placement(sensors), move_cost=0.0)
    result = planning(problem, counts, replace(options, budget=budget))
    placement = placement_of(result)
    return [Trial(result.error, result.cost, placement)]


def _with_fewer_sensors(
    problem: Problem, options: Options, start: Placement, shares: np.ndarray, minimises_cost: bool
) -> list[Trial]:
    """Lower the count or the cost for as long as every cell can be brought back to its level."""
    task = options.task(problem)
    scorer, rng = task.scorer, np.random.default_rng(options.seed)
    sensors = scorer.sensors("previous", start)
    if not task.constraints.repair(sensors, 64):
        return []
    if scorer.measure(sensors).error > 0:
        sensors = cover_every_cell(task, sensors, rng)
    trials = [_trial(scorer, sensors)]
    while trials[-1].error == 0 and trials[-1].cost > 0 and not task.clock.expired:
        if minimises_cost:
            budget = trials[-1].cost * (1 - _SAVING)
            task, sensors = task.with_budget(budget), within_budget(scorer, sensors, budget)
        else:
            counts = _split(shares, len(sensors) - 1)
            if (counts > scorer.types.count_by_type(sensors)).any():
                break
            sensors = weakest_dropped(scorer, sensors, counts)
        sensors = cover_every_cell(task, sensors, rng)
        trials.append(_trial(scorer, sensors))
    return trials
