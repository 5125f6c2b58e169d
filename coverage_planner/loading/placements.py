"""Files of sensors, checked against a study's problem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..formats.files import FileError
from ..formats.geo.crs import Frame
from ..formats.read_context import ReadContext, index_of, short_list
from ..formats.survey.station_table import BEARING, YAW, StationTable
from ..model.field import Field, field_on
from ..model.placement import Placement
from ..model.problem import Problem
from ..model.sensors import DEFAULT_TYPE
from ..scoring.type_table import TypeTable

# As a share: how far a stated range may be from the model's without a note.
_RANGE_TOLERANCE = 0.05


def stations_of(
    tables: Sequence[StationTable],
    problem: Problem,
    frame: Frame,
    barred: Sequence[tuple[str, Field]],
    context: ReadContext,
    scored: bool,
) -> Placement:
    """Return the sensors of some files as one. `barred` holds masks, each with what it means.

    Sensors that are `scored` need their headings, and count wherever they stand.
    """
    positions = np.vstack([np.empty((0, problem._grid.ndim)), *(t.positions for t in tables)])
    names = [name for table in tables for name in table.names()]
    types: list[str] = []
    headings = [np.empty(0)]
    for table in tables:
        types += (own := _types(table, problem, context))
        _note_places(table, problem, barred if scored else (), context)
        if scored and problem.site_footprints is None:
            _note_ranges(table, own, problem, context)
        if problem.directional:
            headings.append(_headings(table, own, problem, frame, scored))
        elif {YAW, BEARING} & {*table.table.header}:
            context.note(table.path, "its headings are not used, with no --field-of-view")
    if repeats := len(positions) - len(np.unique(positions.round(3), axis=0)):
        context.note(
            "warning",
            f"{repeats:,} of the {len(positions):,} sensors in "
            f"{short_list(t.path for t in tables)} "
            "repeat the place of another, and each counts; --active-on or --where chooses rows",
        )
    return Placement(
        positions,
        tuple(names),
        tuple(types) if len(problem.sensor_types) > 1 else None,
        np.concatenate(headings) if problem.directional else None,
    )


def _headings(
    table: StationTable, types: list[str], problem: Problem, frame: Frame, needed: bool
) -> np.ndarray:
    stock, yaws = TypeTable(problem), table.headings(frame)
    facing = stock.directional[[stock.names.index(name) for name in types]]
    for row in np.flatnonzero(np.isnan(yaws) & facing & needed)[:1]:
        raise table.table.error(
            row,
            "a sensor with a field of view needs a heading, in a column of bearings or "
            f"{YAW}; --columns bearing=TITLE names one",
        )
    return yaws


def _types(table: StationTable, problem: Problem, context: ReadContext) -> list[str]:
    """Return each sensor's type, which the problem must know if it has several."""
    names, types = [kind.name for kind in problem.sensor_types], table.types()
    if types is not None:
        known = {t: names[i] for t in set(types) if (i := index_of(names, t)) is not None}
        types = [known.get(each, each) for each in types]
    written = set(types or ())
    if len(names) == 1 and (len(written) < 2 or names == [DEFAULT_TYPE]):
        if written - {"", DEFAULT_TYPE, *names}:
            context.note(
                table.path,
                f"its types ({short_list(sorted(written))}) are ignored, and every row is a "
                "sensor; "
                "describe them with --type, or choose rows with --where",
            )
        return names * len(table.positions)
    if len(table.positions) and types is None:
        raise FileError(table.path, f"must give each sensor's type: one of {', '.join(names)}")
    if unknown := written - set(names):
        raise FileError(table.path, f"has the type {min(unknown)!r}, which no --type describes")
    return types or []


def _note_places(
    table: StationTable, problem: Problem, barred: Sequence[tuple[str, Field]], context: ReadContext
) -> None:
    positions, grid = table.positions, problem._grid
    local = grid.to_local(positions)
    told = ((local < 0) | (local > grid.shape[::-1])).any(axis=1)
    if told.any():
        context.note(table.path, f"{told.sum()} of {len(local)} sensors lie off the grid")
    labels = np.array([name or f"number {row}" for row, name in enumerate(table.names(), 1)])
    for meaning in dict.fromkeys(meaning for meaning, _ in barred):
        under = [mask.at(positions, outside=0) > 0 for each, mask in barred if each == meaning]
        if (found := np.any(under, axis=0) & ~told).any():
            context.note(
                table.path,
                f"{found.sum()} of {len(local)} sensors stand {meaning}, "
                f"and count all the same: {short_list(labels[found])}",
            )
            told |= found


def _note_ranges(
    table: StationTable, types: list[str], problem: Problem, context: ReadContext
) -> None:
    if (stated := table.ranges()) is None:
        return
    stock = TypeTable(problem)
    local = field_on(problem._grid, problem.sensor_range).at(table.positions)
    model = local * stock.effective_range[[stock.names.index(name) for name in types]]
    if (differ := np.abs(stated - model) > _RANGE_TOLERANCE * model).any():
        row = int(np.argmax(differ))
        context.note(
            table.path,
            f"its range column is not used, and {differ.sum()} of {len(differ)} rows disagree with "
            f"the model, such as {stated[row]:.5g} m against {model[row]:.5g} m; "
            "see --range and --type",
        )
