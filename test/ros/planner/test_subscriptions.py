"""Every mask that is published is obeyed, and a topic that cannot be received is reported."""

import math
from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from ros_steps import (
    diagnostics,
    import_or_skip,
    plan_after,
    pose_at,
    poses,
    start_planner,
    targets_by_id,
)
from std_msgs.msg import Header, String

from coverage_planner.ros.conversions import orientation
from coverage_planner.ros.qos import BEST_EFFORT, LATCHED
from coverage_planner.srv import ReportDeployed
from tools.harness import grid, xy

WEST = np.broadcast_to(np.where(np.arange(60) < 30, 100, 0), (40, 60))


def all_east(plans, east=True):
    return len(plans[-1].targets) == 20 and ((xy(plans[-1].targets)[:, 0] >= 30) == east).all()


def test_a_best_effort_mask_is_received_and_a_wrong_type_is_reported(ros, plans):
    start_planner(ros, plans)
    report = diagnostics(ros)
    publisher = ros.node.create_publisher(OccupancyGrid, "keepout_mask", BEST_EFFORT)
    ros.wait(lambda: publisher.publish(grid(WEST)) or all_east(plans))
    ros.wait(lambda: report()["message"] == "Up to date")

    wrong = ros.node.create_publisher(String, "obstacle_map", LATCHED)
    cause = "obstacle_map is ignored: its type is std_msgs/msg/String"
    ros.wait(lambda: cause in report()["message"] and cause in "".join(plans[-1].warnings))
    ros.node.destroy_publisher(wrong)
    ros.wait(
        lambda: report()["message"] == "Up to date" and cause not in "".join(plans[-1].warnings)
    )


def test_patches_follow_a_remapped_costmap(ros, plans):
    update = import_or_skip("map_msgs.msg").OccupancyGridUpdate
    ros.publish("/global/costmap", grid(0 * WEST))
    ros.publish("desired_coverage", grid(np.full((40, 60), 60)))
    ros.publish("/global/costmap_updates", update(width=30, height=40, data=[100] * 1200))
    ros.start("planner_node", "-r", "keepout_mask:=/global/costmap", default_range=7)
    ros.wait(lambda: plans and all_east(plans))
    for x, value in (0, 0), (30, 100):
        patch = update(x=x, width=30, height=40, data=[value] * 1200)
        ros.publish("/global/costmap_updates", patch)
        ros.wait(lambda x=x: x or not all_east(plans))
    ros.wait(lambda: all_east(plans, east=False))
    report = diagnostics(ros)
    ros.wait(lambda: report()["message"] == "Up to date")
    ros.publish("/global/costmap_updates", update(x=59, width=2, height=1, data=[0, 0]))
    ros.wait(lambda: "does not fit" in report()["message"])


def test_without_map_msgs_patches_are_reported(ros, plans):
    if find_spec("map_msgs"):
        pytest.skip("map_msgs is installed")
    start_planner(ros, plans)
    ros.publish("keepout_mask_updates", String())
    ros.wait(lambda: "map_msgs is not installed" in "".join(plans[-1].warnings))


def test_a_mask_in_another_frame_is_waited_for(ros, plans):
    ros.publish("keepout_mask", grid(WEST, "odom"))
    ros.publish("desired_coverage", grid(np.full((40, 60), 60)))
    ros.start("planner_node", default_range=7, wait_for=["keepout_mask"])
    report = diagnostics(ros)
    ros.wait(lambda: "a transform for keepout_mask" in report()["waiting_for"])
    assert ("no transform" if find_spec("tf2_ros") else "not installed") in report()["message"]
    assert not plans


