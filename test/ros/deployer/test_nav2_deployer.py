import json
from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.action import ActionClient
from ros_steps import import_or_skip, pose_at, start_planner
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from coverage_planner.msg import DeploymentState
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
    robot.verdict = lambda goal: 0 if goal == blocked else "succeed"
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


def test_it_yields_to_an_operator_and_sends_a_silent_goal_again(ros, plans):
    navigate = import_or_skip("nav2_msgs.action").NavigateToPose
    from nav2_double import Robot

    start_planner(ros, plans, sensor_count=2)
    robot, states = (
        Robot(ros.node, lambda _: None),
        ros.subscribe(DeploymentState, "nav2_deployer/state"),
    )

    def reach(state):
        ros.wait(lambda: states and states[-1].state == state)

    ros.start("nav2_deployer", start_paused=True)
    reach("paused")
    ros.call(Trigger, "nav2_deployer/resume")
    reach("driving")
    ActionClient(ros.node, navigate, "navigate_to_pose").send_goal_async(
        navigate.Goal(pose=pose_at(1, 1))
    )
    reach("halted")
    ros.call(Trigger, "nav2_deployer/resume")
    ros.wait(lambda: "another client's goal on navigate_to_pose" in states[-1].message)
    assert (len(robot.goals), robot.cancelled) == (2, [])

    robot.verdict = lambda goal: "succeed" if goal == (1, 1) else None
    reach("driving")
    robot.silent = True
    ros.wait(lambda: len(robot.goals) == 4)
    robot.silent, robot.verdict = False, lambda _: "succeed"
    reach("finished")
    assert robot.goals[0] == robot.goals[2] == robot.goals[3]
    assert (states[-1].released, states[-1].skipped, states[-1].remaining) == (2, 0, 0)


def test_without_odometry_it_waits_and_takes_the_position_from_tf(ros, plans):
    import_or_skip("nav2_msgs")
    broadcaster = import_or_skip("tf2_ros").StaticTransformBroadcaster(ros.node)
    from nav2_double import Robot

    start_planner(ros, plans, sensor_count=1)
    robot, states = Robot(ros.node), ros.subscribe(DeploymentState, "nav2_deployer/state")
    robot.odometry = None
    deployer = ros.start("nav2_deployer")
    ros.wait(lambda: states and "vehicle's position" in states[-1].message)
    assert not robot.goals
    broadcaster.sendTransform(
        TransformStamped(header=Header(frame_id="map"), child_frame_id="base_link")
    )
    ros.wait(lambda: robot.releases)
    assert "incompatible QoS" not in deployer.log


def test_without_nav2_msgs_it_says_so(ros):
    if find_spec("nav2_msgs"):
        pytest.skip("nav2_msgs is installed")
    process = ros.start("nav2_deployer")
    assert process.wait(30) == 1
    assert process.log == "error: this node needs nav2_msgs, which is not installed; install it\n"
