"""The contract that every method keeps."""

import threading

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from coverage_planner import Field, Problem, SensorType, evaluate, plan
from coverage_planner.scenarios import paper
from coverage_planner.solvers.methods import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)
PLANE = paper.plane(24)


def brief(problem, count, method, **options):
    return plan(problem, count, method=method, time_limit=0.03, **options)


@settings(max_examples=settings().max_examples)
@given(data=st.data(), problem=oracle.problems(), at_least=st.booleans())
def test_any_problem_gets_a_true_plan_no_worse_than_the_samplers(method, data, problem, at_least):
    counts = {
        sensor_type.name: data.draw(st.integers(0, 5)) for sensor_type in problem.sensor_types
    }
    deployed, deployed_types = data.draw(oracle.placements(problem))
    objective = "at_least" if at_least else "match"
    options = {"deployed": deployed, "deployed_types": deployed_types, "objective": objective}
    result = brief(problem, counts, method, **options)
    everyone = np.vstack([deployed, result.positions])
    expected = oracle.coverage(problem, everyone, [*deployed_types, *result.types])
    np.testing.assert_allclose(result.coverage, expected, atol=1e-6)
    assert result.error <= plan(problem, counts, **options).error
    assert list(result.types) == [name for name, n in counts.items() for _ in range(n)] or (
        result.warnings and not result.types
    )
    for position in result.positions:
        cell = oracle.cell_under(problem, position)
        assert problem.sensor_range[cell] > 0
        assert problem.detection[cell] > 0


@given(
    seed=st.integers(0, 10**6),
    cell=st.sampled_from([0.13, 1.0, 2.7]),
    yaw=st.sampled_from([0.0, 0.6]),
    forbidden=st.sampled_from([0.3, 0.95]),
    spacing=st.sampled_from([0.0, 0.2, 1.5, 6.0]),
)
def test_no_target_is_forbidden_or_too_close(method, seed, cell, yaw, forbidden, spacing):
    rng = np.random.default_rng(seed)
    side = int(12 / cell)
    mask = Field(
        rng.random((side, side)) < forbidden, resolution=cell, origin=rng.random(2), yaw=yaw
    )
    allowed = rng.random((10, 14)) < 0.8
    problem = Problem(rng.random((10, 14)), 2.5, 0.6, allowed=allowed, keepout=mask)
    deployed, previous = rng.uniform(-1, 11, (2, 2)), rng.uniform(-1, 11, (rng.integers(15), 2))
    result = brief(problem, 12, method, min_spacing=spacing, deployed=deployed, previous=previous)
    positions = result.positions
    assert len(positions) == 12 or "fit within the limits" in result.warnings[0]
    assert ((positions > 0) & (positions < (14, 10))).all()
    assert allowed[tuple(positions[:, ::-1].astype(int).T)].all()
    assert not mask.at(positions, outside=0).any()
    assert (pdist(positions) >= spacing).all()
    assert (cdist(positions, deployed) >= spacing).all()


def test_a_gap_narrower_than_a_cell_is_used(method):
    mask = np.ones((100, 100), bool)
    mask[:, 41] = False
    problem = Problem(np.full((10, 10), 0.5), 3, 0.5, keepout=Field(mask, resolution=0.1))
    positions = brief(problem, 3, method).positions
    assert len(positions) == 3
    assert ((positions[:, 0] > 4.1) & (positions[:, 0] < 4.2)).all()


def test_a_crowded_plan_holds_those_that_fit(method):
    result = brief(Problem(np.full(100, 0.9), 5, 0.5), 30, method, min_spacing=10.5)
    assert len(result.positions) == 10
    assert result.warnings[0] == "Only 10 of 30 sensors fit within the limits."


def test_a_tight_spacing_is_packed(method):
    positions = brief(Problem(np.full((50, 50), 0.7), 5, 0.5), 100, method, min_spacing=5).positions
    assert len(positions) == 100
    assert pdist(positions).min() >= 5


def test_one_seed_gives_one_plan(method):
    first, second = (plan(PLANE, 6, method=method, seed=7) for _ in range(2))
    np.testing.assert_array_equal(first.positions, second.positions)
    assert first.method == method


def test_a_lost_sensors_hole_is_filled(method):
    problem = Problem(np.full(100, 0.5), 10, 0.5)
    result = brief(problem, 1, method, deployed=[10, 30, 70, 90])
    assert result.positions[0, 0] == pytest.approx(50, abs=1)


def test_rows_continue_the_previous_plans(method):
    first = plan(PLANE, 30, method="polish" if method != "sample" else method)
    previous = first.positions[np.random.default_rng(0).permutation(30)]
    second = brief(PLANE, 30, method, previous=previous, move_cost=100)
    np.testing.assert_array_equal(second.positions, previous)
    np.testing.assert_array_equal(second.previous_rows, np.arange(30))


def test_a_search_from_a_plan_never_returns_a_worse_one(method):
    good = plan(PLANE, 30, method="polish" if method != "sample" else method)
    assert brief(PLANE, 30, method, previous=good.positions, move_cost=0).error <= good.error


def test_the_plan_says_which_type_goes_where(method):
    sensor_types = [SensorType("wide", range_factor=2), SensorType("keen", detection_factor=1.8)]
    problem = Problem(PLANE.desired, 0.1, 0.5, resolution=1 / 24, sensor_types=sensor_types)
    first = brief(problem, {"wide": 3, "keen": 5}, method)
    again = {"previous": first.positions, "previous_types": first.types}
    second = brief(problem, {"wide": 4, "keen": 4}, method, **again)
    assert second.types == ("wide",) * 3 + ("keen",) * 4 + ("wide",)
    np.testing.assert_allclose(second.ranges, [0.2] * 3 + [0.1] * 4 + [0.2])
    assert evaluate(problem, second.positions, types=second.types).error == pytest.approx(
        second.error
    )


def test_cancel_returns_the_best_so_far(method):
    cancel, reports = threading.Event(), []

    def progress(report):
        reports.append(report)
        cancel.set()

    result = plan(PLANE, 30, method=method, time_limit=3600, progress=progress, cancel=cancel)
    assert len(reports) == (method != "sample")
    assert len(result.positions) == 30
    for report in reports:
        assert 0 <= report.fraction <= 1
        assert evaluate(PLANE, report.positions).error == pytest.approx(report.error)
        assert result.error <= report.error
