"""Our methods beside the paper's in plain NumPy."""

from __future__ import annotations

from functools import partial

from coverage_planner import plan
from coverage_planner.scenarios import paper

from . import peers
from .problems import CELLS, paper_score
from .report import duration, goals, race, seconds, table


def run() -> str:
    """Time `plane` with 40 sensors."""
    problem, score = paper.plane(CELLS), paper_score("plane")
    ours = {
        method: partial(plan, problem, 40, method=method)
        for method in ("sample", "polish", "genetic")
    }
    plain_sample, sample = race([partial(peers.sample, problem, 40), ours["sample"]], 200)
    (genetic,) = race([ours["genetic"]], 3)
    # One call of `polish` to each generation, so that both meet the same busy moments.
    polishes: list[float] = []
    found: list[peers.Objective] = []

    def between() -> None:
        polishes.append(seconds(ours["polish"]))

    plain_genetic = seconds(lambda: found.append(peers.genetic(problem, 40, between)))
    plain_genetic -= sum(polishes)
    polish = sum(polishes) / len(polishes)
    rows = [
        ("The paper's sampler in NumPy", plain_sample, peers.sample(problem, 40).trace[-1][1]),
        ("`sample`", sample, ours["sample"]().positions),
        ("`polish`", polish, ours["polish"]().positions),
        ("`genetic`", genetic, ours["genetic"]().positions),
        ("The paper's genetic algorithm in NumPy", plain_genetic, found[0].trace[-1][1]),
    ]
    goals(
        (
            "`genetic` 10 times faster than in NumPy",
            f"{plain_genetic / genetic:.1f} times",
            plain_genetic >= 10 * genetic,
        ),
        (
            "`polish` 10,000 times faster than that NumPy run",
            f"{plain_genetic / polish:,.0f} times",
            plain_genetic >= 10_000 * polish,
        ),
    )
    return (
        table(
            ["Method", "Time", "Error"],
            [(name, duration(time), score(at)) for name, time, at in rows],
        )
        + f"\n`polish` is {plain_genetic / polish:,.0f} times faster than that genetic algorithm.\n"
    )
