"""The state machine that deploys one target at a time."""

import json
from collections.abc import Callable, Sequence
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ...model import checks
from ...model.errors import InputError
from ..persistence.state_file import MAX_ID, check_version, numbers, write_atomically


class Stop(NamedTuple):
    """A target, or the pose at which its sensor was released. The fields are the journal's keys."""

    id: int
    x: float
    y: float
    yaw: float
    type: str
    frame: str


class Outcome(Enum):
    """The ways in which a request can end."""

    DONE = "done"
    REFUSED = "refused"
    NO_ANSWER = "no answer"
    CANCELLED = "cancelled"


OnOutcome = Callable[[Outcome], None]


class PlannerLink(Protocol):
    """The planner's services. Each request calls its `on_outcome` exactly once."""

    def pin(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to keep a target in place. It refuses if the target has moved or gone."""

    def skip(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Ask the planner to withdraw a target."""

    def report(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Tell the planner where a sensor was released."""


class VehicleDriver(Protocol):
    """Drives a vehicle and releases its sensors. Each request calls `on_outcome` exactly once."""

    def missing_for(self, stop: Stop) -> str:
        """Return what the vehicle must wait for before it can deploy a target, or ""."""

    def drive(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Drive to a target. The outcome is REFUSED if the target is unreachable."""

    def cancel(self) -> None:
        """Cancel the current drive, which then reports its outcome."""

    def release(self, stop: Stop, on_outcome: OnOutcome) -> None:
        """Release one sensor. The outcome is REFUSED if no sensor left the vehicle."""

    def release_pose(self, stop: Stop) -> Stop:
        """Return the stop with the position and heading at which its sensor is released."""


class Deployer:
    """Pins a target, drives there, pins it again, releases a sensor, and reports the release.

    The second pin proves that the planner is running and still wants a sensor there. Each release
    is written to the file `journal` before it is made, so that a restart cannot repeat it.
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
        self.halted = ""  # This holds the cause while the deployer waits for an operator.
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
        self._passed_over: set[int] = set()  # These ids are not tried until the next plan.

    def on_plan(self, targets: Sequence[Stop]) -> None:
        """Store the planner's targets, and cancel a drive to a withdrawn one. Yaws are ignored."""
        self._targets = {target.id: target for target in targets}
        self._passed_over.clear()
        # A planner that offers a released target again has lost the report.
        self.to_report |= self._targets.keys() & self._released.keys()
        goal = self._driving
        if goal and not self._withdrawn and not self._is_current(goal):
            self._withdrawn = True
            self._log(f"Target {goal.id} was withdrawn, so the drive to it is cancelled")
            self._vehicle.cancel()

    def on_route(self, poses: Sequence[tuple[float, float, float]]) -> None:
        """Store the x, y and yaw of the targets, in visiting order."""
        self._route = poses

    def resume(self) -> None:
        """Continue after a halt."""
        self.halted, self._failures = "", 0

    def step(self) -> None:
        """Send the next request, unless one is in progress. Call this regularly."""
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
            self._send("Pinning", self._planner.pin, stop, self._on_pinned)

    def _next(self) -> Stop | None:
        """Return the first stop of the route that still needs a sensor."""
        by_place = {
            (target.x, target.y): target
            for target in self._targets.values()
            if target.id not in self._released and target.id not in self._passed_over
        }
        # A route that is older than the plan could begin with a distant target.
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
        request: Callable[[Stop, OnOutcome], None],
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
                self._log(f"Target {stop.id} cannot be reached, so it is skipped")
                self._to_skip = stop
        elif outcome is Outcome.CANCELLED:
            self._halt("another client cancelled the drive")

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
            self._halt(f"the release at target {stop.id} got no reply, and counts as done")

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
            self._log(f"Halted: {cause}. Check the vehicle, then call ~/resume")
        self.halted = cause

    def _write_journal(self, stops: list[Stop]) -> bool:
        if self._journal is not None:
            document = {"version": 1, "releasing": [stop._asdict() for stop in stops]}
            try:
                write_atomically(self._journal, json.dumps(document).encode())
            except OSError as error:
                self._halt(f"the journal {self._journal} cannot be written ({error.strerror})")
                return False
        return True


def _read_journal(journal: Path | None) -> list[Stop]:
    """Return any release that the previous run began and did not report."""
    if journal is None or not journal.exists():
        return []

    def stop(item: Any) -> Stop:
        number, (x, y, yaw) = checks.whole("id", item["id"], MAX_ID), numbers(item, "x", "y", "yaw")
        return Stop(number, x, y, yaw, str(item["type"]), str(item["frame"]))

    try:
        document = json.loads(journal.read_bytes())
        check_version(document, 1)
        return [stop(item) for item in document["releasing"]]
    except (OSError, ValueError, TypeError, KeyError) as error:
        cause = f"{journal} cannot be read ({error}). Check the last release, then delete the file"
        raise InputError("journal_file", cause) from None
