"""What the deployer does with a real planner, when the navigation server or an operator acts."""

import math

import numpy as np
import pytest
from mission_world import World
from planner_harness import LEFT

from coverage_planner import InputError
from coverage_planner.mission.deployer.interfaces import Outcome
from coverage_planner.mission.deployer.navigator import ABORTED, CANCELED
from coverage_planner.mission.inputs.contents import SiteList
from coverage_planner.mission.plans.target_requests import TargetRequests


def driving(folder=None, deployer=None, **parameters):
    world = World(folder, deployer, **parameters)
    world.run_until("driving")
    return world


def finish(world, skips=()):
    """Run to the end, and check that the stock was deployed with only these places skipped."""
    world.run_until("finished")
    assert len(world.releases) == len(world.ledger.drops) == world.parameters["sensor_count"]
    assert [(skip.x, skip.y) for skip in world.ledger.skips] == list(skips)


def test_it_deploys_the_stock_at_the_true_poses_and_its_state_does_not_flap():
    world = World()
    world.stops_off = 0.25
    assert world.deployer.status.message == "Waiting for a plan"
    finish(world)
    assert world.states == ["waiting", "driving", "finished"]
    assert [d.position for d in world.ledger.drops] == [(x + 0.25, y) for x, y in world.goals]


def test_an_operators_goal_halts_it_and_is_left_alone():
    world = driving()
    world.server.send_other_goal((15.0, 5.0))
    world.run(30)
    assert (world.position, len(world.goals), world.state) == ((15, 5), 2, "halted")
    assert "another client sent the robot a goal" in world.deployer.resume()
    finish(world)
    assert world.goals[2] == world.goals[0]


def test_it_sends_no_goal_while_another_is_live_on_any_action():
    world = World()
    world.server.navigator.on_goals("navigate_through_poses", {b"theirs": True})
    world.run(30)
    assert not world.goals
    assert "another client's goal on navigate_through_poses" in world.deployer.status.message
    world.server.navigator.on_goals("navigate_through_poses", {b"theirs": False})
    finish(world)


def test_it_yields_to_a_goal_that_the_server_refused_because_ours_was_running():
    world = driving()
    world.ticks_left = 100
    navigator = world.server.navigator
    navigator.on_server_change("follow_waypoints")
    navigator.on_goals("follow_waypoints", {b"long ago": False})
    world.run(2)
    assert world.state == "driving"
    navigator.on_goals("navigate_through_poses", {b"theirs": False})
    world.run(2)
    assert (world.goal, world.state) == (None, "halted")


def test_nothing_is_released_if_an_operator_takes_over_on_arrival():
    world = driving()
    world.run_until(lambda: world.goal is None)
    world.server.send_other_goal((15.0, 5.0))
    world.run_until(lambda: world.position == (15, 5))
    assert (world.releases, world.state) == ([], "halted")
    world.deployer.resume()
    finish(world)


def test_an_operators_cancel_halts_it():
    world = driving()
    world.server.end_goal(CANCELED)
    world.run(10)
    assert (world.state, len(world.goals)) == ("halted", 1)


def test_it_can_start_paused_and_be_paused():
    world = World(deployer={"start_paused": True})
    world.run(10)
    assert (world.state, world.goals, world.ledger.pins) == ("paused", [], frozenset())
    assert world.deployer.resume() == "Resumed after a pause."
    world.run_until("driving")
    assert [world.deployer.pause() for _ in range(2)] == ["Paused.", "It was paused already."]
    world.run(10)
    assert (world.state, world.goal, world.releases) == ("paused", None, [])
    world.deployer.resume()
    finish(world)


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize(("fault", "cause"), [("deactivate", "not active"), ("crash", "crashed")])
def test_a_paused_or_crashed_server_is_waited_out(fault, cause, count):
    world = driving(sensor_count=count)
    getattr(world.server, fault)(40)
    world.run_until("waiting", seconds=5)
    world.run(30)
    assert cause in world.deployer.status.message
    assert world.states == ["waiting", "driving", "waiting"]
    finish(world)
    assert world.goals[1] == world.goals[0]


