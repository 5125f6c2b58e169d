"""plan, evaluate and size."""

from __future__ import annotations

import argparse
import threading
from dataclasses import replace

import numpy as np

from ..evaluation import evaluate_with
from ..model.errors import InputError
from ..model.options import Options
from ..model.plan import Plan, Progress
from ..planning import plan_with
from ..sizing import size_with
from .console import long_work
from .job import Job
from .outputs import Outputs

NO_COUNT_FOUND = 3
_LOSSES_LISTED = 10


def run_plan(flags: argparse.Namespace) -> int:
    """Place sensors."""
    if (flags.count is None) != any("count" in kind for kind in flags.types):
        raise InputError("count", "give either -n, or a count in each --type")
    job = Job(flags)
    outputs = Outputs(flags, job.study)
    previous = job.sensors(flags.previous)
    with long_work(1.0) as (bar, cancel):

        def show(progress: Progress) -> None:
            bar.set_postfix_str(f"error {progress.error:.4f}", refresh=False)
            bar.update(progress.fraction - bar.n)

        options = replace(
            _search(job, flags, cancel),
            objective=flags.objective,
            previous=previous,
            move_cost=flags.move_cost,
        )
        count = _counts(job, flags) or flags.count
        result = plan_with(job.problem, count, options, None if bar.disable else show)
    headline = (
        f"Placed {len(result.positions):,} sensors with {result.method} "
        f"in {result.elapsed:.3f} s: {_figures(result)}"
    )
    outputs.finish(
        result,
        headline,
        lambda figures: figures.plan_figure(job.problem, result, job.deployed.positions),
    )
    return 0


def run_evaluate(flags: argparse.Namespace) -> int:
    """Score a placement."""
    job = Job(flags)
    job.study.paths.append(flags.positions)
    outputs = Outputs(flags, job.study)
    placement = job.sensors(flags.positions)
    options = Options(objective=flags.objective, deployed=job.deployed)
    result = evaluate_with(job.problem, placement, options, losses=flags.losses)
    positions = result.positions
    lines = [f"{len(positions):,} sensors: {_figures(result)}"]
    if result.losses is not None:
        everyone = np.vstack([positions, job.deployed.positions])
        for row in np.argsort(-result.losses, kind="stable")[:_LOSSES_LISTED]:
            name = (
                f"sensor {row + 1}"
                if row < len(positions)
                else f"deployed {row + 1 - len(positions)}"
            )
            place = ", ".join(f"{value:.2f}" for value in everyone[row])
            lines.append(f"  losing {name} at ({place}): error {result.losses[row]:+.4f}")
    outputs.finish(
        result,
        "\n".join(lines),
        lambda figures: figures.plan_figure(job.problem, result, job.deployed.positions),
    )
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
            _search(job, flags, cancel),
            mix=_counts(job, flags) or None,
            max_count=flags.max_count,
            progress=show,
        )
    outputs.finish(
        sizing.plan,
        sizing.message,
        lambda figures: figures.sizing_figure(job.problem, sizing, flags.shortfall),
        count=sizing.count,
        message=sizing.message,
        errors=sizing.errors,
    )
    return NO_COUNT_FOUND if sizing.count is None else 0


def _counts(job: Job, flags: argparse.Namespace) -> dict[str, int]:
    if len(flags.types) > 1 and len(job.counts) < len(flags.types):
        raise InputError("sensor_types", "each of several types needs a count")
    return job.counts


def _search(job: Job, flags: argparse.Namespace, cancel: threading.Event) -> Options:
    return Options(
        method=flags.method,
        seed=flags.seed,
        time_limit=flags.time_limit,
        deployed=job.deployed,
        min_spacing=flags.min_spacing,
        cancel=cancel,
    )


def _figures(result: Plan) -> str:
    return (
        f"error {result.error:.4f}, {result.share_met:.1%} of the area meets its level, "
        f"and the pattern needs about {result.sensors_needed:,.0f}."
    )
