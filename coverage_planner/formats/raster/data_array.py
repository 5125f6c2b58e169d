"""Converts between rasters and xarray's DataArray. A NumPy array is read as a plain matrix."""

import math
from typing import Any

import numpy as np

from ...model import checks
from ...model.grid import Grid
from ...model.sites import MAX_FOOTPRINT_VALUES
from ..files import FileError, check_count, errors_name_file
from ..geo.crs import parse_crs
from ..read_context import FileSpec, ReadContext
from . import cf
from .raster import Raster

_MAPPING = "spatial_ref"  # rioxarray keeps the coordinate system under this name.


def read(spec: FileSpec, _: ReadContext) -> Raster:
    """Return an array that holds one grid."""
    if isinstance(spec.value, np.ndarray):
        return _matrices(spec, spec.value[None])[0]
    return _grids(spec, stacked=False)[0]


def read_stack(spec: FileSpec) -> list[Raster]:
    """Return the grids along an array's first axis, or a DataArray's further dimension."""
    if isinstance(spec.value, np.ndarray):
        return _matrices(spec, spec.value)
    return _grids(spec, stacked=True)


def _matrices(spec: FileSpec, stack: np.ndarray) -> list[Raster]:
    with errors_name_file(spec.path):
        checks.grid_shape("the array", stack.shape[1:])
        check_count(spec.path, stack.size, MAX_FOOTPRINT_VALUES, "values")
        values = checks.real_array("the array", np.ma.getdata(stack)).astype(float)
    values[np.ma.getmaskarray(stack)] = np.nan
    return [Raster(spec.path, each) for each in values]


def _grids(spec: FileSpec, *, stacked: bool) -> list[Raster]:
    path, array = spec.path, spec.value
    if array.dtype.kind not in "biuf":
        raise FileError(path, f"must hold numbers, not {array.dtype}")
    attributes = _attributes(array)
    coordinates = {
        str(name): cf.Variable(each.dims, each.values, each.attrs)
        for name, each in array.coords.items()
        if each.dtype.kind in "iuf" or not each.dims
    }
    layout = cf.locate(path, cf.Variable(array.dims, array, attributes), coordinates)
    array = array.transpose(..., layout.y_dimension, layout.x_dimension)
    if not stacked and math.prod(array.shape[:-2]) != 1:
        choice = ", ".join(f"{name}=0" for name in array.dims[:-2])
        raise FileError(path, f"must hold one grid; choose one, as with .isel({choice})")
    with errors_name_file(path):
        checks.grid_shape("the array", array.shape[-2:])
    check_count(path, array.size, MAX_FOOTPRINT_VALUES, "values")
    values = cf.decode(np.asarray(array.values), attributes).reshape(-1, *array.shape[-2:])
    return [layout.raster(path, str(array.name or ""), attributes, each) for each in values]


def _attributes(array: Any) -> dict[str, Any]:
    """Return the attributes as they apply to the values, which xarray may have unpacked."""
    attributes, encoding = dict(array.attrs), array.encoding
    if "grid_mapping" in encoding:
        attributes.setdefault("grid_mapping", encoding["grid_mapping"])
    elif _MAPPING in array.coords:
        attributes.setdefault("grid_mapping", _MAPPING)
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    if (scale, offset) != (1, 0):
        # xarray leaves the valid range in the packed unit. Half a step allows for rounding.
        limits = [attributes.get("valid_min"), attributes.get("valid_max")]
        low, high = attributes.get("valid_range", limits)
        if any(np.asarray(limit).dtype.kind in "iu" for limit in (low, high)):
            packed = [-np.inf if low is None else low - 0.5, np.inf if high is None else high + 0.5]
            attributes["valid_range"] = np.sort(np.multiply(packed, scale) + offset)
    return attributes


def from_grid(xarray: Any, values: np.ndarray, grid: Grid, crs: str | None) -> Any:
    """Return the values of a grid with the coordinates of its cells' centres, and its system."""
    dimensions = ("z", "y", "x")[-grid.ndim :]
    centres = grid.centres(np.arange(values.size)).reshape(*grid.shape, grid.ndim)
    coordinates: dict[str, Any] = {}
    for axis, name in enumerate(dimensions[::-1]):
        attributes = {"units": "m", "axis": name.upper()}
        if grid.yaw:  # The axes of a turned grid are not those of the world.
            coordinates[f"{name}c"] = dimensions, centres[..., axis], attributes
        else:
            line = tuple(slice(None) if each == name else 0 for each in dimensions)
            coordinates[name] = name, centres[..., axis][line], attributes
    attributes = {"long_name": "probability of detection", "units": "1"}
    if crs:
        coordinates[_MAPPING] = (), 0, {"crs_wkt": parse_crs("crs", crs).to_wkt()}
        attributes["grid_mapping"] = _MAPPING
    return xarray.DataArray(values.copy(), coordinates, dimensions, "coverage", attributes)
