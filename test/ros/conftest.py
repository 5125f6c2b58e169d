import importlib.util

import pytest

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["*test_*.py"]


@pytest.fixture
def plans(ros):
    from coverage_planner.msg import Plan

    return ros.subscribe(Plan, "coverage_plan")
