"""What the launch files do, with the same nodes started by hand."""

import json
import math
import re
import signal
import sys
from importlib.util import find_spec

import numpy as np
from nav_msgs.msg import Odometry
from PIL import Image
from reference import ROOT
from ros_steps import DESIRED
from std_srvs.srv import Trigger

from coverage_planner.msg import DeploymentState, Plan
from coverage_planner.scenarios.bay import LAND
from tools.harness import SIMULATION_SETTINGS, grid
from tools.simulate import animate, in_map, record


def run_tool(ros, name, *arguments):
    code = f"import sys; sys.path.append({str(ROOT)!r}); from tools.{name} import main; main()"
    process = ros.run(sys.executable, "-c", code, *arguments)
    assert process.wait(300) == 0, process.log
    return process.log


def test_a_namespace_a_parameter_file_and_simulated_time(ros, tmp_path):
    settings = (
        (ROOT / "config/planner.yaml").read_text().replace("# sensor_count: 20", "sensor_count: 7")
    )
    (tmp_path / "mine.yaml").write_text(settings)
    arguments = "-r", "__ns:=/boat", "--params-file", tmp_path / "mine.yaml"
    ros.start("planner_node", *arguments, use_sim_time=True)
    ros.publish("/boat/desired_coverage", grid(DESIRED))
    plans = ros.subscribe(Plan, "/boat/coverage_plan")
    assert len(ros.wait(lambda: plans)[0].targets) == 7
    assert plans[0].header.stamp.sec == 0


def test_the_demo_shows_two_plans_and_a_refinement(ros):
    output = run_tool(ros, "demo")
    assert output.count("34 targets by polish") == 2
    assert "34 targets by memetic" in output


def test_a_whole_mission_with_missed_drops_a_blocked_target_and_a_kill(ros, tmp_path):
    """Where tf2_ros is installed, the vehicle reports in a frame of its own."""
    odometry = ros.subscribe(Odometry, "odom", latched=False)
    frames = record(ros, seed=0, time_scale=40, kill_at=20)
    killed, _, vehicle, restarted = ros.processes
    assert (killed.returncode, restarted.poll()) == (-signal.SIGKILL, None)
    assert odometry[-1].header.frame_id == ("odom" if find_spec("tf2_ros") else "map")
    assert not LAND.at(np.vstack([in_map(message) for message in odometry]), outside=0).any()

    released = re.findall(r"Released a sensor for target (\d+)", vehicle.log)
    state = json.loads((tmp_path / "mission.json").read_text())
    assert len(set(released)) == len(released) == 34
    assert [str(drop["id"]) for drop in state["drops"]] == released
    assert len(state["skips"]) == 1
    drops = np.array([(drop["x"], drop["y"]) for drop in state["drops"]])
    assert not LAND.at(drops).any()
    misses = [math.dist(at, drop["aim"]) for at, drop in zip(drops, state["drops"], strict=True)]
    assert 3 < max(misses) <= 4
    working = len(frames[-1]["deployed_sensors"].poses)
    assert 20 < frames[-1]["coverage_plan"].sensors_deployed == working < 34

    animate(frames[:: len(frames) // 3], tmp_path / "run.gif")
    assert Image.open(tmp_path / "run.gif").n_frames >= 3


def test_the_whole_stock_is_deployed_through_an_operators_goal_a_pause_and_a_crash(ros, tmp_path):
    settings, state_file = ("--params-file", SIMULATION_SETTINGS), tmp_path / "mission.json"
    states = ros.subscribe(DeploymentState, "vehicle_simulator/state")
    ros.start("planner_node", *settings, sensor_count=8, state_file=str(state_file))
    ros.start("scenario_publisher", period=0)
    # The vehicle is slow enough for every leg to last about a second.
    vehicle = {"sensor_count": 8, "mean_life": 1e9, "time_scale": 5, "blocked_goal": 6}
    process = ros.start("vehicle_simulator", *settings, start_paused=True, **vehicle)

    def reach(state, cause=""):
        ros.wait(lambda: states and states[-1].state == state and cause in states[-1].message)

    def call(name):
        assert ros.call(Trigger, f"vehicle_simulator/{name}").success

    def interrupt(name, state, cause=""):
        """Call a service just after a drive has begun."""
        seen = states[-1].target_id
        ros.wait(lambda: states[-1].state == "driving" and states[-1].target_id != seen)
        call(name)
        reach(state, cause)

    reach("paused")
    call("resume")
    interrupt("send_operator_goal", "halted", "another client sent the robot a goal")
    call("resume")
    interrupt("pause", "paused")
    call("resume")
    interrupt("pause_navigation", "waiting", "not active")
    interrupt("crash_navigation", "waiting", "crashed")
    ros.wait(lambda: states[-1].state == "finished", 120)

    assert (states[-1].released, states[-1].skipped, states[-1].remaining) == (8, 1, 0)
    saved = json.loads(state_file.read_text())
    blocked = set(re.findall(r"Target (\d+) was not reached.*no path", process.log))
    assert ({str(skip["id"]) for skip in saved["skips"]}, len(saved["drops"])) == (blocked, 8)
