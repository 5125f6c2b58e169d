"""The command paper, which prints our results beside those of Costa and Wettergren."""

import argparse
import json
from typing import Any

import numpy as np

from ..formats.files import write_all
from ..loading.output_paths import check_writable
from ..model.placement import Placement
from ..model.plan import Plan
from ..planning import plan
from ..scenarios import paper
from ..solvers.methods import METHODS
from .console import progress_bar
from .outputs import plot_format

_TABLES = {"line": "Table 1", "plane": "Table 3", "plane_varying": "Table 4"}
_PLOTTED_COUNTS = {"line": 8, "plane": 40, "plane_varying": 30}
_CELLS = 256


def run(flags: argparse.Namespace) -> int:
    """Print the tables, and draw the figures if asked."""
    if flags.plot:
        plot_format(flags.plot)
        check_writable([flags.plot])
    methods = list(dict.fromkeys(flags.method or METHODS))
    cases = [(name, count) for name, table in paper.PUBLISHED.items() for count in table]
    rows: list[dict[str, Any]] = []
    plotted: dict[str, dict[str, Plan]] = {}
    with progress_bar(len(cases)) as (bar, cancel):
        for name, count in cases:
            problem = paper.problem(name, _CELLS)
            plans = {
                m: plan(problem, count, method=m, seed=flags.seed, cancel=cancel) for m in methods
            }
            if cancel.is_set():
                break
            sampler, genetic = paper.PUBLISHED[name][count]
            errors = {method: paper.score(name, each.positions) for method, each in plans.items()}
            rows.append(
                {"problem": name, "count": count, "paper_sample": sampler, "paper_genetic": genetic}
                | errors
            )
            if count == _PLOTTED_COUNTS[name]:
                plotted[name] = plans
            bar.advance()
    if flags.plot and plotted:
        write_all({flags.plot: _figure(rows, plotted, plot_format(flags.plot))})
    print(json.dumps(rows) if flags.json else _tables(rows))
    return 0


def _tables(rows: list[dict[str, Any]]) -> str:
    lines = []
    for index, row in enumerate(rows):
        name, count, *errors = row.values()
        if index == 0 or name != rows[index - 1]["problem"]:
            lines += [
                "",
                f"{_TABLES[name]} ({name}): RMS error",
                "".join(f"{key:>15}" for key in list(row)[1:]),
            ]
        lines.append(f"{count:>15}" + "".join(f"{error:>15.4f}" for error in errors))
    return "\n".join(
        [*lines[1:], "", "Table 2 cannot be reproduced: its fields are published only as a figure."]
    )


def _figure(
    rows: list[dict[str, Any]], plotted: dict[str, dict[str, Plan]], file_format: str
) -> bytes:
    """Draw a row for each problem: error against count, then the placement of each method."""
    from matplotlib.figure import Figure

    from ..plots import figures, layers, profiles

    columns = 1 + len(next(iter(plotted.values())))
    figure = Figure((3.6 * columns, 3.3 * len(plotted) + 0.5), constrained_layout=True)
    parts = figure.add_gridspec(2, 1, height_ratios=[3.3 * len(plotted), 0.5])
    grid = parts[0].subgridspec(len(plotted), columns).subplots(squeeze=False)
    for (chart, *panels), (name, plans) in zip(grid, plotted.items(), strict=True):
        table = [row for row in rows if row["problem"] == name]
        for key in list(table[0])[2:]:
            style = "x--" if key.startswith("paper") else ".-"
            chart.plot(
                [row["count"] for row in table], [row[key] for row in table], style, label=key
            )
        chart.set(title=_TABLES[name], xlabel="sensors", ylabel="RMS error")
        problem = paper.problem(name, _CELLS)
        no_sensors = Placement(np.empty((0, problem.desired.ndim)))
        for axes, (method, result) in zip(panels, plans.items(), strict=True):
            if name == "line":
                profiles.show_profile(axes, problem, result, no_sensors)
            else:
                image = layers.show_field(axes, problem._grid, result.coverage)
                layers.show_footprints(axes, problem, result)
                layers.show_sensors(axes, problem, result, no_sensors)
                axes.set(xlim=(0, 1), ylim=(0, 1))
            axes.set_title(f"{method}, {len(result.positions)} sensors")
        if name != "line":
            figure.colorbar(image, ax=panels[-1], label="detection probability")
    handles = [key for axes in grid[0, :2] for key in axes.get_legend_handles_labels()[0]]
    layers.show_legend(figure.add_subplot(parts[1]), handles, 2 * columns)
    return figures.encode(figure, file_format)
