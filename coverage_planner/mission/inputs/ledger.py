"""Records which targets were pinned or skipped, and every sensor that was deployed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.field import Field, field_on
from ...model.grid import Grid
from ...model.placement import Placement
from ..vehicles.state import Position
from .frames import Lookup, transform_into


class Skip(NamedTuple):
    """A disc round a skipped target, in which no target is placed."""

    id: int
    x: float
    y: float
    radius: float


class Drop(NamedTuple):
    """One deployed sensor, whether it was reported, listed or both. The fields are stored keys.

    Attributes:
        id: The target that it filled, or 0.
        reported: Whether ~/report_deployed has named it.
        listed: Whether a `deployed_sensors` topic lists it now.
        lost: Whether it has left that topic, or was reported lost.
        unclaimed: Whether it was listed after the last pin, and its report may still come.
        aim: The position of its site if it is `on_site`, and otherwise of its target.
        price: What its type cost when it was deployed, if the type had a cost.
        site_cost: What its site cost, if the sites had costs.
        unloaded: Whether it has been taken off a vehicle's load.
    """

    id: int
    x: float
    y: float
    heading: float
    type: str
    reported: bool = False
    listed: bool = False
    lost: bool = False
    unclaimed: bool = False
    aim: Position | None = None
    on_site: bool = False
    price: float | None = None
    site_cost: float | None = None
    unloaded: bool = False

    @property
    def position(self) -> Position:
        """Where the sensor is."""
        return self.x, self.y


@dataclass(frozen=True)
class Ledger:
    """The pins, skips and drops of a mission.

    `approved` holds the drop that each recent pin would become, with the latest last. An entry
    outlives its target, because the sensor may be released before the vehicle hears of a change.
    """

    frame: str = ""
    pins: frozenset[int] = frozenset()
    skips: tuple[Skip, ...] = ()
    drops: tuple[Drop, ...] = ()
    approved: tuple[Drop, ...] = ()

    @cached_property
    def retired(self) -> frozenset[int]:
        """The ids that were skipped or deployed."""
        return frozenset([skip.id for skip in self.skips] + [d.id for d in self.drops]) - {0}

    @property
    def unlisted(self) -> Placement:
        """The working sensors that were reported, and that no topic lists."""
        return placement_of_drops([d for d in self.drops if not (d.listed or d.lost)])

    def in_frame(self, frame: str, lookup: Lookup) -> Ledger:
        """Return the ledger with its positions in another frame, or raise `NoTransformError`."""
        has_positions = self.skips or self.drops
        transform = transform_into(lookup, frame, self.frame) if has_positions else None
        if transform is None:
            return self if has_positions or not self.frame else replace(self, approved=())

        def position(x: float, y: float) -> Position:
            x, y, _ = transform.point(x, y, 0)
            return x, y

        def moved(drop: Drop) -> Drop:
            (x, y), aim = position(drop.x, drop.y), drop.aim and position(*drop.aim)
            return drop._replace(x=x, y=y, heading=transform.heading(drop.heading), aim=aim)

        skips = tuple(Skip(s.id, *position(s.x, s.y), s.radius) for s in self.skips)
        drops, approved = (tuple(map(moved, each)) for each in (self.drops, self.approved))
        return Ledger(frame, self.pins, skips, drops, approved)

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
        np.array([drop.position for drop in drops], float).reshape(-1, 2),
        types=tuple(drop.type for drop in drops),
        headings=np.array([drop.heading for drop in drops], float),
    )


def drops_of(sensors: Placement) -> list[Drop]:
    """Return a drop for each sensor, with nothing known but its pose and type."""
    rows = zip(sensors.positions.tolist(), sensors.yaws.tolist(), sensors.types or (), strict=True)
    return [Drop(0, x, y, heading, name) for (x, y), heading, name in rows]
