"""Drives a `Planner` without ROS. The test makes the calls that the node's threads would make."""

import threading

import numpy as np

from coverage_planner import Field
from coverage_planner.mission.config.parameters import Parameters
from coverage_planner.mission.inputs.contents import FramedPlacement, InputGrid, SiteList
from coverage_planner.mission.inputs.frames import NoTransformError
from coverage_planner.mission.inputs.node_warnings import NodeWarnings
from coverage_planner.mission.planner import Planner
from coverage_planner.mission.plans.target_requests import TargetRequests

LEFT = np.where(np.arange(20) < 10, 100, 0)
SIX_SITES = SiteList(
    np.array([(x, y) for x in (5.0, 15, 25) for y in (5, 15)]), frame="map", costs=np.full(6, 10.0)
)


def input_grid(values, frame="map", **geometry):
    """Return a grid. A number or a single row is repeated to fill 20 x 10 cells."""
    cells = np.int8(values)
    cells = cells if cells.ndim == 2 else np.broadcast_to(cells, (10, 20))
    return InputGrid(Field(cells, **geometry), frame)


class PlannerHarness:
    def __init__(self, **values):
        self.plans, self.logged, self.transforms = [], [], {}
        parameters = Parameters.of({"sensor_count": 6, "default_range": 4} | values)
        self.early_targets = []
        self.planner = Planner(
            parameters,
            self.plans.append,
            NodeWarnings(self.logged.append),
            self.lookup,
            self.on_placement,
        )

    def on_placement(self, placement, _):
        self.early_targets.append(placement.positions)

    def lookup(self, target, source):
        if (target, source) not in self.transforms:
            raise NoTransformError("no transform links them yet")
        return self.transforms[target, source]

    def send(self, topic, values, frame="map", **geometry):
        if topic.startswith("deployed_sensors"):
            return self.send_content(
                topic, FramedPlacement(np.reshape(values, (-1, 2)).astype(float), frame=frame)
            )
        return self.send_content(topic, input_grid(values, frame, **geometry))

    def send_content(self, topic, content, sent_at=0):
        return self.planner.receive(topic, lambda: content, sent_at)

    def set(self, **values):
        return self.planner.configure(self.planner.inputs.parameters.with_values(values))

    def set_vehicle_position(self, x, y, frame="map", topic="odom"):
        self.planner.buffer.vehicles.store_position(topic, frame, (x, y, 0.0))

    def set_charge(self, charge, topic="battery_state"):
        self.planner.buffer.vehicles.store_charge(topic, charge)

    def plan(self):
        """Do what one tick of the node's timer does, and return the published plan."""
        self.planner.refresh()
        self.planner.replan()
        if self.planner.check_published():
            self.planner.replan()
        return self.planner.published

    def targets_by_id(self):
        tracked = self.plan()
        return dict(zip(tracked.ids.tolist(), map(tuple, tracked.plan.positions), strict=True))

    def request(self, change, *arguments):
        """Make a request as its service would, and return the message of the reply."""
        outdated = not self.planner.has_plan_for(self.planner.required_revision)
        if change is TargetRequests.pin and outdated:
            self.planner.replan()
        return self.planner.edit_ledger(lambda requests: change(requests, *arguments)).message

    def report(self, number, position, *arguments):
        return self.request(
            TargetRequests.report, number, FramedPlacement(np.array([position], float)), *arguments
        )

    def refine(self, progress=lambda _: None, method="polish", **options):
        cancel = threading.Event()
        return self.planner.refine(
            publish=True, cancel=cancel, method=method, progress=progress, **options
        )

    @property
    def warnings(self):
        return " ".join(self.planner.warnings)


def harness_with_plan(**values):
    harness = PlannerHarness(**values)
    harness.send("desired_coverage", 50)
    harness.plan()
    return harness


def survey(levels=None, sites=None, **values):
    """Return a planner that has planned 4 sensors on 30 x 20 m, in cells of 0.5 m."""
    usual = {"sensor_count": 4, "default_detection": 0.8, "method": "polish"}
    harness = PlannerHarness(**usual | values)
    if sites is not None:
        harness.send_content("sites", sites)
    levels = np.full((40, 60), 80) if levels is None else levels
    harness.send("desired_coverage", levels, resolution=0.5)
    harness.plan()
    return harness


def counts(harness):
    """Return the number of targets and of deployed sensors."""
    tracked = harness.plan()
    return len(tracked.ids), tracked.inputs.deployed.count
