"""Writes a plan as CSV."""

import csv
import io
from pathlib import Path

from ..tables.cells import escape_formula
from .export import ExportedPlan


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return one row for each sensor, in the plan's order and at full precision."""
    columns = dict(zip("xy", export.xy.T.tolist(), strict=True))
    if export.plan.positions.shape[1] == 3:
        columns["z"] = export.plan.positions[:, 2].tolist()
    if export.frame.crs:
        columns["lon"], columns["lat"] = export.lon_lat(path, export.xy).T.tolist()
    columns |= export.attribute_columns()
    for title in "type", "name":
        columns[title] = [escape_formula(text) for text in columns[title]]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue().encode()
