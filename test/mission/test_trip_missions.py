"""Whole missions of a vehicle with limits, with the real planner and deployer but no ROS.

A release with no sensor aboard, or a reload away from home, fails an assertion in `BayWorld`.
"""

import numpy as np
import pytest
from trip_world import BayWorld

from coverage_planner.scenarios.bay import HARBOUR
from coverage_planner.scoring.links import CUT_OFF, link_parents

LIMITS = {"sensor_count": 12, "max_distance": 330, "capacity": 5, "trips": 8}


@pytest.mark.parametrize("seed", range(10))
def test_a_weak_battery_a_barge_and_a_kill_never_strand_the_vehicle(tmp_path, seed):
    method = "sample" if seed % 3 else "polish"
    world = BayWorld(tmp_path, seed, drain=1.2, drop_error=1.0, **LIMITS | {"method": method})
    rng = np.random.default_rng(seed)
    world.run(rng.uniform(3, 20))
    world.show_bay(barge=True)
    world.run(rng.uniform(1, 20))
    world.planner_is_up = False
    world.run(3)
    assert len(world.releases) < 12
    world.restart_planner()
    world.planner_is_up = True
    world.run_until("finished", 400)
    assert len({stop.id for stop in world.releases}) == len(world.releases) == 12
    assert world.harness.planner.inputs.vehicle("").trip == world.reloads + 1 >= 3
    assert (world.position, world.errors) == (HARBOUR, set())
    assert world.lowest_charge > 0
    assert "halted" not in world.states


def test_replans_do_not_turn_the_vehicle_round():
    world = BayWorld(None, 0, **LIMITS)
    world.run_until(lambda: world.releases)
    world.deployer.pause()
    world.run(1)
    before = world.harness.plan()
    head = before.itinerary[""][0][0]
    for level in 20, 95:
        world.send("desired_coverage", np.tile(np.linspace(level, 115 - level, 120), (80, 1)))
        after = world.harness.plan()
        assert (after.itinerary[""][0][0], after.places[head]) == (head, before.places[head])
        assert after.places != before.places


@pytest.mark.parametrize("limits", [{"start": ""}, LIMITS], ids=["alone", "with trips"])
def test_drops_that_miss_keep_their_links(limits):
    links = {"base": HARBOUR, "link_range": 24, "link_margin": 2, "sensor_count": 12}
    world = BayWorld(None, 1, drop_error=1.0, **limits | links)
    world.run_until("finished", 400)
    drops = np.array([stop[1:3] for stop in world.releases])
    assert len(drops) == 12
    assert CUT_OFF not in link_parents(np.array(HARBOUR), drops, 24)
    warned = any("no link until" in text for each in world.harness.plans for text in each.warnings)
    linked_at_once = all(
        link_parents(np.array(HARBOUR), drops[:n], 24)[-1] != CUT_OFF for n in range(1, 13)
    )
    assert linked_at_once or (warned and limits is LIMITS)


def test_without_a_reload_service_the_deployer_waits_for_the_operator():
    world = BayWorld(None, 0, sensor_count=4, capacity=2, trips=2, method="sample")
    world.on_reload = None
    world.run_until(lambda: "~/report_reload" in world.deployer.status.message)
    world.run(5)
    assert (len(world.releases), world.position, world.state) == (2, HARBOUR, "waiting")
    world.vehicle.reload()
    world.harness.planner.report_reload("")
    world.run_until("finished")
    assert (len(world.releases), world.position) == (4, HARBOUR)
    assert "returning" in world.states


def test_a_reload_is_made_once_even_if_its_report_gets_no_reply():
    world = BayWorld(None, 0, sensor_count=4, capacity=2, trips=2, method="sample")
    world.run_until("returning")
    world.lost_replies = 3
    world.run_until("finished")
    assert (len(world.releases), world.reloads) == (4, 1)


def test_a_vehicle_that_cannot_get_home_halts_and_skips_nothing():
    world = BayWorld(None, 0, sensor_count=4, capacity=2, trips=2, method="sample")
    world.run_until(lambda: world.releases)
    world.vehicle.add_boat(np.array(HARBOUR))
    world.run_until("halted")
    assert "home was not reached" in world.deployer.status.message
    assert (len(world.releases), world.ledger.skips) == (2, ())


def test_a_vehicle_that_need_not_return_stays_at_its_last_stop():
    limits = {"sensor_count": 4, "capacity": 2, "trips": 2, "max_distance": 400, "returns": False}
    world = BayWorld(None, 0, method="sample", **limits)
    world.run_until("finished")
    assert (len(world.releases), world.reloads) == (4, 1)
    assert world.position == world.releases[-1][1:3]
