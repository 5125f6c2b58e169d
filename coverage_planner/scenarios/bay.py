"""A simulated bay and vehicle, for the demo, the simulation nodes and their benchmark."""

import math

import numpy as np

from ..model.errors import InputError
from ..model.field import Field
from ..routing import Router

FRAME = "map"
# One step of the range grid is this many metres, as range_multiplier in simulation.yaml says.
METRES_PER_STEP = 0.2
HARBOUR = (3.0, 3.0)
# This is the x, y and yaw of the map's origin in the vehicle's frame, if it has its own.
MAP_IN_ODOM = (-60.0, 35.0, -0.6)
SPEED = 5.0  # metres per second
MEAN_LIFE = 500.0  # seconds
_X, _Y = np.meshgrid(np.arange(120) + 0.5, np.arange(80) + 0.5)
_ISLAND = np.hypot(_X - 85, (_Y - 20) * 1.4) < 11
_SHORE = (_Y < 1) | ((np.abs(_X - 36) < 1) & (_Y < 26))  # It includes a breakwater.
LAND = Field(_ISLAND | _SHORE)
_BOAT_RADIUS = 1.2
_CLEARANCE = 0.3


def environment(seconds: float, seed: int, *, barge: bool = False) -> dict[str, Field]:
    """Return the grids of a 120 x 80 m bay by topic, in the topics' units.

    A shipping lane needs more coverage. An island and a breakwater block detection, and the island
    is a keep-out. A band of poor range crosses the bay and returns every four minutes. The
    `barge` is one more obstacle, which is moored on the way from the harbour to the open water.
    """
    rng = np.random.default_rng(seed)
    bend, phase, slant = rng.uniform(0, 2 * np.pi), rng.uniform(-0.4, 0.4), rng.uniform(-0.4, 0.4)
    lane = np.abs(_Y - 48 - 9 * np.sin(_X / 25 + bend)) < 11
    front = 60 - 45 * np.cos(2 * np.pi * seconds / 240 + phase)
    attenuation = np.exp(-(((_X - front + slant * (_Y - 40)) / 26) ** 2))
    x, y = rng.uniform(15, 60), rng.uniform(36, 50)
    half_width, half_height = rng.permutation([10, 1.5])
    moored = barge & (np.abs(_X - x) < half_width) & (np.abs(_Y - y) < half_height)
    grids = {
        "desired_coverage": np.where(LAND.values, -1, np.where(lane, 88, 60)),
        "sensor_range": (13 - 4.5 * attenuation) / METRES_PER_STEP,
        "detection_probability": 64 - 10 * attenuation,
        "keepout_mask": _ISLAND * 100,
        "obstacle_map": (LAND.values | moored) * 100,
    }
    return {topic: Field(np.rint(values).astype(np.int8)) for topic, values in grids.items()}


class SimulatedVehicle:
    """Drives round the land and drops sensors, which miss by up to `drop_error` and may fail.

    `aboard` is what is left of the stock, of which `load` are on the vehicle and the rest at home.
    The `charge` lasts for `battery_range` metres, and then the vehicle is stranded.
    """

    def __init__(
        self,
        aboard: int,
        speed: float,
        mean_life: float,
        seed: int,
        drop_error: float = 0.0,
        *,
        start: tuple[float, float] = HARBOUR,
        capacity: int | None = None,
        battery_range: float = math.inf,
    ) -> None:
        self.position = np.array(start)
        self.aboard = aboard
        self._capacity, self._battery_range = capacity or aboard, battery_range
        self.reload()
        self._speed, self._drop_error = speed, drop_error
        self._rng = np.random.default_rng(seed)
        self._lifetimes = self._rng.exponential(mean_life, aboard)
        self._now = 0.0
        self._obstacles, self._boats = LAND, list[Field]()
        self._router = Router(LAND, _CLEARANCE)
        self._waypoints = np.empty((0, 2))
        self._dropped = np.empty((0, 3))  # Each row is x, y and the time of failure.

    @property
    def working(self) -> np.ndarray:
        """The positions of the dropped sensors that have not failed."""
        return self._dropped[self._dropped[:, 2] > self._now, :2]

    @property
    def failed(self) -> list[int]:
        """The indices of the dropped sensors that have failed, in the order of dropping."""
        return np.flatnonzero(self._dropped[:, 2] <= self._now).tolist()

    def add_boat(self, place: np.ndarray) -> None:
        """Add a moored boat, which blocks this vehicle but is on no map."""
        along = np.linspace(-1, 1, 12)
        hull = np.hypot(along, along[:, None]) <= 1
        boat = Field(hull, resolution=_BOAT_RADIUS / 6, origin=tuple(place - _BOAT_RADIUS))
        self._boats.append(boat)
        self._router = Router([self._obstacles, *self._boats], _CLEARANCE)

    def set_obstacles(self, obstacles: Field) -> bool:
        """Drive round these from now on. Return whether there is still a path to the goal."""
        if np.array_equal(obstacles.values, self._obstacles.values):
            return True
        self._obstacles, self._router = obstacles, Router([obstacles, *self._boats], _CLEARANCE)
        return self.set_goal(self._waypoints[-1] if len(self._waypoints) else None)

    def reload(self) -> None:
        """Take on sensors and a full battery."""
        self.load, self.charge = min(self.aboard, self._capacity), 1.0

    def set_goal(self, goal: np.ndarray | None) -> bool:
        """Start to drive to a goal, or stop if it is None. Return whether there is a path."""
        self._waypoints = np.empty((0, 2))
        try:
            if goal is not None:
                self._waypoints = self._router.path_through([self.position, goal])[1:]
        except InputError:
            return False
        return True

    def advance(self, seconds: float) -> bool:
        """Drive for some seconds, and return whether the vehicle arrived at its goal.

        Sensors age only while the vehicle drives, so that nothing changes after the deployment.
        """
        if not len(self._waypoints):
            return False
        self._now += seconds
        travel = self._speed * seconds
        if self._battery_range < math.inf:
            way = np.linalg.norm(np.diff([self.position, *self._waypoints], axis=0), axis=1).sum()
            travel = min(travel, self.charge * self._battery_range)
            self.charge = max(self.charge - min(travel, way) / self._battery_range, 0.0)
        while len(self._waypoints):
            leg = self._waypoints[0] - self.position
            if (distance := float(np.linalg.norm(leg))) > travel:
                self.position = self.position + leg * travel / distance
                return False
            self.position, self._waypoints = self._waypoints[0], self._waypoints[1:]
            travel -= distance
        return True

    def landing_position(self) -> np.ndarray:
        """Return a random position at which a sensor dropped now would land, never ashore."""
        angle, share = self._rng.uniform(0, 2 * np.pi), self._rng.uniform()
        miss = self._drop_error * share * np.array([np.cos(angle), np.sin(angle)])
        way = self.position + np.linspace(0, 1, 20)[:, None] * miss
        afloat = np.logical_and.accumulate(LAND.at(way, outside=1) == 0)
        return way[max(afloat.sum() - 1, 0)]

    def drop(self, position: np.ndarray) -> None:
        """Release a sensor, which lands at a position."""
        self.aboard, self.load = self.aboard - 1, self.load - 1
        fails_at = self._now + self._lifetimes[self.aboard]
        self._dropped = np.vstack([self._dropped, [*position, fails_at]])
