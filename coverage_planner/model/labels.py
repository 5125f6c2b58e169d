"""Refuses the arrays of xarray and pandas whose labels show that they would be read wrongly.

The labels place nothing, since `resolution` and `origin` do that. Such an array is not reordered
either: `Plan.coverage`, and any plain array given with it, would then be mirrored in its stead.
Both libraries are optional, so their objects are known by their attributes.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError

_AXIS_NAMES = {
    "x": re.compile(r"x|lon|long|lng|longitude|eastings?"),
    "y": re.compile(r"y|lat|latitude|northings?"),
    "z": re.compile(r"z|depth|height|altitude|elevation"),
}


class _Dimension(NamedTuple):
    """One dimension of an array, its coordinates, and the call that sorts the array by them."""

    axis: int
    name: str
    labels: Any
    sorting: str


def check_grid(field: str, values: Any, skip: int = 0) -> None:
    """Refuse a labelled grid unless it is indexed [z, y, x], with coordinates that rise.

    The first `skip` dimensions are not those of the grid.
    """
    dimensions = [each for each in _dimensions(values) if each.axis >= skip]
    named = {each.axis: each.name for each in dimensions if _axis_of(each.name)}
    order = [_axis_of(named[axis]) for axis in sorted(named)]
    if order != sorted(order, reverse=True) or "x" in [
        _axis_of(name) for axis, name in named.items() if axis < np.ndim(values) - 1
    ]:
        raise InputError(
            field,
            f"has the dimensions {', '.join(named[axis] for axis in sorted(named))}, but a grid is "
            "indexed [y, x] or [z, y, x]; put x last with .transpose()",
        )
    for each in dimensions:
        try:
            steps = np.diff(np.asarray(each.labels, dtype=float))
        except (TypeError, ValueError):
            continue
        if (steps < 0).any():
            raise InputError(
                field,
                f"would be mirrored or shuffled, since its {each.name} labels do not rise; "
                f"the first cell is the one at the origin, so pass it with {each.sorting}",
            )


def check_columns(field: str, values: Any) -> None:
    """Refuse a data frame of positions whose columns are named for the axes in another order."""
    titles = [str(title) for title in getattr(values, "columns", ())]
    order = [_axis_of(title) for title in titles]
    if all(order) and order != sorted(order):
        raise InputError(
            field, f"has the columns {', '.join(titles)}; put them in the order x, y, z"
        )


def _axis_of(name: str) -> str:
    return next((axis for axis, names in _AXIS_NAMES.items() if names.fullmatch(name.lower())), "")


def _dimensions(values: Any) -> list[_Dimension]:
    if hasattr(values, "dims") and hasattr(values, "coords"):
        found = [_Dimension(axis, str(name), (), "") for axis, name in enumerate(values.dims)]
        for name, labels in values.coords.items():
            if len(labels.dims) == 1 and (name in values.dims or _axis_of(str(name))):
                axis = values.dims.index(labels.dims[0])
                found.append(_Dimension(axis, str(name), labels.values, f".sortby({name!r})"))
        return found
    if hasattr(values, "axes") and hasattr(values, "sort_index"):
        return [
            _Dimension(
                axis,
                str(labels.name or ("row", "column")[axis]),
                labels,
                f".sort_index(axis={axis}, key=lambda labels: labels.astype(float))"
                if labels.dtype.kind == "O"
                else f".sort_index(axis={axis})",
            )
            for axis, labels in enumerate(values.axes)
        ]
    return []
