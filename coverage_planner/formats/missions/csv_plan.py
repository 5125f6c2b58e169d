"""A plan as CSV."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from ..tables.delimited import as_text
from .export import ExportedPlan


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return one row a sensor, in the plan's order, with every digit kept."""
    columns = dict(zip("xy", export.xy.T.tolist(), strict=True))
    if export.plan.positions.shape[1] == 3:
        columns["z"] = export.plan.positions[:, 2].tolist()
    if export.frame.crs:
        columns["lon"], columns["lat"] = export.lon_lat(path, export.xy).T.tolist()
    columns |= export.attributes()
    for title in {"type", "name"} & set(columns):
        columns[title] = [as_text(text) for text in columns[title]]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue().encode()
