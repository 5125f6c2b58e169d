"""Joins files of sensors into one `Placement`, and checks it against a study's problem."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..formats.files import FileError
from ..formats.geo.crs import Frame
from ..formats.read_context import index_of, short_list
from ..formats.survey.dates import note_ended
from ..formats.survey.station_table import StationTable
from ..formats.survey.unused_columns import note_unused
from ..formats.tables.titles import BEARING, YAW
from ..model.field import Field, field_on
from ..model.placement import Placement
from ..model.problem import Problem
from ..model.sensors import DEFAULT_TYPE
from ..scoring.type_table import type_table

# A note is added if a file's range differs from the model's by more than this fraction.
_RANGE_TOLERANCE = 0.05


def placement_from(
    tables: Sequence[StationTable],
    problem: Problem,
    frame: Frame,
    masks: Mapping[str, Sequence[Field]],
    scored: bool,
) -> Placement:
    """Return the sensors of some files as one list.

    `masks` is keyed by a phrase such as "in a keep-out", for the notes. Sensors that are `scored`
    need their headings, and count wherever they stand.
    """
    positions = np.vstack([np.empty((0, problem._grid.ndim)), *(t.positions for t in tables)])
    names = [name for table in tables for name in table.names()]
    types: list[str] = []
    headings = [np.empty(0)]
    for table in tables:
        types += (own_types := _types(table, problem))
        _note_misplaced(table, problem, masks if scored else {})
        if scored and problem.site_footprints is None:
            _note_ranges(table, own_types, problem)
        if problem.directional:
            headings.append(_headings(table, own_types, problem, frame, scored))
        elif {YAW, BEARING} & {*table.table.header}:
            table.note("its headings are ignored, since there is no --field-of-view")
        _note_unused(table, problem, scored)
    if repeats := len(positions) - len(set(map(tuple, positions.round(3).tolist()))):
        tables[0].context.log.add(
            f"warning: {repeats:,} of the {len(positions):,} sensors in "
            f"{short_list(t.path for t in tables)} repeat the position of another, and each is "
            "counted; filter the rows with --active-on or --where"
        )
    return Placement(
        positions,
        tuple(names),
        tuple(types) if len(problem.sensor_types) > 1 else None,
        np.concatenate(headings) if problem.directional else None,
    )


def _note_unused(table: StationTable, problem: Problem, scored: bool) -> None:
    topics, used = ["type", "status"], table.known_columns("name", "type", "range")
    if scored:
        topics += ["range", "detection", "field of view"]
        topics += ["height"] * (problem.elevation is not None)
        if not problem.directional and not {YAW, BEARING} & {*table.table.header}:
            topics.append("heading")
        if not table.context.active_on:
            note_ended(table.table, table.context)
    note_unused(table, topics, used)


def _headings(
    table: StationTable, types: list[str], problem: Problem, frame: Frame, needed: bool
) -> np.ndarray:
    types_table, yaws = type_table(problem), table.headings(frame)
    directional = types_table.directional[[types_table.names.index(name) for name in types]]
    for row in np.flatnonzero(np.isnan(yaws) & directional & needed)[:1]:
        raise table.table.error(
            row,
            "a sensor with a field of view needs a heading, in a column of bearings or "
            f"{YAW}; --columns bearing=TITLE names one",
        )
    return yaws


def _types(table: StationTable, problem: Problem) -> list[str]:
    """Return each sensor's type. If the problem has several, each must be one of them."""
    names, types = [each.name for each in problem.sensor_types], table.types()
    if types is not None:
        known = {t: names[i] for t in set(types) if (i := index_of(names, t)) is not None}
        types = [known.get(each, each) for each in types]
    stated = set(types or ())
    if len(names) == 1 and (len(stated) < 2 or names == [DEFAULT_TYPE]):
        if stated - {"", DEFAULT_TYPE, *names}:
            table.note(
                f"its types ({short_list(sorted(stated))}) are ignored, so every row is a sensor; "
                "describe them with --type, or choose rows with --where"
            )
        return names * len(table.positions)
    if len(table.positions) and types is None:
        raise FileError(
            table.path,
            f"must give each sensor's type: one of {', '.join(names)}; "
            "--columns type=TITLE names the column",
        )
    if unknown := stated - set(names):
        raise FileError(table.path, f"has the type {min(unknown)!r}; describe it with --type")
    return types or []


def _note_misplaced(
    table: StationTable, problem: Problem, masks: Mapping[str, Sequence[Field]]
) -> None:
    positions = table.positions
    reported = ~problem._grid.contains(positions)
    if reported.any():
        table.note(f"{reported.sum()} of {len(positions)} sensors lie outside the grid")
    labels = np.array([name or f"number {row}" for row, name in enumerate(table.names(), 1)])
    for where, group in masks.items():
        under = [mask.at(positions, outside=0) > 0 for mask in group]
        if (found := np.any(under, axis=0) & ~reported).any():
            table.note(
                f"{found.sum()} of {len(positions)} sensors stand {where}, but are still counted: "
                f"{short_list(labels[found])}",
            )
            reported |= found


def _note_ranges(table: StationTable, types: list[str], problem: Problem) -> None:
    if (stated := table.ranges()) is None:
        return
    types_table = type_table(problem)
    local = field_on(problem._grid, problem.sensor_range).at(table.positions)
    model = local * types_table.effective_range[[types_table.names.index(name) for name in types]]
    if (differ := np.abs(stated - model) > _RANGE_TOLERANCE * model).any():
        row = int(np.argmax(differ))
        table.note(
            f"its range column is ignored, and {differ.sum()} of {len(differ)} rows disagree with "
            f"the model, such as {stated[row]:.5g} m against {model[row]:.5g} m; "
            "set the ranges with --range or --type",
        )
