"""Masks are obeyed whatever their frame, their publisher's clock or the order of arrival."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planner_harness import LEFT, PlannerHarness, harness_with_plan, input_grid
from reference import shared

from coverage_planner.formats import read_field
from coverage_planner.mission.inputs import mask_memory
from coverage_planner.mission.inputs.contents import FramedPlacement, Patch
from coverage_planner.mission.inputs.duplicates import DuplicateFilter
from coverage_planner.mission.inputs.frames import Transform
from coverage_planner.mission.plans.target_requests import TargetRequests
from coverage_planner.model.field import grid_of

HALF_TURN = Transform.planar(20, 10, math.pi)


def x_of(harness):
    return harness.plan().plan.positions[:, 0]


def test_a_sender_whose_clock_is_behind_is_received_once():
    duplicates = DuplicateFilter()
    assert [duplicates.is_new(sent) for sent in (500, 500, 380, 380, 501)] == [1, 0, 1, 0, 1]


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 8))))
def test_two_subscriptions_that_skip_and_overtake_end_on_the_newest(deliveries):
    duplicates, taken, reached = DuplicateFilter(), [], [0, 0]
    for which, sent in [*deliveries, (False, 8), (True, 8)]:
        if sent > reached[which]:
            reached[which] = sent
            taken += [sent] * duplicates.is_new(sent)
    assert taken[-1] == 8


def test_a_mask_waits_for_its_transform_and_then_follows_it():
    harness = PlannerHarness()
    harness.send("keepout_mask", LEFT, "odom")
    harness.send("desired_coverage", 50)
    assert harness.plan() is None
    assert harness.planner.inputs.missing == ["a transform for keepout_mask"]
    assert "is in the frame 'odom', but the plan is in 'map'" in harness.warnings
    harness.transforms["map", "odom"] = HALF_TURN
    assert (x_of(harness) <= 10).all()
    assert (harness.warnings, len(harness.logged)) == ("", 1)
    harness.transforms["map", "odom"] = Transform()
    assert (x_of(harness) >= 10).all()


def test_a_mask_that_cannot_be_transformed_leaves_the_last_one_in_force():
    harness = harness_with_plan()
    harness.transforms["map", "odom"] = HALF_TURN
    harness.send("keepout_mask", LEFT, "odom")
    del harness.transforms["map", "odom"]
    harness.send("keepout_mask", 0, "odom")
    harness.send("desired_coverage", 70)
    assert (x_of(harness) <= 10).all()
    assert "Cannot transform a message (keepout_mask" in harness.plan().warnings[-1]
    harness.planner.warnings.refuse("importance", "a later fault")
    harness.plan()
    assert harness.planner.warnings.last_refusal == "a later fault"


def test_a_mask_that_shifts_too_little_to_matter_still_holds():
    harness = harness_with_plan(change_tolerance=0.1)
    x, y = harness.targets_by_id()[1]
    harness.send("keepout_mask", [[100, 100]] * 2, origin=(x + 0.01, y - 0.1), resolution=0.1)
    assert harness.targets_by_id()[1] == (x, y)
    assert not harness.send(
        "keepout_mask", [[100, 100]] * 2, origin=(x - 0.01, y - 0.1), resolution=0.1
    )
    assert (x, y) not in harness.targets_by_id().values()


def test_a_tilted_frame_is_reported():
    harness = harness_with_plan()
    harness.transforms["map", "ned"] = Transform(rotation=(1.0, 0.0, 0.0, 0.0))
    harness.send("keepout_mask", LEFT, "ned")
    assert "is tilted against" in harness.warnings
    harness.send_content(
        "deployed_sensors",
        FramedPlacement(np.array([[3.0, -4.0]]), headings=np.array([0.5]), frame="ned"),
    )
    deployed = harness.planner.inputs.deployed
    np.testing.assert_allclose([*deployed.positions[0], *deployed.headings], [3, 4, -0.5])


def test_the_plan_changes_frame_only_once_all_else_can_follow():
    harness = harness_with_plan()
    harness.send("importance", 50, "/map")
    harness.send("detection_probability", 50, "")
    x, y = harness.targets_by_id()[1]
    harness.request(TargetRequests.skip, 1)
    harness.send("desired_coverage", 60, "site")
    assert harness.plan().inputs.frame == "map"
    assert "importance is in '/map'" in harness.warnings
    harness.transforms["site", "map"] = HALF_TURN
    assert harness.plan().inputs.frame == "site"
    np.testing.assert_allclose(harness.planner.inputs.ledger.skips[0][1:3], (20 - x, 10 - y))


def test_the_vehicle_is_located_by_the_newest_pose_that_has_a_transform():
    harness = harness_with_plan()
    harness.set_vehicle_position(1, 2, "odom")
    assert "The vehicle's position is unknown" in (harness.plan() and harness.warnings)
    harness.set_vehicle_position(5, 5, topic="vehicle_pose")
    harness.set_vehicle_position(1, 2, "odom")
    harness.plan()
    assert (harness.planner.inputs.vehicle_position, harness.warnings) == ((5, 5), "")
    harness.transforms["map", "odom"] = HALF_TURN
    harness.plan()
    assert harness.planner.inputs.vehicle_position == pytest.approx((19, 8))


def test_patches_are_applied_in_the_order_of_sending():
    harness = harness_with_plan()
    buffer, keepout = harness.planner.buffer, Patch(0, 0, np.full((10, 10), 100, np.int8))
    buffer.store_patch("keepout_mask", keepout, 20)
    assert "the full grid has not" in harness.warnings
    harness.send_content("keepout_mask", input_grid(0), 10)
    assert (x_of(harness) >= 10).all()
    harness.send_content("keepout_mask", input_grid(100 - LEFT), 30)
    buffer.store_patch("keepout_mask", keepout, 25)
    assert (len(x_of(harness)), harness.warnings) == (6, "")
    buffer.store_patch("keepout_mask", Patch(15, 0, keepout.values), 40, missed=True)
    assert "does not fit" in harness.warnings
    assert "were lost" in harness.warnings
    harness.send_content("keepout_mask", input_grid(0), 50)
    assert harness.warnings == ""


@pytest.mark.parametrize("topic", ["keepout_mask", "obstacle_map"])
def test_a_rolling_mask_is_remembered_until_it_is_seen_free(topic):
    harness = harness_with_plan(remember=[topic], move_cost=0)
    harness.send(topic, np.full((10, 10), 100))
    harness.send(topic, np.zeros((10, 10)), origin=(10, 0))
    assert (x_of(harness) >= 10).all()
    assert not harness.send(topic, np.zeros((10, 10)), origin=(12, 0))
    harness.send(topic, np.full((10, 10), -1))
    harness.send(topic, np.zeros((10, 10)), origin=(10, 0))
    assert (x_of(harness) >= 10).all()
    harness.send(topic, np.zeros((10, 10)))
    assert (x_of(harness) < 10).any()


@given(st.integers(0, 999), st.floats(-3, 3), st.sampled_from([0.4, 1.0, 2.5]))
def test_a_memory_forbids_all_that_a_rotated_window_forbids(seed, yaw, resolution):
    rng = np.random.default_rng(seed)
    first = mask_memory.merge_into_memory(None, input_grid(100 * (rng.random((6, 6)) < 0.3)), 50)[0]
    cells = 100 * (rng.random((5, 7)) < 0.3)
    window = input_grid(cells, origin=rng.uniform(-9, 9, 2), yaw=yaw, resolution=resolution)
    both = mask_memory.merge_into_memory(first, window, 50)[0]
    points = grid_of(window.cells).from_local(rng.uniform(0, (7, 5), (300, 2)).round() + 0.01)
    assert (both.cells.at(points, outside=0) >= window.cells.at(points, outside=0)).all()


def test_a_memory_is_bounded_and_says_when_it_forgets(monkeypatch):
    monkeypatch.setattr(mask_memory, "MAX_SIDE", 50)
    harness = harness_with_plan(remember=["keepout_mask"])
    for x in range(0, 400, 10):
        harness.send("keepout_mask", np.full((10, 10), 100), origin=(x, 0))
        assert ("beyond its memory" in harness.warnings) == (x >= 50)
    kept = harness.planner.inputs.grids["keepout_mask"].cells
    assert (kept.values.shape, kept.origin) == ((10, 50), (350, 0))


def test_a_map_is_enough_also_as_it_grows():
    harness = PlannerHarness(desired_level=0.6)
    harness.send("area_map", np.where(np.arange(20) < 8, 0, -1))
    first = harness.plan()
    assert (first.plan.positions[:, 0] <= 8).all()
    assert np.nanmin(first.problem.desired) == np.nanmax(first.problem.desired) == 0.6
    assert "do not block" in first.warnings[-1]
    harness.send("area_map", np.zeros((10, 50)), origin=(-10, 0))
    assert np.ptp(x_of(harness)) > 20
    assert harness.plan().ids.tolist() == first.ids.tolist()


def test_no_target_goes_beyond_an_area_that_is_smaller_than_the_desired_grid():
    harness = PlannerHarness(
        sensor_count=30, method="polish", objective="at_least", min_spacing=0.7
    )
    harness.send("desired_coverage", 90)
    area = input_grid(np.zeros((17, 23)), resolution=0.3, origin=(6.2, 0.7), yaw=0.4)
    harness.send_content("area_map", area)
    assert (area.cells.at(harness.plan().plan.positions) == 0).sum() == 30


def test_at_no_level_a_map_waits_for_desired_coverage():
    harness = PlannerHarness(desired_level=0)
    harness.send("area_map", 0)
    assert harness.planner.inputs.missing == ["desired_coverage"]


@pytest.mark.parametrize("name", ["depot", "warehouse", "tb3_sandbox"])
def test_a_plain_map_as_desired_coverage_gets_a_warning(name):
    harness = PlannerHarness()
    harness.send(
        "desired_coverage", np.nan_to_num(read_field(shared(f"maps/{name}.yaml")).values, nan=-1)
    )
    assert "looks like a plain map" in "".join(harness.plan().input_warnings)


def test_input_checks_warn_of_likely_mistakes_and_not_of_sound_inputs():
    harness = PlannerHarness()
    harness.send("desired_coverage", np.pad(np.full((40, 40), 100), 30))
    harness.send("deployed_sensors", [-3, 5])
    assert list(harness.plan().input_warnings) == []
    harness.send("desired_coverage", np.pad(np.zeros((40, 40)), 1, constant_values=100))
    harness.send("sensor_range", 40, origin=(500, 0))
    harness.send("deployed_sensors", [-70, 5])
    plain, apart, far = harness.plan().input_warnings
    assert "Send a map to area_map" in plain
    assert apart.startswith("sensor_range does not overlap")
    assert "1 of the deployed sensors are up to 70 m" in far
