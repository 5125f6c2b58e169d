"""The commands plan, evaluate and size."""

import argparse
import re
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from ..evaluation import evaluate_with
from ..formats.read_context import short_list
from ..formats.tables.quantities import one_currency
from ..formats.tables.table import Table
from ..loading.study import Study
from ..loading.study_options import StudyOptions
from ..model.errors import InputError
from ..model.option import pick
from ..model.plan import Progress
from ..model.sensors import SensorType
from ..model.vehicle import Vehicle
from ..model.warning_log import counted
from ..planning import plan_with
from ..sizing import size_with
from ..solvers.options import Options
from .console import progress_bar
from .flags import VEHICLE_KEYS
from .outputs import Outputs
from .scores import scores

NO_COUNT_FOUND = 3
_LOSSES_LISTED = 10


def run_plan(flags: argparse.Namespace) -> int:
    """Place sensors."""
    has_counts = any("count" in keys for keys in flags.types)
    if (flags.count is not None) + has_counts + (flags.budget is not None) != 1:
        raise InputError("count", "give exactly one of -n, a count in each --type, and --budget")
    study = _load_study(flags)
    previous = study.stations(flags.previous, scored=False)
    outputs = Outputs(flags, study, replaceable=flags.previous)
    with progress_bar(1.0) as (bar, cancel):

        def show(progress: Progress) -> None:
            bar.advance(progress.fraction - bar.done, f"error {progress.error:.4f}")

        options = replace(
            _search_options(study, flags, cancel), previous=previous, vehicles=study.vehicles or ()
        )
        count = _type_counts(study, flags) if has_counts else flags.count
        result = plan_with(study.problem, count, options, show if bar.enabled else None)
    headline = (
        f"Placed {counted(len(result.positions), 'sensor')} with {result.method} "
        f"in {result.elapsed:.3f} s: {scores(result)}"
    )
    if _has_costs(study):
        headline += f"\nThey cost {result.cost:,.10g}."
    if result.bound is not None:
        verdict = "This plan is optimal: no" if result.optimal else "No"
        headline += f"\n{verdict} placement has an error below {result.bound:.4f}."
    # A target keeps its name while it stays where it was.
    names = [
        previous.names[row] if row >= 0 and (previous.positions[row] == place).all() else ""
        for row, place in zip(result.previous_rows, result.positions, strict=True)
    ]
    outputs.finish(result, headline, names)
    return 0


def run_evaluate(flags: argparse.Namespace) -> int:
    """Score a placement."""
    study = _load_study(flags)
    given = study.stations(flags.positions)
    if flags.output and _has_trips(study._tables(flags.positions)[0].table):
        study.notes.append(
            f"{flags.positions}: warning: its trips are ignored, so the outputs have one route "
            "through all the sensors; write the files for trips with the command plan"
        )
    outputs = Outputs(flags, study)
    options = _search_options(study, flags, None)
    result = evaluate_with(study.problem, given, options, losses=flags.losses)
    positions = result.positions
    lines = [f"{counted(len(positions), 'sensor')}: {scores(result)}"]
    all_positions = np.vstack([positions, study.deployed.positions])
    names = [*given.names, *study.deployed.names]

    def describe(row: int) -> str:
        name = names[row] or (
            f"sensor {row + 1}" if row < len(positions) else f"deployed {row + 1 - len(positions)}"
        )
        return f"{name} at ({', '.join(f'{value:.2f}' for value in all_positions[row])})"

    if result.cut_off is not None:
        rows = np.flatnonzero(result.cut_off).tolist()
        lines += [f"  {describe(row)} is cut off from the base" for row in rows]
        lines += ["Every sensor reaches the base."] * (not rows)
    if result.losses is not None:
        for row in np.argsort(-result.losses, kind="stable")[:_LOSSES_LISTED]:
            lines.append(f"  losing {describe(row)}: error {result.losses[row]:+.4f}")
    outputs.finish(result, "\n".join(lines), given.names)
    return 0


def _has_trips(table: Table) -> bool:
    """Return whether a plan's file has trips: in a column, or in a GPX file's descriptions."""
    notes = table.cells(table.header.index("desc")) if "desc" in table.header else ()
    return "trip" in table.header or any(re.match(r"vehicle \d+, trip \d", each) for each in notes)


