"""Converts between the values of ROS parameters and the values of options.

ROS has no None and no empty list of names, so a parameter uses "" and [""] instead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...model import checks
from ...model.errors import InputError
from ...model.option import Option


@dataclass(frozen=True, kw_only=True)
class Numbers(Option):
    """A parameter that is a list of numbers. `parts` gives the name and the bounds of each."""

    parts: Mapping[str, tuple[float, float]]

    def check(self, name: str, value: Any) -> tuple[float, ...]:
        """Return the numbers, or raise `InputError`."""
        is_list = isinstance(value, Sequence) and not isinstance(value, str)
        if not is_list or len(value) != len(self.parts):
            raise InputError(name, f"must be the list [{', '.join(self.parts)}], not {value!r}")
        pairs = zip(self.parts.items(), value, strict=True)
        return tuple(checks.number(f"{name}'s {key}", v, *bounds) for (key, bounds), v in pairs)


class Flag(Option):
    """A parameter that is true, false or unset."""


def ros_default(option: Option) -> Any:
    """Return an option's default as a parameter's value."""
    if option.repeated:
        return list(option.default) or [""]
    return "" if option.default is None else option.default


def describe(option: Option) -> str:
    """Return an option's help, with its unit."""
    return f"{option.help} In {option.unit}." if option.unit else option.help


def from_ros(option: Option, name: str, value: Any) -> Any:
    """Return a parameter's value as the option's, or raise `InputError`."""
    if option.repeated:
        is_list = isinstance(value, Sequence) and not isinstance(value, str)
        if not is_list or not all(isinstance(item, str) for item in value):
            raise InputError(name, f"must be a list of names, not {value!r}")
        return tuple(option.check(name, item) for item in value if item)
    if option.default is None and (value is None or value == ""):
        return None
    if option.or_number and type(value) in (int, float):
        return str(value)
    if isinstance(option, Numbers):
        return option.check(name, value)
    expected = bool if isinstance(option, Flag) or isinstance(option.default, bool) else str
    if option.bounds is None and not isinstance(value, expected):
        wanted = "true or false" if expected is bool else "text"
        raise InputError(name, f"must be {wanted}, not {value!r}")
    return option.check(name, value)
