"""`polish`: a short annealing run from the sampler's placement, or from the last plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .search import Search, Stage

_AREA = (
    Stage(5, 170, (0.05, 0.012), (1.0, 0.5), jumps=0.22),
    Stage(12, 80, (0.012, 0.0005), (0.4, 0.1), jumps=0.03),
)
# On a line a move is cheap, and the least gap between two ranges shows in the error.
_LINE = (
    Stage(16, 1200, (0.08, 0.01), (1.0, 0.4), jumps=0.3),
    Stage(64, 800, (0.015, 0.003), (0.3, 0.06), jumps=0.1),
    Stage(256, 500, (0.003, 0.0005), (0.05, 0.015), jumps=0.03),
    Stage(1024, 300, (0.0006, 0.0001), (0.012, 0.003)),
    Stage(4096, 250, (0.00012, 0.00001), (0.003, 0.0006)),
)
# Under `at_least` the last gains are far smaller, so the search ends colder. A shortfall is judged
# cell by cell, so it also ends on the problem's own cells.
_AT_LEAST = (
    Stage(5, 200, (0.04, 0.002), (1.0, 0.5), jumps=0.22),
    Stage(12, 80, (0.002, 0.00003), (0.4, 0.1), jumps=0.03),
    Stage(64, 30, (0.00002, 0.000001), (0.2, 0.04), finer=False),
)
_FINISH = Stage(32, 40, (0.0015, 0.00005), (0.1, 0.02), jumps=0.01)
# Fewer sensors than this share the moves of this many: they cost little, and each matters more.
_FEW = 30


def schedule(search: Search, *, finish: bool = False) -> tuple[Stage, ...]:
    """Return the stages that take a rough placement to a good one, or to the `finish`."""
    scorer = search.task.scorer
    if scorer.grid.dims == 1:
        return (*_LINE, replace(_LINE[-1], finer=False)) if scorer.at_least else _LINE
    stages = _AT_LEAST if scorer.at_least else (*_AREA, _FINISH) if finish else _AREA
    boost = max(1.0, _FEW / len(search.sampled))
    return tuple(replace(stage, sweeps=stage.sweeps * boost) for stage in stages)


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
        task.budget.report(share * (len(found) + fraction) / len(starts), starts[0])

    for start in starts:
        mending = start is search.resumed
        plan = _cooler(stages, task.move_cost) if mending else stages
        found.append(search.anneal(start, plan, rng, priced=mending, on_pause=report))
    return found


def _cooler(stages: tuple[Stage, ...], move_cost: float) -> list[Stage]:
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
