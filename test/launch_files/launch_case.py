"""The base of the launch tests. Importing it skips a module where launch_testing is missing."""

import time
import unittest
from pathlib import Path

import pytest

pytest.importorskip(
    "launch_testing",
    reason="launch_testing comes only with a system ROS; test/ros covers the same with real nodes",
)

import launch_testing.actions
import launch_testing.asserts
import rclpy
from ament_index_python import get_package_share_directory
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from coverage_planner.msg import Plan
from coverage_planner.ros.qos import LATCHED
from launch import LaunchDescription

SHARE = Path(get_package_share_directory("coverage_planner"))
post_shutdown_test = launch_testing.post_shutdown_test
assert_exit_codes = launch_testing.asserts.assertExitCodes


def description(name, **arguments):
    source = PythonLaunchDescriptionSource(str(SHARE / "launch" / name))
    launched = IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))
    return LaunchDescription([launched, launch_testing.actions.ReadyToTest()])


class PlannerCase(unittest.TestCase):
    """Subscribes to the plans of a planner launched in the namespace /boat."""

    def setUp(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        self.node = rclpy.create_node("launch_test", namespace="boat")
        self.addCleanup(self.node.destroy_node)
        self.plans = []
        self.node.create_subscription(Plan, "coverage_plan", self.plans.append, LATCHED)

    def wait(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, "the launched nodes did not get there"
            rclpy.spin_once(self.node, timeout_sec=0.1)
