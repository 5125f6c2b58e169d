"""Records which targets were pinned, skipped or reported as deployed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.field import Field, field_on
from ...model.grid import Grid
from ...model.placement import Placement, concatenate
from .frames import Lookup, transform_into
from .pairing import partner_distances

# This many newly listed sensors are remembered, in case their reports arrive afterwards.
_MAX_UNCLAIMED = 8


class Skip(NamedTuple):
    """A disc round a skipped target, in which no target is placed."""

    id: int
    x: float
    y: float
    radius: float


class Drop(NamedTuple):
    """A sensor that was reported as deployed. The fields are keys of the state file.

    `counts` is true until a `deployed_sensors` topic lists the sensor, or it is reported lost.
    """

    id: int
    x: float
    y: float
    heading: float
    type: str
    counts: bool = True
    aim: tuple[float, float] | None = None  # This is the position of its target.


@dataclass(frozen=True)
class Ledger:
    """The pins, skips and drops of a mission.

    `unclaimed` holds the sensors that a topic listed most recently and that no report has matched.
    """

    frame: str = ""
    pins: frozenset[int] = frozenset()
    skips: tuple[Skip, ...] = ()
    drops: tuple[Drop, ...] = ()
    unclaimed: tuple[Drop, ...] = ()

    @property
    def retired(self) -> list[int]:
        """The ids that were skipped or deployed."""
        return [skip.id for skip in self.skips] + [drop.id for drop in self.drops]

    @property
    def deployed(self) -> Placement:
        """The sensors that were reported as deployed, and that no topic lists."""
        return placement_of_drops([drop for drop in self.drops if drop.counts])

    def with_drop(self, drop: Drop, within: float) -> Ledger:
        """Add a report. A newly listed sensor `within` that distance is taken to be the same."""
        unclaimed = placement_of_drops(self.unclaimed)
        gaps = partner_distances(unclaimed, placement_of_drops([drop]), within)
        others = tuple(d for d, gap in zip(self.unclaimed, gaps, strict=True) if math.isinf(gap))
        drop = drop._replace(counts=len(others) == len(self.unclaimed))
        return replace(self, drops=(*self.drops, drop), unclaimed=others)

    def with_listed_sensors(self, before: Placement, now: Placement, within: float) -> Ledger:
        """Update the ledger after the topics changed. A drop that they now list stops counting."""
        waiting = [drop for drop in self.drops if drop.counts]
        if not waiting and now.count <= before.count:
            return self
        # Old sensors and drops are paired in one step. Otherwise a drop beside a sensor that has
        # just failed would look like a drift of that sensor.
        known = concatenate(before, placement_of_drops(waiting))
        gaps = partner_distances(known, now, within)[before.count :]
        listed = {drop.id for drop, gap in zip(waiting, gaps, strict=True) if gap < math.inf}
        rest = now.select(np.isinf(partner_distances(now, known, within)))
        newly_listed = [
            Drop(0, x, y, 0.0, name)
            for (x, y), name in zip(rest.positions.tolist(), rest.types or (), strict=True)
        ]
        return replace(
            self,
            drops=tuple(d._replace(counts=False) if d.id in listed else d for d in self.drops),
            unclaimed=(*self.unclaimed, *newly_listed)[-_MAX_UNCLAIMED:],
        )

    def in_frame(self, frame: str, lookup: Lookup) -> Ledger:
        """Return the ledger with its positions in another frame, or raise `NoTransformError`."""
        transform = transform_into(lookup, frame, self.frame) if self.retired else None
        if transform is None:
            return self

        def position(x: float, y: float) -> tuple[float, float]:
            x, y, _ = transform.point(x, y, 0)
            return x, y

        def moved(drop: Drop) -> Drop:
            (x, y), aim = position(drop.x, drop.y), drop.aim and position(*drop.aim)
            return drop._replace(x=x, y=y, heading=transform.heading(drop.heading), aim=aim)

        skips = tuple(Skip(s.id, *position(s.x, s.y), s.radius) for s in self.skips)
        return Ledger(frame, self.pins, skips, tuple(map(moved, self.drops)))

    def skip_mask(self, grid: Grid) -> Field:
        """Return a mask of the cells that touch the disc of a skipped target."""
        forbidden = np.zeros(grid.shape, bool)
        for skip in self.skips:
            centre, radius = grid.to_local(np.array([skip[1:3]]))[0], skip.radius / grid.resolution
            dx, dy = (
                np.maximum(np.abs(np.arange(size) + 0.5 - middle) - 0.5, 0)
                for size, middle in zip(grid.shape[::-1], centre, strict=True)
            )
            rows, columns = dy <= radius, dx <= radius
            forbidden[np.ix_(rows, columns)] |= np.hypot(dx[columns], dy[rows, None]) <= radius
        return field_on(grid, forbidden)


def placement_of_drops(drops: Sequence[Drop]) -> Placement:
    """Return the sensors of some drops."""
    return Placement(
        np.array([(drop.x, drop.y) for drop in drops], float).reshape(-1, 2),
        types=tuple(drop.type for drop in drops),
        headings=np.array([drop.heading for drop in drops], float),
    )
