"""The incremental update of a large plan, through the node's topics."""

import numpy as np
from geometry_msgs.msg import PoseArray
from ros_steps import plan_after

from tools.harness import grid, xy


def test_targets_published_before_their_plan_are_published_once_and_under_its_stamp(ros, plans):
    targets, levels = ros.subscribe(PoseArray, "sensor_targets"), np.full((240, 240), 60)
    ros.start("planner_node", method="polish", sensor_count=600, default_range=7)
    first = plan_after(ros, plans, lambda: ros.publish("desired_coverage", grid(levels)))
    levels[100:124, 60:84] = 95
    second = plan_after(ros, plans, lambda: ros.publish("desired_coverage", grid(levels)))
    ros.wait(lambda: len(targets) > 1)
    assert [each.header.stamp for each in targets] == [first.header.stamp, second.header.stamp]
    np.testing.assert_array_equal(xy(targets[1].poses), xy(second.targets))
    assert 0 < (xy(first.targets) != xy(second.targets)).any(axis=1).mean() < 0.25
