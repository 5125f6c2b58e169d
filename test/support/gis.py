"""Helpers that write small geographic files, and find where a plan lies on the Earth."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from reference import ROOT

_REASON = "the geo extra is not installed"
fiona, openpyxl, pyproj, rasterio, _ = (
    pytest.importorskip(name, reason=_REASON)
    for name in ("fiona", "openpyxl", "pyproj", "rasterio", "shapely")
)
with warnings.catch_warnings():
    warnings.simplefilter("ignore", RuntimeWarning)  # It may be built with another NumPy.
    netcdf = pytest.importorskip("netCDF4", reason=_REASON)
CASES = ROOT / "test/data/cases"
BAY = -123.25, 48.5, -123.2, 48.54
AREA = f"--area {CASES}/bay.geojson --resolution 50"
MODEL = "--desired 0.9 --range 500 --detection 0.6"
# The square is 2 km on a side in UTM zone 33N, and `SQUARE_PIXELS` cut it into 40 x 40 cells.
UTM = "EPSG:32633"
SQUARE = 500_000, 6_000_000, 502_000, 6_002_000
SQUARE_PIXELS = 50, 0, 500_000, 0, -50, 6_002_000
SHORT_RANGE = {"desired": 0.9, "sensor_range": 300, "detection": 0.95}


def box(west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def point(x, y):
    return {"type": "Point", "coordinates": [x, y]}


def save_geojson(name, *features, crs=None):
    """Each feature is a geometry, or a geometry and its properties."""
    pairs = [each if isinstance(each, tuple) else (each, {}) for each in features]
    document = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": g, "properties": p} for g, p in pairs],
        "crs": crs and {"properties": {"name": crs}},
    }
    Path(name).write_text(json.dumps(document))
    return name


def save_layer(name, driver, features, crs="EPSG:4326", layer=None):
    field_types = {title: type(value).__name__ for title, value in features[0][1].items()}
    schema = {"geometry": features[0][0]["type"], "properties": field_types}
    with fiona.open(name, "w", driver, schema, crs, layer=layer) as file:
        file.writerecords({"geometry": g, "properties": p} for g, p in features)
    return name


def save_raster(name, values, transform, crs="EPSG:4326", units=None, **options):
    bands = np.array(values, ndmin=3)
    layout = *bands.shape[::-1], crs, rasterio.Affine(*transform), bands.dtype
    with rasterio.open(name, "w", "GTiff", *layout, **options) as file:
        file.write(bands)
        if units:
            file.units = (units,)
    return name


def save_square():
    return save_geojson("square.geojson", box(*SQUARE), crs=UTM)


def square_centres():
    """Return the centres of the square's cells, row by row from the top."""
    steps = 25 + 50 * np.arange(40)
    return np.stack(np.meshgrid(500_000 + steps, 6_002_000 - steps), -1).reshape(-1, 2)


def square_kilometres(study):
    """Return the size of the area in which a study wants coverage."""
    return (~np.isnan(study.problem.desired)).sum() * study.problem.resolution**2 / 1e6


def has_note(study, text):
    return any(text in note for note in study.notes)


def save_workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return book


def transformed(points, source, target="EPSG:4326"):
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*np.reshape(points, (-1, 2)).T.tolist()))


def lon_lat(result):
    """Return the longitudes and the latitudes of what the command line printed."""
    return transformed(result["positions"], result["crs"]).T


def values_under(name, points, crs):
    """Return a raster's own values at points, with NaN beyond it."""
    with rasterio.open(name) as file:
        x, y = transformed(points, crs, file.crs.to_wkt()).T
        if file.crs.is_geographic:
            x = (x - file.bounds.left) % 360 + file.bounds.left
        inverse = np.reshape(~file.transform, (3, 3))[:2]
        columns, rows = np.floor(inverse @ [x, y, np.ones(len(x))]).astype(int)
        values = np.pad(file.read(1).astype(float), 1, constant_values=np.nan)
    return values[np.clip(rows, -1, file.height) + 1, np.clip(columns, -1, file.width) + 1]
