"""The simulated bay and vehicle with the real planner and deployer, on a simulated clock."""

import numpy as np
from mission_world import TICK, World

from coverage_planner import Field
from coverage_planner.mission.deployer.interfaces import Outcome
from coverage_planner.mission.deployer.navigator import ABORTED
from coverage_planner.scenarios import bay

SETTINGS = {
    "range_multiplier": bay.METRES_PER_STEP,
    "min_spacing": 3.0,
    "route_avoids": ["obstacle_map", "keepout_mask"],
    "clearance": 1.0,
    "start": bay.HARBOUR,
}


class BayWorld(World):
    """The battery drains `drain` times as fast as planned, and reads in whole percent."""

    def __init__(self, folder, seed, *, drain=1.0, drop_error=0.0, speed=16.0, **parameters):
        super().__init__(folder, **SETTINGS | parameters)
        self.seed, self.planner_is_up, self.errors = seed, True, set()
        self.vehicle = bay.SimulatedVehicle(
            parameters["sensor_count"],
            speed,
            1e9,
            seed,
            drop_error,
            capacity=parameters.get("capacity"),
            battery_range=parameters.get("max_distance", np.inf) / drain,
        )
        self.position, self.lowest_charge, self.reloads = bay.HARBOUR, 1.0, 0
        self.on_reload = self._reload
        self.show_bay(barge=False)

    def show_bay(self, *, barge):
        grids = bay.environment(0, self.seed, barge=barge)
        for topic, field in grids.items():
            self.send(topic, field.values)
        if not self.vehicle.set_obstacles(Field(grids["obstacle_map"].values > 0)):
            self.server.end_goal(ABORTED)

    def _reload(self):
        assert np.allclose(self.vehicle.position, bay.HARBOUR)
        self.vehicle.reload()
        self.reloads += 1

    def tick(self):
        self.now += TICK
        arrived = self.vehicle.advance(TICK)
        self.position = tuple(self.vehicle.position.tolist())
        self.lowest_charge = min(self.lowest_charge, self.vehicle.charge)
        if self.planner_is_up:
            self.harness.set_vehicle_position(*self.position)
            if self.parameters.get("max_distance"):
                self.harness.set_charge(round(self.vehicle.charge, 2))
            self._deliver_plan()
            self.errors.update(self.harness.planner.ranges.errors)
        self.server.step(arrived=arrived)
        self.deployer.step()
        while self.requests and self.planner_is_up:
            self.requests.pop(0)()
        if self.states[-1:] != [self.state]:
            self.states.append(self.state)

    def set_goal(self, goal):
        return self.vehicle.set_goal(None if goal is None else np.array(goal))

    def release_pose(self, pose):
        x, y = self.vehicle.landing_position().tolist()
        return pose._replace(x=x, y=y)

    def release(self, stop, on_outcome):
        assert self.vehicle.load > 0
        self.vehicle.drop(np.array(stop[1:3]))
        super().release(stop, on_outcome)
        assert self.release_outcome is Outcome.DONE
