"""What one parameter of any node may be. No ROS in here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..model import checks
from ..model.errors import InputError


@dataclass(frozen=True)
class Spec:
    """One parameter. Its type is its default's; with bounds and the default "", a number or ""."""

    default: Any
    description: str
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    replans: bool = True
    read_only: bool = False
    or_number: bool = False  # text for which a number will do

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in the parameter's type, or raise `InputError`."""
        kind = type(self.default)
        if self.bounds and kind is str:
            return "" if value == "" else checks.number(name, value, *self.bounds)
        if self.bounds:
            number = checks.number(name, value, *self.bounds)
            if kind is int and number != int(number):
                raise InputError(name, f"must be a whole number, not {value}")
            return kind(value)
        if self.or_number and type(value) in (int, float):
            return str(value)
        if kind is tuple:
            listed = isinstance(value, Sequence) and not isinstance(value, str)
            if not listed or not all(isinstance(item, str) for item in value):
                raise InputError(name, f"must be a list of names, not {value!r}")
            return tuple(self._chosen(name, item) for item in value if item)
        if not isinstance(value, kind):
            raise InputError(
                name, f"must be {'text' if kind is str else 'true or false'}, not {value!r}"
            )
        return self._chosen(name, value)

    def _chosen(self, name: str, value: Any) -> Any:
        return checks.choice(name, value, self.choices) if self.choices else value
