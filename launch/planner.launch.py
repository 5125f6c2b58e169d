"""Start the planner."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution(
        [FindPackageShare("coverage_planner"), "config", "planner.yaml"]
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "namespace", default_value="", description="The node's namespace."
            ),
            DeclareLaunchArgument(
                "params_file", default_value=defaults, description="Its parameters."
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Stamp with /clock."
            ),
            Node(
                package="coverage_planner",
                executable="planner_node",
                namespace=LaunchConfiguration("namespace"),
                parameters=[
                    LaunchConfiguration("params_file"),
                    {"use_sim_time": LaunchConfiguration("use_sim_time")},
                ],
                output="screen",
            ),
        ]
    )
