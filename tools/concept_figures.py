"""Draw the figures of docs/concepts.md. Run it with `./dev run python -m tools.concept_figures`."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from coverage_planner import Field, Problem, evaluate, plan

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"


def coverage() -> Figure:
    """Return footprints that add up on a line, and one that a wall cuts."""
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    *lines, room = figure.subplots(1, 3)
    x, sensors = (np.arange(1000) + 0.5) / 10, [40.0, 60.0]
    shapes = ("Two discs", "disc", 22), ("Two Gaussian curves", "gaussian", 22)
    for axes, (title, curve, reach) in zip(lines, shapes, strict=True):
        problem = Problem(np.full(len(x), 0.7), reach, 0.6, resolution=0.1, curve=curve)
        for sensor, label in zip(sensors, ["One footprint", None], strict=True):
            footprint = evaluate(problem, [sensor]).coverage
            axes.fill_between(x, footprint, color="C0", alpha=0.2, linewidth=0, label=label)
        axes.plot(x, evaluate(problem, sensors).coverage, color="C0", label="Coverage")
        axes.plot(x, problem.desired, "--", color="C3", label="Level")
        axes.plot(sensors, [0, 0], "k^", clip_on=False, label="Sensor")
        axes.set(title=title, xlabel="x (m)", xlim=(0, 100), ylim=(0, 1))
    lines[0].set_ylabel("Probability of detection")
    lines[1].legend(loc="upper left", fontsize="small", frameon=False, ncols=2)

    wall = np.zeros((300, 500), bool)
    wall[170:230, 245:255] = True
    obstacles = Field(wall, resolution=0.2)
    problem = Problem(np.full(wall.shape, 0.7), 22, 0.6, resolution=0.2, obstacles=obstacles)
    covered = evaluate(problem, [(sensor, 30) for sensor in sensors]).coverage
    image = room.imshow(covered, "Blues", vmin=0, vmax=1, origin="lower", extent=(0, 100, 0, 60))
    room.contourf(wall, [0.5, 1], colors="black", extent=(0, 100, 0, 60))
    room.plot(sensors, [30, 30], "k^")
    room.set(title="The discs from above, with a wall", xlabel="x (m)", ylabel="y (m)")
    figure.colorbar(image, label="Coverage", shrink=0.8)
    return figure


def objectives() -> Figure:
    """Return what each objective does with too few sensors, and with too many."""
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    grid = figure.subplots(2, 3, subplot_kw={"xticks": [], "yticks": []})
    problem = Problem(np.full((80, 120), 0.7), 14, 0.8, curve="gaussian")
    for row, count, supply in zip(grid, (20, 40), ("Too few", "Too many"), strict=True):
        row[0].set_ylabel(f"{supply}: {count} sensors", fontsize="large")
        for axes, objective in zip(row, ("match", "at_least", "share"), strict=True):
            result = plan(problem, count, method="memetic", objective=objective)
            excess = result.coverage - problem.desired
            image = axes.imshow(
                excess, "RdBu", vmin=-0.5, vmax=0.5, origin="lower", extent=(0, 120, 0, 80)
            )
            axes.plot(*result.positions.T, "k^", markersize=5, clip_on=False)
            axes.set_title(f"{objective}: {result.share_met:.0%} meets the level")
    figure.colorbar(image, ax=grid, label="Coverage less the level", shrink=0.8, extend="min")
    return figure


if __name__ == "__main__":
    for draw in coverage, objectives:
        draw().savefig(IMAGES / f"{draw.__name__}.png", dpi=85)
