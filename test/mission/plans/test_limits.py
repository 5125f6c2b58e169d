"""No pin is approved on an outdated plan, and no pin outlives a hard limit."""

import numpy as np
import pytest
from planner_harness import SIX_SITES, survey

from coverage_planner import Field, InputError
from coverage_planner.mission.inputs import positions
from coverage_planner.mission.inputs.contents import InputGrid
from coverage_planner.mission.inputs.snapshot import NotReadyError
from coverage_planner.mission.plans.route_tracker import RouteTracker
from coverage_planner.mission.plans.target_requests import TargetRequests


def test_no_pin_is_approved_while_the_node_cannot_plan():
    harness = survey(field_of_view=1.5)
    first = harness.targets_by_id()
    harness.send("deployed_sensors", [first[1], first[2]])
    with pytest.raises(NotReadyError, match="still planning"):
        harness.planner.edit_ledger(lambda requests: requests.pin(3))
    with pytest.raises(NotReadyError, match=r"out of date: .*heading"):
        harness.request(TargetRequests.pin, 3)
    assert harness.warnings.startswith("Cannot plan")
    harness.send("deployed_sensors", [])
    assert "Cannot plan" not in " ".join(harness.plan().warnings)
    harness.request(TargetRequests.pin, 3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"budget": 10}, "exceeds the budget"), ({"min_spacing": 25}, "is closer than min_spacing")],
)
def test_a_lowered_limit_withdraws_pins_and_names_them(change, cause):
    harness = survey(sites=SIX_SITES, budget=30)
    for number in 1, 2, 3:
        harness.request(TargetRequests.pin, number)
    harness.set(**change)
    assert harness.targets_by_id().keys() & {1, 2, 3} == {1}
    harness.set(seed=1)
    for number in 2, 3:
        assert f"Pinned target {number} is withdrawn: it {cause}" in " ".join(
            harness.plan().warnings
        )
    harness.request(TargetRequests.pin, 1)
    assert harness.warnings == ""


def test_pins_that_are_exactly_min_spacing_apart_stay():
    harness = survey(sites=SIX_SITES, sensor_count=6)
    for number in range(1, 7):
        harness.request(TargetRequests.pin, number)
    harness.set(min_spacing=10)
    assert list(harness.targets_by_id()) == list(range(1, 7))


@pytest.mark.parametrize("change", ["no range", "no ground", "grid moves"])
def test_a_pin_does_not_outlive_its_ground(change):
    harness = survey(sensor_height=1, target_height=1)
    harness.request(TargetRequests.pin, 1)
    y, x = np.indices((20, 30)) + 0.5
    under = np.hypot(*(np.array([x, y]).T - harness.targets_by_id()[1]).T) < 2
    if change == "no range":
        harness.send("sensor_range", np.where(under, 0, 40))
    elif change == "no ground":
        harness.send_content("elevation", InputGrid(Field(np.where(under, np.nan, 0)), "map"))
    else:
        harness.send("desired_coverage", np.full((40, 60), 80), resolution=0.5, origin=(100, 0))
    if change != "grid moves":
        with pytest.raises(InputError, match=r"pose: is forbidden by (sensor_range|elevation)"):
            harness.request(TargetRequests.check_release, 2, harness.planner.published.placement)
    assert list(harness.targets_by_id()) == [2, 3, 4, 5]
    assert harness.warnings.startswith("Pinned target 1 is withdrawn")
    with pytest.raises(InputError, match="not in the plan"):
        harness.request(TargetRequests.pin, 1)


@pytest.mark.parametrize("delay", [0, 1000])
def test_one_stray_pose_in_a_cupboard_costs_nothing(monkeypatch, delay):
    monkeypatch.setattr(positions, "JUMP_DELAY", delay)
    harness, walls = survey(), np.zeros((20, 30))
    walls[2:7, 2:7], walls[3:6, 3:6] = 100, 0
    harness.send("obstacle_map", walls)
    harness.set_vehicle_position(15, 10)
    harness.plan()
    harness.request(TargetRequests.pin, 1)
    before = harness.targets_by_id()
    harness.set_vehicle_position(4.5, 4.5)
    assert harness.targets_by_id() == harness.targets_by_id() == before
    assert "position has jumped" in harness.warnings
    harness.set_vehicle_position(15, 11)
    assert (harness.targets_by_id(), harness.warnings) == (before, "")

    for _ in range(2):
        harness.set_vehicle_position(4.5, 4.5)
        inside = (np.abs(harness.plan().plan.positions - 4.5) <= 1.5).all()
    assert inside == (delay == 0)


def test_the_targets_follow_a_vehicle_that_is_off_the_plans_grid(monkeypatch):
    monkeypatch.setattr(positions, "JUMP_DELAY", 0)
    harness, walls = survey(), np.pad(np.zeros((58, 58)), 1, constant_values=100)
    walls[:, 30] = 100
    harness.send("obstacle_map", walls, resolution=0.5)
    for x in 5, 25:
        harness.set_vehicle_position(x, 25)
        tracked = harness.plan()
        assert ((tracked.plan.positions[:, 0] > 15) == (x > 15)).all()
        route = RouteTracker(harness.planner.warnings).update(tracked, harness.planner.inputs)
        assert len(route.ids) == 4
    harness.request(TargetRequests.pin, route.ids[0])
    before = harness.targets_by_id()
    harness.set_vehicle_position(5, 25)
    assert harness.targets_by_id() == before
