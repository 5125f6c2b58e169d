"""Masks hold, whatever their frame, their sender's clock or the way that they come."""

import math

import numpy as np
import pytest
from desk import LEFT, Desk, layer, planning
from hypothesis import given
from hypothesis import strategies as st
from reference import shared

from coverage_planner.formats import read_field
from coverage_planner.mission.inputs import mask_memory
from coverage_planner.mission.inputs.contents import Patch, Sensors
from coverage_planner.mission.inputs.duplicates import Copies
from coverage_planner.mission.inputs.frames import Transform
from coverage_planner.mission.plans.target_requests import Marking
from coverage_planner.model.field import grid_of

HALF_TURN = Transform.planar(20, 10, math.pi)


def x_of(desk):
    return desk.plan().plan.positions[:, 0]


def test_a_sender_whose_clock_is_behind_is_heard_once():
    copies = Copies()
    assert [copies.is_new(sent) for sent in (500, 500, 380, 380, 501)] == [1, 0, 1, 0, 1]


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 8))))
def test_two_subscriptions_that_skip_and_overtake_end_on_the_newest(deliveries):
    copies, taken, reached = Copies(), [], [0, 0]
    for which, sent in [*deliveries, (False, 8), (True, 8)]:
        if sent > reached[which]:
            reached[which] = sent
            taken += [sent] * copies.is_new(sent)
    assert taken[-1] == 8


def test_a_mask_waits_for_its_transform_and_then_follows_it():
    desk = Desk()
    desk.give("keepout_mask", LEFT, "odom")
    desk.give("desired_coverage", 50)
    assert desk.plan() is None
    assert desk.planner.inputs.missing == ["a transform for keepout_mask"]
    assert "is in the frame 'odom', but the plan is in 'map'" in desk.notices
    desk.transforms["map", "odom"] = HALF_TURN
    assert (x_of(desk) <= 10).all()
    assert (desk.notices, len(desk.warnings)) == ("", 1)
    desk.transforms["map", "odom"] = Transform()
    assert (x_of(desk) >= 10).all()


def test_a_mask_that_cannot_be_placed_leaves_the_last_one_standing():
    desk = planning()
    desk.transforms["map", "odom"] = HALF_TURN
    desk.give("keepout_mask", LEFT, "odom")
    del desk.transforms["map", "odom"]
    desk.give("keepout_mask", 0, "odom")
    desk.give("desired_coverage", 70)
    assert (x_of(desk) <= 10).all()
    assert "Cannot place keepout_mask" in desk.plan().warnings[-1]
    desk.planner.notices.refuse("importance", "a later fault")
    desk.plan()
    assert desk.planner.notices.last_refusal == "a later fault"


def test_a_mask_that_shifts_too_little_to_matter_still_holds():
    desk = planning(change_tolerance=0.1)
    x, y = desk.places()[1]
    desk.give("keepout_mask", [[100, 100]] * 2, origin=(x + 0.01, y - 0.1), resolution=0.1)
    assert desk.places()[1] == (x, y)
    assert not desk.give(
        "keepout_mask", [[100, 100]] * 2, origin=(x - 0.01, y - 0.1), resolution=0.1
    )
    assert (x, y) not in desk.places().values()


def test_a_leaning_frame_is_reported():
    desk = planning()
    desk.transforms["map", "ned"] = Transform(turn=(1.0, 0.0, 0.0, 0.0))
    desk.give("keepout_mask", LEFT, "ned")
    assert "leans" in desk.notices
    desk.send("deployed_sensors", Sensors(np.array([[3.0, -4.0]]), "ned", np.array([0.5])))
    deployed = desk.planner.inputs.deployed
    np.testing.assert_allclose([*deployed.positions[0], *deployed.headings], [3, 4, -0.5])


def test_the_plan_changes_frame_only_once_all_else_can_follow():
    desk = planning()
    desk.give("importance", 50, "/map")
    desk.give("detection_probability", 50, "")
    x, y = desk.places()[1]
    desk.mark(Marking.skip, 1)
    desk.give("desired_coverage", 60, "site")
    assert desk.plan().inputs.frame == "map"
    assert "importance is in '/map'" in desk.notices
    desk.transforms["site", "map"] = HALF_TURN
    assert desk.plan().inputs.frame == "site"
    np.testing.assert_allclose(desk.planner.inputs.ledger.skips[0][1:3], (20 - x, 10 - y))


def test_the_vehicle_is_placed_by_the_newest_pose_that_has_a_transform():
    desk = planning()
    desk.locate(1, 2, "odom")
    assert "The vehicle's place is not known" in (desk.plan() and desk.notices)
    desk.locate(5, 5, topic="vehicle_pose")
    desk.locate(1, 2, "odom")
    desk.plan()
    assert (desk.planner.inputs.start, desk.notices) == ((5, 5), "")
    desk.transforms["map", "odom"] = HALF_TURN
    desk.plan()
    assert desk.planner.inputs.start == pytest.approx((19, 8))


