"""Start the planner on a live map. Its free cells are the area, and its walls block detection."""

from coverage_planner.mission.config.topics import AREA, KEEPOUT, OBSTACLES
from coverage_planner.ros import launch_support
from launch import LaunchDescription

PARAMETERS = {
    "desired_level": "The desired probability, from 0 to 1.",
    "sensor_count": "The stock: all sensors of the mission, deployed ones included.",
    "default_range": "A sensor's range in metres.",
    "default_detection": "The probability of detection within a sensor's range.",
    "method": "The method that places the sensors.",
    "clearance": "The distance in metres that the vehicle keeps from walls.",
    "use_sim_time": "Stamp messages with /clock.",
}
ARGUMENTS = {
    "namespace": ("", "The node's namespace."),
    "params_file": (launch_support.shared_file("config/planner.yaml"), "The node's parameters."),
    "map_topic": ("map", "The OccupancyGrid of a map server or of SLAM."),
    "keepout_topic": ("", "The topic of a keep-out mask. If it is set, the planner waits for it."),
    "state_file": ("", "The file that keeps the mission over a restart."),
    **{name: ("", f"{text} If empty, params_file decides.") for name, text in PARAMETERS.items()},
}


def nodes(arguments: launch_support.Arguments) -> list:
    sources = {AREA: arguments["map_topic"], OBSTACLES: arguments["map_topic"]}
    if arguments["keepout_topic"]:
        sources[KEEPOUT] = arguments["keepout_topic"]
    parameters = {
        **launch_support.given_parameters(arguments, *PARAMETERS),
        **launch_support.given_parameters(arguments, "state_file", text=True),
    }
    masks = list(sources)
    return [
        launch_support.node(
            "planner_node",
            arguments,
            parameters,
            sources,
            defaults={"route_avoids": masks},
            wait_for=masks,
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_support.launch_description(ARGUMENTS, nodes)
