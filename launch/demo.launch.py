"""Start the planner on a made-up bay whose conditions keep changing."""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    share = FindPackageShare("coverage_planner")
    planner = PathJoinSubstitution([share, "launch", "planner.launch.py"])
    settings = PathJoinSubstitution([share, "config", "simulation.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("seed", default_value="0", description="Chooses the scenario."),
            DeclareLaunchArgument(
                "period", default_value="5", description="Seconds between changes."
            ),
            DeclareLaunchArgument(
                "step", default_value="20", description="Seconds of drift in each."
            ),
            DeclareLaunchArgument(
                "params_file", default_value=settings, description="The planner's parameters."
            ),
            IncludeLaunchDescription(PythonLaunchDescriptionSource(planner)),
            Node(
                package="coverage_planner",
                executable="scenario_publisher",
                namespace=LaunchConfiguration("namespace"),
                parameters=[
                    {name: LaunchConfiguration(name) for name in ("seed", "period", "step")}
                ],
                output="screen",
            ),
        ]
    )
