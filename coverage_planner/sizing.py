"""`size`: how many sensors it takes to meet a shortfall or a share."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import evaluate_task, warned_off_grid
from .model.errors import InputError
from .model.option import pick
from .model.placement import placement_argument
from .model.plan import Plan
from .model.problem import Problem
from .model.threads import cores
from .planning import plan_with
from .scoring.scorer import Scorer
from .solvers.core.clock import Clock
from .solvers.options import DEFAULT_SIZING_METHOD, Options
from .solvers.sizing.attainable import cells_of_pings, unattainable
from .solvers.sizing.count_search import SizeSearch, Target, Trial

_NO_NUMBER = "No number of sensors meets the target"


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing:
    """The answer to "how many?".

    Attributes:
        count: The fewest new sensors found to meet the target, or None.
        message: The answer in a sentence.
        plan: The plan with that count, or else the best one tried.
        errors: The least error found at each count that was tried, by rising count. It is the
            shortfall, or with `share` the share that is below its level.
        unmet: Cells that no count can serve, if those rule out an answer; otherwise the cells
            that `plan` leaves below their level. With tracks, it marks the cells of their pings.
        bound: If asked for: a lower bound on the count, or on the cost where the problem names
            costs. It is infinite if no placement meets the target.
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
        """Whether the cost is proven to be the least possible."""
        return self.bound is not None and self.cost is not None and self.cost <= self.bound


def size(
    problem: Problem,
    shortfall: float = 0.0,
    *,
    share: float | None = None,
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
    """Find a small count of new sensors whose RMS shortfall is at most `shortfall`.

    With `share`, it finds a count that brings that share to its level. Where sites or types have
    costs, it finds a small cost.

    Args:
        problem: What to cover.
        shortfall: The tolerated RMS shortfall. At 0 every cell must reach its level.
        share: In place of `shortfall`: the share of the area, weighted by importance, that must
            reach its level, from 0 to 1. With tracks, it is their share by weight.
        mix: The proportions of the types, where the problem has several. With costs it may be
            left out, and the search then chooses them.
        max_count: The most to try. By default, ten times what the pattern needs and 20 more, or
            beyond that while the shortfall still falls fast enough to meet the target.
        bound: Whether to prove a lower bound on the count or the cost.
        executor: Where the independent runs go. By default, to a thread for each core.
        progress: Called with the count and error of each finished run.

    The other arguments are those of `plan`. The time limit is for the whole study, and `cancel`
    does not reach runs that are under way on a given executor.
    """
    options = Options(
        **pick(Options, locals()),
        deployed=placement_argument("deployed", deployed, deployed_types, deployed_headings),
        cancel=cancel,
    )
    sizing = size_with(
        problem,
        shortfall,
        options,
        share=share,
        mix=mix,
        max_count=max_count,
        executor=executor,
        progress=progress,
    )
    return replace(sizing, plan=warned_off_grid(sizing.plan, problem, options.deployed))


def size_with(
    problem: Problem,
    shortfall: float,
    options: Options,
    *,
    share: float | None = None,
    mix: Mapping[str, int] | None = None,
    max_count: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, float], object] | None = None,
) -> Sizing:
    """Return the result of `size`, for callers that hold their options as one value."""
    if options.vehicles:
        raise InputError("vehicles", "cannot be used with size; plan their trips with plan")
    clock = Clock(options.time_limit, options.cancel)
    whole = clock.reserve_half() if options.bound else clock
    planning = partial(plan_with, keeps_spares=True)  # Only the answer is worth trimming.
    target = Target.of(shortfall, share)
    search = SizeSearch(planning, problem, target, options, mix, max_count, clock, progress)
    exactly = target.error == 0 or share is not None
    lost, least = unattainable(search.task, search.type_indices, exactly=exactly)
    impossible = least > target.error or (target.error == 0 and bool(lost.any()))
    with nullcontext(executor) if executor else ThreadPoolExecutor(cores()) as pool:
        search.run(pool, own_threads=executor is None, impossible=impossible)
    stopped, bound = clock.expired, None
    search.trim()
    if options.bound:
        bound = math.inf if impossible else search.prove(whole.for_proof())

    best, scorer = search.best, search.task.scorer
    result = evaluate_task(search.task, best.placement)
    unmet = lost if impossible else _below_level(scorer, result)
    enough = best.error <= target.error and not impossible
    found = f"The least shortfall found is {best.error:.4f}"
    if share is not None:
        found = f"The greatest share found is {_percent(1 - best.error)}"
    if enough:
        message = _answer(scorer, best, bound)
    elif impossible:
        message = f"{_NO_NUMBER}: {_where(scorer, unmet)} cannot be covered to their desired level."
        message += f" So the share is at most {1 - least:.1%}." * bool(share and least)
    elif bound == math.inf:
        message = f"{_NO_NUMBER}. {found}."
    else:
        message = (
            f"No number of sensors that was tried, up to {max(search.errors):,}, meets the target. "
            f"{found}, {'in' if share is None else 'which leaves out'} {_where(scorer, unmet)}."
        ) + " A higher max_count, or --max-count, tries more." * search.reached_limit
    if not enough and problem.base is not None:
        spaced = f", and be {options.min_spacing:g} from the others" * bool(options.min_spacing)
        message += (
            f" Every sensor must also reach the base in hops of at most {problem.link_range:g}"
            f"{spaced}; try without the links to see whether they are the cause."
        )
    return Sizing(
        count=best.count if enough else None,
        message=message + " The study was stopped early." * stopped,
        plan=replace(result, method=options.method, elapsed=clock.elapsed),
        errors=dict(sorted(search.errors.items())),
        unmet=_as_cells(scorer, unmet),
        bound=bound,
    )


