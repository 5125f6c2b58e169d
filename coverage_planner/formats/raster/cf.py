"""The Climate and Forecast (CF) conventions: where a variable lies, and what its values mean.

These rules take plain arrays and dictionaries of attributes, so they do not depend on a file.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files import FileError, errors_name_file, import_geo
from ..geo.crs import WGS84, outside_degree_range, parse_crs, transform
from ..tables.coordinates import axis_of
from .raster import Affine, Band, Raster
from .units import metres_in, positive_direction, stated_unit

Attributes = Mapping[str, Any]
_WKT_ATTRIBUTES = ("crs_wkt", "spatial_ref", "esri_pe_string", "proj4", "proj4text", "proj4_params")
_STANDARD_AXES = {
    **dict.fromkeys(("longitude", "grid_longitude", "projection_x_coordinate"), "x"),
    **dict.fromkeys(("latitude", "grid_latitude", "projection_y_coordinate"), "y"),
}
_NOT_A_GRID = "has no evenly spaced x and y, or longitude and latitude; warp it to a regular grid"
# No projection has a false easting or northing of this many metres.
_MAX_FALSE_ORIGIN = 1e8


class Variable(NamedTuple):
    """An array with named dimensions. `values` may be anything that has a shape and slices."""

    dimensions: tuple[str, ...]
    values: Any
    attributes: Attributes


class _Axis(NamedTuple):
    """A coordinate along one dimension. `unit` is "degrees", a unit of length, or None."""

    name: str
    dimension: str
    centres: np.ndarray
    unit: str | None


@dataclass(frozen=True)
class Layout:
    """Where a variable's cells lie. Its rows run along `y_dimension`, in their stored order.

    `rows_are_assumed` is true if no coordinate confirms that order. The other attributes are those
    of `Raster`.
    """

    x_dimension: str
    y_dimension: str
    affine: Affine
    crs: str | None
    crs_is_assumed: bool = False
    axis_metres: float | None = None
    notes: tuple[str, ...] = ()
    rows_are_assumed: bool = False

    def raster(
        self, path: Path, name: str, attributes: Attributes, values: np.ndarray | Band
    ) -> Raster:
        """Return decoded values, indexed [y, x], as a raster of the variable `name`."""
        return Raster(
            path,
            values,
            self.affine,
            self.crs,
            stated_unit(attributes.get("units")),
            positive=stated_direction(name, attributes),
            crs_is_assumed=self.crs_is_assumed,
            axis_metres=self.axis_metres,
            packing=_packing(attributes),
            notes=self.notes,
        )


def stated_direction(name: str, attributes: Attributes) -> str | None:
    """Return "up" or "down" if a variable's attributes or name say which way is positive."""
    if (stated := _text(attributes, "positive")) in ("up", "down"):
        return stated
    titles = _text(attributes, "standard_name"), name
    return next(filter(None, map(positive_direction, titles)), None)


def decode(stored: np.ndarray, attributes: Attributes) -> np.ndarray:
    """Return stored values unpacked, with NaN for every value that stands for none.

    Those are `_FillValue`, each `missing_value`, and whatever is outside the valid range.
    """
    declared = stored.dtype
    if _text(attributes, "_Unsigned") == "true" and declared.kind == "i":
        stored = stored.view(declared.str.replace("i", "u"))

    def as_stored(key: str) -> np.ndarray:
        numbers = _numbers(attributes, key)
        if stored.dtype != declared:
            return np.where(numbers < 0, numbers + 2.0 ** (8 * declared.itemsize), numbers)
        with np.errstate(over="ignore"):  # A double such as -999.9 is not equal to its float.
            return numbers.astype(declared) if declared.kind == "f" else numbers

    values = stored.astype(np.promote_types(stored.dtype, np.float32))
    scale, offset = _packing(attributes)
    if (scale, offset) != (1, 0):
        values = values.astype(float) * scale + offset
    missing = np.isin(stored, [*as_stored("_FillValue"), *as_stored("missing_value")])
    for key, outside in ("valid_min", np.less), ("valid_max", np.greater):
        key = "valid_range" if len(_numbers(attributes, "valid_range")) == 2 else key
        if len(limits := as_stored(key)):
            limit = limits.min() if outside is np.less else limits.max()
            # Limits that are floats, on integers that are packed, are in the unpacked unit.
            unpacked = declared.kind != "f" and np.asarray(attributes[key]).dtype.kind == "f"
            slack = 0.01 * abs(scale) * (-1 if outside is np.less else 1)
            missing |= outside(values, limit + slack) if unpacked else outside(stored, limit)
    values[missing] = np.nan
    return values


