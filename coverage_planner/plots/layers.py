"""The layers of a map: fields, ground, footprints, sensors and the route, each with its key."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from ..evaluation import footprints
from ..formats.missions.export import ExportedRoute
from ..loading.study import Study
from ..model.field import Field, field_on, grid_of, resample
from ..model.grid import Grid
from ..model.placement import Placement, placement_of
from ..model.plan import Plan
from ..model.problem import Problem
from ..scoring.type_table import TypeTable

TYPE_COLOURS = ("#d55e00", "#cc79a7", "#f0e442", "#56b4e9")
_TYPE_MARKERS = "o^Dv"
KEPT_OUT = "#8c8c8c"
OBSTACLE = "#111111"
_OUTSIDE = "#dcdcdc"
_LAND = "#d8c59b"
_ROUTE = "#e6007e"
_MAX_PIXELS = 1500
_MAX_HATCHED = 500
_MAX_OUTLINES = 400
_PROBABILITY: dict[str, Any] = {"cmap": "viridis", "vmin": 0, "vmax": 1, "interpolation": "nearest"}


def plain(text: str) -> str:
    """Return a user's text such that matplotlib does not take it for a formula."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def corners(grid: Grid) -> np.ndarray:
    """Return the x and y of a grid's four corners."""
    unit = np.pad([[0, 0], [1, 0], [0, 1], [1, 1]], ((0, 0), (0, grid.ndim - 2)))
    return grid.from_local(unit * grid.shape[::-1])[:, :2]


def frame_axes(axes: Axes, points: np.ndarray) -> None:
    """Show the box around some points, in metres."""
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
        **_PROBABILITY | style,
    )


def show_ground(axes: Axes, study: Study) -> list[Artist]:
    """Draw what is not open to sensors, kind by kind, and return the keys of those that show.

    Barred places are hatched, since their coverage matters and must keep its colour.
    """
    axes.set_facecolor(_OUTSIDE)
    keys: list[Artist] = [Patch(facecolor=_OUTSIDE, label="no coverage wanted")]
    cut_off = np.any([resample(mask, study.grid, 0) > 0 for mask in study.unreached], axis=0)
    cut_off = cut_off & ~np.isnan(study.desired.values)
    for masks, hatch, label in (
        ([field_on(study.grid, cut_off)], "xxxxx", "out of the vehicle's reach"),
        (study.regions.kept_out, "/////", "kept out"),
    ):
        with rc_context({"hatch.color": KEPT_OUT, "hatch.linewidth": 0.9}):
            if shown := [_drawn(mask, _MAX_HATCHED) for mask in masks if mask.values.any()]:
                for mask in shown:
                    axes.contourf(
                        *_rimmed(mask), [0.5, 2], colors="none", hatches=[hatch], zorder=0.5
                    )
                keys.append(Patch(facecolor="none", edgecolor=KEPT_OUT, hatch=hatch, label=label))
    for masks, colour, label in (
        (study.regions.land, _LAND, "land" if study.frame.crs else "excluded"),
        (_obstacles_besides_land(study), OBSTACLE, "obstacle"),
    ):
        if shown := [_drawn(mask, _MAX_PIXELS) for mask in masks if mask.values.any()]:
            # Blended with their neighbours, and then strengthened, thin walls still show.
            shades = ListedColormap([to_rgba(colour, min(1, a)) for a in np.linspace(0, 2, 33)])
            style = {"interpolation": "antialiased", "interpolation_stage": "data", "zorder": 0.6}
            for mask in shown:
                show_field(axes, grid_of(mask), mask.values, cmap=shades, **style)
            keys.append(Patch(color=colour, label=label))
    return keys


def _obstacles_besides_land(study: Study) -> list[Field]:
    if study.obstacles is None:
        return []
    grid = grid_of(study.obstacles)
    land = [mask.values for mask in study.regions.excluded if grid_of(mask) == grid]
    return [field_on(grid, study.obstacles.values & ~np.any(land, axis=0))]


