"""Carrying targets that were found for earlier inputs over to the current ones. No ROS in here."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from ...evaluation import evaluate_with
from ...model.field import grid_of
from ...model.placement import Placement, concatenate
from ..inputs.frames import frames_differ
from ..inputs.snapshot import Inputs
from .tracked_plan import Targets, TrackedPlan


def rescore(
    inputs: Inputs, revision: int, ids: np.ndarray, placement: Placement, method: str
) -> TrackedPlan | None:
    """Return targets from other inputs as a plan for these, if they keep every hard limit."""
    from scipy.spatial import KDTree

    positions, cells = placement.positions, inputs.plan_grid.cells
    local, remaining, budget = (
        grid_of(cells).to_local(positions),
        inputs.remaining_counts(),
        inputs.remaining_budget(),
    )
    if (
        inputs.forbidden(positions).any()
        or ((local < 0) | (local > cells.values.shape[::-1])).any()
        or (remaining is not None and Counter(placement.types) - Counter(remaining))
    ):
        return None
    if (spacing := inputs.parameters["min_spacing"]) and len(positions):
        all_sensors = KDTree(np.vstack([positions, inputs.deployed.positions]))
        if all_sensors.query(positions, 2)[0][:, 1].min() < spacing * (1 - 1e-9):
            return None
    problem = inputs.problem()
    result = evaluate_with(problem, placement, inputs.options())
    if not result.ranges.all() or (budget is not None and result.cost > budget * (1 + 1e-9)):
        return None
    sites = result.site_rows
    if sites is not None and len(set(sites.tolist()) - {-1}) < len(sites):
        return None
    return TrackedPlan(replace(result, method=method), inputs, problem, ids, revision)


def transfer_refinement(refined: TrackedPlan, current: TrackedPlan) -> TrackedPlan | None:
    """Return the current plan with the places that a refinement found, if legal and better.

    Targets that are new since then, or pinned, stay where the current plan has them.
    """
    inputs = current.inputs
    if frames_differ(refined.inputs.frame, inputs.frame):
        return None
    moved = {n: row for row, n in enumerate(refined.ids.tolist()) if n not in inputs.ledger.pins}
    rows = [moved.get(n, len(refined.ids) + row) for row, n in enumerate(current.ids.tolist())]
    placement = concatenate(refined.placement, current.placement).select(np.array(rows, int))
    found = rescore(inputs, current.revision, current.ids, placement, refined.plan.method)
    if found is None or found.plan.error >= current.plan.error:
        return None
    return replace(found, plan=replace(found.plan, elapsed=refined.plan.elapsed))


def apply_ledger_changes(
    outdated: TrackedPlan, published: Targets, inputs: Inputs
) -> TrackedPlan | None:
    """Return a plan without the targets retired or barred since, and with newer pins in place.

    `shown` are the targets that were pinned. None means that this breaks a limit.
    """
    own = outdated.targets
    rows = own.open_rows(inputs)
    ids, pinned = (
        own.ids[rows],
        {n: row for n in inputs.ledger.pins if (row := published.row(n)) is not None},
    )
    if frames_differ(own.frame, inputs.frame) or pinned.keys() - set(ids.tolist()):
        return None
    rows = np.array(
        [
            len(own.ids) + pinned[n] if n in pinned else row
            for n, row in zip(ids.tolist(), rows, strict=True)
        ],
        int,
    )
    placement = concatenate(own.placement, published.placement).select(rows)
    free = ~inputs.forbidden(placement.positions)
    found = rescore(inputs, outdated.revision, ids[free], placement.select(free), own.method)
    if found is None:
        return None
    warnings, remaining = found.plan.warnings, inputs.remaining_counts()
    if remaining is not None and (short := sum(remaining.values()) - len(found.ids)):
        warnings = (f"{short} sensors have no target until the next plan.", *warnings)
    return replace(
        found, plan=replace(found.plan, elapsed=outdated.plan.elapsed, warnings=warnings)
    )


def restore_saved_plan(saved: Targets, inputs: Inputs, revision: int) -> TrackedPlan | None:
    """Return the targets from before a restart as they were, if they still do as they did."""
    remaining, count = inputs.remaining_counts(), len(saved.ids)
    if len(saved.open_rows(inputs)) != count or (
        remaining is not None and sum(remaining.values()) != count
    ):
        return None
    found = rescore(inputs, revision, saved.ids, saved.placement, saved.method)
    allowed = inputs.parameters["change_tolerance"] * saved.error + 1e-9
    return found if found and abs(found.plan.error - saved.error) <= allowed else None
