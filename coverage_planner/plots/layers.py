"""The layers of a map: fields, masks, footprints, sensors, routes and radio links.

Most functions here draw on the given axes, and return the handles for the legend.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from ..evaluation import footprints
from ..formats.missions.export import ExportedRoute
from ..formats.raster.raster import pool_any
from ..loading.study import Study
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from ..model.placement import Placement, placement_of
from ..model.plan import Plan
from ..model.problem import Problem
from ..scoring.links import CUT_OFF, link_parents
from ..scoring.type_table import type_table

TYPE_COLOURS = ("#d55e00", "#cc79a7", "#f0e442", "#56b4e9")
_TYPE_MARKERS = "o^Dv"
KEEPOUT_COLOUR = "#8c8c8c"
OBSTACLE_COLOUR = "#111111"
_OUTSIDE_COLOUR = "#dcdcdc"
_LAND_COLOUR = "#d8c59b"
_ROUTE_COLOURS = ("#e6007e", "#ffb000", "#8fd3ff", "#f4f4f4", "#b48cff", "#ff9d8a")
_MAX_PIXELS = 1500
_MAX_HATCHED_PIXELS = 500
_MAX_OUTLINES = 400
_PROBABILITY_STYLE: dict[str, Any] = {
    "cmap": "viridis",
    "vmin": 0,
    "vmax": 1,
    "interpolation": "nearest",
}


def escape_mathtext(text: str) -> str:
    """Return a user's text escaped, so that matplotlib does not read it as a formula."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def set_view(axes: Axes, points: np.ndarray) -> None:
    """Limit the axes to the bounding box of some points, and label them in metres."""
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)


