"""The height profile of a plan's missions, for the pilot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..formats.files import FileError
from ..formats.missions.autopilot import Mission
from ..formats.missions.export import ExportedPlan
from ..loading.routes.missions import ALTITUDE
from ..loading.study import Study
from ..model.errors import InputError
from ..model.plan import Plan
from ..routing.terrain_following import height_band
from .layers import TYPE_COLOURS, escape_mathtext

_GROUND_COLOUR, _BAND_COLOUR, _FLIGHT_COLOUR = "#b9a37a", "#d5e8f5", "#0b4f8a"
_MAX_PANELS = 40
_MAX_LABELS = 40


def plot_profile(
    study: Study,
    plan: Plan,
    *,
    names: Sequence[str] | None = None,
    altitude: float = ALTITUDE.default,
) -> Figure:
    """Return the ground and the flight along each mission, for an `altitude` in metres."""
    check_has_profile(study)
    return heights_figure(Path("the profile"), study.export(plan, names, altitude))


def check_has_profile(study: Study) -> None:
    """Raise `InputError` unless a study's missions follow the ground."""
    if study.elevation is None or study.frame.crs is None or study.grid.ndim != 2:
        raise InputError("profile", "needs an --elevation that is georeferenced")
    if not study._options.flies:
        raise InputError("profile", "is for a copter, since a boat or rover has no heights")


def heights_figure(file: Path, export: ExportedPlan) -> Figure:
    """Return the figure of `plot_profile` for a plan that is already exported."""
    routes, altitude, labels = export.routes, export.missions.altitude, export.labels()
    if altitude <= 0:
        raise InputError("altitude", "must be above 0 for a profile")
    if len(routes) > _MAX_PANELS:
        raise FileError(file, f"can show {_MAX_PANELS} trips, not {len(routes):,}; plan fewer")
    figure = Figure((10, 0.7 + 2.5 * len(routes)), constrained_layout=True)
    panels = figure.subplots(len(routes), squeeze=False)[:, 0]
    for axes, route in zip(panels, routes, strict=True):
        mission = export.missions.build(file, route)
        _show_mission(axes, mission, altitude, labels)
        least, most = mission.above_ground()
        axes.set_title(
            f"{route.title.capitalize() or 'The mission'}: {np.floor(least):.0f} to "
            f"{np.ceil(most):.0f} m above the ground",
            loc="left",
        )
    panels[-1].set_xlabel("distance along the route (km)")
    panels[-1].legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.27), ncol=4, fontsize="small", frameon=False
    )
    return figure


def _show_mission(axes: Axes, mission: Mission, altitude: float, labels: Sequence[str]) -> None:
    ground, (least, most) = mission.ground, height_band(altitude)
    assert ground is not None
    under, along = ground.along / 1000, mission.along / 1000
    flight = mission.home_elevation + mission.heights
    bottom, top = ground.surface.min(), max(flight.max(), ground.surface.max() + most)
    bottom, top = bottom - 0.05 * (top - bottom), top + 0.1 * (top - bottom)
    axes.fill_between(under, bottom, ground.surface, color=_GROUND_COLOUR, lw=0, label="ground")
    axes.fill_between(
        under,
        ground.surface + least,
        ground.surface + most,
        color=_BAND_COLOUR,
        linewidth=0,
        label=f"{least:g} to {most:g} m above it",
    )
    axes.plot(along, flight, ".-", color=_FLIGHT_COLOUR, ms=4, lw=1.2, label="flight and waypoints")
    if mission.options.autopilot:
        axes.vlines(
            along[[0, -1]], ground.surface[[0, -1]], flight[[0, -1]], _FLIGHT_COLOUR, lw=1.2
        )
    stops = np.flatnonzero(mission.rows >= 0)
    axes.plot(along[stops], flight[stops], "v", color=TYPE_COLOURS[0], mec="black", label="target")
    for stop in stops if len(stops) <= _MAX_LABELS else ():
        axes.annotate(
            escape_mathtext(labels[mission.rows[stop]][:24]),
            (along[stop], flight[stop]),
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
            fontsize="small",
        )
    axes.margins(x=0.015)
    axes.set(ylim=(bottom, top), ylabel="elevation (m)")
