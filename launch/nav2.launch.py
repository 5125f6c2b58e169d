"""Start map.launch.py, whose arguments this takes too, and nav2_deployer beside a running Nav2."""

from coverage_planner.ros import launch_support
from launch import LaunchDescription

ARGUMENTS = {
    "namespace": ("", "The namespace of both nodes, and of Nav2."),
    "params_file": (
        launch_support.shared_file("config/nav2.yaml"),
        "The parameters of both nodes.",
    ),
    "release_service": ("release_sensor", "Your std_srvs/Trigger that releases one sensor."),
    "reload_service": ("reload", "Your std_srvs/Trigger that reloads the vehicle at home, if any."),
    "state_file": ("", "The file that keeps the mission. The release journal goes beside it."),
    "start_paused": ("", "Wait for nav2_deployer/resume. If empty, params_file decides."),
    "use_sim_time": ("", "Stamp messages with /clock. If empty, params_file decides."),
}


def nodes(arguments: launch_support.Arguments) -> list:
    parameters = launch_support.given_parameters(arguments, "start_paused", "use_sim_time")
    state = arguments["state_file"]
    return [
        launch_support.node(
            "nav2_deployer",
            arguments,
            parameters,
            {"release_sensor": arguments["release_service"], "reload": arguments["reload_service"]},
            defaults={"journal_file": f"{state}.release"} if state else {},
            journal_beside_state_file=not state,
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_support.launch_description(ARGUMENTS, nodes, "map.launch.py")
