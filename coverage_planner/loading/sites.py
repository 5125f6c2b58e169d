"""Loads the listed sites, with their names, costs and footprints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..formats.files import FileError, check_count
from ..formats.raster.raster import Raster
from ..formats.read_context import short_list
from ..formats.registry import read_stack
from ..formats.survey.station_table import StationTable
from ..formats.survey.unused_columns import note_unused
from ..formats.tables.quantities import one_currency
from ..model.field import resample
from ..model.placement import Placement
from ..model.sites import MAX_FOOTPRINT_VALUES
from .common_grid import CommonGrid
from .fields import FieldLoader, raster_to_field
from .input_files import InputFiles
from .study_options import File

_UNUSED_TOPICS = (
    "type",
    "status",
    "range",
    "detection",
    "height",
    "field of view",
    "site heading",
    "weight",
)


@dataclass(frozen=True, eq=False)
class SiteInputs:
    """The sites, and the costs and footprints that `Problem` takes with them.

    `currencies` holds the signs and words with which the costs are written.
    """

    placement: Placement
    costs: np.ndarray | None
    footprints: np.ndarray | None
    currencies: set[str]


def open_footprints(file: File, files: InputFiles) -> list[Raster]:
    """Return a raster for each site."""
    return [files.prepare_raster(each) for each in read_stack(files.spec(file))]


def load_sites(
    tables: Sequence[StationTable], stack: Sequence[Raster], loader: FieldLoader, common: CommonGrid
) -> SiteInputs:
    """Return the sites of some files as one list. `stack` has a footprint for each row, or none."""
    positions = np.vstack([table.positions for table in tables])
    if not len(positions):
        raise FileError(tables[0].path, "holds no site; check its rows and the filters")
    costs = [table.costs() for table in tables]
    priced = [each for each in costs if each is not None]
    for table, own in zip(tables, costs, strict=True):
        if priced and own is None:
            raise FileError(table.path, "has no column of costs, though other sites do; add one")
        note_unused(table, _UNUSED_TOPICS, table.known_columns("name"))
    currencies = {mark for each in priced for mark in each.currencies}
    if not one_currency(currencies):
        listed = short_list(sorted(currencies))
        raise FileError(tables[-1].path, f"the sites have costs in {listed}; use one currency")
    return SiteInputs(
        Placement(positions, tuple(name for table in tables for name in table.names())),
        np.concatenate([each.values for each in priced]) if priced else None,
        _footprints(tables, stack, loader, common) if stack else None,
        currencies,
    )


def _footprints(
    tables: Sequence[StationTable], stack: Sequence[Raster], loader: FieldLoader, common: CommonGrid
) -> np.ndarray:
    path, context = stack[0].path, tables[0].context
    starts = np.cumsum([0, *(table.total for table in tables)])
    if len(stack) != starts[-1]:
        raise FileError(
            path,
            f"has {len(stack):,} footprints, "
            f"but there must be one for each of the {starts[-1]:,} rows of sites",
        )
    rows = np.concatenate([start + t.rows for start, t in zip(starts, tables, strict=False)])
    shape = len(rows), *common.grid.shape
    check_count(path, math.prod(shape), MAX_FOOTPRINT_VALUES, "values on the plan's grid")
    values = np.empty(shape)
    for footprint, row in zip(values, rows, strict=True):
        footprint[:] = resample(raster_to_field(stack[row], common), common.grid, np.nan)
    if np.isnan(values).any():
        context.note(path, "where a footprint has no value, its sensor detects nothing")
    np.nan_to_num(values, copy=False)
    values = loader.convert_units("site_footprints", replace(stack[0], values=values))
    if empty := np.count_nonzero(~values.reshape(len(rows), -1).any(axis=1)):
        context.note(path, f"{empty:,} of {len(rows):,} footprints detect nothing on the grid")
    return values
