"""Figures that compare a plan with the desired coverage."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..formats.missions.export import ExportedPlan
from ..loading.study import Study
from ..model.plan import Plan
from ..model.warning_log import counted
from ..scoring.objectives import OBJECTIVES
from ..sizing import Sizing
from . import layers, outcomes
from .profiles import profile_figure

FORMATS = {".png": "png", ".pdf": "pdf", ".svg": "svg", ".jpg": "jpg"}
_MET, _UNMET = "#ffffff", "#c0392b"
_LEGEND_COLUMNS = 4
_LEGEND_ROW_INCHES = 0.22


def encode(figure: Figure, file_format: str) -> bytes:
    """Return a figure as a file's content."""
    data = io.BytesIO()
    figure.savefig(data, format=file_format, dpi=max(110, figure.dpi))
    return data.getvalue()


def plot_plan(study: Study, plan: Plan) -> Figure:
    """Return desired and achieved coverage and their difference, as maps or as profiles."""
    return comparison_figure(study, study.export(plan))


def comparison_figure(study: Study, export: ExportedPlan) -> Figure:
    """Return the figure of `plot_plan` for a plan that is already exported."""
    plan, problem = export.plan, study.problem
    if study.grid.dims == 1:
        figure = profile_figure(problem, plan, export.deployed)
    else:
        figure = _three_maps(study, export)
    volume = "; means over z" if problem.desired.ndim == 3 else ""
    met = f"{plan.share_met:.1%} meets its level"
    met = met if plan.track_coverage is None else outcomes.share_met(plan)
    figure.suptitle(
        f"{counted(len(plan.positions), 'sensor')} ({plan.method}, {plan.objective}): "
        f"error {plan.error:.4f}, {met}{volume}"
    )
    return figure


def _three_maps(study: Study, export: ExportedPlan) -> Figure:
    problem, plan, grid = study.problem, export.plan, study.grid
    corners = grid.corners()
    wide, tall = np.ptp(corners, axis=0)
    stacked = wide > 1.9 * tall
    # The sizes are in inches, and leave room for titles, ticks, colour bars and the legend.
    across, down = np.maximum(
        np.array([wide, tall]) * (6.5 if stacked else 4.4) / max(wide, tall), 1
    )
    width, height = (
        (across + 2.2, 3 * down + 2) if stacked else (max(3 * across, 7) + 1.4, down + 2.2)
    )
    columns = _LEGEND_COLUMNS if width < 11 else 2 * _LEGEND_COLUMNS - 1
    entries = (
        7 + len(problem.sensor_types) + min(len(plan.trips), 6) + 3 * (plan.cut_off is not None)
    )
    shows_outcome = outcomes.shows_outcome(study, plan)
    entries += 4 * shows_outcome
    legend_height = _LEGEND_ROW_INCHES * math.ceil(entries / columns)
    figure = Figure((width, height + legend_height), constrained_layout=True)
    rows = figure.add_gridspec(2, 1, height_ratios=[height, legend_height])
    panels: Any = (
        rows[0].subgridspec(*((3, 1) if stacked else (1, 3))).subplots(sharex=True, sharey=True)
    )

    blank = np.isnan(problem.desired) & (plan.coverage == 0)
    difference = plan.coverage - problem.desired
    limit = max(float(np.abs(np.nan_to_num(difference)).max()), 0.01)
    diverging = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    achieved = "Achieved" if plan.track_coverage is None else "Achieved for one ping"
    maps: list[tuple[str, np.ndarray, dict[str, Any]]] = [
        ("Desired", problem.desired, {}),
        (achieved, np.where(blank, np.nan, plan.coverage), {}),
        ("Achieved - desired", difference, diverging),
    ]
    bar_style: dict[str, Any] = {"location": "right" if stacked else "bottom"}
    bar_style |= {"shrink": 0.85, "pad": 0.03}
    outcome_handles = []
    if shows_outcome:
        del maps[2]
        outcome_handles = outcomes.show_outcome(panels[2], study, plan)
        layers.show_masks(panels[2], study)
        # A hidden colour bar keeps the three maps in line.
        figure.colorbar(panels[2].images[0], ax=panels[2], **bar_style).ax.set_visible(False)
        panels[2].set_title("Where the level is met" if plan.track_coverage is None else "Tracks")
    for axes, (title, values, style) in zip(panels, maps, strict=False):
        figure.colorbar(
            layers.show_field(axes, grid, values, **style),
            ax=axes,
            label="difference in probability" if style else "detection probability",
            **bar_style,
        )
        mask_handles = layers.show_masks(axes, study)
        axes.set_title(title)
    handles = layers.show_sensors(panels[1], problem, plan, export.deployed)
    handles += layers.show_footprints(panels[1], problem, plan)
    handles += layers.show_routes(panels[1], export.routes)
    handles += layers.show_links(panels[1], problem, plan, export.deployed)
    panels[2].scatter(
        *plan.positions[:, :2].T,
        s=8,
        color=layers.TYPE_COLOURS[0],
        edgecolors="black",
        linewidths=0.4,
        zorder=3,
    )
    for axes in panels:
        layers.set_view(axes, corners)
        axes.label_outer()
    layers.show_legend(
        figure.add_subplot(rows[1]), handles + outcome_handles + mask_handles, columns
    )
    return figure


def sizing_figure(study: Study, sizing: Sizing, tolerated: float) -> Figure:
    """Return error against count, beside a map of where the level is not met."""
    has_map = study.grid.dims > 1 and bool(sizing.unmet.any())
    figure = Figure((11 if has_map else 6.5, 5), constrained_layout=True)
    panels = figure.subplots(2, 1 + has_map, squeeze=False, gridspec_kw={"height_ratios": [10, 1]})
    axes = panels[0, 0]
    axes.plot(list(sizing.errors), list(sizing.errors.values()), "o-", label="least found")
    axes.axhline(tolerated, color="black", linestyle="dashed", linewidth=1, label="tolerated")
    if sizing.count is not None:
        axes.plot(
            sizing.count,
            sizing.plan.error,
            "*",
            markersize=15,
            label=counted(sizing.count, "sensor"),
        )
    is_share = OBJECTIVES[sizing.plan.objective].all_or_nothing
    measure = "share below its level" if is_share else "RMS shortfall"
    axes.set(xlabel="new sensors", ylabel=f"error ({measure})")
    axes.locator_params("x", integer=True)
    layers.show_legend(panels[1, 0], axes.get_legend_handles_labels()[0], 3)
    if has_map:
        axes = panels[0, 1]
        if sizing.count is not None and outcomes.shows_outcome(study, sizing.plan):
            handles = outcomes.show_outcome(axes, study, sizing.plan)
            handles += layers.show_sensors(axes, study.problem, sizing.plan, study.deployed)
        else:
            handles = _show_unmet(axes, study, sizing.unmet)
        layers.show_legend(panels[1, 1], [*handles, *layers.show_masks(axes, study)], 3)
        layers.set_view(axes, study.grid.corners())
    return figure


def _show_unmet(axes: Axes, study: Study, unmet: np.ndarray) -> list[Artist]:
    values = np.where(np.isnan(study.problem.desired), np.nan, unmet)
    layers.show_field(axes, study.grid, values, cmap=ListedColormap([_MET, _UNMET]))
    return [
        Patch(facecolor=colour, edgecolor="#999999", label=label)
        for colour, label in ((_UNMET, "level not met"), (_MET, "elsewhere"))
    ]
