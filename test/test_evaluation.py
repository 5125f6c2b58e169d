import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coverage_planner import InputError, Problem, SensorType, evaluate, kernel, plan
from coverage_planner.scenarios import paper

objectives = st.sampled_from(["match", "at_least"])


@settings(max_examples=5 * settings().max_examples)
@given(st.data(), oracle.problems(), objectives)
def test_kernel_agrees_with_the_oracle(data, problem, objective):
    positions, types = data.draw(oracle.placements(problem))
    result = evaluate(problem, positions, types=types, objective=objective)
    expected = oracle.coverage(problem, positions, types)
    np.testing.assert_allclose(result.coverage, expected, atol=1e-9)
    assert result.error == pytest.approx(oracle.error(problem, expected, objective), abs=1e-8)
    np.testing.assert_array_equal(result.positions, positions)


@given(st.integers(0, 2**32), st.integers(2, 700), st.booleans())
def test_every_vector_path_reads_any_curve_as_the_oracle_does(seed, knots, even):
    rng = np.random.default_rng(seed)
    steps = np.ones(knots) if even else rng.random(knots) ** 6 + 1e-5
    distances = np.cumsum(steps) - steps[0]
    curve = np.column_stack([2 * distances / distances[-1], rng.random(knots)])
    problem = Problem(rng.random((21, 37)), 9, 0.8, curve=curve, importance=rng.random((21, 37)))
    positions, results = rng.random((4, 2)) * (37, 21), []
    try:
        for avx2 in False, True:
            kernel.allow_avx2(avx2)
            results.append(evaluate(problem, positions))
    finally:
        kernel.allow_avx2(True)
    np.testing.assert_allclose(results[0].coverage, oracle.coverage(problem, positions), atol=1e-7)
    np.testing.assert_array_equal(results[0].coverage, results[1].coverage)
    assert results[0].error == results[1].error


@given(st.data(), oracle.problems(), objectives)
def test_losses_are_what_leaving_each_sensor_out_costs(data, problem, objective):
    positions, types = data.draw(oracle.placements(problem))
    result = evaluate(
        problem,
        positions[:3],
        types=types[:3],
        deployed=positions[3:],
        deployed_types=types[3:],
        objective=objective,
        losses=True,
    )
    layers = oracle.detections(problem, positions, types)
    without = [1 - np.prod(1 - np.delete(layers, i, 0), axis=0) for i in range(len(positions))]
    expected = [oracle.error(problem, rest, objective) - result.error for rest in without]
    np.testing.assert_allclose(result.losses, expected, atol=1e-6)


def test_fading_and_mixed_sensors_agree_with_simulated_detections():
    sensor_types = [
        SensorType("far", range_factor=2, curve="gaussian"),
        SensorType("near", curve="linear"),
    ]
    problem = Problem(np.full((9, 9), 0.5), 3.0, 0.7, sensor_types=sensor_types)
    positions = np.array([[2.2, 3.1], [6.0, 6.4], [4.5, 2.0]])
    result = evaluate(problem, positions, types=["far", "near", "near"])
    y, x = np.indices((9, 9)) + 0.5
    far, *near = (np.hypot(x - px, y - py) for px, py in positions)
    chances = [0.7 * np.exp(-((far / 6) ** 2)), *(0.7 * np.maximum(1 - d / 3, 0) for d in near)]
    pings = np.random.default_rng(0).random((20_000, 3, 9, 9)) < chances
    np.testing.assert_allclose(result.coverage, pings.any(axis=1).mean(axis=0), atol=0.015)


def test_range_and_detection_are_read_at_the_sensor():
    problem = Problem(np.zeros(6), [2, 0, 0, 0, 0, 0], [0.3, 1, 1, 1, 1, 1])
    np.testing.assert_allclose(evaluate(problem, [0.5]).coverage, [0.3, 0.3, 0.3, 0, 0, 0])


def test_share_met_counts_only_cells_that_matter():
    problem = Problem([0.5, 0.5, 0.9, np.nan, 0.5], 2, 0.5, importance=[1, 1, 5, 1, 0])
    assert evaluate(problem, [0.5]).share_met == pytest.approx(2 / 3)


@pytest.mark.parametrize(("count", "word"), [(10, "Shortage"), (46, None), (100, "Surplus")])
def test_a_count_far_from_the_need_is_warned_of(count, word):
    result = evaluate(paper.plane(64), np.full((count, 2), 0.5))
    assert result.sensors_needed == pytest.approx(46.3, abs=0.3)
    assert [warning.split()[0] for warning in result.warnings] == ([word] if word else [])


def test_scoring_that_would_take_minutes_is_refused():
    with pytest.raises(InputError, match="coarser grid"):
        evaluate(Problem(np.ones((1000, 1000)), 5000, 0.5), np.zeros((100_000, 2)))


def test_sensors_off_the_grid_get_a_warning():
    problem = Problem(np.full((20, 20), 0.9), 300, 0.95, resolution=100, origin=(5e5, 6e6))
    degrees = [[15.0153, 54.1571]]
    assert evaluate(problem, degrees).warnings[-1].startswith("1 of 1 sensors lie off the grid")
    for result in plan(problem, 1, deployed=degrees), evaluate(problem, [], deployed=degrees):
        assert result.warnings[-1].startswith("1 of 1 deployed sensors lie off the grid")
    assert "off the grid" not in str(evaluate(problem, [[5e5, 6e6 + 2000]]).warnings)


def test_only_sensors_that_reach_the_area_count_toward_a_surplus():
    desired = np.full((20, 60), np.nan)
    desired[:, :20] = 0.9
    sensors = [[10, 10], [21, 10], [-1, 10], *[[50, 10]] * 30]
    assert (
        evaluate(Problem(desired, 3, 0.95), sensors)
        .warnings[0]
        .endswith("needs about 11 and has 3, besides 30 that do not reach the area.")
    )