def _below_level(scorer: Scorer, result: Plan) -> np.ndarray:
    if scorer.tracks is None or result.track_coverage is None:
        return scorer.below_level(result.coverage).reshape(-1)
    return scorer.tracks.below_level(result.track_coverage)


def _as_cells(scorer: Scorer, unmet: np.ndarray) -> np.ndarray:
    """Return flags for the places in `Scorer.demand` as a grid."""
    if scorer.tracks is None:
        return unmet.reshape(scorer.grid.shape)
    cells = np.zeros(scorer.grid.box, bool)
    cells[tuple(index[unmet[scorer.tracks.owners]] for index in cells_of_pings(scorer))] = True
    return cells.reshape(scorer.grid.shape)


def _percent(share: float) -> str:
    """Return a share rounded down, so that one that misses a target never reads as meeting it."""
    return f"{math.floor(share * 1000 + 1e-6) / 1000:.1%}"


def _answer(scorer: Scorer, best: Trial, bound: float | None) -> str:
    priced = scorer.types.priced
    cost = f", at a cost of {best.cost:,.10g}," if priced else ""
    outcome = f"leave a shortfall of {best.error:.4f}"
    if scorer.objective.all_or_nothing:
        whole = "the area to its" if scorer.tracks is None else "the tracks to their"
        outcome = f"bring {1 - best.error:.1%} of {whole} level"
    if best.count == 1:
        outcome = outcome.replace(" ", "s ", 1)
    message = f"{best.count:,} sensor{'s' * (best.count != 1)}{cost} {outcome}."
    if bound is None:
        return message
    if best.cost <= bound:
        return f"{message} That is optimal."
    measure = "costs less" if priced else "has fewer sensors"
    return f"{message} No plan that meets the target {measure} than {bound:,.10g}."


def _where(scorer: Scorer, unmet: np.ndarray) -> str:
    rows = np.flatnonzero(unmet)
    if scorer.tracks is not None:
        listed = ", ".join(map(str, rows[:5])) + " and more" * (len(rows) > 5)
        return f"{len(rows):,} of the tracks or points (rows {listed}, counted from 0)"
    centres = scorer.grid.centres(rows)
    spans = [
        f"{axis} {along.min():.8g} to {along.max():.8g}"
        for axis, along in zip("xyz", centres.T, strict=False)
    ]
    return f"{len(centres):,} cells ({', '.join(spans)})"
