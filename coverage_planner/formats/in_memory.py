"""Tables, shapes and arrays in memory, which stand where the name of a file would.

pandas, GeoPandas, shapely and xarray are optional, so their objects are known by their attributes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.errors import InputError

TABLE, SHAPES, ARRAY = "table", "shapes", "array"


class InMemory(str):
    """An object under the name by which messages call it. As text, it passes for a file's name."""

    value: Any

    @classmethod
    def of(cls, name: str, value: Any) -> InMemory:
        """Return an object that was given as the argument `name`, or raise `InputError`."""
        if not kind_of(value):
            advice = "; choose one of its variables" * hasattr(value, "data_vars")
            raise InputError(
                name,
                "must be a file, a GeoDataFrame, a DataFrame, a shapely geometry or an array, "
                f"not {type(value).__name__}{advice}",
            )
        named = cls(name)
        named.value = value
        return named


def kind_of(value: Any) -> str | None:
    """Return whether an object is a TABLE, SHAPES or an ARRAY, or None if it is none of them."""
    if hasattr(type(value), "__geo_interface__"):
        return SHAPES
    if hasattr(type(value), "itertuples"):
        return TABLE
    labelled = hasattr(type(value), "coords") and hasattr(type(value), "shape")
    return ARRAY if labelled or isinstance(value, np.ndarray) else None


def text_rows(frame: Any) -> list[list[str]]:
    """Return a data frame's titles and then its rows, as a CSV file would hold them.

    An index that has a name is a column too. A missing value is blank.
    """
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [
        [" ".join(map(str, title)).strip() if isinstance(title, tuple) else str(title).strip()]
        + ["" if blank else _text(value) for value, blank in zip(cells, cells.isna(), strict=True)]
        for title, cells in frame.items()
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def _text(value: Any) -> str:
    # A column of whole numbers becomes floats as soon as one of its cells is missing.
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return str(int(value)) if whole else str(value).replace("\0", "").strip()
