"""Targets by id, restarts, the lifecycle, and what-if requests."""

import math

import numpy as np
from geometry_msgs.msg import Point
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.parameter import Parameter
from ros_steps import (
    DESIRED,
    call_with_id,
    diagnostics,
    import_or_skip,
    plan_after,
    pose_at,
    start_planner,
    targets_by_id,
)
from std_srvs.srv import Trigger

from coverage_planner import Problem, SensorType, evaluate, plan
from coverage_planner.msg import ErrorCode, NamedGrid, Sensor, Sites, Target
from coverage_planner.ros.conversions import heading_of
from coverage_planner.srv import ComputePlan, Evaluate, ReportDeployed, WhatIf
from tools.harness import grid, xy

REPORT = "coverage_planner/report_deployed"


def test_pins_skips_and_drops_by_id_outlive_a_kill(ros, plans, tmp_path):
    settings = {"method": "polish", "state_file": str(tmp_path / "mission.json")}
    process = start_planner(ros, plans, **settings)
    first = targets_by_id(plans[0])
    pinned = call_with_id(ros, "pin_target", 1).position
    assert (pinned.x, pinned.y) == first[1]
    assert call_with_id(ros, "skip_target", 2).message == "Target 2 is skipped."
    assert not ros.call(ReportDeployed, REPORT, id=3, pose=pose_at(*first[4])).error_code
    for name in "pin_target", "unpin_target", "skip_target":
        assert call_with_id(ros, name, 3).error_code == ErrorCode.INVALID_REQUEST
    bad = ros.call(ReportDeployed, REPORT, id=4, pose=pose_at(math.nan, 0))
    assert (bad.error_code, bad.message[:5]) == (ErrorCode.INVALID_REQUEST, "pose:")
    report = diagnostics(ros)
    ros.wait(lambda: plans[-1].sensors_deployed and len(plans[-1].targets) == 19)
    ros.wait(
        lambda: (
            report()["message"] == "Up to date"
            and (report()["error"], report()["skipped"]) == (f"{plans[-1].error:.6f}", "2")
        )
    )
    before = targets_by_id(plans[-1])
    assert (len(before), before[1], {2, 3, 4} & before.keys()) == (19, first[1], {4})

    process.kill()
    start_planner(ros, plans, **settings)
    assert (targets_by_id(plans[-1]), plans[-1].sensors_deployed) == (before, 1)
    assert ros.call(Trigger, "coverage_planner/clear_skips").message.startswith("Cleared 1 ")
    assert not call_with_id(ros, "report_lost", 3).error_code
    ros.wait(lambda: len(plans[-1].targets) == 20)
    assert targets_by_id(plans[-1]).keys() - before.keys() == {max(before) + 1}


def change(ros, label):
    name = "coverage_planner/change_state"
    assert ros.call(ChangeState, name, transition=Transition(label=label)).success
    return ros.call(GetState, "coverage_planner/get_state").current_state.label


def test_under_a_lifecycle_manager_it_plans_only_while_active(ros, plans):
    ros.start("planner_node", lifecycle=True, default_range=7)
    ros.publish("desired_coverage", grid(DESIRED))
    report = diagnostics(ros)
    assert change(ros, "configure") == "inactive"
    ros.wait(lambda: report()["waiting_for"] == "activation")
    assert not plans
    assert plan_after(ros, plans, lambda: change(ros, "activate")).targets
    assert change(ros, "deactivate") == "inactive"
    seen = len(plans)
    assert ros.set(sensor_count=3).successful
    assert call_with_id(ros, "pin_target", 1).error_code == ErrorCode.NOT_READY
    assert [change(ros, label) for label in ("cleanup", "configure")] == [
        "unconfigured",
        "inactive",
    ]
    assert all(len(message.targets) == 20 for message in plans[seen:])
    change(ros, "activate")
    ros.wait(lambda: len(plans[-1].targets) == 3)
    assert change(ros, "shutdown") == "finalized"


