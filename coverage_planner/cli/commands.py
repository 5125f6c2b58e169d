"""plan, evaluate and size."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from ..evaluation import evaluate
from ..model.errors import InputError
from ..model.plan import Plan, Progress
from ..planning import plan
from ..sizing import size
from .console import long_work
from .job import Job
from .outputs import Outputs

NO_COUNT_FOUND = 3
_LOSSES_LISTED = 10


def run_plan(options: argparse.Namespace) -> int:
    """Place sensors."""
    if (options.count is None) != any("count" in kind for kind in options.types):
        raise InputError("count", "give either -n, or a count in each --type")
    job = Job(options)
    outputs = Outputs(options, job.study)
    previous = job.sensors(options.previous)
    with long_work(1.0) as (bar, cancel):

        def show(progress: Progress) -> None:
            bar.set_postfix_str(f"error {progress.error:.4f}", refresh=False)
            bar.update(progress.fraction - bar.n)

        result = plan(
            job.problem,
            _counts(job, options) or options.count,
            objective=options.objective,
            previous=previous.positions,
            previous_types=previous.types,
            move_cost=options.move_cost,
            progress=None if bar.disable else show,
            cancel=cancel,
            **_search(job, options),
        )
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


def run_evaluate(options: argparse.Namespace) -> int:
    """Score a placement."""
    job = Job(options)
    job.study.paths.append(options.positions)
    outputs = Outputs(options, job.study)
    positions, types = job.sensors(options.positions)
    result = evaluate(
        job.problem,
        positions,
        types=types,
        objective=options.objective,
        losses=options.losses,
        **job.standing,
    )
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


def run_size(options: argparse.Namespace) -> int:
    """Find how many sensors it takes."""
    job = Job(options)
    outputs = Outputs(options, job.study)
    with long_work(None) as (bar, cancel):

        def show(count: int, error: float) -> None:
            bar.set_postfix_str(f"{count} sensors: error {error:.4f}", refresh=False)
            bar.update()

        sizing = size(
            job.problem,
            options.shortfall,
            mix=_counts(job, options) or None,
            max_count=options.max_count,
            progress=show,
            cancel=cancel,
            **_search(job, options),
        )
    outputs.finish(
        sizing.plan,
        sizing.message,
        lambda figures: figures.sizing_figure(job.problem, sizing, options.shortfall),
        count=sizing.count,
        message=sizing.message,
        errors=sizing.errors,
    )
    return NO_COUNT_FOUND if sizing.count is None else 0


def _counts(job: Job, options: argparse.Namespace) -> dict[str, int]:
    if len(options.types) > 1 and len(job.counts) < len(options.types):
        raise InputError("sensor_types", "each of several types needs a count")
    return job.counts


def _search(job: Job, options: argparse.Namespace) -> dict[str, Any]:
    return job.standing | {
        name: getattr(options, name) for name in ("method", "seed", "time_limit", "min_spacing")
    }


def _figures(result: Plan) -> str:
    return (
        f"error {result.error:.4f}, {result.share_met:.1%} of the area meets its level, "
        f"and the pattern needs about {result.sensors_needed:,.0f}."
    )
