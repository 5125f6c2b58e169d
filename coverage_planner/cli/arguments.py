"""The command line's flags."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..formats.files import FileError
from ..loading.study import UNITS, Sources
from ..model.errors import InputError
from ..model.options import (
    DEFAULT_SIZING_METHOD,
    METHODS,
    OBJECTIVES,
    Options,
)
from ..model.sensors import DEFAULT_CURVE

_FIELDS = "--area map.yaml --desired 90% --range 4 --detection 0.6"
_EXAMPLES = {
    "plan": f"""\
  coverage-planner plan {_FIELDS} \\
      -n 40 --method polish -o plan.csv --plot plan.png
  coverage-planner plan --desired zones.geojson --range range.tif --detection 0.7 \\
      --keepout land.geojson --type buoy,count=30 --type array,count=2,range_factor=3 \\
      -o plan.geojson -o mission.plan""",
    "evaluate": f"  coverage-planner evaluate plan.csv {_FIELDS} --losses",
    "size": f"  coverage-planner size {_FIELDS} --shortfall 0.02",
    "paper": "  coverage-planner paper --method sample --method polish --plot paper.png",
}
_FLAGS = {"sensor_range": "--range", "sensor_types": "--type", "mix": "--type", "name": "--type"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations are off, or a later flag could break a script that used one.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"coverage-planner: error: {message}; see {self.prog} --help\n")


def flag_for(error: InputError) -> str:
    """Return the file or the flag that an error is about."""
    if isinstance(error, FileError) or not re.fullmatch(r"[a-z_]+", error.field):
        return error.field
    return _FLAGS.get(error.field, f"--{error.field.replace('_', '-')}")


def parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    top = _Parser(
        prog="coverage-planner",
        description="Place sensors so that their joint detection probability matches a pattern.",
        epilog="examples:\n" + "\n".join(_EXAMPLES.values()),
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        epilog = f"examples:\n{_EXAMPLES[name]}"
        added = commands.add_parser(
            name, help=summary, description=f"{summary.capitalize()}.", epilog=epilog
        )
        added.add_argument("--json", action="store_true", help="print the result as JSON")
        added.add_argument(
            "--plot", type=Path, metavar="FILE", help="draw it: .png, .pdf, .svg or .jpg"
        )
        return added

    plan = command("plan", "place sensors")
    plan.add_argument("-n", "--count", type=int, help="how many new sensors to place")
    _add_search(plan, Options.method)
    plan.add_argument(
        "--previous", type=Path, metavar="FILE", help="the last plan, to stay close to"
    )
    plan.add_argument(
        "--move-cost",
        type=float,
        default=Options.move_cost,
        metavar="SHARE",
        help="what moving a previous target must gain (default %(default)s)",
    )

    evaluate = command("evaluate", "score a given placement")
    evaluate.add_argument("positions", type=Path, help="a CSV or GeoJSON file of sensors")
    evaluate.add_argument(
        "--losses", action="store_true", help="report what losing each sensor would cost"
    )

    size = command("size", "find how many sensors it takes")
    size.add_argument(
        "--shortfall",
        type=float,
        default=0.0,
        metavar="RMS",
        help="the tolerated shortfall, 0 to 1 (default 0)",
    )
    size.add_argument("--max-count", type=int, metavar="N", help="the most sensors to try")
    _add_search(size, DEFAULT_SIZING_METHOD)

    for each in plan, evaluate:
        each.add_argument(
            "--objective",
            choices=OBJECTIVES,
            default=Options.objective,
            help="at_least counts only the shortfall (default %(default)s)",
        )
    for each in plan, evaluate, size:
        _add_fields(each)
        _add_sensors(each)
        _add_outputs(each)

    paper = command("paper", "compare with the paper's tables and figures")
    paper.add_argument(
        "--method", choices=METHODS, action="append", help="repeat for several (default: all)"
    )
    paper.add_argument("--seed", type=int, default=0, help="seeds the searches (default 0)")
    return top


def _add_search(command: argparse.ArgumentParser, method: str) -> None:
    add = command.add_argument
    add("--method", choices=METHODS, default=method, help="default %(default)s")
    add("--seed", type=int, default=0, help="seeds the search (default 0)")
    add(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop searching then; Ctrl-C also keeps the best so far",
    )
    add(
        "--min-spacing",
        type=float,
        default=0.0,
        metavar="METRES",
        help="the least distance between sensors",
    )


def _add_fields(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "fields", "X is a number or a file: Nav2 .yaml, GeoTIFF, .npy, .csv or GeoJSON zones."
    ).add_argument
    add(
        "--desired",
        required=True,
        metavar="X",
        help="the wanted detection probability, such as 0.9 or 90%%",
    )
    add(
        "--range",
        dest="sensor_range",
        required=True,
        metavar="X",
        help="a sensor's range in metres",
    )
    add("--detection", required=True, metavar="X", help="a sensor's detection probability")
    add(
        "--importance",
        default=Sources.importance,
        metavar="X",
        help="each place's weight in the error",
    )
    add(
        "--area",
        metavar="FILE",
        help="the domain: a map's free cells, a raster's non-zero ones, or polygons",
    )
    add(
        "--keepout",
        action="append",
        default=[],
        metavar="FILE",
        help="where no sensor may go; may be repeated",
    )
    add(
        "--keepout-threshold",
        type=int,
        default=Sources.keepout_threshold,
        metavar="N",
        help="the least barred value of a Nav2 mask (default %(default)s)",
    )
    add("--background", metavar="LEVEL", help="the desired level outside GeoJSON zones")
    add("--units", choices=UNITS, help="of probabilities in files that do not say")
    add(
        "--range-base",
        type=float,
        metavar="METRES",
        help="range = base + the file's value * multiplier",
    )
    add("--range-multiplier", type=float, metavar="METRES", help="see --range-base")
    add(
        "--default-range",
        type=float,
        default=0.0,
        metavar="METRES",
        help="where the file has no value (default 0: no sensor there)",
    )
    add(
        "--default-detection",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="the same for detection",
    )
    add(
        "--resolution",
        type=float,
        metavar="METRES",
        help="the cell size of matrices (default 1) or of polygons' grid",
    )
    add(
        "--origin",
        type=float,
        nargs="+",
        metavar="METRES",
        help="the outer corner of a matrix's first cell",
    )
    add("--north-up", action="store_true", help="a matrix's first row is its top one, not y = 0")
    add(
        "--crs",
        help="of grids that name none, such as EPSG:32610; 'local' reads GeoJSON as metres",
    )


def _add_sensors(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("sensors").add_argument
    add(
        "--curve",
        default=DEFAULT_CURVE,
        help="disc (default), linear, gaussian, a table like '0:1;0.5:0.9;1:0', or a CSV of one",
    )
    add(
        "--type",
        dest="types",
        type=_sensor_type,
        action="append",
        default=[],
        metavar="NAME,KEY=VALUE,...",
        help="a type in a mixed stock; keys: count, range_factor, detection_factor, curve",
    )
    add("--deployed", type=Path, metavar="FILE", help="sensors already in the field")


def _add_outputs(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("outputs").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="positions: .csv, .geojson, Nav2 .yaml or QGroundControl .plan; may be repeated",
    )
    add("--coverage", type=Path, metavar="FILE", help="the coverage: .tif, Nav2 .yaml or .npy")
    add("--start", type=float, nargs="+", metavar="METRES", help="where the route begins")
    add(
        "--altitude",
        type=float,
        default=50.0,
        metavar="METRES",
        help="of a .plan's waypoints above home (default %(default)s)",
    )


def _sensor_type(text: str) -> dict[str, Any]:
    name, *pairs = text.split(",")
    readers: dict[str, Any] = {
        "count": int,
        "range_factor": float,
        "detection_factor": float,
        "curve": str,
    }
    try:
        return {"name": name.strip()} | {
            key.strip(): readers[key.strip()](value)
            for key, value in (pair.split("=", 1) for pair in pairs)
        }
    except (KeyError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like buoy,count=30,range_factor=2,detection_factor=0.8,curve=gaussian"
        ) from None
