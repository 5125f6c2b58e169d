"""Whole figures that compare a plan with what was wanted."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..formats.missions.export import ExportedPlan
from ..loading.study import Study
from ..model.plan import Plan
from ..sizing import Sizing
from . import layers
from .profiles import line_figure

FORMATS = {".png": "png", ".pdf": "pdf", ".svg": "svg", ".jpg": "jpg"}
_MET, _UNMET = "#ffffff", "#c0392b"
_KEYS_A_ROW = 4
_INCHES_A_ROW = 0.22


def encode(figure: Figure, file_format: str) -> bytes:
    """Return a figure as a file's content."""
    data = io.BytesIO()
    figure.savefig(data, format=file_format, dpi=max(110, figure.dpi))
    return data.getvalue()


def plot_plan(study: Study, plan: Plan) -> Figure:
    """Return desired and achieved coverage and their difference, or on a line their profiles."""
    return comparison(study, study.export(plan))


def comparison(study: Study, export: ExportedPlan) -> Figure:
    """Do as `plot_plan`, for callers that have the route already."""
    plan, problem = export.plan, study.problem
    if study.grid.dims == 1:
        figure = line_figure(problem, plan, export.deployed.positions)
    else:
        figure = _three_maps(study, export)
    volume = "; means over z" if problem.desired.ndim == 3 else ""
    figure.suptitle(
        f"{len(plan.positions):,} sensors ({plan.method}, {plan.objective}): "
        f"error {plan.error:.4f}, {plan.share_met:.1%} meets its level{volume}"
    )
    return figure


def _three_maps(study: Study, export: ExportedPlan) -> Figure:
    problem, plan, grid = study.problem, export.plan, study.grid
    corners = layers.corners(grid)
    wide, tall = np.ptp(corners, axis=0)
    stacked = wide > 1.9 * tall
    # Three panels, and room for titles, ticks, colour bars and keys, in inches.
    across, down = np.maximum(
        np.array([wide, tall]) * (6.5 if stacked else 4.4) / max(wide, tall), 1
    )
    width, height = (
        (across + 2.2, 3 * down + 2) if stacked else (max(3 * across, 7) + 1.4, down + 2.2)
    )
    columns = _KEYS_A_ROW if width < 11 else 2 * _KEYS_A_ROW - 1
    room = _INCHES_A_ROW * math.ceil((7 + len(problem.sensor_types)) / columns)
    figure = Figure((width, height + room), constrained_layout=True)
    rows = figure.add_gridspec(2, 1, height_ratios=[height, room])
    panels: Any = (
        rows[0].subgridspec(*((3, 1) if stacked else (1, 3))).subplots(sharex=True, sharey=True)
    )

    idle = np.isnan(problem.desired) & (plan.coverage == 0)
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
        figure.colorbar(
            layers.show_field(axes, grid, values, **style),
            ax=axes,
            label="difference in probability" if style else "detection probability",
            location="right" if stacked else "bottom",
            shrink=0.85,
            pad=0.03,
        )
        ground = layers.show_ground(axes, study)
        axes.set_title(title)
    keys = layers.show_sensors(panels[1], problem, plan, export.deployed)
    keys += layers.show_footprints(panels[1], problem, plan) + layers.show_route(
        panels[1], export.route
    )
    panels[2].scatter(
        *plan.positions[:, :2].T,
        s=8,
        color=layers.TYPE_COLOURS[0],
        edgecolors="black",
        linewidths=0.4,
    )
    for axes in panels:
        layers.frame_axes(axes, corners)
        axes.label_outer()
    layers.show_keys(figure.add_subplot(rows[1]), keys + ground, columns)
    return figure


def sizing_figure(study: Study, sizing: Sizing, shortfall: float) -> Figure:
    """Return error against count, beside a map of where the level is not met."""
    mapped = study.grid.dims > 1 and bool(sizing.unmet.any())
    figure = Figure((11 if mapped else 6.5, 5), constrained_layout=True)
    panels = figure.subplots(2, 1 + mapped, squeeze=False, gridspec_kw={"height_ratios": [10, 1]})
    axes = panels[0, 0]
    axes.plot(list(sizing.errors), list(sizing.errors.values()), "o-", label="least found")
    axes.axhline(shortfall, color="black", linestyle="dashed", linewidth=1, label="tolerated")
    if sizing.count is not None:
        axes.plot(
            sizing.count, sizing.plan.error, "*", markersize=15, label=f"{sizing.count:,} sensors"
        )
    axes.set(xlabel="new sensors", ylabel="error (RMS shortfall)")
    axes.locator_params("x", integer=True)
    layers.show_keys(panels[1, 0], axes.get_legend_handles_labels()[0], 3)
    if mapped:
        axes = panels[0, 1]
        unmet = np.where(np.isnan(study.problem.desired), np.nan, sizing.unmet)
        layers.show_field(axes, study.grid, unmet, cmap=ListedColormap([_MET, _UNMET]))
        keys = [
            Patch(facecolor=colour, edgecolor="#999999", label=label)
            for colour, label in ((_UNMET, "level not met"), (_MET, "elsewhere"))
        ]
        layers.show_keys(panels[1, 1], [*keys, *layers.show_ground(axes, study)], 3)
        layers.frame_axes(axes, layers.corners(study.grid))
    return figure
