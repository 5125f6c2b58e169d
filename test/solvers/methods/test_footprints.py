"""Every method, with walls, terrain, sectors and listed sites."""

import math

import numpy as np
import pytest
import sight_oracle
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from coverage_planner import Field, Problem, evaluate, plan
from coverage_planner.solvers.methods import METHODS


def rooms():
    """Nine closed rooms of 9 x 9 cells."""
    walls = (np.arange(31) % 10 == 0) | (np.arange(31)[:, None] % 10 == 0)
    return Problem(np.where(walls, np.nan, 0.9), 14, 0.9, obstacles=walls)


@pytest.mark.parametrize("method", METHODS)
@given(data=st.data(), sites=st.booleans(), at_least=st.booleans())
def test_any_problem_gets_a_true_and_legal_plan(method, data, sites, at_least):
    problem = data.draw(sight_oracle.problems(sites))
    deployed, deployed_types, deployed_headings = data.draw(sight_oracle.placements(problem))
    counts = {
        sensor_type.name: data.draw(st.integers(0, 3)) for sensor_type in problem.sensor_types
    }
    options = {
        "deployed": deployed,
        "deployed_types": deployed_types,
        "deployed_headings": deployed_headings,
        "objective": "at_least" if at_least else "match",
        "min_spacing": data.draw(st.sampled_from([0, 1.5])) * problem.resolution,
    }
    result = plan(problem, counts, method=method, time_limit=0.03, **options)
    expected = sight_oracle.coverage(
        problem,
        np.vstack([deployed, result.positions]),
        [*deployed_types, *result.types],
        [*deployed_headings, *result.headings],
    )
    np.testing.assert_allclose(result.coverage, expected, atol=1e-6)
    assert result.error <= plan(problem, counts, **options).error
    assert len(result.positions) == sum(counts.values()) or result.warnings
    assert (pdist(result.positions) >= options["min_spacing"]).all()
    if problem.obstacles is not None:
        assert not problem.obstacles.at(result.positions, outside=0).any()
    if problem.elevation is not None:
        by_name = {sensor_type.name: sensor_type for sensor_type in problem.sensor_types}
        for position, name in zip(result.positions, result.types, strict=True):
            assert not math.isnan(sight_oracle.eye(problem, by_name[name], position))
    if sites:
        np.testing.assert_array_equal(result.positions, problem.sites[result.site_rows])
        assert len(set(result.site_rows)) == len(result.positions)


@pytest.mark.parametrize("method", ["polish", "memetic"])
def test_each_closed_room_gets_its_sensor(method):
    result = plan(rooms(), 9, method=method, time_limit=None if method == "polish" else 1)
    assert result.error < 1e-9


def test_the_need_counts_what_a_sensor_sees():
    result = plan(rooms(), 9)
    assert result.sensors_needed == pytest.approx(9, rel=0.2)
    assert result.warnings == ()
    wedges = Problem(np.full((60, 60), 0.5), 6, 0.5, field_of_view=math.pi / 2)
    assert plan(wedges, 9).sensors_needed == pytest.approx(4 * 3600 / (36 * math.pi))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_camera_on_a_pad_turns_to_what_is_wanted(method, yaw):
    desired, allowed = np.zeros((21, 21)), np.zeros((21, 21), bool)
    desired[14:20, 8:13], allowed[10, 10] = 1, True
    problem = Problem(desired, 12, 1, allowed=allowed, field_of_view=1.2, yaw=yaw)
    result = plan(problem, 1, method=method, objective="at_least", time_limit=0.5)
    assert abs(math.remainder(result.headings[0] - yaw - math.pi / 2, math.tau)) < 0.2
    again = evaluate(problem, result.positions, headings=result.headings, objective="at_least")
    assert again.error == pytest.approx(result.error)


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_targets_keep_their_headings_or_are_given_some(method):
    problem = Problem(np.full((30, 30), 0.6), 9, 0.6, field_of_view=1.5)
    first = plan(problem, 8, method="polish")
    steady = {"method": method, "previous": first.positions, "move_cost": 100}
    second = plan(problem, 8, previous_headings=first.headings, **steady)
    np.testing.assert_array_equal(second.positions, first.positions)
    np.testing.assert_allclose(second.headings, first.headings)
    unturned = evaluate(problem, first.positions, headings=np.zeros(8))
    assert plan(problem, 8, **steady).error < unturned.error


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_a_mast_goes_on_the_hill(method):
    x = np.arange(41) - 20
    ground = -(np.hypot(x - 3, x[:, None] + 2) ** 2) / 100
    ground[16:21, 21:26] += 3
    problem = Problem(np.ones((41, 41)), 30, 1, elevation=ground, sensor_height=2)
    result = plan(problem, 1, method=method)
    assert Field(ground).at(result.positions)[0] > 2
