"""Decides whether the inputs have changed enough to need a new plan."""

import math

import numpy as np

from ...model.field import grid_of
from ...model.placement import Placement
from ..config.topics import ELEVATION, MASKS
from .contents import InputGrid, SiteList, TrackList
from .pairing import partners
from .snapshot import Inputs


def needs_replan(planned: Inputs, now: Inputs) -> bool:
    """Compare with the inputs that caused the last replan, so that a slow drift adds up."""
    return (
        not planned.parameters.gives_same_plans(now.parameters)
        or planned.grids.keys() != now.grids.keys()
        or (planned.frame, planned.missing) != (now.frame, now.missing)
        or ledger_changed(planned, now)
        or _progress(planned) != _progress(now)
        or any(_grid_differs(topic, planned, now) for topic in now.grids)
        or _sensors_differ(planned.deployed, now.deployed, now)
        or _sites_differ(planned.sites, now.sites, now.tolerance)
        or _tracks_differ(planned.tracks, now.tracks, now.tolerance)
    )


def ledger_changed(before: Inputs, now: Inputs) -> bool:
    """Return whether a target was pinned, skipped or deployed, or one of those was undone."""
    return before.ledger.pins != now.ledger.pins or sensors_or_skips_changed(before, now)


def sensors_or_skips_changed(before: Inputs, now: Inputs) -> bool:
    """Return whether a target was skipped or deployed, or one of those was undone."""
    old, new = (
        (
            inputs.ledger.skips,
            [(drop.id, drop.reported, drop.lost) for drop in inputs.ledger.drops],
            inputs.deployed.count,
        )
        for inputs in (before, now)
    )
    return old != new


def _progress(inputs: Inputs) -> list[tuple[int, int, bool]]:
    """Return what is counted of each vehicle. `range_monitor` watches its distance."""
    states = map(inputs.vehicle, inputs.parameters.fleet)
    return [(state.trip, state.released, state.position is None) for state in states]


def _grid_differs(topic: str, planned: Inputs, now: Inputs) -> bool:
    old, new = planned.grids[topic], now.grids[topic]
    if old is new:
        return False
    if old.cells.values.shape != new.cells.values.shape or _values_differ(topic, planned, now):
        return True
    # The coverage is published with the geometry of the plan's grid, so any move of that matters.
    return _displacement(old, new) > (0 if new is now.plan_grid else now.tolerance)


def _values_differ(topic: str, planned: Inputs, now: Inputs) -> bool:
    before, after = planned.grids[topic].cells.values, now.grids[topic].cells.values
    if before is after:
        return False
    if topic in MASKS:
        return not np.array_equal(planned.mask(topic).values, now.mask(topic).values)
    share = now.parameters["change_tolerance"]
    if topic == ELEVATION:
        # The limit is tighter here, because a small rise hides distant ground from a low sensor.
        return not np.allclose(before, after, 0, now.tolerance / 100, equal_nan=True)
    changed = before != after
    if np.count_nonzero(changed) > share * changed.size:
        return True
    rows = changed.any(axis=1)
    before, after = before[rows][changed[rows]], after[rows][changed[rows]]
    return bool((np.abs(before - after) > 1).any() or (np.minimum(before, after) <= 0).any())


def _displacement(old: InputGrid, new: InputGrid) -> float:
    shift = np.linalg.norm(
        grid_of(old.cells).corners() - grid_of(new.cells).corners(), axis=1
    ).max()
    return max(float(shift), abs(old.height - new.height))


def _sensors_differ(old: Placement, new: Placement, now: Inputs) -> bool:
    if old is new or not new.count:
        return False
    shift = np.linalg.norm(old.positions - new.positions, axis=1)
    changed_rows = (shift > now.tolerance) | (np.array(old.types) != np.array(new.types))
    if now.parameters.directional:
        before, after = old.yaws, new.yaws
        turn = np.abs((np.nan_to_num(after - before) + math.pi) % math.tau - math.pi)
        turned = turn > now.parameters["change_tolerance"]
        return bool((changed_rows | turned | (np.isnan(before) != np.isnan(after))).any())
    # The same sensors may come in another order.
    return bool(
        (partners(new.select(changed_rows), old.select(changed_rows), now.tolerance) < 0).any()
    )


def _tracks_differ(old: TrackList | None, new: TrackList | None, tolerance: float) -> bool:
    if old is None or new is None or old is new:
        return old is not new
    return (
        not np.array_equal(old.ids, new.ids)
        or not np.array_equal(old.lengths, new.lengths)
        or not np.array_equal(np.asarray(old.weights), np.asarray(new.weights))
        or bool(np.linalg.norm(old.positions - new.positions, axis=1).max() > tolerance)
    )


def _sites_differ(old: SiteList | None, new: SiteList | None, tolerance: float) -> bool:
    if old is None or new is None or old is new:
        return old is not new
    return (
        (old.names, old.positions.shape) != (new.names, new.positions.shape)
        or not np.array_equal(np.asarray(old.costs), np.asarray(new.costs))
        or bool(np.linalg.norm(old.positions - new.positions, axis=1).max() > tolerance)
    )
