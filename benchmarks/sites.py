"""Listed sites beside Chama and spopt, many sites, scarce ground, and quick bounds."""

from __future__ import annotations

import contextlib
import logging
import time
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

from coverage_planner import Field, Problem, evaluate, plan, size

from .greedy import lazy_greedy
from .problems import SHARED
from .report import duration, goals, race, table
from .site_problems import RANGE, Covering, coverings, floor

# Seconds that a peer's solver may take, beyond building its model.
_LIMIT = 10


class Answer(NamedTuple):
    """A peer's chosen sites, whether it proved them optimal, and its seconds."""

    rows: np.ndarray
    proven: bool
    seconds: float


def chama(case: Covering) -> Answer:
    """Solve maximal covering with Chama, through Pyomo and HiGHS."""
    import pandas as pd
    from chama.optimize import CoverageFormulation

    began = time.perf_counter()
    covered = [np.flatnonzero(column).tolist() for column in case.covers.T]
    frame = pd.DataFrame({"Sensor": range(len(covered)), "Coverage": covered})
    model = CoverageFormulation()
    model.create_pyomo_model(coverage=frame, sensor_budget=case.count, use_sensor_cost=False)
    # Its `solve` does these steps too, but raises where the time runs out.
    model.solve_pyomo_model(
        sensor_budget=case.count,
        mip_solver_name="appsi_highs",
        solver_options={"time_limit": _LIMIT},
    )
    proven, model._model.solved = model._model.solved, True
    rows = np.array(model.create_solution_summary()["Sensors"], int)
    return Answer(rows, proven, time.perf_counter() - began)


def spopt(case: Covering, *, whole: bool) -> Answer:
    """Solve set covering if `whole`, or else maximal covering, with spopt, PuLP and HiGHS."""
    import pulp
    from spopt.locate import LSCP, MCLP

    began, distances = time.perf_counter(), 2.0 * ~case.covers
    if whole:
        model = LSCP.from_cost_matrix(distances, 1)
    else:
        model = MCLP.from_cost_matrix(distances, np.ones(len(distances)), 1, case.count)
    with contextlib.suppress(RuntimeError):
        model.solve(pulp.HiGHS(msg=False, timeLimit=_LIMIT), results=False)
    rows = np.flatnonzero([(each.value() or 0) > 0.5 for each in model.fac_vars])
    return Answer(
        rows, model.problem.sol_status == pulp.LpSolutionOptimal, time.perf_counter() - began
    )


def _row(case: Covering) -> tuple[list[object], list[object]]:
    """Return a case's rows of the tables of maximal covering and of set covering."""
    peers = chama(case), spopt(case, whole=False)
    shares = [case.covers[:, each.rows].any(axis=1).mean() for each in peers]
    ours = partial(plan, case.problem, case.count, objective="at_least")
    limit = max(min(each.seconds for each in peers) / 10, 0.2)
    polished, bred = ours(method="polish"), ours(method="memetic", time_limit=0.8 * limit)
    cover, sizing = spopt(case, whole=True), size(case.problem)
    checks: list[tuple[str, str, object]] = []
    if any(each.proven for each in peers):
        behind = [100 * (max(shares) - each.share_met) for each in (polished, bred)]
        checks += [
            (f"{case.name}: `polish` within a point", f"{behind[0]:.2f}", behind[0] <= 1),
            (
                f"`memetic` within 0.1 point in {duration(limit)}",
                f"{behind[1]:.2f} in {duration(bred.elapsed)}",
                behind[1] <= 0.1 and bred.elapsed <= limit,
            ),
        ]
    if cover.proven:
        extra = (sizing.count or np.inf) - len(cover.rows)
        checks.append((f"{case.name}: `size` within one", f"{extra:+}", extra <= 1))
    goals(*checks)

    def shown(value: str, answer: Answer) -> str:
        found = value if len(answer.rows) else "none"
        return f"{found}{' (proven)' * answer.proven} in {duration(answer.seconds)}"

    return [
        case.name,
        *(f"{each.share_met:.2%} in {duration(each.elapsed)}" for each in (polished, bred)),
        *(shown(f"{share:.2%}", each) for share, each in zip(shares, peers, strict=True)),
    ], [f"{sizing.count} in {duration(sizing.plan.elapsed)}", shown(str(len(cover.rows)), cover)]