@pytest.mark.parametrize("code", [204, 206])
def test_a_code_that_blames_the_target_skips_it_at_once(code):
    world = driving()
    world.server.end_goal(ABORTED, code)
    finish(world, world.goals[:1])


@pytest.mark.parametrize("code", [0, 102, 103, 104, 105, 106, 107, 202, 203, 205, 207, 208, 9002])
def test_one_abort_with_any_other_code_skips_nothing(code):
    world = driving()
    world.server.end_goal(ABORTED, code)
    finish(world)


@pytest.mark.parametrize(
    ("code", "state", "cause"),
    [
        (202, "waiting", "lacks a transform (error code 202)"),
        (205, "halted", "stands in an obstacle"),
        (201, "halted", "planner is not set up"),
        (207, "halted", "timed out"),
        (105, "halted", "may be stuck"),
        (0, "halted", "may be stuck"),
    ],
)
def test_a_lasting_fault_is_named_and_costs_no_target(code, state, cause):
    world = driving()
    for _ in range(200):
        world.server.end_goal(ABORTED, code)
        world.tick()
    assert world.states == ["waiting", "driving", state] or "waiting" in world.states[1:]
    assert (world.state, cause in world.deployer.status.message) == (state, True)
    assert len(world.states) <= 4
    world.deployer.resume()
    finish(world)


@pytest.mark.parametrize("done", range(4))
def test_a_blocked_target_is_skipped_wherever_it_is_in_the_route(done):
    world = World()
    world.run_until(lambda: len(world.goals) > done)
    world.blocked.append(world.goals[-1])
    world.server.end_goal(ABORTED, 208)
    # The last target makes way for another place, and the mission ends before it is tried again.
    finish(world, world.blocked if done < 3 else ())
    assert "halted" not in world.states


@pytest.mark.parametrize("on_sites", [False, True])
@pytest.mark.parametrize("done", range(4))
def test_no_place_is_held_against_a_robot_that_is_stuck(done, on_sites):
    world = World()
    if on_sites:
        world.send("sites", SiteList(np.array([(x, 5.0) for x in (2, 7, 12, 17)]), frame="map"))
    world.run_until(lambda: len(world.releases) == done)
    world.stuck = True
    world.run_until("halted")
    world.run(5)
    assert (world.ledger.skips, "may be stuck" in world.deployer.halted) == ((), True)
    world.stuck = False
    world.deployer.resume()
    finish(world)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_robot_that_is_briefly_stuck_near_the_end_loses_no_place(tmp_path, restarts):
    world = World(tmp_path, sensor_count=3)
    world.run_until(lambda: len(world.releases) == 2)
    world.stuck = True
    world.run_until(lambda: len(world.ledger.skips) == 2)
    world.stuck = False
    if restarts:
        world.restart_deployer()
    finish(world)


def test_it_halts_if_the_planner_forgets_sensors_that_were_all_lost():
    world = World(deployer={"start_paused": True}, replace_lost=False)
    world.tick()
    for number in 1, 2, 3, 4:
        world.harness.request(TargetRequests.skip, number)
    world.deployer.resume()
    world.run_until(lambda: len(world.ledger.drops) == 2)
    for drop in world.ledger.drops:
        world.harness.request(TargetRequests.report_lost, drop.id)
    world.run(0.5)
    world.restart_planner()
    world.run(30)
    assert (len(world.releases), world.state) == (2, "halted")


def test_success_far_from_the_target_releases_nothing():
    world = World()
    world.stops_off = 0.9
    world.run_until("halted")
    assert not world.releases
    assert "stopped 0.90 m off" in " ".join(world.log)


def test_nothing_is_released_where_a_mask_forbids_the_true_pose():
    world = driving()
    x, y = world.goal
    world.stops_off = 0.4
    world.send("keepout_mask", [[100]] * 2, resolution=0.2, origin=(x + 0.3, y - 0.2))
    finish(world, [(x, y)])
    assert "forbidden by keepout_mask" in " ".join(world.log)


