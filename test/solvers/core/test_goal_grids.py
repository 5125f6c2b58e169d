"""The search grids for several detections and for tracks keep the oracle's loss."""

import goal_oracle
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Problem, evaluate, kernel, plan
from coverage_planner.model.cooling import Stage
from coverage_planner.model.placement import Placement
from coverage_planner.solvers.core import parallel_annealing
from coverage_planner.solvers.core.search import Search
from coverage_planner.solvers.options import Options


def oracle_loss(problem, objective, placement):
    sensors = problem, placement.positions, placement.types, placement.headings
    if problem.tracks:
        parts = goal_oracle.track_coverage(*sensors), *goal_oracle.track_demand(problem)
    else:
        parts = goal_oracle.cell_coverage(*sensors), problem.desired, problem.importance
    return goal_oracle.error(objective, *parts) ** (1 if objective == "share" else 2)


@given(data=st.data(), problem=goal_oracle.problems(oracle.problems()))
def test_the_loss_and_each_moves_delta_are_the_oracles(data, problem):
    positions, types = data.draw(oracle.placements(problem))
    task = Options().task(problem)
    sensors = task.scorer.sensors("positions", Placement(positions, types=types))
    grid = task.grids.grid(1, 1e4, finer=False)
    total = grid.score(sensors)
    if not problem.max_dop:  # One cell on the edge of a fix may weigh as much as all the rest.
        expected = oracle_loss(problem, "match", task.scorer.placement(sensors))
        assert total == pytest.approx(expected, abs=5e-3)
    without = [grid.score(np.delete(sensors, row, 0)) for row in range(len(sensors))]
    np.testing.assert_allclose(grid.losses(sensors), np.subtract(without, total), atol=3e-4)


WALKS = np.cumsum(np.random.default_rng(0).normal(size=(30, 4, 2)), axis=1) + 6


@pytest.mark.parametrize("detection", [0.7, 1.0])
@pytest.mark.parametrize(
    ("objective", "goals"),
    [
        ("share", {}),
        ("match", {"min_detections": 4, "curve": "linear", "sensor_range": 6}),
        ("share", {"min_detections": 3, "max_dop": 2}),
        ("match", {"min_detections": 2, "min_pings": 2, "tracks": WALKS, "sensor_range": 2}),
    ],
    ids=["share", "four", "fix", "tracks"],
)
def test_the_loss_is_still_the_oracles_after_a_million_moves(objective, goals, detection):
    fields = {"desired": np.full((8, 12), 0.77), "sensor_range": 3, "detection": detection}
    problem, rng = Problem(**fields | goals), np.random.default_rng(0)
    task = Options(objective=objective).task(problem)
    sensors = task.scorer.sensors("positions", Placement(rng.uniform(0, 8, (8, 2))))
    search, grid = Search(task, sensors, None), task.grids.grid(1, 1e4, finer=False)
    # Most of the run is so hot that nearly every move is made.
    for stage in (
        Stage(1, 125_000, (9, 0.5), (1, 1), jumps=0.1),
        Stage(1, 200, (0.1, 1e-5), (1, 0.3)),
    ):
        if stage.sweeps < 1000:
            assert grid.total() == pytest.approx(grid.score(sensors), abs=1e-6)
        search.annealer(grid, sensors, stage, rng, priced=False).run(1 << 62)
    expected = oracle_loss(problem, objective, task.scorer.placement(sensors))
    assert grid.total() == pytest.approx(expected, abs=0.02 if problem.max_dop else 1e-3)


@pytest.mark.parametrize("goals", [{"max_dop": 2}, {"tracks": WALKS}], ids=["fix", "tracks"])
def test_both_builds_of_the_vector_loops_give_one_plan(goals):
    problem = Problem(np.full((20, 20), 0.7), 5, 0.9, curve="gaussian", min_detections=2, **goals)
    plans = []
    try:
        for allowed in False, True:
            kernel.allow_avx2(allowed)
            plans.append(plan(problem, 6, method="polish", objective="share").positions)
    finally:
        kernel.allow_avx2(True)
    np.testing.assert_array_equal(*plans)


def test_regions_of_a_large_plan_see_their_neighbours(monkeypatch):
    problem = Problem(np.full((110, 110), 0.8), 4, 0.95, min_detections=2)
    options = {"method": "polish", "objective": "at_least", "deployed": [[50, 50], [70, 20]]}
    by_regions = plan(problem, 500, **options)
    monkeypatch.setattr(parallel_annealing, "MANY_SENSORS", 10**6)
    whole = plan(problem, 500, **options)
    assert not np.array_equal(by_regions.positions, whole.positions)
    assert by_regions.error <= 1.1 * whole.error
    assert by_regions.error < 0.9 * evaluate(problem, plan(problem, 500).positions).error
