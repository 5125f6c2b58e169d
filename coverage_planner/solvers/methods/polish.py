"""`polish`: a short annealing run from the sampler's placement, or from the previous plan."""

from dataclasses import replace

import numpy as np

from ...model.cooling import Stage
from ..core.parallel_annealing import anneal_all
from ..core.schedules import schedule
from ..core.search import Search


def polish(search: Search, share: float = 1.0) -> list[np.ndarray]:
    """Return the previous plan annealed, if there is one, and the sampled placement annealed.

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
        is_warm_start = start is search.resumed
        plan = cooler(stages, task.move_cost) if is_warm_start else stages
        found.append(anneal_all(search, start, plan, rng, priced=is_warm_start, on_progress=report))
    return found


def cooler(stages: tuple[Stage, ...], move_cost: float) -> list[Stage]:
    """Return longer stages that are too cold to lose the shape of the previous plan."""
    most = max(move_cost, 0.01)
    return [
        replace(
            stage,
            sweeps=2 * stage.sweeps,
            temperature=(min(stage.temperature[0], most), min(stage.temperature[1], most)),
        )
        for stage in stages
    ]
