"""Profiles of the coverage, for plans in one dimension."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..evaluation import footprints
from ..model.field import grid_of, resample
from ..model.placement import Placement, placement_of
from ..model.plan import Plan
from ..model.problem import Problem
from .layers import (
    KEEPOUT_COLOUR,
    OBSTACLE_COLOUR,
    TYPE_COLOURS,
    has_plain_discs,
    show_deployed_and_worst_loss,
)


def profile_figure(problem: Problem, plan: Plan, deployed: Placement) -> Figure:
    """Return the desired and achieved coverage along a line, and their difference."""
    figure = Figure((9, 5.5), constrained_layout=True)
    upper, lower = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": [2, 1]})
    edges = show_profile(upper, problem, plan, deployed)
    difference = np.nan_to_num(plan.coverage - problem.desired).ravel()
    lower.stairs(difference, edges, fill=True, color="#0072b2")
    lower.set(
        xlabel="x (m)" if problem.desired.ndim == 1 else "along the line (m)",
        ylabel="achieved - desired",
    )
    upper.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncol=7, fontsize="small", frameon=False
    )
    return figure


def show_profile(axes: Axes, problem: Problem, plan: Plan, deployed: Placement) -> np.ndarray:
    """Draw the coverage along a line, with the sensors below it. Return the cells' edges."""
    grid = problem._grid
    start = grid.origin[0] if grid.ndim == 1 else 0.0
    edges = start + np.arange(problem.desired.size + 1) * grid.resolution
    forbidden = np.zeros(grid.shape, bool) if problem.allowed is None else ~problem.allowed
    for mask in problem.keepout:
        forbidden |= resample(mask, grid, 0) > 0
    if forbidden.any():
        axes.stairs(
            forbidden.ravel() * 1.0,
            edges,
            fill=True,
            color=KEEPOUT_COLOUR,
            alpha=0.4,
            label="kept out",
        )
    if problem.obstacles is not None and (walls := resample(problem.obstacles, grid, 0) > 0).any():
        axes.stairs(walls.ravel() * 1.0, edges, fill=True, color=OBSTACLE_COLOUR, label="obstacle")
    axes.stairs(
        plan.coverage.ravel(), edges, fill=True, color="#56b4e9", alpha=0.8, label="achieved"
    )
    axes.stairs(problem.desired.ravel(), edges, baseline=None, color="black", label="desired")
    positions = np.vstack([plan.positions, deployed.positions])
    along = start + grid.to_cells(positions)[:, 0] * grid.resolution
    heights = -0.04 - 0.04 * (np.argsort(np.argsort(along)) % 4)
    new = slice(len(plan.positions))
    axes.errorbar(
        along[new],
        heights[new],
        xerr=_half_peak_extents(problem, plan),
        fmt="o",
        color=TYPE_COLOURS[0],
        markersize=4,
        linewidth=0.8,
        label="sensors",
    )
    show_deployed_and_worst_loss(axes, plan, np.column_stack([along, heights]))
    axes.set(
        xlim=(edges[0], edges[-1]),
        ylim=(-0.2, 1.03),
        yticks=np.linspace(0, 1, 6),
        ylabel="detection probability",
    )
    return edges


def _half_peak_extents(problem: Problem, plan: Plan) -> np.ndarray:
    """Return how far backward and forward each sensor detects at over half its peak."""
    if has_plain_discs(problem):
        return np.array([plan.ranges, plan.ranges])
    grid, extents = problem._grid, np.zeros((2, len(plan.positions)))
    centres = grid.to_cells(plan.positions)[:, 0]
    for row, field in enumerate(footprints(problem, placement_of(plan))):
        if len(seen := np.flatnonzero(field.values > field.values.max() / 2)):
            ends = grid.to_cells(grid_of(field).centres(seen[[0, -1]]))[:, 0]
            extents[:, row] = centres[row] - ends[0] + 0.5, ends[1] + 0.5 - centres[row]
    return np.maximum(extents, 0) * grid.resolution
