"""Every objective's loss is the same in Python and in the kernel."""

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Problem, evaluate, kernel, plan
from coverage_planner.model.placement import Placement
from coverage_planner.scoring.objectives import OBJECTIVES
from coverage_planner.solvers.options import Options

pytestmark = pytest.mark.parametrize("objective", OBJECTIVES.values(), ids=OBJECTIVES)


def error_of(objective, problem, positions):
    loss = objective.loss(problem.desired - oracle.coverage(problem, positions))
    return objective.error(np.average(loss, weights=problem.importance))


def random_case(seed):
    rng, shape = np.random.default_rng(seed), (17, 23)
    problem = Problem(rng.random(shape), 7, rng.random(shape), importance=rng.random(shape))
    return problem, rng.uniform(0, 20, (5, 2))


@given(seed=st.integers(0, 2**32))
def test_the_reported_error_and_losses_are_those_of_the_python_loss(objective, seed):
    problem, positions = random_case(seed)
    result = evaluate(problem, positions, objective=objective.name, losses=True)
    error = error_of(objective, problem, positions)
    without = [error_of(objective, problem, np.delete(positions, row, 0)) for row in range(5)]
    assert result.error == pytest.approx(error)
    assert objective.error(objective.mean_loss(error)) == pytest.approx(error)
    np.testing.assert_allclose(result.losses, np.subtract(without, error), atol=1e-9)


@pytest.mark.parametrize(("widest", "grid_type"), [(1, kernel.TileGrid), (99, kernel.DiscGrid)])
@given(seed=st.integers(0, 2**32))
def test_a_moves_delta_is_the_change_in_the_search_loss(objective, widest, grid_type, seed):
    problem, positions = random_case(seed)
    task = Options(objective=objective.name).task(problem)
    sensors = task.scorer.sensors("positions", Placement(positions))
    # Only a `finer` grid smooths a step over much more than the rounding of the log miss.
    grid = task.grids.grid(1, 99, finer=objective.all_or_nothing, widest=widest)
    assert isinstance(grid, grid_type)
    without = [grid.score(np.delete(sensors, row, 0)) for row in range(5)]
    expected = np.subtract(without, grid.score(sensors))
    np.testing.assert_allclose(grid.losses(sensors), expected, atol=3e-4)


def test_what_it_declares_for_proofs_is_true(objective):
    shortfall = np.linspace(-0.995, 0.995, 200)
    rises = np.diff(objective.loss(shortfall))
    assert objective.monotone == (rises >= 0).all()
    relaxed = objective.relaxation
    assert (relaxed.loss(shortfall) <= objective.loss(shortfall)).all()
    if not relaxed.all_or_nothing:
        assert (np.diff(relaxed.loss(shortfall), 2) > -1e-12).all()
        step = relaxed.loss(shortfall + 1e-6) - relaxed.loss(shortfall - 1e-6)
        np.testing.assert_allclose(relaxed.slope(shortfall), step / 2e-6, atol=1e-6)


def test_the_search_lowers_it(objective):
    problem, _ = random_case(0)
    sampled, polished = (
        plan(problem, 6, method=method, objective=objective.name) for method in ("sample", "polish")
    )
    assert polished.error < sampled.error
