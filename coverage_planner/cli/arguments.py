"""Defines and parses the flags of every command."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..formats.files import FileError
from ..loading.routes.missions import ALTITUDE
from ..loading.study_options import StudyOptions
from ..model.errors import InputError
from ..model.option import declared
from ..model.sensors import PRESETS
from ..solvers.methods import METHODS
from ..solvers.options import DEFAULT_SIZING_METHOD, MAX_COUNT, SHARE, SHORTFALL, Options
from .flags import (
    POSITIONS,
    TYPE_KEYS,
    VEHICLE_KEYS,
    add_flag,
    flag_name,
    parse_sensor_type,
    parse_vehicle,
)

_OFFICE_FLAGS = """--area office.yaml --obstacles office.yaml \\
      --desired 70% --range 5 --detection 0.7"""
_EXAMPLES = {
    "example": "  coverage-planner example",
    "plan": f"""\
  coverage-planner plan {_OFFICE_FLAGS} -n 14 --method polish -o plan.csv --plot plan.png
  coverage-planner plan --elevation depth.asc --depth 10:70 --exclude land.geojson --desired 70% \\
      --curve range_test.csv --deployed stations.csv --active-on 2024-06-01 \\
      -n 12 --method polish -o new.gpx -o new.kmz --figure map.png
  coverage-planner plan --elevation hills.asc --desired 80% --range 700 --detection 0.9 \\
      --sensor-height 3 --target-height 2 -n 12 --start -24.985 57.008 --max-distance 9km \\
      --capacity 4 --trips 3 --autopilot px4 --release gripper -o mission.plan""",
    "evaluate": f"  coverage-planner evaluate plan.csv {_OFFICE_FLAGS} --losses",
    "size": f"""\
  coverage-planner size {_OFFICE_FLAGS} --share 90%
  coverage-planner size --area reserve.geojson --exclude land.geojson --curve range_test.csv \\
      --gate -19.94,57.005,-19.94,57.05 --track-speed 1.5 --ping-interval 60:180 \\
      --crossings 500 --min-pings 2 --desired 95% --share 95%""",
    "paper": "  coverage-planner paper --method sample --method polish --plot paper.png",
}
_INPUT_GROUPS = {
    "fields": "X is a number, or a file: a Nav2 map, a raster, a matrix or polygons.",
    "places": None,
    "the grid": None,
    "sensors": None,
    "tracks and points": "The error is then over these, each wanted at the level along it.",
    "tables and layers": "FILE:NAME is one layer, sheet, variable or band of a file.",
    "the route": None,
    "trips": "With any of these, the places and the trips are chosen together, and -n is the most.",
    "missions": None,
}
# `size` chooses these itself.
_NOT_FOR_SIZE = ("objective", "budget", "move_cost")


class _KeepLast(argparse.Action):
    """Keeps a flag's last value, and records in `overridden` that it replaced another."""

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
        # Abbreviations are off, because a new flag could break a script that used one.
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )
        self.register("action", None, _KeepLast)
        # This makes argparse read -80:-10 as a value, as it reads -80, and not as a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"coverage-planner: error: {message}; see {self.prog} --help\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Return the flags of a command line, or exit with status 2."""
    words = sys.argv[1:] if arguments is None else arguments
    top = parser(words[0] if words else None)
    flags = top.parse_args(arguments)
    for name in POSITIONS:
        if given_words := getattr(flags, name, None):
            # In 15,2 54,1 the commas are decimal marks, and must not make four coordinates.
            if len(given_words) > 1 and max(map(len, given_words)) > 1:
                top.prog += f" {flags.command}"
                top.error(f"{flag_name(name)} must be like 15.2,54.1, with decimal points")
            setattr(flags, name, [number for word in given_words for number in word])
    if "desired" in flags and not flags.site_footprints:
        curves = [each.get("curve", flags.curve) for each in flags.types] or [flags.curve]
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
    return flag_name(error.field)


