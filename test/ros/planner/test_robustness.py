import signal
import sys

import numpy as np
import pytest
from ros_steps import DESIRED, plan_after, poses, start_optimize, start_planner
from rosgraph_msgs.msg import Clock

from benchmarks.soak import soak
from coverage_planner.msg import ErrorCode, Plan
from coverage_planner.srv import Refine
from tools.harness import grid, xy

REFINE = "coverage_planner/refine"


def test_latched_and_volatile_publishers_are_received_and_late_subscribers_served(ros, plans):
    ros.publish("desired_coverage", grid(DESIRED))
    process = ros.start("planner_node")
    ros.wait(lambda: plans)

    def received():
        ros.publish("sensor_range", grid(np.full((40, 60), 50)), latched=False)
        return plans[-1].targets[0].range == 5

    ros.wait(received)
    late = ros.subscribe(Plan, "coverage_plan")
    assert ros.wait(lambda: late) == [plans[-1]]
    assert "incompatible" not in process.log


@pytest.mark.parametrize("ticking", [False, True])
def test_simulated_time_stalls_nothing(ros, plans, ticking):
    start_planner(ros, plans, use_sim_time=True)
    if ticking:
        clock = Clock()
        clock.clock.sec = 42
        ros.node.create_timer(0.001, lambda: ros.publish("/clock", clock))
    assert ros.call(Refine, REFINE, time_limit=1.0, publish=False).error_code == ErrorCode.NONE
    message = plan_after(ros, plans, lambda: ros.publish("desired_coverage", grid(DESIRED - 9)))
    assert message.header.stamp.sec == 42 * ticking


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("refining", [False, True])
def test_a_signal_ends_it_cleanly(ros, plans, number, refining):
    process = start_planner(ros, plans)
    if refining:
        start_optimize(ros, time_limit=200.0)
    process.send_signal(number)
    assert process.wait(2) == 0


DYING_CLIENT = """
import os, rclpy
from coverage_planner.srv import Refine
rclpy.init()
node = rclpy.create_node("dying")
client = node.create_client(Refine, "coverage_planner/refine")
client.wait_for_service()
calls = [client.call_async(Refine.Request(time_limit=1.5)) for _ in range(2)]
rclpy.spin_until_future_complete(node, calls[1])
os._exit(calls[1].result().error_code)
"""


def test_a_client_that_dies_in_mid_call_leaves_it_serving(ros, plans):
    start_planner(ros, plans)
    assert ros.run(sys.executable, "-c", DYING_CLIENT).wait(60) == ErrorCode.BUSY
    ros.wait(lambda: len(plans) == 2)
    ros.wait(lambda: ros.call(Refine, REFINE, time_limit=0.1).error_code == ErrorCode.NONE)


def test_after_a_kill_it_plans_again_from_the_latched_inputs(ros, plans):
    ros.publish("keepout_mask", grid(np.full((40, 20), 100)))
    ros.publish("deployed_sensors", poses([[40, 20], [50, 10]]))
    required = ["keepout_mask", "deployed_sensors"]
    start_planner(ros, plans, wait_for=required).kill()
    start_planner(ros, plans, wait_for=required)
    assert len(plans[-1].targets) == 18
    np.testing.assert_array_equal(xy(plans[-1].targets), xy(plans[0].targets))


def test_planners_in_two_namespaces_keep_apart(ros):
    received = {name: ros.subscribe(Plan, f"/{name}/coverage_plan") for name in ("east", "west")}
    for count, name in enumerate(received, 3):
        ros.start("planner_node", "-r", f"__ns:=/{name}", sensor_count=count)
        ros.publish(f"/{name}/desired_coverage", grid(DESIRED, name))
    ros.wait(lambda: all(received.values()))
    assert ros.call(Refine, f"/east/{REFINE}", time_limit=0.2).published
    ros.wait(lambda: len(received["east"]) == 2)
    assert [(len(p.targets), p.header.frame_id) for p in received["east"]] == [(3, "east")] * 2
    assert [(len(p.targets), p.header.frame_id) for p in received["west"]] == [(4, "west")]


def test_a_short_soak_ends_on_the_last_good_input(ros):
    result = soak(ros, 150)
    assert result.final_plan_is_right
    assert result.refused > 0 < result.calls
