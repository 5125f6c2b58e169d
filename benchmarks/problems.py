"""The problems that the methods race on, and how their answers are scored."""

from __future__ import annotations

import runpy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from coverage_planner import Problem, evaluate
from coverage_planner.formats import read_field
from coverage_planner.scenarios import paper

from .report import ROOT

SHARED = ROOT.parent / "shared"
CELLS = 128
# The least errors known before this package, from annealing runs of millions of moves.
BEST_KNOWN = {
    "line": (0.3130, 0.0487, 0.0336, 0.0449, 0.0454, 0.0454),
    "plane": (0.3570, 0.2386, 0.1450, 0.0882, 0.0888, 0.0891),
    "plane_varying": (0.1398, 0.0881, 0.0884, 0.0918, 0.0921, 0.0902),
}
Score = Callable[[np.ndarray], float]


@dataclass(frozen=True)
class Case:
    """Every method gets `problem`. `score` judges its positions on a much finer grid."""

    name: str
    count: int
    problem: Problem
    score: Score
    best_known: float | None = None


def paper_score(name: str) -> Score:
    """Return the independent scorer if it is beside the checkout, or else our own."""
    if not (SHARED / "paper/score.py").exists():
        return partial(paper.score, name)
    scorer = runpy.run_path(str(SHARED / "paper/score.py"))
    return (
        scorer["score_line"]
        if name == "line"
        else partial(scorer["score_plane"], varying=name != "plane")
    )


def paper_cases(cells: int = CELLS) -> Iterator[Case]:
    """Yield the 18 rows of the paper's tables."""
    for name, rows in paper.PUBLISHED.items():
        for count, best in zip(rows, BEST_KNOWN[name], strict=True):
            yield Case(name, count, paper.problem(name, cells), paper_score(name), best)


def _corridors(x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    floor = (np.abs(x * 4 % 1 - 0.5) < 0.0625) | (np.abs(y * 2 % 1 - 0.5) < 0.03125)
    return {
        "desired": np.where(floor, 0.9, np.nan),
        "sensor_range": 0.08,
        "detection": 0.7,
        "allowed": floor,
    }


def _hot_spots(x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    spots = [
        0.95 * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.006)
        for a, b in np.random.default_rng(1).random((9, 2))
    ]
    return {"desired": np.max(spots, axis=0), "sensor_range": 0.06, "detection": 0.25 + 0.3 * y}


def _tenfold(x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    return {"desired": np.full(x.shape, 0.75), "sensor_range": 0.025 * 10**x, "detection": 0.5}


def _unit_square(fields: Callable[..., dict], cells: int) -> Problem:
    axis = (np.arange(cells) + 0.5) / cells
    return Problem(**fields(*np.meshgrid(axis, axis)), resolution=1 / cells)


def _judged_on(fine: Problem) -> Score:
    return lambda positions: evaluate(fine, positions).error


def other_cases() -> Iterator[Case]:
    """Yield problems that are not the paper's."""
    for name, count, fields in (
        ("corridors", 60, _corridors),
        ("hot_spots", 50, _hot_spots),
        ("tenfold", 100, _tenfold),
    ):
        yield Case(
            name, count, _unit_square(fields, CELLS), _judged_on(_unit_square(fields, 8 * CELLS))
        )
    if (SHARED / "maps/warehouse.yaml").exists():
        free = read_field(SHARED / "maps/warehouse.yaml").values[:1672, :1000] == 0
        # The peers could not search 1.7 million cells, so every method gets blocks of 8 x 8.
        blocks = free.reshape(209, 8, 125, 8).all(axis=(1, 3))
        coarse, fine = (
            Problem(np.where(cells, 0.8, np.nan), 3.0, 0.6, resolution=side, allowed=cells)
            for cells, side in ((blocks, 0.24), (free, 0.03))
        )
        yield Case("warehouse", 80, coarse, _judged_on(fine))
