"""A small change to a large plan."""

import numpy as np
import pytest
from planner_harness import PlannerHarness

from coverage_planner import evaluate, plan
from coverage_planner.mission.plans.target_requests import TargetRequests

COUNT = 600
X = np.arange(240) / 240
LEVELS = np.rint(60 + 30 * np.sin(9 * X) * np.cos(7 * X[:, None]))
SQUARE = np.s_[100:124, 60:84]


def changed(values, value, where=SQUARE):
    values = np.array(np.broadcast_to(values, LEVELS.shape))
    values[where] = value
    return values


@pytest.fixture
def harness():
    harness = PlannerHarness(sensor_count=COUNT, default_range=7.5, method="polish")
    harness.send("desired_coverage", LEVELS)
    harness.send("keepout_mask", np.zeros(LEVELS.shape))
    harness.send("sensor_range", np.full((60, 60), 75), resolution=4)
    harness.plan()
    return harness


@pytest.mark.parametrize(
    ("topic", "values", "geometry"),
    [
        ("desired_coverage", changed(LEVELS, 95), {}),
        ("desired_coverage", changed(LEVELS, -1), {}),
        ("keepout_mask", changed(0, 100), {}),
        ("sensor_range", changed(75, 0)[::4, ::4], {"resolution": 4}),
    ],
)
def test_few_targets_move_and_the_plan_is_true_legal_and_nearly_as_good(
    harness, topic, values, geometry
):
    before = harness.plan()
    harness.send(topic, values, **geometry)
    after = harness.plan()
    positions = after.plan.positions
    np.testing.assert_array_equal(harness.early_targets, [positions])
    np.testing.assert_array_equal(after.ids, before.ids)
    assert 0 < (positions != before.plan.positions).any(axis=1).mean() < 0.25
    assert not after.inputs.forbidden(positions).any()
    assert after.plan.ranges.all()
    np.testing.assert_array_equal(after.plan.coverage, evaluate(after.problem, positions).coverage)
    assert after.plan.error <= 1.03 * plan(after.problem, COUNT, method="polish").error
    assert harness.planner.up_to_date


def test_a_drop_retires_its_target_and_moves_only_its_neighbours(harness):
    before = harness.targets_by_id()
    harness.report(7, np.add(before[7], 3))
    after = harness.targets_by_id()
    assert len(harness.early_targets) == 1
    assert after.keys() == before.keys() - {7}
    assert sum(after[n] != before[n] for n in after) < 40


def test_pinned_targets_stay_through_an_update_until_a_mask_covers_them(harness):
    before = harness.targets_by_id()
    inside = [n for n, (x, y) in before.items() if 60 < x < 84 and 100 < y < 124]
    for number in inside[:2]:
        harness.request(TargetRequests.pin, number)
    assert harness.targets_by_id() == before
    harness.send("desired_coverage", changed(LEVELS, 5))
    after = harness.targets_by_id()
    assert len(harness.early_targets) == 2
    assert [n for n in inside if after[n] == before[n]] == inside[:2]
    harness.send("keepout_mask", changed(0, 100))
    assert not harness.targets_by_id().keys() & inside[:2]


def test_large_changes_and_new_parameters_get_a_whole_plan(harness):
    harness.send("desired_coverage", changed(LEVELS, 20, np.s_[:60]))
    harness.plan()
    harness.set(min_spacing=2.0)
    harness.plan()
    harness.send("keepout_mask", np.zeros(LEVELS.shape), origin=(50, 0))
    harness.plan()
    assert (len(harness.plans), harness.early_targets) == (4, [])


def test_small_changes_add_up_to_a_whole_plan(harness):
    levels = LEVELS
    for step in range(4):
        levels = changed(levels, 15, np.s_[100:140, 40 * step : 40 * step + 40])
        harness.send("desired_coverage", levels)
        harness.plan()
    assert (len(harness.early_targets), harness.planner.published.changed_share) == (3, 0)
