import unittest

import launch_case
import pytest
from reference import ROOT

FIELD = ROOT / "test/data/desired.csv"


@pytest.mark.launch_test
def generate_test_description():
    return launch_case.description(
        "files.launch.py", namespace="boat", desired=str(FIELD), sensor_range="3", detection="0.6"
    )


class TestRunning(launch_case.PlannerCase):
    def test_it_plans_on_the_file(self):
        self.wait(lambda: self.plans)
        assert [target.range for target in self.plans[0].targets] == [3.0] * 20


@launch_case.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_case.assert_exit_codes(proc_info)
