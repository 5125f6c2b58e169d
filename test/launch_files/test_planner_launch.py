import unittest

import launch_case
import pytest
from nav_msgs.msg import OccupancyGrid

from coverage_planner.scenarios.bay import environment
from tools.harness import grid


@pytest.mark.launch_test
def generate_test_description():
    return launch_case.description(
        "planner.launch.py",
        namespace="boat",
        use_sim_time="true",
        params_file=str(launch_case.SHARE / "config/simulation.yaml"),
    )


class TestRunning(launch_case.PlannerCase):
    def test_the_arguments_reach_the_node(self):
        for topic, field in environment(0, 0).items():
            publisher = self.node.create_publisher(OccupancyGrid, topic, launch_case.LATCHED)
            publisher.publish(grid(field.values))
        self.wait(lambda: self.plans)
        assert (len(self.plans[0].targets), self.plans[0].header.stamp.sec) == (34, 0)


@launch_case.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_case.assert_exit_codes(proc_info)
