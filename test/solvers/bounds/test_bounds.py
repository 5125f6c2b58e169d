"""Bounds against brute force."""

import itertools
import math

import numpy as np
import oracle
import pytest
import sight_oracle
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.spatial.distance import pdist

from coverage_planner import Problem, SensorType, evaluate, plan, size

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


def every_choice(problem, given):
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
        yield oracle.error(judged, 1 - miss, "at_least"), cost, counts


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
@given(small(), st.sampled_from([0.0, 0.1, 0.3]))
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


def test_without_a_bound_the_reason_is_given():
    result = plan(Problem(np.ones(9), 2, 1), 1, bound=True)
    assert result.bound is None
    assert result.warnings[-1].startswith(
        "There is no bound: one can be proven only under the objective"
    )
    assert plan(Problem(np.ones(9), 2, 1), 1, objective="at_least").bound is None


def test_a_sector_is_bounded_as_if_all_round():
    problem = Problem(np.ones((9, 9)), 9, 1, sites=[(0.2, 0.2), (4, 4)], field_of_view=0.5)
    result = plan(problem, 1, method="polish", objective="at_least", bound=True)
    assert (result.bound, result.optimal) == (0, False)
