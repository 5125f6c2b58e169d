"""The annealing schedules for each kind of problem."""

from dataclasses import replace

from ...model.cooling import Stage
from ...scoring.scorer import Scorer
from .parallel_annealing import is_large
from .search import Search

# A disc with a radius of 11.4 cells is just three vectors of 8 cells wide.
_DISCS = (
    Stage(5, 120, (0.043, 0.013), (1.0, 0.42), jumps=0.24, paired=True),
    Stage(11.4, 56, (0.011, 0.0006), (0.5, 0.1), jumps=0.02, paired=True),
)
# With a curve the loss is smooth and has fewer local minima, so the temperature can be lower.
_CURVES = (
    Stage(5, 136, (0.03, 0.006), (0.8, 0.4), jumps=0.11, paired=True),
    Stage(9, 56, (0.005, 0.0003), (0.3, 0.08), paired=True),
)
# On a line a move is cheap, and the least gap between two ranges shows in the error.
_LINE = (
    Stage(16, 1200, (0.08, 0.01), (1.0, 0.4), jumps=0.3),
    Stage(64, 800, (0.015, 0.003), (0.3, 0.06), jumps=0.1),
    Stage(256, 500, (0.003, 0.0005), (0.05, 0.015), jumps=0.03),
    Stage(1024, 300, (0.0006, 0.0001), (0.012, 0.003)),
    Stage(4096, 250, (0.00012, 0.00001), (0.003, 0.0006)),
)
_FINISH = Stage(32, 40, (0.0015, 0.00005), (0.1, 0.02), jumps=0.01)
# The last stage of each of the next four is a finish, which `polish` runs only if the objective
# must end on the problem's grid.
# Shadows are slow to cast, so most moves end on a coarse lattice, where cached ones are used.
_WALLS = (
    Stage(11.4, 640, (0.05, 0.008), (0.8, 0.4), jumps=0.2, lattice_spacing=0.2),
    Stage(19, 40, (0.0015, 0.0001), (0.22, 0.1), lattice_spacing=0.04),
    Stage(48, 24, (0.0001, 0.00001), (0.2, 0.04), finer=False, lattice_spacing=0.008),
)
# The best places are single cells on ridges.
_HILLS = (
    Stage(11.4, 880, (0.02, 0.006), (1.0, 0.7), jumps=0.2, lattice_spacing=0.26),
    Stage(15.4, 96, (0.004, 0.001), (0.4, 0.2), lattice_spacing=0.11),
    Stage(23, 24, (0.001, 0.0005), (0.08, 0.03), lattice_spacing=0.01),
    Stage(48, 16, (0.0003, 0.0001), (0.05, 0.02), finer=False, lattice_spacing=0.008),
)
_SITES = (
    Stage(8, 1500, (0.04, 0.01), (1.2, 0.6), jumps=0.2),
    Stage(20, 200, (0.006, 0.0005), (0.7, 0.4), jumps=0.05),
    Stage(48, 40, (0.0005, 0.00001), (0.5, 0.3), finer=False),
)
_SECTORS = (
    Stage(9, 296, (0.06, 0.006), (1.5, 0.35), jumps=0.13, paired=True),
    Stage(20, 88, (0.006, 0.0003), (0.4, 0.11), jumps=0.01, paired=True),
    Stage(48, 40, (0.0005, 0.00001), (0.1, 0.02), finer=False),
)
# Fewer sensors than this get as many moves in all as this many, since each of them matters more.
_FEW, _FEW_AMONG_WALLS = 30, 20
# The search must also find the headings.
_HEADING_EFFORT = 2
# On scarce ground a sector turns about its apex, and such a turn achieves less.
_SCARCE_SECTOR_EFFORT = 2.5
# A move costs several times as much where several sensors must detect.
_JOINT_EFFORT = 0.58
# A move that stays within a region achieves less than a free one.
_PARALLEL_EFFORT = 1.25
# On a fine map, the passes over the grid take so long that more moves add little to the time.
_CELLS_PER_SENSOR, _WALL_EFFORT = (8_000, 24_000), (0.75, 1.075)
# Too few discs leave an error that no search removes, while spare ones must find where they do
# least harm. So the effort is interpolated from the supply, between these two pairs.
_SUPPLY, _SUPPLY_EFFORT = (0.9, 1.3), (0.65, 1.32)


def schedule(search: Search, *, finish: bool = False, parallel: bool = True) -> tuple[Stage, ...]:
    """Return the stages that take a rough placement to a good one, and if asked to a `finish`.

    Unless `parallel`, even a large placement is to be annealed on one core.
    """
    scorer = search.task.scorer
    if scorer.grid.dims == 1:
        last = [replace(_LINE[-1], finer=False)] if scorer.objective.ends_on_problem_grid else []
        return *_LINE, *last
    if stages := _stages_for_shapes(scorer):
        stages, effort = _shaped_footprints(search, stages, finish)
    else:
        stages, effort = _round_footprints(search, finish)
    effort *= _PARALLEL_EFFORT if parallel and is_large(search) else 1
    return tuple(stage.longer(effort) for stage in stages)


def _round_footprints(search: Search, finish: bool) -> tuple[tuple[Stage, ...], float]:
    """Return the stages for discs and curves, and the factor on their sweeps."""
    scorer, effort = search.task.scorer, max(1.0, _FEW / len(search.sampled))
    if scorer.objective.cooling:
        effort *= _JOINT_EFFORT if scorer.joint and scorer.objective.all_or_nothing else 1
        return scorer.objective.cooling, effort
    stages = _CURVES if scorer.types.fades.all() else _DISCS
    if stages is _DISCS:
        by_supply = _between(search.supply, _SUPPLY, _SUPPLY_EFFORT)
        effort *= max(by_supply, 1) if is_large(search) else by_supply
    return (*stages, _FINISH) if finish else stages, effort


def _shaped_footprints(
    search: Search, stages: tuple[Stage, ...], finish: bool
) -> tuple[tuple[Stage, ...], float]:
    """Return the stages of `_stages_for_shapes` as they are run, and the factor on their sweeps."""
    scorer, count = search.task.scorer, len(search.sampled)
    effort = max(1.0, _FEW / count)
    if stages is _WALLS:
        effort = _between(scorer.desired.size / count, _CELLS_PER_SENSOR, _WALL_EFFORT)
        effort *= max(1.0, _FEW_AMONG_WALLS / count)
        spacing = stages[0].lattice_spacing / effort**0.25
        stages = (replace(stages[0], lattice_spacing=spacing), *stages[1:])
    if stages is not _SECTORS and scorer.types.any_directional:
        effort *= _HEADING_EFFORT
    if stages is _SECTORS and search.scarce:
        effort *= _SCARCE_SECTOR_EFFORT
    return stages if finish or scorer.objective.ends_on_problem_grid else stages[:-1], effort


def _stages_for_shapes(scorer: Scorer) -> tuple[Stage, ...]:
    """Return the stages for sites, walls, terrain or sectors, or none if there are none of them."""
    if scorer.sites is not None:
        return _SITES
    if scorer.visibility:
        return _WALLS if scorer.visibility.terrain is None else _HILLS
    return _SECTORS if scorer.types.any_directional else ()


def _between(value: float, ends: tuple[float, float], efforts: tuple[float, float]) -> float:
    """Return the effort for a value, interpolated between the efforts at two ends."""
    share = min(max((value - ends[0]) / (ends[1] - ends[0]), 0), 1)
    return (1 - share) * efforts[0] + share * efforts[1]
