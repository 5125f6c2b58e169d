"""The flags that describe a study. Each fills the field of `Sources` that has its name."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any

from ..formats.reading import DATE_ORDERS
from ..loading.sources import DIRECTIONS, UNITS, Sources
from ..model.sensors import DEFAULT_CURVE, EARTH_RADIUS

_FILES: dict[str, Any] = {"action": "append", "default": [], "metavar": "FILE"}
_METRES: dict[str, Any] = {"type": float, "metavar": "METRES"}


def add_to(command: argparse.ArgumentParser) -> None:
    """Add the flags of every input."""
    for title, description, add in (
        (
            "fields",
            "X is a number, or a file: a Nav2 map, a raster, a matrix or polygons.",
            _fields,
        ),
        ("places", "Each FILE flag but --elevation may be repeated.", _places),
        ("the grid", None, _grid),
        ("sensors", None, _sensors),
        (
            "tables and layers",
            "FILE:NAME is one layer, sheet, variable or band of a file.",
            _tables,
        ),
        ("the route", None, _route),
    ):
        add(command.add_argument_group(title, description).add_argument)


def _fields(add: Callable[..., object]) -> None:
    add(
        "--desired",
        required=True,
        metavar="X",
        help="the wanted detection probability, such as 0.9 or 90%%",
    )
    add("--range", dest="sensor_range", metavar="X", help="a sensor's range in metres")
    add("--detection", metavar="X", help="a sensor's detection probability")
    add(
        "--importance",
        default=Sources.importance,
        metavar="X",
        help="each place's weight in the error",
    )
    add("--background", metavar="LEVEL", help="the desired level outside polygons")
    add("--units", choices=UNITS, help="of probabilities in files that do not say")
    add("--range-base", **_METRES, help="range = base + the file's value * multiplier")
    add("--range-multiplier", **_METRES, help="see --range-base")
    add(
        "--default-range",
        **_METRES,
        default=0.0,
        help="where the file has no value (default 0: no sensor there)",
    )
    add(
        "--default-detection",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="the same for detection",
    )


def _places(add: Callable[..., object]) -> None:
    add(
        "--area",
        **_FILES,
        help="the domain: a map's free cells, a raster's non-zero ones, or polygons",
    )
    add("--exclude", **_FILES, help="land and the like, taken out of the area")
    add("--keepout", **_FILES, help="where no sensor may go, though coverage is wanted")
    add(
        "--keepout-threshold",
        type=int,
        default=Sources.keepout_threshold,
        metavar="N",
        help="the least barred value of a Nav2 map (default %(default)s)",
    )
    add(
        "--buffer",
        **_METRES,
        default=0.0,
        help="also bars what is this near to the shapes of --keepout",
    )
    add("--obstacles", **_FILES, help="what blocks detection: a map's walls, a raster or shapes")
    add("--elevation", metavar="FILE", help="a raster or points of terrain or seabed")
    add("--positive", choices=DIRECTIONS, help="whether --elevation holds heights or depths")
    add("--depth", metavar="MIN:MAX", help="keep the area to this band, in metres below 0")


def _grid(add: Callable[..., object]) -> None:
    add("--resolution", **_METRES, help="the size of the plan's cells; for matrices, 1 by default")
    add("--origin", **_METRES, nargs="+", help="the outer corner of a matrix's first cell")
    add("--north-up", action="store_true", help="a matrix's first row is its top one, not y = 0")
    add(
        "--crs", help="of files that name none, such as EPSG:32610; 'local' reads GeoJSON as metres"
    )


def _sensors(add: Callable[..., object]) -> None:
    add(
        "--curve",
        default=DEFAULT_CURVE,
        help="disc (default), linear, gaussian, a table like '0:1;0.5:0.9;1:0', "
        "or a range test's file",
    )
    add("--field-of-view", type=_angle, metavar="DEGREES", help="the full angle of a sector")
    add("--sensor-height", **_METRES, help="of a sensor above the ground")
    add("--target-height", **_METRES, help="of the thing detected above the ground")
    add("--sensor-z", **_METRES, help="a fixed elevation instead, such as -5 for 5 m under water")
    add("--target-z", **_METRES, help="the same for the thing detected")
    add(
        "--curvature",
        dest="earth_radius",
        **_METRES,
        nargs="?",
        const=EARTH_RADIUS,
        help="let the ground curve, with the Earth's radius or this one",
    )
    add(
        "--type",
        dest="types",
        type=_sensor_type,
        action="append",
        default=[],
        metavar="NAME,KEY=VALUE,...",
        help=f"a type in a mixed stock; keys: {', '.join(_TYPE_KEYS)}",
    )
    add("--deployed", **_FILES, help="sensors already in the field; may be repeated")
    add("--sites", **_FILES, help="the only places allowed, with any names and costs")
    add(
        "--site-footprints",
        metavar="FILE",
        help="a grid of detection for each site: .npy, .tif or .nc",
    )


def _tables(add: Callable[..., object]) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--columns",
        **repeated,
        metavar="X,Y",
        help="the titles of the coordinates; "
        "also name=TITLE, type=, start=, end=, cost=, bearing=, yaw=, value=",
    )
    add(
        "--where",
        **repeated,
        metavar="COLUMN=VALUE",
        help="choose rows and features; also !=. FILE:COLUMN=VALUE does so in one file",
    )
    add(
        "--active-on",
        metavar="DATE",
        help="choose the deployments in place on a day, as 2024-05-31",
    )
    add("--date-order", choices=DATE_ORDERS, help="of dates such as 01/02/2024")


def _route(add: Callable[..., object]) -> None:
    add(
        "--start",
        type=float,
        nargs="+",
        metavar="X",
        help="where the route begins: x y, or longitude latitude",
    )
    add(
        "--avoid",
        action="append",
        default=[],
        metavar="WHAT",
        help="to go round besides --obstacles and --exclude: "
        "keepout, area (to stay in it) or a file; or none",
    )
    add("--clearance", **_METRES, default=0.0, help="how far the route stays from what it avoids")


def _angle(text: str) -> float:
    """Return a field of view in radians."""
    try:
        if 0 < (degrees := float(text.removesuffix("°"))) <= 360:
            return math.radians(degrees)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"a field of view is above 0 and at most 360 degrees, not {text}"
    )


_TYPE_KEYS: dict[str, Callable[[str], object]] = {
    "count": int,
    "range_factor": float,
    "detection_factor": float,
    "curve": str,
    "field_of_view": _angle,
    **dict.fromkeys(("sensor_height", "target_height", "sensor_z", "target_z", "cost"), float),
}


def _sensor_type(text: str) -> dict[str, Any]:
    name, *pairs = text.split(",")
    try:
        values = [
            (k.strip().replace("-", "_"), v) for k, v in (pair.split("=", 1) for pair in pairs)
        ]
        if len(dict(values)) < len(values):
            raise argparse.ArgumentTypeError(f"{text!r} gives a key twice")
        return {"name": name.strip()} | {key: _TYPE_KEYS[key](value) for key, value in values}
    except (KeyError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like buoy,count=30,range_factor=2; "
            f"the keys are {', '.join(_TYPE_KEYS)}"
        ) from None
