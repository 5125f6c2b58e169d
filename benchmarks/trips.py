"""Trips and links: errors beside the best known, and times beside the same call without them."""

from __future__ import annotations

import importlib.util
import itertools
import json
import runpy
import statistics
from functools import partial
from typing import Any

import numpy as np

from coverage_planner import Field, Plan, Problem, Vehicle, evaluate, plan
from coverage_planner.routing import Router

from .problems import SHARED
from .report import duration, goals, race, seconds, table

SEEDS = 5
MEMETIC_SECONDS, PYVRP_SECONDS = 5.0, 1.0


class Case:
    """An entry of `problems.json` on a lake of `goals.py`."""

    def __init__(self, reference: dict[str, Any], name: str) -> None:
        self.reference, self.entry = reference, reference["PROBLEMS"][name]
        self.site = site = reference["lake"](0)
        entry, self.vehicle = self.entry, None
        problem = partial(
            Problem,
            np.where(site.water, entry["desired"], np.nan),
            site.ranges,
            entry["detection"],
            resolution=site.resolution,
            allowed=site.water,
            curve=reference["LOGISTIC"],
        )
        self.free = self.problem = problem()
        if "link_range" in entry:
            self.problem = problem(base=site.harbour, link_range=entry["link_range"])
        else:
            self.vehicle = Vehicle(
                site.harbour,
                max_distance=entry["max_distance"],
                capacity=entry.get("capacity"),
                trips=entry.get("trips", 1),
                avoid=Field(~site.water, resolution=site.resolution),
            )

    def plan_freely(self) -> Plan:
        """Return the plan that ignores the limits."""
        return plan(self.free, self.entry["count"], method="polish", objective="at_least")

    def plan(self, method: str = "polish", **options: Any) -> Plan:
        """Return a plan within the limits."""
        options |= {"objective": "at_least", "vehicles": self.vehicle}
        return plan(self.problem, self.entry["count"], method=method, **options)

    def error(self, result: Plan) -> float:
        """Return the error by the independent scorer, which also checks the limits."""
        site, entry, reference = self.site, self.entry, self.reference
        if self.vehicle:
            longest = max(reference["length"](site, trip.path) for trip in result.trips)
            holds = longest <= entry["max_distance"]
        else:
            holds = reference["linked"](result.positions, site.harbour, entry["link_range"]).all()
        if not holds:
            raise RuntimeError("a plan breaks its limits")
        return float(reference["error"](site, result.positions, entry))

    def choose_with_pyvrp(self) -> tuple[float, float]:
        """Place first, and let PyVRP choose among those stops. Return the error and the seconds.

        A stop's prize is what the plan loses without it. Finding the distances is not counted.
        """
        import pyvrp
        from pyvrp.stop import MaxRuntime

        assert self.vehicle is not None
        vehicle, stops = self.vehicle, self.plan_freely().positions
        losses = evaluate(self.free, stops, objective="at_least", losses=True).losses
        assert losses is not None
        points, router = np.vstack([self.site.harbour, stops]), Router(vehicle.avoid)
        model = pyvrp.Model()
        places = [model.add_location(*point) for point in points]
        model.add_depot(places[0])
        for place, prize in zip(places[1:], 5000 * losses / losses.mean(), strict=True):
            model.add_client(place, delivery=1, prize=int(prize), required=False)
        model.add_vehicle_type(
            vehicle.trips, vehicle.capacity or len(stops), max_distance=self.entry["max_distance"]
        )
        for a, b in itertools.permutations(range(len(points)), 2):
            legs = np.diff(router.path_through(points[[a, b]]), axis=0)
            model.add_edge(places[a], places[b], int(np.linalg.norm(legs, axis=1).sum()) + 1)
        solved = model.solve(MaxRuntime(PYVRP_SECONDS), collect_stats=False, display=False)
        chosen = [each.idx for route in solved.best.routes() for each in route if each.is_client()]
        error = self.reference["error"](self.site, stops[chosen], self.entry)
        return float(error), solved.runtime + seconds(self.plan_freely)


def row(case: Case, name: str, best: float) -> list[object]:
    """Return a row of the table, and print its goals."""
    polished = [case.error(case.plan(seed=seed)) for seed in range(SEEDS)]
    refined = case.error(case.plan("memetic", time_limit=MEMETIC_SECONDS))
    time, free_time = race([case.plan, case.plan_freely], 7)
    worst, ratio, peer = max(polished), time / free_time, ["", ""]
    goals(
        (f"{name}: polish within 12%", f"{worst / best:.3f}", worst <= 1.12 * best),
        (f"{name}: memetic within 3%", f"{refined / best:.3f}", refined <= 1.03 * best),
        (f"{name}: at most 10 times the free call", f"{ratio:.1f}", ratio <= 10),
    )
    if case.vehicle:
        error, taken = case.choose_with_pyvrp()
        peer = [f"{error:.4f}", duration(taken)]
        goals((f"{name}: beats PyVRP", ", ".join(peer), worst < error and time < taken))
    errors = [case.error(case.plan("sample")), statistics.mean(polished), refined]
    return [f"`{name}`", f"{best:.3f}", *errors, duration(time), f"{ratio:.1f}", *peer]


def many_trips() -> str:
    """Return the times of 40 sensors in two trips, and of 400 in 20 on ten times the area."""
    calls = []
    for scale, count in (1.0, 40), (10**0.5, 400):
        side = round(100 * scale)
        y, x = np.indices((side, side))
        islands = np.hypot(x % 50 - 25, y % 50 - 25) < 7
        problem = Problem(np.where(islands, np.nan, 0.8), 8.0, 0.85, allowed=~islands)
        vehicle = Vehicle(
            (50 * round(scale / 2 + 0.1),) * 2,
            max_distance=200 + 45 * (scale - 1),
            capacity=20,
            trips=count // 20,
            avoid=Field(islands),
        )
        calls.append(
            partial(plan, problem, count, method="polish", objective="at_least", vehicles=vehicle)
        )
    few, many = race(calls, 3)
    goals(("400 sensors take at most 20 times 40", f"{many / few:.1f}", many <= 20 * few))
    return (
        "Among islands, with trips that their length limits, `polish` plans 40 sensors in two "
        f"trips in {duration(few)},\nand 400 in 20 trips in {duration(many)}, which is "
        f"{many / few:.1f} times as long.\n"
    )


def run() -> str:
    """Plan the five problems with trips or links."""
    source = SHARED / "goals/goals.py"
    if not source.exists() or importlib.util.find_spec("pyvrp") is None:
        return "Not measured: this needs PyVRP, and the `shared` folder beside the checkout.\n"
    reference, best = (
        runpy.run_path(str(source)),
        json.loads(source.with_name("best.json").read_text()),
    )
    names = [
        name
        for name, entry in reference["PROBLEMS"].items()
        if {"max_distance", "link_range"} & set(entry)
    ]
    rows = [row(Case(reference, name), name, best[name]["best_known"]) for name in names]
    header = ["Problem", "Best known", "`sample`", "`polish`", "`memetic`", "`polish` takes"]
    return table([*header, "Times the free call", "With PyVRP", "In"], rows) + "\n" + many_trips()
