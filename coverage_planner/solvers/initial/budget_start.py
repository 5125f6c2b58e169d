"""How many sensors of which type a budget buys, as a start for the search."""

import math

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ..constraints.budget import ROUNDING
from ..core.task import Task
from .density import problem_density, strengths

# Under a monotone objective more sensors never hurt, but past this multiple of the number needed
# they gain nothing.
_AMPLE = 4


def affordable(task: Task, budget: float) -> np.ndarray:
    """Return counts by type, all of the type with the most capacity for its cost."""
    scorer, types, sites = task.scorer, task.scorer.types, task.constraints.sites
    site_costs, most = np.zeros(1), checks.MAX_SENSORS
    if sites and len(sites.rows):
        site_costs, most = sites.costs, min(len(sites.rows), most)
    elif sites is None and not types.costs.all():
        free = types.names[types.costs.argmin()]
        raise InputError("budget", f"sets no limit on {free!r}, which has no cost; give it one")
    # A plan within a budget tends to use the cheaper sites.
    costs = types.costs + np.quantile(site_costs, 0.3)
    within = types.costs + site_costs.min() <= budget * ROUNDING
    value = strengths(scorer, np.array([scorer.detection.mean()]))[:, 0] / np.maximum(
        costs, 1e-300 + 1e-12 * budget
    )
    best = int(np.argmax(np.where(within, value, -1)))
    counts = (np.arange(len(types)) == best).astype(int)
    if not within.any():
        return 0 * counts
    needed = math.ceil(problem_density(task, counts).total)
    bought = budget / costs[best] * ROUNDING if costs[best] else most
    useful = _AMPLE * needed if scorer.objective.monotone else needed
    return counts * max(int(min(bought, most, useful)), 1)
