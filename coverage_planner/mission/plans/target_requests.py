"""Pinning, skipping and reporting a target by its id: each a change of the ledger."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement
from ..inputs.ledger import Drop, Ledger, Skip
from ..inputs.snapshot import Inputs
from .tracked_plan import Targets


@dataclass(frozen=True, eq=False)
class TargetRequests:
    """The newest inputs, the targets last published, and the highest id so far.

    Each change returns the new ledger or raises `InputError`. Asking twice does no harm, so that
    a caller who got no reply can ask again.
    """

    inputs: Inputs
    targets: Targets
    last_id: int

    def position(self, number: int) -> tuple[float, float]:
        """Return where an open target is."""
        x, y = self.targets.placement.positions[self._row(number)].tolist()
        return x, y

    def pin(self, number: int) -> Ledger:
        """Keep a target where it is."""
        row = self._row(number)
        if self.inputs.forbidden(self.targets.placement.positions[[row]], check_reachable=False)[0]:
            raise InputError("id", f"target {number} is on barred ground, and is being withdrawn")
        return self._with_pins(self.inputs.ledger.pins | {number})

    def unpin(self, number: int) -> Ledger:
        """Let a target move again."""
        self._row(number)
        return self._with_pins(self.inputs.ledger.pins - {number})

    def skip(self, number: int) -> Ledger:
        """Withdraw a target, and bar the ground round it."""
        ledger = self.inputs.ledger
        if any(skip.id == number for skip in ledger.skips):
            return ledger
        radius = self.inputs.parameters["skip_radius"] or self.targets.ranges[self._row(number)] / 4
        skip = Skip(number, *self.position(number), float(radius))
        return replace(self._with_pins(ledger.pins - {number}), skips=(*ledger.skips, skip))

    def clear_skips(self) -> Ledger:
        """Offer the skipped places again."""
        return replace(self.inputs.ledger, skips=())

    def report(self, number: int, sensor: Placement, sensor_type: str = "") -> Ledger:
        """Count a sensor as deployed, even if its target has been withdrawn meanwhile."""
        ledger, parameters = self.inputs.ledger, self.inputs.parameters
        if not 0 < number <= self.last_id:
            raise InputError("id", f"there has been no target {number}")
        if any(drop.id == number for drop in ledger.drops):
            return ledger
        checks.whole("the reported sensors", len(ledger.drops) + 1, checks.MAX_SENSORS)
        row, names = self.targets.row(number), list(parameters.stock)
        if row is not None:
            sensor_type = sensor_type or (self.targets.placement.types or ())[row]
        elif not sensor_type and len(names) > 1:
            raise InputError("sensor_type", f"is needed, since target {number} has left the plan")
        (x, y), heading = sensor.positions[0].tolist(), float(sensor.yaws[0])
        if parameters.directional and math.isnan(heading):
            raise InputError("pose", "needs an orientation, since the sensors face a direction")
        drop = Drop(
            number, x, y, heading, checks.choice("sensor_type", sensor_type or names[0], names)
        )
        if row is not None:
            drop = drop._replace(aim=tuple(self.targets.placement.positions[row].tolist()))
        return self._with_pins(ledger.pins - {number}).with_drop(
            drop, self.inputs.typical_range / 2
        )

    def report_lost(self, number: int) -> Ledger:
        """Stop counting a reported sensor."""
        ledger = self.inputs.ledger
        if all(drop.id != number for drop in ledger.drops):
            raise InputError("id", f"no sensor has been reported for target {number}")
        drops = (d._replace(counts=False) if d.id == number else d for d in ledger.drops)
        return replace(ledger, drops=tuple(drops))

    def _with_pins(self, pins: frozenset[int]) -> Ledger:
        """Pins of targets that have left the plan are dropped on the way."""
        return replace(self.inputs.ledger, pins=pins & set(self.targets.ids.tolist()))

    def _row(self, number: int) -> int:
        row = self.targets.row(number)
        if row is None or number in self.inputs.ledger.retired:
            raise InputError("id", f"target {number} is not in the plan")
        return row
