"""A planner, a deployer and a simulated robot on one simulated clock, with no ROS."""

import math
from functools import partialmethod

import numpy as np
from planner_harness import PlannerHarness

from coverage_planner import InputError
from coverage_planner.mission.deployer.interfaces import Outcome, Stop
from coverage_planner.mission.deployer.options import DeployerOptions
from coverage_planner.mission.deployer.route_queue import Order
from coverage_planner.mission.deployer.simulated_server import SimulatedServer
from coverage_planner.mission.deployer.state_machine import Deployer
from coverage_planner.mission.inputs.contents import FramedPlacement
from coverage_planner.mission.inputs.snapshot import NotReadyError
from coverage_planner.mission.plans.route_tracker import RouteTracker, route_order
from coverage_planner.mission.plans.target_requests import TargetRequests

TICK, DRIVE_TICKS = 0.25, 4


class World:
    """It is also the deployer's robot, dispenser and link to the planner.

    `inputs` holds what is latched on the planner's topics, so a restarted planner gets it again.
    """

    def __init__(self, folder=None, deployer=None, **parameters):
        self.parameters = {"sensor_count": 4, "method": "polish"} | parameters
        self.options = dict(deployer or {})
        if folder is not None:
            self.parameters["state_file"] = str(folder / "state")
            self.options["journal_file"] = str(folder / "journal")
        self.now, self.position, self.goal, self.ticks_left = 100.0, (1.0, 1.0), None, 0
        self.sends_position, self.stuck, self.stops_off = True, False, 0.0
        self.blocked, self.goals, self.releases, self.states, self.log = [], [], [], [], []
        self.release_outcome, self.lost_replies, self.on_release = Outcome.DONE, 0, lambda _: None
        self.inputs, self.on_reload = {}, None
        self.restart_planner()
        self.send("desired_coverage", 80)
        self.restart_deployer()

    def restart_planner(self):
        self.harness = PlannerHarness(**self.parameters)
        self.routes, self.delivered = RouteTracker(self.harness.planner.warnings), None
        for send in self.inputs.values():
            send()

    def restart_deployer(self):
        self.goal, self.requests, self.delivered = None, [], None
        self.server = SimulatedServer(self, "map", lambda: self.now)
        options = DeployerOptions(**self.options)
        navigator = self.server.navigator
        self.deployer = Deployer(self, navigator, self, options, self.log.append, lambda: self.now)

    def send(self, topic, values, **geometry):
        method = "send_content" if topic == "sites" else "send"
        self.inputs[topic] = lambda: getattr(self.harness, method)(topic, values, **geometry)
        self.inputs[topic]()

    def set(self, **values):
        self.parameters |= values
        self.harness.set(**values)

    @property
    def ledger(self):
        return self.harness.planner.inputs.ledger

    @property
    def state(self):
        return self.deployer.status.state

    def tick(self):
        self.now += TICK
        if self.sends_position:
            self.harness.set_vehicle_position(*self.position)
        self._deliver_plan()
        self.ticks_left -= 1
        arrived = self.goal is not None and self.ticks_left <= 0
        if arrived:
            self.position = self.goal[0] + self.stops_off, self.goal[1]
        self.server.step(arrived=arrived)
        self.deployer.step()
        while self.requests:
            self.requests.pop(0)()
        if self.states[-1:] != [self.state]:
            self.states.append(self.state)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.tick()

    def run_until(self, condition, seconds=200):
        """Run until a function returns true, or until the deployer is in the state of that name."""
        end = self.now + seconds
        while not (self.state == condition if isinstance(condition, str) else condition()):
            assert self.now < end, (self.deployer.status, self.log[-8:])
            self.tick()

    def _deliver_plan(self):
        tracked = self.harness.plan()
        if tracked is None:
            return
        if tracked is not self.delivered:
            self.delivered, plan = tracked, tracked.plan
            rows = zip(tracked.ids.tolist(), plan.positions.tolist(), plan.types, strict=True)
            stops = [Stop(number, x, y, 0.0, name, "map") for number, (x, y), name in rows]
            self.deployer.on_plan(stops, tracked.inputs.deployed.count)
        self.routes.update(tracked, self.harness.planner.inputs)
        self.deployer.on_order(Order(**route_order(tracked, self.routes.route)), "map")

    # The robot.

    def set_goal(self, goal):
        self.goal, self.ticks_left = None, DRIVE_TICKS
        if goal is not None:
            self.goals.append(goal)
            if self.stuck or any(math.dist(goal, place) < 0.5 for place in self.blocked):
                return False
        self.goal = goal
        return True

    def missing_for(self, _):
        return ""

    def locate(self, _, pose):
        return pose

    def release_pose(self, pose):
        return pose

    def release(self, stop, on_outcome):
        if self.release_outcome is not Outcome.REFUSED:
            self.releases.append(stop)
            self.on_release(stop)
        if self.release_outcome is not None:
            on_outcome(self.release_outcome, "jammed")

    def can_reload(self):
        return self.on_reload is not None

    def reload(self, on_outcome):
        self.on_reload()
        on_outcome(Outcome.DONE, "")

    # The link to the planner.

    def report_reload(self, vehicle, on_outcome):
        def answer():
            self.harness.planner.report_reload(vehicle)
            lost, self.lost_replies = self.lost_replies, max(self.lost_replies - 1, 0)
            on_outcome(Outcome.NO_ANSWER if lost else Outcome.DONE, "")

        self.requests.append(answer)

    def _request(self, change, stop, on_outcome):
        arguments = [stop.id]
        if change in (TargetRequests.report, TargetRequests.check_release):
            arguments.append(FramedPlacement(np.array([stop[1:3]]), headings=np.array([stop.yaw])))

        def answer():
            outcome, cause = Outcome.DONE, ""
            try:
                if not self.harness.planner.has_planned:
                    raise NotReadyError("There is no plan yet.")
                self.harness.request(change, *arguments)
                if change is TargetRequests.pin and self.ledger.approved[-1].position != stop[1:3]:
                    outcome = Outcome.REFUSED
            except InputError as error:
                outcome, cause = Outcome.REFUSED, str(error)
            except NotReadyError as error:
                outcome, cause = Outcome.NO_ANSWER, str(error)
            if self.lost_replies:
                outcome, self.lost_replies = Outcome.NO_ANSWER, self.lost_replies - 1
            on_outcome(outcome, cause)

        self.requests.append(answer)

    pin = partialmethod(_request, TargetRequests.pin)
    skip = partialmethod(_request, TargetRequests.skip)
    unskip = partialmethod(_request, TargetRequests.unskip)
    check_release = partialmethod(_request, TargetRequests.check_release)
    report = partialmethod(_request, TargetRequests.report)