def _packing(attributes: Attributes) -> tuple[float, float]:
    """Return the scale and offset as written, so that a float32 of 0.01 is exactly 0.01."""
    scale, offset = (
        float(str(np.ravel(attributes[key])[0])) if len(_numbers(attributes, key)) else default
        for key, default in (("scale_factor", 1.0), ("add_offset", 0.0))
    )
    return scale, offset


def _numbers(attributes: Attributes, key: str) -> np.ndarray:
    """Return the numbers in an attribute. Some programs write them as text."""
    value = attributes.get(key, ())
    try:
        return np.array(value.split() if isinstance(value, str) else value, float).ravel()
    except (TypeError, ValueError):
        return np.empty(0)


def _text(attributes: Attributes, key: str) -> str:
    return str(attributes.get(key, "")).strip().lower()


def locate(path: Path, variable: Variable, others: Mapping[str, Variable]) -> Layout:
    """Return where a variable lies. `others` holds its coordinates and its grid mapping."""
    notes: list[str] = []
    mapping = _grid_mapping(variable, others, notes.append)
    numbers = _numbers(mapping, "GeoTransform")
    stated = numbers[[1, 2, 0, 4, 5, 3]] if len(numbers) == 6 else None
    x, y = (_find_axis(letter, variable, others) for letter in "xy")
    if not x or not y or x.dimension == y.dimension:
        if stated is None or len(variable.dimensions) < 2:
            raise FileError(path, _NOT_A_GRID)
        a, b, c, d, e, f = stated.tolist()
        notes.append("has no x and y coordinates, so its GeoTransform attribute places it")
        (rows, columns), crs = variable.dimensions[-2:], _stated_crs(path, mapping, 1.0)
        if _role(rows, {})[0] == "x":
            rows, columns = columns, rows
        affine = a, b, c, d, e, f
        return Layout(columns, rows, affine, crs, notes=tuple(notes), rows_are_assumed=True)

    x_unit, y_unit = x.unit or y.unit, y.unit or x.unit
    crs = _stated_crs(path, mapping, metres_in(x_unit or "") or 1.0)
    crs = _crs_that_fits(path, crs, x_unit, np.array([[x.centres[0], y.centres[0]]]), notes.append)
    in_degrees = parse_crs(path, crs).is_geographic if crs else x_unit == "degrees"
    if in_degrees:
        x = x._replace(centres=np.unwrap(x.centres, period=360))
    x_scale, y_scale = (1.0 if in_degrees else _scale(path, u, crs) for u in (x_unit, y_unit))
    steps = (None, None) if stated is None else (stated[0], stated[4])
    a, c = _step_and_edge(path, x, x_scale, steps[0], notes.append)
    e, f = _step_and_edge(path, y, y_scale, steps[1], notes.append)
    layout = Layout(x.dimension, y.dimension, (a, 0, c, 0, e, f), crs)
    if stated is not None and not _same_cells(layout.affine, stated, x, y):
        notes.append(
            f"its GeoTransform attribute disagrees with {x.name} and {y.name}, and is ignored"
        )
    if crs is None and in_degrees:
        layout = replace(layout, crs=WGS84, crs_is_assumed=True)
    elif crs is None and x_unit:
        layout = replace(layout, axis_metres=metres_in(x_unit))
    elif crs and not in_degrees:
        _compare_with_degrees(path, layout, others, notes.append)
    return replace(layout, notes=tuple(notes))


