"""Walls, terrain and sectors: how good the plans are, and what they cost."""

from __future__ import annotations

import json
import math
import runpy
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

from coverage_planner import Plan, Problem, evaluate, plan
from coverage_planner.evaluation import footprints
from coverage_planner.model.placement import Placement

from .greedy import Gdal, lazy_greedy, viewpoints
from .problems import SHARED
from .report import duration, goals, race, seconds, table

# What lazy greedy sees on the hills with exact viewsheds, by range.
_EXACT_GREEDY = {30: 0.710, 100: 0.588}
_CAMERAS = 80


def run() -> str:
    """Race on the problems beside the checkout, with their own scorer."""
    if not (SHARED / "sight").exists():
        return "These problems need the `shared` folder beside the checkout.\n"
    sight = runpy.run_path(str(SHARED / "sight/sight.py"))
    cases = json.loads((SHARED / "sight/best.json").read_text())
    walls = table(
        ["Map, range, sensors", "Wall-blind `sample`", "`sample`", "Wall-blind `polish`",
         "`polish`", "`memetic` 5 s", "Best known", "`polish` takes"],
        [_walls(sight, case) for case in cases["walls"]],
    )  # fmt: skip
    gdal = Gdal(sight["hills"]())
    hills = table(
        ["Range, sensors", "`sample`", "`polish`", "`memetic` 20 s", "Best known",
         "Greedy, exact viewsheds", f"Greedy, GDAL {gdal.version}'s"],
        [_hills(sight, case, gdal) for case in cases["hills"]],
    )  # fmt: skip
    office = sight["office"]()[0]
    return f"{walls}\n{hills}\n{_sectors(office)} {_growth(office)}\n"


def _polish(problem: Problem, count: int) -> Plan:
    return plan(problem, count, method="polish")


def _walls(sight: Any, case: Any) -> list[object]:
    walls, side = sight["walls_of"](case["map"])
    reach, count = case["range"] / side, case["count"]
    fields = np.where(walls, np.nan, case["desired"]), reach, case["detection"]
    problem, blind = Problem(*fields, obstacles=walls), Problem(*fields, allowed=~walls)
    blind_errors = [
        evaluate(problem, plan(blind, count, method=method).positions).error
        for method in ("sample", "polish")
    ]
    sampled, polished = plan(problem, count), _polish(problem, count)
    bred = plan(problem, count, method="memetic", time_limit=5)
    ours, theirs = race([partial(_polish, each, count) for each in (problem, blind)], 15)
    seen = (sight["visible"](walls, at, reach) for at in polished.positions)
    agree = np.isclose(sight["coverage"](walls.shape, seen, case["detection"]), polished.coverage)
    name = f"{case['map']}, {case['range']} m, {count}"
    goals(
        (f"{name}: 99.9% of cells agree", f"{agree.mean():.4%}", agree.mean() >= 0.999),
        (
            "`sample` beats the wall-blind one",
            f"{sampled.error:.4f}",
            sampled.error < blind_errors[0],
        ),
        (
            f"`polish`: {case['short_run']}",
            f"{polished.error:.4f}",
            polished.error <= case["short_run"],
        ),
        (
            "`memetic`: 0.003 over the best known",
            f"{bred.error:.4f}",
            bred.error <= case["best_known"] + 0.003,
        ),
        ("`polish`: 5 times the wall-blind call", f"{ours / theirs:.2f}", ours <= 5 * theirs),
    )
    took = f"{duration(ours)}, {ours / theirs:.1f} times wall-blind"
    errors = blind_errors[0], sampled.error, blind_errors[1], polished.error, bred.error
    return [name, *errors, case["best_known"], took]


