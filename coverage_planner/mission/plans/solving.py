"""Plans again from the last targets, and keeps their ids, their pins and their trips."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...evaluation import evaluate_with
from ...model.placement import Placement, concatenate, placement_of
from ...model.plan import Plan, Progress
from ...model.problem import Problem
from ...planning import plan_with
from ...solvers.core.task import Task
from ...solvers.options import Options
from ..inputs.snapshot import Inputs
from ..vehicles.itinerary import fitted, stops_in, total_length
from .limits import task_for, violations
from .reconcile import rescore
from .tracked_plan import Targets, TrackedPlan, places_of
from .trips import SolverVehicles, arranged, link_warnings

# Other trips replace those that the vehicles are following only if they are shorter by this ratio.
_MAX_LENGTH_RATIO = 0.98
_OUT_OF_RANGE, _NO_LINK = "fits in no trip", "has no link to the base"


def solve(
    inputs: Inputs,
    revision: int,
    last: Targets,
    new_ids: Iterator[int],
    options: Options,
    progress: Callable[[Progress], object] | None = None,
    on_placement: Callable[[Placement], None] | None = None,
) -> TrackedPlan:
    """Plan again, starting from the last targets.

    `on_placement` may receive the targets before they are scored, if nothing can change them.
    """
    if not inputs.parameters.has_trips_or_links:
        return _search(inputs, revision, last, new_ids, options, progress, on_placement, {})
    held = inputs
    if heads := _next_stops(inputs, last) - inputs.ledger.pins:
        held = replace(inputs, ledger=replace(inputs.ledger, pins=inputs.ledger.pins | heads))
    return replace(
        _solve_within_limits(held, revision, last, new_ids, options, progress), inputs=inputs
    )


def _next_stops(inputs: Inputs, last: Targets) -> set[int]:
    """Return the stop that each vehicle is heading for, once the mission is under way.

    It is held as if it were pinned. Otherwise each replan could turn the vehicle round.
    """
    rows, heads = last.open_rows(inputs), set()
    places = places_of(last.ids[rows], last.placement.positions[rows])
    for name, limits in inputs.fleet.items():
        trips = last.itinerary.get(name) or ((),)
        is_under_way = limits.has_begun or limits.state.trip > 1 or inputs.ledger.pins
        for number in places.keys() & trips[0][:1] if is_under_way else ():
            if limits.fits(0, [places[number]], returns=limits.returns(0, len(trips))):
                heads.add(number)
    return heads


def _solve_within_limits(
    inputs: Inputs,
    revision: int,
    last: Targets,
    new_ids: Iterator[int],
    options: Options,
    progress: Callable[[Progress], object] | None,
) -> TrackedPlan:
    """Return the better of a new plan and the last one, if that still keeps trips and links."""
    search = partial(_search, inputs, revision, last, new_ids, options, progress, None)
    found, rows = search({}), last.open_rows(inputs)
    still_open = replace(last, ids=last.ids[rows], placement=last.placement.select(rows))
    kept = rescore(inputs, revision, still_open) if len(rows) else None
    # The solver takes pinned targets for deployed ones, so it may leave them without a relay.
    withdrawn: dict[int, str] = {}
    while kept is None and (cut_off := _pins_cut_off(found)):
        withdrawn |= dict.fromkeys(cut_off, _NO_LINK)
        found = search(withdrawn)
    if kept is not None and (_pins_cut_off(found) or not _is_better(found, kept, options)):
        # The solver's warnings say why there are not more targets.
        same_count = len(kept.ids) == len(found.ids) and not _pins_cut_off(found)
        warnings = (found if same_count else kept).plan.warnings
        result = replace(kept.plan, method=options.method, elapsed=found.plan.elapsed)
        found = replace(kept, plan=replace(result, warnings=warnings))
    return found.amended(*link_warnings(found.itinerary, found.places, inputs))


def plan_afresh(inputs: Inputs, options: Options) -> TrackedPlan:
    """Return a plan that owes nothing to earlier targets or their pins. Its ids are its rows."""
    unpinned = replace(inputs, ledger=replace(inputs.ledger, pins=frozenset()))
    return solve(unpinned, 0, Targets(), itertools.count(), options)


def _pins_cut_off(tracked: TrackedPlan) -> list[int]:
    if (network := tracked.inputs.network) is None:
        return []
    cut_off = tracked.ids[network.cut_off(tracked.plan.positions)].tolist()
    return [number for number in cut_off if number in tracked.inputs.ledger.pins]


def _is_better(found: TrackedPlan, kept: TrackedPlan, options: Options) -> bool:
    """Return whether a new plan should replace the last one, which still keeps every limit."""
    inputs = found.inputs
    if found.withdrawn:
        return False
    if len(found.ids) > len(kept.ids) and inputs.parameters["budget"] is None:
        return True
    # A refinement has no move cost, and takes any gain.
    noise = inputs.parameters["change_tolerance"] * kept.plan.error * bool(options.move_cost)
    if abs(gain := kept.plan.error - found.plan.error) > noise:
        return gain > 0
    new, old = (total_length(each.itinerary, each.places, inputs.fleet) for each in (found, kept))
    return new < _MAX_LENGTH_RATIO * old


def _search(
    inputs: Inputs,
    revision: int,
    last: Targets,
    new_ids: Iterator[int],
    options: Options,
    progress: Callable[[Progress], object] | None,
    on_placement: Callable[[Placement], None] | None,
    withdrawn: Mapping[int, str],
) -> TrackedPlan:
    """Run the solver, which treats the pinned targets that are not `withdrawn` as deployed."""
    problem, rows = inputs.problem(), last.open_rows(inputs)
    pinned = np.isin(last.ids[rows], list(inputs.ledger.pins))
    fixed, movable, withdrawn = rows[pinned], rows[~pinned], dict(withdrawn)
    task = task_for(inputs, problem) if len(fixed) or inputs.fleet else None
    if task is not None and len(fixed):
        causes = violations(inputs, task, last.placement.select(fixed))
        withdrawn |= {n: c for n, c in zip(last.ids[fixed].tolist(), causes, strict=True) if c}
        fixed = fixed[~np.isin(last.ids[fixed], list(withdrawn))]
    fleet = None
    if inputs.fleet:
        places = places_of(last.ids[fixed], last.placement.positions[fixed])
        trips, left_out = fitted(last.itinerary, places, inputs.fleet, places)
        withdrawn |= dict.fromkeys(left_out, _OUT_OF_RANGE)
        fixed = fixed[~np.isin(last.ids[fixed], left_out)]
        fleet = SolverVehicles.of(inputs, trips, places)
        # The solver first tries the previous targets in the order in which it is given them.
        rank = {n: i for i, n in enumerate(stops_in(last.itinerary))}
        movable = movable[np.argsort([rank.get(n, 0) for n in last.ids[movable]], kind="stable")]
    fixed_sensors = last.placement.select(fixed)
    options = replace(
        options,
        previous=last.placement.select(movable),
        deployed=concatenate(inputs.deployed, fixed_sensors),
        budget=inputs.remaining_budget(fixed_sensors),
    )
    counts = inputs.remaining_counts(fixed_sensors)
    result = _plan(problem, counts, options, fleet, progress, None if len(fixed) else on_placement)
    continued = result.previous_rows.tolist()
    ids = np.array([last.ids[movable[r]] if r >= 0 else next(new_ids) for r in continued], int)
    itinerary = fleet.itinerary(result.trips, ids) if fleet else {}
    if task is not None:
        # The targets return to their old rows, and new targets come last.
        old_rows = [*fixed, *(movable[r] if r >= 0 else len(last.ids) for r in continued)]
        order = np.argsort(old_rows, kind="stable")
        ids = np.append(last.ids[fixed], ids)[order]
        whole = concatenate(fixed_sensors, placement_of(result)).select(order)
        result = _with_targets(result, whole, task)
    tracked = TrackedPlan(result, inputs, problem, ids, revision, withdrawn=withdrawn)
    if fleet is None:
        return tracked
    itinerary, left_out = arranged(itinerary, tracked.places, inputs)
    if left_out:
        tracked = tracked.with_only(~np.isin(ids, left_out)).amended(
            f"{len(left_out)} targets are left out, because they fit in no trip."
        )
    return replace(tracked, itinerary=itinerary)


def _plan(
    problem: Problem,
    counts: Mapping[str, int] | None,
    options: Options,
    fleet: SolverVehicles | None,
    progress: Callable[[Progress], object] | None,
    on_placement: Callable[[Placement], None] | None,
) -> Plan:
    if fleet is None or fleet.vehicles:
        if fleet is not None:
            options = replace(options, vehicles=fleet.vehicles, router=fleet.router)
        return plan_with(problem, counts, options, progress, on_placement)
    result = evaluate_with(problem, Placement(types=()), options)
    text = "No trip is left for the rest of the stock. Raise trips, or report a reload."
    unplaced = sum(counts.values()) if counts is not None else options.budget
    warnings = (*[text] * bool(unplaced), *result.warnings)
    return replace(result, method=options.method, warnings=warnings)


def _with_targets(result: Plan, targets: Placement, task: Task) -> Plan:
    """Return a plan with the pinned targets among its own. Its score includes them already."""
    scorer = task.scorer
    sensors = scorer.sensors("targets", targets)
    return replace(
        result,
        positions=targets.positions,
        types=tuple(targets.types or ()),
        headings=targets.yaws,
        ranges=scorer.ranges(sensors) * scorer.grid.resolution,
        site_rows=None if scorer.sites is None else scorer.sites.rows_of(sensors),
        cost=float(scorer.costs(sensors).sum()),
        previous_rows=np.full(len(sensors), -1),
        trips=(),
        cut_off=None,
    )
