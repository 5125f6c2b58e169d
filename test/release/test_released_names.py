"""Programs written against a release keep working. Additions pass, except to interface files."""

import pytest
import surface
from reference import ROOT
from surface import FIELDS, RELEASES, each_released

from coverage_planner.cli.arguments import parser
from coverage_planner.mission.config.parameters import PARAMETERS, TYPE_PARAMETERS
from coverage_planner.mission.config.values import ros_default


@each_released("arguments")
def test_arguments_keep_their_places_and_defaults(name, then):
    now = surface.arguments(name)
    for argument, (place, *default) in then.items():
        assert place in ("keyword", now[argument][0]), argument
        assert default in ([], now[argument][1:]), argument
    assert [new for new in now.keys() - then.keys() if len(now[new]) == 1] == []


@each_released("attributes")
def test_attributes_stay(name, then):
    assert set(then) <= set(surface.attributes(name))


@each_released("flags")
def test_flags_keep_their_defaults_and_choices(name, then):
    now = surface.flags(parser())[name]
    for flag, (default, choices) in then.items():
        # A flag that may now be repeated starts from an empty list.
        assert now[flag][0] == default or (now[flag][0], default) == ([], None), flag
        assert set(choices) <= set(now[flag][1]), flag


@each_released("json")
def test_json_keys_stay(cli, name, then):
    printed = cli(surface.COMMANDS[name])
    assert set(then) <= set(printed[0] if isinstance(printed, list) else printed)


def test_exit_statuses_stay(cli):
    assert "--count" in cli(f"plan -n -1 {FIELDS}", status=1)
    assert "--no-such-flag" in cli(f"plan -n 1 {FIELDS} --no-such-flag", status=2)
    assert cli(f"size {FIELDS} --max-count 0", status=3)["count"] is None


@each_released("interfaces")
def test_interface_files_keep_their_exact_fields(name, then):
    fields, constants = surface.interface(ROOT / name)
    assert fields == then["fields"]
    assert set(then["constants"]) <= set(constants)


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_the_planners_parameters_keep_their_defaults(release):
    for declarations, then in (
        (PARAMETERS, release["parameters"]["planner_node"]),
        (TYPE_PARAMETERS, release["type_parameters"]),
    ):
        for name, default in then.items():
            assert ros_default(declarations[name]) == default, name


@each_released("launch")
def test_launch_arguments_stay(name, then):
    assert set(then) <= surface.launch_arguments(name)
