"""Notes for a grid whose cells are too coarse for the sensors' range or for the terrain."""

import math
from collections.abc import Callable

import numpy as np

from ..formats.read_context import ReadContext
from ..model.errors import InputError
from ..model.field import Field, field_on, grid_of, resample
from ..model.median import median
from ..model.placement import Placement
from ..model.plan import Plan
from ..model.problem import Problem
from ..scoring.scorer import Scorer
from ..scoring.type_table import type_table
from .common_grid import CommonGrid, is_matrix
from .elevation import ElevationModel

_MIN_CELLS_PER_RANGE = 3
# Cells count as coarser than the terrain's from this ratio on.
_COARSER = 1.5
_MAX_RESCORED_CELLS = 1_000_000
# Shares of the area that differ by less than this count as the same.
_SAME_SHARE = 0.005


def note_short_range(
    problem: Problem, inside: np.ndarray, common: CommonGrid, context: ReadContext
) -> None:
    """Add a note if a typical sensor's range spans only a few cells."""
    ranges = problem.sensor_range[(problem.sensor_range > 0) & inside]
    if not ranges.size:
        return
    sample = ranges[:: 1 + ranges.size // 10_000]
    typical = float(median(sample) * type_table(problem).effective_range.min())
    if typical < _MIN_CELLS_PER_RANGE * problem.resolution:
        advice = f"; --resolution {float(f'{typical / 5:.2g}'):g} refines them"
        context.note(
            common.reference.path,
            f"cells of {problem.resolution:.5g} m are too coarse for a range of "
            f"{typical:.5g} m" + ("" if is_matrix(common.reference) else advice),
        )


def note_finer_terrain(problem: Problem, terrain: ElevationModel, context: ReadContext) -> None:
    """Add a note if sight is tested on cells that are coarser than the terrain's."""
    if problem.resolution >= _COARSER * terrain.pixel_side:
        context.note(
            terrain.raster.path,
            f"its cells are {terrain.pixel_side:.3g} m, but sight is tested only to the centres of "
            f"the plan's cells of {problem.resolution:.5g} m, so the share that is covered may be "
            "overstated; a finer --resolution tests more of the ground",
        )


def note_finer_share(
    plan: Plan,
    deployed: Placement,
    desired: Field,
    problem_for: Callable[[Field], Problem],
    terrain: ElevationModel,
    context: ReadContext,
) -> None:
    """Score a plan again on cells as fine as the terrain's, and warn if its share differs."""
    limit = int(math.sqrt(_MAX_RESCORED_CELLS / desired.values.size))
    detail = min(round(desired.resolution / terrain.elevation.resolution), limit)
    if detail < 2 or desired.values.ndim != 2 or not len(plan.positions) + deployed.count:
        return
    fine = grid_of(desired).refined(detail)
    known = ~np.isnan(resample(terrain.elevation, fine, np.nan))
    levels = np.where(known, resample(desired, fine, np.nan), np.nan)
    try:
        scorer = Scorer(problem_for(field_on(fine, levels)), plan.objective, deployed)
        placement = Placement(plan.positions, (), plan.types, plan.headings)
        share = scorer.measure(scorer.sensors("positions", placement)).share_met
    except InputError:  # That is too much work, so only the general note stands.
        return
    if abs(share - plan.share_met) >= _SAME_SHARE:
        context.note(
            terrain.raster.path,
            f"warning: on cells of {fine.resolution:.5g} m, {share:.1%} of the area meets its "
            f"level, and not {plan.share_met:.1%}; "
            f"give --resolution {fine.resolution:.5g} to plan on those cells",
        )