def test_grids_poses_and_sensors_are_transformed(ros, plans):
    broadcaster = import_or_skip("tf2_ros").TransformBroadcaster(ros.node)
    link = TransformStamped(header=Header(frame_id="map"), child_frame_id="odom")
    link.transform.translation.x, link.transform.translation.y = 60.0, 40.0
    link.transform.rotation = orientation(math.pi)
    odometry = Odometry(header=Header(frame_id="odom"))

    def broadcast():
        link.header.stamp = ros.node.get_clock().now().to_msg()
        broadcaster.sendTransform(link)
        ros.publish("odom", odometry)

    start_planner(ros, plans)
    ros.node.create_timer(0.05, broadcast)
    paths = ros.subscribe(Path, "deployment_path")
    ros.publish("keepout_mask", grid(WEST, "/odom"))
    ros.wait(lambda: all_east(plans, east=False))
    ros.wait(lambda: paths and np.allclose(xy(paths[-1].poses)[0], (60, 40)))

    (first, here), (second, there), *_ = targets_by_id(plans[-1]).items()
    ros.publish("deployed_sensors", poses(np.subtract((60, 40), here), "odom"))
    ros.wait(lambda: first not in targets_by_id(plans[-1]))
    pose = pose_at(*np.subtract((60, 40), there), "odom")
    assert not ros.call(
        ReportDeployed, "coverage_planner/report_deployed", id=second, pose=pose
    ).error_code
    ros.wait(lambda: plans[-1].sensors_deployed == 2)
    assert not any("off the grid" in text for text in plans[-1].warnings)

    link.transform = type(link.transform)()
    ros.wait(lambda: len(plans[-1].targets) == 18 and xy(plans[-1].targets)[:, 0].min() >= 30)


def test_a_plain_map_and_a_stray_sensor_show_in_the_diagnostics(ros, plans):
    ros.publish("desired_coverage", grid(np.pad(np.zeros((40, 60)), 1, constant_values=100)))
    ros.publish("deployed_sensors", poses([500, 0]))
    ros.start("planner_node", wait_for=["deployed_sensors"])
    report = diagnostics(ros)
    for cause in "looks like a plain map", "m off the grid":
        ros.wait(lambda cause=cause: plans and cause in report()["message"])
        assert cause in "".join(plans[-1].warnings)


def test_a_plans_warning_is_logged_once_while_it_lasts_and_again_when_it_returns(ros, plans):
    process = start_planner(ros, plans)
    for count, x in enumerate([500, 500, 5, 500], 10):
        ros.publish("deployed_sensors", poses([x, 0]))
        ros.set(sensor_count=count)
        ros.wait(
            lambda count=count, x=x: (
                len(plans[-1].targets) == count - 1
                and ("m off the grid" in "".join(plans[-1].warnings)) == (x == 500)
            )
        )
    plan_after(ros, plans, lambda: ros.set(sensor_count=3))
    assert process.log.count("m off the grid") == 2


@pytest.mark.parametrize("topic", ["/tf", "/boat/tf"])
def test_transforms_follow_a_jump_back_in_time_on_either_tf_topic(ros, topic):
    message_type = import_or_skip("tf2_msgs.msg").TFMessage
    ros.start("planner_node", "-r", "__ns:=/boat", default_range=7)
    ros.publish("/boat/desired_coverage", grid(np.full((40, 60), 60)))
    paths = ros.subscribe(Path, "/boat/deployment_path")
    fixed = TransformStamped(header=Header(frame_id="map"), child_frame_id="earth")
    ros.publish(f"{topic}_static", message_type(transforms=[fixed]))
    link = TransformStamped(header=Header(frame_id="earth"), child_frame_id="odom")

    def broadcast():
        ros.publish(topic, message_type(transforms=[link]))
        ros.publish("/boat/odom", Odometry(header=Header(frame_id="odom")))

    ros.node.create_timer(0.05, broadcast)
    for seconds, x in (1000, 5.0), (10, 55.0):
        link.header.stamp.sec, link.transform.translation.x = seconds, x
        ros.wait(lambda x=x: paths and np.allclose(xy(paths[-1].poses)[0], (x, 0)))
