"""Writes a plan as GeoJSON points."""

import json
from pathlib import Path

from .export import ExportedPlan


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return one point for each sensor, in WGS84 and in the plan's order."""
    columns = export.attribute_columns()
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": position},
            "properties": {name: values[row] for name, values in columns.items()},
        }
        for row, position in enumerate(export.lon_lat(path, export.xy).tolist())
    ]
    document = {"type": "FeatureCollection", "features": features}
    return (json.dumps(document, indent=1) + "\n").encode()