def run_size(flags: argparse.Namespace) -> int:
    """Find how many sensors it takes."""
    study = _load_study(flags)
    outputs = Outputs(flags, study)
    with progress_bar(None) as (bar, cancel):

        def show(count: int, error: float) -> None:
            bar.advance(text=f"{counted(count, 'sensor')}: error {error:.4f}")

        sizing = size_with(
            study.problem,
            flags.shortfall,
            _search_options(study, flags, cancel),
            share=flags.share,
            mix=_type_counts(study, flags) or None,
            max_count=flags.max_count,
            progress=show,
        )
    outputs.finish(sizing.plan, sizing.message, sizing=sizing)
    return NO_COUNT_FOUND if sizing.count is None else 0


def _load_study(flags: argparse.Namespace) -> Study:
    sensor_types = [
        SensorType(**{key: value for key, value in keys.items() if key not in ("count", "curve")})
        for keys in flags.types
    ]
    curves = {keys["name"]: keys["curve"] for keys in flags.types if "curve" in keys}
    given = pick(StudyOptions, vars(flags))
    if getattr(flags, "vehicles", None):
        given = _with_fleet(given, flags.vehicles)
    study = Study(StudyOptions(**given, sensor_types=sensor_types, type_curves=curves))
    # The study loads these on first use. Loading them now puts their notes and errors first.
    _ = study.problem, study.deployed
    _check_costs(study, flags)
    return study


def _with_fleet(given: dict[str, Any], fleet: list[dict[str, Any]]) -> dict[str, Any]:
    """Return a study's inputs with the --vehicle flags, to which the plain flags give defaults."""
    defaults = {name: given[name] for name in ("start", *VEHICLE_KEYS) if given[name] is not None}
    if "start" in defaults and all("start" in keys for keys in fleet):
        raise InputError("start", "is not used, since each --vehicle has its own; leave it out")
    vehicles = []
    for number, keys in enumerate(fleet, 1):
        if "start" not in defaults | keys:
            raise InputError("vehicles", f"number {number} has no start; add X,Y or give --start")
        try:
            vehicles.append(Vehicle(**defaults | keys))
        except InputError as error:
            if error.field not in keys:
                raise
            cause = f"the {error.field} of number {number} {error.cause}"
            raise InputError("vehicles", cause) from None
    return {name: given[name] for name in given.keys() - defaults.keys()} | {"vehicles": vehicles}


def _check_costs(study: Study, flags: argparse.Namespace) -> None:
    """Refuse sums in different currencies, and note a budget that has no costs to go by."""
    budget = getattr(flags, "budget", None)
    amounts = [budget, *(keys.get("cost") for keys in flags.types)]
    currencies = {mark for each in amounts if each is not None for mark in each.currencies}
    currencies |= study._sites.currencies if study._sites else set()
    if not one_currency(currencies):
        raise InputError(
            "sensor_types" if budget is None else "budget",
            f"the sums of money are in {short_list(sorted(currencies))}; use one currency",
        )
    if budget is None or study.problem.site_costs is not None:
        return
    each_costs = "only its type's cost" if _has_costs(study) else "1"
    if study.sites:
        study.notes.append(
            f"no column of costs was found in --sites, so each sensor costs {each_costs}; "
            "--columns cost=TITLE names one"
        )
    elif not _has_costs(study):
        study.notes.append(
            "no costs are given, so each sensor costs 1; --type NAME,cost=N sets one"
        )


def _has_costs(study: Study) -> bool:
    problem = study.problem
    return problem.site_costs is not None or any(t.cost is not None for t in problem.sensor_types)


def _type_counts(study: Study, flags: argparse.Namespace) -> dict[str, int]:
    """Return the counts in the --type flags. Several types may omit them all if there are costs."""
    counts = {keys["name"]: keys["count"] for keys in flags.types if "count" in keys}
    if len(flags.types) > max(1, len(counts)) and (counts or not _has_costs(study)):
        raise InputError("sensor_types", "each of several types needs a count; add count=N")
    return counts


def _search_options(
    study: Study, flags: argparse.Namespace, cancel: threading.Event | None
) -> Options:
    return Options(**pick(Options, vars(flags)), deployed=study.deployed, cancel=cancel)
