"""Helps the launch files start our nodes. It needs the launch system, and no node imports it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import get_package_share_directory
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

Arguments = Mapping[str, str]
_NAMES = {"planner_node": "coverage_planner"}


def shared_file(name: str) -> str:
    """Return the path of one of the package's installed files."""
    return str(Path(get_package_share_directory("coverage_planner"), name))


def launch_description(
    arguments: Mapping[str, tuple[str, str]],
    actions: Callable[[Arguments], list[Any]],
    *included: str,
) -> LaunchDescription:
    """Declare the arguments, each with a default and a description, and start their `actions`.

    The `included` launch files of this package see those arguments, and add their own. Everything
    is in one scoped group. Otherwise the defaults would leak into a parent file and its later
    includes.
    """

    def start(context: Any) -> list[Any]:
        return actions({name: context.launch_configurations[name] for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    sources = [PythonLaunchDescriptionSource(shared_file(f"launch/{name}")) for name in included]
    steps = [*declared, *map(IncludeLaunchDescription, sources), OpaqueFunction(function=start)]
    return LaunchDescription([GroupAction(steps)])


def given_parameters(arguments: Arguments, *names: str, text: bool = False) -> dict[str, Any]:
    """Return the named arguments as parameters. Empty ones are left to params_file."""
    return {
        name: arguments[name] if text else yaml.safe_load(arguments[name])
        for name in names
        if arguments[name]
    }


def file_parameters(arguments: Arguments, executable: str) -> dict[str, Any]:
    """Return the parameters that params_file sets for one of our nodes."""
    path = Path(arguments["params_file"])
    if not path.is_file():
        raise FileNotFoundError(f"params_file: there is no file {path}; check the path")
    own = f"{arguments['namespace'].strip('/')}/{_NAMES.get(executable, executable)}".strip("/")
    found: dict[str, Any] = {}

    def visit(name: str, section: Any) -> None:
        for key, value in section.items() if isinstance(section, dict) else ():
            if key != "ros__parameters":
                visit(f"{name}/{key}".strip("/"), value)
            elif _matches(name.split("/"), own.split("/")):
                found.update(value or {})

    visit("", yaml.safe_load(path.read_text()))
    return found


def _matches(pattern: list[str], name: list[str]) -> bool:
    if pattern[:1] == ["**"]:
        return any(_matches(pattern[1:], name[n:]) for n in range(len(name) + 1))
    if not pattern or not name:
        return pattern == name
    return pattern[0] in ("*", name[0]) and _matches(pattern[1:], name[1:])


def wait_for_parameter(arguments: Arguments, *topics: str) -> dict[str, list[str]]:
    """Return the parameter wait_for, with these topics and those that params_file names."""
    named = file_parameters(arguments, "planner_node").get("wait_for", ())
    return {"wait_for": list(dict.fromkeys([*topics, *named]))}


def node(
    executable: str,
    arguments: Arguments,
    parameters: Mapping[str, Any],
    remappings: Mapping[str, str] | None = None,
    *,
    from_file: bool = True,
) -> Node:
    """Return one of our nodes, with params_file and then `parameters`, which override it."""
    # This raises if the file is missing. launch_ros would only warn, and continue.
    file_parameters(arguments, executable)
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }
    return Node(
        package="coverage_planner",
        executable=executable,
        name=_NAMES.get(executable, executable),
        namespace=arguments["namespace"],
        parameters=[each for each in (from_file and arguments["params_file"], typed) if each],
        remappings=[(ours, theirs) for ours, theirs in (remappings or {}).items() if theirs],
        output="screen",
    )
