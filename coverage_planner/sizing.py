"""How many sensors it takes."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import evaluate_with
from .model import checks
from .model.errors import InputError
from .model.options import DEFAULT_SIZING_METHOD, MAX_SEED, METHODS, Options
from .model.placement import Placement
from .model.plan import Plan
from .model.problem import Problem
from .planning import plan_with
from .scoring.reach import hopeless
from .scoring.scorer import NOBODY, Scorer
from .solvers.clock import Clock, cores
from .solvers.density import pattern_of
from .solvers.grids import SearchGrids

_SEEDS = 2  # runs a count
_AT_ONCE = 4  # counts a round; fixed, so that the answer does not depend on the executor
_FIRST_GUESSES = (0.5, 0.75, 1.0, 1.4)  # in sensors needed
_GROWTH = (1.25, 1.6, 2.0, 2.6)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing:
    """The answer to "how many?".

    Attributes:
        count: The fewest new sensors found to meet the shortfall, or None.
        message: The answer in a sentence.
        plan: The plan with that count, or else the best one tried.
        errors: The least shortfall found at each count that was tried, by rising count.
        unmet: Cells that no count can serve, if those rule out an answer; otherwise the cells
            that `plan` leaves below their level.
    """

    count: int | None
    message: str
    plan: Plan = field(repr=False)
    errors: dict[int, float] = field(repr=False)
    unmet: np.ndarray = field(repr=False)
    bound: float | None = None

    @property
    def cost(self) -> float | None:
        """What the sensors of `count` cost. Where the problem names no costs, each costs 1."""
        return None if self.count is None else self.plan.cost

    @property
    def optimal(self) -> bool:
        """Whether the cost is proven the least there is."""
        return self.bound is not None and self.cost is not None and self.cost <= self.bound


class _Trial(NamedTuple):
    error: float
    positions: np.ndarray
    types: tuple[str, ...]
    headings: np.ndarray | None = None


def size(
    problem: Problem,
    shortfall: float = 0.0,
    *,
    mix: Mapping[str, int] | None = None,
    max_count: int | None = None,
    method: str = DEFAULT_SIZING_METHOD,
    seed: int = 0,
    time_limit: float | None = None,
    deployed: ArrayLike | None = None,
    deployed_types: Sequence[str] | None = None,
    deployed_headings: ArrayLike | None = None,
    min_spacing: float = 0.0,
    bound: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, float], object] | None = None,
    cancel: threading.Event | None = None,
) -> Sizing:
    """Find a small count of new sensors whose error under "at_least" is at most `shortfall`.

    Args:
        problem: What to cover.
        shortfall: The tolerated RMS shortfall. At 0 every cell must reach its level.
        mix: The proportions of the types, where the problem has several.
        max_count: The most to try. By default, ten times what the pattern needs, and 20 more.
        executor: Where the independent runs go. By default, to a thread for each core.
        progress: Called with the count and error of each finished run.

    The other arguments are those of `plan`. The time limit is for the whole study, and `cancel`
    does not reach runs that are under way on a given executor.
    """
    options = Options(
        method=method,
        seed=seed,
        time_limit=time_limit,
        deployed=Placement.given("deployed", deployed, deployed_types, deployed_headings),
        min_spacing=min_spacing,
        bound=bound,
        cancel=cancel,
    )
    return size_with(
        problem,
        shortfall,
        options,
        mix=mix,
        max_count=max_count,
        executor=executor,
        progress=progress,
    )


def size_with(
    problem: Problem,
    shortfall: float,
    options: Options,
    *,
    mix: Mapping[str, int] | None = None,
    max_count: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, float], object] | None = None,
) -> Sizing:
    """Do as `size`, for callers that hold their options as one value."""
    clock = Clock(options.time_limit, options.cancel)
    options = replace(options, objective="at_least", cancel=None if executor else options.cancel)
    scorer = Scorer(problem, options)
    shortfall = checks.number("shortfall", shortfall, 0, 1)
    shares = scorer.stock.counts("mix", 1 if mix is None else mix)
    if not shares.any():
        raise InputError("mix", "must hold at least one sensor")
    needed = pattern_of(scorer, SearchGrids(scorer), shares).total
    most = min(math.ceil(10 * needed) + 20, checks.MAX_SENSORS)
    if max_count is not None:
        most = checks.whole("max_count", max_count, checks.MAX_SENSORS)
    seed = checks.whole("seed", options.seed, MAX_SEED)
    checks.choice("method", options.method, METHODS)
    checks.number("min_spacing", options.min_spacing, 0)
    nobody = np.empty((0, problem.desired.ndim))
    trials = {0: _Trial(scorer.measure(NOBODY).error, nobody, ())}
    lost, least = hopeless(scorer, np.flatnonzero(shares), exactly=shortfall == 0)
    impossible = least > shortfall or (shortfall == 0 and lost.any())

    with nullcontext(executor) if executor else ThreadPoolExecutor(cores()) as pool:
        while not clock.spent and (counts := _next_counts(trials, shortfall, needed, most)):
            runs = [
                (count, pool.submit(_run, problem, _split(scorer, shares, count), extra))
                for count in counts
                for attempt in range(_SEEDS)
                for extra in [replace(options, seed=seed ^ attempt, time_limit=_share(clock))]
            ]
            for count, run in runs:
                trial = run.result()
                if count not in trials or trial.error < trials[count].error:
                    trials[count] = trial
                if progress:
                    progress(count, trial.error)
            if impossible:
                break

    enough = [len(t.positions) for t in trials.values() if t.error <= shortfall and not impossible]
    best = min(trials.values(), key=lambda t: (max(t.error, shortfall), len(t.positions)))
    result = evaluate_with(problem, Placement(best.positions, best.types, best.headings), options)
    unmet = lost if impossible else scorer.below_level(result.coverage).reshape(lost.shape)
    if enough:
        message = f"{min(enough):,} sensors leave a shortfall of {best.error:.4f}."
    elif impossible:
        message = f"No count can: {_where(scorer, unmet)} cannot be brought to their level."
    else:
        message = (
            f"No count tried, up to {max(trials):,}, does: at best the shortfall is "
            f"{best.error:.4f}, in {_where(scorer, unmet)}."
        )
    if clock.spent:
        message += " The study was stopped early."
    return Sizing(
        count=min(enough, default=None),
        message=message,
        plan=replace(result, method=options.method, elapsed=clock.elapsed),
        errors={count: trials[count].error for count in sorted(trials)},
        unmet=unmet,
    )


def _run(problem: Problem, counts: dict[str, int], options: Options) -> _Trial:
    result = plan_with(problem, counts, options)
    return _Trial(result.error, result.positions, result.types, result.headings)


def _share(clock: Clock) -> float | None:
    """Return one run's time limit, such that a whole round takes at most half of what is left."""
    if clock.time_limit is None:
        return None
    return max(clock.time_limit - clock.elapsed, 1e-3) / (2 * _AT_ONCE * _SEEDS)