def _grid_mapping(
    variable: Variable, others: Mapping[str, Variable], note: Callable[[str], None]
) -> Attributes:
    """Return the attributes that give a variable's coordinate system."""
    # The extended form of the attribute is "crs: x y", which may be followed by other systems.
    named = str(variable.attributes.get("grid_mapping", "")).partition(":")[0].strip()
    if named in others:
        return others[named].attributes
    # Arithmetic in xarray drops the attribute, but keeps the variable that it named.
    keys = {"grid_mapping_name", *_WKT_ATTRIBUTES}
    found = [name for name, each in others.items() if keys & {*each.attributes}]
    if len(found) == 1:
        note(f"its coordinate system is taken from the variable {found[0]!r}")
        return others[found[0]].attributes
    if named:
        note(f"its grid mapping {named!r} is missing, so it names no coordinate system")
    return variable.attributes


def _stated_crs(path: Path, mapping: Attributes, axis_metres: float) -> str | None:
    texts = (str(mapping[key]) for key in (*_WKT_ATTRIBUTES, "crs") if key in mapping)
    if text := next(filter(str.strip, texts), None):
        parsed = parse_crs(path, text)
        return None if parsed.is_engineering else parsed.to_wkt()
    if "grid_mapping_name" not in mapping:
        code = str(mapping.get("epsg_code", mapping.get("epsg", "")))
        return parse_crs(path, code).to_wkt() if code else None
    parameters = {key: np.asarray(value).tolist() for key, value in mapping.items()}
    # CF gives the false origin in the unit of the axes, but pyproj takes metres.
    origin = {
        key: float(value) * axis_metres
        for key in ("false_easting", "false_northing")
        for value in _numbers(mapping, key)
    }
    if all(abs(value) < _MAX_FALSE_ORIGIN for value in origin.values()):
        parameters |= origin
    pyproj = import_geo("pyproj", path)
    try:
        with errors_name_file(path, pyproj.exceptions.CRSError):
            return pyproj.CRS.from_cf(parameters).to_wkt()
    except (KeyError, TypeError, ValueError) as error:
        raise FileError(path, f"its grid mapping lacks a valid {error}; add that") from None


def _crs_that_fits(
    path: Path, crs: str | None, unit: str | None, corner: np.ndarray, note: Callable[[str], None]
) -> str | None:
    """Return the stated system, unless it is in degrees and the axes are not, or the reverse."""
    if crs is None or unit is None:
        return crs
    parsed = parse_crs(path, crs)
    if parsed.is_projected and unit == "degrees" and not outside_degree_range(corner).any():
        note("its axes are degrees, so the projection that it names is ignored")
        return parsed.geodetic_crs.to_wkt()
    if parsed.is_geographic and unit != "degrees":
        note(f"its axes are in {unit}, so the system in degrees that it names is ignored")
        return None
    return crs


def _role(name: str, attributes: Attributes) -> tuple[str | None, str | None]:
    """Return whether a coordinate is "x" or "y", and its unit."""
    unit, standard = stated_unit(attributes.get("units")), _text(attributes, "standard_name")
    by_name = axis_of(name.removeprefix("r")) or axis_of(name) or ""
    by_unit = None
    if unit and unit.startswith("deg"):
        side = unit.removeprefix("degrees").removeprefix("degree").strip("_ ")[:1]
        by_unit, unit = {"e": "x", "n": "y"}.get(side), "degrees"
    elif unit in (None, "1"):
        in_degrees = standard.endswith("itude") or (not standard and by_name in ("lon", "lat"))
        unit = "degrees" if in_degrees else None
    guesses = (
        by_unit,
        _STANDARD_AXES.get(standard),
        _text(attributes, "axis"),
        {"lon": "x", "lat": "y"}.get(by_name, by_name),
        name[0].lower() if name[1:] in ("c", "grid") else None,
    )
    return next(filter(None, guesses), None), unit