def _hills(sight: Any, case: Any, gdal: Gdal) -> list[object]:
    ground, count = sight["hills"](), case["count"]
    look = reach, eye, target = case["reach"], case["eye"], case["target"]
    problem = Problem(
        np.ones(ground.shape), reach, 1, elevation=ground, sensor_height=eye, target_height=target
    )
    places, chosen = viewpoints(ground), []

    def greedy() -> None:
        chosen.extend(lazy_greedy([gdal.viewshed(at, *look) for at in places], ground.size, count))

    theirs, (ours,) = seconds(greedy), race([partial(_polish, problem, count)], 5)
    polished = _polish(problem, count)
    bred = plan(problem, count, method="memetic", time_limit=20).share_met
    seen = (sight["visible_over"](ground, at, *look) for at in polished.positions)
    agree = (sight["coverage"](ground.shape, seen, 1) == polished.coverage).mean()
    name, exact = f"{reach} cells, {count}", _EXACT_GREEDY[reach]
    goals(
        (f"hills, {name}: 99.5% of cells agree", f"{agree:.4%}", agree >= 0.995),
        (
            f"`polish` sees over {exact:.1%}",
            f"{polished.share_met:.2%}",
            polished.share_met > exact,
        ),
        (
            "`memetic`: 0.005 under the best known",
            f"{bred:.2%}",
            bred >= case["best_known"] - 0.005,
        ),
        ("`polish`: 5 times faster than greedy", f"{theirs / ours:.1f}", theirs >= 5 * ours),
    )
    return [
        name,
        f"{plan(problem, count).share_met:.1%}",
        f"{polished.share_met:.1%} in {duration(ours)}",
        *(f"{share:.1%}" for share in (bred, case["best_known"], exact)),
        f"{evaluate(problem, places[chosen]).share_met:.1%} in {duration(theirs)}",
    ]


def _sectors(walls: np.ndarray) -> str:
    """Race 90° cameras of 6 m against greedy over a lattice of 1 m and 16 headings."""
    fields = np.where(walls, np.nan, 1), 120, 1
    problem = Problem(*fields, obstacles=walls, field_of_view=math.pi / 2)
    places = np.argwhere(~walls[10::20, 10::20])[:, ::-1] * 20 + (10.513, 10.529)
    headings, wedges = np.arange(16) * math.tau / 16, []
    all_round = footprints(Problem(*fields, obstacles=walls), Placement(places))
    for (x, y), window in zip(places, all_round, strict=True):
        rows, columns = np.nonzero(window.values) + np.array(window.origin[::-1], int)[:, None]
        bearings = np.arctan2(rows + 0.5 - y, columns + 0.5 - x)
        cells = (rows * walls.shape[1] + columns).astype(np.int32)
        wedges += [cells[np.cos(bearings - each) >= math.sqrt(0.5)] for each in headings]
    place, heading = np.divmod(lazy_greedy(wedges, walls.size, _CAMERAS), 16)
    theirs = evaluate(problem, places[place], headings=headings[heading]).share_met
    ours = _polish(problem, _CAMERAS)
    goals(
        (
            "Sectors: `polish` beats greedy",
            f"{ours.share_met:.2%} and {theirs:.2%}",
            ours.share_met > theirs,
        )
    )
    return (
        f"With {_CAMERAS} cameras of 90° and 6 m in the office, `polish` sees {ours.share_met:.1%} "
        f"in {duration(ours.elapsed)}. Greedy over a lattice of 1 m and 16 headings "
        f"sees {theirs:.1%}."
    )


def _growth(walls: np.ndarray) -> str:
    """Time the office beside ten of it."""
    small, large = (
        partial(_polish, Problem(np.where(each, np.nan, 0.7), 80, 0.7, obstacles=each), count)
        for each, count in ((walls, 40), (np.tile(walls, (5, 2)), 400))
    )
    times, peaks = race([small, large], 5), []
    for call in small, large:
        tracemalloc.start()
        call()
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    growth = times[1] / times[0]
    goals(("Ten times the size in 15 times the time", f"{growth:.1f}", growth <= 15))
    return (
        f"Ten offices with 400 sensors take {growth:.1f} times as long as one with 40. They "
        f"reserve {peaks[1]:.0f} and {peaks[0]:.0f} MiB at most, footprint caches included."
    )
