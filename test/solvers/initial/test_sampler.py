import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Problem, SensorType, evaluate, kernel, plan
from coverage_planner.scenarios import paper
from coverage_planner.scoring.detection import MISS_FLOOR, AnyDetection

X = (np.arange(100) + 0.5) / 100
FROM_CENTRE = np.hypot(X - 0.5, X[:, None] - 0.5)


def square(desired=0.6, sensor_range=0.1, detection=0.5, **options):
    desired = np.broadcast_to(desired, (100, 100))
    return Problem(desired, sensor_range, detection, resolution=0.01, **options)


@given(st.integers(0, 1000), st.integers(1, 60))
def test_on_a_line_it_inverts_the_accumulated_density(seed, count):
    rng = np.random.default_rng(seed)
    desired, ranges, detection = rng.uniform([0.1, 1, 0.3], [0.9, 3, 0.7], (30, 3)).T
    density = np.log(1 - desired) / np.log(1 - detection) / (2 * ranges)
    total = np.append(0, np.cumsum(density))
    expected = np.interp((np.arange(count) + 0.5) / count * total[-1], total, np.arange(31))
    result = plan(Problem(desired, ranges, detection), count)
    np.testing.assert_allclose(result.positions[:, 0], expected, atol=2e-4)
    assert result.sensors_needed == pytest.approx(total[-1])


@pytest.mark.parametrize("shape", [(1, 200), (200, 1)])
def test_a_one_row_or_one_column_grid_is_a_line(shape):
    line = paper.line(200)
    result = plan(Problem(line.desired.reshape(shape), 1, 0.5, resolution=0.05), 8)
    along, across = result.positions.T[:: 1 if shape[0] == 1 else -1]
    np.testing.assert_allclose(along, plan(line, 8).positions[:, 0])
    np.testing.assert_allclose(across, 0.025)


def test_certainty_is_floored_for_the_density_alone():
    result = plan(square(1.0, detection=1.0), 30)
    assert result.sensors_needed == pytest.approx(1 / (np.pi * 0.01))
    assert set(np.unique(result.coverage)) == {0.0, 1.0}


@pytest.mark.parametrize("field", ["sensor_range", "detection"])
@pytest.mark.parametrize("little", [0.0, 1e-6, 0.005])
def test_a_patch_where_sensors_are_useless_takes_none(field, little):
    usual = {"sensor_range": 0.1, "detection": 0.5}[field]
    result = plan(square(**{field: np.where(FROM_CENTRE < 0.07, little, usual)}), 40)
    assert len(result.positions) == 40
    assert np.hypot(*(result.positions - 0.5).T).min() > 0.06
    assert result.sensors_needed == pytest.approx(plan(square(), 40).sensors_needed, rel=0.01)
    assert result.coverage[FROM_CENTRE < 0.07].mean() > 0.3


def test_forbidden_demand_moves_to_allowed_ground_within_range():
    wanted = FROM_CENTRE < 0.06
    result = plan(square(np.where(wanted, 0.9, np.nan), allowed=~wanted), 4)
    assert result.coverage[wanted].mean() > 0.75
    assert not any("out of range" in warning for warning in result.warnings)


def test_demand_out_of_range_is_reported():
    result = plan(square(allowed=np.broadcast_to(X < 0.4, (100, 100))), 20)
    assert len(result.positions) == 20
    assert any("out of range" in warning for warning in result.warnings)
    assert result.sensors_needed == pytest.approx(0.5 * plan(square(), 20).sensors_needed, rel=0.1)


@pytest.mark.parametrize(
    ("problem", "why"),
    [
        (square(0.0), "No coverage is wanted"),
        (square(np.nan), "No coverage is wanted"),
        (square(importance=0), "No coverage is wanted"),
        (square(detection=0), "No sensor can go anywhere"),
        (square(allowed=False), "No sensor can go anywhere"),
    ],
)
def test_an_empty_plan_says_why(problem, why):
    result = plan(problem, 5, method="polish")
    assert result.positions.shape == (0, 2)
    assert why in result.warnings[0]


