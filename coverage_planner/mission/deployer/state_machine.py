"""The state machine that deploys one target at a time."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from ..persistence.state_file import writable_path
from .failed_targets import FailedTargets
from .homecoming import Action, Homecoming
from .interfaces import Dispenser, OnOutcome, Outcome, PlannerLink, Stop
from .journal import ReleaseJournal
from .navigator import DriveResult, Ending, Navigator
from .options import DeployerOptions
from .route_queue import Order, RouteQueue

T = TypeVar("T")
WAITING, DRIVING, RELEASING = "waiting", "driving", "releasing"
RETURNING, RELOADING = "returning", "reloading"
PAUSED, HALTED, FINISHED = "paused", "halted", "finished"

# The seconds before a request to the planner is repeated, and before a drive is.
_REQUEST_DELAY, _DRIVE_DELAY = 0.2, 1.0
# A pin is requested again if the drive has not begun within this many seconds.
_PIN_LIFE = 1.0
# A gap between two drives is shown as waiting only once it has lasted this many seconds. After a
# failure of the server, a drive is shown only once it has lasted as long.
_STEADY = 2.0
# A gap that only the usual requests cause is shown after this many seconds.
_USUAL_GAP = 15.0
# A plan's order of the stops is awaited for this many seconds.
_ORDER_DELAY = 0.5


class Status(NamedTuple):
    """What the deployer is doing. `state` is one of the constants above."""

    state: str
    message: str
    target_id: int = 0


_STARTING = Status(WAITING, "Waiting for the next drive to begin")
_POSITION = "the planner to get the vehicle's position on gps_fix, odom or vehicle_pose"


class Deployer:
    """Pins a target, drives there, checks the arrival, releases a sensor, and reports the release.

    On arrival the target is pinned again, which proves that the planner is running and still wants
    a sensor there. After the last stop of a trip it drives home, and has the vehicle reloaded.
    `halted` holds the cause while the deployer waits for an operator.
    """

    def __init__(
        self,
        planner: PlannerLink,
        navigator: Navigator,
        dispenser: Dispenser,
        options: DeployerOptions,
        log: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        path = options.journal_file
        self.journal = ReleaseJournal(writable_path("journal_file", path) if path else None)
        self.queue, self._failed = RouteQueue(), FailedTargets()
        self._failed.to_unskip += self.journal.provisional
        self.status = self._idle = Status(WAITING, "Waiting for a plan")
        self.paused, self.halted, self.skipped = options.start_paused, "", set[int]()
        self._planner, self._navigator, self._dispenser = planner, navigator, dispenser
        self._options, self._log, self._clock = options, log, clock
        self._busy, self._retry_at = False, 0.0
        self._pinned: tuple[Stop, float] | None = None  # a target, and when its pin was approved
        self._driving: tuple[Stop, float] | None = None  # a target, and when the drive began
        self._releasing: Stop | None = None
        self._faults, self._advice = 0, ""
        self._server_failed = False
        self._active_at = self._order_due_at = -math.inf
        self._home = Homecoming()

    @property
    def remaining(self) -> int:
        """The number of targets that still need a sensor."""
        return len((self.queue.targets or {}).keys() - self.journal.released.keys())

    def on_plan(self, targets: Sequence[Stop], deployed: int) -> None:
        """Store the planner's targets, whose yaws are 0, and its count of deployed sensors."""
        if self.queue.targets is None:
            self._idle = _STARTING
        self.queue.targets = {target.id: target for target in targets}
        self._order_due_at = self._clock() + _ORDER_DELAY
        self.journal.on_plan(self.queue.targets, deployed)

    def on_order(self, order: Order, frame: str = "") -> None:
        """Store the order of the targets."""
        self.queue.set_order(order, frame)
        self._order_due_at = -math.inf
        self._home.on_order(order)

    def pause(self) -> str:
        """Stop driving, and begin no release. Return a sentence that says what happened."""
        was_paused, self.paused = self.paused, True
        self._navigator.cancel()
        note = " The release that is under way is completed first." if self._releasing else ""
        return "It was paused already." if was_paused else f"Paused.{note}"

    def resume(self) -> str:
        """Continue after a pause or a halt. Return a sentence that says what happened."""
        cause = f"halt: {self.halted}" if self.halted else "pause" if self.paused else ""
        self.paused, self.halted, self._faults = False, "", 0
        if cause:
            return f"Resumed after a {cause}."
        return f"It was not halted or paused. {self.status.message}."

    def step(self) -> None:
        """Send the next request unless one is in progress, and update `status`. Call this often."""
        if self._driving and not self._is_wanted(self._driving[0]):
            self._navigator.cancel()
        if not self._navigator.undisturbed:
            self._home.arrived_at = None
        self._navigator.poll()
        if not self._busy and self._clock() >= self._retry_at:
            self._send_next()
        self.status = self._current_status()

    def _is_wanted(self, goal: Stop) -> bool:
        if goal.id:
            return self.queue.is_current(goal)
        return goal == self.queue.home and self._trip_is_over

    @property
    def _trip_is_over(self) -> bool:
        """Whether the vehicle has limits, and no stop of its current trip is left."""
        order = self.queue.order
        return bool(order.trip) and set(order.ids) <= self.journal.released.keys()

    def _send_next(self) -> None:
        journal, failed = self.journal, self._failed
        self._write(journal.set_provisional, [*failed.provisional, *failed.to_unskip])
        if journal.to_report:
            drop = journal.released[min(journal.to_report)]
            self._ask(self._planner.report, drop, self._on_reported)
        elif failed.to_skip:
            self._ask(self._planner.skip, failed.to_skip[0], self._on_skipped)
        elif failed.to_unskip:
            self._ask(self._planner.unskip, failed.to_unskip[0], self._on_unskipped)
        elif self._home.to_report:
            self._ask(
                self._planner.report_reload, self.queue.order.vehicle, self._on_reload_reported
            )
        elif self.halted or self.paused:
            pass
        elif self._trip_is_over:
            self._end_trip()
        elif stop := self._next_stop():
            pinned, approved_at = self._pinned or (stop, -math.inf)
            if pinned[:3] != stop[:3] or self._clock() - approved_at > _PIN_LIFE:
                self._ask(self._planner.pin, stop, self._on_pinned)
            elif self.queue.has_final_heading(stop):
                self._drive(stop, partial(self._on_drive_ended, stop))

    def _drive(self, goal: Stop, on_end: Callable[[DriveResult], None]) -> None:
        self._busy, self._pinned, self._driving = True, None, (goal, self._clock())
        self._home.arrived_at = None
        self._navigator.drive(goal, on_end)

    def _end_trip(self) -> None:
        """Drive home, and reload there if another trip follows."""
        order, home = self.queue.order, self.queue.home
        action = self._home.next_action(order, home, self._dispenser.can_reload())
        if self._options.wait_for_position and not order.starts_at_vehicle:
            action = _POSITION
        elif action is Action.DRIVE_HOME:
            action = self._navigator.waiting_for() or action
        if isinstance(action, str):
            self._idle = Status(WAITING, f"Waiting for {action}")
        elif action is Action.FINISH:
            self._finish()
        elif action is Action.RELOAD:
            self._busy = self._home.reloading = True
            self._dispenser.reload(self._on_reloaded)
        else:
            self._idle = self._idle if self._server_failed else _STARTING
            if home is not None and action is Action.DRIVE_HOME:
                self._drive(home, partial(self._on_drive_home_ended, home))

    def _on_drive_home_ended(self, home: Stop, result: DriveResult) -> None:
        ending, cause = result.ending, result.cause
        if ending is Ending.ARRIVED:
            pose = self._dispenser.locate(home, result.pose)
            if pose and math.dist(pose[1:3], home[1:3]) <= self._options.arrival_tolerance:
                self._busy, self._driving, self._home.arrived_at = False, None, home
                self._faults, self._server_failed = 0, False
                return
            cause = "the robot stopped beyond arrival_tolerance"
        # Home cannot be skipped, so any failure to get there counts toward a halt.
        if ending in (Ending.ARRIVED, Ending.BLOCKED, Ending.UNCLEAR):
            result = DriveResult(Ending.FAULT, f"home was not reached ({cause})")
        self._on_drive_ended(home, result)

    def _on_reloaded(self, outcome: Outcome, cause: str) -> None:
        self._busy = self._home.reloading = False
        if outcome is Outcome.DONE:
            self._home.reloaded = self._home.to_report = True
            self._log("The vehicle is reloaded")
        else:
            self._halt(f"the reload failed ({cause or 'it got no reply'})")

    def _on_reload_reported(self, _: str, outcome: Outcome, cause: str) -> None:
        self._home.to_report = False
        if outcome is not Outcome.DONE:
            self._halt(f"the planner refused the report of the reload ({cause})")

    def _finish(self) -> None:
        if self._failed.has_unproven_skips:
            self._halt_as_stuck("the last targets could not be reached")
        self._idle = Status(FINISHED, "Finished: no target is left")

    def _next_stop(self) -> Stop | None:
        """Return the stop to deploy now. If there is none, record why."""
        queue, failed = self.queue, self._failed
        if queue.targets is None:
            return None
        if not queue.targets:
            if not queue.order.trip:
                self._finish()
            return None
        if self._idle.state == FINISHED:
            self._idle = _STARTING
        stop = None
        if self._options.wait_for_position and not queue.order.starts_at_vehicle:
            missing = _POSITION
        elif queue.order.strict and self._order_may_change():
            missing = "the planner's next plan"
        elif not queue.has_route:
            missing = "a route to the remaining targets"
            if queue.order.ids:  # The route of the newest plan is on its way.
                return None
        elif stop := queue.next_stop(self.journal.released, failed.postponed):
            missing = self._navigator.waiting_for() or self._dispenser.missing_for(stop)
        else:
            missing = ""
            if set(queue.order.ids) <= failed.postponed.keys() and not failed.skip_provisionally():
                self._halt_as_stuck("no target could be reached")
        if missing:
            self._idle = Status(WAITING, f"Waiting for {missing}")
        return None if missing else stop

    def _order_may_change(self) -> bool:
        """Return whether a new plan or its order is due. A pin now might bind the wrong target."""
        reported = self.journal.released.keys() & (self.queue.targets or {}).keys()
        return bool(reported) or self._clock() < self._order_due_at

    def _ask(
        self,
        request: Callable[[T, OnOutcome], None],
        stop: T,
        then: Callable[[T, Outcome, str], None],
    ) -> None:
        """Send the planner a request. If it is not answered, the next step starts over."""

        def on_outcome(outcome: Outcome, cause: str) -> None:
            self._busy = False
            if outcome is not Outcome.DONE:
                self._retry_at = self._clock() + _REQUEST_DELAY
            if outcome is Outcome.NO_ANSWER:
                self._idle = Status(WAITING, f"Waiting for the planner: {cause}")
            else:
                then(stop, outcome, cause)

        self._busy = True
        request(stop, on_outcome)

    def _on_pinned(self, stop: Stop, outcome: Outcome, _: str) -> None:
        self._pinned = (stop, self._clock()) if outcome is Outcome.DONE else None
        if not self._server_failed:
            self._idle = _STARTING

    def _on_drive_ended(self, stop: Stop, result: DriveResult) -> None:
        self._busy, self._driving = False, None
        ending, cause = result.ending, result.cause
        if ending is Ending.ARRIVED:
            self._on_arrived(stop, self._dispenser.locate(stop, result.pose))
        elif ending is Ending.INTERRUPTED:
            self._halt(cause, "Call ~/resume when the robot may go on")
        elif ending is Ending.UNCLEAR:
            self._on_unclear(stop, cause)
        elif ending is Ending.BLOCKED:
            self._failed.in_a_row += 1
            if not self._halt_if_many_failed(cause):
                self._log(f"Target {stop.id} cannot be reached: {cause}")
                self._failed.to_skip.append(stop)
        elif ending is not Ending.CANCELLED:
            self._on_server_failed(cause, is_fault=ending is Ending.FAULT)

    def _on_server_failed(self, cause: str, *, is_fault: bool) -> None:
        self._failed.forget()
        self._faults += is_fault
        self._server_failed, self._retry_at = True, self._clock() + _DRIVE_DELAY
        self._idle = Status(WAITING, f"Waiting: {cause}")
        if self._faults >= self._options.max_failures:
            self._halt(cause)

    def _on_unclear(self, stop: Stop, cause: str) -> None:
        postponed = self._failed.on_unclear(stop)
        action = "postponed" if postponed else "tried again"
        self._log(f"Target {stop.id} was not reached, and is {action}: {cause}")
        self._retry_at = self._clock() + _DRIVE_DELAY
        self._halt_if_many_failed(cause)

    def _on_arrived(self, stop: Stop, pose: Stop | None) -> None:
        if pose is None or not math.isfinite(pose.x + pose.y + pose.yaw):
            self._on_server_failed("the robot's pose at the target is unknown", is_fault=True)
        elif (miss := math.dist(pose[1:3], stop[1:3])) > self._options.arrival_tolerance:
            self._on_unclear(stop, f"the robot stopped {miss:.2f} m off, beyond arrival_tolerance")
        else:
            self._server_failed = False
            self._ask(self._planner.pin, stop, partial(self._on_confirmed, pose))

    def _on_confirmed(self, pose: Stop, stop: Stop, outcome: Outcome, _: str) -> None:
        if outcome is Outcome.DONE:
            self._ask(self._planner.check_release, pose, partial(self._on_checked, stop))

    def _on_checked(self, stop: Stop, pose: Stop, outcome: Outcome, cause: str) -> None:
        # Anything may have happened while the planner was answering.
        interrupted = self.paused or self.journal.to_report or not self._navigator.undisturbed
        if interrupted or not self.queue.is_current(stop) or self._dispenser.missing_for(stop):
            return
        if outcome is Outcome.REFUSED:
            self._on_unclear(stop, f"the planner refused the release ({cause})")
            return
        self._failed.on_reached()
        self._faults, place = 0, self._dispenser.release_pose(pose)
        if self._write(self.journal.begin, place):
            self._busy, self._releasing = True, place
            self._dispenser.release(place, partial(self._on_released, place))

    def _on_released(self, stop: Stop, outcome: Outcome, cause: str) -> None:
        self._busy, self._releasing = False, None
        if outcome is Outcome.REFUSED:
            self._write(self.journal.close, stop)
            self._halt(f"the release at target {stop.id} failed ({cause})")
            return
        self.journal.confirm(stop)
        if outcome is Outcome.DONE:
            self._log(f"Released a sensor for target {stop.id} at ({stop.x:.2f}, {stop.y:.2f})")
        else:
            self._halt(f"the release at target {stop.id} got no reply, and counts as done")

    def _on_reported(self, stop: Stop, outcome: Outcome, cause: str) -> None:
        self.journal.to_report.discard(stop.id)
        if outcome is Outcome.DONE:
            self._write(self.journal.close, stop)
        else:
            self._halt(
                f"the planner refused the report of target {stop.id} ({cause})",
                "List every released sensor on deployed_sensors or lower the stock, then call "
                "~/resume",
            )

    def _on_skipped(self, stop: Stop, outcome: Outcome, _: str) -> None:
        self._failed.to_skip.remove(stop)
        if outcome is Outcome.DONE:
            self.skipped.add(stop.id)
            self._order_due_at = self._clock() + _ORDER_DELAY
            self._log(f"Target {stop.id} is skipped")

    def _on_unskipped(self, stop: Stop, *_: object) -> None:
        self._failed.to_unskip.remove(stop)
        self.skipped.discard(stop.id)
        self._log(f"The place of target {stop.id} is no longer skipped")

    def _halt_if_many_failed(self, cause: str) -> bool:
        if many := (count := self._failed.in_a_row) >= self._options.max_failures:
            self._halt_as_stuck(f"{count} targets in a row could not be reached ({cause})")
        return many

    def _halt_as_stuck(self, cause: str) -> None:
        self._failed.forget()
        advice = "Free the robot, or skip the targets that are blocked, then call ~/resume"
        self._halt(f"{cause}, so the robot may be stuck", advice)

    def _halt(self, cause: str, advice: str = "Check the vehicle, then call ~/resume") -> None:
        if not self.halted:
            self.halted, self._advice = cause, advice
            self._log(f"Halted: {cause}. {advice}")

    def _write(self, write: Callable[[T], None], entry: T) -> bool:
        try:
            write(entry)
        except OSError as error:
            self._halt(f"the journal {self.journal.path} cannot be written ({error.strerror})")
            return False
        return True

    def _current_status(self) -> Status:
        now, last = self._clock(), self.status
        if self.halted:
            return Status(HALTED, f"Halted: {self.halted}. {self._advice}")
        if stop := self._releasing:
            self._active_at = now
            return Status(RELEASING, f"Releasing at target {stop.id}", stop.id)
        if self._home.reloading:
            self._active_at = now
            return Status(RELOADING, "Reloading at home")
        if self._driving and self._navigator.under_way:
            stop, began = self._driving
            self._server_failed &= now - began < _STEADY
            if not self._server_failed:
                self._active_at = now
                self._idle = _STARTING
                if not stop.id:
                    return Status(RETURNING, "Driving home")
                return Status(DRIVING, f"Driving to target {stop.id}", stop.id)
        if self.paused:
            return Status(PAUSED, "Paused. Call ~/resume to go on")
        longest = _USUAL_GAP if self._idle is _STARTING else _STEADY
        is_brief = now - self._active_at < longest and not self._server_failed
        return (
            last
            if is_brief and last.state in (DRIVING, RELEASING, RETURNING, RELOADING)
            else self._idle
        )
