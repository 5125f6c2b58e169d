import math
import sys

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Point
from reference import ROOT
from ros_steps import DESIRED, cells, plan_after, start_optimize, start_planner
from std_srvs.srv import Trigger

from coverage_planner import Problem, evaluate, plan
from coverage_planner.msg import ErrorCode, Inputs, Target
from coverage_planner.srv import ComputePlan, Evaluate, Refine, Size
from tools.harness import grid, xy

PROBLEM = Problem(DESIRED / 100, 7, 0.5)
REFINE, NOW = "coverage_planner/refine", "coverage_planner/refine_now"
COMPUTE, EVALUATE = "coverage_planner/compute_plan", "coverage_planner/evaluate"


def test_refinement_improves_the_plan_publishes_it_and_keeps_the_ids(ros, plans):
    start_planner(ros, plans, refine_time_limit=0.3)
    reply = ros.call(Refine, REFINE)
    assert (reply.error_code, reply.published, reply.plan.method) == (
        ErrorCode.NONE,
        True,
        "memetic",
    )
    assert reply.plan.error < reply.start_error == plans[0].error
    assert [t.id for t in reply.plan.targets] == [t.id for t in plans[0].targets]
    ros.wait(lambda: plans[-1].targets == reply.plan.targets)

    assert ros.set(refine_method="genetic").successful
    assert ros.call(Trigger, NOW).success
    ros.wait(lambda: len(plans) == 3)
    assert plans[2].error <= reply.plan.error


def test_before_any_grid_the_replies_say_what_is_missing(ros):
    ros.start("planner_node")
    for service_type, name in (Refine, REFINE), (ComputePlan, COMPUTE), (Evaluate, EVALUATE):
        reply = ros.call(service_type, name)
        assert (reply.error_code, reply.message) == (
            ErrorCode.NOT_READY,
            "The planner is waiting for desired_coverage.",
        )
    assert not ros.call(Trigger, NOW).success
    assert (
        len(
            ros.call(
                ComputePlan, COMPUTE, inputs=Inputs(desired_coverage=grid(DESIRED))
            ).plan.targets
        )
        == 20
    )


def test_replanning_goes_on_and_makes_a_refinement_stale(ros, plans):
    start_planner(ros, plans)
    goal, result, _ = start_optimize(ros, time_limit=200.0)
    assert len(plan_after(ros, plans, lambda: ros.set(sensor_count=7)).targets) == 7
    assert ros.call(Refine, REFINE).error_code == ErrorCode.BUSY
    assert "another refinement" in ros.call(Trigger, NOW).message
    assert len(ros.call(ComputePlan, COMPUTE).plan.targets) == 7
    goal.cancel_goal_async()
    reply = ros.result(result).result
    assert (reply.error_code, reply.published, len(reply.plan.targets)) == (
        ErrorCode.STALE,
        False,
        20,
    )
    assert len(plan_after(ros, plans, lambda: ros.set(sensor_count=8)).targets) == 8
    assert len(plans) == 3


@pytest.mark.parametrize("method", ["memetic", "genetic"])
def test_cancel_returns_the_best_so_far(ros, plans, method):
    start_planner(ros, plans, sensor_count=300, default_range=2)
    goal, result, feedback = start_optimize(ros, method=method, time_limit=200.0)
    ros.wait(lambda: len(feedback) > 3)
    goal.cancel_goal_async()
    ros.wait(result.done, timeout=1)
    assert result.result().status == GoalStatus.STATUS_CANCELED
    reply = result.result().result
    assert reply.plan.error <= feedback[-1].feedback.error <= plans[0].error
    assert not reply.published


def test_a_goal_that_runs_to_its_end_succeeds(ros, plans):
    start_planner(ros, plans)
    assert ros.result(start_optimize(ros, time_limit=0.3)[1]).status == GoalStatus.STATUS_SUCCEEDED
    ros.wait(lambda: plans[-1].method == "memetic")
    refused = ros.result(start_optimize(ros, method="best")[1])
    assert (refused.status, refused.result.error_code) == (
        GoalStatus.STATUS_ABORTED,
        ErrorCode.INVALID_REQUEST,
    )


def test_what_if_requests_get_the_librarys_answers_and_change_nothing(ros, plans):
    start_planner(ros, plans)
    buoy = Target(position=Point(x=9.0, y=9.0))
    what_if_inputs = Inputs(detection_probability=grid(np.full((40, 60), 80)), deployed=[buoy])
    reply = ros.call(
        ComputePlan, COMPUTE, inputs=what_if_inputs, sensor_count=9, method="polish", seed=3
    )
    expected = plan(Problem(DESIRED / 100, 7, 0.8), 8, method="polish", seed=3, deployed=[[9, 9]])
    np.testing.assert_allclose(xy(reply.plan.targets), expected.positions)
    np.testing.assert_array_equal(cells(reply.coverage), np.rint(100 * expected.coverage))

    reply = ros.call(
        Evaluate, EVALUATE, targets=plans[0].targets, losses=True, objective="at_least"
    )
    expected = evaluate(PROBLEM, xy(plans[0].targets), objective="at_least", losses=True)
    assert (reply.plan.error, list(reply.losses)) == (expected.error, expected.losses.tolist())

    ros.set(default_range=36)
    square = Inputs(desired_coverage=grid(np.full((100, 100), 100)), standalone=True)
    square.detection_probability = square.desired_coverage
    reply = ros.call(Size, "coverage_planner/size", inputs=square)
    assert (reply.count, len(reply.plan.targets), cells(reply.unmet).max()) == (4, 4, 0)
    assert reply.errors[list(reply.counts).index(3)] > 0
    ros.wait(lambda: len(plans) > 1)
    assert [len(message.targets) for message in plans] == [20, 20]


def test_bad_requests_name_their_cause(ros, plans):
    start_planner(ros, plans)
    for service_type, name, fields, cause in [
        (Refine, REFINE, {"method": "sample"}, "method: must be one of"),
        (Refine, REFINE, {"time_limit": 1e9}, "time_limit: must be at most 300"),
        (Refine, REFINE, {"time_limit": math.nan}, "time_limit: must be finite"),
        (Refine, REFINE, {"seed": -5}, "seed: "),
        (ComputePlan, COMPUTE, {"sensor_count": 10**6}, "sensor_count: must be at most 100000"),
        (ComputePlan, COMPUTE, {"type_counts": [1, 2]}, "type_counts: "),
        (
            ComputePlan,
            COMPUTE,
            {"inputs": Inputs(sensor_range=grid([[5]], "odom"))},
            "sensor_range: ",
        ),
        (Evaluate, EVALUATE, {"targets": [Target(position=Point(x=math.nan))]}, "targets: row 0"),
        (Evaluate, EVALUATE, {"targets": [Target(sensor_type="x")]}, "targets.sensor_type: "),
        (Size, "coverage_planner/size", {"shortfall": -1.0}, "shortfall: "),
    ]:
        reply = ros.call(service_type, name, **fields)
        assert reply.error_code == ErrorCode.INVALID_REQUEST
        assert reply.message.startswith(cause)


def test_the_example_client_runs(ros, plans):
    start_planner(ros, plans)
    client = ros.run(sys.executable, ROOT / "examples/mission_client.py")
    assert client.wait(120) == 0, client.log
    assert "40 sensors: error" in client.log
    assert "Optimised: error" in client.log
