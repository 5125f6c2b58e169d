"""Turns a request to pin, skip or report a target into a change of the ledger."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...model import checks
from ...model.errors import InputError
from ...model.placement import Placement
from ..config.topics import DEPLOYED
from ..inputs.accounting import with_report
from ..inputs.ledger import Drop, Ledger, Position, Skip
from ..inputs.snapshot import Inputs, NotReadyError
from .tracked_plan import Targets

# So many approvals are kept for targets that are no longer pinned.
_MAX_OLD_APPROVALS = 64


class Edit(NamedTuple):
    """The ledger after a request, and a sentence that says what happened."""

    ledger: Ledger
    message: str
    position: Position | None = None  # where a pinned target stays


@dataclass(frozen=True, eq=False)
class TargetRequests:
    """Applies requests to the newest inputs, the published targets, and the highest id so far.

    `outdated` says why those targets are out of date, if they are. A request that cannot be met
    raises `InputError` or `NotReadyError`. Repeating a request does no harm, so a client that got
    no reply can send it again.
    """

    inputs: Inputs
    targets: Targets
    last_id: int
    outdated: str = ""

    def pin(self, number: int) -> Edit:
        """Keep a target where it is. This approves the release of a sensor there."""
        # Whether a position is allowed is known only once every mask is here.
        ledger, row = self.inputs.complete().ledger, self._row(number)
        if self.inputs.forbidden(self.targets.placement.positions[[row]], check_reachable=False)[0]:
            cause = f"target {number} is on forbidden ground; wait for the next plan"
            raise InputError("id", cause)
        if self.outdated:
            raise NotReadyError(f"The plan is out of date: {self.outdated}.")
        (target,) = self.targets.as_drops([row], self.inputs)
        ledger = self._unpinned(number)
        old = [drop for drop in ledger.approved if drop.id not in ledger.pins][:-_MAX_OLD_APPROVALS]
        ledger = replace(
            ledger,
            pins=ledger.pins | {number},
            approved=(*(drop for drop in ledger.approved if drop not in old), target),
            # A sensor that is listed before this pin cannot be the one that is released after it.
            drops=tuple(d._replace(unclaimed=False) if d.unclaimed else d for d in ledger.drops),
        )
        return Edit(ledger, f"Target {number} is pinned.", target.position)

    def unpin(self, number: int) -> Edit:
        """Let a target move again."""
        self._row(number)
        result = "may move" if number in self.inputs.ledger.pins else "was not pinned"
        return Edit(self._unpinned(number), f"Target {number} {result}.")

    def skip(self, number: int) -> Edit:
        """Withdraw a target, and forbid a disc round it."""
        ledger = self.inputs.ledger
        if any(skip.id == number for skip in ledger.skips):
            return Edit(ledger, f"Target {number} was skipped already.")
        row = self._row(number)
        radius = self.inputs.parameters["skip_radius"] or self.targets.ranges[row] / 4
        x, y = self.targets.placement.positions[row].tolist()
        skips = (*ledger.skips, Skip(number, x, y, float(radius)))
        return Edit(replace(self._unpinned(number), skips=skips), f"Target {number} is skipped.")

    def unskip(self, number: int) -> Edit:
        """Allow targets at the position of one skipped target again."""
        self._check_id(number)
        ledger = self.inputs.ledger
        skips = tuple(skip for skip in ledger.skips if skip.id != number)
        if skips == ledger.skips:
            return Edit(ledger, f"Target {number} is not skipped.")
        return Edit(replace(ledger, skips=skips), f"The place of target {number} is allowed again.")

    def clear_skips(self) -> Edit:
        """Allow targets at all the skipped positions again."""
        ledger = self.inputs.ledger
        return Edit(replace(ledger, skips=()), f"Cleared {len(ledger.skips)} skipped places.")

    def check_release(self, number: int, sensor: Placement) -> Edit:
        """Change nothing, but refuse a position at which a sensor is forbidden or useless."""
        inputs = self.inputs.complete()
        self._row(number)
        if topic := inputs.forbidding_topic(sensor.positions):
            raise InputError("pose", f"is forbidden by {topic}; move closer to the target")
        return Edit(inputs.ledger, f"The sensor of target {number} may be released there.")

    def report(self, number: int, sensor: Placement, sensor_type: str = "") -> Edit:
        """Count a sensor as deployed, even if its target has been withdrawn meanwhile."""
        ledger, parameters = self.inputs.ledger, self.inputs.parameters
        self._check_id(number)
        if (known := self._drop(number)) and known.reported:
            result = "has been lost since, so it does not count" if known.lost else "counts once"
            return Edit(ledger, f"Target {number} was reported before. Its sensor {result}.")
        checks.whole("the reported sensors", len(ledger.drops) + 1, checks.MAX_SENSORS)
        target, names = self._target(number), list(parameters.stock)
        sensor_type = sensor_type or (target or known or Drop(0, 0, 0, 0, "")).type
        if not sensor_type and len(names) > 1:
            raise InputError("sensor_type", f"is needed, as target {number} has left the plan")
        (x, y), heading = sensor.positions[0].tolist(), float(sensor.yaws[0])
        if parameters.directional and math.isnan(heading):
            raise InputError("pose", "needs an orientation, because the sensors are directional")
        sensor_type = checks.choice("sensor_type", sensor_type or names[0], names)
        inputs = replace(self.inputs, ledger=self._unpinned(number))
        ledger, was_listed = with_report(inputs, Drop(number, x, y, heading, sensor_type), target)
        note = f" It is a sensor that {DEPLOYED} lists already, and counts once." * was_listed
        return Edit(ledger, f"Target {number} is deployed.{note}")

    def report_lost(self, number: int) -> Edit:
        """Stop counting a reported sensor that no topic lists."""
        ledger, lost = self.inputs.ledger, self._drop(number)
        if lost is None:
            raise InputError("id", f"no sensor has been reported for target {number}")
        subject = f"The sensor of target {number}"
        if lost.listed:
            return Edit(ledger, f"{subject} still counts, until it is taken off {DEPLOYED}.")
        if lost.lost:
            return Edit(ledger, f"{subject} was lost already.")
        drops = tuple(d._replace(lost=True) if d is lost else d for d in ledger.drops)
        return Edit(replace(ledger, drops=drops), f"Target {number} is lost.")

    def _drop(self, number: int) -> Drop | None:
        return next((d for d in self.inputs.ledger.drops if d.id == number > 0), None)

    def _target(self, number: int) -> Drop | None:
        """Return a target as it was last approved, or else as it is published."""
        approved = [drop for drop in self.inputs.ledger.approved if drop.id == number]
        row = self.targets.row(number)
        found = approved or self.targets.as_drops([] if row is None else [row], self.inputs)
        return found[0] if found else None

    def _unpinned(self, number: int) -> Ledger:
        """Return the ledger without this pin, or those of targets that have left the plan."""
        ledger = self.inputs.ledger
        pins = ledger.pins.intersection(self.targets.ids.tolist()) - ledger.retired - {number}
        approved = tuple(drop for drop in ledger.approved if drop.id != number)
        return replace(ledger, pins=pins, approved=approved)

    def _check_id(self, number: int) -> None:
        if not 0 < number <= self.last_id:
            raise InputError("id", f"there has been no target {number}; see coverage_plan")

    def _row(self, number: int) -> int:
        row = self.targets.row(number)
        if row is None or number in self.inputs.ledger.retired:
            raise InputError("id", f"target {number} is not in the plan; see coverage_plan")
        return row