def _scarce() -> str:
    """Race lazy greedy where a fine keep-out leaves pads, roads or a perimeter."""
    rng = np.random.default_rng(7)
    pads, roads, perimeter = np.zeros((3, 1000, 1000), bool)
    for row, column in rng.integers(997, size=(150, 2)):
        pads[row : row + 3, column : column + 3] = True
    roads[rng.integers(1000, size=5)] = roads[:, rng.integers(1000, size=5)] = True
    perimeter[[100, 900], 100:901] = perimeter[100:901, [100, 900]] = True
    centres, rows = np.indices((200, 200)).reshape(2, -1).T + 0.5, []
    for name, is_open, count in (
        ("150 pads", pads, 30),
        ("Roads", roads, 30),
        ("A perimeter", perimeter, 15),
    ):
        problem = Problem(np.ones((200, 200)), 20, 1, keepout=Field(~is_open, resolution=0.2))
        places = (np.argwhere(is_open) + 0.5) * 0.2
        places = places[:: len(places) // 2000 + 1]
        covers = [np.flatnonzero(np.hypot(*(centres - at).T) <= 20) for at in places]
        theirs = evaluate(problem, places[lazy_greedy(covers, len(centres), count), ::-1]).share_met
        ours = plan(problem, count, method="polish").share_met
        goals((f"{name}: `polish` beats greedy", f"{ours:.2%} and {theirs:.2%}", ours > theirs))
        rows.append((f"{name}, {count}", f"{ours:.1%}", f"{theirs:.1%}"))
    return table(["Allowed ground, sensors", "`polish`", "Lazy greedy"], rows)


def _growth() -> str:
    """Time `polish` on one problem with more and more sites."""
    counts, rng = (1000, 10_000, 100_000, 1_000_000), np.random.default_rng(0)
    problems = [Problem(np.ones((300, 300)), 15, 1, sites=rng.random((n, 2)) * 300) for n in counts]
    times = race([partial(plan, each, 100, method="polish") for each in problems], 3)
    growth = max(np.divide(times[1:], times[:-1]))
    goals(("Ten times the sites in 15 times the time", f"{growth:.1f}", growth <= 15))
    listed = ", ".join(f"{duration(t)} among {n:,}" for n, t in zip(counts, times, strict=True))
    return f"`polish` places 100 sensors in {listed} sites."


def _quick_bounds() -> str:
    """Compare the bound after one second with the best plan, on 200 sites and 3,600 cells.

    A share is the part of the loss with no sensors that a plan removes. For discs that detect with
    certainty, that is the share of the cells that it covers.
    """
    sites, rows = np.random.default_rng(0).random((200, 2)) * 60, []
    for name, level, radius, detection, curve, count in (
        ("Discs of 6 cells", 1.0, 6, 1.0, "disc", 25),
        ("Discs of 6 cells", 1.0, 6, 1.0, "disc", 38),
        ("Discs of 10 cells", 1.0, 10, 1.0, "disc", 12),
        ("Discs of 9 cells, two needed", 0.9, 9, 0.7, "disc", 20),
        ("A linear curve of 12 cells", 0.9, 12, 0.7, "linear", 20),
    ):
        problem = Problem(np.full((60, 60), level), radius, detection, curve=curve, sites=sites)
        ours = partial(plan, problem, count, objective="at_least", bound=True)
        quick, best = ours(method="polish", time_limit=1), ours(method="memetic", time_limit=30)
        assert quick.bound is not None
        bound, optimum = (1 - (error / level) ** 2 for error in (quick.bound, best.error))
        gap = 100 * (bound - optimum)
        goals((f"{name}, {count}: a bound within 3 points in 1 s", f"{gap:.2f}", gap <= 3))
        rows.append(
            (
                f"{name}, {count}",
                f"{bound:.2%} in {duration(quick.elapsed)}",
                f"{optimum:.2%}{' (proven)' * best.optimal}",
                f"{gap:.2f}",
            )
        )
    return table(["Footprint, sensors", "Bound on the share", "Best plan", "Points apart"], rows)


def _free_cover() -> str:
    _, free, side = floor("warehouse")
    sizing = size(Problem(np.where(free, 1, np.nan), RANGE, 1, resolution=side, allowed=free))
    return (
        f"With no sites or walls, `size` covers that warehouse with {sizing.count} sensors in "
        f"{duration(sizing.plan.elapsed)}."
    )


def run() -> str:
    """Race on every case. The maps need the `shared` folder."""
    text = f"{_scarce()}\n{_growth()}\n\n{_quick_bounds()}"
    if not (SHARED / "maps").exists():
        return text
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        logging.disable(logging.WARNING)
        import chama as _chama  # noqa: F401  (so that no peer is timed for its import)
        import spopt.locate as _spopt  # noqa: F401

        rows = [[*most, *whole] for most, whole in map(_row, coverings())]
    header = ["Problem", "`polish`", "`memetic`", "Chama", "spopt", "All: `size`", "All: spopt"]
    return f"{table(header, rows)}\n{_free_cover()}\n\n{text}"
