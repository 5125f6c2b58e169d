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
        warnings: NodeWarnings,
        lookup: Lookup = no_lookup,
        on_placement: Callable[[Placement, Inputs], None] = lambda placement, inputs: None,
    ) -> None:
        """`hurry` may get a plan's targets ahead of `publish`, which then gets all of it."""
        self.warnings = warnings
        self.buffer = InputBuffer(self.warnings, lookup)
        self.active = not parameters["lifecycle"]
        self.published: TrackedPlan | None = None
        self.published_at = 0.0
        self.failure = ""  # why the current inputs have no plan
        self._publish, self._on_placement = publish, on_placement
        self._store = MissionStore(parameters, self.warnings)
        saved, listed = self._store.saved, self._store.listed(parameters)
        for topic, sensors in listed.items():
            self.buffer.store(topic, sensors)
        self.inputs = self._planned_inputs = self._with_pending(
            Inputs(parameters, listed, saved.ledger)
        )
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
        """Whether any target has gone out, before a restart or since."""
        return self.published is not None or self._last_id > 0

    def receive(self, topic: str, read: Callable[[], Content | None], sent_at: int = 0) -> bool:
        """Take a message. A bad one changes nothing."""
        try:
            content = read()
        except InputError as error:
            self.warnings.refuse(topic, error)
            return False
        self.warnings.set((topic, "refused"))
        self.buffer.store(topic, content, sent_at)
        return self.refresh()

    def configure(self, parameters: Parameters) -> bool:
        """Take new parameters."""
        return self._set_inputs(replace(self.inputs, parameters=parameters))

    def activate(self, active: bool) -> bool:
        """Start or stop planning. Inputs are heard either way."""
        with self._publish_lock:
            self.active = active
        return self.refresh()

    def refresh(self) -> bool:
        """Take the newest messages, transforms and position of the vehicle."""
        before = self.inputs
        inputs = self._with_pending(self.buffer.transformed(before))
        if self._last_id and inputs.contents != before.contents and inputs.ledger is before.ledger:
            ledger = inputs.ledger.with_listed_sensors(
                before.listed, inputs.listed, inputs.typical_range / 2
            )
            inputs = inputs if ledger is inputs.ledger else replace(inputs, ledger=ledger)
        return self._set_inputs(inputs)

    def edit_ledger(self, change: Callable[[TargetRequests], Ledger]) -> TargetRequests:
        """Change the ledger and save it. Return what the change was made on."""
        with self._publish_lock:
            requests = TargetRequests(self.inputs, self._targets, self._last_id)
            self._set_inputs(replace(self.inputs, ledger=change(requests)))
            self._store.save(self._last_id, self._targets, self.inputs)
        return requests

    def _with_pending(self, inputs: Inputs) -> Inputs:
        if not self.active:
            inputs = replace(inputs, pending=(*inputs.pending, _ACTIVATION))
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
        """Cut a slow replan short."""
        self._superseded.set()

    def replan(self) -> None:
        """Plan for the newest inputs, if that has not been tried."""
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
        restarted = self.published is None and len(self._targets.ids)
        if restarted and (tracked := restore_saved_plan(self._targets, inputs, revision)):
            return tracked
        on_placement = partial(self._publish_early, inputs)
        if self.published and (
            tracked := update_incrementally(self.published, inputs, revision, on_placement)
        ):
            return tracked
        cancel = self._superseded if inputs.parameters["method"] in _SLOW_METHODS else None
        options = replace(inputs.options(), cancel=cancel)
        return solve(inputs, revision, self._targets, self._ids, options, on_placement=on_placement)

    def _publish_early(self, inputs: Inputs, placement: Placement) -> None:
        """Send targets ahead of their plan, unless it must be saved first or is outdated."""
        with self._publish_lock:
            now = self.inputs
            current = now.contents == inputs.contents and now.ledger is inputs.ledger
            if self.active and current and not inputs.parameters["state_file"]:
                self._on_placement(placement, inputs)

    def _publish_replan(self, tracked: TrackedPlan) -> None:
        """Publish a replan, even an outdated one, or a stream of inputs would starve the vehicle.

        It must not send the vehicle into a newer mask, or back to a sensor just deployed.
        """
        with self._publish_lock:
            inputs = self.inputs
            if inputs is tracked.inputs:
                self._commit(tracked)
            elif ledger_changed(tracked.inputs, inputs):
                if not inputs.missing and (
                    updated := apply_ledger_changes(tracked, self._targets, inputs)
                ):
                    self._commit(updated)
            elif (forbidden := tracked.forbidden(inputs, check_reachable=False)).any():
                # No plan answers these inputs yet, even if they changed very little.
                self._commit(replace(tracked.without(forbidden), revision=tracked.revision - 1))
            else:
                self._commit(tracked)

    def _commit(self, tracked: TrackedPlan) -> None:
        if not self.active:
            return
        self._targets, self._last_id = tracked.targets, int(tracked.ids.max(initial=self._last_id))
        self._store.save(self._last_id, self._targets, self.inputs)
        tracked = replace(tracked, node_warnings=tuple(self.warnings))
        self.published, self.published_at = tracked, time.monotonic()
        self._publish(tracked)

    def check_published(self) -> bool:
        """Hold the published plan to the newest inputs. Return whether to replan.

        An outdated plan goes out again without its barred targets, the second time that it is
        found outdated, so that a quick replan comes first.
        """
        published, inputs, current = self.published, self.inputs, self.up_to_date
        overdue, self._outdated_plan = (
            published is self._outdated_plan,
            None if current else published,
        )
        if published is None or not (current or overdue) or self._checked == (published, inputs):
            return False
        self._checked = published, inputs
        if current:
            replans = published.forbidden(
                inputs, check_reachable=False
            ).any() or _reachability_changed(published.inputs, inputs)
        else:
            forbidden = published.forbidden(inputs)
            with self._publish_lock:
                if forbidden.any() and published is self.published:
                    self._commit(published.without(forbidden))
            replans = published.revision < self._attempted_revision == self._revision and not (
                self.failure or inputs.missing
            )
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
        """Search on from the plan for the current inputs."""
        start = self._wait_for_plan()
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
        """Return the published plan, once it is for the inputs as they are now or later ones."""
        with self._state_lock:
            revision, parameters = self._revision, self.inputs.parameters
            self._state_lock.wait_for(
                lambda: self._attempted_revision >= revision,
                2 * parameters["replan_time_limit"] + 5,
            )
        if self.published is not None and self.published.revision >= revision:
            return self.published
        require_complete(self.inputs)
        raise NotReadyError(f"The current inputs have no plan: {self.failure or 'still planning'}.")


def _reachability_changed(planned: Inputs, now: Inputs) -> bool:
    """Whether the vehicle has turned up, or crossed to where it reaches other ground."""
    if now.vehicle_position is None or not planned.avoided_masks:
        return False
    if (
        planned.vehicle_position is not None
        and not inside_masks(planned.unreachable, np.array([now.vehicle_position]))[0]
    ):
        return False
    return not same_masks(
        planned.unreachable, replace(planned, vehicle_position=now.vehicle_position).unreachable
    )


def require_complete(inputs: Inputs) -> Inputs:
    """Return inputs that lack nothing, or raise `NotReadyError`."""
    if inputs.missing:
        raise NotReadyError(f"Waiting for {', '.join(inputs.missing)}.")
    return inputs
