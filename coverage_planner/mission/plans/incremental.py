"""Updates a large plan near a small change, in a time that depends on the size of the change."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...evaluation import evaluate_with
from ...model.field import Field, grid_of
from ...model.placement import Placement
from ...planning import update_with
from ...solvers.core.parallel_annealing import MANY_SENSORS
from ..inputs.pairing import partners
from ..inputs.snapshot import Inputs
from .tracked_plan import TrackedPlan

# Once the changes add up to this share of a grid, the whole area is planned again.
_MAX_CHANGED_SHARE = 0.1


def can_update_incrementally(last: TrackedPlan, inputs: Inputs) -> bool:
    """Return whether the plan's size, the method and the limits allow an incremental update."""
    if inputs.parameters.has_trips_or_links:  # A move in one place can break these in another.
        return False
    return len(last.ids) >= MANY_SENSORS and inputs.parameters["method"] == "polish"


def update_incrementally(
    last: TrackedPlan, inputs: Inputs, revision: int, on_placement: Callable[[Placement], None]
) -> TrackedPlan | None:
    """Return the last plan updated for new inputs, or None if a full replan is needed.

    `on_placement` receives the targets as soon as they are found, before they are scored.
    """
    remaining = inputs.remaining_counts()
    if remaining is None or not can_update_incrementally(last, inputs):
        return None
    if not _same_setup(last.inputs, inputs):
        return None
    found = _changes(last.inputs, inputs, _MAX_CHANGED_SHARE - last.changed_share)
    if found is None:
        return None
    targets, began = last.targets, time.monotonic()
    rows, problem, options = targets.open_rows(inputs), inputs.problem(), inputs.options()
    retired = np.delete(targets.placement.positions, rows, axis=0)
    previous = replace(options, previous=targets.placement.select(rows))
    pinned = np.isin(last.ids[rows], list(inputs.ledger.pins))
    # A target that is no longer pinned may have had to stay behind, so it counts as a change.
    freed = np.isin(last.ids, list(last.inputs.ledger.pins - inputs.ledger.pins))
    changed = np.vstack([found[0], retired, last.plan.positions[freed]])
    placement = update_with(problem, remaining, previous, changed, pinned)
    if placement is None:
        return None
    on_placement(placement)
    result = evaluate_with(problem, placement, options)
    result = replace(result, method=options.method, elapsed=time.monotonic() - began)
    share = last.changed_share + found[1] + len(retired) / len(last.ids)
    return TrackedPlan(result, inputs, problem, last.ids[rows], revision, changed_share=share)


def _same_setup(before: Inputs, now: Inputs) -> bool:
    """Return whether only the grids' values, the pins and the deployed sensors differ."""
    return (
        before.parameters.gives_same_plans(now.parameters)
        and (before.frame, before.grids.keys()) == (now.frame, now.grids.keys())
        and all(before.grids[topic].height == now.grids[topic].height for topic in now.grids)
        and before.sites is now.sites
        and before.tracks is now.tracks
        and before.ledger.skips == now.ledger.skips
        and len(before.unreachable) == len(now.unreachable)
    )


def _changes(before: Inputs, now: Inputs, max_share: float) -> tuple[np.ndarray, float] | None:
    """Return positions near every change and the share that changed, or None above `max_share`."""
    pairs = [(before.grids[topic].cells, now.grids[topic].cells) for topic in now.grids]
    places, share = [], 0.0
    for old, new in *pairs, *zip(before.unreachable, now.unreachable, strict=True):
        if grid_of(old) != grid_of(new):
            return None
        if old.values is new.values:
            continue
        differs = old.values != new.values
        if new.values.dtype.kind == "f":
            differs &= ~(np.isnan(old.values) & np.isnan(new.values))
        share += np.count_nonzero(differs) / differs.size
        if share > max_share:
            return None
        places.append(_sample_cells(differs, new, now.typical_range / 2))
    for these, those in (before.deployed, now.deployed), (now.deployed, before.deployed):
        if these is not those and these.count:
            same = partners(these, those, now.tolerance) >= 0
            # A directional sensor may have turned without moving.
            places.append(these.positions[~same | now.parameters.directional])
    return np.vstack([np.empty((0, 2)), *places]), share


def _sample_cells(marked: np.ndarray, field: Field, side: float) -> np.ndarray:
    """Return the world position of one marked cell in each square of `side` metres that has any."""
    cells = max(math.floor(side / field.resolution), 1)
    rows = np.flatnonzero(marked.any(axis=1))
    found = [np.empty((0, 2))]
    for top in np.unique(rows // cells) * cells:
        band = marked[top : top + cells]
        x = np.flatnonzero(band.any(axis=0))
        x = x[np.diff(x // cells, prepend=-1) > 0]
        found.append(np.column_stack([x, top + band[:, x].argmax(axis=0)]))
    return grid_of(field).from_local(np.vstack(found) + 0.5)
