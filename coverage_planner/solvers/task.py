"""Everything that a solver is told."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import kernel
from ..scoring.scorer import Scene
from .budget import Budget


@dataclass(frozen=True)
class Task:
    """A scene, its hard limits and the budget. Lengths are in cells.

    `previous` holds the last plan's sensors, and is empty without one.
    """

    scene: Scene
    spacing: float
    previous: np.ndarray
    move_cost: float
    seed: int
    budget: Budget

    def sites(self, capacity: int, usable: np.ndarray | None = None) -> kernel.Sites:
        """Return a keeper of the hard limits for `capacity` sensors, for use by one thread."""
        scene = self.scene
        cells = (scene.usable if usable is None else usable).view(np.uint8)
        pitch = 1 / scene.probes(self.spacing)
        return kernel.Sites(scene.ground, cells, scene.deployed, capacity, self.spacing, pitch)
