import importlib.util
import json
import shlex
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Last, so that tools/ is found and the installed package still comes before the source.
sys.path.append(str(Path(__file__).resolve().parents[1]))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=2000
)
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=15)
settings.load_profile("seeded")


@pytest.fixture
def ros(tmp_path):
    """A ROS domain of its own, with a node of ours in it and any processes that the test starts."""
    if importlib.util.find_spec("rclpy") is None:
        pytest.skip("rclpy is not installed")
    from tools.harness import Harness

    with Harness(tmp_path) as harness:
        yield harness
    for process in harness.processes:
        assert "Traceback" not in process.log


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder. It returns the JSON result, or the error's line."""
    from coverage_planner.cli import main

    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        try:
            found = main([*shlex.split(line), "--json"])
        except SystemExit as stop:
            found = stop.code
        printed = capsys.readouterr()
        assert found == status, printed.err
        if status in (1, 2):
            assert (printed.out, printed.err.count("\n")) == ("", 1)
            return printed.err
        run.notes = printed.err
        return json.loads(printed.out)

    return run