def _next_counts(
    trials: dict[int, _Trial], shortfall: float, needed: float, most: int
) -> list[int]:
    """Return counts that grow until one is enough, then close in on the fewest that is."""
    enough = min((count for count, t in trials.items() if t.error <= shortfall), default=None)
    tried = max(trials)
    if enough is not None:
        short = max((count for count in trials if count < enough), default=enough)
        guesses = np.linspace(short, enough, _AT_ONCE + 2)
    elif len(trials[tried].positions) < tried:
        return []
    else:
        guesses = np.multiply(_GROWTH, tried) if tried else np.multiply(_FIRST_GUESSES, needed)
    return sorted({min(math.ceil(guess), most) for guess in guesses} - set(trials))


def _split(scorer: Scorer, shares: np.ndarray, count: int) -> dict[str, int]:
    """Return `count` sensors by type, as near to `shares` as whole numbers come."""
    bounds = np.rint(np.cumsum(shares) * count / shares.sum()).astype(int)
    return dict(zip(scorer.stock.names, np.diff(bounds, prepend=0).tolist(), strict=True))


def _where(scorer: Scorer, cells: np.ndarray) -> str:
    centres = scorer.grid.centres(np.flatnonzero(cells))
    spans = [
        f"{axis} {along.min():.8g} to {along.max():.8g}"
        for axis, along in zip("xyz", centres.T, strict=False)
    ]
    return f"{len(centres):,} cells ({', '.join(spans)})"
