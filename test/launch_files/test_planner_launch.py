import unittest

import launching
import pytest
from nav_msgs.msg import OccupancyGrid

from coverage_planner.scenarios.bay import environment
from tools.harness import grid


@pytest.mark.launch_test
def generate_test_description():
    return launching.description(
        "planner.launch.py",
        namespace="boat",
        use_sim_time="true",
        params_file=str(launching.SHARE / "config/simulation.yaml"),
    )


class TestRunning(launching.PlannerCase):
    def test_the_arguments_reach_the_node(self):
        for topic, field in environment(0, 0).items():
            publisher = self.node.create_publisher(OccupancyGrid, topic, launching.LATCHED)
            publisher.publish(grid(field.values))
        self.wait(lambda: self.plans)
        assert (len(self.plans[0].targets), self.plans[0].header.stamp.sec) == (34, 0)


@launching.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launching.assert_exit_codes(proc_info)
