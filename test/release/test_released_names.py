"""Programs written against a release keep working. Additions pass, except to interface files."""

import importlib.util
import operator
import re
import types

import numpy as np
import pytest
import surface
from reference import ROOT
from surface import RELEASED

import coverage_planner
from coverage_planner.cli.arguments import parser
from coverage_planner.formats import read_field
from coverage_planner.mission.parameters import SPECS, TYPE_SPECS

PUBLIC = types.SimpleNamespace(
    read_field=read_field, **{n: getattr(coverage_planner, n) for n in coverage_planner.__all__}
)
FIELDS = f"--desired {ROOT}/test/data/desired.csv --range 2 --detection 0.6"


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_arguments_keep_their_places_and_defaults(name):
    now, then = surface.arguments(operator.attrgetter(name)(PUBLIC)), RELEASED["arguments"][name]
    for argument, (place, *default) in then.items():
        assert place in ("keyword", now[argument][0]), argument
        assert default in ([], now[argument][1:]), argument
    assert [new for new in now.keys() - then.keys() if len(now[new]) == 1] == []


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_attributes_stay(name):
    instances = {
        "Problem": PUBLIC.Problem(np.ones(3), 1, 1),
        "Field": PUBLIC.Field([1]),
        "InputError": PUBLIC.InputError("field", "cause"),
    }
    now = surface.attributes(instances.get(name, getattr(PUBLIC, name)))
    assert set(RELEASED["attributes"][name]) <= set(now)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_keep_their_defaults_and_choices(command):
    now = surface.flags(parser())[command]
    for flag, (default, choices) in RELEASED["flags"][command].items():
        # A flag that may now be repeated starts from an empty list.
        assert now[flag][0] == default or (now[flag][0], default) == ([], None), flag
        assert set(choices) <= set(now[flag][1]), flag


@pytest.mark.parametrize(
    "line",
    [
        f"plan -n 2 {FIELDS}",
        f"evaluate {ROOT}/test/data/plan-v1.csv {FIELDS}",
        f"size {FIELDS}",
        "paper --method sample",
    ],
    ids=lambda line: line.split()[0],
)
def test_json_keys_stay(cli, line):
    printed = cli(line)
    keys = printed[0] if isinstance(printed, list) else printed
    assert set(RELEASED["json"][line.split()[0]]) <= set(keys)


def test_exit_statuses_stay(cli):
    assert "--count" in cli(f"plan -n -1 {FIELDS}", status=1)
    assert "--no-such-flag" in cli(f"plan -n 1 {FIELDS} --no-such-flag", status=2)
    assert cli(f"size {FIELDS} --max-count 0", status=3)["count"] is None


@pytest.mark.parametrize("name", RELEASED["interfaces"])
def test_interface_files_keep_their_exact_fields(name):
    fields, constants = surface.interface(ROOT / name)
    assert fields == RELEASED["interfaces"][name]["fields"]
    assert set(RELEASED["interfaces"][name]["constants"]) <= set(constants)


def test_the_planners_parameters_keep_their_defaults():
    for specs, then in (
        (SPECS, RELEASED["parameters"]["planner_node"]),
        (TYPE_SPECS, RELEASED["type_parameters"]),
    ):
        for name, default in then.items():
            now = specs[name].default
            assert (list(now) if isinstance(now, tuple) else now) == default, name


def quoted_names(name):
    text = (ROOT / "launch" / name).read_text()
    names = set(re.findall(r'"([\w.]+)"', text))
    return names.union(*(quoted_names(n) for n in names - {name} if n.endswith(".launch.py")))


@pytest.mark.parametrize("name", RELEASED["launch"])
def test_launch_arguments_stay(name):
    """Ask the launch system where it is installed, and otherwise read the files."""
    if importlib.util.find_spec("launch_ros") is None:
        now = quoted_names(name)
    else:
        from launch.launch_description_sources import (
            get_launch_description_from_python_launch_file as load,
        )

        now = {each.name for each in load(str(ROOT / "launch" / name)).get_launch_arguments()}
    assert set(RELEASED["launch"][name]) <= now
