"""Terrain of millions of cells, beside a plan that is blind to it and GDAL's viewsheds."""

from __future__ import annotations

import runpy
import tracemalloc
from functools import partial

import numpy as np
from scipy.ndimage import zoom

from coverage_planner import Problem, plan
from coverage_planner.model.placement import Placement
from coverage_planner.scoring.scorer import Scorer

from .greedy import Gdal
from .problems import SHARED
from .report import duration, goals, race, table

_COUNT, _EYE, _TARGET = 20, 10, 2
# Of the hills' own cells: the side of the square that is used, and the range.
_SIDE, _RANGE = 288, 50
_ZOOMS = 4, 8


def run() -> str:
    """Plan on the same hills at two resolutions."""
    if not (SHARED / "sight").exists():
        return "This needs the `shared` folder beside the checkout.\n"
    sight = runpy.run_path(str(SHARED / "sight/sight.py"))
    hills, rows, times = sight["hills"]()[:_SIDE, :_SIDE], [], []
    for factor in _ZOOMS:
        ground, look = zoom(hills, factor), (_RANGE * factor, _EYE, _TARGET)
        fields = np.ones(ground.shape), look[0], 1
        problem = Problem(*fields, elevation=ground, sensor_height=_EYE, target_height=_TARGET)
        calls = [partial(plan, p, _COUNT, method="polish") for p in (problem, Problem(*fields))]
        tracemalloc.start()
        result = calls[0]()
        peak = tracemalloc.get_traced_memory()[1] / ground.size
        tracemalloc.stop()
        scorer, gdal = Scorer(problem, "match", Placement()), Gdal(ground)
        final = partial(scorer.measure, scorer.sensors("positions", Placement(result.positions)))
        viewsheds = partial(_viewsheds, gdal, result.positions, look)
        ours, blind, exact, theirs = race([*calls, final, viewsheds], 7)
        times.append(ours)
        rows.append(
            [
                " x ".join(map(str, ground.shape)),
                f"{result.share_met:.1%}",
                f"{duration(ours)}, {ours / blind:.1f} times blind",
                duration(exact),
                duration(theirs),
                f"{peak:.0f}",
            ]
        )
    # The independent scorer takes seconds for each sensor, so it checks two.
    some = result.positions[:2]
    seen = sight["coverage"](
        ground.shape, (sight["visible_over"](ground, p, *look) for p in some), 1
    )
    differ = seen != scorer.measure(scorer.sensors("positions", Placement(some))).coverage
    growth = times[1] / times[0]
    goals(
        ("`polish`: 20 times the blind call", f"{ours / blind:.1f}", ours <= 20 * blind),
        ("Four times the cells in 5 times the time", f"{growth:.1f}", growth <= 5),
        ("The final pass as fast as GDAL", f"{exact / theirs:.2f} of its time", exact <= theirs),
        ("64 bytes a cell", f"{peak:.0f}", peak <= 64),
        (
            "Under 0.1% of the seen cells differ",
            str(differ.sum()),
            differ.sum() < seen.sum() / 1000,
        ),
    )
    header = ["Cells", "Seen", "`polish`", "Final pass", f"GDAL {gdal.version}", "Bytes a cell"]
    return table(header, rows)


def _viewsheds(gdal: Gdal, positions: np.ndarray, look: tuple[int, int, int]) -> None:
    for at in positions:
        gdal.discard_viewshed(at, *look)
