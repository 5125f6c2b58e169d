"""A plan as the writers of files need it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..model.plan import Plan
from .geography import WGS84, Frame, convert


@dataclass(frozen=True, eq=False)
class Export:
    """A plan to write. `order` is its route, and `altitude` the height to fly it at."""

    plan: Plan
    frame: Frame
    order: np.ndarray
    altitude: float

    @property
    def xy(self) -> np.ndarray:
        """(N, 2) positions, with y at 0 on a line."""
        return np.pad(self.plan.positions, ((0, 0), (0, 1)))[:, :2]

    def lon_lat(self, path: Path) -> np.ndarray:
        """Return (N, 2) positions in WGS84."""
        return convert(path, self.xy, self.frame.crs, WGS84)

    def attributes(self) -> dict[str, list[Any]]:
        """Return what is known of each sensor besides its position, column by column."""
        columns = {
            "range": self.plan.ranges.tolist(),
            "type": list(self.plan.types),
            "stop": (np.argsort(self.order) + 1).tolist(),
        }
        if self.plan.losses is not None:
            columns["loss"] = self.plan.losses[: len(self.order)].tolist()
        return columns
