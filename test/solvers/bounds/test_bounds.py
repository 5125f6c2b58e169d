"""Bounds against brute force."""

import itertools
import math
import os
import signal
import threading
from unittest import mock

import numpy as np
import oracle
import pytest
import sight_oracle
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.spatial.distance import pdist

from coverage_planner import Problem, SensorType, evaluate, plan, size
from coverage_planner.solvers.bounds import highs, incidence, programs
from coverage_planner.solvers.constraints.base import Inequalities
from coverage_planner.solvers.core.clock import Clock

# Before SciPy 1.9 there is only the linear relaxation: a true bound that may not be met.
EXACT = hasattr(optimize, "milp")


@st.composite
def small(draw):
    """Draw a problem with six sites, and what else a plan on it is given."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, options = (6, 7), {}
    priced = draw(st.booleans())
    types = [SensorType("a", cost=1.0 if priced else None)]
    if draw(st.booleans()):
        types.append(SensorType("b", detection_factor=1.5, cost=2.5 if priced else None))
    if priced and draw(st.booleans()):
        options["site_costs"] = rng.integers(4, size=6)
    if draw(st.booleans()):
        options["obstacles"] = rng.random(shape) < 0.05
    if draw(st.integers(0, 3)) == 0:
        options["site_footprints"] = rng.random((6, *shape)) * (rng.random((6, *shape)) < 0.7)
    problem = Problem(
        draw(st.sampled_from([np.full(shape, 0.5), np.ones(shape), rng.random(shape) * 0.8])),
        draw(st.sampled_from([2.5, 5.0])),
        draw(st.sampled_from([1.0, 0.5, rng.uniform(0.3, 0.9, shape)])),
        importance=draw(st.sampled_from([1.0, rng.integers(3, size=shape)])),
        curve=draw(st.sampled_from(["disc", "disc", "linear"])),
        sensor_types=types,
        sites=rng.random((6, 2)) * (7, 6),
        **options,
    )
    deployed = rng.random((draw(st.integers(0, 1)), 2)) + np.array([-2, 3])
    return problem, {
        "deployed": deployed,
        "deployed_types": ["a"] * len(deployed),
        "min_spacing": draw(st.sampled_from([0.0, 2.0])),
    }


def every_choice(problem, given, objective="at_least"):
    """Yield the error, the cost and the count by type of every legal choice."""
    names = [sensor_type.name for sensor_type in problem.sensor_types]
    alone = {
        (row, name): 1 - evaluate(problem, [site], types=[name]).coverage
        for row, site in enumerate(problem.sites)
        for name in names
    }
    standing = 1 - evaluate(problem, given["deployed"], types=given["deployed_types"]).coverage
    walls = problem.obstacles
    forbidden = np.zeros(6) if walls is None else walls.at(problem.sites)
    if walls is not None:
        desired = np.where(walls.values, np.nan, problem.desired)
        judged = Problem(desired, 1, 1, importance=problem.importance)
    else:
        judged = problem
    for picks in itertools.product([None, *names], repeat=6):
        chosen = [(row, name) for row, name in enumerate(picks) if name]
        rows = [row for row, _ in chosen]
        everyone = np.vstack([problem.sites[rows], given["deployed"]])
        if forbidden[rows].any() or (pdist(everyone) < given["min_spacing"]).any():
            continue
        miss = standing * np.prod([alone[each] for each in chosen], axis=0)
        cost = sum(problem.sensor_types[names.index(name)].cost or 1 for _, name in chosen)
        cost += 0 if problem.site_costs is None else problem.site_costs[rows].sum()
        counts = {name: picks.count(name) for name in names}
        yield oracle.error(judged, 1 - miss, objective), cost, counts


@given(small(), st.sampled_from([1, 2, None]), st.sampled_from(["sample", "polish"]))
def test_brute_force_never_beats_a_plans_bound_and_meets_it_when_optimal(case, each, method):
    problem, given = case
    counts = each and {sensor_type.name: each for sensor_type in problem.sensor_types}
    budget = None if counts else 5.5
    result = plan(
        problem, counts, budget=budget, objective="at_least", method=method, bound=True, **given
    )
    best = min(
        error
        for error, cost, used in every_choice(problem, given)
        if (cost <= budget if budget else max(used.values()) <= each)
    )
    assert result.bound <= best + 1e-7
    assert best <= result.error + 1e-7
    assert result.cost <= (budget or math.inf)
    if EXACT:
        assert result.bound == pytest.approx(best, abs=1e-4)
        assert result.optimal or given["min_spacing"] or not result.positions.size
    if result.optimal:
        assert result.error == pytest.approx(best, abs=1e-7)


@settings(max_examples=settings().max_examples // 2)
@given(small(), st.sampled_from([0.0, 1e-9, 1e-4, 0.1, 0.3]))
def test_brute_force_never_beats_a_sizes_bound_and_meets_it_when_optimal(case, shortfall):
    problem, given = case
    free = len(problem.sensor_types) == 1 or problem.sensor_types[0].cost
    sizing = size(problem, shortfall, mix=None if free else {"a": 1, "b": 1}, bound=True, **given)
    costs = [cost for error, cost, _ in every_choice(problem, given) if error <= shortfall + 1e-9]
    least = min(costs, default=math.inf)
    assert sizing.bound <= least
    if sizing.count is not None:
        assert sizing.plan.error <= shortfall
        assert sizing.cost >= least
    assert sizing.optimal == ("optimal" in sizing.message)
    assert not (costs and "No number of sensors meets the target" in sizing.message)
    if sizing.optimal or (EXACT and free and costs):
        assert (sizing.cost, sizing.optimal) == (least, True)


@given(st.data(), oracle.problems() | sight_oracle.problems())
def test_no_free_placement_beats_its_bound(data, problem):
    counts = {
        sensor_type.name: data.draw(st.integers(0, 3)) for sensor_type in problem.sensor_types
    }
    result = plan(problem, counts, method="polish", objective="at_least", time_limit=0.1)
    proven = plan(problem, counts, objective="at_least", bound=True)
    assert 0 <= proven.bound <= result.error + 1e-7


def test_a_free_bound_is_close_where_discs_need_not_overlap():
    problem = Problem(np.ones((200, 200)), 20, 1)
    result = plan(problem, 9, method="polish", objective="at_least", bound=True)
    assert result.error - 0.015 < result.bound < result.error
    assert not result.optimal
    assert size(problem, 0.9, bound=True).bound == 6


def test_there_is_no_bound_unless_one_is_asked_for():
    assert plan(Problem(np.ones(9), 2, 1), 1, objective="at_least").bound is None


def test_a_sector_is_bounded_as_if_all_round():
    problem = Problem(np.ones((9, 9)), 9, 1, sites=[(0.2, 0.2), (4, 4)], field_of_view=0.5)
    result = plan(problem, 1, method="polish", objective="at_least", bound=True)
    assert (result.bound, result.optimal) == (0, False)


def replying(*reply):
    return mock.patch.object(highs.Highs, "_exchange", return_value=reply)


# Each leaves the proof with a weaker method than usual, or with a solver that is wrong.
HANDICAPS = {
    "lagrangian": lambda: mock.patch.object(programs, "_SECONDS_PER_ENTRY", math.inf),
    "counting": lambda: mock.patch.object(incidence, "MAX_ENTRIES", -1),
    "model error": lambda: replying(2, "(HiGHS Status 2: Model error)", None, None),
    "too high": lambda: replying(0, "Optimal", 1e12, None),
}


@settings(max_examples=settings().max_examples // 2)
@given(
    small(),
    st.sampled_from(sorted(HANDICAPS)),
    st.sampled_from([1, 2, None]),
    st.sampled_from(["at_least", "match"]),
)
def test_every_kind_of_bound_on_the_error_is_true(case, handicap, each, objective):
    problem, given = case
    counts = each and {sensor_type.name: each for sensor_type in problem.sensor_types}
    budget = None if counts else 5.5
    with HANDICAPS[handicap]():
        result = plan(problem, counts, budget=budget, objective=objective, bound=True, **given)
    best = min(
        error
        for error, cost, used in every_choice(problem, given, objective)
        if (cost <= budget if budget else max(used.values()) <= each)
    )
    assert 0 <= result.bound <= best + 1e-7


@settings(max_examples=settings().max_examples // 2)
@given(
    small(),
    st.sampled_from(["lagrangian", "counting", "model error"]),
    st.sampled_from([0.0, 1e-9, 0.1, 0.3]),
)
def test_every_kind_of_bound_on_the_cost_is_true(case, handicap, shortfall):
    problem, given = case
    free = len(problem.sensor_types) == 1 or problem.sensor_types[0].cost
    mix = None if free else {"a": 1, "b": 1}
    with HANDICAPS[handicap]():
        sizing = size(problem, shortfall, mix=mix, method="sample", bound=True, **given)
    costs = [cost for error, cost, _ in every_choice(problem, given) if error <= shortfall + 1e-12]
    assert 0 <= sizing.bound <= min(costs, default=math.inf)


def covering(**options):
    sites = np.random.default_rng(1).random((60, 2)) * 20
    return Problem(np.full((20, 20), 0.9), 5, 0.95, sites=sites, **options)


@pytest.mark.parametrize(
    "reply",
    [
        (2, "(HiGHS Status 2: Model error)", None, None),
        (2, "The problem is infeasible.", None, None),
        (4, "Solve error", 1e9, None),
        (0, "Optimal", 1e9, None),
    ],
)
def test_a_solver_that_fails_or_contradicts_a_known_plan_proves_nothing(reply):
    with replying(*reply):
        sizing = size(covering(), method="sample", bound=True)
        result = plan(covering(), 6, objective="at_least", bound=True)
    assert 5 < sizing.bound < sizing.count
    assert 0 < result.bound < result.error
    for warnings in sizing.plan.warnings, result.warnings:
        assert warnings[-1].startswith("The bound may be loose, since the solver failed")


@pytest.mark.skipif(not EXACT, reason="this SciPy has no mixed-integer solver")
@pytest.mark.parametrize("shortfall", [1e-12, 1e-9, 1e-6, 1e-3])
def test_a_tiny_shortfall_has_the_optimum_of_none(shortfall):
    exact, sizing = (size(covering(), each, method="sample", bound=True) for each in (0, shortfall))
    assert (sizing.count, sizing.optimal) == (exact.count, True)


@pytest.mark.skipif(not EXACT, reason="this SciPy has no mixed-integer solver")
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_cost_does_not_matter(unit):
    costs = np.arange(60) % 5 + 1.0
    plain, scaled = (covering(site_costs=costs * each) for each in (1, unit))
    sizing = size(scaled, method="sample", bound=True)
    assert sizing.optimal
    assert sizing.cost == pytest.approx(unit * size(plain, method="sample", bound=True).cost)
    best = plan(plain, budget=7, objective="at_least", bound=True)
    result = plan(scaled, budget=7 * unit, objective="at_least", bound=True)
    assert (result.error, result.optimal) == (pytest.approx(best.error), True)


def test_the_lagrangian_bound_is_within_three_points_on_200_sites():
    sites = np.random.default_rng(0).random((200, 2)) * 60
    problem = Problem(np.ones((60, 60)), 10, 1, sites=sites)
    with HANDICAPS["lagrangian"]():
        result = plan(problem, 12, method="polish", objective="at_least", bound=True)
    assert 0 < result.error**2 - result.bound**2 < 0.03


def test_a_run_with_no_time_left_still_has_a_bound():
    result = plan(covering(), 2, objective="at_least", bound=True, time_limit=1e-9)
    assert 0.5 < result.bound < result.error
    assert "no time to look at every site" in result.warnings[-1]
    assert size(covering(), bound=True, time_limit=1e-9).bound == 4


ONE_OF_TWO = np.ones(2), 1.0, [Inequalities(sparse.csr_matrix([[-1.0, -1.0]]), -np.ones(1))], 2


def test_a_solver_that_overruns_is_stopped_and_replaced():
    cancel = threading.Event()
    with highs.solver() as stuck:
        os.kill(stuck._process.pid, signal.SIGSTOP)
        threading.Timer(0.05, cancel.set).start()
        assert stuck.minimise(*ONE_OF_TWO, Clock(60, cancel)).bound == 0
    assert not stuck.running
    with highs.solver() as fresh:
        assert fresh.minimise(*ONE_OF_TWO, Clock(60, None)).bound == pytest.approx(1)
    with highs.solver() as again:
        assert again is fresh


def test_a_solver_that_dies_has_failed():
    with highs.solver() as solver:
        solver._process.kill()
        with pytest.raises(highs.SolverError, match="its process ended"):
            solver.minimise(*ONE_OF_TWO, Clock(60, None))
