"""Plan a sonobuoy field off Vancouver Island, on the bathymetry that matplotlib ships.

The depths are real. The rule that turns depth into range is ILLUSTRATIVE: not an acoustic model.
Usage: python examples/sonobuoys.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import rasterio
from matplotlib import cbook
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import label

from coverage_planner.cli import main

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "sonobuoys")
folder.mkdir(parents=True, exist_ok=True)

# The sample's rows are unevenly spaced in latitude, and a GeoTIFF's must be even.
sample = np.load(cbook.get_sample_data("topobathy.npz", asfileobj=False))
west, north, step = -125.95, 49.0, 0.005
lon, lat = np.meshgrid(west + step * (np.arange(560) + 0.5), north - step * (np.arange(190) + 0.5))
depth = -RegularGridInterpolator((sample["latitude"], sample["longitude"] - 360), sample["topo"])(
    (lat, lon)
)

water_bodies = label(depth > 10)[0]
sea = water_bodies == water_bodies[-1, 0]
strait = lon > -124.6
layers = {
    "desired": np.where(sea, np.where(strait, 0.9, 0.6), np.nan),
    # This illustrative range rises from 4 km inshore to 10 km in deep water.
    "range": 4000 + 6000 * np.clip(depth / 300, 0, 1),
    "land": ~sea,
}
georeference = {"crs": "EPSG:4326", "transform": rasterio.Affine(step, 0, west, 0, -step, north)}
for name, values in layers.items():
    with rasterio.open(
        folder / f"{name}.tif", "w", "GTiff", 560, 190, 1, dtype="float32", **georeference
    ) as file:
        file.write(values.astype("float32"), 1)

arguments = ["plan", "-n", "96", "--method", "memetic", "--detection", "0.7", "--units", "fraction"]
for flag, name in {
    "--desired": "desired.tif",
    "--range": "range.tif",
    "--exclude": "land.tif",
    "-o": "buoys.geojson",
    "--output": "buoys.plan",
    "--plot": "sonobuoys.png",
}.items():
    arguments += [flag, str(folder / name)]
arguments += ["--min-spacing", "2000", "--avoid", "none"]  # An aircraft may cross the land.
print("coverage-planner", *arguments)
sys.exit(main(arguments))
