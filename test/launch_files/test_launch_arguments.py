"""What reaches the nodes from arguments and parameter files, through the real ros2 launch."""

import shutil

import launch_case
import numpy as np
import pytest
import yaml
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from reference import ROOT

from coverage_planner.msg import Plan
from tools.harness import grid, xy

if shutil.which("ros2") is None:
    pytest.skip("the ros2 command comes only with a system ROS", allow_module_level=True)


def launch(ros, *words, **arguments):
    return ros.run("ros2", "launch", *words, *(f"{k}:={v}" for k, v in arguments.items()))


def read(ros, node, *names):
    def values():
        return ros.call(GetParameters, f"{node}/get_parameters", names=list(names)).values

    return [parameter_value_to_python(value) for value in ros.wait(values)]


def settings(path, sections):
    path.write_text(yaml.dump({k: {"ros__parameters": v} for k, v in sections.items()}))
    return path


def test_files_in_the_parameter_file_hold_unless_an_argument_is_given(ros, tmp_path):
    np.save(tmp_path / "d.npy", np.full((20, 20), 0.5))
    np.save(tmp_path / "k.npy", np.indices((20, 20))[1] < 10)
    files = {
        "desired": str(tmp_path / "d.npy"),
        "keepout": str(tmp_path / "k.npy"),
        "sensor_range": 9,
    }
    sections = {"field_publisher": files, "/**": {"wait_for": ["deployed_sensors"]}}
    mine = settings(tmp_path / "mine.yaml", sections)
    launch(
        ros, "coverage_planner", "files.launch.py", params_file=mine, sensor_range=3, detection=0.6
    )
    plans = ros.subscribe(Plan, "coverage_plan")
    assert ros.wait(lambda: "deployed_sensors" in read(ros, "coverage_planner", "wait_for")[0])
    ros.set(wait_for=["keepout_mask", "sensor_range"])
    assert xy(ros.wait(lambda: plans)[0].targets)[:, 0].min() >= 10
    assert plans[0].targets[0].range == pytest.approx(3)


PARENT = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription as Include, LogInfo
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    return LaunchDescription([
        Include("{share}/demo.launch.py", launch_arguments=[("namespace", "a")]),
        Include("{share}/planner.launch.py", launch_arguments=[("namespace", "b")]),
        DeclareLaunchArgument("params_file", default_value="the parent's own"),
        LogInfo(msg=LaunchConfiguration("params_file")),
    ])
"""


def test_defaults_leak_into_no_parent_and_no_second_planner(ros, tmp_path):
    (tmp_path / "both.launch.py").write_text(PARENT.format(share=launch_case.SHARE / "launch"))
    process = launch(ros, tmp_path / "both.launch.py")
    assert [read(ros, f"/{name}/coverage_planner", "sensor_count") for name in "ab"] == [[34], [20]]
    ros.wait(lambda: "the parent's own" in process.log)


def test_use_sim_time_in_the_parameter_file_holds(ros, tmp_path):
    mine = settings(tmp_path / "mine.yaml", {"/**": {"use_sim_time": True}})
    launch(ros, "coverage_planner", "planner.launch.py", params_file=mine)
    assert read(ros, "coverage_planner", "use_sim_time") == [True]


def test_a_missing_parameter_file_or_input_stops_the_launch(ros):
    for name, arguments, cause in [
        ("planner.launch.py", {"params_file": ROOT / "none.yaml"}, "there is no file"),
        ("files.launch.py", {"desired": 0.5}, "sensor_range is needed"),
    ]:
        process = launch(ros, "coverage_planner", name, **arguments)
        assert (process.wait(60), cause in process.log) == (1, True)


def test_one_command_plans_on_a_live_map_as_it_grows(ros):
    launch(
        ros, "coverage_planner", "map.launch.py", desired_level=0.7, default_range=4, sensor_count=6
    )
    plans = ros.subscribe(Plan, "coverage_plan")
    for width in 20, 60:
        ros.publish("/map", grid(np.pad(np.zeros((20, width)), 1, constant_values=-1)))
        ros.wait(
            lambda w=width: plans and w / 2 < xy(plans[-1].targets)[:, 0].max(initial=0) <= w + 1
        )
        assert len(plans[-1].targets) == 6


def test_one_command_deploys_with_nav2s_names(ros, tmp_path):
    pytest.importorskip("nav2_msgs", reason="nav2_msgs comes only with a system ROS")
    from nav2_double import Robot

    robot = Robot(ros.node, service="/dispenser/release")
    arguments = {"release_service": "/dispenser/release", "state_file": tmp_path / "state"}
    launch(ros, "coverage_planner", "nav2.launch.py", default_range=4, sensor_count=3, **arguments)
    plans = ros.subscribe(Plan, "coverage_plan")
    ros.publish("/map", grid(np.zeros((20, 20))))
    ros.wait(lambda: plans and plans[-1].sensors_deployed == 3)
    assert (len(robot.releases), plans[-1].method) == (3, "polish")
    assert (tmp_path / "state.release").exists()


BRINGUP = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace

def generate_launch_description():
    ours = IncludeLaunchDescription("{share}/nav2.launch.py")
    return LaunchDescription([
        DeclareLaunchArgument("params_file", default_value="{params}"),
        GroupAction([PushRosNamespace("robot1"), ours]),
    ])
"""
OURS = "/robot1/coverage_planner:\n  ros__parameters: {%s}\n"
ANY = "/**:\n  ros__parameters: {%s}\n"
MASKS = ["area_map", "obstacle_map", "keepout_mask"]


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        (
            "amcl:\n  ros__parameters: {alpha1: 0.2}\n",
            {"namespace": "robot1"},
            {"clearance": 0.5, "method": "polish", "route_avoids": MASKS},
        ),
        (
            OURS % "wait_for: [keepout_mask], route_avoids: [keepout_mask]",
            {},
            {"wait_for": MASKS, "route_avoids": ["keepout_mask"]},
        ),
        (ANY % "wait_for: [keepout_mask]" + ANY % "seed: 3", {}, {"wait_for": MASKS, "seed": 3}),
        (
            OURS % "seed: 3" + ANY % "clearance: 0.1, wait_for: [area_map]",
            {"clearance": 0.8, "keepout_topic": "mask"},
            {"clearance": 0.8, "wait_for": MASKS},
        ),
    ],
    ids=["Nav2's file", "our section", "two wildcards", "arguments"],
)
def test_settings_hold_under_a_parent_that_pushes_a_namespace(
    ros, tmp_path, text, arguments, expected
):
    (tmp_path / "params.yaml").write_text(text)
    parent = BRINGUP.format(share=launch_case.SHARE / "launch", params=tmp_path / "params.yaml")
    (tmp_path / "bringup.launch.py").write_text(parent)
    process = launch(ros, tmp_path / "bringup.launch.py", **arguments)
    ros.wait(lambda: "Waiting for" in process.log)
    assert read(ros, "/robot1/coverage_planner", *expected) == list(expected.values())


def test_the_journal_goes_beside_a_state_file_from_the_parameter_file(ros, tmp_path):
    pytest.importorskip("nav2_msgs", reason="nav2_msgs comes only with a system ROS")
    mine = settings(tmp_path / "mine.yaml", {"coverage_planner": {"state_file": f"{tmp_path}/s"}})
    launch(ros, "coverage_planner", "nav2.launch.py", params_file=mine)
    assert read(ros, "nav2_deployer", "journal_file") == [f"{tmp_path}/s.release"]
