"""Start the planner on your own files."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from coverage_planner.mission.parameters import GRIDS
from launch import LaunchDescription

NEEDED = {
    "desired": "The wanted probability: a number or a file.",
    "sensor_range": "The range in metres: a number or a file.",
    "detection": "The detection probability: a number or a file.",
}
OPTIONAL = {"area": "A map or polygons that give the domain.", "keepout": "Where no sensor may go."}


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution(
        [FindPackageShare("coverage_planner"), "config", "planner.yaml"]
    )
    files = {
        name: ParameterValue(LaunchConfiguration(name), value_type=str)
        for name in NEEDED | OPTIONAL
    }
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, description=text) for name, text in NEEDED.items()),
            *(
                DeclareLaunchArgument(name, default_value="", description=text)
                for name, text in OPTIONAL.items()
            ),
            DeclareLaunchArgument("namespace", default_value="", description="Of both nodes."),
            DeclareLaunchArgument(
                "params_file", default_value=defaults, description="For both nodes."
            ),
            *(
                Node(
                    package="coverage_planner",
                    executable=executable,
                    namespace=LaunchConfiguration("namespace"),
                    parameters=[LaunchConfiguration("params_file"), own],
                    output="screen",
                )
                for executable, own in (
                    ("planner_node", {"wait_for": list(GRIDS)}),
                    ("field_publisher", files),
                )
            ),
        ]
    )
