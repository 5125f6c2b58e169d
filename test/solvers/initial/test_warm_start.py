import numpy as np
import pytest

from coverage_planner import Problem, plan
from coverage_planner.scenarios import paper

X = (np.arange(128) + 0.5) / 128


@pytest.mark.parametrize(("varying", "count"), [(False, 40), (False, 50), (True, 25)])
@pytest.mark.parametrize("spot", [(0.15, 0.8), (0.6, 0.2), (0.85, 0.55)])
def test_a_small_change_moves_few_targets_and_costs_little(varying, count, spot):
    before = paper.plane(128, varying=varying)
    raised = np.hypot(X - spot[0], X[:, None] - spot[1]) < 0.08
    after = Problem(
        np.where(raised, 0.95, before.desired), before.sensor_range, 0.5, resolution=1 / 128
    )
    first = plan(before, count, method="polish")
    second = plan(after, count, method="polish", previous=first.positions)
    moved = np.linalg.norm(second.positions - first.positions, axis=1)
    assert np.mean(moved < 0.1 * first.ranges) >= 0.7
    assert second.error <= 1.1 * plan(after, count, method="polish").error


def test_a_wholly_new_pattern_is_followed():
    left = Problem(np.where(X < 0.5, 0.8, 0) * np.ones((128, 1)), 0.1, 0.5, resolution=1 / 128)
    right = Problem(left.desired[:, ::-1], 0.1, 0.5, resolution=1 / 128)
    result = plan(right, 30, method="polish", previous=plan(left, 30).positions)
    assert result.error <= 1.05 * plan(right, 30, method="polish").error


def test_deployed_targets_leave_and_the_rest_stay():
    problem = paper.plane(64)
    first = plan(problem, 40, method="polish").positions
    second = plan(
        problem, 38, method="polish", previous=first, deployed=first[[3, 17]], move_cost=1
    )
    rest = np.delete(np.arange(40), [3, 17])
    np.testing.assert_array_equal(second.previous_rows, rest)
    np.testing.assert_array_equal(second.positions, first[rest])


def test_added_sensors_take_the_last_rows():
    first = plan(paper.plane(64), 20, method="polish")
    second = plan(paper.plane(64), 23, method="polish", previous=first.positions)
    assert second.previous_rows.tolist() == [*range(20), -1, -1, -1]


def test_thousands_of_rows_are_continued():
    problem = Problem(np.full((200, 200), 0.5), 2, 0.5)
    previous = np.random.default_rng(0).permutation(plan(problem, 3000).positions) + 0.01
    again = plan(problem, 3000, previous=previous, move_cost=0)
    np.testing.assert_allclose(again.positions, previous - 0.01)
    np.testing.assert_array_equal(
        plan(problem, 3000, previous=again.positions).previous_rows, np.arange(3000)
    )


def test_the_sampler_keeps_its_targets_while_deployed_sensors_drift():
    problem, rng = Problem(np.full((80, 120), 0.7), 10, 0.6), np.random.default_rng(0)
    moves = {}
    for move_cost in 0, 0.03:
        deployed = rng.random((10, 2)) * (120, 80)
        targets, moves[move_cost] = plan(problem, 25, deployed=deployed).positions, 0
        for _ in range(60):
            deployed += rng.normal(0, 0.05, deployed.shape)
            again = plan(problem, 25, deployed=deployed, previous=targets, move_cost=move_cost)
            moves[move_cost] += (np.linalg.norm(again.positions - targets, axis=1) > 0.5).sum()
            targets = again.positions
    assert moves[0.03] <= 12
    assert moves[0] > 50
