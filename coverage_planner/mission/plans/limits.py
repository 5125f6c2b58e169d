"""Checks given targets against the hard limits of the current inputs."""

from collections import Counter, defaultdict

import numpy as np

from ...model.placement import Placement
from ...model.problem import Problem
from ...solvers.constraints.sites import OpenSites
from ...solvers.core.task import Task
from ..inputs.snapshot import Inputs

_MAX_NAMED = 20


def task_for(inputs: Inputs, problem: Problem) -> Task:
    """Return the task that scores given targets, and that holds the limits on them."""
    return inputs.options(budget=inputs.remaining_budget()).task(problem)


def violations(inputs: Inputs, task: Task, targets: Placement) -> list[str]:
    """Return the limit that each target breaks, as the rest of a sentence about it, or "".

    Where several targets break a limit together, the earlier ones are the valid ones.
    """
    causes = task.constraints.violations(task.scorer.sensors("targets", targets))
    # The node allows less distance from a site than the solver does.
    if inputs.sites is not None:
        for row in np.flatnonzero(inputs.forbidden(targets.positions)).tolist():
            causes[row] = causes[row] or OpenSites.violation
    remaining, used = inputs.remaining_counts(), Counter[str]()
    for row, name in enumerate(targets.types or ()):
        used[name] += not causes[row]
        if not causes[row] and remaining is not None and used[name] > remaining[name]:
            causes[row] = "exceeds the stock"
    return causes


def violation_warnings(inputs: Inputs, task: Task, targets: Placement) -> list[str]:
    """Return a warning for each limit that given targets break, with their rows."""
    rows_by_cause = defaultdict(list)
    for row, cause in enumerate(violations(inputs, task, targets)):
        rows_by_cause[cause].append(str(row))
    return [
        f"The target in each of these rows, counted from 0, {cause}: "
        f"{', '.join(rows[:_MAX_NAMED])}{' and more' * (len(rows) > _MAX_NAMED)}."
        for cause, rows in rows_by_cause.items()
        if cause
    ]
