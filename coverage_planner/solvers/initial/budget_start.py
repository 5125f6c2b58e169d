"""How many sensors of which type a budget buys, as a start for the search."""

from __future__ import annotations

import math

import numpy as np

from ...model import checks
from ...model.errors import InputError
from ...scoring.scorer import Scorer
from ..core.search_grids import SearchGrids
from .density import pattern_of, strengths

# Under `at_least` more is never worse, but past this many times the need it is no better.
_AMPLE = 4


def affordable(scorer: Scorer, grids: SearchGrids, budget: float) -> np.ndarray:
    """Return counts by kind: as many as are of use of the one that covers most for its cost."""
    stock, site_costs, most = scorer.stock, np.zeros(1), checks.MAX_SENSORS
    if scorer.sites is not None and len(rows := scorer.open_sites.rows):
        site_costs, most = scorer.sites.costs[rows], min(len(rows), most)
    elif scorer.sites is None and not stock.costs.all():
        raise InputError(
            "budget", f"sets no limit on {stock.names[stock.costs.argmin()]!r}, which has no cost"
        )
    # A plan within a budget leans to the cheaper sites.
    costs = stock.costs + np.quantile(site_costs, 0.3)
    within = stock.costs + site_costs.min() <= budget * (1 + 1e-10)
    worth = strengths(stock, np.array([scorer.detection.mean()]))[:, 0] / np.maximum(
        costs, 1e-300 + 1e-12 * budget
    )
    kind = int(np.argmax(np.where(within, worth, -1)))
    counts = (np.arange(len(stock)) == kind).astype(int)
    if not within.any():
        return 0 * counts
    needed = math.ceil(pattern_of(scorer, grids, counts).total)
    bought = budget / costs[kind] * (1 + 1e-10) if costs[kind] else most
    return counts * max(int(min(bought, most, _AMPLE * needed if scorer.at_least else needed)), 1)
