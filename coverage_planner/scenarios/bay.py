"""A made-up deployment, for the demo, the simulation nodes and their benchmark. No ROS in here."""

from __future__ import annotations

import numpy as np

from ..model.field import Field

FRAME = "map"
METRES_A_STEP = 0.2  # of the range grid: config/simulation.yaml sets range_multiplier to match
HARBOUR = (2.0, 2.0)
SPEED = 5.0  # metres a second
MEAN_LIFE = 500.0  # seconds
_X, _Y = np.meshgrid(np.arange(120) + 0.5, np.arange(80) + 0.5)


def environment(seconds: float, seed: int) -> dict[str, Field]:
    """Return the grids of a 120 x 80 m bay by topic, in the topics' units.

    A shipping lane wants more coverage and an island is kept out. A front of poor range
    crosses the bay and comes back every four minutes.
    """
    rng = np.random.default_rng(seed)
    bend, phase, slant = rng.uniform(0, 2 * np.pi), rng.uniform(-0.4, 0.4), rng.uniform(-0.4, 0.4)
    island = np.hypot(_X - 85, (_Y - 20) * 1.4) < 11
    lane = np.abs(_Y - 48 - 9 * np.sin(_X / 25 + bend)) < 11
    front = 60 - 45 * np.cos(2 * np.pi * seconds / 240 + phase)
    murk = np.exp(-(((_X - front + slant * (_Y - 40)) / 26) ** 2))
    grids = {
        "desired_coverage": np.where(island, -1, np.where(lane, 88, 60)),
        "sensor_range": (13 - 4.5 * murk) / METRES_A_STEP,
        "detection_probability": 64 - 10 * murk,
        "keepout_mask": island * 100,
    }
    return {topic: Field(np.rint(values).astype(np.int8)) for topic, values in grids.items()}


class Vehicle:
    """Drives straight from stop to stop, and drops a sensor at each. Dropped sensors may fail."""

    def __init__(self, stock: int, speed: float, mean_life: float, seed: int) -> None:
        self.position = np.array(HARBOUR)
        self.stock = stock
        self.stops = np.empty((0, 2))
        self._speed = speed
        self._lives = np.random.default_rng(seed).exponential(mean_life, stock)
        self._now = 0.0
        self._dropped = np.empty((0, 3))  # x, y and the time of failure

    @property
    def working(self) -> np.ndarray:
        """The positions of the dropped sensors that have not failed."""
        return self._dropped[self._dropped[:, 2] > self._now, :2]

    def advance(self, seconds: float) -> None:
        """Let time pass. Failures end with the deployment, so that its result stands still."""
        if not self.stock or not len(self.stops):
            return
        self._now += seconds
        leg = self.stops[0] - self.position
        distance, travel = float(np.linalg.norm(leg)), self._speed * seconds
        if distance > travel:
            self.position = self.position + leg * travel / distance
            return
        self.position, self.stops = self.stops[0], self.stops[1:]
        self.stock -= 1
        failure = self._now + self._lives[self.stock]
        self._dropped = np.vstack([self._dropped, [*self.position, failure]])
