"""What the node decides: which inputs are current, what is published, what is stale. No ROS."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.errors import InputError
from ..model.placement import Placement
from ..model.plan import Progress
from ..solvers.options import Options
from .config.parameters import Parameters
from .inputs.changes import matters, said_differs
from .inputs.contents import Content
from .inputs.frames import Lookup, no_lookup
from .inputs.intake import Intake
from .inputs.ledger import Ledger
from .inputs.notices import Notices
from .inputs.reachability import barred_by, same_masks
from .inputs.snapshot import Inputs
from .persistence.recovery import Keeper
from .plans.incremental import mend
from .plans.reconcile import carried_over, caught_up, resumed
from .plans.target_requests import Marking
from .plans.tracking import TrackedPlan, solve

# A replan with one of these takes seconds, so a newer input cuts it short.
_SLOW_METHODS = ("genetic", "memetic")
_ACTIVATION = "activation"


class NotReadyError(Exception):
    """There is no plan to work on."""


class Refinement(NamedTuple):
    """A refined plan, and what became of it."""

    tracked: TrackedPlan
    start_error: float
    stale: bool
    published: bool


class Planner:
    """The node's state. One thread gives it inputs, one replans, one watches, any may refine.

    Each method that takes an input returns whether that calls for a replan.
    """

    def __init__(
        self,
        parameters: Parameters,
        publish: Callable[[TrackedPlan], None],
        warn: Callable[[str], None],
        lookup: Lookup = no_lookup,
        hurry: Callable[[Placement, Inputs], None] = lambda placement, inputs: None,
    ) -> None:
        """`hurry` may get a plan's targets ahead of `publish`, which then gets all of it."""
        self.notices = Notices(warn)
        self.intake = Intake(self.notices, lookup)
        self.active = not parameters["lifecycle"]
        self.published: TrackedPlan | None = None
        self.published_at = 0.0
        self.failure = ""  # why the current inputs have no plan
        self._publish, self._warn, self._hurry = publish, warn, hurry
        self._keeper = Keeper(parameters, self.notices)
        saved, listed = self._keeper.saved, self._keeper.listed(parameters)
        for topic, sensors in listed.items():
            self.intake.take(topic, sensors)
        self.inputs = self._basis = self._gated(Inputs(parameters, listed, saved.ledger))
        self._last, self._last_id = saved.targets, saved.last_id
        self._revision = self._answered = 0
        self._ids = itertools.count(saved.last_id + 1)
        self._state = threading.Condition()
        self._publishing = threading.Lock()
        self._superseded = threading.Event()
        self._behind: TrackedPlan | None = None
        self._checked: tuple[TrackedPlan, Inputs] | None = None

    @property
    def up_to_date(self) -> bool:
        """Whether the published plan is for the current inputs."""
        return self.published is not None and self.published.revision == self._revision

    @property
    def has_planned(self) -> bool:
        """Whether any target has gone out, before a restart or since."""
        return self.published is not None or self._last_id > 0

    def receive(self, topic: str, read: Callable[[], Content | None], sent_at: int = 0) -> bool:
        """Take a message. A bad one changes nothing."""
        try:
            content = read()
        except InputError as error:
            self.notices.refuse(
                topic,
                str(error),
            )
            return False
        self.notices.set(topic, "refused")
        self.intake.take(topic, content, sent_at)
        return self.refresh()

    def configure(self, parameters: Parameters) -> bool:
        """Take new parameters."""
        return self._adopt(replace(self.inputs, parameters=parameters))

    def activate(self, active: bool) -> bool:
        """Start or stop planning. Inputs are heard either way."""
        with self._publishing:
            self.active = active
        return self.refresh()

    def refresh(self) -> bool:
        """Take the newest messages, transforms and position of the vehicle."""
        before = self.inputs
        inputs = self._gated(self.intake.placed(before))
        if self._last_id and inputs.held != before.held and inputs.ledger is before.ledger:
            ledger = inputs.ledger.with_listing(
                before.listed, inputs.listed, inputs.typical_range / 2
            )
            inputs = inputs if ledger is inputs.ledger else replace(inputs, ledger=ledger)
        return self._adopt(inputs)

    def mark(self, change: Callable[[Marking], Ledger]) -> Marking:
        """Change the ledger and save it. Return what the change was made on."""
        with self._publishing:
            marking = Marking(self.inputs, self._last, self._last_id)
            self._adopt(replace(self.inputs, ledger=change(marking)))
            self._keeper.save(self._last_id, self._last, self.inputs)
        return marking

    def _gated(self, inputs: Inputs) -> Inputs:
        if not self.active:
            inputs = replace(inputs, awaited=(*inputs.awaited, _ACTIVATION))
        return self._keeper.awaiting(inputs)

    def _adopt(self, inputs: Inputs) -> bool:
        replans = inputs is not self.inputs and matters(self._basis, inputs)
        with self._state:
            self.inputs = inputs
            if replans:
                self._outdate()
        return replans

    def _outdate(self) -> None:
        with self._state:
            self._basis = self.inputs
            self._revision += 1
            self._superseded.set()

    def stop(self) -> None:
        """Cut a slow replan short."""
        self._superseded.set()

    def replan(self) -> None:
        """Plan for the newest inputs, if that has not been tried."""
        with self._state:
            inputs, revision = self.inputs, self._revision
            self._superseded.clear()
        if revision == self._answered:
            return
        failure = ""
        try:
            if not inputs.missing:
                self._offer(self._solve(inputs, revision))
        except (InputError, MemoryError) as error:
            failure = str(error) or "out of memory"
            if failure != self.failure:
                self._warn(f"Cannot plan: {failure}")
        finally:
            if not self.up_to_date:
                with self._publishing:
                    self._keeper.save(self._last_id, self._last, self.inputs)
            with self._state:
                self.failure, self._answered = failure, revision
                self._state.notify_all()

    def _solve(self, inputs: Inputs, revision: int) -> TrackedPlan:
        restarted = self.published is None and len(self._last.ids)
        if restarted and (tracked := resumed(self._last, inputs, revision)):
            return tracked
        hurry = partial(self._ahead, inputs)
        if self.published and (tracked := mend(self.published, inputs, revision, hurry)):
            return tracked
        cancel = self._superseded if inputs.parameters["method"] in _SLOW_METHODS else None
        options = replace(inputs.options(), cancel=cancel)
        return solve(inputs, revision, self._last, self._ids, options, hurry=hurry)

    def _ahead(self, inputs: Inputs, placement: Placement) -> None:
        """Send targets ahead of their plan, unless it must be saved first or is outdated."""
        with self._publishing:
            now = self.inputs
            current = now.held == inputs.held and now.ledger is inputs.ledger
            if self.active and current and not inputs.parameters["state_file"]:
                self._hurry(placement, inputs)

    def _offer(self, tracked: TrackedPlan) -> None:
        """Publish a replan, even an outdated one, or a stream of inputs would starve the vehicle.

        It must not send the vehicle into a newer mask, or back to a sensor just deployed.
        """
        with self._publishing:
            inputs = self.inputs
            if inputs is tracked.inputs:
                self._show(tracked)
            elif said_differs(tracked.inputs, inputs):
                if not inputs.missing and (mended := caught_up(tracked, self._last, inputs)):
                    self._show(mended)
            elif (barred := tracked.barred(inputs, by_reach=False)).any():
                # No plan answers these inputs yet, even if they changed very little.
                self._show(replace(tracked.without(barred), revision=tracked.revision - 1))
            else:
                self._show(tracked)

    def _show(self, tracked: TrackedPlan) -> None:
        if not self.active:
            return
        self._last, self._last_id = tracked.targets, int(tracked.ids.max(initial=self._last_id))
        self._keeper.save(self._last_id, self._last, self.inputs)
        tracked = replace(tracked, notices=self.notices.texts())
        self.published, self.published_at = tracked, time.monotonic()
        self._publish(tracked)

    def watch(self) -> bool:
        """Hold the published plan to the newest inputs. Return whether to replan.

        An outdated plan goes out again without its barred targets, the second time that it is
        found outdated, so that a quick replan comes first.
        """
        shown, inputs, current = self.published, self.inputs, self.up_to_date
        overdue, self._behind = shown is self._behind, None if current else shown
        if shown is None or not (current or overdue) or self._checked == (shown, inputs):
            return False
        self._checked = shown, inputs
        if current:
            replans = shown.barred(inputs, by_reach=False).any() or _cut_off(shown.inputs, inputs)
        else:
            barred = shown.barred(inputs)
            with self._publishing:
                if barred.any() and shown is self.published:
                    self._show(shown.without(barred))
            replans = shown.revision < self._answered == self._revision and not (
                self.failure or inputs.missing
            )
        if replans:
            self._outdate()
        return bool(replans)

    def refine(
        self,
        *,
        method: str,
        publish: bool,
        cancel: threading.Event,
        seed: int = Options.seed,
        time_limit: float | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> Refinement:
        """Search on from the plan for the current inputs."""
        start = self._settled_plan()
        options = replace(
            start.inputs.options(),
            method=method,
            seed=seed,
            time_limit=time_limit,
            move_cost=0,
            cancel=cancel,
        )
        tracked = solve(start.inputs, start.revision, start.targets, self._ids, options, progress)
        if tracked.plan.error > start.plan.error:
            tracked = start
        if tracked.revision != self._revision and not cancel.is_set():
            try:
                current = self._settled_plan()
            except NotReadyError:
                return Refinement(tracked, start.plan.error, True, False)
            if better := carried_over(tracked, current):
                start, tracked = current, better
        with self._publishing:
            stale = tracked.revision != self._revision
            stale = stale or bool(tracked.barred(self.inputs, by_reach=False).any())
            published = publish and not stale and not cancel.is_set()
            if published:
                self._show(tracked)
        return Refinement(tracked, start.plan.error, stale, published)

    def _settled_plan(self) -> TrackedPlan:
        """Return the published plan, once it is for the inputs as they are now or later ones."""
        with self._state:
            revision, parameters = self._revision, self.inputs.parameters
            self._state.wait_for(
                lambda: self._answered >= revision, 2 * parameters["replan_time_limit"] + 5
            )
        if self.published is not None and self.published.revision >= revision:
            return self.published
        require(self.inputs)
        raise NotReadyError(f"The current inputs have no plan: {self.failure or 'still planning'}.")


def _cut_off(planned: Inputs, now: Inputs) -> bool:
    """Whether the vehicle has turned up, or crossed to where it reaches other ground."""
    if now.start is None or not planned.avoided:
        return False
    if planned.start is not None and not barred_by(planned.out_of_reach, np.array([now.start]))[0]:
        return False
    return not same_masks(planned.out_of_reach, replace(planned, start=now.start).out_of_reach)


def require(inputs: Inputs) -> Inputs:
    """Return inputs that lack nothing, or raise `NotReadyError`."""
    if inputs.missing:
        raise NotReadyError(f"Waiting for {', '.join(inputs.missing)}.")
    return inputs
