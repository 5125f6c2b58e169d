"""Start the planner on your own files. An argument left empty is taken from params_file."""

from coverage_planner.mission.config import topics
from coverage_planner.ros import launch_support
from launch import LaunchDescription

FILES = {
    "desired": "The desired probability: a number or a file.",
    "sensor_range": "The range in metres: a number or a file.",
    "detection": "The detection probability: a number or a file.",
    "area": "A map or polygons that give the area to cover.",
    "keepout": "The keep-outs, in which no sensor may be placed.",
    "obstacles": "A map, raster or polygons of what blocks detection.",
    "elevation": "A raster of the terrain or seabed.",
    "sites": "The only places where a sensor may go.",
    "tracks": "Moving targets to detect, in place of the area.",
    "points": "Places to cover, in place of the area.",
    "gate": "A line that tags cross, in place of the area.",
}
ARGUMENTS = {
    **{name: ("", text) for name, text in FILES.items()},
    "datum": ("", "[latitude, longitude, yaw] of the frame into which georeferenced files go."),
    "namespace": ("", "The namespace of both nodes."),
    "params_file": (
        launch_support.shared_file("config/planner.yaml"),
        "The parameters of both nodes.",
    ),
}
OPTIONAL_TOPICS = {
    "obstacles": topics.OBSTACLES,
    "elevation": topics.ELEVATION,
    "sites": topics.SITES,
    **dict.fromkeys(("tracks", "points", "gate"), topics.TRACKS),
}


def nodes(arguments: launch_support.Arguments) -> list:
    files = launch_support.given_parameters(arguments, *FILES, text=True)
    # If there is a parameter file, field_publisher says what neither it nor an argument gives.
    for name in "desired", "sensor_range", "detection":
        if name not in files and arguments["params_file"] == ARGUMENTS["params_file"][0]:
            raise ValueError(f"{name} is needed, as an argument or in params_file. {FILES[name]}")
    sent = [*topics.FIELDS, *(topic for name, topic in OPTIONAL_TOPICS.items() if name in files)]
    datum = launch_support.given_parameters(arguments, "datum")
    if isinstance(values := datum.get("datum"), list):  # A list in ROS holds only one type.
        datum["datum"] = [float(value) for value in values]
    return [
        launch_support.node(
            "planner_node", arguments, datum, wait_for=sent, wait_for_files=OPTIONAL_TOPICS
        ),
        launch_support.node("field_publisher", arguments, files | datum),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_support.launch_description(ARGUMENTS, nodes)
