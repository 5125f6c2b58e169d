"""Point demand beside spopt, and OR-Library's weighted set covers."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from coverage_planner import Problem, plan, size

from .problems import SHARED
from .report import duration, goals, table

# Seconds that spopt's solver may take, beyond building its model.
_LIMIT = 120
_SIDE = 100


class Points(NamedTuple):
    """Weighted points, the sites that may cover them within `radius`, and how many to choose."""

    name: str
    points: np.ndarray
    weights: np.ndarray
    sites: np.ndarray
    radius: float
    sensors: int

    def problem(self) -> Problem:
        """Return the same as a problem with certain sensors."""
        demand: dict[str, Any] = {"tracks": self.points, "track_weights": self.weights}
        return Problem(np.ones((_SIDE, _SIDE)), self.radius, 1, sites=self.sites, **demand)


def point_problems(seed: int = 0) -> Iterator[Points]:
    """Yield demand that is spread evenly, and demand that lies in towns."""
    rng = np.random.default_rng(seed)
    for layout, points, sites, radius, sensors in (
        ("even", 500, 200, 10, 20),
        ("even", 1000, 300, 8, 35),
        ("even", 2000, 600, 6, 60),
        ("towns", 2000, 500, 6, 30),
        ("towns", 4000, 800, 4, 70),
    ):
        places = rng.uniform(0, _SIDE, (points, 2))
        if layout == "towns":
            towns = rng.uniform(0, _SIDE, (25, 2))
            places = (towns[rng.integers(25, size=points)] + rng.normal(0, 5, (points, 2))) % _SIDE
        name = f"{sensors} of {sites:,} sites, {points:,} points ({layout})"
        weights, listed = rng.integers(1, 100, points), rng.uniform(0, _SIDE, (sites, 2))
        yield Points(name, places, weights, listed, radius, sensors)


def spopt(case: Points) -> tuple[float, bool, float]:
    """Return the share that spopt's maximal covering meets, whether it is proven, and seconds."""
    import pulp
    from spopt.locate import MCLP

    distances, began = cdist(case.points, case.sites), time.perf_counter()
    model = MCLP.from_cost_matrix(distances, case.weights, case.radius, case.sensors)
    with contextlib.suppress(RuntimeError):
        model.solve(pulp.HiGHS(msg=False, timeLimit=_LIMIT, gapRel=0), results=False)
    seconds = time.perf_counter() - began
    chosen = np.array([(each.value() or 0) > 0.5 for each in model.fac_vars])
    covered = (distances[:, chosen] <= case.radius).any(axis=1)
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    return float(np.average(covered, weights=case.weights)), proven, seconds


def _point_row(case: Points) -> list[object]:
    share, proven, seconds = spopt(case)
    ours = partial(plan, case.problem(), case.sensors, objective="share")
    limit = max(seconds, 2) / 10
    polished, bred = ours(method="polish"), ours(method="memetic", time_limit=0.8 * limit)
    if proven:
        behind = max(share - bred.share_met, 0)
        goals(
            (
                f"{case.name}: `memetic` finds the optimum in {duration(limit)}",
                f"{100 * behind:.3f} points behind in {duration(bred.elapsed)}",
                behind < 1e-9 and bred.elapsed <= limit,
            )
        )
    return [
        case.name,
        *(f"{each.share_met:.3%} in {duration(each.elapsed)}" for each in (polished, bred)),
        f"{share:.3%}{' (proven)' * proven} in {duration(seconds)}",
    ]


def _set_cover(path: Path) -> Problem:
    """Return an instance of OR-Library as a line of cells, with a site for each column."""
    numbers = iter(map(int, path.read_text().split()))
    rows, columns = next(numbers), next(numbers)
    costs, footprints = [next(numbers) for _ in range(columns)], np.zeros((columns, rows))
    for row in range(rows):
        footprints[[next(numbers) - 1 for _ in range(next(numbers))], row] = 1
    sites = (np.arange(columns) + 0.5) * rows / columns
    return Problem(np.ones(rows), 1, 1, sites=sites, site_costs=costs, site_footprints=footprints)


def _set_row(number: int, paths: list[Path]) -> list[object]:
    gaps, seconds, repeats = [], [], True
    for problem in map(_set_cover, paths):
        assert problem.site_footprints is not None
        optimum = optimize.milp(
            problem.site_costs,
            constraints=optimize.LinearConstraint(problem.site_footprints.T, 1),
            integrality=1,
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": 0},
        )
        first, second = (size(problem, time_limit=10) for _ in range(2))
        gaps.append((first.cost or np.inf) / round(optimum.fun) - 1)
        seconds.append(first.plan.elapsed)
        repeats &= np.array_equal(first.plan.positions, second.plan.positions)
    goals(
        (f"Set {number}: within 1% in 10 s", f"{max(gaps):.2%}", max(gaps) <= 0.01),
        ("The same plan in a second run", str(repeats), repeats),
    )
    return [number, f"{gaps.count(0)} of {len(gaps)}", f"{max(gaps):.2%}", duration(max(seconds))]


def run() -> str:
    """Return the tables."""
    text = table(["Problem", "`polish`", "`memetic`", "spopt"], map(_point_row, point_problems()))
    folder = Path(os.environ.get("OR_LIBRARY", SHARED / "or-library"))
    sets = {n: sorted(folder.glob(f"scp{n}*.txt")) for n in (4, 5, 6)}
    if not all(sets.values()):
        return f"{text}\nOR-Library's instances were not found.\n"
    header = ["OR-Library set", "Optimum found", "Greatest excess", "Longest run of `size`"]
    return f"{text}\n{table(header, (_set_row(*each) for each in sets.items()))}"
