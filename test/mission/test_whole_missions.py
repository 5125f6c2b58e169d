"""The planner and the deployer together, through random events, against a model of what is aboard.

At every release: the target has had no sensor, the stock and the budget allow one more, and no mask
forbids the position. Once the faults end, the mission finishes with everything deployed.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from mission_world import World

from coverage_planner.mission.deployer.interfaces import Outcome
from coverage_planner.mission.deployer.navigator import ABORTED, CANCELED
from coverage_planner.mission.inputs.contents import SiteList
from coverage_planner.mission.plans.target_requests import TargetRequests

SITES = np.array([(x, y) for x in (2.5, 7.5, 12.5, 17.5) for y in (2.5, 7.5)])
COSTS = np.array([1.0, 2, 3, 1, 2, 3, 1, 2])


class Mission(RuleBasedStateMachine):
    @initialize(
        limit=st.sampled_from(["count", "count on sites", "budget"]),
        replace_lost=st.booleans(),
        lists=st.sampled_from(["never", "before the report", "later"]),
        method=st.sampled_from(["sample", "polish"]),
    )
    def start(self, limit, replace_lost, lists, method):
        self.folder, self.lists, self.replace_lost = (
            tempfile.TemporaryDirectory(),
            lists,
            replace_lost,
        )
        budget = 8 if limit == "budget" else ""
        values = {"budget": budget, "replace_lost": replace_lost, "objective": "at_least"}
        self.world = world = World(Path(self.folder.name), method=method, **values)
        self.on_sites, self.has_budget = limit != "count", limit == "budget"
        self.site_rows = set(range(len(SITES)))
        self.working, self.lost, self.listed, self.keepout = {}, {}, set(), np.zeros(20)
        world.on_release = self.check_release
        self.send_sites()

    # The model.

    def site_of(self, stop):
        return int(np.linalg.norm(SITES - stop[1:3], axis=1).argmin())

    def left(self):
        """Return what is left of the stock or the budget. A spare makes up for a replaced loss."""
        spent = [*self.working.values(), *(() if self.replace_lost else self.lost.values())]
        if self.has_budget:
            return self.world.parameters["budget"] - sum(COSTS[self.site_of(s)] for s in spent)
        return self.world.parameters["sensor_count"] - len(spent)

    def open_sites(self):
        taken = {self.site_of(stop) for stop in self.working.values()}
        return [row for row in self.site_rows - taken if not self.keepout[int(SITES[row, 0])]]

    def check_release(self, stop):
        assert stop.id not in self.working.keys() | self.lost.keys()
        assert not (0 <= stop.x < 20 and self.keepout[int(stop.x)])
        assert not self.on_sites or self.site_of(stop) in self.open_sites()
        self.working[stop.id] = stop
        assert self.left() >= 0
        if self.lists == "before the report":
            self.list_sensors(0.0)

    def send_sites(self):
        rows = sorted(self.site_rows)
        if self.on_sites:
            self.world.send("sites", SiteList(SITES[rows], frame="map", costs=COSTS[rows]))

    # The events.

    @rule(seconds=st.sampled_from([0.25, 0.5, 1, 2, 4]))
    def time_passes(self, seconds):
        self.world.run(seconds)

    @rule()
    def a_sensor_is_released(self):
        world, count, end = self.world, len(self.world.releases), self.world.now + 8
        world.deployer.resume()
        world.run_until(lambda: len(world.releases) > count or world.now > end)

    @precondition(lambda self: self.lists != "never")
    @rule(jitter=st.sampled_from([0.0, 0.01, 0.1]))
    def list_sensors(self, jitter):
        self.listed = set(self.working)
        places = [(stop.x + jitter, stop.y) for stop in self.working.values()]
        self.world.send("deployed_sensors", places[:: 1 if jitter else -1])

    @precondition(lambda self: self.working)
    @rule(index=st.integers(0, 9))
    def a_sensor_fails(self, index):
        number = sorted(self.working)[index % len(self.working)]
        if any(drop.id == number and drop.reported for drop in self.world.ledger.drops):
            self.lost[number] = self.working.pop(number)
            if number in self.listed:
                self.list_sensors(0.0)
            self.world.harness.request(TargetRequests.report_lost, number)

    @precondition(lambda self: self.world.ledger.drops)
    @rule()
    def a_report_is_repeated(self):
        for drop in self.world.ledger.drops:
            if drop.reported:
                self.world.harness.report(drop.id, drop.position)

    @rule(index=st.integers(0, 9), change=st.sampled_from(["pin", "unpin"]))
    def an_operator_pins(self, index, change):
        if ids := list(self.world.harness.targets_by_id()):
            self.world.harness.request(getattr(TargetRequests, change), ids[index % len(ids)])

    @rule(amount=st.integers(1, 6))
    def the_limit_changes(self, amount):
        self.world.set(**{"budget": 2 * amount} if self.has_budget else {"sensor_count": amount})

    @rule(level=st.sampled_from([60, 95]), spacing=st.sampled_from([0, 2]))
    def the_problem_changes(self, level, spacing):
        self.world.send("desired_coverage", level)
        self.world.set(min_spacing=spacing)

    @rule(first=st.integers(0, 19), width=st.integers(0, 6))
    def the_keepout_moves(self, first, width):
        self.keepout = (np.arange(20) >= first) & (np.arange(20) < first + width)
        self.world.send("keepout_mask", 100 * self.keepout)

    @precondition(lambda self: self.on_sites)
    @rule(withheld=st.sets(st.integers(0, 7), max_size=3))
    def the_sites_change(self, withheld):
        self.site_rows = set(range(len(SITES))) - withheld
        self.send_sites()

    @rule(
        status=st.sampled_from([ABORTED, ABORTED, CANCELED]),
        code=st.sampled_from([0, 102, 105, 203, 207, 208]),
    )
    def the_goal_ends(self, status, code):
        self.world.server.end_goal(status, code)

    @rule(fault=st.sampled_from(["deactivate", "crash"]), seconds=st.sampled_from([1, 6]))
    def the_server_fails(self, fault, seconds):
        getattr(self.world.server, fault)(seconds)

    @rule(stuck=st.booleans(), off=st.sampled_from([0, 0.3, 0.9]))
    def the_robot_changes(self, stuck, off):
        self.world.stuck, self.world.stops_off = stuck, off

    @rule(action=st.sampled_from(["goal", "pause", "resume"]))
    def the_operator_acts(self, action):
        if action == "goal":
            self.world.server.send_other_goal((10.0, 5.0))
        else:
            getattr(self.world.deployer, action)()

    @rule(count=st.integers(1, 4))
    def replies_are_lost(self, count):
        self.world.lost_replies = count

    @rule(outcome=st.sampled_from([*Outcome, None]))
    def the_dispenser_changes(self, outcome):
        self.world.release_outcome = outcome

    @rule(node=st.sampled_from(["planner", "deployer"]))
    def a_node_restarts(self, node):
        getattr(self.world, f"restart_{node}")()

    def teardown(self):
        if not hasattr(self, "world"):
            return
        world = self.world
        world.stuck, world.stops_off, world.release_outcome = False, 0.0, Outcome.DONE
        world.tick()
        if world.state == "releasing":  # The dispenser never answered.
            world.restart_deployer()
        world.set(min_spacing=0)
        world.harness.request(TargetRequests.clear_skips)
        for _ in range(3):
            world.deployer.resume()
            world.tick()
            world.run_until(lambda: world.state in ("finished", "halted"))
        assert (world.state, world.harness.targets_by_id()) == ("finished", {})
        assert world.harness.planner.inputs.deployed.count == len(self.working)
        assert not world.ledger.skips or self.had_suspects()
        if self.has_budget:
            assert math.isclose(
                world.harness.planner.inputs.remaining_budget(), max(self.left(), 0)
            )
        else:
            assert (
                self.left() <= 0 or world.ledger.skips or (self.on_sites and not self.open_sites())
            )
        self.folder.cleanup()

    def had_suspects(self):
        return any("postponed" in line for line in self.world.log)


TestMission = Mission.TestCase
TestMission.settings = settings(stateful_step_count=40, phases=[Phase.generate])