def test_patches_are_laid_on_in_the_order_of_sending():
    desk = planning()
    intake, bar = desk.planner.intake, Patch(0, 0, np.full((10, 10), 100, np.int8))
    intake.patch("keepout_mask", bar, 20)
    assert "no whole grid yet" in desk.notices
    desk.send("keepout_mask", layer(0), 10)
    assert (x_of(desk) >= 10).all()
    desk.send("keepout_mask", layer(100 - LEFT), 30)
    intake.patch("keepout_mask", bar, 25)
    assert (len(x_of(desk)), desk.notices) == (6, "")
    intake.patch("keepout_mask", Patch(15, 0, bar.values), 40, missed=True)
    assert "does not fit" in desk.notices
    assert "were not heard" in desk.notices
    desk.send("keepout_mask", layer(0), 50)
    assert desk.notices == ""


@pytest.mark.parametrize("topic", ["keepout_mask", "obstacle_map"])
def test_a_rolling_mask_is_remembered_until_it_is_seen_free(topic):
    desk = planning(remember=[topic], move_cost=0)
    desk.give(topic, np.full((10, 10), 100))
    desk.give(topic, np.zeros((10, 10)), origin=(10, 0))
    assert (x_of(desk) >= 10).all()
    assert not desk.give(topic, np.zeros((10, 10)), origin=(12, 0))
    desk.give(topic, np.full((10, 10), -1))
    desk.give(topic, np.zeros((10, 10)), origin=(10, 0))
    assert (x_of(desk) >= 10).all()
    desk.give(topic, np.zeros((10, 10)))
    assert (x_of(desk) < 10).any()


@given(st.integers(0, 999), st.floats(-3, 3), st.sampled_from([0.4, 1.0, 2.5]))
def test_a_memory_bars_all_that_a_turned_window_bars(seed, yaw, resolution):
    rng = np.random.default_rng(seed)
    first = mask_memory.remembered(None, layer(100 * (rng.random((6, 6)) < 0.3)), 50)[0]
    cells = 100 * (rng.random((5, 7)) < 0.3)
    window = layer(cells, origin=rng.uniform(-9, 9, 2), yaw=yaw, resolution=resolution)
    both = mask_memory.remembered(first, window, 50)[0]
    points = grid_of(window.cells).from_local(rng.uniform(0, (7, 5), (300, 2)).round() + 0.01)
    assert (both.cells.at(points, outside=0) >= window.cells.at(points, outside=0)).all()


def test_a_memory_is_bounded_and_says_when_it_forgets(monkeypatch):
    monkeypatch.setattr(mask_memory, "SPAN", 50)
    desk = planning(remember=["keepout_mask"])
    for x in range(0, 400, 10):
        desk.give("keepout_mask", np.full((10, 10), 100), origin=(x, 0))
        assert ("beyond its memory" in desk.notices) == (x >= 50)
    kept = desk.planner.inputs.grids["keepout_mask"].cells
    assert (kept.values.shape, kept.origin) == ((10, 50), (350, 0))


def test_a_map_is_enough_also_as_it_grows():
    desk = Desk(desired_level=0.6)
    desk.give("area_map", np.where(np.arange(20) < 8, 0, -1))
    first = desk.plan()
    assert (first.plan.positions[:, 0] <= 8).all()
    assert np.nanmin(first.problem.desired) == np.nanmax(first.problem.desired) == 0.6
    assert "do not block" in first.warnings[-1]
    desk.give("area_map", np.zeros((10, 50)), origin=(-10, 0))
    assert np.ptp(x_of(desk)) > 20
    assert desk.plan().ids.tolist() == first.ids.tolist()


def test_no_target_goes_beyond_an_area_that_is_smaller_than_the_desired_grid():
    desk = Desk(sensor_count=30, method="polish", objective="at_least", min_spacing=0.7)
    desk.give("desired_coverage", 90)
    area = layer(np.zeros((17, 23)), resolution=0.3, origin=(6.2, 0.7), yaw=0.4)
    desk.send("area_map", area)
    assert (area.cells.at(desk.plan().plan.positions) == 0).sum() == 30


def test_at_no_level_a_map_waits_for_desired_coverage():
    desk = Desk(desired_level=0)
    desk.give("area_map", 0)
    assert desk.planner.inputs.missing == ["desired_coverage"]


@pytest.mark.parametrize("name", ["depot", "warehouse", "tb3_sandbox"])
def test_a_plain_map_as_desired_coverage_is_remarked(name):
    desk = Desk()
    desk.give(
        "desired_coverage", np.nan_to_num(read_field(shared(f"maps/{name}.yaml")).values, nan=-1)
    )
    assert "looks like a plain map" in desk.plan().doubts[0]


def test_doubtful_inputs_are_remarked_and_sound_ones_are_not():
    desk = Desk()
    desk.give("desired_coverage", np.pad(np.full((40, 40), 100), 30))
    desk.give("deployed_sensors", [-3, 5])
    assert desk.plan().doubts == ()
    desk.give("desired_coverage", np.pad(np.zeros((40, 40)), 1, constant_values=100))
    desk.give("sensor_range", 40, origin=(500, 0))
    desk.give("deployed_sensors", [-70, 5])
    plain, apart, far = desk.plan().doubts
    assert "Send a map to area_map" in plain
    assert apart.startswith("sensor_range lies wholly off")
    assert "1, by up to 70 m" in far
