"""Invented inputs for the command line: an office floor, a receiver study at sea, and hills."""

import io
import json

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

_CELL_METRES = 0.05
_WALL, _FREE = 0, 254
# Each box is x0, y0, x1, y1 in metres. The doors are cut out of the walls.
_WALLS = (
    *((0, y, 30, y + 0.2) for y in (0, 6.6, 9.4, 15.8)),
    *((x, 0, x + 0.2, 16) for x in (0, 29.8)),
    *((x, 0, x + 0.2, 6.8) for x in (6, 12, 22)),
    *((x, 9.4, x + 0.2, 16) for x in (9, 14.5, 20, 25)),
    *((x, 3, x + 0.6, 3.6) for x in (15, 18.5)),
    (3.5, 12, 3.7, 16),
)
_DOORS = (
    *((x, 6.6, x + 1.1, 6.8) for x in (4.4, 6.8, 23)),
    *((x, 9.4, x + 1.1, 9.6) for x in (6.8, 10, 18.4, 20.8, 27.8)),
    (14, 6.6, 20, 6.8),
    (22, 1, 22.2, 2.1),
)

# The study lies in the open Atlantic, so that nobody takes it for a real place.
_WEST, _SOUTH = -20.0, 57.0
_KM_PER_DEGREE = np.array([60.75, 111.35])
_SIZE_KM = np.array([9.0, 6.0])
_STEP_DEGREES = 0.001
_ISLAND = 5.6, 3.3, 0.75, 0.42  # These are the centre and the half-axes of an ellipse, in km.
_WGS84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]\n'
)
_STATIONS = (
    ("West Gate 1", 1.2, 2.2, "2022-04-12", "2023-04-20"),
    ("West Gate 1", 1.2, 2.2, "2023-04-20", ""),
    ("West Gate 2", 1.3, 3.0, "2023-04-20", ""),
    ("West Gate 3", 1.4, 3.8, "2023-04-21", ""),
    ("Old Pier", 3.2, 1.7, "2022-04-12", "2023-10-02"),
    ("Seal Rock", 4.4, 3.6, "2023-04-21", ""),
    ("Narrows", 5.9, 2.2, "2024-03-15", ""),
)
_PINGS_DETECTED = {
    50: (58, 57),
    200: (55, 56),
    350: (52, 49),
    500: (39, 42),
    650: (21, 17),
    800: (5, 4),
    950: (0, 0),
}

# The hills stand in the same sea, further west. Each is its centre, radius and height.
_HILLS_WEST, _HILLS_KM, _HILLS_STEP_DEGREES = -25.0, np.array([5.0, 4.0]), 0.0004
_HILLS = (1.4, 2.7, 0.75, 330), (3.5, 2.9, 0.6, 420), (3.9, 1.1, 0.7, 260), (2.3, 1.3, 0.4, 150)
_NESTS = (1.9, 1.5), (2.7, 1.4), (2.9, 2.1), (2.3, 2.5), (1.8, 2.1), (1.9, 1.5)


def files() -> dict[str, bytes]:
    """Return the content of every example file, by name."""
    texts = {
        "office.yaml": "image: office.pgm\nmode: trinary\nresolution: 0.05\norigin: [0, 0, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        "depth.asc": _depths(),
        "depth.prj": _WGS84,
        "land.geojson": _land(),
        "reserve.geojson": _geojson(
            "Polygon", [_degrees([(0.7, 0.4), (8.3, 0.4), (7.7, 5.6), (0.7, 5.6), (0.7, 0.4)])]
        ),
        "cable.geojson": _geojson("LineString", _degrees([(2.6, 0.8), (3.1, 3.0), (3.0, 5.3)])),
        "stations.csv": _stations(),
        "range_test.csv": _range_test(),
        "hills.asc": _hills(),
        "hills.prj": _WGS84,
        "nests.geojson": _geojson("Polygon", [_degrees(_NESTS, _HILLS_WEST)]),
    }
    return {"office.pgm": _office()} | {name: text.encode() for name, text in texts.items()}


