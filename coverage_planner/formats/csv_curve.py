"""A range curve as CSV."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..model.sensors import curve_table
from . import csv_matrix
from .files import FileError, blaming, read_text
from .spreadsheet import Numbers, split

_COLUMNS = ("distance", "probability")


def read(path: Path) -> np.ndarray:
    """Return the columns headed distance and probability, or else the file's only two."""
    rows, delimiter = split(path, read_text(path))
    for index, (_, header) in enumerate(rows):
        titles = [(cell.lower().split() or [""])[0] for cell in header]
        if set(_COLUMNS) <= set(titles):
            columns = [titles.index(name) for name in _COLUMNS]
            cells = []
            for line, row in rows[index + 1 :]:
                if len(row) <= max(columns) or any(row[len(header) :]):
                    raise FileError(path, f"line {line} does not match the header")
                cells += [(line, row[column]) for column in columns]
            numbers = Numbers(path, (cell for _, cell in cells), delimiter)
            table = np.reshape([numbers.read(*cell) for cell in cells], (-1, 2))
            break
    else:
        table = csv_matrix.read(path).values
    with blaming(path):
        return curve_table("curve", table)