def show_field(axes: Axes, grid: Grid, values: np.ndarray, **style: Any) -> Any:
    """Draw values where they lie in the world, and return the image."""
    step = max(1, max(values.shape[-2:]) // _MAX_PIXELS)
    shown = np.ma.masked_invalid(values[..., ::step, ::step])
    rows, columns = values.shape[-2:]
    place = Affine2D().scale(grid.resolution).rotate(grid.yaw).translate(*grid.origin[:2])
    return axes.imshow(
        shown.mean(axis=0) if shown.ndim == 3 else shown,
        origin="lower",
        extent=(0, columns, 0, rows),
        transform=place + axes.transData,
        aspect="equal",
        **_PROBABILITY_STYLE | style,
    )


def show_masks(axes: Axes, study: Study) -> list[Artist]:
    """Draw the places where no sensor may go.

    Keep-outs and unreachable places are hatched, so that their coverage stays visible.
    """
    axes.set_facecolor(_OUTSIDE_COLOUR)
    handles: list[Artist] = [Patch(facecolor=_OUTSIDE_COLOUR, label="no coverage wanted")]
    unreachable = np.any([resample(mask, study.grid, 0) > 0 for mask in study.unreachable], axis=0)
    unreachable = unreachable & ~np.isnan(study.desired.values)
    for masks, hatch, label in (
        ([field_on(study.grid, unreachable)], "xxxxx", "out of the vehicle's reach"),
        (study.regions.keepouts, "/////", "kept out"),
    ):
        with rc_context({"hatch.color": KEEPOUT_COLOUR, "hatch.linewidth": 0.9}):
            if shown := [
                _downsample(mask, _MAX_HATCHED_PIXELS) for mask in masks if mask.values.any()
            ]:
                for mask in shown:
                    axes.contourf(
                        *contour_arrays(mask), [0.5, 2], colors="none", hatches=[hatch], zorder=0.5
                    )
                handles.append(
                    Patch(facecolor="none", edgecolor=KEEPOUT_COLOUR, hatch=hatch, label=label)
                )
    for masks, colour, label in (
        (study.regions.land, _LAND_COLOUR, "land" if study.frame.crs else "excluded"),
        (_obstacles_besides_land(study), OBSTACLE_COLOUR, "obstacle"),
    ):
        if shown := [_downsample(mask, _MAX_PIXELS) for mask in masks if mask.values.any()]:
            # Antialiasing makes thin walls faint, so the colour map doubles their opacity.
            shades = ListedColormap([to_rgba(colour, min(1, a)) for a in np.linspace(0, 2, 33)])
            style = {"interpolation": "antialiased", "interpolation_stage": "data", "zorder": 0.6}
            for mask in shown:
                show_field(axes, grid_of(mask), mask.values, cmap=shades, **style)
            handles.append(Patch(color=colour, label=label))
    return handles


def _obstacles_besides_land(study: Study) -> list[Field]:
    if study.obstacles is None:
        return []
    grid = grid_of(study.obstacles)
    land = [mask.values for mask in study.regions.excluded if grid_of(mask) == grid]
    return [field_on(grid, study.obstacles.values & ~np.any(land, axis=0))]


def _downsample(mask: Field, max_pixels: int) -> Field:
    """Return a mask in two dimensions and about `max_pixels` across, keeping thin features."""
    flat = mask.values.all(axis=0) if mask.values.ndim == 3 else mask.values
    step = max(1, max(flat.shape) // max_pixels)
    values = pool_any(np.asarray(flat), step).astype(np.float32)
    return Field(values, resolution=mask.resolution * step, origin=mask.origin[:2], yaw=mask.yaw)


def contour_arrays(field: Field) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return x, y and values with a border of zeros, so that contours close."""
    values = np.pad(field.values, 1)
    cells = np.indices(values.shape)[::-1].reshape(2, -1).T - 0.5
    x, y = grid_of(field).from_local(cells).T.reshape(2, *values.shape)
    return x, y, values


def has_plain_discs(problem: Problem) -> bool:
    """Return whether every footprint is a full circle."""
    modifiers = problem.obstacles, problem.elevation, problem.earth_radius, problem.site_footprints
    return all(each is None for each in modifiers) and not problem.directional


def show_footprints(axes: Axes, problem: Problem, plan: Plan) -> list[Artist]:
    """Outline what each new sensor detects."""
    style: dict[str, Any] = {"linewidths": 0.6, "alpha": 0.85}
    if not len(plan.positions):
        return []
    if has_plain_discs(problem):
        # Older versions of matplotlib have another keyword for the offsets' transform.
        new = hasattr(EllipseCollection, "set_offset_transform")
        style |= {"offset_transform" if new else "transOffset": axes.transData}
        widths = 2 * plan.ranges
        discs = EllipseCollection(
            widths,
            widths,
            0 * widths,
            units="xy",
            offsets=plan.positions[:, :2],
            facecolors="none",
            edgecolors="white",
            **style,
        )
        axes.add_collection(discs, autolim=False)
        return [line_handle("white", "range")]
    if len(plan.positions) > _MAX_OUTLINES or problem.desired.ndim != 2:
        return []
    for field in footprints(problem, placement_of(plan)):
        if (peak := field.values.max()) > 0:
            axes.contour(*contour_arrays(field), [peak / 2], colors="white", zorder=0.55, **style)
    return [line_handle("white", "footprint")]


def line_handle(colour: str, label: str) -> Line2D:
    """Return a legend's entry for a line, with an edge that shows even a white one."""
    outline = [withStroke(linewidth=2.5, foreground="#555555")]
    return Line2D([], [], color=colour, linewidth=1, label=label, path_effects=outline)


def show_routes(axes: Axes, routes: Sequence[ExportedRoute]) -> list[Artist]:
    """Draw each route that has a start or any corners. The legend names the first few trips."""
    handles: list[Artist] = []
    routes = [route for route in routes if (route.rows < 0).any()]
    for route, colour in zip(routes, itertools.cycle(_ROUTE_COLOURS)):
        style: dict[str, Any] = {"linestyle": "--", "linewidth": 1, "label": "route"}
        if route.title:
            outline = [withStroke(linewidth=2.6, foreground="#222222")]
            style = {"linewidth": 1.4, "label": route.title, "path_effects": outline}
        handles += axes.plot(*route.path[:, :2].T, color=colour, zorder=2.5, **style)
    if len(handles) > len(_ROUTE_COLOURS):
        handles = [line_handle(_ROUTE_COLOURS[0], f"{len(handles):,} trips")]
    if starts := [route.path[0, :2] for route in routes if route.has_start]:
        style = {"color": _ROUTE_COLOURS[0], "mec": "white", "ms": 9, "zorder": 4}
        handles += axes.plot(*np.transpose(starts), "P", label="start", **style)
    return handles


def show_links(axes: Axes, problem: Problem, plan: Plan, deployed: Placement) -> list[Artist]:
    """Draw the radio base and each sensor's next hop toward it, and mark those that are cut off."""
    if problem.base is None or problem.link_range is None:
        return []
    positions = np.vstack([plan.positions, deployed.positions])
    parents = link_parents(problem.base, positions, problem.link_range)
    linked = parents != CUT_OFF
    # The base comes last, where its index of -1 finds it.
    hops = np.stack([positions[linked], np.vstack([positions, problem.base])[parents[linked]]], 1)
    lines = LineCollection(
        list(hops[..., :2]), colors="black", linewidths=1.1, linestyles="dotted", label="radio link"
    )
    lines.set(zorder=2.7, path_effects=[withStroke(linewidth=2.2, foreground="white")])
    axes.add_collection(lines, autolim=False)
    style: dict[str, Any] = {"mec": "black", "linestyle": "", "zorder": 4.5}
    handles: list[Artist] = [lines]
    handles += axes.plot(*problem.base[:2], "^", color="white", ms=8, label="base", **style)
    if not linked.all():
        handles += axes.plot(*positions[~linked, :2].T, "X", color="red", label="cut off", **style)
    return handles


def show_sensors(
    axes: Axes, problem: Problem, plan: Plan, deployed: Placement, size: float = 22
) -> list[Artist]:
    """Draw the listed sites, the new sensors by type with their headings, and the deployed ones."""
    handles: list[Artist] = []
    if problem.sites is not None:
        style: dict[str, Any] = {"s": 7, "color": "white", "edgecolors": "black", "linewidths": 0.4}
        handles.append(axes.scatter(*problem.sites[:, :2].T, label="listed site", **style))
    adjective = "new" if plan.method != "given" else "given"
    for index, name in enumerate(dict.fromkeys(plan.types)):
        x, y = plan.positions[np.array(plan.types) == name, :2].T
        handles.append(
            axes.scatter(
                x,
                y,
                s=size,
                color=TYPE_COLOURS[index % len(TYPE_COLOURS)],
                marker=_TYPE_MARKERS[(index + index // len(TYPE_COLOURS)) % len(_TYPE_MARKERS)],
                edgecolors="black",
                linewidths=0.6,
                label=f"{adjective} {escape_mathtext(name)}",
                zorder=4,
            )
        )
    if problem.directional:
        handles += _show_headings(axes, problem, [placement_of(plan), deployed])
    return handles + show_deployed_and_worst_loss(
        axes, plan, np.vstack([plan.positions, deployed.positions])[:, :2], size
    )


def _show_headings(axes: Axes, problem: Problem, groups: Sequence[Placement]) -> list[Artist]:
    types_table = type_table(problem)
    for group in groups:
        if group.headings is not None and group.count:
            type_indices = types_table.indices("types", group.types, group.count)
            directional = types_table.directional[type_indices]
            yaws = group.headings[directional]
            axes.quiver(
                *group.positions[directional, :2].T,
                np.cos(yaws),
                np.sin(yaws),
                angles="xy",
                units="inches",
                scale_units="inches",
                scale=5,
                width=0.02,
                color="white",
                edgecolor="black",
                linewidth=0.4,
                zorder=3,
            )
    return [Line2D([], [], marker=r"$\rightarrow$", ms=11, color="black", ls="", label="heading")]


def show_deployed_and_worst_loss(
    axes: Axes, plan: Plan, positions: np.ndarray, size: float = 22
) -> list[Artist]:
    """Mark the deployed sensors and the costliest to lose. `positions` has the new ones first."""
    handles: list[Artist] = []
    x, y = positions[len(plan.positions) :].T
    if len(x):
        style: dict[str, Any] = {"color": "white", "edgecolors": "black", "zorder": 3.5}
        handles.append(axes.scatter(x, y, s=size, marker="s", label="existing sensor", **style))
    if plan.losses is not None and len(plan.losses):
        x, y = positions[np.argmax(plan.losses)]
        label = f"worst loss ({plan.losses.max():+.4f})"
        style = {"color": "red", "edgecolors": "white", "zorder": 5}
        handles.append(axes.scatter(x, y, s=170, marker="*", label=label, **style))
    return handles


def show_legend(axes: Axes, handles: Sequence[Artist], columns: int) -> None:
    """Draw a legend in axes of its own, where it covers no data."""
    axes.axis("off")
    axes.legend(
        handles=handles, loc="center", ncol=columns, fontsize="small", frameon=False
    ).set_in_layout(False)
