"""What the package offers to programs, read off the package itself, and what was released."""

import argparse
import dataclasses
import inspect
import json
import re
from pathlib import Path

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def arguments(function):
    """Return each argument's position, or "keyword", and its default where it has one."""
    found = {}
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        place = index if each.kind is each.POSITIONAL_OR_KEYWORD else "keyword"
        found[each.name] = [place] if each.default is each.empty else [place, repr(each.default)]
    return found


def attributes(value):
    names = dir(value)
    if dataclasses.is_dataclass(value):
        names += [each.name for each in dataclasses.fields(value)]
    return sorted({name for name in names if not name.startswith("_")})


def flags(parser):
    """Return the default and the choices of every flag, by command."""
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: [action.default, list(action.choices or ())]
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, command in commands.choices.items()
    }


def interface(path):
    """Return the fields of an interface file, in order, and its constants."""
    lines = [" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines()]
    constants = [line for line in lines if re.match(r"\S+ [A-Z_0-9]+ ?=", line)]
    return [line for line in lines if line and line not in constants], constants
