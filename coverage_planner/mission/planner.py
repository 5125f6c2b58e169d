"""What the node decides: which inputs are current, what is published, what is stale. No ROS."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..model.errors import InputError
from ..model.options import Options
from ..model.plan import Progress
from .inputs import Inputs, Layer, Sensors
from .parameters import Parameters
from .tracking import TrackedPlan, solve

# A replan with one of these takes seconds, so a newer input cuts it short.
_SLOW_METHODS = ("genetic", "memetic")


class NotReadyError(Exception):
    """There is no plan to work on."""


class Refinement(NamedTuple):
    """A refined plan, and what became of it."""

    tracked: TrackedPlan
    start_error: float
    stale: bool
    published: bool


class Planner:
    """The node's state. One thread gives it inputs, one replans, and any may refine."""

    def __init__(
        self,
        parameters: Parameters,
        publish: Callable[[TrackedPlan], None],
        warn: Callable[[str], None],
    ) -> None:
        self.inputs = Inputs(parameters)
        self.published: TrackedPlan | None = None
        self.published_at = 0.0
        self.last_refusal = ""
        self.refusals: dict[str, str] = {}  # of each topic whose newest message was bad
        self.failure = ""  # why the current inputs have no plan
        self._publish, self._warn = publish, warn
        self._revision = self._answered = 0
        self._ids = itertools.count(1)
        self._state = threading.Condition()
        self._publishing = threading.Lock()
        self._superseded = threading.Event()
        self._behind: TrackedPlan | None = None
        self._checked: tuple[TrackedPlan, int] | None = None

    @property
    def up_to_date(self) -> bool:
        """Whether the published plan is for the current inputs."""
        return self.published is not None and self.published.revision == self._revision

    def receive(self, topic: str, read: Callable[[], Layer | Sensors]) -> bool:
        """Take a message, and return whether it calls for a replan. A bad one changes nothing."""
        try:
            inputs, dropped = self.inputs.given(topic, read())
        except InputError as error:
            self._refuse(topic, error)
            return False
        self.refusals.pop(topic, None)
        for stray in dropped:
            self._refuse(stray.field, stray)
        return self._adopt(inputs, replans=inputs is not self.inputs)

    def configure(self, parameters: Parameters) -> bool:
        """Take new parameters, and return whether they call for a replan."""
        replans = not parameters.plans_like(self.inputs.parameters)
        return self._adopt(replace(self.inputs, parameters=parameters), replans=replans)

    def _refuse(self, topic: str, error: InputError) -> None:
        self.last_refusal = str(error)
        if self.refusals.get(topic) != self.last_refusal:
            self.refusals[topic] = self.last_refusal
            self._warn(f"Refused {error}")

    def _adopt(self, inputs: Inputs, *, replans: bool) -> bool:
        with self._state:
            self.inputs = inputs
            if replans:
                self._revision += 1
                self._superseded.set()
        return replans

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
                cancel = self._superseded if inputs.parameters["method"] in _SLOW_METHODS else None
                options = replace(inputs.options(), cancel=cancel)
                self._offer(solve(inputs, revision, self.published, self._ids, options))
        except (InputError, MemoryError) as error:
            failure = str(error) or "out of memory"
            if failure != self.failure:
                self._warn(f"Cannot plan: {failure}")
        finally:
            with self._state:
                self.failure, self._answered = failure, revision
                self._state.notify_all()

    def _offer(self, tracked: TrackedPlan) -> None:
        """Publish a replan, even an outdated one, or a stream of inputs would starve the vehicle.

        It must not send the vehicle into a newer mask, or back to a sensor just deployed.
        """
        with self._publishing:
            inputs = self.inputs
            if tracked.revision != self._revision:
                if len(inputs.deployed()[1]) != len(tracked.inputs.deployed()[1]):
                    return
                if (barred := tracked.barred(inputs)).any():
                    tracked = tracked.without(barred)
            self._show(tracked)

    def _show(self, tracked: TrackedPlan) -> None:
        self.published, self.published_at = tracked, time.monotonic()
        self._publish(tracked)

    def withdraw_barred(self) -> None:
        """Republish an outdated plan without the targets that the current mask bars.

        It acts the second time that it finds the same plan outdated, so a quick replan comes first.
        """
        with self._publishing:
            shown = None if self.up_to_date else self.published
            overdue, self._behind = shown is self._behind, shown
            if shown is None or not overdue or self._checked == (shown, self._revision):
                return
            self._checked = shown, self._revision
            if (barred := shown.barred(self.inputs)).any():
                self._show(shown.without(barred))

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
        tracked = solve(start.inputs, start.revision, start, self._ids, options, progress)
        if tracked.plan.error > start.plan.error:
            tracked = start
        with self._publishing:
            stale = tracked.revision != self._revision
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


def require(inputs: Inputs) -> Inputs:
    """Return inputs that lack nothing, or raise `NotReadyError`."""
    if inputs.missing:
        raise NotReadyError(f"Waiting for {', '.join(inputs.missing)}.")
    return inputs