def _office() -> bytes:
    pixels = np.full((round(16 / _CELL_METRES), round(30 / _CELL_METRES)), _FREE, np.uint8)
    for boxes, grey in (_WALLS, _WALL), (_DOORS, _FREE):
        for x0, y0, x1, y1 in np.rint(np.array(boxes) / _CELL_METRES).astype(int):
            pixels[y0:y1, x0:x1] = grey
    image = io.BytesIO()
    Image.fromarray(pixels[::-1]).save(image, "PPM")
    return image.getvalue()


def _degrees(kilometres: ArrayLike, west: float = _WEST) -> list[list[float]]:
    return (np.divide(kilometres, _KM_PER_DEGREE) + np.array([west, _SOUTH])).round(5).tolist()


def _shores(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the y of the south and the north shore, in kilometres."""
    return (
        1.0 + 0.35 * np.sin(0.9 * x - 3.6) + 0.12 * np.sin(2.9 * x),
        4.9 + 0.35 * np.sin(0.8 * x - 2.6) + 0.1 * np.sin(3.4 * x + 1),
    )


def _depths() -> str:
    x, y = _centres(_SIZE_KM, _STEP_DEGREES)
    south, north = _shores(x)
    cx, cy, wide, tall = _ISLAND
    offshore = np.min(
        [y - south, north - y, (np.hypot((x - cx) / wide, (y - cy) / tall) - 1) * tall], axis=0
    )
    heights = -75 * np.tanh(offshore / 1.3) * (1 + 0.15 * np.sin(1.7 * x) * np.cos(2.1 * y))
    return _ascii_grid(heights, _WEST, _STEP_DEGREES)


def _hills() -> str:
    x, y = _centres(_HILLS_KM, _HILLS_STEP_DEGREES)
    hills = sum(top * np.exp(-((np.hypot(x - a, y - b) / r) ** 2)) for a, b, r, top in _HILLS)
    ridges = np.sin(7 * x + 2 * np.sin(3 * y)) * np.cos(5.5 * y + x)
    return _ascii_grid(120 + hills + (12 + 0.08 * hills) * ridges, _HILLS_WEST, _HILLS_STEP_DEGREES)


def _centres(size_km: np.ndarray, step: float) -> np.ndarray:
    """Return the x and the y of a raster's cells, in kilometres."""
    columns, rows = (size_km / _KM_PER_DEGREE / step).astype(int)
    return (np.indices((rows, columns))[::-1] + 0.5) * step * _KM_PER_DEGREE[:, None, None]


def _ascii_grid(heights: np.ndarray, west: float, step: float) -> str:
    rows, columns = heights.shape
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {west}\nyllcorner {_SOUTH}\n"
    header += f"cellsize {step}\n"
    return header + "".join(" ".join(f"{h:.1f}" for h in row) + "\n" for row in heights[::-1])


def _land() -> str:
    x, angles = np.linspace(-1, 10, 111), np.linspace(0, 2 * np.pi, 49)
    south, north = (np.column_stack([x, shore]) for shore in _shores(x))
    cx, cy, wide, tall = _ISLAND
    rings = (
        [*south[::-1], (-1, -1), (10, -1), south[-1]],
        [*north, (10, 7), (-1, 7), north[0]],
        np.column_stack([cx + wide * np.cos(angles), cy + tall * np.sin(angles)]),
    )
    return _geojson("MultiPolygon", [[_degrees(np.array(ring))] for ring in rings])


def _geojson(geometry_type: str, coordinates: object) -> str:
    return json.dumps({"type": geometry_type, "coordinates": coordinates}) + "\n"


def _stations() -> str:
    lines = ["station,deploy_lat,deploy_long,deploy_date,recover_date"]
    for name, x, y, start, end in _STATIONS:
        ((lon, lat),) = _degrees([(x, y)])
        lat_text, lon_text = (f"{int(angle)} {angle % 1 * 60:06.3f}" for angle in (lat, -lon))
        lines.append(f"{name},{lat_text} N,{lon_text} W,{start},{end}")
    return "\n".join(lines) + "\n"


def _range_test() -> str:
    rows = [
        f"{day + 1},{metres},60,{detected[day]}"
        for day in (0, 1)
        for metres, detected in _PINGS_DETECTED.items()
    ]
    return "\n".join(["day,distance (m),pings sent,pings detected", *rows]) + "\n"
