"""Converts between the values of ROS parameters and the values of options.

ROS has no None and no empty list of names, so a parameter uses "" and [""] instead.
"""

from collections.abc import Sequence
from typing import Any

from ...model.errors import InputError
from ...model.option import Option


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
    expected = bool if isinstance(option.default, bool) else str
    if option.bounds is None and not isinstance(value, expected):
        wanted = "true or false" if expected is bool else "text"
        raise InputError(name, f"must be {wanted}, not {value!r}")
    return option.check(name, value)
