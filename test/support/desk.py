"""A planner with no ROS round it, whose threads the test plays."""

import threading

import numpy as np

from coverage_planner import Field
from coverage_planner.mission.config.parameters import Parameters
from coverage_planner.mission.inputs.contents import Layer, Sensors
from coverage_planner.mission.inputs.frames import NoTransformError
from coverage_planner.mission.planner import Planner
from coverage_planner.mission.plans.target_requests import Marking

LEFT = np.where(np.arange(20) < 10, 100, 0)


def layer(values, frame="map", **geometry):
    """Return a grid; a number or one row fills 20 x 10 cells."""
    cells = np.int8(values)
    cells = cells if cells.ndim == 2 else np.broadcast_to(cells, (10, 20))
    return Layer(Field(cells, **geometry), frame)


class Desk:
    def __init__(self, **values):
        self.shown, self.warnings, self.transforms = [], [], {}
        parameters = Parameters.of({"sensor_count": 6, "default_range": 4} | values)
        self.hurried = []
        self.planner = Planner(
            parameters, self.shown.append, self.warnings.append, self.lookup, self.hurry
        )

    def hurry(self, placement, _):
        self.hurried.append(placement.positions)

    def lookup(self, target, source):
        if (target, source) not in self.transforms:
            raise NoTransformError("no transform links them yet")
        return self.transforms[target, source]

    def give(self, topic, values, frame="map", **geometry):
        if topic.startswith("deployed_sensors"):
            return self.send(topic, Sensors.at(np.reshape(values, (-1, 2)).astype(float), frame))
        return self.send(topic, layer(values, frame, **geometry))

    def send(self, topic, content, sent_at=0):
        return self.planner.receive(topic, lambda: content, sent_at)

    def set(self, **values):
        return self.planner.configure(self.planner.inputs.parameters.changed(values))

    def locate(self, x, y, frame="map", topic="odom"):
        self.planner.intake.locate(topic, frame, (x, y, 0.0))

    def plan(self):
        """Do as a tick of the node does, and return the plan that then stands."""
        self.planner.refresh()
        self.planner.replan()
        if self.planner.watch():
            self.planner.replan()
        return self.planner.published

    def places(self):
        tracked = self.plan()
        return dict(zip(tracked.ids.tolist(), map(tuple, tracked.plan.positions), strict=True))

    def mark(self, change, *arguments):
        self.planner.mark(lambda marking: change(marking, *arguments))

    def report(self, number, position, *arguments):
        self.mark(Marking.report, number, Sensors.at(np.array([position], float), ""), *arguments)

    def refine(self, meanwhile=lambda _: None, method="polish", **options):
        cancel = threading.Event()
        return self.planner.refine(
            publish=True, cancel=cancel, method=method, progress=meanwhile, **options
        )

    @property
    def notices(self):
        return " ".join(self.planner.notices.texts())


def planning(**values):
    desk = Desk(**values)
    desk.give("desired_coverage", 50)
    desk.plan()
    return desk
