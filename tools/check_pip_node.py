"""Check that the planner_node of a pip install plans and refines, without our own interfaces."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseArray
from std_srvs.srv import Trigger

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tools.harness import Harness, grid

with tempfile.TemporaryDirectory() as folder, Harness(Path(folder)) as ros:
    node = ros.run("planner_node", "--ros-args", "-p", "sensor_count:=7", "-p", "default_range:=6")
    targets = ros.subscribe(PoseArray, "sensor_targets")
    ros.publish("desired_coverage", grid(np.full((30, 30), 60)))
    assert len(ros.wait(lambda: targets)[0].poses) == 7
    assert ros.call(Trigger, "coverage_planner/refine_now").success
    assert node.log.count("need a colcon build") == 1, node.log
    print("The node of the pip install planned and refined.")
