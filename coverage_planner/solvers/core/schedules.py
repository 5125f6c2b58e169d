"""How to cool: the stages of an annealing run, for each kind of problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...scoring.scorer import Scorer
from .parallel_annealing import is_large
from .search import Search, Stage

# A disc of 11.4 cells just fits three vectors across.
_AREA = (
    Stage(5, 168, (0.05, 0.012), (1.0, 0.5), jumps=0.22),
    Stage(11.4, 80, (0.012, 0.0005), (0.4, 0.1), jumps=0.03),
)
# A curve's loss has no ridges to climb over, so it needs less heat.
_CURVES = (
    Stage(5, 200, (0.03, 0.006), (0.8, 0.4), jumps=0.15),
    Stage(9, 80, (0.005, 0.0003), (0.3, 0.08)),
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
    Stage(11.4, 80, (0.002, 0.00003), (0.4, 0.1), jumps=0.03),
    Stage(64, 30, (0.00002, 0.000001), (0.2, 0.04), finer=False),
)
_FINISH = Stage(32, 40, (0.0015, 0.00005), (0.1, 0.02), jumps=0.01)
# The next four each end in a finish, which `polish` runs under `at_least` alone.
# A shadow is dear to cast, so most moves end on a coarse lattice, where it is used again.
_WALLS = (
    Stage(11.4, 640, (0.05, 0.008), (0.8, 0.4), jumps=0.2, pitch=0.2),
    Stage(19, 40, (0.0015, 0.0001), (0.22, 0.1), pitch=0.04),
    Stage(48, 24, (0.0001, 0.00001), (0.2, 0.04), finer=False, pitch=0.008),
)
# The best places are single cells on ridges.
_HILLS = (
    Stage(11.4, 880, (0.02, 0.006), (1.0, 0.7), jumps=0.2, pitch=0.26),
    Stage(15.4, 96, (0.004, 0.001), (0.4, 0.2), pitch=0.11),
    Stage(23, 24, (0.001, 0.0005), (0.08, 0.03), pitch=0.01),
    Stage(48, 16, (0.0003, 0.0001), (0.05, 0.02), finer=False, pitch=0.008),
)
_SITES = (
    Stage(8, 1500, (0.04, 0.01), (1.2, 0.6), jumps=0.2),
    Stage(20, 200, (0.006, 0.0005), (0.7, 0.4), jumps=0.05),
    Stage(48, 40, (0.0005, 0.00001), (0.5, 0.3), finer=False),
)
_SECTORS = (
    Stage(8, 800, (0.05, 0.01), (1.0, 0.5), jumps=0.2),
    Stage(16, 200, (0.01, 0.0005), (0.4, 0.1), jumps=0.03),
    Stage(48, 40, (0.0005, 0.00001), (0.1, 0.02), finer=False),
)
# Fewer sensors than this share the moves of this many: they cost little, and each matters more.
_FEW, _FEW_AMONG_WALLS = 30, 20
# A heading is one more thing to find.
_TURNING = 2
# A move within a district does less than a free one.
_SHARED = 1.25
# On a fine map the passes over the grid take so long that more shadows add little to the whole.
_CELLS_A_SENSOR, _WALL_EFFORT = (8_000, 24_000), (0.75, 1.075)
# Too few discs leave an error that no search removes, while spare ones must find where they do
# least harm. So the effort follows the supply, from the first of each pair to the second.
_SUPPLY, _EFFORT = (0.9, 1.3), (0.65, 1.2)


def schedule(search: Search, *, finish: bool = False, shared: bool = True) -> tuple[Stage, ...]:
    """Return the stages that take a rough placement to a good one, or to the `finish`.

    Unless `shared`, even a large placement is to be annealed on one core.
    """
    scorer = search.task.scorer
    if scorer.grid.dims == 1:
        return (*_LINE, replace(_LINE[-1], finer=False)) if scorer.at_least else _LINE
    footprints = _for_footprints(scorer)
    stages, boost = _shaped(search, footprints, finish) if footprints else _round(search, finish)
    boost *= _SHARED if shared and is_large(search) else 1
    return tuple(stage.longer(boost) for stage in stages)


def _round(search: Search, finish: bool) -> tuple[tuple[Stage, ...], float]:
    """Return the stages for round footprints, and how many times longer to run them."""
    scorer, boost = search.task.scorer, max(1.0, _FEW / len(search.sampled))
    if scorer.at_least:
        return _AT_LEAST, boost
    stages = _CURVES if scorer.stock.fades.all() else _AREA
    if stages is _AREA:
        effort = float(np.interp(search.supply, _SUPPLY, _EFFORT))
        boost *= max(effort, 1) if is_large(search) else effort
    return (*stages, _FINISH) if finish else stages, boost


def _shaped(
    search: Search, stages: tuple[Stage, ...], finish: bool
) -> tuple[tuple[Stage, ...], float]:
    """Return the stages of `_for_footprints` as they are run, and how many times longer."""
    scorer, count = search.task.scorer, len(search.sampled)
    boost = max(1.0, _FEW / count)
    if stages is _WALLS:
        boost = float(np.interp(scorer.desired.size / count, _CELLS_A_SENSOR, _WALL_EFFORT))
        boost *= max(1.0, _FEW_AMONG_WALLS / count)
        stages = (replace(stages[0], pitch=stages[0].pitch / boost**0.25), *stages[1:])
    if stages is not _SECTORS and scorer.stock.directional.any():
        boost *= _TURNING
    return stages if finish or scorer.at_least else stages[:-1], boost


def _for_footprints(scorer: Scorer) -> tuple[Stage, ...]:
    """Return the stages that suit what shapes the footprints, or none if they are round."""
    if scorer.sites is not None:
        return _SITES
    if scorer.blocking:
        return _WALLS if scorer.blocking.terrain is None else _HILLS
    return _SECTORS if scorer.stock.directional.any() else ()
