"""Large plans, which all the cores work on."""

import os
import threading

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from coverage_planner import Problem, SensorType, evaluate, plan
from coverage_planner.model.threads import parallel_map
from coverage_planner.solvers.core import parallel_annealing
from coverage_planner.solvers.core.regions import regions

COUNT = 500
X = np.arange(200) / 200
FIELDS = 0.6 + 0.3 * np.sin(9 * X) * np.cos(7 * X[:, None]), 5 + X + X[:, None], 0.5
WALLS = (np.arange(200) % 40 == 0) & (np.arange(200)[:, None] % 25 > 6)
CASES = {
    "discs": ({}, {}),
    "curve and spacing": ({"curve": "linear"}, {"min_spacing": 4, "deployed": [(100, 100)]}),
    "at_least": ({}, {"objective": "at_least"}),
    "walls and sectors": ({"obstacles": WALLS, "field_of_view": 3}, {}),
    "sites": ({"sites": np.random.default_rng(0).random((900, 2)) * 200}, {}),
    "types": ({"sensor_types": [SensorType("a"), SensorType("b", range_factor=2)]}, {}),
}


def on_cores(monkeypatch, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(count), raising=False)


@pytest.mark.parametrize("name", CASES)
def test_one_legal_plan_on_any_number_of_cores(monkeypatch, name):
    keywords, options = CASES[name]
    problem = Problem(*FIELDS, **keywords)
    count = {"a": COUNT - 50, "b": 50} if name == "types" else COUNT
    plans = []
    for cores in 1, 3:
        on_cores(monkeypatch, cores)
        plans.append(plan(problem, count, method="polish", **options))
    one, other = plans
    np.testing.assert_array_equal(one.positions, other.positions)
    np.testing.assert_array_equal(one.headings, other.headings)
    assert one.error == other.error < plan(problem, count, **options).error
    everyone = np.vstack([one.positions, *options.get("deployed", ())])
    assert len(one.positions) == COUNT
    assert pdist(everyone).min() >= options.get("min_spacing", 0)
    if problem.sites is not None:
        assert len(set(one.site_rows) - {-1}) == COUNT
    if problem.obstacles is not None:
        assert not problem.obstacles.at(one.positions).any()


@pytest.mark.parametrize("count", [COUNT, 2 * COUNT])
def test_regions_do_as_well_as_one_search(monkeypatch, count):
    shared = plan(Problem(*FIELDS), count, method="polish").error
    monkeypatch.setattr(parallel_annealing, "MANY_SENSORS", 10**6)
    assert shared <= 1.02 * plan(Problem(*FIELDS), count, method="polish").error


def test_memetic_gains_on_a_large_plan_and_keeps_priced_targets():
    problem = Problem(*FIELDS)
    polished = plan(problem, COUNT, method="polish")
    assert plan(problem, COUNT, method="memetic").error < 0.97 * polished.error
    held = plan(problem, COUNT, method="polish", previous=polished.positions, move_cost=100)
    np.testing.assert_array_equal(held.positions, polished.positions)


def test_a_timed_run_on_a_large_plan_reports_and_can_be_cancelled():
    cancel, reports = threading.Event(), []

    def progress(report):
        reports.append(report)
        if len(reports) == 6:
            cancel.set()

    result = plan(
        Problem(*FIELDS), COUNT, method="memetic", time_limit=3600, progress=progress, cancel=cancel
    )
    assert result.error <= reports[-1].error <= reports[0].error


def test_sensors_that_detect_across_the_map_need_no_regions():
    problem = Problem(np.full((20, 20), 0.9), 15, 0.01)
    assert plan(problem, COUNT, method="polish").error < plan(problem, COUNT).error


@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(0, 4), st.floats(0.01, 5))
def test_regions_are_apart_and_hold_the_sensors_within_them(seed, dims, cuts, gap):
    rng, box = np.random.default_rng(seed), (1, 1, 40, 50, 60)[dims - 1 :][:3]
    sensors = (rng.integers(1, 20, (80, 3)) / 20) * box[::-1]
    parts = regions(sensors, box, cuts, gap, rng)
    for index, part in enumerate(parts):
        inside = ((sensors >= part.bounds[0]) & (sensors <= part.bounds[1])).all(axis=1)
        np.testing.assert_array_equal(np.flatnonzero(inside), part.rows)
        for other in parts[:index]:
            apart = np.maximum(other.bounds[0] - part.bounds[1], part.bounds[0] - other.bounds[1])
            assert apart.max() >= 2 * gap - 1e-9


@pytest.mark.parametrize("cores", [1, 3])
def test_a_grid_scored_in_bands_is_the_oracles(monkeypatch, cores):
    on_cores(monkeypatch, cores)
    rng, shape = np.random.default_rng(1), (1300, 1000)
    desired = np.where(rng.random(shape) < 0.1, np.nan, rng.random(shape))
    sensor_types = [SensorType("a"), SensorType("b", curve="gaussian")]
    problem = Problem(
        desired,
        60 + rng.random(shape),
        rng.random(shape),
        sensor_types=sensor_types,
        importance=desired > 0.2,
    )
    positions, types = rng.uniform(-50, 1350, (8, 2)), ["a", "b"] * 4
    result, expected = (
        evaluate(problem, positions, types=types),
        oracle.coverage(problem, positions, types),
    )
    np.testing.assert_allclose(result.coverage, expected, atol=1e-9)
    assert result.error == pytest.approx(oracle.error(problem, expected), abs=1e-9)
    assert result.share_met == np.mean((expected >= desired)[desired > 0.2])


def test_a_failure_on_any_thread_reaches_the_caller(monkeypatch):
    on_cores(monkeypatch, 4)
    assert parallel_map(lambda n: n * n, range(50)) == [n * n for n in range(50)]
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda n: 1 / (n - 30), range(50))