def test_it_forms_and_breaks_the_bond_that_nav2s_manager_wants(ros):
    bond_type = import_or_skip("bondpy.bondpy").Bond
    ros.start("planner_node", lifecycle=True)
    change(ros, "configure")
    for _ in range(2):
        change(ros, "activate")
        formed = []
        bond = bond_type(
            ros.node, "bond", "coverage_planner", on_formed=lambda f=formed: f.append(1)
        )
        bond.start()
        ros.wait(lambda formed=formed: formed)
        change(ros, "deactivate")
        ros.wait(bond.is_broken)
        ros.node.destroy_subscription(bond.sub)
        bond.shutdown()
        ros.node.destroy_publisher(bond.pub)


def what_if(ros, parameters=None, **fields):
    values = [Parameter(k, value=v).to_parameter_msg() for k, v in (parameters or {}).items()]
    return ros.call(WhatIf, "coverage_planner/what_if", parameters=values, **fields)


def test_what_if_takes_named_grids_headings_and_any_parameter(ros, plans):
    start_planner(ros, plans)
    walls = np.zeros((40, 60), bool)
    walls[:30, 30] = True
    grids = [NamedGrid(name="obstacle_map", grid=grid(100 * walls))]
    cameras = {
        "sensor_types": ["cam"],
        "cam.count": 6,
        "cam.field_of_view": 1.5,
        "method": "polish",
    }
    deployed_sensors = [Sensor(pose=pose_at(9, 9, yaw=2.0).pose)]
    reply = what_if(ros, cameras, grids=grids, deployed=deployed_sensors)
    types = [SensorType("cam", field_of_view=1.5)]
    problem = Problem(DESIRED / 100, 7, 0.5, obstacles=walls, sensor_types=types)
    deployed = {"deployed": [[9, 9]], "deployed_headings": [2.0]}
    expected = plan(problem, 5, method="polish", **deployed)
    np.testing.assert_allclose(xy(reply.targets), expected.positions)
    turns = (
        np.array([heading_of(each.pose.orientation) for each in reply.targets]) - expected.headings
    )
    np.testing.assert_allclose(np.cos(turns), 1)

    asked = {"grids": grids, "deployed": deployed_sensors, "targets": reply.targets, "losses": True}
    scored = what_if(ros, cameras, question=WhatIf.Request.EVALUATE, **asked)
    losses = evaluate(
        problem, expected.positions, headings=expected.headings, losses=True, **deployed
    ).losses
    np.testing.assert_allclose([scored.plan.error, *scored.losses], [expected.error, *losses])
    sized = what_if(ros, {"default_range": 80, "default_detection": 0.7}, question="size")
    assert (sized.count, len(sized.targets)) == (2, 2)

    sites = Sites(
        positions=[Point(x=9.0, y=9.0), Point(x=45.0, y=20.0)], names=["a", "b"], costs=[9.0, 2.0]
    )
    bought = what_if(ros, {"budget": 5}, sites=sites)
    assert (bought.sites.names, bought.cost) == (["b"], 2)

    for parameters, fields, cause in [
        ({"sensor_cont": 3}, {}, "sensor_cont: is not a parameter"),
        ({"max_time_limit": 3000}, {}, "max_time_limit: cannot be overridden"),
        ({"clearance": -1}, {}, "clearance: must be at least 0"),
        ({}, {"grids": [NamedGrid(name="map")]}, "grids.name: must be one of"),
        ({}, {"grids": grids * 2}, "grids: has obstacle_map twice"),
        ({}, {"question": "guess"}, "question: must be one of"),
        ({}, {"targets": deployed_sensors}, "targets: are read only to evaluate"),
        ({}, {"sites": Sites(positions=[Point()], costs=[1.0, 2.0])}, "sites: has 2 costs"),
    ]:
        refused = what_if(ros, parameters, **fields)
        assert (refused.error_code, refused.message[: len(cause)]) == (
            ErrorCode.INVALID_REQUEST,
            cause,
        )
    assert len(plans) == 1


def test_the_services_without_headings_say_so_or_refuse(ros, plans):
    start_planner(ros, plans, field_of_view=1.5)
    assert (
        "use ~/what_if" in ros.call(ComputePlan, "coverage_planner/compute_plan").plan.warnings[-1]
    )
    refused = ros.call(Evaluate, "coverage_planner/evaluate", targets=[Target()])
    assert refused.message.startswith("targets: have no headings")
