"""The share, several detections and tracks: how good the plans are, and what they cost."""

from __future__ import annotations

import json
import runpy
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from coverage_planner import Plan, Problem, plan

from .problems import SHARED
from .report import duration, goals, race, table

# For each problem on the area: the most times that plain `polish` under `at_least` it may take.
_MOST_TIMES = {"share_15": 3, "share_30": 3, "two_hear": 5, "positioning": 15}
_TRACK_PROBLEMS = "tracks_8", "tracks_16"
_GOAL_KEYS = "min_detections", "max_dop", "min_pings"
_SEEDS = 8
_OTHER_LAKES = 1, 2, 3


def run() -> str:
    """Plan on the lakes beside the checkout, and score with their own scorer."""
    if not (SHARED / "goals").exists():
        return "These problems need the `shared` folder beside the checkout.\n"
    lakes = runpy.run_path(str(SHARED / "goals/goals.py"))
    best = json.loads((SHARED / "goals/best.json").read_text())
    names = [*_MOST_TIMES, *_TRACK_PROBLEMS]
    quality = table(
        ["Problem", "`sample`", "`polish`", "`memetic` 5 s", "Best known",
         "Other lakes: `polish` behind `memetic`", "`polish` takes"],
        [_row(lakes, name, best[name]["best_known"]) for name in names],
    )  # fmt: skip
    return f"{quality}\n{_growth(lakes)}\n"


class _Case:
    """One problem on one lake."""

    def __init__(self, lakes: Any, name: str, seed: int, track_count: int = 400) -> None:
        self._lakes, self._entry, self._lake = lakes, lakes["PROBLEMS"][name], lakes["lake"](seed)
        self._tracks = None
        if "min_pings" in self._entry:
            self._tracks = lakes["swims"](self._lake, seed, track_count)
        asked = {key: self._entry[key] for key in _GOAL_KEYS if key in self._entry}
        self._problem = self._made(tracks=self._tracks, **asked)

    def _made(self, **asked: Any) -> Problem:
        lake = self._lake
        return Problem(
            np.where(lake.water, self._entry["desired"], np.nan),
            lake.ranges,
            self._entry["detection"],
            resolution=lake.resolution,
            allowed=lake.water,
            curve=self._lakes["LOGISTIC"],
            **asked,
        )

    def plan(self, method: str = "polish", **options: Any) -> Plan:
        count, objective = self._entry["count"], self._entry["objective"]
        return plan(self._problem, count, method=method, objective=objective, **options)

    def plain_polish(self) -> Callable[[], Plan]:
        """Return a call of `polish` under `at_least`, for as many sensors and no other goal."""
        count = self._entry["count"]
        return partial(plan, self._made(), count, method="polish", objective="at_least")

    def error(self, method: str, **options: Any) -> float:
        """Return a plan's error by the lakes' own scorer, which must agree with the plan's."""
        result = self.plan(method, **options)
        error = self._lakes["error"](self._lake, result.positions, self._entry, self._tracks)
        if abs(error - result.error) > 0.002:
            raise SystemExit(f"The plan reports an error of {result.error}, but it is {error}.")
        return float(error)

    def polished(self) -> list[float]:
        return [self.error("polish", seed=seed) for seed in range(_SEEDS)]


def _row(lakes: Any, name: str, best: float) -> list[object]:
    case, others = _Case(lakes, name, 0), [_Case(lakes, name, seed) for seed in _OTHER_LAKES]
    polished, evolved = case.polished(), case.error("memetic", time_limit=5)
    behind = max(np.mean(it.polished()) - it.error("memetic", time_limit=5) for it in others)
    own, plain = race([case.plan, case.plain_polish()], 15)
    quick, long = (0.025, 0.005) if name in _MOST_TIMES else (0.01, 0.002)
    worst = max(polished)
    rows = [
        (f"{name}: `polish` within {quick}", f"{worst - best:+.4f}", worst <= best + quick),
        (f"`memetic` within {long}", f"{evolved - best:+.4f}", evolved <= best + long),
    ]
    if most := _MOST_TIMES.get(name):
        rows.append((f"{most} times plain `polish`", f"{own / plain:.1f}", own <= most * plain))
    goals(*rows)
    takes = f"{duration(own)} ({own / plain:.1f} times)"
    return [name, case.error("sample"), np.mean(polished), evolved, best, behind, takes]


def _peak(case: _Case) -> int:
    tracemalloc.start()
    case.plan()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(lakes: Any) -> str:
    counts = 400, 4_000, 40_000
    cases = [_Case(lakes, "tracks_16", 0, count) for count in counts]
    times, peaks = race([case.plan for case in cases], 3), [_peak(case) for case in cases]
    for what, values in ("time", times), ("memory", peaks):
        factor = max(np.divide(values[1:], values[:-1]))
        goals((f"Ten times the tracks: 12 times the {what}", f"{factor:.1f}", factor <= 12))
    return table(
        ["Tracks of 12 pings", "`polish` takes", "Peak memory"],
        [
            (f"{count:,}", duration(time), f"{peak / 1e6:.0f} MB")
            for count, time, peak in zip(counts, times, peaks, strict=True)
        ],
    )