def test_separate_spots_get_their_shares():
    desired = np.zeros((100, 100))
    desired[5:25, 5:25] = 0.5
    desired[70:90, 60:80] = 0.875
    positions = plan(square(desired, 0.04), 40).positions
    assert (desired[tuple((positions[:, ::-1] * 100).astype(int).T)] > 0).all()
    assert (positions[:, 0] < 0.5).sum() == 10


def test_the_density_follows_the_curve_and_the_mix():
    def needed(count=1, **options):
        return plan(square(detection=0.01, **options), count).sensors_needed

    assert needed(curve="gaussian") == pytest.approx(needed(), rel=0.01)
    assert needed(curve="linear") == pytest.approx(3 * needed(), rel=0.01)
    sensor_types = [SensorType("plain"), SensorType("wide", range_factor=2)]
    assert needed({"plain": 2, "wide": 1}, sensor_types=sensor_types) == pytest.approx(needed() / 2)


def test_in_a_volume_polish_beats_sample_which_beats_random_draws():
    z, y, x = np.indices((24, 24, 24)) + 0.5
    desired = np.where((x - 12) ** 2 + (y - 12) ** 2 + (z - 12) ** 2 < 49, 0.9, 0.5)
    problem = Problem(desired, 4.0, 0.5)
    rng = np.random.default_rng(0)
    density = np.log(1 - desired).ravel()
    draws = rng.choice(density.size, (20, 60), p=density / density.sum())
    centres = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
    luckiest = min(evaluate(problem, centres[draw]).error for draw in draws)
    assert plan(problem, 60, method="polish").error < plan(problem, 60).error < luckiest


def test_too_few_sensors_go_where_they_gain_most():
    ranges = 0.02 * 10 ** ((np.arange(128) + 0.5) / 128) * np.ones((128, 1))
    problem = Problem(np.full((128, 128), 0.7), ranges, 0.5, resolution=1 / 128)
    assert plan(problem, 100).error <= 0.36


@pytest.mark.parametrize("rows", [4, 60])
def test_a_corridor_needs_more_than_its_area_says(rows):
    desired = np.where(np.arange(rows)[:, None] < 4, 0.5, np.nan) * np.ones(400)
    result = plan(Problem(desired, 10, 0.5), 20)
    assert result.sensors_needed == pytest.approx(20, rel=0.15)
    assert result.warnings == ()


@pytest.mark.parametrize("avx2", [False, True])
def test_log_misses_are_the_logarithm(avx2):
    probabilities = np.append(np.random.default_rng(0).random(5000), [0, 1e-12, 0.5, 1, np.nan])
    expected = np.nan_to_num(-np.log(np.maximum(1 - probabilities, MISS_FLOOR)))
    try:
        kernel.allow_avx2(avx2)
        np.testing.assert_allclose(AnyDetection().strength(probabilities), expected, rtol=1e-12)
    finally:
        kernel.allow_avx2(True)


@pytest.mark.parametrize("count", [1, 300, 3000])
def test_water_filling_keeps_its_share_and_equal_gains(count):
    rng = np.random.default_rng(count)
    blocks, weight, log_miss = rng.uniform(0.5, 2, (3, count))
    weights, demands = np.array([np.ones(count), weight]), np.array([blocks, log_miss])
    kept = kernel.fill_to_share(blocks, weights, demands, None, 0.6)
    assert kept.sum() == pytest.approx(0.6 * blocks.sum(), rel=0.03)
    miss, used = np.exp(-log_miss * kept / blocks), kept > 0
    gains = 2 * weight * log_miss / blocks * miss * (miss - np.exp(-log_miss))
    np.testing.assert_allclose(gains[used], gains.max(), rtol=1e-6)
