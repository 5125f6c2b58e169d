"""Makes a flag from the declaration of an option."""

import argparse
import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING
from functools import partial
from typing import Any

from ..formats.tables.quantities import DURATIONS, SHARES
from ..formats.tables.titles import METRES_PER_UNIT
from ..model.option import Option, declared
from ..model.problem_options import EARTH_RADIUS
from ..model.sensors import SensorType
from ..model.vehicle import Vehicle
from .values import (
    parse_amount,
    parse_angle,
    parse_band,
    parse_coordinates,
    parse_number,
    parse_text,
    parse_yes_or_no,
)

# These flags are not named after their options.
_RENAMED = {
    "sensor_range": "--range",
    "earth_radius": "--curvature",
    "site_costs": "--sites",
    "vehicles": "--vehicle",
    **dict.fromkeys(("sensor_types", "mix", "name"), "--type"),
}
POSITIONS = ("origin", "start", "base")
_ON_OR_OFF = ("returns",)
_AMOUNTS = ("budget", "cost")
_UNITS = {"metres": (METRES_PER_UNIT, "1500 or 1.5km"), "seconds": (DURATIONS, "90 or 1.5min")}
# These are further keywords of `add_argument`, which an option does not declare.
_EXTRAS: dict[str, dict[str, Any]] = {
    **{name: {"nargs": "+", "type": parse_coordinates} for name in POSITIONS},
    **{name: {"type": parse_text} for name in ("where", "columns")},
    "gate": {"nargs": "+"},
    "depth": {"type": parse_band},
    "earth_radius": {"nargs": "?", "const": EARTH_RADIUS},
}
_MORE_HELP = {
    "curve": " It may also be the file of a range test.",
    "trips": " The default is 1.",
    "returns": " It does, unless --no-returns is given.",
    "earth_radius": " With no value, it is the Earth's.",
}


class _OnOrOff(argparse.Action):
    """Like argparse's BooleanOptionalAction, whose help differs between versions of Python."""

    def __init__(self, option_strings: list[str], dest: str, **details: Any) -> None:
        super().__init__(option_strings, dest, nargs=0, **details)

    def __call__(self, _: Any, flags: argparse.Namespace, __: Any, flag: str | None = None) -> None:
        setattr(flags, self.dest, flag == self.option_strings[0])


def flag_name(option_name: str) -> str:
    """Return the flag that sets an option."""
    return _RENAMED.get(option_name, f"--{option_name.replace('_', '-')}")


def with_flag_names(message: str) -> str:
    """Return a message of the library's with the limits that it names written as flags."""
    return re.sub(r"\b(max_distance|link_range)\b", lambda found: flag_name(found[1]), message)


def add_flag(add_argument: Callable[..., object], name: str, option: Option) -> None:
    """Add an option's flag. The library checks its bounds later."""
    text = option.help.replace("%", "%%") + _MORE_HELP.get(name, "")
    names = [flag_name(name)]
    details: dict[str, Any] = {"default": option.default}
    if option.default is MISSING:
        details = {"required": True}
    elif option.repeated:
        details, text = {"action": "append", "default": []}, f"{text} It may be repeated."
    elif option.default not in (None, 0):
        text += " The default is %(default)s."
    if option.default is False:
        details["action"] = "store_true"
    elif name in _ON_OR_OFF:
        details["action"] = _OnOrOff
        names.append(f"--no-{names[0][2:]}")
    else:
        unit = "N" if option.integer else option.unit.replace("radians", "degrees").upper()
        details |= {
            "type": _parser_for(name, option),
            "choices": option.choices or None,
            "metavar": option.metavar or unit or None,
        }
    add_argument(*names, dest=name, help=text, **details | _EXTRAS.get(name, {}))


def _parser_for(name: str, option: Option) -> Callable[[str], object]:
    if option.unit == "radians":
        return parse_angle
    if name in _ON_OR_OFF:
        return parse_yes_or_no
    if option.bounds is None or option.integer:
        return str if option.bounds is None else int
    if name in _AMOUNTS:
        return parse_amount
    units, example = _UNITS.get(option.unit, (SHARES, "0.1 or 10%"))
    return partial(parse_number, units=units, example=example)


TYPE_KEYS = {"count": int} | {
    name: _parser_for(name, o) for name, o in declared(SensorType).items()
}


VEHICLE_KEYS = {
    name: _parser_for(name, o) for name, o in declared(Vehicle).items() if name != "clearance"
}


def parse_sensor_type(text: str) -> dict[str, Any]:
    """Return the name and the other keys of a --type flag, with their values."""
    name, *pairs = text.split(",")
    keys = _parse_keys(text, pairs, TYPE_KEYS, "buoy,count=30,range_factor=2")
    return {"name": parse_text(name.strip())} | keys


def parse_vehicle(text: str) -> dict[str, Any]:
    """Return the keys of a --vehicle flag with their values, and its start if it has one."""
    parts = text.removeprefix("start=").split(",")
    pairs = list(itertools.dropwhile(lambda part: "=" not in part, parts))
    keys = _parse_keys(text, pairs, VEHICLE_KEYS, "15.2,54.1,max_distance=8km,capacity=4")
    start = parse_coordinates(",".join(part for part in parts if "=" not in part))
    return keys | ({"start": start} if start else {})


def _parse_keys(
    text: str, pairs: list[str], parsers: Mapping[str, Callable[[str], object]], example: str
) -> dict[str, Any]:
    for pair, following in itertools.pairwise(pairs):
        if "=" in pair and re.match(r"\d", following):
            raise argparse.ArgumentTypeError(
                f"'{pair},{following}' has a comma within its value, but commas separate the keys; "
                f"write numbers like 5000 or 2.5, as in {example}"
            )
    try:
        values = [
            (k.strip().replace("-", "_"), v) for k, v in (pair.split("=", 1) for pair in pairs)
        ]
        if len(dict(values)) < len(values):
            raise argparse.ArgumentTypeError(f"{text!r} gives a key twice")
        return {key: parsers[key](value) for key, value in values}
    except (KeyError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like {example}; the keys are {', '.join(parsers)}"
        ) from None
