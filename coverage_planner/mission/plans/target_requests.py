"""Turns a request to pin, skip or report a target into a change of the ledger."""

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
    """Applies requests to the newest inputs, the published targets, and the highest id so far.

    Each request returns the new ledger or raises `InputError`. Repeating a request does no harm, so
    a client that got no reply can send it again.
    """

    inputs: Inputs
    targets: Targets
    last_id: int

    def position(self, number: int) -> tuple[float, float]:
        """Return the position of a target that is neither skipped nor deployed."""
        x, y = self.targets.placement.positions[self._row(number)].tolist()
        return x, y

    def pin(self, number: int) -> Ledger:
        """Keep a target where it is."""
        row = self._row(number)
        if self.inputs.forbidden(self.targets.placement.positions[[row]], check_reachable=False)[0]:
            raise InputError(
                "id", f"target {number} is on forbidden ground; wait for the next plan"
            )
        return self._with_pins(self.inputs.ledger.pins | {number})

    def unpin(self, number: int) -> Ledger:
        """Let a target move again."""
        self._row(number)
        return self._with_pins(self.inputs.ledger.pins - {number})

    def skip(self, number: int) -> Ledger:
        """Withdraw a target, and forbid a disc round it."""
        ledger = self.inputs.ledger
        if any(skip.id == number for skip in ledger.skips):
            return ledger
        radius = self.inputs.parameters["skip_radius"] or self.targets.ranges[self._row(number)] / 4
        skip = Skip(number, *self.position(number), float(radius))
        return replace(self._with_pins(ledger.pins - {number}), skips=(*ledger.skips, skip))

    def clear_skips(self) -> Ledger:
        """Allow targets at the skipped positions again."""
        return replace(self.inputs.ledger, skips=())

    def report(self, number: int, sensor: Placement, sensor_type: str = "") -> Ledger:
        """Count a sensor as deployed, even if its target has been withdrawn meanwhile."""
        ledger, parameters = self.inputs.ledger, self.inputs.parameters
        if not 0 < number <= self.last_id:
            raise InputError("id", f"there has been no target {number}; see coverage_plan")
        if any(drop.id == number for drop in ledger.drops):
            return ledger
        checks.whole("the reported sensors", len(ledger.drops) + 1, checks.MAX_SENSORS)
        row, names = self.targets.row(number), list(parameters.stock)
        if row is not None:
            sensor_type = sensor_type or (self.targets.placement.types or ())[row]
        elif not sensor_type and len(names) > 1:
            raise InputError("sensor_type", f"is needed, as target {number} has left the plan")
        (x, y), heading = sensor.positions[0].tolist(), float(sensor.yaws[0])
        if parameters.directional and math.isnan(heading):
            raise InputError("pose", "needs an orientation, because the sensors are directional")
        sensor_type = checks.choice("sensor_type", sensor_type or names[0], names)
        aim = None if row is None else tuple(self.targets.placement.positions[row].tolist())
        drop = Drop(number, x, y, heading, sensor_type, aim=aim)
        unpinned = self._with_pins(ledger.pins - {number})
        return unpinned.with_drop(drop, self.inputs.typical_range / 2)

    def report_lost(self, number: int) -> Ledger:
        """Stop counting a reported sensor."""
        ledger = self.inputs.ledger
        if all(drop.id != number for drop in ledger.drops):
            raise InputError("id", f"no sensor has been reported for target {number}")
        drops = (d._replace(counts=False) if d.id == number else d for d in ledger.drops)
        return replace(ledger, drops=tuple(drops))

    def _with_pins(self, pins: frozenset[int]) -> Ledger:
        """Return the ledger with these pins, less those of targets that have left the plan."""
        return replace(self.inputs.ledger, pins=pins & set(self.targets.ids.tolist()))

    def _row(self, number: int) -> int:
        row = self.targets.row(number)
        if row is None or number in self.inputs.ledger.retired:
            raise InputError("id", f"target {number} is not in the plan; see coverage_plan")
        return row
