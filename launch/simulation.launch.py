"""Run a whole deployment: the demo's bay and planner, a vehicle, and RViz where it can be shown."""

import os
import shutil

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution, PythonExpression
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    share = FindPackageShare("coverage_planner")
    demo = PathJoinSubstitution([share, "launch", "demo.launch.py"])
    can_show = bool(
        shutil.which("rviz2") and (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))
    )
    time_scale = LaunchConfiguration("time_scale")
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "rviz", default_value=str(can_show).lower(), description="Start RViz."
            ),
            DeclareLaunchArgument(
                "time_scale", default_value="4", description="Simulated seconds a second."
            ),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(demo),
                launch_arguments=[
                    ("step", "4"),
                    ("period", PythonExpression(["4 / ", time_scale])),
                ],
            ),
            Node(
                package="coverage_planner",
                executable="vehicle_simulator",
                namespace=LaunchConfiguration("namespace"),
                parameters=[
                    LaunchConfiguration("params_file"),
                    {"seed": LaunchConfiguration("seed"), "time_scale": time_scale},
                ],
                output="screen",
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=LaunchConfiguration("namespace"),
                arguments=["-d", PathJoinSubstitution([share, "config", "simulation.rviz"])],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
