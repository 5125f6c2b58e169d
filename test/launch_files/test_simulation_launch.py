import unittest

import launch_case
import pytest


@pytest.mark.launch_test
def generate_test_description():
    return launch_case.description(
        "simulation.launch.py", namespace="boat", time_scale="40", rviz="false"
    )


class TestRunning(launch_case.PlannerCase):
    def test_the_vehicle_deploys_its_stock_and_some_fail(self):
        # Each target has its own timeout, since a busy machine slows the whole mission.
        for left in range(33, -1, -1):
            self.wait(lambda left=left: self.plans and len(self.plans[-1].targets) <= left)
        assert 20 < self.plans[-1].sensors_deployed < 34


@launch_case.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_case.assert_exit_codes(proc_info)
