"""Makes a flag from the declaration of an option."""

import argparse
from collections.abc import Callable
from dataclasses import MISSING
from functools import partial
from typing import Any

from ..formats.tables.quantities import DURATIONS, SHARES
from ..formats.tables.titles import METRES_PER_UNIT
from ..model.option import Option, declared
from ..model.problem_options import EARTH_RADIUS
from ..model.sensors import SensorType
from .values import (
    parse_amount,
    parse_angle,
    parse_band,
    parse_coordinates,
    parse_number,
    parse_text,
)

# These flags are not named after their options.
_RENAMED = {
    "sensor_range": "--range",
    "earth_radius": "--curvature",
    "site_costs": "--sites",
    **dict.fromkeys(("sensor_types", "mix", "name"), "--type"),
}
POSITIONS = ("origin", "start")
_AMOUNTS = ("budget", "cost")
_UNITS = {"metres": (METRES_PER_UNIT, "1500 or 1.5km"), "seconds": (DURATIONS, "90 or 1.5min")}
# These are further keywords of `add_argument`, which an option does not declare.
_EXTRAS: dict[str, dict[str, Any]] = {
    **{name: {"nargs": "+", "type": parse_coordinates} for name in POSITIONS},
    **{name: {"type": parse_text} for name in ("where", "columns")},
    "depth": {"type": parse_band},
    "earth_radius": {"nargs": "?", "const": EARTH_RADIUS},
}
_MORE_HELP = {
    "curve": " It may also be the file of a range test.",
    "earth_radius": " With no value, it is the Earth's.",
}


def flag_name(option_name: str) -> str:
    """Return the flag that sets an option."""
    return _RENAMED.get(option_name, f"--{option_name.replace('_', '-')}")


def add_flag(add_argument: Callable[..., object], name: str, option: Option) -> None:
    """Add an option's flag. The library checks its bounds later."""
    text = option.help.replace("%", "%%") + _MORE_HELP.get(name, "")
    details: dict[str, Any] = {"default": option.default}
    if option.default is MISSING:
        details = {"required": True}
    elif option.repeated:
        details, text = {"action": "append", "default": []}, f"{text} It may be repeated."
    elif option.default not in (None, 0):
        text += " The default is %(default)s."
    if option.default is False:
        details["action"] = "store_true"
    else:
        unit = "N" if option.integer else option.unit.replace("radians", "degrees").upper()
        details |= {
            "type": _parser_for(name, option),
            "choices": option.choices or None,
            "metavar": option.metavar or unit or None,
        }
    add_argument(flag_name(name), dest=name, help=text, **details | _EXTRAS.get(name, {}))


def _parser_for(name: str, option: Option) -> Callable[[str], object]:
    if option.unit == "radians":
        return parse_angle
    if option.bounds is None or option.integer:
        return str if option.bounds is None else int
    if name in _AMOUNTS:
        return parse_amount
    units, example = _UNITS.get(option.unit, (SHARES, "0.1 or 10%"))
    return partial(parse_number, units=units, example=example)


TYPE_KEYS = {"count": int} | {
    name: _parser_for(name, o) for name, o in declared(SensorType).items()
}


def parse_sensor_type(text: str) -> dict[str, Any]:
    """Return the name and the other keys of a --type flag, with their values."""
    name, *pairs = text.split(",")
    try:
        values = [
            (k.strip().replace("-", "_"), v) for k, v in (pair.split("=", 1) for pair in pairs)
        ]
        if len(dict(values)) < len(values):
            raise argparse.ArgumentTypeError(f"{text!r} gives a key twice")
        return {"name": parse_text(name.strip())} | {
            key: TYPE_KEYS[key](value) for key, value in values
        }
    except (KeyError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like buoy,count=30,range_factor=2; "
            f"the keys are {', '.join(TYPE_KEYS)}"
        ) from None
