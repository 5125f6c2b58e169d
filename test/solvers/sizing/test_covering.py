"""`size` as a weighted set cover, against an exact solver."""

import numpy as np
import pytest
from scipy import optimize
from scipy.spatial.distance import pdist

from coverage_planner import Problem, SensorType, size
from coverage_planner.solvers.options import Options
from coverage_planner.solvers.sizing import covering


@pytest.fixture(autouse=True)
def _less_work(monkeypatch):
    monkeypatch.setattr(covering, "_WORK", 40_000_000)


def random_cover(seed, chance=1.0, level=1.0, **options):
    """Return 300 sites with random costs, each of which detects in a twentieth of 80 cells."""
    rng = np.random.default_rng(seed)
    return Problem(
        np.full(80, level),
        1,
        1,
        sites=np.linspace(0.1, 79.9, 300)[:, None],
        site_costs=rng.integers(0, 100, 300),
        site_footprints=chance * (rng.random((300, 80)) < 0.05),
        **options,
    )


@pytest.mark.skipif(not hasattr(optimize, "milp"), reason="This SciPy has no exact solver")
@pytest.mark.parametrize(("chance", "level", "count"), [(1, 1, 1), (0.5, 0.75, 2), (0.5, 0.875, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_cover_is_within_a_hundredth_of_the_optimum(seed, chance, level, count):
    problem = random_cover(seed, chance, level)
    best = optimize.milp(
        problem.site_costs,
        constraints=optimize.LinearConstraint(problem.site_footprints.T > 0, count),
        integrality=1,
        bounds=optimize.Bounds(0, 1),
    )
    result = size(problem)
    assert result.plan.share_met == 1
    assert best.fun - 1e-6 <= result.cost <= 1.01 * best.fun
    assert result.errors[result.count] == 0 < result.errors[result.count - 1]


def test_a_time_limit_that_is_not_reached_changes_nothing():
    first, second = size(random_cover(5)), size(random_cover(5), time_limit=600)
    np.testing.assert_array_equal(first.plan.site_rows, second.plan.site_rows)


def test_a_cover_keeps_the_spacing_and_one_sensor_on_a_site():
    types = [SensorType("weak", cost=1), SensorType("strong", detection_factor=1.5, cost=9)]
    problem = random_cover(1, 0.6, 0.8, sensor_types=types)
    task = Options(objective="at_least", min_spacing=0.3).task(problem)
    sensors = covering.cheapest_cover(task, np.arange(2))
    assert task.scorer.measure(sensors).share_met == 1
    assert pdist(sensors[:, :3]).min() >= 0.3
