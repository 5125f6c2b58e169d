"""A reply says what it leaves out, and a plan says when it is out of date."""

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion
from rclpy.parameter import Parameter
from ros_steps import DESIRED, call_with_id, diagnostics, pose_at, start_planner
from sensor_msgs.msg import PointField
from std_msgs.msg import Header, String

from coverage_planner import Field
from coverage_planner.msg import ErrorCode, RouteOrder, Target
from coverage_planner.ros.clouds import elevation_message, read_elevation
from coverage_planner.srv import ComputePlan, Evaluate, ReportDeployed, Size, WhatIf
from tools.harness import grid


def test_a_plan_that_cannot_be_updated_says_so_and_approves_no_pin(ros, plans):
    start_planner(ros, plans, field_of_view=1.5, sensor_count=4)
    unknown = Quaternion(w=0.0)
    poses = [Pose(position=target.position, orientation=unknown) for target in plans[0].targets[:2]]
    ros.publish("deployed_sensors", PoseArray(poses=poses))
    ros.wait(lambda: any(text.startswith("Cannot plan") for text in plans[-1].warnings))
    reply = call_with_id(ros, "pin_target", 3)
    assert (reply.error_code, "heading" in reply.message) == (ErrorCode.NOT_READY, True)


def test_a_pin_waits_for_a_slow_replan_and_is_published_with_the_route(ros, plans):
    start_planner(ros, plans, method="memetic", replan_time_limit=0.5, move_cost=1000)
    orders = ros.subscribe(RouteOrder, "route_order")
    assert ros.set(sensor_count=5).successful
    codes = [call_with_id(ros, "pin_target", number).error_code for number in (4, 2, 20)]
    assert codes == [ErrorCode.NONE, ErrorCode.NONE, ErrorCode.INVALID_REQUEST]
    ros.wait(lambda: orders and list(orders[-1].pinned) == [4, 2])
    assert (sorted(orders[-1].ids), orders[-1].starts_at_vehicle) == ([1, 2, 3, 4, 5], False)


def test_what_if_replies_name_what_they_ignore(ros, plans):
    ground = elevation_message(Header(), Field(np.zeros((8, 12)), resolution=5))
    ros.publish("elevation", ground)
    heights = {"sensor_height": 1, "target_height": 1}
    start_planner(ros, plans, budget=3, wait_for=["elevation"], **heights)
    call_with_id(ros, "pin_target", 2)
    reply = ros.call(ComputePlan, "coverage_planner/compute_plan", sensor_count=2)
    for text in "sensor_count is ignored, because the budget", "pins of targets 2 are left out":
        assert text in reply.message
        assert text in " ".join(reply.plan.warnings)

    coarser = [Parameter("elevation_resolution", value=9.0).to_parameter_msg()]
    reply = ros.call(WhatIf, "coverage_planner/what_if", parameters=coarser)
    assert reply.message.startswith("elevation_resolution: applies only to a cloud in the request")
    reply = ros.call(WhatIf, "coverage_planner/what_if", parameters=coarser, elevation=ground)
    assert reply.error_code == ErrorCode.NONE

    message = ros.call(Size, "coverage_planner/size", shortfall=0.6).message
    assert "the method polish and the objective at_least. Set both on the node" in message


def test_given_targets_and_poses_are_held_against_the_limits(ros, plans):
    ros.publish("keepout_mask", grid(100 * (np.indices(DESIRED.shape)[1] < 10)))
    start_planner(ros, plans, min_spacing=3, wait_for=["keepout_mask"])
    places = [(20, 20), (5, 5), (21, 20), (500, 0), (23, 20)]
    targets = [Target(position=Point(x=float(x), y=float(y))) for x, y in places]
    warnings = " ".join(
        ros.call(Evaluate, "coverage_planner/evaluate", targets=targets).plan.warnings
    )
    for text in "detect nothing: 1.", "another sensor: 2.", "off the grid: 3.":
        assert text in warnings
    for x, code in (5, ErrorCode.INVALID_REQUEST), (15, ErrorCode.NONE):
        reply = ros.call(ReportDeployed, "coverage_planner/check_release", id=1, pose=pose_at(x, 5))
        assert reply.error_code == code
    assert plans[-1].sensors_deployed == 0


def test_odometry_of_the_wrong_type_is_reported(ros, plans):
    start_planner(ros, plans)
    report = diagnostics(ros)
    ros.publish("odom", String())
    ros.wait(lambda: "odom is ignored: its type is std_msgs/msg/String" in report()["message"])


def test_our_cloud_is_single_precision_for_rviz_and_exact_for_the_planner():
    ground = Field(np.arange(12.0).reshape(3, 4), resolution=0.3, origin=(500_000, 6_000_000))
    cloud = elevation_message(Header(), ground)
    assert [(f.name, f.datatype) for f in cloud.fields[:3]] == [
        (n, PointField.FLOAT32) for n in "xyz"
    ]
    found = read_elevation("elevation", cloud, 0).cells
    np.testing.assert_array_equal(found.values, ground.values)
    np.frombuffer(cloud.data, np.float32)[2 :: cloud.point_step // 4] += 5
    np.testing.assert_array_equal(
        read_elevation("elevation", cloud, 0).cells.values, ground.values + 5
    )
