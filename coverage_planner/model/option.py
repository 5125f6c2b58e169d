"""Declaring an option once, with its type, bounds, default and help.

The library's check, the command line's flag, the node's parameter and the tables of the manual all
come from the declaration. Most options are fields of a dataclass: `ProblemOptions`, `SensorType`,
`solvers.options.Options` or `loading.study_options.StudyOptions`.
"""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any

from . import checks
from .errors import InputError

# Bounds that many options share.
ANY_NUMBER = (-checks.MAX_LENGTH, checks.MAX_LENGTH)
NOT_NEGATIVE = (0, checks.MAX_LENGTH)
POSITIVE = (checks.MIN_LENGTH, checks.MAX_LENGTH)


@dataclasses.dataclass(frozen=True)
class Option:
    """The declaration of one option.

    Attributes:
        default: Its value unless one is given. None means that it may be left unset.
        help: What it does, in whole sentences.
        bounds: The least and the greatest value, if it is a number.
        integer: Whether that number must be whole.
        choices: The only values allowed, if there is such a list.
        unit: "metres", "radians" or "seconds". A flag takes degrees in place of radians.
        or_number: Whether it is text that may also be given as a number.
        repeated: Whether it takes a list, and so whether its flag may be repeated.
        metavar: What `--help` calls the value, if the unit does not say.
        group: The heading in `--help` under which its flag stands.
        read_only: Whether a node takes it only at start-up.
        replans: Whether the planner node must plan again when it changes.
    """

    default: Any
    help: str
    _: dataclasses.KW_ONLY
    bounds: tuple[float, float] | None = None
    integer: bool = False
    choices: tuple[str, ...] = ()
    unit: str = ""
    or_number: bool = False
    repeated: bool = False
    metavar: str = ""
    group: str = ""
    read_only: bool = False
    replans: bool = True

    def field(self) -> Any:
        """Return a dataclass field that carries this declaration."""
        return dataclasses.field(default=self.default, metadata={Option: self})

    def check(self, name: str, value: Any) -> Any:
        """Return `value` if it is within the bounds or choices, or else raise `InputError`."""
        if value is None and self.default is None:
            return None
        if self.choices:
            return checks.choice(name, value, self.choices)
        if self.bounds is None:
            return value
        number = checks.number(name, value, *self.bounds, unit=self.unit)
        if self.integer and not number.is_integer():
            raise InputError(name, f"must be a whole number, not {value}")
        return int(value) if self.integer else number


def option(default: Any, help: str, **details: Any) -> Any:
    """Return a dataclass field that declares an option. The arguments are those of `Option`."""
    return Option(default, help, **details).field()


@cache
def declared(owner: type) -> Mapping[str, Option]:
    """Return the options that a dataclass declares, by name."""
    fields = dataclasses.fields(owner)
    return {each.name: each.metadata[Option] for each in fields if Option in each.metadata}


def pick(owner: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the values whose names a dataclass declares as options."""
    return {name: values[name] for name in declared(owner) if name in values}


def check_options(instance: Any, prefix: str = "") -> None:
    """Check every declared field of a dataclass. `prefix` goes before its name in an error."""
    for name, declaration in declared(instance.__class__).items():
        value = getattr(instance, name)
        if value is not declaration.default:
            object.__setattr__(instance, name, declaration.check(prefix + name, value))
