"""Vehicles with limits, as real nodes. test/mission/test_trip_missions.py tries more seeds."""

import json
import re
import signal

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from ros_steps import diagnostics, pose_at, start_planner
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Trigger

from coverage_planner.msg import DeploymentState, RouteOrder
from coverage_planner.scenarios.bay import HARBOUR
from coverage_planner.srv import WhatIf
from tools.harness import SIMULATION_SETTINGS, xy
from tools.simulate import in_map, record


def test_a_weak_battery_a_barge_and_a_kill_do_not_strand_the_vehicle(ros, tmp_path):
    frames = record(ros, seed=0, time_scale=20, kill_at=10, trips=True)
    killed, _, vehicle, restarted = ros.processes
    assert (killed.returncode, restarted.poll()) == (-signal.SIGKILL, None)
    assert len(set(re.findall(r"Released a sensor for target (\d+)", vehicle.log))) == 18
    reloads = vehicle.log.count("is reloaded")
    saved = json.loads((tmp_path / "mission.json").read_text())
    assert saved["vehicles"][""]["trip"] == reloads + 1 >= 3
    assert "stranded" not in vehicle.log
    assert "out of range. Stop" not in killed.log + restarted.log
    np.testing.assert_allclose(in_map(frames[-1]["odom"]), [HARBOUR], atol=1e-6)


def test_the_battery_shortens_the_route_sends_it_home_and_raises_an_error(ros, plans):
    start_planner(
        ros,
        plans,
        sensor_count=200,
        objective="at_least",
        default_range=3,
        max_distance=200,
        trips=2,
        start=[1.0, 1.0],
    )
    routes, paths = (ros.subscribe(Path, f"deployment_{name}") for name in ("route", "path"))
    orders, report = ros.subscribe(RouteOrder, "route_order"), diagnostics(ros)
    levels = ros.subscribe(DiagnosticArray, "/diagnostics")

    def length():
        return np.linalg.norm(np.diff(xy(paths[-1].poses), axis=0), axis=1).sum()

    assert 150 < ros.wait(lambda: paths and length()) <= 180
    for x in 1, 41:
        ros.publish("vehicle_pose", pose_at(x, 1))
        ros.wait(lambda x=x: orders and report().get("distance_driven") == f"{x - 1}.0")
        ros.wait(lambda: orders[-1].starts_at_vehicle)
    ros.wait(lambda: length() <= 140)
    ros.publish("battery_state", BatteryState(percentage=0.5))
    ros.wait(lambda: 50 < length() <= 80)
    reply = ros.call(WhatIf, "coverage_planner/what_if")
    first, second = map(float, re.findall(r"is ([\d.]+) m long", reply.message))
    assert first <= 80 < second <= 180

    ros.publish("battery_state", BatteryState(percentage=0.25))
    ros.wait(lambda: orders[-1].needs_reload and len(routes[-1].poses) == 1)
    assert xy(routes[-1].poses).tolist() == [list(orders[-1].home)] == [[1, 1]]
    ros.publish("battery_state", BatteryState(percentage=0.15))
    ros.wait(lambda: "home is out of range" in report()["message"])
    ros.wait(lambda: levels[-1].status[0].level == DiagnosticStatus.ERROR)

    ros.publish("vehicle_pose", pose_at(1, 1))
    ros.wait(lambda: report()["distance_home"] == "0.0")
    for _ in range(2):
        assert ros.call(Trigger, "coverage_planner/report_reload").message.startswith("Trip 2 ")
    ros.wait(lambda: orders[-1].trip == 2 and orders[-1].ids and 150 < length() <= 180)


def test_each_vehicle_of_a_fleet_follows_its_own_route(ros, plans, tmp_path):
    fleet = {"boat": [3.0, 3.0], "skiff": [110.0, 70.0]}
    starts = {f"{name}.start": start for name, start in fleet.items()}
    limits = {"max_distance": 300.0, "capacity": 2, "sensor_count": 8}
    settings = "--params-file", SIMULATION_SETTINGS
    ros.start("planner_node", *settings, vehicles=list(fleet), trips=2, **starts, **limits)
    ros.start("scenario_publisher", period=0)
    # A late subscriber gets only the newest path, so no vehicle sets off before the first arrives.
    paths = {name: ros.subscribe(Path, f"{name}/deployment_path") for name in fleet}
    ros.wait(lambda: all(paths.values()))
    states = {}
    for name, start in fleet.items():
        states[name] = ros.subscribe(DeploymentState, f"{name}/vehicle_simulator/state")
        own = {"start": start, "planner_namespace": "/", "time_scale": 20, "mean_life": 1e9}
        ros.start("vehicle_simulator", "-r", f"__ns:=/{name}", **own, **limits)
    ros.wait(lambda: all(s and s[-1].state == "finished" for s in states.values()), 120)
    assert [each[-1].released for each in states.values()] == [4, 4]
    assert (len(plans[-1].targets), plans[-1].sensors_deployed) == (0, 8)
    for name, start in fleet.items():
        assert xy(paths[name][0].poses)[[0, -1]].tolist() == [start, start]
    assert not any("stranded" in process.log for process in ros.processes)
