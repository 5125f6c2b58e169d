"""Writes the API reference as Markdown, from the docstrings of the public names."""

import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

MODULES = [f"coverage_planner{part}" for part in ("", ".loading", ".formats", ".plots")]
# Study has these for the command line and the plots. They are not public.
_INTERNAL = ("export", "files_for", "finish_reading", "rendered")
# Only the library creates these, so their constructors are not shown.
_RESULTS = ("Plan", "Progress", "Sizing", "Study", "InputError")
_SECTION = re.compile(r"^(Args|Attributes|Raises):\n((?:    .*\n?)+)", re.MULTILINE)
_TITLES = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}


def api_reference() -> str:
    """Return a section for each public module."""
    parts = []
    for module in map(importlib.import_module, MODULES):
        parts.append(f"## {module.__name__}")
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            parts.extend(_entry(name, getattr(module, name), "###"))
    return "\n" + "\n\n".join(parts) + "\n\n"


def _entry(name: str, value: Any, heading: str) -> Iterator[str]:
    yield f"{heading} {name}"
    if callable(value) and name not in _RESULTS:
        yield f"```python\n{_signature(name, value)}\n```"
    yield _SECTION.sub(_table, inspect.getdoc(value) or "").strip()
    owners = reversed(value.__mro__) if inspect.isclass(value) else ()
    own = [vars(each) for each in owners if each.__module__.startswith(MODULES[0])]
    for key, member in {key: member for each in own for key, member in each.items()}.items():
        is_property = isinstance(member, property | cached_property)
        if key.startswith("_") or key in _INTERNAL or f"    {key}:" in (value.__doc__ or ""):
            continue
        if is_property or inspect.isroutine(member):
            yield from _entry(
                f"{name}.{key}", member if is_property else getattr(value, key), "####"
            )


def _signature(name: str, value: Any) -> str:
    """Return a call with its defaults, and without annotations, whose text varies by Python."""
    signature = inspect.signature(value)
    parameters = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name != "self"
    ]
    words = str(inspect.Signature(parameters))[1:-1].split(", ")
    lines = [f"{name}({words[0]}"]
    for word in words[1:]:
        if len(lines[-1]) + len(word) > 85:
            lines[-1] += ","
            lines.append(f"    {word}")
        else:
            lines[-1] += f", {word}"
    return "\n".join(lines) + ")"


def _table(section: re.Match[str]) -> str:
    items = re.findall(r"^    (\S[^:]*): (.*(?:\n     +.*)*)", section[2], re.MULTILINE)
    rows = "".join(f"| `{name}` | {' '.join(text.split())} |\n" for name, text in items)
    return f"| {_TITLES[section[1]]} | Meaning |\n| --- | --- |\n{rows}"
