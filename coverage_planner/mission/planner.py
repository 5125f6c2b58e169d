"""Decides when to replan, which plan to publish, and which results are out of date."""

import itertools
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..model.errors import InputError
from ..model.placement import Placement
from ..model.plan import Progress
from ..solvers.options import Options
from .config.parameters import Parameters
from .inputs.accounting import account_for_lists, account_for_loads
from .inputs.changes import ledger_changed, needs_replan, sensors_or_skips_changed
from .inputs.contents import Content
from .inputs.frames import Lookup, no_lookup
from .inputs.input_buffer import InputBuffer
from .inputs.ledger import Drop
from .inputs.node_warnings import NodeWarnings
from .inputs.reachability import same_masks
from .inputs.snapshot import Inputs, NotReadyError
from .persistence.mission_store import MissionStore
from .plans.incremental import update_incrementally
from .plans.range_monitor import RangeMonitor, keeps_limits
from .plans.reconcile import apply_ledger_changes, restore_saved_plan, transfer_refinement
from .plans.solving import solve
from .plans.target_requests import Edit, TargetRequests
from .plans.tracked_plan import TrackedPlan

# A replan with one of these takes seconds, so a newer input cuts it short.
_SLOW_METHODS = ("genetic", "memetic")
_STILL_PLANNING = "the node is still planning, so ask again later"
_FAILURE = ("", "failure")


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
        self.inputs = self._with_pending(
            Inputs(parameters, listed, saved.ledger, vehicles=saved.vehicles)
        )
        self.ranges = RangeMonitor(warnings)
        self._planned_inputs = self.inputs
        self._targets, self._last_id = saved.targets, saved.last_id
        self._revision = self._attempted_revision = 0
        # This is the last revision that changed more than the pins. A pin needs a plan for it.
        self.required_revision = 0
        self._ids = itertools.count(saved.last_id + 1)
        self._state_lock = threading.Condition()
        self._publish_lock = threading.Lock()
        self._superseded = threading.Event()
        self._outdated_plan: TrackedPlan | None = None
        self._checked: tuple[TrackedPlan, Inputs] | None = None
        self._accounted: tuple[object, ...] = ()
        self._withdrawn_pins: dict[int, str] = {}

    @property
    def up_to_date(self) -> bool:
        """Whether the published plan is for the current inputs."""
        return self.published is not None and self.published.revision == self._revision

    @property
    def has_planned(self) -> bool:
        """Whether any plan has been published, in this run or before a restart."""
        return self.published is not None or self._last_id > 0

    def has_plan_for(self, revision: int) -> bool:
        """Return whether the published plan is for a revision or a later one."""
        return self.published is not None and self.published.revision >= revision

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
        inputs = self.buffer.transformed(self.inputs)
        # While a transform is missing, a list may be absent although its sensors are not lost.
        if inputs.has_plan_grid and not inputs.pending:
            lists = [inputs.contents.get(topic) for topic in inputs.parameters.deployed_topics]
            sources = *lists, inputs.sites, inputs.sites and inputs.typical_range
            if sources != self._accounted:
                self._accounted = sources
                inputs = account_for_lists(inputs, partial(self._open_targets, inputs))
        if inputs.ledger is not self.inputs.ledger:
            inputs = account_for_loads(inputs, self._targets.itinerary)
        return self._set_inputs(self._with_pending(inputs))

    def _open_targets(self, inputs: Inputs) -> list[Drop]:
        targets = self._targets
        return targets.as_drops(targets.open_rows(inputs).tolist(), inputs)

    def edit_ledger(
        self, change: Callable[[TargetRequests], Edit], asked_at: int | None = None
    ) -> Edit:
        """Change the ledger and save it. `asked_at` is `required_revision` at the request."""
        with self._publish_lock:
            planned = self.has_plan_for(self.required_revision if asked_at is None else asked_at)
            outdated = self.failure or ("" if planned else _STILL_PLANNING)
            edit = change(TargetRequests(self.inputs, self._targets, self._last_id, outdated))
            if edit.ledger is not self.inputs.ledger:
                inputs = replace(self.inputs, ledger=edit.ledger)
                inputs = account_for_loads(inputs, self._targets.itinerary)
                self._set_inputs(
                    inputs, only_pins=not sensors_or_skips_changed(self.inputs, inputs)
                )
            self._store.save(self._last_id, self._targets, self.inputs)
            self._warn_of_withdrawn_pins({})
        return edit

    def report_reload(self, name: str) -> str:
        """Start a vehicle's next trip and save that. Return a sentence that says what happened."""
        self.refresh()
        with self._publish_lock:
            inputs = self.buffer.vehicles.reloaded(self.inputs, name)
            self._set_inputs(inputs)
            self._store.save(self._last_id, self._targets, inputs)
        return f"Trip {inputs.vehicle(name).trip} starts with a full load and range."

    def _warn_of_withdrawn_pins(self, causes: Mapping[int, str]) -> None:
        """Name each pinned target that has left the plan, until the next request prunes its pin."""
        ledger = self.inputs.ledger
        gone = sorted((ledger.pins - ledger.retired).difference(self._targets.ids.tolist()))
        known = {**causes, **self._withdrawn_pins}
        self._withdrawn_pins = {n: known.get(n, "is no longer in the plan's frame") for n in gone}
        texts = (
            f"Pinned target {n} is withdrawn: it {c}." for n, c in self._withdrawn_pins.items()
        )
        self.warnings.set(("pins", "withdrawn"), " ".join(texts))

    def _with_pending(self, inputs: Inputs) -> Inputs:
        if not self.active:
            inputs = replace(inputs, pending=(*inputs.pending, "activation"))
        return self._store.with_pending_topics(inputs)

    def _set_inputs(self, inputs: Inputs, *, only_pins: bool = False) -> bool:
        replans = inputs is not self.inputs and needs_replan(self._planned_inputs, inputs)
        with self._state_lock:
            self.inputs = inputs
            if replans:
                self._new_revision(only_pins=only_pins)
        return replans

    def _new_revision(self, *, only_pins: bool = False) -> None:
        with self._state_lock:
            self._planned_inputs = self.inputs
            self._revision += 1
            self.required_revision = self.required_revision if only_pins else self._revision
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
                tracked = self._solve(inputs, revision)
                self.warnings.set(_FAILURE)
                self.failure = ""
                self._publish_replan(tracked)
        except (InputError, MemoryError) as error:
            failure = str(error) or "the node ran out of memory; use a coarser grid"
        finally:
            self.warnings.set(_FAILURE, failure and f"Cannot plan: {failure}")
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
        self._warn_of_withdrawn_pins(tracked.withdrawn)
        tracked = replace(tracked, node_warnings=tuple(self.warnings))
        self.published, self.published_at = tracked, time.monotonic()
        self._publish(tracked)

    def check_published(self) -> bool:
        """Check the published plan against the newest inputs, and return whether to replan.

        An outdated plan is published again without its forbidden targets. That waits for the
        second call that finds it outdated, so that a fast replan can come first.
        """
        replans = self._check_targets()
        if self.inputs.vehicles:
            with self._publish_lock:
                self._store.save_progress(self._last_id, self._targets, self.inputs)
        current = self.published if self.up_to_date else None
        if self.ranges.check(self.inputs, self._targets.itinerary, current) and not replans:
            self._new_revision()
            return True
        return replans

    def _check_targets(self) -> bool:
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
        start = self.wait_for_plan(self._revision)
        options = start.inputs.options(
            method=method, seed=seed, time_limit=time_limit, move_cost=0, cancel=cancel
        )
        inputs = start.inputs
        if inputs.vehicles and inputs.frame == self.inputs.frame:  # They have moved on since.
            inputs = replace(inputs, vehicles=self.inputs.vehicles)
        tracked = solve(inputs, start.revision, start.targets, self._ids, options, progress)
        if tracked.plan.error > start.plan.error:
            tracked = start
        if tracked.revision != self._revision and not cancel.is_set():
            try:
                current = self.wait_for_plan(self._revision)
            except NotReadyError:
                return Refinement(tracked, start.plan.error, True, False)
            if better := transfer_refinement(tracked, current):
                start, tracked = current, better
        with self._publish_lock:
            stale = tracked.revision != self._revision
            stale = stale or bool(tracked.forbidden(self.inputs, check_reachable=False).any())
            stale = stale or not keeps_limits(tracked, self.inputs)
            published = publish and not stale and not cancel.is_set()
            if published:
                self._commit(tracked)
        return Refinement(tracked, start.plan.error, stale, published)

    def wait_for_plan(self, revision: int) -> TrackedPlan:
        """Wait until the published plan is for a revision or a later one, and return it."""
        with self._state_lock:
            timeout = 2 * self.inputs.parameters["replan_time_limit"] + 5
            self._state_lock.wait_for(lambda: self._attempted_revision >= revision, timeout)
        if self.published is not None and self.published.revision >= revision:
            return self.published
        self.inputs.complete()
        raise NotReadyError(f"The current inputs have no plan: {self.failure or _STILL_PLANNING}.")


def _reachability_changed(planned: Inputs, now: Inputs) -> bool:
    """Return whether the vehicle's new position changes which area it can reach."""
    position = now.vehicle_position
    if position is None or not planned.avoided_masks:
        return False
    if planned.vehicle_position and planned.router.connects(planned.vehicle_position, position):
        return False
    unreachable = replace(planned, vehicle_position=position).unreachable
    return not same_masks(planned.unreachable, unreachable)
