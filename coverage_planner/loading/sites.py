"""Listed sites from files, with their names, costs and footprints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..formats.files import FileError, check_count, lookup_suffix
from ..formats.raster import gdal_raster, npy
from ..formats.raster.raster import Raster
from ..formats.survey.station_table import StationTable
from ..model.field import resample
from ..model.placement import Placement
from ..model.sites import MAX_FOOTPRINT_VALUES
from .common_grid import CommonGrid
from .fields import FieldLoader, lay_out
from .input_files import InputFiles
from .study_options import File

_STACK_READERS = {".npy": npy.read_stack} | dict.fromkeys(
    (".tif", ".tiff", ".nc", ".nc4"), gdal_raster.read_stack
)


@dataclass(frozen=True, eq=False)
class SiteInputs:
    """The sites, and the costs and footprints that `Problem` takes with them."""

    stations: Placement
    costs: np.ndarray | None
    footprints: np.ndarray | None


def open_footprints(file: File, files: InputFiles) -> list[Raster]:
    """Return a raster for each site."""
    name = files.name(file)
    return [
        files.placed(each) for each in lookup_suffix(name.path, _STACK_READERS, "footprints")(name)
    ]


def sites_of(
    tables: Sequence[StationTable], stack: Sequence[Raster], levels: FieldLoader, common: CommonGrid
) -> SiteInputs:
    """Return the sites of some files as one list. `stack` has a footprint for each row, or none."""
    positions = np.vstack([table.positions for table in tables])
    if not len(positions):
        raise FileError(tables[0].path, "holds no site")
    costs = [table.costs() for table in tables]
    priced = [each for each in costs if each is not None]
    for table, own in zip(tables, costs, strict=True):
        if priced and own is None:
            raise FileError(table.path, "has no column of costs, though other sites have")
    return SiteInputs(
        Placement(positions, tuple(name for table in tables for name in table.names())),
        np.concatenate(priced) if priced else None,
        _footprints(tables, stack, levels, common) if stack else None,
    )


def _footprints(
    tables: Sequence[StationTable], stack: Sequence[Raster], levels: FieldLoader, common: CommonGrid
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
    check_count(
        path,
        len(rows) * int(np.prod(common.grid.shape)),
        MAX_FOOTPRINT_VALUES,
        "values on the plan's grid",
    )
    values = np.empty((len(rows), *common.grid.shape))
    for footprint, row in zip(values, rows, strict=True):
        footprint[:] = resample(lay_out(stack[row], common), common.grid, np.nan)
    if np.isnan(values).any():
        context.note(path, "where a footprint has no value, its sensor detects nothing")
    values = levels.converted(
        "site_footprints", replace(stack[0], values=np.nan_to_num(values, copy=False))
    )
    if empty := np.count_nonzero(~values.reshape(len(rows), -1).any(axis=1)):
        context.note(
            path, f"{empty:,} of {len(rows):,} footprints detect nothing on the plan's grid"
        )
    return values
