"""Start the planner."""

from coverage_planner.ros.launch_support import (
    Arguments,
    given_parameters,
    launch_description,
    node,
    shared_file,
)
from launch import LaunchDescription

ARGUMENTS = {
    "namespace": ("", "The node's namespace."),
    "params_file": (shared_file("config/planner.yaml"), "The node's parameters."),
    "use_sim_time": ("", "Stamp messages with /clock. If empty, params_file decides."),
}


def nodes(arguments: Arguments) -> list:
    return [node("planner_node", arguments, given_parameters(arguments, "use_sim_time"))]


def generate_launch_description() -> LaunchDescription:
    return launch_description(ARGUMENTS, nodes)