def test_a_withdrawn_target_is_cancelled_and_gets_no_sensor():
    world = driving()
    assert world.goal[0] < 10
    world.send("keepout_mask", LEFT)
    finish(world)
    assert min(stop.x for stop in world.releases) >= 10


def test_a_sensor_is_released_at_its_pinned_heading():
    world = World(field_of_view=1.5, move_cost=0, sensor_count=6)
    headings = []

    def compare(stop):
        tracked = world.harness.planner.published
        headings.append(stop.yaw - tracked.plan.headings[tracked.targets.row(stop.id)])

    world.on_release, rng = compare, np.random.default_rng(0)
    pin = world.pin

    def change_and_pin(*arguments):
        """Turn the targets without moving them, between the route and the answer to the pin."""
        world.send("desired_coverage", rng.integers(0, 100, (2, 4)), resolution=5)
        pin(*arguments)

    world.pin = change_and_pin
    sites = np.array([(x, y) for x in (3.0, 10, 17) for y in (3, 7)])
    world.send("sites", SiteList(sites, frame="map"))
    finish(world)
    np.testing.assert_allclose(headings, 0, atol=1e-9)


def test_it_waits_for_the_vehicles_position_and_starts_at_the_nearest_end():
    world = World()
    world.sends_position, world.position = False, (19.0, 5.0)
    world.run(10)
    assert (world.goals, "odom or vehicle_pose" in world.deployer.status.message) == ([], True)
    world.sends_position = True
    world.run_until("driving")
    assert math.dist(world.goal, world.position) < 6


def test_after_a_restart_it_goes_on_with_its_pinned_target():
    world = driving()
    world.position = (19.0, 5.0)
    world.restart_deployer()
    world.run_until("driving")
    assert world.goals[1] == world.goals[0]


def test_every_drop_counts_or_it_halts_if_the_planner_forgets():
    world = World(deployer={"start_paused": True})
    world.tick()
    for number in 1, 2:
        world.harness.request(TargetRequests.skip, number)
    world.deployer.resume()
    finish(world, [skip[1:3] for skip in world.ledger.skips])
    world.restart_planner()
    world.run(30)
    assert (len(world.releases), world.state) == (4, "halted")
    assert "refused the report of target 5" in world.deployer.halted


def test_a_lost_sensor_does_not_stall_it_while_plans_keep_coming():
    world = World(sensor_count=8, replace_lost=False, method="sample")
    world.run_until(lambda: len(world.ledger.drops) == 5)
    world.harness.request(TargetRequests.report_lost, world.ledger.drops[0].id)
    for step in range(150):
        world.send("desired_coverage", 70 + 5 * (step % 2))
        world.tick()
    assert len(world.releases) == 8


def test_a_planner_that_forgets_is_told_of_the_drops_again():
    world = World()
    world.run_until(lambda: len(world.ledger.drops) == 3)
    world.restart_planner()
    finish(world)


@pytest.mark.parametrize(("outcome", "counted"), [(Outcome.REFUSED, 0), (Outcome.NO_ANSWER, 1)])
def test_a_release_that_fails_or_is_not_answered_halts_it(outcome, counted):
    world = World()
    world.release_outcome = outcome
    world.run_until("halted")
    world.run(5)
    assert len(world.ledger.drops) == counted
    world.release_outcome = Outcome.DONE
    world.deployer.resume()
    finish(world)


def test_a_restart_in_mid_release_reports_it_and_does_not_repeat_it(tmp_path):
    world = World(tmp_path)
    world.release_outcome = None
    world.run_until("releasing")
    world.release_outcome = Outcome.DONE
    world.restart_deployer()
    finish(world)
    for text in "{", "[" * 100_000:
        (tmp_path / "journal").write_text(text)
        with pytest.raises(InputError, match="Check the last release"):
            world.restart_deployer()
