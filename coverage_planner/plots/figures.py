"""Pictures of plans, drawn without a screen."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from ..model.field import grid_of, resample
from ..model.grid import Grid
from ..model.plan import Plan
from ..model.problem import Problem
from ..sizing import Sizing

FORMATS = {".png": "png", ".pdf": "pdf", ".svg": "svg", ".jpg": "jpg"}
_TYPE_COLOURS = ("#d55e00", "#cc79a7", "#f0e442", "#56b4e9")
_BARRED = "#8c8c8c"
_MOST_PIXELS = 1500
_PROBABILITY: dict[str, Any] = {"cmap": "viridis", "vmin": 0, "vmax": 1}


def encode(figure: Figure, file_format: str) -> bytes:
    """Return a figure as a file's content."""
    data = io.BytesIO()
    figure.savefig(data, format=file_format, dpi=110)
    return data.getvalue()


def plan_figure(problem: Problem, plan: Plan, deployed: np.ndarray) -> Figure:
    """Return desired and achieved coverage and their difference, or on a line their profiles."""
    figure = (
        _line_figure(problem, plan, deployed)
        if problem._grid.dims == 1
        else _map_figure(problem, plan, deployed)
    )
    volume = "; means over z" if problem.desired.ndim == 3 else ""
    figure.suptitle(
        f"{len(plan.positions):,} sensors ({plan.method}, {plan.objective}): "
        f"error {plan.error:.4f}, {plan.share_met:.0%} meets its level{volume}"
    )
    return figure


def _map_figure(problem: Problem, plan: Plan, deployed: np.ndarray) -> Figure:
    grid = problem._grid
    corners = _corners(grid)
    wide, tall = np.ptp(corners, axis=0)
    stacked = wide > 1.7 * tall
    # Three panels, and room for titles, ticks and colour bars, in inches.
    across, down = np.maximum(
        np.array([wide, tall]) * (6.5 if stacked else 4.4) / max(wide, tall), 1
    )
    size = (across + 2.5, 3 * down + 2) if stacked else (max(3 * across, 7) + 1.4, down + 2.4)
    figure = Figure(size, constrained_layout=True)
    idle = np.isnan(problem.desired) & (plan.coverage == 0)
    panels = figure.subplots(*((3, 1) if stacked else (1, 3)), sharex=True, sharey=True)
    difference = plan.coverage - problem.desired
    limit = max(float(np.abs(np.nan_to_num(difference)).max()), 0.01)
    for axes, title, values, style in (
        (panels[0], "Desired", problem.desired, {}),
        (panels[1], "Achieved", np.where(idle, np.nan, plan.coverage), {}),
        (
            panels[2],
            "Achieved - desired",
            difference,
            {"cmap": "RdBu", "vmin": -limit, "vmax": limit},
        ),
    ):
        image = show_field(axes, grid, values, **style)
        label = "difference in probability" if style else "detection probability"
        figure.colorbar(
            image,
            ax=axes,
            label=label,
            location="right" if stacked else "bottom",
            shrink=0.85,
            pad=0.03,
        )
        _show_barred(axes, problem)
        axes.set(
            title=title,
            xlim=_span(corners[:, 0]),
            ylim=_span(corners[:, 1]),
            xlabel="x (m)",
            ylabel="y (m)",
        )
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.locator_params(nbins=4)
        axes.label_outer()
    show_sensors(panels[1], plan, deployed)
    panels[2].scatter(*plan.positions[:, :2].T, s=5, color="black")
    _legend(panels[0], panels[1], problem)
    return figure


def _corners(grid: Grid) -> np.ndarray:
    unit = np.pad([[0, 0], [1, 0], [0, 1], [1, 1]], ((0, 0), (0, grid.ndim - 2)))
    return grid.from_local(unit * grid.shape[::-1])[:, :2]


def _span(values: np.ndarray) -> tuple[float, float]:
    return values.min(), values.max()