def _find_axis(letter: str, variable: Variable, others: Mapping[str, Variable]) -> _Axis | None:
    """Return the coordinate that is a variable's "x" or "y", if it follows a single dimension."""
    found = []
    for name, (dimensions, values, attributes) in others.items():
        role, unit = _role(name, attributes)
        if role == letter and 0 < len(dimensions) < 3 and {*dimensions} <= {*variable.dimensions}:
            # A dimension's own coordinate is best, unless it only numbers the cells.
            numbers_cells = (
                unit is None and len(dimensions) == 1 and list(values[:2]) in ([0, 1], [1, 2])
            )
            found.append(((numbers_cells, len(dimensions), dimensions != (name,)), name, unit))
    for _, name, unit in sorted(found)[:1]:
        dimensions, values, attributes = others[name]
        centres = decode(np.asarray(values[:]), attributes).astype(float)
        if centres.ndim == 1:
            return _Axis(name, dimensions[0], centres, unit)
        for dimension, lines in zip(dimensions, (centres.T, centres), strict=True):
            if np.ptp(lines, axis=0).max() < 0.01 * np.ptp(lines[0]) / lines.shape[1]:
                return _Axis(name, dimension, lines[0], unit)
    return None


def _scale(path: Path, unit: str | None, crs: str | None) -> float:
    """Return the factor from an axis's unit to that of its projection, or else to metres."""
    if unit in (None, "degrees"):
        return 1.0
    if (metres := metres_in(str(unit))) is None:
        raise FileError(path, f"its x and y are in {unit!r}, which is not a known unit of length")
    scale = metres / (parse_crs(path, crs).axis_info[0].unit_conversion_factor if crs else 1)
    # An axis often says feet for US survey feet, so such a small difference is ignored.
    return 1.0 if abs(scale - 1) < 1e-5 else scale


def _step_and_edge(
    path: Path, axis: _Axis, scale: float, stated_step: float | None, note: Callable[[str], None]
) -> tuple[float, float]:
    """Return the step between an axis's cells, and the outer edge of its first one."""
    centres = axis.centres * scale
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    step = float(stated_step or math.nan) if len(centres) == 1 else float(step)
    error = np.abs(centres - even).max()
    if not step or not error <= abs(step) / 2:
        raise FileError(path, _NOT_A_GRID)
    if error > abs(step) / 10:
        note(
            f"{axis.name} is not evenly spaced, so cells are up to {error / abs(step):.0%} of "
            "their width from where it puts them"
        )
    return step, float(centres[0]) - step / 2


def _same_cells(affine: Affine, stated: np.ndarray, x: _Axis, y: _Axis) -> bool:
    """Return whether two transforms cover the same box, whichever way their rows run."""
    corners = np.array([[0, len(x.centres)], [0, len(y.centres)], [1, 1]])
    boxes = [np.sort(np.reshape(each, (2, 3)) @ corners) for each in (affine, stated)]
    return bool((np.abs(boxes[0] - boxes[1]) <= np.abs([[affine[0]], [affine[4]]]) / 10).all())


def _compare_with_degrees(
    path: Path, layout: Layout, others: Mapping[str, Variable], note: Callable[[str], None]
) -> None:
    """Add a note if a projected grid's own longitudes and latitudes put it somewhere else."""
    first = {
        _role(name, attributes): decode(np.asarray(values[:1, :1]), attributes).item()
        for name, (dimensions, values, attributes) in others.items()
        if sorted(dimensions) == sorted((layout.x_dimension, layout.y_dimension))
        and _role(name, attributes)[1] == "degrees"
    }
    point = np.array([[first.get((letter, "degrees"), np.nan) for letter in "xy"]])
    if np.isfinite(point).all():
        a, _, c, _, e, f = layout.affine
        cells = (transform(path, point, WGS84, layout.crs)[0] - (c, f)) / (a, e) - 0.5
        if not np.abs(cells).max() <= 1:
            note("warning: its longitudes and latitudes disagree with its x and y, which are used")
