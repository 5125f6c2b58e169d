"""What the vehicle and its operator have said of targets: pins, skips and drops."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.field import Field, field_on
from ...model.grid import Grid
from ...model.placement import Placement, concatenate
from .frames import Transform
from .pairing import partner_distances

# How many newly listed sensors are kept for a report that is still on its way.
_MAX_UNCLAIMED = 8


class Skip(NamedTuple):
    """A disc where no target is offered."""

    id: int
    x: float
    y: float
    radius: float


class Drop(NamedTuple):
    """A sensor that was reported deployed. It `counts` until it is listed on a topic, or lost."""

    id: int
    x: float
    y: float
    heading: float
    type: str
    counts: bool = True
    aim: tuple[float, float] | None = None  # where its target was


@dataclass(frozen=True)
class Ledger:
    """`unclaimed` are the sensors that a topic listed last, and that no report has matched."""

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
        """The sensors in the field that no topic lists."""
        return placement_of_drops([drop for drop in self.drops if drop.counts])

    def with_drop(self, drop: Drop, within: float) -> Ledger:
        """Return the ledger with a report. A sensor just listed `within` of it is the same one."""
        gaps = partner_distances(
            placement_of_drops(self.unclaimed), placement_of_drops([drop]), within
        )
        others = tuple(d for d, gap in zip(self.unclaimed, gaps, strict=True) if math.isinf(gap))
        drop = drop._replace(counts=len(others) == len(self.unclaimed))
        return replace(self, drops=(*self.drops, drop), unclaimed=others)

    def with_listed_sensors(self, before: Placement, now: Placement, within: float) -> Ledger:
        """Return the ledger once the topics have changed: they take over the drops they list."""
        waiting = [drop for drop in self.drops if drop.counts]
        if not waiting and now.count <= before.count:
            return self
        # Paired together, or a drop beside a sensor that has just failed would pass for its drift.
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

    def transformed(self, transform: Transform, frame: str) -> Ledger:
        """Return the ledger in another frame."""

        def place(x: float, y: float) -> tuple[float, float]:
            x, y, _ = transform.point(x, y, 0)
            return x, y

        drops = tuple(
            Drop(
                drop.id,
                *place(drop.x, drop.y),
                float(transform.headings(np.array(drop.heading))),
                drop.type,
                drop.counts,
                drop.aim and place(*drop.aim),
            )
            for drop in self.drops
        )
        skips = tuple(Skip(s.id, *place(s.x, s.y), s.radius) for s in self.skips)
        return Ledger(frame, self.pins, skips, drops)

    def skip_mask(self, grid: Grid) -> Field:
        """Return the cells of a grid that a skipped disc touches."""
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
