"""A single map of a plan, for a report."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..formats.geo.crs import WGS84, Frame, to_yaws, transform
from ..formats.missions.export import ExportedPlan
from ..loading.study import Study
from ..model.errors import InputError
from ..model.plan import Plan
from . import layers, outcomes

# The map's longer side and its margins are in inches.
_LONGER_SIDE = 7.5
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.95, 2.35, 1.0, 0.75
_MAX_LABELS = 150
_LONGEST_LABEL = 24
_LABEL_POINTS = 7
_HALO = [withStroke(linewidth=2, foreground="white")]


def plot_map(study: Study, plan: Plan, *, names: Sequence[str] | None = None) -> Figure:
    """Return the coverage with named stations, a scale bar, north, and latitude and longitude."""
    if (study.grid.ndim, study.grid.dims) != (2, 2):
        raise InputError("study", "must have two dimensions for a map; use plot_plan instead")
    return report_map(study, study.export(plan, names))


def report_map(study: Study, export: ExportedPlan) -> Figure:
    """Return the figure of `plot_map` for a plan that is already exported."""
    problem, plan, deployed = study.problem, export.plan, export.deployed
    view = _view(export, problem.base)
    size = np.maximum(np.ptp(view, axis=0) * _LONGER_SIDE / np.ptp(view, axis=0).max(), 3.5)
    view = view.mean(axis=0) + np.outer([-0.5, 0.5], size) * (np.ptp(view, axis=0) / size).max()
    figure = Figure((_LEFT + size[0] + _RIGHT, _BELOW + size[1] + _ABOVE), dpi=150)

    def panel(*inches: float) -> Axes:
        left, bottom, width, height = np.divide(inches, np.tile(figure.get_size_inches(), 2))
        return figure.add_axes((left, bottom, width, height))

    axes = panel(_LEFT, _BELOW, *size)
    image = layers.show_field(axes, study.grid, np.where(export.wanted, plan.coverage, np.nan))
    mask_handles = layers.show_masks(axes, study)
    handles = layers.show_sensors(axes, problem, plan, deployed, size=34)
    if not layers.has_plain_discs(problem):
        handles += layers.show_footprints(axes, problem, plan)
    if outcomes.shows_outcome(study, plan):
        handles += outcomes.outline_outcome(axes, study, plan)
    handles += layers.show_routes(axes, export.routes)
    handles += layers.show_links(axes, problem, plan, deployed) + mask_handles
    layers.set_view(axes, view)
    if study.frame.crs:
        _show_north(panel(_LEFT + size[0] + 0.2, 0.15, 0.7, 0.7), axes, view, study.frame)
        _show_graticule(axes, study.frame)
    _show_scale(panel(_LEFT, 0.25, size[0], 0.08), float(np.ptp(view[:, 0])))

    side = _LEFT + size[0] + 0.2
    figure.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        bbox_transform=axes.transAxes,
        frameon=False,
        fontsize="small",
    )
    free = size[1] - 0.2 * len(handles) - 0.4
    figure.colorbar(
        image,
        cax=panel(side + 0.1, _BELOW, 0.18, np.clip(free, 0.9, 3)),
        label="detection probability" + " of one ping" * (plan.track_coverage is not None),
    )
    old = f" and {deployed.count:,} existing" if deployed.count else ""
    axes.set_title(
        f"{len(plan.positions):,} {'new' if plan.method != 'given' else 'given'}{old} sensors\n"
        f"{outcomes.share_met(plan)}",
        loc="left",
    )
    _show_names(axes, export)
    return figure


def _view(export: ExportedPlan, base: np.ndarray | None) -> np.ndarray:
    """Return the bounding box of the wanted cells and of the sensors, routes and base near them."""
    grid = export.grid
    spans = [np.flatnonzero(export.wanted.any(axis=axis)) for axis in (0, 1)]
    points = grid.corners()
    if len(spans[0]):
        xs, ys = ((span[0], span[-1] + 1) for span in spans)
        points = grid.from_local(np.array([(x, y) for x in xs for y in ys]))
    paths = [route.path for route in export.routes] + ([] if base is None else [base])
    others = np.vstack([export.plan.positions, export.deployed.positions, *paths])
    local = grid.to_local(others) / grid.shape[::-1]
    points = np.vstack([points, others[(np.abs(local - 0.5) < 0.7).all(axis=1)]])
    margin = 0.03 * np.ptp(points, axis=0).max()
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _show_graticule(axes: Axes, frame: Frame) -> None:
    """Draw meridians and parallels, and label them along the bottom and left edges."""
    x, y = np.meshgrid(np.linspace(*axes.get_xlim(), 65), np.linspace(*axes.get_ylim(), 65))
    lon, lat = transform(
        Path("the map"), np.column_stack([x.ravel(), y.ravel()]), frame.crs, WGS84
    ).T
    lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
    # Where north is to one side, it is the parallels that cross the bottom edge.
    upright = np.ptp(lat[:65]) / np.ptp(x) <= np.ptp(lat[::65]) / np.ptp(y)
    edges = (axes.xaxis, axes.yaxis) if upright else (axes.yaxis, axes.xaxis)
    for axis, degrees, sides in zip(edges, (lon, lat), ("EW", "NS"), strict=True):
        degrees = degrees.reshape(x.shape)
        along, edge = (x[0], degrees[0]) if axis is axes.xaxis else (y[:, 0], degrees[:, 0])
        levels = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max())
        axes.contour(x, y, degrees, levels, colors="#666666", linewidths=0.3, linestyles="solid")
        digits = max(0, -math.floor(math.log10(levels[1] - levels[0]) + 1e-6))
        crossing = [level for level in levels if edge.min() < level < edge.max()]
        order = np.argsort(edge)
        axis.set_ticks(np.interp(crossing, edge[order], along[order]))
        signed = [(level + 180) % 360 - 180 for level in crossing]
        axis.set_ticklabels(
            [f"{abs(a):.{digits}f}°{sides[int(a < 0)]}" for a in signed], fontsize="small"
        )
        axis.set_label_text("")


def _show_north(axes: Axes, map_axes: Axes, view: np.ndarray, frame: Frame) -> None:
    """Draw the north arrow. A left-handed system would mirror the map, so its x is reversed."""
    middle = np.tile(view.mean(axis=0), (2, 1))
    north, east = to_yaws(Path("the map"), middle, np.radians([0, 90]), frame)
    x, y = math.cos(north), math.sin(north)
    axes.set(xlim=(-1, 1), ylim=(-1, 1))
    if math.sin(north - east) < 0:
        axes.invert_xaxis()
        map_axes.invert_xaxis()
    axes.axis("off")
    axes.annotate(
        "",
        (0.45 * x, 0.45 * y),
        (-0.9 * x, -0.9 * y),
        arrowprops={"color": "black", "width": 1.5, "headwidth": 9},
    )
    axes.text(0.78 * x, 0.78 * y, "N", ha="center", va="center", weight="bold")


def _show_scale(axes: Axes, metres: float) -> None:
    """Draw a scale bar in axes as wide as the map."""
    power = 10.0 ** math.floor(math.log10(metres / 2.5))
    length = max(step * power for step in (1, 2, 5) if step * power <= metres / 2.5)
    axes.barh(
        0,
        length / 4,
        1,
        np.arange(4) * length / 4,
        color=["black", "white"] * 2,
        edgecolor="black",
        clip_on=False,
    )
    axes.set(xlim=(0, metres), ylim=(-0.5, 0.5))
    axes.axis("off")
    unit, scale = ("km", 1000) if length >= 1000 else ("m", 1)
    for share, text in (
        (0, "0"),
        (0.5, f"{length / 2 / scale:g}"),
        (1, f"{length / scale:g} {unit}"),
    ):
        axes.text(share * length, 1, text, ha="center", va="bottom", fontsize="small")


def _show_names(axes: Axes, export: ExportedPlan) -> None:
    """Label each station in the nearest free spot, with a leader line if that is far away."""
    places = np.vstack([export.plan.positions, export.deployed.positions])
    names, new_count = [*export.labels(), *export.deployed.names], len(export.plan.positions)
    assert isinstance(axes.figure, Figure)
    renderer = FigureCanvasAgg(axes.figure).get_renderer()
    point, frame = axes.figure.dpi / 72, axes.get_window_extent(renderer).extents
    centres = axes.transData.transform(places)
    shown = ((centres > frame[:2]) & (centres < frame[2:])).all(axis=1)
    # Deployments at one place share a label.
    labels: dict[tuple[float, ...], list[int]] = {}
    for row in np.flatnonzero(shown).tolist():
        if names[row]:
            labels.setdefault(tuple(places[row]), []).append(row)
    if len(labels) > _MAX_LABELS:
        axes.set_title("too many stations to name", loc="right", fontsize="small")
        return
    # Labels must avoid the markers, the heading arrows and each other. These boxes are in pixels.
    occupied = np.hstack([centres[shown] - 3.5 * point, centres[shown] + 3.5 * point])
    if export.sensors.headings is not None:
        yaws = np.append(export.sensors.headings, export.deployed.yaws)
        tips = centres + 10 * point * np.column_stack([np.cos(yaws), np.sin(yaws)])
        tips = tips[~np.isnan(yaws)]
        occupied = np.vstack([occupied, np.hstack([tips - 4 * point, tips + 4 * point])])
    # The candidate spots lie on six rings, nearest first, and in the preferred directions first.
    angles = np.radians([30, 150, -30, -150, 90, -90, 0, 180, 60, 120, -60, -120])
    directions = np.tile(np.column_stack([np.cos(angles), np.sin(angles)]), (6, 1))
    gaps = np.repeat([5.0, 12, 20, 30, 42, 56], len(angles))[:, None]
    for rows in labels.values():
        text = ", ".join(dict.fromkeys(names[row] for row in rows))
        text = layers.escape_mathtext(
            text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
        )
        style: dict[str, Any] = {
            "fontsize": _LABEL_POINTS,
            "weight": "bold" if rows[0] < new_count else "normal",
            "path_effects": _HALO,
            "ha": "center",
            "va": "center",
            "zorder": 6,
        }
        label = axes.text(0, 0, text, **style)
        half = np.array(label.get_window_extent(renderer).size) / 2 + point / 2
        ends = centres[rows[0]] + directions * gaps * point
        middles = ends + np.clip(1.5 * directions, -1, 1) * half
        boxes = np.hstack([middles - half, middles + half])
        overlaps = np.minimum(boxes[:, None, 2:], occupied[:, 2:]) - np.maximum(
            boxes[:, None, :2], occupied[:, :2]
        )
        off_map = ((boxes[:, :2] < frame[:2]) | (boxes[:, 2:] > frame[2:])).any(axis=1)
        best = int(np.argmin(np.maximum(overlaps, 0).prod(axis=2).sum(axis=1) + 1e6 * off_map))
        middle, end = axes.transData.inverted().transform([middles[best], ends[best]])
        label.set_position(middle)
        if best >= len(angles):
            x, y = np.column_stack([places[rows[0]], end])
            axes.plot(x, y, color="black", linewidth=0.5, zorder=3, scalex=False, scaley=False)
        occupied = np.vstack([occupied, boxes[best]])
