import unittest

import launch_case
import pytest


@pytest.mark.launch_test
def generate_test_description():
    return launch_case.description("demo.launch.py", namespace="boat", period="1")


class TestRunning(launch_case.PlannerCase):
    def test_it_replans_as_the_environment_changes(self):
        self.wait(lambda: len({plan.error for plan in self.plans}) > 2)
        assert {(len(plan.targets), plan.method) for plan in self.plans} == {(34, "polish")}


@launch_case.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_case.assert_exit_codes(proc_info)
