"""Reads a variable of a NetCDF file, through netCDF4, by the rules in `cf.py`."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...model import checks
from ..files import FileError, check_count, errors_name_file, import_geo
from ..geo import gdal_sandbox
from ..read_context import FileSpec, ReadContext
from . import cf
from .raster import MAX_BLOCK_BYTES, Band, Raster, choose_band, reversed_rows

SUFFIXES = (".nc", ".nc4")
_SIGNATURES = (b"CDF", b"\x89HDF")
_MAX_BANDS = 65_536


class _Coordinate:
    """A variable's values, which are read only on request and within the limit of cells."""

    def __init__(self, path: Path, variable: Any) -> None:
        self._path, self._variable = path, variable

    def __getitem__(self, index: slice | tuple[slice, ...]) -> np.ndarray:
        if index == slice(None):
            check_count(self._path, math.prod(self._variable.shape), checks.MAX_CELLS, "cells")
        _check_blocks(self._path, self._variable)
        return self._variable[index]


@contextlib.contextmanager
def _open(path: Path) -> Iterator[dict[str, Any]]:
    """Yield a file's variables. Those in groups have names like /group/variable."""
    with warnings.catch_warnings():
        # Some builds warn that they were compiled with another NumPy, which does no harm.
        warnings.simplefilter("ignore", RuntimeWarning)
        netcdf = import_geo("netCDF4", path)
    gdal_sandbox.check_signature(path, _SIGNATURES, "NetCDF")
    # The library fetches a name that looks like a URL, so it is given only a name of ours.
    with (
        gdal_sandbox.isolated(path) as link,
        errors_name_file(path, RuntimeError, ValueError, LookupError, AttributeError),
        netcdf.Dataset(link) as file,
    ):
        file.set_auto_maskandscale(False)
        groups, found = [file], {}
        for group in groups:
            groups += group.groups.values()
            for name, variable in group.variables.items():
                found[name if group is file else f"{group.path}/{name}"] = variable
        # The library reads the missing end of a classic file as zeros.
        size = sum(
            math.prod(each.shape) * each.dtype.itemsize
            for each in found.values()
            if _is_numeric(each)
        )
        if file.data_model.startswith("NETCDF3") and size > path.stat().st_size:
            raise FileError(path, "is cut short; check that it was saved or copied in full")
        yield found


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"


def _attributes(path: Path, variable: Any) -> dict[str, Any]:
    """Return a variable's attributes, with the fill value that NetCDF implies if it has none."""
    found = {key: variable.getncattr(key) for key in variable.ncattrs()}
    if _is_numeric(variable) and variable.dtype.itemsize > 1 and "_Unsigned" not in found:
        defaults = import_geo("netCDF4", path).default_fillvals
        found.setdefault("_FillValue", defaults[variable.dtype.str[1:]])
    return found


def _described(path: Path, variable: Any) -> cf.Variable:
    """Return a variable, still unread. One of text, such as a grid mapping, has only attributes."""
    dimensions = variable.dimensions if _is_numeric(variable) else ()
    return cf.Variable(dimensions, _Coordinate(path, variable), _attributes(path, variable))


def _check_blocks(path: Path, variable: Any) -> None:
    if isinstance(block := variable.chunking(), list):
        size = math.prod(block) * variable.dtype.itemsize
        check_count(path, size, MAX_BLOCK_BYTES, "bytes in one block")


def _grid_names(variables: dict[str, Any]) -> list[str]:
    """Return the variables that may be chosen. Coordinates and their bounds are not among them."""
    keys = "coordinates", "bounds", "climatology"
    described = {
        name for v in variables.values() for k in keys for name in str(getattr(v, k, "")).split()
    }
    grids = [
        name for name, variable in variables.items() if variable.ndim > 1 and _is_numeric(variable)
    ]
    return [
        name
        for name in grids
        if variables[name].name not in described and not name.endswith(("_bnds", "_bounds"))
    ] or grids


def read(spec: FileSpec, _: ReadContext) -> Raster:
    """Return a variable's only grid, or the one whose number is given."""
    return choose_band(spec, _bands)


def read_stack(spec: FileSpec) -> list[Raster]:
    """Return every grid of a variable."""
    return _bands(spec, read_now=True)


def _bands(spec: FileSpec, read_now: bool = False) -> list[Raster]:
    """Return a raster for each index of a variable's other dimensions, such as time."""
    path = spec.path
    with _open(path) as variables:
        names = _grid_names(variables)
        short = [variables[name].name for name in names]
        labels = short if len({*short}) == len(short) and "/" not in "".join(spec.parts) else names
        name = names[labels.index(spec.choose_part(labels, "variable"))]
        variable = variables[name]
        _check_blocks(path, variable)
        # A variable sees those of its own group, and of the groups that contain it.
        visible = {
            each.name: _described(path, each)
            for key, each in variables.items()
            if name.startswith(key.removesuffix(each.name))
        }
        described = visible.pop(variable.name)
        layout = cf.locate(path, described, visible)
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        rows, columns = range(sizes.pop(layout.y_dimension)), range(sizes.pop(layout.x_dimension))
        count = math.prod(sizes.values())
        check_count(path, count, _MAX_BANDS, "bands")
        if not count:
            raise FileError(
                path, f"its variable {name!r} is empty; check that it was saved in full"
            )
        if layout.rows_are_assumed and "GDAL" in variable.group().ncattrs():
            # GDAL stores rows from the bottom up, though its transform runs from the top down.
            layout = replace(layout, affine=reversed_rows(layout.affine, len(rows)))
        read_now = read_now and count * len(rows) * len(columns) <= checks.MAX_CELLS
        found = []
        for index in np.ndindex(*sizes.values()):
            fixed = dict(zip(sizes, index, strict=True))
            values: np.ndarray | Band = (
                _read_window(path, variable, layout, fixed, rows, columns)
                if read_now
                else Band(partial(_open_band, path, name, layout, fixed), rows, columns)
            )
            found.append(layout.raster(path, variable.name, described.attributes, values))
    return found


@contextlib.contextmanager
def _open_band(
    path: Path, name: str, layout: cf.Layout, fixed: dict[str, int]
) -> Iterator[Callable[[range, range], np.ndarray]]:
    with _open(path) as variables:
        yield partial(_read_window, path, variables[name], layout, fixed)


def _read_window(
    path: Path, variable: Any, layout: cf.Layout, fixed: dict[str, int], rows: range, columns: range
) -> np.ndarray:
    """Return a window, indexed [y, x]. `fixed` holds the index along each other dimension."""
    checks.grid_shape("the variable", (len(rows), len(columns)))
    spans = {
        layout.y_dimension: slice(rows.start, rows.stop),
        layout.x_dimension: slice(columns.start, columns.stop),
    }
    stored = variable[tuple((fixed | spans)[each] for each in variable.dimensions)]
    values = cf.decode(np.asarray(stored), _attributes(path, variable))
    in_order = [each for each in variable.dimensions if each in spans] == list(spans)
    return values if in_order else np.ascontiguousarray(values.T)
