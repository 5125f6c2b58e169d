"""Simulate a deployment with the demo's bay and planner, a vehicle, and RViz if it can run."""

import os
import shutil

from launch.actions import IncludeLaunchDescription
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from coverage_planner.ros.launch_support import (
    Arguments,
    given_parameters,
    launch_description,
    node,
    shared_file,
)
from launch import LaunchDescription

CAN_RUN_RVIZ = bool(
    shutil.which("rviz2") and (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"))
)
ARGUMENTS = {
    "namespace": ("", "The namespace of every node."),
    "params_file": (
        shared_file("config/simulation.yaml"),
        "The planner's and vehicle's parameters.",
    ),
    "seed": ("0", "The seed of the scenario and the failures."),
    "time_scale": ("4", "The simulated seconds per real second."),
    "rviz": (str(CAN_RUN_RVIZ).lower(), "Start RViz."),
}


def nodes(arguments: Arguments) -> list:
    demo = PythonLaunchDescriptionSource(shared_file("launch/demo.launch.py"))
    drift = {"step": "4", "period": f"{4 / float(arguments['time_scale']):f}"}
    return [
        IncludeLaunchDescription(demo, launch_arguments=drift.items()),
        node("vehicle_simulator", arguments, given_parameters(arguments, "seed", "time_scale")),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=arguments["namespace"],
            arguments=["-d", shared_file("config/simulation.rviz")],
            condition=IfCondition(arguments["rviz"]),
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return launch_description(ARGUMENTS, nodes)