def _drawn(mask: Field, most: int) -> Field:
    """Return a mask flat and about `most` cells across. A block is barred if any of it is."""
    flat = mask.values.all(axis=0) if mask.values.ndim == 3 else mask.values
    step = max(1, max(flat.shape) // most)
    for axis in 0, 1:
        flat = np.logical_or.reduceat(flat, np.arange(0, flat.shape[axis], step), axis)
    values = np.array(flat, np.float32)
    return Field(values, resolution=mask.resolution * step, origin=mask.origin[:2], yaw=mask.yaw)


def _rimmed(field: Field) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return x, y and values with zeros all round, so that contours close."""
    values = np.pad(field.values, 1)
    cells = np.indices(values.shape)[::-1].reshape(2, -1).T - 0.5
    x, y = grid_of(field).from_local(cells).T.reshape(2, *values.shape)
    return x, y, values


def has_plain_discs(problem: Problem) -> bool:
    """Whether every sensor detects alike in all directions."""
    shaping = problem.obstacles, problem.elevation, problem.earth_radius, problem.site_footprints
    return all(each is None for each in shaping) and not problem.directional


def show_footprints(axes: Axes, problem: Problem, plan: Plan) -> list[Artist]:
    """Outline what each new sensor detects, and return the key."""
    style: dict[str, Any] = {"linewidths": 0.6, "alpha": 0.85}
    if not len(plan.positions):
        return []
    if has_plain_discs(problem):
        # The keyword for the offsets' transform has two names across the versions that users have.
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
        return [_line_key("white", "range")]
    if len(plan.positions) > _MAX_OUTLINES or problem.desired.ndim != 2:
        return []
    for field in footprints(problem, placement_of(plan)):
        if (peak := field.values.max()) > 0:
            axes.contour(*_rimmed(field), [peak / 2], colors="white", zorder=0.55, **style)
    return [_line_key("white", "footprint")]


def _line_key(colour: str, label: str) -> Line2D:
    rim = [withStroke(linewidth=2.5, foreground="#555555")]
    return Line2D([], [], color=colour, linewidth=1, label=label, path_effects=rim)


def show_route(axes: Axes, route: ExportedRoute) -> list[Artist]:
    """Draw a route that starts somewhere or goes round something, and return its keys."""
    if (route.rows >= 0).all():
        return []
    keys: list[Artist] = [
        *axes.plot(*route.path[:, :2].T, "--", color=_ROUTE, linewidth=1, label="route")
    ]
    if route.has_start:
        keys += axes.plot(
            *route.path[0, :2], "P", color=_ROUTE, mec="white", ms=9, label="start", zorder=4
        )
    return keys


def show_sensors(
    axes: Axes, problem: Problem, plan: Plan, deployed: Placement, size: float = 22
) -> list[Artist]:
    """Draw free sites, and the sensors by type with their headings. Return the keys."""
    keys: list[Artist] = []
    if problem.sites is not None:
        style: dict[str, Any] = {"s": 7, "color": "white", "edgecolors": "black", "linewidths": 0.4}
        keys.append(axes.scatter(*problem.sites[:, :2].T, label="listed site", **style))
    adjective = "new" if plan.method != "given" else "given"
    for index, name in enumerate(dict.fromkeys(plan.types)):
        centres = plan.positions[np.array(plan.types) == name, :2]
        keys.append(
            axes.scatter(
                centres[:, 0],
                centres[:, 1],
                s=size,
                color=TYPE_COLOURS[index % len(TYPE_COLOURS)],
                marker=_TYPE_MARKERS[(index + index // len(TYPE_COLOURS)) % len(_TYPE_MARKERS)],
                edgecolors="black",
                linewidths=0.6,
                label=f"{adjective} {plain(name)}",
                zorder=4,
            )
        )
    if problem.directional:
        keys += _show_headings(axes, problem, [placement_of(plan), deployed])
    return keys + mark_others(
        axes, plan, np.vstack([plan.positions, deployed.positions])[:, :2], size
    )


def _show_headings(axes: Axes, problem: Problem, groups: Sequence[Placement]) -> list[Artist]:
    stock = TypeTable(problem)
    for group in groups:
        if group.headings is not None and len(group.positions):
            kinds = stock.indices("types", group.types, len(group.positions))
            facing = stock.directional[kinds]
            yaws = group.headings[facing]
            axes.quiver(
                *group.positions[facing, :2].T,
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


def mark_others(axes: Axes, plan: Plan, everyone: np.ndarray, size: float = 22) -> list[Artist]:
    """Draw the deployed sensors, which follow the plan's in `everyone`, and the worst loss."""
    keys: list[Artist] = []
    if len(standing := everyone[len(plan.positions) :]):
        style: dict[str, Any] = {
            "marker": "s",
            "color": "white",
            "edgecolors": "black",
            "zorder": 3.5,
        }
        keys.append(
            axes.scatter(standing[:, 0], standing[:, 1], s=size, label="existing sensor", **style)
        )
    if plan.losses is not None and len(plan.losses):
        x, y = everyone[np.argmax(plan.losses)]
        label = f"worst loss ({plan.losses.max():+.4f})"
        style = {"marker": "*", "color": "red", "edgecolors": "white", "zorder": 5}
        keys.append(axes.scatter(x, y, s=170, label=label, **style))
    return keys


def show_keys(axes: Axes, keys: Sequence[Artist], columns: int) -> None:
    """Fill axes of their own with a legend, where it can cover no data."""
    axes.axis("off")
    axes.legend(
        handles=keys, loc="center", ncol=columns, fontsize="small", frameon=False
    ).set_in_layout(False)
