"""How to cool: the stages of an annealing run, for each kind of problem."""

from __future__ import annotations

from dataclasses import replace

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
# A shadow is dear to cast, so most moves end on a coarse lattice, where it is used again.
_WALLS = (
    Stage(7, 1600, (0.05, 0.008), (1.0, 0.5), jumps=0.2, pitch=0.2),
    Stage(16, 100, (0.004, 0.0003), (0.3, 0.1), pitch=0.04),
)
# The best places are single cells on ridges.
_HILLS = (
    Stage(12, 2000, (0.04, 0.004), (1.0, 0.5), jumps=0.15, pitch=0.12),
    Stage(24, 60, (0.002, 0.0005), (0.12, 0.06), pitch=0.01),
)
_SITES = (
    Stage(8, 1500, (0.05, 0.006), (1.2, 0.7), jumps=0.2),
    Stage(20, 200, (0.006, 0.0005), (0.7, 0.4), jumps=0.05),
)
_SECTORS = (
    Stage(8, 800, (0.05, 0.01), (1.0, 0.5), jumps=0.2),
    Stage(16, 200, (0.01, 0.0005), (0.4, 0.1), jumps=0.03),
)
# Fewer sensors than this share the moves of this many: they cost little, and each matters more.
_FEW = 30


def schedule(search: Search, *, finish: bool = False) -> tuple[Stage, ...]:
    """Return the stages that take a rough placement to a good one, or to the `finish`."""
    scorer = search.task.scorer
    if scorer.grid.dims == 1:
        return (*_LINE, replace(_LINE[-1], finer=False)) if scorer.at_least else _LINE
    stages = _AT_LEAST if scorer.at_least else (*_AREA, _FINISH) if finish else _AREA
    if scorer.sites is not None:
        stages = _SITES
    elif scorer.blocking.terrain is not None:
        stages = _HILLS
    elif scorer.blocking:
        stages = _WALLS
    elif scorer.stock.directional.any():
        stages = _SECTORS
    boost = max(1.0, _FEW / len(search.sampled))
    return tuple(replace(stage, sweeps=stage.sweeps * boost) for stage in stages)
