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

from .launch_settings import LaunchSettings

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
    # A parent file such as Nav2's may set params_file to a file that says nothing of our nodes.
    defaults = arguments["params_file"][0], "The parameters that hold where params_file is silent."
    arguments = {**arguments, "coverage_defaults_file": defaults}

    def start(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in arguments}
        # Nav2's bringup both pushes its argument `namespace` and leaves it set.
        pushed = context.launch_configurations.get("ros_namespace", "")
        if pushed.endswith("/" + values["namespace"].strip("/")):
            values["namespace"] = ""
        return actions(values)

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


def node(
    executable: str,
    arguments: Arguments,
    parameters: Mapping[str, Any],
    remappings: Mapping[str, str] | None = None,
    *,
    defaults: Mapping[str, Any] | None = None,
    from_file: bool = True,
    **settings: Any,
) -> Node:
    """Return one of our nodes. params_file overrides `defaults`, and `parameters` override both.

    The other keywords are attributes of `LaunchSettings`.
    """
    path = Path(arguments["params_file"])
    if not path.is_file():  # launch_ros would only warn, and continue.
        raise FileNotFoundError(f"params_file: there is no file {path}; check the path")
    ours = yaml.safe_load(Path(arguments["coverage_defaults_file"]).read_text())
    defaults = {**(defaults or {}), **(ours["/**"]["ros__parameters"] if from_file else {})}
    return Node(
        package="coverage_planner",
        executable=executable,
        name=_NAMES.get(executable, executable),
        namespace=arguments["namespace"] or None,
        arguments=LaunchSettings(defaults, dict(parameters), **settings).as_arguments(),
        parameters=[str(path)] if from_file else [],
        remappings=[(ours, theirs) for ours, theirs in (remappings or {}).items() if theirs],
        output="screen",
    )
