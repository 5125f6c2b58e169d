"""A budget buys nothing that the error could do without."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Problem, evaluate, plan
from coverage_planner.planning import plan_with
from coverage_planner.solvers.options import Options


@given(
    st.integers(0, 2**32),
    st.sampled_from([3.0, 6.0, 20.0]),
    st.sampled_from([0.6, 1.0]),
    st.sampled_from(["sample", "polish"]),
    st.sampled_from([0.0, 2.0]),
)
def test_every_sensor_is_needed_and_the_error_is_kept(seed, radius, detection, method, spacing):
    rng = np.random.default_rng(seed)
    sites, costs = rng.random((12, 2)) * 8, rng.integers(3, size=12)
    problem = Problem(np.full((8, 8), 0.8), radius, detection, sites=sites, site_costs=costs)
    options = {"budget": 6, "objective": "at_least", "method": method, "min_spacing": spacing}
    result = plan(problem, **options)
    ample = plan_with(problem, None, Options(**options), keeps_spares=True)
    assert result.error == pytest.approx(ample.error, abs=1e-9)
    assert result.cost <= ample.cost
    assert len(set(result.site_rows)) == len(result.positions)
    for row, position in enumerate(result.positions):
        rest = np.delete(result.positions, row, axis=0)
        assert evaluate(problem, rest, objective="at_least").error > result.error
        assert (np.linalg.norm(rest - position, axis=1) >= spacing).all()


def test_previous_targets_stay_though_they_add_nothing():
    problem = Problem(np.full((8, 8), 0.8), 20, 1, sites=[[1, 1], [4, 4], [7, 7]])
    previous = [[1, 1], [7, 7]]
    result = plan(problem, budget=3, objective="at_least", method="polish", previous=previous)
    assert result.positions.tolist() == previous