def parser(only: str | None = None) -> argparse.ArgumentParser:
    """Return the parser of every command. To save time, it may get `only` one command's files."""
    top = _Parser(
        prog="coverage-planner",
        usage="%(prog)s COMMAND [FLAGS]",
        description="Place sensors so that their joint detection probability matches a pattern.\n\n"
        f"examples:\n{_EXAMPLES['example']}\n{_EXAMPLES['plan']}",
        epilog="more examples:\n" + "\n".join(_EXAMPLES[n] for n in ("evaluate", "size", "paper")),
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = top.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND", prog=top.prog
    )

    def command(name: str, summary: str, usage: str = "--desired X ") -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            usage=f"%(prog)s {usage}[FLAGS]",
            description=f"{summary.capitalize()}.\n\nexamples:\n{_EXAMPLES[name]}",
        )

    search = declared(Options)
    plan = command("plan", "place sensors")
    add = plan.add_argument_group("the search").add_argument
    add("-n", "--count", type=int, help="The number of new sensors to place.")
    add(
        "--previous",
        action="append",
        default=[],
        metavar="FILE",
        help="The previous plan, which the new one stays close to.",
    )
    for name, option in search.items():
        add_flag(add, name, option)

    evaluate = command("evaluate", "score a given placement", "positions --desired X ")
    evaluate.add_argument("positions", help="A table or a GIS file of sensors.")
    add = evaluate.add_argument_group("the score").add_argument
    add("--losses", action="store_true", help="Report what losing each sensor would cost.")
    add_flag(add, "objective", search["objective"])

    size = command("size", "find how many sensors it takes")
    add = size.add_argument_group("the search").add_argument
    targets = {"shortfall": SHORTFALL, "share": SHARE, "max_count": MAX_COUNT}
    for name, option in (targets | dict(search)).items():
        if name not in _NOT_FOR_SIZE:
            add_flag(add, name, option)
    size.set_defaults(method=DEFAULT_SIZING_METHOD)

    for name, each in ("plan", plan), ("evaluate", evaluate), ("size", size):
        if only == name or only not in _EXAMPLES:
            _add_inputs(each, plans_trips=each is plan)
            _add_outputs(each)

    example = commands.add_parser(
        "example",
        help="write inputs to try",
        description="Write an indoor map, a receiver study at sea, and hills for a drone.",
    )
    example.add_argument(
        "folder", nargs="?", type=Path, default=Path(), help="The default is the current folder."
    )

    paper = command("paper", "compare with the paper's tables and figures", "")
    _add_reports(paper.add_argument)
    paper.add_argument(
        "--method",
        choices=METHODS,
        action="append",
        help="A method to compare. It may be repeated, and the default is all.",
    )
    add_flag(paper.add_argument, "seed", search["seed"])
    return top


def _add_inputs(command: argparse.ArgumentParser, plans_trips: bool) -> None:
    groups = {
        title: command.add_argument_group(title, text)
        for title, text in _INPUT_GROUPS.items()
        if plans_trips or title != "trips"
    }
    for name, option in declared(StudyOptions).items():
        if name not in VEHICLE_KEYS:
            add_flag(groups.get(option.group, command).add_argument, name, option)
        elif plans_trips:
            add_flag(groups["trips"].add_argument, name, option)
    add_flag(groups["missions"].add_argument, "altitude", ALTITUDE)
    if plans_trips:
        groups["trips"].add_argument(
            "--vehicle",
            dest="vehicles",
            type=parse_vehicle,
            action="append",
            default=[],
            metavar="X,Y,KEY=VALUE,...",
            help="One vehicle of a fleet: its start, and any of the keys "
            f"{', '.join(VEHICLE_KEYS)}. What it leaves out comes from --start and those flags.",
        )
    groups["sensors"].add_argument(
        "--type",
        dest="types",
        type=parse_sensor_type,
        action="append",
        default=[],
        metavar="NAME,KEY=VALUE,...",
        help=f"One of several sensor types. The keys are {', '.join(TYPE_KEYS)}.",
    )


def _add_outputs(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("outputs").add_argument
    add_file = partial(add, type=Path, metavar="FILE")
    add_file(
        "-o",
        "--output",
        action="append",
        default=[],
        help="The positions: .csv, .geojson, .gpx, .kml, .kmz, Nav2 .yaml, or a mission as .plan "
        "or .waypoints. It may be repeated.",
    )
    add_file("--coverage", help="The coverage: .tif, Nav2 .yaml or .npy.")
    add_file("--figure", help="One map for a report: .png, .pdf, .svg or .jpg.")
    add_file("--profile", help="A mission's height over the ground: .png, .pdf, .svg or .jpg.")
    _add_reports(add)


def _add_reports(add: Callable[..., object]) -> None:
    add("--plot", type=Path, metavar="FILE", help="Plot the result: .png, .pdf, .svg or .jpg.")
    add("--json", action="store_true", help="Print the result as JSON.")
