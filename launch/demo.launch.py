"""Start the planner on a simulated bay whose conditions keep changing."""

from coverage_planner.ros.launch_support import (
    Arguments,
    given_parameters,
    launch_description,
    node,
    shared_file,
)
from launch import LaunchDescription

ARGUMENTS = {
    "namespace": ("", "The namespace of both nodes."),
    "params_file": (shared_file("config/simulation.yaml"), "The planner's parameters."),
    "use_sim_time": ("", "Stamp plans with /clock. If empty, params_file decides."),
    "seed": ("0", "The seed of the scenario."),
    "period": ("5", "The seconds between changes."),
    "step": ("20", "The seconds of drift in one change."),
}


def nodes(arguments: Arguments) -> list:
    scenario = given_parameters(arguments, "seed", "period", "step")
    return [
        node("planner_node", arguments, given_parameters(arguments, "use_sim_time")),
        node("scenario_publisher", arguments, scenario, from_file=False),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_description(ARGUMENTS, nodes)
