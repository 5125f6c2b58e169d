"""The steps that the ROS tests share."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from std_msgs.msg import Header

from coverage_planner.action import Optimize
from coverage_planner.ros.conversions import orientation, pose_array
from coverage_planner.srv import MarkTarget
from tools.harness import grid

DESIRED = np.full((40, 60), 60)
DESIRED[10:30, 35:55] = 90


def start_planner(ros, plans, **parameters):
    """Start a planner on the usual grid, and return its process once it has a plan."""
    seen = len(plans)
    process = ros.start("planner_node", **{"default_range": 7, "sensor_count": 20} | parameters)
    ros.publish("desired_coverage", grid(DESIRED))
    ros.wait(lambda: len(plans) > seen)
    return process


def plan_after(ros, plans, change):
    """Make a change, and return the plan that follows."""
    seen = len(plans)
    change()
    ros.wait(lambda: len(plans) > seen)
    return plans[seen]


def poses(positions, frame="map"):
    return pose_array(Header(frame_id=frame), np.reshape(positions, (-1, 2)).astype(float))


def cells(message):
    return np.reshape(message.data, (message.info.height, message.info.width))


def diagnostics(ros):
    """Return a function that gives the newest diagnostics as a dictionary."""
    reports = ros.subscribe(DiagnosticArray, "/diagnostics")
    ros.wait(lambda: reports)

    def newest():
        status = reports[-1].status[0]
        return {pair.key: pair.value for pair in status.values} | {"message": status.message}

    return newest


def start_optimize(ros, **fields):
    """Start an ~/optimize goal. Return it, its result's future and its feedback, once it runs."""
    client, feedback = ActionClient(ros.node, Optimize, "coverage_planner/optimize"), []
    ros.wait(client.server_is_ready)
    goal = ros.result(client.send_goal_async(Optimize.Goal(**fields), feedback.append))
    result = goal.get_result_async()
    ros.wait(lambda: feedback or result.done())
    return goal, result, feedback


def import_or_skip(package):
    """Import a package that comes only with a system ROS, or skip."""
    return pytest.importorskip(package, reason=f"{package} comes only with a system ROS")


def pose_at(x, y, frame="map", yaw=0.0):
    stamped = PoseStamped(header=Header(frame_id=frame))
    stamped.pose.position.x, stamped.pose.position.y = float(x), float(y)
    stamped.pose.orientation = orientation(yaw)
    return stamped


def targets_by_id(plan):
    return {target.id: (target.position.x, target.position.y) for target in plan.targets}


def call_with_id(ros, name, number):
    return ros.call(MarkTarget, f"coverage_planner/{name}", id=number)
