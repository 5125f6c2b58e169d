"""Decides when to replan, which plan to publish, and which results are out of date."""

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
from .inputs.changes import ledger_changed, needs_replan
from .inputs.contents import Content
from .inputs.frames import Lookup, no_lookup
from .inputs.input_buffer import InputBuffer
from .inputs.ledger import Ledger
from .inputs.node_warnings import NodeWarnings
from .inputs.reachability import inside_masks, same_masks
from .inputs.snapshot import Inputs
from .persistence.mission_store import MissionStore
from .plans.incremental import update_incrementally
from .plans.reconcile import apply_ledger_changes, restore_saved_plan, transfer_refinement
from .plans.target_requests import TargetRequests
from .plans.tracked_plan import TrackedPlan, solve

# A replan with one of these takes seconds, so a newer input cuts it short.
_SLOW_METHODS = ("genetic", "memetic")


class NotReadyError(Exception):
    """A request cannot be answered yet, because an input or a plan is missing."""


class Refinement(NamedTuple):
    """The result of a refinement. It is `stale` if it does not fit the newest inputs."""

    tracked: TrackedPlan
    start_error: float
    stale: bool
    published: bool


class Planner:
    """Holds the state of the planner node.

    One thread supplies the inputs, one calls `replan`, one calls `check_published`, and any may
    call `refine`. Each method that supplies an input returns whether a replan is needed.
    """

    def __init__(
        self,
        parameters: Parameters,
        publish: Callable[[TrackedPlan], None],
        warnings: NodeWarnings,
        lookup: Lookup = no_lookup,
        on_placement: Callable[[Placement, Inputs], None] = lambda placement, inputs: None,
    ) -> None:
        """`publish` receives each plan. `on_placement` may receive its targets before that."""
        self.warnings = warnings
        self.buffer = InputBuffer(self.warnings, lookup)
        self.active = not parameters["lifecycle"]
        self.published: TrackedPlan | None = None
        self.published_at = 0.0
        self.failure = ""  # This says why planning failed for the current inputs.
        self._publish, self._on_placement = publish, on_placement
        self._store = MissionStore(parameters, self.warnings)
        saved, listed = self._store.saved, self._store.listed(parameters)
        for topic, sensors in listed.items():
            self.buffer.store(topic, sensors)
        self.inputs = self._with_pending(Inputs(parameters, listed, saved.ledger))
        self._planned_inputs = self.inputs
        self._targets, self._last_id = saved.targets, saved.last_id
        self._revision = self._attempted_revision = 0
        self._ids = itertools.count(saved.last_id + 1)
        self._state_lock = threading.Condition()
        self._publish_lock = threading.Lock()
        self._superseded = threading.Event()
        self._outdated_plan: TrackedPlan | None = None
        self._checked: tuple[TrackedPlan, Inputs] | None = None

    @property
    def up_to_date(self) -> bool:
        """Whether the published plan is for the current inputs."""
        return self.published is not None and self.published.revision == self._revision

    @property
    def has_planned(self) -> bool:
        """Whether any plan has been published, in this run or before a restart."""
        return self.published is not None or self._last_id > 0

    def receive(self, topic: str, read: Callable[[], Content | None], sent_at: int = 0) -> bool:
        """Store the message that `read` converts. An invalid message only adds a warning."""
        try:
            content = read()
        except InputError as error:
            self.warnings.refuse(topic, error)
            return False
        self.warnings.set((topic, "refused"))
        self.buffer.store(topic, content, sent_at)
        return self.refresh()

    def configure(self, parameters: Parameters) -> bool:
        """Use new parameters."""
        return self._set_inputs(replace(self.inputs, parameters=parameters))

    def activate(self, active: bool) -> bool:
        """Start or stop planning. Inputs are received in either state."""
        with self._publish_lock:
            self.active = active
        return self.refresh()

    def refresh(self) -> bool:
        """Update the inputs from the newest messages, transforms and vehicle position."""
        before = self.inputs
        inputs = self._with_pending(self.buffer.transformed(before))
        if self._last_id and inputs.contents != before.contents and inputs.ledger is before.ledger:
            within = inputs.typical_range / 2
            ledger = inputs.ledger.with_listed_sensors(before.listed, inputs.listed, within)
            inputs = inputs if ledger is inputs.ledger else replace(inputs, ledger=ledger)
        return self._set_inputs(inputs)

    def edit_ledger(self, change: Callable[[TargetRequests], Ledger]) -> TargetRequests:
        """Change the ledger and save it. Return the state to which the change was applied."""
        with self._publish_lock:
            requests = TargetRequests(self.inputs, self._targets, self._last_id)
            self._set_inputs(replace(self.inputs, ledger=change(requests)))
            self._store.save(self._last_id, self._targets, self.inputs)
        return requests

    def _with_pending(self, inputs: Inputs) -> Inputs:
        if not self.active:
            inputs = replace(inputs, pending=(*inputs.pending, "activation"))
        return self._store.with_pending_topics(inputs)

    def _set_inputs(self, inputs: Inputs) -> bool:
        replans = inputs is not self.inputs and needs_replan(self._planned_inputs, inputs)
        with self._state_lock:
            self.inputs = inputs
            if replans:
                self._new_revision()
        return replans

    def _new_revision(self) -> None:
        with self._state_lock:
            self._planned_inputs = self.inputs
            self._revision += 1
            self._superseded.set()

    def stop(self) -> None:
        """Cancel a slow replan."""
        self._superseded.set()

    def replan(self) -> None:
        """Plan for the newest inputs, unless that has been attempted already."""
        with self._state_lock:
            inputs, revision = self.inputs, self._revision
            self._superseded.clear()
        if revision == self._attempted_revision:
            return
        failure = ""
        try:
            if not inputs.missing:
                self._publish_replan(self._solve(inputs, revision))
        except (InputError, MemoryError) as error:
            failure = str(error) or "the node ran out of memory; use a coarser grid"
        finally:
            self.warnings.log_only.set("failure", failure and f"Cannot plan: {failure}")
            if not self.up_to_date:
                with self._publish_lock:
                    self._store.save(self._last_id, self._targets, self.inputs)
            with self._state_lock:
                self.failure, self._attempted_revision = failure, revision
                self._state_lock.notify_all()

    def _solve(self, inputs: Inputs, revision: int) -> TrackedPlan:
        on_placement, tracked = partial(self._publish_early, inputs), None
        if self.published is not None:
            tracked = update_incrementally(self.published, inputs, revision, on_placement)
        elif len(self._targets.ids):
            tracked = restore_saved_plan(self._targets, inputs, revision)
        if tracked is not None:
            return tracked
        cancel = self._superseded if inputs.parameters["method"] in _SLOW_METHODS else None
        options = inputs.options(cancel=cancel)
        return solve(inputs, revision, self._targets, self._ids, options, on_placement=on_placement)

    def _publish_early(self, inputs: Inputs, placement: Placement) -> None:
        """Publish targets before their plan, unless they are outdated or must be saved first."""
        with self._publish_lock:
            now = self.inputs
            current = now.contents == inputs.contents and now.ledger is inputs.ledger
            if self.active and current and not inputs.parameters["state_file"]:
                self._on_placement(placement, inputs)

    def _publish_replan(self, tracked: TrackedPlan) -> None:
        """Publish a replan even if it is outdated, or constant changes would prevent any plan.

        An outdated plan must not send the vehicle into a newer mask, or to a deployed target.
        """
        with self._publish_lock:
            inputs = self.inputs
            if inputs is tracked.inputs:
                self._commit(tracked)
            elif ledger_changed(tracked.inputs, inputs):
                if inputs.missing:
                    return
                if updated := apply_ledger_changes(tracked, self._targets, inputs):
                    self._commit(updated)
            elif (forbidden := tracked.forbidden(inputs, check_reachable=False)).any():
                # The lower revision marks the plan as outdated, however small the change was.
                self._commit(replace(tracked.without(forbidden), revision=tracked.revision - 1))
            else:
                self._commit(tracked)

    def _commit(self, tracked: TrackedPlan) -> None:
        """Save a plan and publish it. The caller holds the publish lock."""
        if not self.active:
            return
        self._targets, self._last_id = tracked.targets, int(tracked.ids.max(initial=self._last_id))
        self._store.save(self._last_id, self._targets, self.inputs)
        tracked = replace(tracked, node_warnings=tuple(self.warnings))
        self.published, self.published_at = tracked, time.monotonic()
        self._publish(tracked)

    def check_published(self) -> bool:
        """Check the published plan against the newest inputs, and return whether to replan.

        An outdated plan is published again without its forbidden targets. That waits for the
        second call that finds it outdated, so that a fast replan can come first.
        """
        published, inputs, current = self.published, self.inputs, self.up_to_date
        overdue = published is self._outdated_plan
        self._outdated_plan = None if current else published
        if published is None or not (current or overdue) or self._checked == (published, inputs):
            return False
        self._checked = published, inputs
        forbidden = published.forbidden(inputs, check_reachable=not current)
        if current:
            replans = forbidden.any() or _reachability_changed(published.inputs, inputs)
        else:
            with self._publish_lock:
                if forbidden.any() and published is self.published:
                    self._commit(published.without(forbidden))
            attempted = published.revision < self._attempted_revision == self._revision
            replans = attempted and not (self.failure or inputs.missing)
        if replans:
            self._new_revision()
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
        """Improve the plan for the current inputs with a longer search."""
        start = self._wait_for_plan()
        options = start.inputs.options(
            method=method, seed=seed, time_limit=time_limit, move_cost=0, cancel=cancel
        )
        tracked = solve(start.inputs, start.revision, start.targets, self._ids, options, progress)
        if tracked.plan.error > start.plan.error:
            tracked = start
        if tracked.revision != self._revision and not cancel.is_set():
            try:
                current = self._wait_for_plan()
            except NotReadyError:
                return Refinement(tracked, start.plan.error, True, False)
            if better := transfer_refinement(tracked, current):
                start, tracked = current, better
        with self._publish_lock:
            stale = tracked.revision != self._revision
            stale = stale or bool(tracked.forbidden(self.inputs, check_reachable=False).any())
            published = publish and not stale and not cancel.is_set()
            if published:
                self._commit(tracked)
        return Refinement(tracked, start.plan.error, stale, published)

    def _wait_for_plan(self) -> TrackedPlan:
        """Wait until the published plan is for the current inputs or later ones, and return it."""
        with self._state_lock:
            revision, timeout = self._revision, 2 * self.inputs.parameters["replan_time_limit"] + 5
            self._state_lock.wait_for(lambda: self._attempted_revision >= revision, timeout)
        if self.published is not None and self.published.revision >= revision:
            return self.published
        require_complete(self.inputs)
        cause = self.failure or "the node is still planning, so ask again later"
        raise NotReadyError(f"The current inputs have no plan: {cause}.")


def _reachability_changed(planned: Inputs, now: Inputs) -> bool:
    """Return whether the vehicle's new position changes which area it can reach."""
    position = now.vehicle_position
    if position is None or not planned.avoided_masks:
        return False
    if planned.vehicle_position and not inside_masks(planned.unreachable, np.array([position]))[0]:
        return False
    unreachable = replace(planned, vehicle_position=position).unreachable
    return not same_masks(planned.unreachable, unreachable)


def require_complete(inputs: Inputs) -> Inputs:
    """Return the inputs, or raise `NotReadyError` if any are missing."""
    if inputs.missing:
        raise NotReadyError(f"The planner is waiting for {', '.join(inputs.missing)}.")
    return inputs
