"""`polish`: a short annealing run from the sampler's placement, or from the last plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.parallel_annealing import anneal_all
from ..core.schedules import schedule
from ..core.search import Search, Stage


def polish(search: Search, share: float = 1.0) -> list[np.ndarray]:
    """Return a mended last plan, if there is one, and a fresh placement.

    `share` is how much of the whole run this is, for reports of progress.
    """
    task = search.task
    rng = np.random.default_rng(task.seed)
    stages = schedule(search)
    starts = [search.sampled] if search.resumed is None else [search.resumed, search.sampled]
    found: list[np.ndarray] = []

    def report(fraction: float) -> None:
        task.clock.report(share * (len(found) + fraction) / len(starts), starts[0])

    for start in starts:
        mending = start is search.resumed
        plan = cooler(stages, task.move_cost) if mending else stages
        found.append(anneal_all(search, start, plan, rng, priced=mending, on_pause=report))
    return found


def cooler(stages: tuple[Stage, ...], move_cost: float) -> list[Stage]:
    """Return longer stages, with too little heat to lose the shape of the last plan."""
    most = max(move_cost, 0.01)
    return [
        replace(
            stage,
            sweeps=2 * stage.sweeps,
            heat=(min(stage.heat[0], most), min(stage.heat[1], most)),
        )
        for stage in stages
    ]