def show_field(axes: Axes, grid: Grid, values: np.ndarray, **style: Any) -> Any:
    """Draw values where they lie in the world, and return the image."""
    step = max(1, max(values.shape[-2:]) // _MOST_PIXELS)
    shown = np.ma.masked_invalid(values[..., ::step, ::step])
    rows, columns = values.shape[-2:]
    place = Affine2D().scale(grid.resolution).rotate(grid.yaw).translate(*grid.origin[:2])
    return axes.imshow(
        shown.mean(axis=0) if shown.ndim == 3 else shown,
        origin="lower",
        extent=(0, columns, 0, rows),
        transform=place + axes.transData,
        aspect="equal",
        interpolation="nearest",
        **_PROBABILITY | style,
    )


def _show_barred(axes: Axes, problem: Problem) -> None:
    masks = [(grid_of(mask), mask.values) for mask in problem.keepout]
    if problem.allowed is not None:
        masks.append((problem._grid, ~problem.allowed))
    for grid, barred in masks:
        flat = barred.all(axis=0) if barred.ndim == 3 else barred
        show_field(
            axes,
            grid,
            np.where(flat, np.float32(1), np.nan),
            cmap=ListedColormap([_BARRED]),
            alpha=0.75,
        )


def show_sensors(axes: Axes, plan: Plan, deployed: np.ndarray) -> None:
    """Draw each sensor with its range, by type, and mark the one whose loss costs most."""
    for index, name in enumerate(dict.fromkeys(plan.types)):
        rows = np.array(plan.types) == name
        colour, widths = _TYPE_COLOURS[index % len(_TYPE_COLOURS)], 2 * plan.ranges[rows]
        centres = plan.positions[rows, :2]
        # The keyword for the offsets' transform has two names across the versions that users have.
        keyword = (
            "offset_transform"
            if hasattr(EllipseCollection, "set_offset_transform")
            else "transOffset"
        )
        style: dict[str, Any] = {
            keyword: axes.transData,
            "facecolors": "none",
            "edgecolors": "white",
            "linewidths": 0.5,
        }
        axes.add_collection(
            EllipseCollection(widths, widths, 0 * widths, units="xy", offsets=centres, **style),
            autolim=False,
        )
        axes.scatter(
            centres[:, 0],
            centres[:, 1],
            s=20,
            color=colour,
            edgecolors="black",
            linewidths=0.5,
            label=name.replace("$", r"\$"),
        )
    _mark(axes, plan, np.vstack([plan.positions, deployed])[:, :2])


def _mark(axes: Axes, plan: Plan, everyone: np.ndarray) -> None:
    """Draw the deployed sensors, which follow the plan's in `everyone`, and the worst loss."""
    if len(standing := everyone[len(plan.positions) :]):
        axes.scatter(
            standing[:, 0],
            standing[:, 1],
            s=26,
            marker="s",
            color="white",
            edgecolors="black",
            label="deployed",
        )
    if plan.losses is not None and len(plan.losses):
        x, y = everyone[np.argmax(plan.losses)]
        label = f"worst loss ({plan.losses.max():+.4f})"
        axes.scatter(
            x,
            y,
            s=170,
            marker="*",
            color="red",
            edgecolors="white",
            label=label,
            zorder=5,
        )


def _legend(axes: Axes, source: Axes, problem: Problem) -> None:
    handles = source.get_legend_handles_labels()[0]
    if problem.keepout or problem.allowed is not None:
        handles.append(Patch(color=_BARRED, label="kept out"))
    if handles:
        axes.legend(handles=handles, loc="best", fontsize="small")


def _line_figure(problem: Problem, plan: Plan, deployed: np.ndarray) -> Figure:
    figure = Figure((9, 5.5), constrained_layout=True)
    upper, lower = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": [2, 1]})
    edges = show_line(upper, problem, plan, deployed)
    difference = np.nan_to_num(plan.coverage - problem.desired).ravel()
    lower.stairs(difference, edges, fill=True, color="#0072b2")
    lower.set(
        xlabel="x (m)" if problem.desired.ndim == 1 else "along the line (m)",
        ylabel="achieved - desired",
    )
    upper.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncol=6, fontsize="small", frameon=False
    )
    return figure


def show_line(axes: Axes, problem: Problem, plan: Plan, deployed: np.ndarray) -> np.ndarray:
    """Draw the profiles along a line, with the sensors and their ranges below. Return the edges."""
    grid = problem._grid
    start = grid.origin[0] if grid.ndim == 1 else 0.0
    edges = start + np.arange(problem.desired.size + 1) * grid.resolution
    barred = np.zeros(grid.shape, bool) if problem.allowed is None else ~problem.allowed
    for mask in problem.keepout:
        barred |= resample(mask, grid, 0) > 0
    if barred.any():
        axes.stairs(
            barred.ravel() * 1.0, edges, fill=True, color=_BARRED, alpha=0.4, label="kept out"
        )
    axes.stairs(
        plan.coverage.ravel(), edges, fill=True, color="#56b4e9", alpha=0.8, label="achieved"
    )
    axes.stairs(problem.desired.ravel(), edges, baseline=None, color="black", label="desired")
    along = start + grid.to_cells(np.vstack([plan.positions, deployed]))[:, 0] * grid.resolution
    heights = -0.04 - 0.04 * (np.argsort(np.argsort(along)) % 4)
    new = slice(len(plan.positions))
    axes.errorbar(
        along[new],
        heights[new],
        xerr=plan.ranges,
        fmt="o",
        color=_TYPE_COLOURS[0],
        markersize=4,
        linewidth=0.8,
        label="sensors",
    )
    _mark(axes, plan, np.column_stack([along, heights]))
    axes.set(
        xlim=_span(edges),
        ylim=(-0.2, 1.03),
        yticks=np.linspace(0, 1, 6),
        ylabel="detection probability",
    )
    return edges


def sizing_figure(problem: Problem, sizing: Sizing, shortfall: float) -> Figure:
    """Return error against count, beside a map of where the level is not met."""
    mapped = problem._grid.dims > 1 and bool(sizing.unmet.any())
    figure = Figure((11 if mapped else 6.5, 4.5), constrained_layout=True)
    axes, *others = figure.subplots(1, 1 + mapped, squeeze=False)[0]
    axes.plot(list(sizing.errors), list(sizing.errors.values()), "o-", label="least found")
    axes.axhline(shortfall, color="black", linestyle="dashed", linewidth=1, label="tolerated")
    if sizing.count is not None:
        axes.plot(
            sizing.count, sizing.plan.error, "*", markersize=15, label=f"{sizing.count:,} sensors"
        )
    axes.set(xlabel="new sensors", ylabel="error (RMS shortfall)")
    axes.legend()
    for other in others:
        show_field(other, problem._grid, sizing.unmet * 1.0, cmap="Reds")
        corners = _corners(problem._grid)
        other.set(
            title="Level not met",
            xlabel="x (m)",
            ylabel="y (m)",
            xlim=_span(corners[:, 0]),
            ylim=_span(corners[:, 1]),
        )
    return figure
