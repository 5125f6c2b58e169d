"""Deploying one target at a time: what the Nav2 node and the simulated vehicle decide. No ROS."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple, Protocol

from ...model import checks
from ...model.errors import InputError
from ..persistence.state_file import MAX_ID, write_atomically


class Stop(NamedTuple):
    """A target, or the place where its sensor was released."""

    id: int
    x: float
    y: float
    yaw: float
    type: str
    frame: str


class Outcome(Enum):
    """How a request ended."""

    DONE = "done"
    REFUSED = "refused"
    NO_ANSWER = "no answer"
    CANCELLED = "cancelled"


OutcomeCallback = Callable[[Outcome], None]


class PlannerLink(Protocol):
    """The planner's services. Every request is answered exactly once."""

    def pin(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Have the planner hold a target. It is refused if the target is no longer there."""

    def skip(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Have the planner give up a target."""

    def report(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Tell the planner where a sensor was released."""


class VehicleDriver(Protocol):
    """What drives and releases. Every request is answered exactly once."""

    def missing_for(self, stop: Stop) -> str:
        """Return what the vehicle still lacks to deploy a target, if anything."""

    def drive(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Drive to a target. It is refused if that cannot be reached."""

    def cancel(self) -> None:
        """End the drive, which is then answered."""

    def release(self, stop: Stop, on_outcome: OutcomeCallback) -> None:
        """Release one sensor. It is refused if none left the vehicle."""

    def release_pose(self, stop: Stop) -> Stop:
        """Return a stop at the place and heading where its sensor is released."""


class Deployer:
    """Pins a target, drives there, pins it again, releases, and reports.

    The second pin proves that the planner is alive and still wants a sensor there. `journal`
    names each release before it is made, so that a restart cannot repeat it.
    """

    def __init__(
        self,
        planner: PlannerLink,
        vehicle: VehicleDriver,
        log: Callable[[str], None],
        max_failures: int,
        journal: Path | None = None,
    ) -> None:
        self.status = "Waiting for a route"
        self.halted = ""  # why it waits for an operator
        self._planner, self._vehicle, self._log = planner, vehicle, log
        self._max_failures, self._journal = max_failures, journal
        self._targets: dict[int, Stop] = {}
        self._route: Sequence[tuple[float, float, float]] = ()
        self._driving: Stop | None = None
        self._busy = self._withdrawn = False
        self._failures = 0
        self._released = {stop.id: stop for stop in _read_journal(journal)}
        self.to_report = set(self._released)
        self._to_skip: Stop | None = None
        self._passed_over: set[int] = set()  # no use until the next plan

    def on_plan(self, targets: Sequence[Stop]) -> None:
        """Take the planner's targets. Their yaws are not read."""
        self._targets = {target.id: target for target in targets}
        self._passed_over.clear()
        # A planner that offers a released target again has lost the report.
        self.to_report |= self._targets.keys() & self._released.keys()
        goal = self._driving
        if goal and not self._withdrawn and not self._is_current(goal):
            self._withdrawn = True
            self._log(f"Target {goal.id} was withdrawn; cancelling")
            self._vehicle.cancel()

    def on_route(self, poses: Sequence[tuple[float, float, float]]) -> None:
        """Take the order of the targets, as x, y and yaw."""
        self._route = poses

    def resume(self) -> None:
        """Go on after a halt."""
        self.halted, self._failures = "", 0

    def step(self) -> None:
        """Start whatever is next, unless something is under way. Call it often."""
        if self._busy:
            return
        if self.to_report:
            drop = self._released[min(self.to_report)]
            self._send("Reporting", self._planner.report, drop, self._on_reported)
        elif self._to_skip:
            self._send("Skipping", self._planner.skip, self._to_skip, self._on_skipped)
        elif self.halted:
            self.status = f"Halted: {self.halted}"
        elif (stop := self._next()) is None:
            self.status = "Waiting for a route" if self._targets else "No targets"
        elif missing := self._vehicle.missing_for(stop):
            self.status = f"Waiting for {missing}"
        else:
            self._send("Claiming", self._planner.pin, stop, self._on_pinned)

    def _next(self) -> Stop | None:
        """Return the first stop of the route that is an open target."""
        by_place = {
            (target.x, target.y): target
            for target in self._targets.values()
            if target.id not in self._released and target.id not in self._passed_over
        }
        # A route that is older than the plan could lead with a far target.
        if not {(x, y) for x, y, _ in self._route} <= {t[1:3] for t in self._targets.values()}:
            return None
        stops = (
            by_place[x, y]._replace(yaw=yaw) for x, y, yaw in self._route if (x, y) in by_place
        )
        return next(stops, None)

    def _is_current(self, stop: Stop) -> bool:
        return self._targets.get(stop.id) == stop._replace(yaw=0.0)

    def _send(
        self,
        activity: str,
        request: Callable[[Stop, OutcomeCallback], None],
        stop: Stop,
        then: Callable[[Stop, Outcome], None],
    ) -> None:
        def on_outcome(outcome: Outcome) -> None:
            self._busy = False
            then(stop, outcome)

        self._busy, self.status = True, f"{activity} target {stop.id}"
        request(stop, on_outcome)

    def _on_pinned(self, stop: Stop, outcome: Outcome) -> None:
        if outcome is Outcome.REFUSED:
            self._passed_over.add(stop.id)
        elif outcome is Outcome.DONE and self._is_current(stop):
            self._driving, self._withdrawn = stop, False
            self._send("Driving to", self._vehicle.drive, stop, self._on_drive_ended)

    def _on_drive_ended(self, stop: Stop, outcome: Outcome) -> None:
        self._driving = None
        if self._withdrawn:
            return
        if outcome is Outcome.DONE:
            self._failures = 0
            self._send("Confirming", self._planner.pin, stop, self._on_confirmed)
        elif outcome is Outcome.REFUSED:
            self._failures += 1
            if self._failures >= self._max_failures:
                self._halt(f"{self._failures} targets in a row could not be reached")
            else:
                self._log(f"Target {stop.id} cannot be reached; skipping it")
                self._to_skip = stop
        elif outcome is Outcome.CANCELLED:
            self._halt("someone else cancelled the drive")

    def _on_confirmed(self, stop: Stop, outcome: Outcome) -> None:
        if outcome is Outcome.REFUSED:
            self._passed_over.add(stop.id)
        elif outcome is Outcome.DONE and self._is_current(stop):
            place = self._vehicle.release_pose(stop)
            if self._write_journal([place]):
                self._send("Releasing at", self._vehicle.release, place, self._on_released)

    def _on_released(self, stop: Stop, outcome: Outcome) -> None:
        if outcome is Outcome.REFUSED:
            self._write_journal([])
            self._halt(f"the release at target {stop.id} failed")
            return
        self._released[stop.id] = stop
        self.to_report.add(stop.id)
        if outcome is Outcome.DONE:
            self._log(f"Released a sensor for target {stop.id} at ({stop.x:.2f}, {stop.y:.2f})")
        else:
            self._halt(f"the release at target {stop.id} was not answered, and counts as made")

    def _on_reported(self, stop: Stop, outcome: Outcome) -> None:
        if outcome is Outcome.NO_ANSWER:
            return
        self.to_report.discard(stop.id)
        if outcome is Outcome.DONE:
            self._write_journal([])
        else:
            self._halt(f"the planner refused the report of target {stop.id}")

    def _on_skipped(self, stop: Stop, outcome: Outcome) -> None:
        if outcome is not Outcome.NO_ANSWER:
            self._to_skip = None
            self._passed_over.add(stop.id)

    def _halt(self, cause: str) -> None:
        if cause != self.halted:
            self._log(f"Halted: {cause}. Call ~/resume to go on")
        self.halted = cause

    def _write_journal(self, stops: list[Stop]) -> bool:
        if self._journal is not None:
            document = {"version": 1, "releasing": [stop._asdict() for stop in stops]}
            try:
                write_atomically(self._journal, json.dumps(document).encode())
            except OSError as error:
                self._halt(f"{self._journal} cannot be written ({error.strerror})")
                return False
        return True


def _read_journal(journal: Path | None) -> list[Stop]:
    """Return the release that the last run began and did not get reported."""
    if journal is None or not journal.exists():
        return []
    try:
        document = json.loads(journal.read_bytes())
        if document["version"] != 1:
            raise ValueError(f"it has version {document['version']}")
        return [
            Stop(
                checks.whole("id", item["id"], MAX_ID),
                checks.number("x", item["x"]),
                checks.number("y", item["y"]),
                checks.number("yaw", item["yaw"]),
                str(item["type"]),
                str(item["frame"]),
            )
            for item in document["releasing"]
        ]
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            "journal_file",
            f"{journal} cannot be read ({error}). Check the last release, then delete the file",
        ) from None
