"""How good the placements are, against the paper and the peers."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from coverage_planner import plan
from coverage_planner.scenarios import paper

from . import peers
from .problems import Case, other_cases, paper_cases
from .report import goals, table

_PEERS = {
    "NumPy GA": peers.genetic,
    "CMA-ES": peers.cma_es,
    "DE": peers.evolution,
    "greedy": peers.greedy,
}
_PLOTTED = {
    ("plane", 40),
    ("plane_varying", 30),
    ("warehouse", 80),
    ("corridors", 60),
    ("hot_spots", 50),
    ("tenfold", 100),
}
Curve = list[tuple[float, float]]  # seconds and error


class Row:
    """One case's errors: ours, and each peer's after ten seconds."""

    def __init__(self, case: Case) -> None:
        print(f"{case.name} {case.count}", file=sys.stderr, flush=True)
        self.case = case
        self.label = f"`{case.name}` {case.count}"
        self.plotted = (case.name, case.count) in _PLOTTED
        limits = (0.04, 0.2, 1, 5) if self.plotted else (0.2, 5)
        self.curves = {
            method: [self._ours(method, None)] for method in ("sample", "polish", "genetic")
        }
        memetic = {limit: self._ours("memetic", limit) for limit in limits}
        self.ours = {name: curve[0][1] for name, curve in self.curves.items()}
        self.brief, self.long = memetic[0.2][1], memetic[5][1]
        self.curves["memetic"] = list(memetic.values())
        self.peers = {}
        for name, peer in _PEERS.items():
            trace = peer(case.problem, case.count).trace
            self.peers[name] = case.score(
                [at for time, at in trace if time <= max(peers.SECONDS, trace[0][0])][-1]
            )
            picks = (
                np.unique(np.geomspace(1, len(trace), 25 if self.plotted else 1).astype(int)) - 1
            )
            self.curves[name] = [
                (trace[i][0], case.score(trace[i][1])) for i in sorted({*picks, len(trace) - 1})
            ]

    def _ours(self, method: str, limit: float | None) -> tuple[float, float]:
        result = plan(self.case.problem, self.case.count, method=method, time_limit=limit)
        return result.elapsed, self.case.score(result.positions)


def run(folder: Path | None) -> str:
    """Race on every case, and draw error against time into `folder`."""
    rows = [Row(case) for case in (*paper_cases(), *other_cases())]
    if folder:
        _plot([row for row in rows if row.plotted]).savefig(
            folder / "images/error-against-time.png", dpi=90
        )
    peer_rows = [
        (
            row.label,
            *row.ours.values(),
            row.brief,
            row.curves["NumPy GA"][-1][1],
            *row.peers.values(),
        )
        for row in rows
    ]
    ours = ["`sample`", "`polish`", "`genetic`", "`memetic` 0.2 s"]
    behind = [
        f"{row.label} ({row.brief:.5f} against {min(row.peers.values()):.5f})"
        for row in rows
        if row.brief > min(row.peers.values())
    ]
    lead = f"on {len(rows) - len(behind)} of {len(rows)} rows" + (
        f"; not {', '.join(behind)}" if behind else ""
    )
    goals(("`memetic` in 0.2 s passes every peer's 10 s error", lead, not behind))
    return "\n".join(
        [
            _against_the_paper([row for row in rows if row.case.best_known]),
            table(
                ["Problem, sensors", *ours, "NumPy GA, all", *(f"{name} 10 s" for name in _PEERS)],
                peer_rows,
            ),
        ]
    )


def _against_the_paper(rows: list[Row]) -> str:
    theirs = np.array([paper.PUBLISHED[row.case.name][row.case.count] for row in rows])
    best = np.array([row.case.best_known for row in rows], float)
    sampled = np.array(
        [case.score(plan(case.problem, case.count).positions) for case in paper_cases(256)]
    )
    polish, genetic = (
        np.array([row.ours[method] for row in rows]) for method in ("polish", "genetic")
    )
    memetic = np.array([row.long for row in rows])
    line = np.array([row.case.name == "line" for row in rows])
    gap, ratio = np.abs(sampled - theirs[:, 0])[line].max(), (sampled / theirs[:, 0])[~line]
    wins = polish < theirs[:, 1] + 0.0005 * (theirs[:, 1] <= best)
    header = [
        "Problem, sensors",
        "Paper's sampler",
        "`sample`",
        "Paper's GA",
        "`genetic`",
        "`polish`",
        "`memetic` 5 s",
        "Best known",
    ]
    columns = (
        [row.label for row in rows],
        theirs[:, 0],
        sampled,
        theirs[:, 1],
        genetic,
        polish,
        memetic,
        best,
    )
    polished, bred = (polish / best).mean(), memetic / best
    goals(
        ("`sample` within 0.001 of Table 1", f"{gap:.4f}", gap <= 0.001),
        (
            "`sample` on the planes: mean 0.80 of the paper's, worst 1.03",
            f"{ratio.mean():.3f}, {ratio.max():.3f}",
            ratio.mean() <= 0.8 and ratio.max() <= 1.03,
        ),
        (
            "`polish` beats the paper's GA (within 0.0005 where that is optimal)",
            f"on {wins.sum()} of 18 rows",
            wins.all(),
        ),
        ("`polish`: mean 1.08 of the best known", f"{polished:.3f}", polished <= 1.08),
        (
            "`memetic`: mean 1.01 of the best known, worst 1.05",
            f"{bred.mean():.3f}, {bred.max():.3f}",
            bred.mean() <= 1.01 and bred.max() <= 1.05,
        ),
    )
    return table(header, zip(*columns, strict=True))


def _plot(rows: list[Row]) -> Figure:
    figure = Figure((12, 7), layout="constrained")
    for axes, row in zip(figure.subplots(2, 3).flat, rows, strict=False):
        for name, curve in row.curves.items():
            style = "o-" if name not in _PEERS else "x" if len(curve) == 1 else "--"
            axes.semilogx(*zip(*curve, strict=True), style, label=name)
        axes.set(
            title=f"{row.case.name}, {row.case.count} sensors", xlabel="seconds", ylabel="RMS error"
        )
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    return figure
