"""plan, evaluate and size."""

from __future__ import annotations

import argparse
import threading
from dataclasses import replace

import numpy as np

from ..evaluation import evaluate_with
from ..model.errors import InputError
from ..model.option import pick
from ..model.plan import Plan, Progress
from ..planning import plan_with
from ..sizing import size_with
from ..solvers.options import Options
from .console import long_work
from .job import Job
from .outputs import Outputs

NO_COUNT_FOUND = 3
_LOSSES_LISTED = 10


def run_plan(flags: argparse.Namespace) -> int:
    """Place sensors."""
    counted = any("count" in kind for kind in flags.types)
    if (flags.count is not None) + counted + (flags.budget is not None) != 1:
        raise InputError("count", "give one of -n, a count in each --type, and --budget")
    job = Job(flags)
    previous = job.study.stations(flags.previous, scored=False)
    outputs = Outputs(flags, job.study, replaceable=flags.previous)
    with long_work(1.0) as (bar, cancel):

        def show(progress: Progress) -> None:
            bar.set_postfix_str(f"error {progress.error:.4f}", refresh=False)
            bar.update(progress.fraction - bar.n)

        options = replace(_options(job, flags, cancel), previous=previous)
        count = _counts(job, flags) if counted else flags.count
        result = plan_with(job.problem, count, options, None if bar.disable else show)
    headline = (
        f"Placed {len(result.positions):,} sensors with {result.method} "
        f"in {result.elapsed:.3f} s: {_figures(result)}"
    )
    if job.priced:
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
    job = Job(flags)
    given = job.study.stations(flags.positions)
    outputs = Outputs(flags, job.study)
    options = _options(job, flags, None)
    result = evaluate_with(job.problem, given, options, losses=flags.losses)
    positions = result.positions
    lines = [f"{len(positions):,} sensors: {_figures(result)}"]
    if result.losses is not None:
        everyone = np.vstack([positions, job.deployed.positions])
        names = [*given.names, *job.study.deployed.names]
        for row in np.argsort(-result.losses, kind="stable")[:_LOSSES_LISTED]:
            name = names[row] or (
                f"sensor {row + 1}"
                if row < len(positions)
                else f"deployed {row + 1 - len(positions)}"
            )
            place = ", ".join(f"{value:.2f}" for value in everyone[row])
            lines.append(f"  losing {name} at ({place}): error {result.losses[row]:+.4f}")
    outputs.finish(result, "\n".join(lines), given.names)
    return 0


def run_size(flags: argparse.Namespace) -> int:
    """Find how many sensors it takes."""
    job = Job(flags)
    outputs = Outputs(flags, job.study)
    with long_work(None) as (bar, cancel):

        def show(count: int, error: float) -> None:
            bar.set_postfix_str(f"{count} sensors: error {error:.4f}", refresh=False)
            bar.update()

        sizing = size_with(
            job.problem,
            flags.shortfall,
            _options(job, flags, cancel),
            mix=_counts(job, flags) or None,
            max_count=flags.max_count,
            progress=show,
        )
    outputs.finish(sizing.plan, sizing.message, sizing=sizing)
    return NO_COUNT_FOUND if sizing.count is None else 0


def _counts(job: Job, flags: argparse.Namespace) -> dict[str, int]:
    if (
        len(flags.types) > 1
        and len(job.counts) < len(flags.types)
        and (job.counts or not job.priced)
    ):
        raise InputError("sensor_types", "each of several types needs a count")
    return job.counts


def _options(job: Job, flags: argparse.Namespace, cancel: threading.Event | None) -> Options:
    return Options(**pick(Options, vars(flags)), deployed=job.deployed, cancel=cancel)


def _figures(result: Plan) -> str:
    return (
        f"error {result.error:.4f}, {result.share_met:.1%} of the area meets its level, "
        f"and the pattern needs about {result.sensors_needed:,.0f}."
    )
