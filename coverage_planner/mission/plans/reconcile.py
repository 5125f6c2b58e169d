"""Adapts targets that were planned for earlier inputs to the current inputs."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from ...evaluation import evaluate_task
from ...model.placement import Placement, concatenate
from ..inputs.frames import frames_differ
from ..inputs.snapshot import Inputs
from ..vehicles.itinerary import ids_in
from .limits import task_for, violations
from .tracked_plan import Targets, TrackedPlan, places_of
from .trips import arranged


def rescore(inputs: Inputs, revision: int, targets: Targets) -> TrackedPlan | None:
    """Score existing targets on these inputs. Return None if they break a limit."""
    itinerary, left_out = arranged(
        targets.itinerary, places_of(targets.ids, targets.placement.positions), inputs
    )
    network = inputs.network
    if left_out or (network and network.cut_off(targets.placement.positions).any()):
        return None
    problem = inputs.problem()
    task = task_for(inputs, problem)
    if any(violations(inputs, task, targets.placement)):
        return None
    result = replace(evaluate_task(task, targets.placement), method=targets.method)
    return TrackedPlan(result, inputs, problem, targets.ids, revision, itinerary=itinerary)


def transfer_refinement(refined: TrackedPlan, current: TrackedPlan) -> TrackedPlan | None:
    """Return the current plan with a refinement's positions, if that is valid and better.

    Targets that are pinned, or are newer than the refinement, stay where they are.
    """
    inputs = current.inputs
    if frames_differ(refined.inputs.frame, inputs.frame):
        return None
    movable = set(refined.ids.tolist()) - inputs.ledger.pins
    placement = _substitute(current.ids, current.placement, refined.targets, movable)
    targets = replace(refined.targets, ids=current.ids, placement=placement)
    found = rescore(inputs, current.revision, targets)
    if found is None or found.plan.error >= current.plan.error:
        return None
    return found.amended(elapsed=refined.plan.elapsed)


def apply_ledger_changes(
    outdated: TrackedPlan, published: Targets, inputs: Inputs
) -> TrackedPlan | None:
    """Return an outdated plan without the targets that are now skipped, deployed or forbidden.

    Pinned targets keep their `published` positions. Return None if that breaks a constraint.
    """
    own = outdated.targets
    rows = own.open_rows(inputs)
    ids, pinned = own.ids[rows], inputs.ledger.pins & set(published.ids.tolist())
    if frames_differ(own.frame, inputs.frame) or pinned - set(ids.tolist()):
        return None
    placement = _substitute(ids, own.placement.select(rows), published, pinned)
    free = ~inputs.forbidden(placement.positions)
    # A vehicle may be on its way to a pinned target, which must not pass to another.
    if _owners(own, pinned) != _owners(published, pinned):
        return None
    found = rescore(
        inputs, outdated.revision, replace(own, ids=ids[free], placement=placement.select(free))
    )
    if found is None:
        return None
    remaining = inputs.remaining_counts()
    short = 0 if remaining is None else sum(remaining.values()) - len(found.ids)
    if short and not inputs.parameters.has_trips_or_links:
        found = found.amended(f"{short} sensors have no target until the next plan.")
    return found.amended(elapsed=outdated.plan.elapsed)


def restore_saved_plan(saved: Targets, inputs: Inputs, revision: int) -> TrackedPlan | None:
    """Return the targets from before a restart, if they are still valid and score the same."""
    remaining, count = inputs.remaining_counts(), len(saved.ids)
    stock_changed = remaining is not None and sum(remaining.values()) != count
    if stock_changed or len(saved.open_rows(inputs)) != count:
        return None
    found = rescore(inputs, revision, saved)
    allowed = inputs.parameters["change_tolerance"] * saved.error + 1e-9
    if found is None or abs(found.plan.error - saved.error) > allowed:
        return None
    if saved.budget is not None and saved.budget != inputs.parameters["budget"]:
        return None
    return None if saved.budget is None and _affords_more(found) else found


def _affords_more(tracked: TrackedPlan) -> bool:
    """Return whether there is a budget, and what is left of it would buy another sensor."""
    left, sites = tracked.inputs.remaining_budget(tracked.placement), tracked.inputs.sites
    cheapest = task_for(tracked.inputs, tracked.problem).scorer.types.costs.min()
    if sites is not None and sites.costs is not None:
        cheapest += sites.costs.min()
    return left is not None and left >= cheapest


def _owners(targets: Targets, ids: Set[int]) -> dict[str, Set[int]]:
    """Return which of some ids are in the trips of each vehicle."""
    return {name: ids & ids_in({name: trips}) for name, trips in targets.itinerary.items()}


def _substitute(ids: np.ndarray, own: Placement, other: Targets, chosen: Set[int]) -> Placement:
    """Return a row for each id: from `other` if the id is chosen, and otherwise from `own`."""
    other_rows = {n: row for row, n in enumerate(other.ids.tolist()) if n in chosen}
    rows = [other_rows.get(n, len(other.ids) + row) for row, n in enumerate(ids.tolist())]
    return concatenate(other.placement, own).select(np.array(rows, int))
