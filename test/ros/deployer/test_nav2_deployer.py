import json
from importlib.util import find_spec

import numpy as np
import pytest
from ros_steps import import_or_skip, start_planner
from std_srvs.srv import Trigger

from tools.harness import grid


def test_it_deploys_the_stock_past_a_withdrawal_a_failed_drive_and_a_planner_kill(
    ros, plans, tmp_path
):
    import_or_skip("nav2_msgs")
    from nav2_double import Robot

    settings = {"sensor_count": 5, "method": "polish", "state_file": str(tmp_path / "state")}
    planner = start_planner(ros, plans, **settings)
    robot = Robot(ros.node, lambda _: None)
    robot.accepting = False
    ros.start("nav2_deployer", journal_file=str(tmp_path / "journal"))
    ros.wait(lambda: len(plans) > 1)
    robot.accepting = True

    withdrawn = ros.wait(lambda: robot.goals)[0]
    ros.publish("keepout_mask", grid(np.full((2, 2), 100), origin=np.subtract(withdrawn, 1)))
    ros.wait(lambda: len(robot.goals) == 2)
    assert (robot.cancelled, robot.releases) == ([withdrawn], [])

    blocked = robot.goals[1]
    robot.verdict = lambda goal: "abort" if goal == blocked else "succeed"
    ros.wait(lambda: len(robot.releases) == 2)
    planner.kill()
    ros.start("planner_node", default_range=7, **settings)
    ros.wait(lambda: plans[-1].sensors_deployed == 5 and not plans[-1].targets)
    assert len(robot.releases) == len(set(robot.releases) - {withdrawn, blocked}) == 5
    state = json.loads((tmp_path / "state").read_text())
    assert [(skip["x"], skip["y"]) for skip in state["skips"]] == [blocked]
    dropped = [(drop["x"], drop["y"]) for drop in state["drops"]]
    np.testing.assert_allclose(dropped, np.add(robot.releases, (0.1, 0)))


def test_a_failed_release_halts_it_until_it_is_resumed(ros, plans):
    import_or_skip("nav2_msgs")
    from nav2_double import Robot

    start_planner(ros, plans, sensor_count=1)
    robot = Robot(ros.node)
    robot.jammed = True
    deployer = ros.start("nav2_deployer")
    ros.wait(lambda: "Halted: the release at target 1 failed" in deployer.log)
    assert (len(robot.releases), plans[-1].sensors_deployed) == (1, 0)
    robot.jammed = False
    assert ros.call(Trigger, "nav2_deployer/resume").success
    ros.wait(lambda: plans[-1].sensors_deployed)
    assert len(robot.releases) == 2


def test_without_nav2_msgs_it_says_so(ros):
    if find_spec("nav2_msgs"):
        pytest.skip("nav2_msgs is installed")
    process = ros.start("nav2_deployer")
    assert process.wait(30) == 1
    assert process.log == "error: this node needs nav2_msgs, which is not installed; install it\n"
