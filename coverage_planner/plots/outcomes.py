"""The layers that show where the level is met, where a fix is possible, and the missed tracks."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..loading.study import Study
from ..model.field import field_on
from ..model.plan import Plan
from ..scoring.objectives import OBJECTIVES
from ..scoring.outcomes import Outcome
from . import layers

_MET, _FIX, _SHORT, _MISSED = "#2c7fb8", "#fdd49e", "#ffffff", "#e3211c"
# An even sample of this many tracks is drawn, and of fewer of a gate's crossings.
_MAX_TRACKS, _MAX_CROSSINGS = 5000, 120


def shows_outcome(study: Study, plan: Plan) -> bool:
    """Return whether the question is what meets its level, more than by how much it falls short."""
    problem = study.problem
    joint = problem.min_detections > 1 or bool(problem.max_dop)
    stepped = OBJECTIVES[plan.objective].all_or_nothing
    return plan.track_coverage is not None or joint or stepped


def share_met(plan: Plan) -> str:
    """Return how much meets its level, for a title."""
    met = "area meets its" if plan.track_coverage is None else "tracks meet their"
    return f"{plan.share_met:.1%} of the {met} level"


def show_outcome(axes: Axes, study: Study, plan: Plan) -> list[Artist]:
    """Fill a map with the tracks, or with the cells by whether they meet their level."""
    outcome, grid = Outcome.of(study.problem, plan), study.grid
    if plan.track_coverage is not None:
        plain = ListedColormap([_SHORT])
        layers.show_field(axes, grid, 0 * study.problem.desired, cmap=plain)
        return _show_tracks(axes, study, outcome, _MET)
    classes = {_SHORT: "below its level", _MET: "level met"}
    values = 1.0 * outcome.met
    if study.problem.max_dop:
        classes = {_SHORT: "no fix", _FIX: "fix possible, below its level", _MET: "level met"}
        values = (values + outcome.possible) / 2
    values = np.where(outcome.weights > 0, values, np.nan).reshape(grid.shape)
    layers.show_field(axes, grid, values, cmap=ListedColormap(list(classes)))
    return [Patch(facecolor=c, edgecolor="#999999", label=text) for c, text in classes.items()]


def outline_outcome(axes: Axes, study: Study, plan: Plan) -> list[Artist]:
    """Draw the same in lines, over a map of the coverage."""
    outcome = Outcome.of(study.problem, plan)
    if plan.track_coverage is not None:
        return _show_tracks(axes, study, outcome, "#7fd0ff")
    outlines = [(outcome.met, "black", "where the level is met")]
    if study.problem.max_dop:
        outlines.insert(
            0, (outcome.possible & (outcome.weights > 0), "white", "where a fix is possible")
        )
    handles: list[Artist] = []
    for cells, colour, label in outlines:
        if cells.any():
            field = field_on(study.grid, 1.0 * cells.reshape(study.grid.shape))
            style: dict[str, Any] = {"colors": colour, "linewidths": 0.8, "zorder": 0.58}
            axes.contour(*layers.contour_arrays(field), [0.5], **style)
            handles.append(layers.line_handle(colour, label))
    return handles


def _show_tracks(axes: Axes, study: Study, outcome: Outcome, met_colour: str) -> list[Artist]:
    tracks, gates = study.problem.tracks, study._gates
    assert tracks is not None
    step = -(-len(tracks) // (_MAX_CROSSINGS * len(gates) or _MAX_TRACKS))
    sampled = np.arange(len(tracks)) % step == 0
    handles: list[Artist] = []
    for which, colour, label, width in (
        (outcome.met, met_colour, "level met", 0.5),
        (outcome.missed, _MISSED, "missed", 0.9),
    ):
        rows = np.flatnonzero(which & sampled)
        rows = rows if len(rows) else np.flatnonzero(which)[:1]  # A rare miss must still show.
        if lines := [tracks[row][:, :2] for row in rows if len(tracks[row]) > 1]:
            style: dict[str, Any] = {"colors": colour, "linewidths": width, "zorder": 1 + width}
            axes.add_collection(LineCollection(lines, **style), autolim=False)
        if points := [tracks[row][0, :2] for row in rows if len(tracks[row]) == 1]:
            x, y = np.transpose(points)
            axes.scatter(x, y, s=9, color=colour, linewidths=0, zorder=1 + width)
        handles.append(Patch(color=colour, label=f"{label} ({which.sum():,})"))
    if step > 1:
        handles.append(Patch(facecolor="none", label=f"one in {step:,} is drawn"))
    drawn = [axes.plot(*gate.T, color="black", lw=1.6, label="gate", zorder=2)[0] for gate in gates]
    return [*handles, *drawn[:1]]
