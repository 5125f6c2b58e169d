"""The command line's flags."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..formats.files import FileError
from ..loading.study import DEFAULT_ALTITUDE
from ..model.errors import InputError
from ..model.options import (
    DEFAULT_SIZING_METHOD,
    METHODS,
    OBJECTIVES,
    Options,
)
from ..model.sensors import PRESETS
from . import input_flags

_FIELDS = "--area office.yaml --obstacles office.yaml --desired 70% --range 5 --detection 0.7"
_EXAMPLES = {
    "example": "  coverage-planner example",
    "plan": f"""\
  coverage-planner plan {_FIELDS} \\
      -n 14 --method polish -o plan.csv --plot plan.png
  coverage-planner plan --elevation depth.asc --depth 10:70 --exclude land.geojson --desired 70% \\
      --curve range_test.csv --deployed stations.csv --active-on 2024-06-01 \\
      -n 12 --method polish -o new.gpx -o new.kmz --figure map.png""",
    "evaluate": f"  coverage-planner evaluate plan.csv {_FIELDS} --losses",
    "size": f"  coverage-planner size {_FIELDS} --shortfall 0.1",
    "paper": "  coverage-planner paper --method sample --method polish --plot paper.png",
}
_FLAGS = {
    "sensor_range": "--range",
    "sensor_types": "--type",
    "mix": "--type",
    "name": "--type",
    "earth_radius": "--curvature",
    "site_costs": "--sites",
}


class _Last(argparse.Action):
    """Keeps a flag's last value, and records in `overridden` that there were others."""

    def __call__(
        self, _: Any, flags: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        given = vars(flags).setdefault("given", set())
        if self.dest in given and getattr(flags, self.dest) != value:
            vars(flags).setdefault("overridden", {})[flag] = value
        given.add(self.dest)
        setattr(flags, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations are off, or a later flag could break a script that used one.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )
        self.register("action", None, _Last)
        # So that -80:-10 is a value, as -80 is.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"coverage-planner: error: {message}; see {self.prog} --help\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Return the flags of a command line, or exit with status 2."""
    top = parser()
    flags = top.parse_args(arguments)
    if "desired" in flags and not flags.site_footprints:
        curves = [kind.get("curve", flags.curve) for kind in flags.types] or [flags.curve]
        given = {"--range": flags.sensor_range, "--detection": flags.detection}
        missing = [flag for flag, value in given.items() if value is None]
        if missing and set(curves) & set(PRESETS):
            top.prog += f" {flags.command}"
            top.error(f"{' and '.join(missing)} must be given, unless --curve is a range test")
    return flags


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
    plan.add_argument(
        "--budget",
        type=float,
        metavar="COST",
        help="the most that they may cost, in place of a count",
    )
    _add_search(plan, Options.method)
    plan.add_argument(
        "--previous",
        action="append",
        default=[],
        metavar="FILE",
        help="the last plan, to stay close to",
    )
    plan.add_argument(
        "--move-cost",
        type=float,
        default=Options.move_cost,
        metavar="SHARE",
        help="what moving a previous target must gain (default %(default)s)",
    )

    evaluate = command("evaluate", "score a given placement")
    evaluate.add_argument("positions", help="a table or a GIS file of sensors")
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
        input_flags.add_to(each)
        _add_outputs(each)

    example = commands.add_parser(
        "example",
        help="write inputs to try",
        description="Write an indoor map, and the files of a receiver study at sea.",
    )
    example.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: here")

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
    add("--bound", action="store_true", help="prove how far from the best the answer can be")


def _add_outputs(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("outputs").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="positions: .csv, .geojson, .gpx, .kml, .kmz, Nav2 .yaml or QGroundControl .plan; "
        "may be repeated",
    )
    add("--coverage", type=Path, metavar="FILE", help="the coverage: .tif, Nav2 .yaml or .npy")
    add(
        "--figure", type=Path, metavar="FILE", help="one map for a report: .png, .pdf, .svg or .jpg"
    )
    add(
        "--altitude",
        type=float,
        default=DEFAULT_ALTITUDE,
        metavar="METRES",
        help="of a .plan's waypoints above home (default %(default)s)",
    )
