"""What the package offers to programs, read from the package itself, and what was released."""

import argparse
import dataclasses
import importlib.util
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
from reference import ROOT

import coverage_planner
from coverage_planner import formats, loading, plots

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))
}
PUBLIC = {
    name: getattr(module, name)
    for module in (coverage_planner, formats, loading, plots)
    for name in module.__all__
}
DESIRED = str(ROOT / "test/data/desired.csv")
FIELDS = f"--desired {DESIRED} --range 2 --detection 0.6"
COMMANDS = {
    "plan": f"plan -n 2 {FIELDS}",
    "evaluate": f"evaluate {ROOT}/test/data/plan-v1.csv {FIELDS}",
    "size": f"size {FIELDS}",
    "paper": "paper --method sample",
}


def each_released(section):
    """Run a test on each `name` in a section of each release, with what it was `then`."""
    cases = [
        pytest.param(name, then, id=f"{commit}-{name}")
        for commit, release in RELEASES.items()
        for name, then in release[section].items()
    ]
    return pytest.mark.parametrize(("name", "then"), cases)


def arguments(name):
    """Return each argument's position, or "keyword", and its default where it has one."""
    owner, _, method = name.partition(".")
    function = getattr(PUBLIC[owner], method) if method else PUBLIC[owner]
    if name == "load":  # It passes its keywords on.
        function = loading.study_options.StudyOptions
    found = {}
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        place = index if each.kind is each.POSITIONAL_OR_KEYWORD else "keyword"
        found[each.name] = [place] if each.default is each.empty else [place, repr(each.default)]
    return found


def attributes(name):
    """Return the public attributes of a class, with those that only its instances have."""
    examples = {
        "Problem": lambda: PUBLIC[name](np.ones(3), 1, 1),
        "Field": lambda: PUBLIC[name]([1]),
        "InputError": lambda: PUBLIC[name]("field", "cause"),
        "Study": lambda: loading.load(desired=DESIRED, sensor_range=2, detection=0.6),
    }
    value = examples[name]() if name in examples else PUBLIC[name]
    names = dir(value)
    if dataclasses.is_dataclass(value):
        names += [each.name for each in dataclasses.fields(value)]
    return sorted({name for name in names if not name.startswith("_")})


def flags(parser):
    """Return the default and the choices of every flag, by command."""
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: [json.loads(json.dumps(action.default, default=str)), list(action.choices or ())]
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


def launch_arguments(name):
    """Ask the launch system where it is installed, and otherwise read the file's quoted names."""
    path = ROOT / "launch" / name
    if importlib.util.find_spec("launch_ros") is not None:
        from launch.launch_description_sources import get_launch_description_from_python_launch_file

        description = get_launch_description_from_python_launch_file(str(path))
        return {each.name for each in description.get_launch_arguments()}
    names = set(re.findall(r'"([\w.]+)"', path.read_text()))
    return names.union(*(launch_arguments(n) for n in names - {name} if n.endswith(".launch.py")))
