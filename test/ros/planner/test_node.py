import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from reference import shared
from ros_steps import DESIRED, cells, diagnostics, plan_after, poses, start_planner
from scipy.spatial.distance import pdist
from visualization_msgs.msg import Marker, MarkerArray

from coverage_planner import Field, Problem, plan
from coverage_planner.formats import read_field
from coverage_planner.solvers.methods import METHODS
from coverage_planner.srv import Refine
from tools.harness import grid, xy


def test_it_publishes_the_librarys_plan_for_grids_of_different_geometry(ros, plans):
    place = {"resolution": 0.5, "origin": (3.0, -2.0), "yaw": 0.4}
    other = {"resolution": 4.0, "origin": (0.3, -3.1), "yaw": -0.1}
    ranges = np.random.default_rng(0).integers(-1, 50, (5, 6))
    desired = np.where(np.arange(60) < 5, -1, DESIRED)
    ros.publish("desired_coverage", sent := grid(desired, **place))
    ros.publish("sensor_range", grid(ranges, **other))
    ros.publish("detection_probability", grid([[70]], resolution=100, origin=(-50, -50)))
    wanted = ["sensor_range", "detection_probability"]
    ros.start("planner_node", range_base=2, range_multiplier=0.05, default_range=3, wait_for=wanted)
    message = ros.wait(lambda: plans)[0]

    metres = Field(np.where(ranges < 0, np.nan, 2 + 0.05 * ranges), **other)
    fractions = Field(np.where(desired < 0, np.nan, desired / 100), **place)
    expected = plan(Problem.from_fields(fractions, metres, 0.7, default_range=3), 20)
    np.testing.assert_allclose(xy(message.targets), expected.positions, atol=1e-6)
    assert (message.error, message.method) == (pytest.approx(expected.error), "sample")

    targets, coverage = (
        ros.subscribe(PoseArray, "sensor_targets"),
        ros.subscribe(OccupancyGrid, "coverage"),
    )
    markers = ros.subscribe(MarkerArray, "coverage_markers")
    ros.wait(lambda: targets and coverage and markers)
    np.testing.assert_array_equal(xy(targets[0].poses), xy(message.targets))
    assert targets[0].header == coverage[0].header == message.header
    assert (coverage[0].info, message.header.frame_id) == (sent.info, "map")
    np.testing.assert_array_equal(cells(coverage[0]), np.rint(expected.coverage * 100))
    discs = [marker.scale.x for marker in markers[0].markers if marker.type == Marker.CYLINDER]
    np.testing.assert_allclose(discs, 2 * expected.ranges)


def test_a_one_row_grid_is_a_barrier_line(ros, plans):
    ros.start("planner_node", sensor_count=5)
    ros.publish("desired_coverage", grid(np.full((1, 100), 50), resolution=0.1, yaw=math.pi / 2))
    message = ros.wait(lambda: plans)[0]
    np.testing.assert_allclose(
        xy(message.targets), [(-0.05, y) for y in (1, 3, 5, 7, 9)], atol=1e-4
    )
    assert message.sensors_needed == pytest.approx(5)


def test_only_a_change_causes_a_replan_and_a_burst_ends_on_the_newest(ros, plans):
    start_planner(ros, plans, move_cost=0)
    again = grid(DESIRED)
    again.header.stamp.sec = 7
    again.info.origin.orientation.w = 0.0
    ros.publish("desired_coverage", again)
    assert ros.set(sensor_count=20, refine_time_limit=1).successful
    assert ros.call(Refine, "coverage_planner/refine", method="polish", publish=False).plan.targets
    assert len(plan_after(ros, plans, lambda: ros.set(sensor_count=9)).targets) == 9
    assert len(plans) == 2

    for level in range(1, 100):
        ros.publish("desired_coverage", grid(np.full((500, 500), level)))
    newest = plan(Problem(np.full((500, 500), 0.99), 7, 0.5), 9)
    ros.wait(lambda: plans[-1].error == pytest.approx(newest.error))
    assert len(plans) < 100


def corrupted(**changes):
    message = grid(DESIRED)
    for name, value in changes.items():
        parts = message, message.header, message.info, message.info.origin.orientation
        setattr(next(part for part in parts if hasattr(part, name)), name, value)
    return message


def test_bad_input_gets_one_line_and_the_plan_stands(ros, plans):
    process = start_planner(ros, plans)
    report = diagnostics(ros)
    for topic, message, cause in [
        ("desired_coverage", corrupted(width=61), "has 2,400 values for 61 x 40 cells"),
        ("desired_coverage", corrupted(width=0, data=[]), "has no cells"),
        ("desired_coverage", corrupted(resolution=0.0), "resolution must be above 0"),
        ("desired_coverage", corrupted(resolution=math.nan), "resolution must be finite"),
        ("desired_coverage", corrupted(width=10_000, height=10_000), "the limit is 50,000,000"),
        ("desired_coverage", corrupted(x=0.3), "origin is tilted"),
        ("desired_coverage", corrupted(z=math.nan), "orientation that is not finite"),
        ("detection_probability", grid([[50, 101]]), "the value 101 at cell (1, 0)"),
        (
            "sensor_range",
            corrupted(frame_id="odom"),
            "is in the frame 'odom', but the plan is in 'map'",
        ),
        ("deployed_sensors", poses([1, math.inf]), "row 0 is not a finite position"),
    ]:
        for _ in range(2):
            ros.publish(topic, message)
        ros.wait(lambda cause=cause: cause in report()["last_refusal"])
        assert process.log.count(cause) == 1
    assert len(plans) == 1
    assert plan_after(
        ros, plans, lambda: ros.publish("desired_coverage", grid(DESIRED - 9))
    ).targets


def test_parameters_are_checked(ros, plans):
    start_planner(ros, plans)
    for name, value, reason in [
        ("sensor_count", 100_001, "100000"),
        ("sensor_count", 2.5, "whole number"),
        ("method", "best", "one of sample"),
        ("default_detection", 2, "at most 1"),
        ("min_spacing", math.nan, "out of range"),
        ("default_range", "far", "a number"),
        ("wait_for", ["map"], "one of desired_coverage"),
        ("curve", "1:2", "from 0 to 1"),
    ]:
        result = ros.set(**{name: value})
        assert not result.successful
        assert reason in result.reason
    assert plan_after(ros, plans, lambda: ros.set(default_range=5)).targets[0].range == 5.0
    assert len(plans) == 2


@pytest.mark.parametrize(("name", "value"), [("method", "best"), ("sensor_count", -3)])
def test_a_bad_parameter_at_start_up_is_one_line(ros, name, value):
    process = ros.start("planner_node", **{name: value})
    assert process.wait(30) == 1
    assert process.log.startswith(f"error: {name}: ")
    assert process.log.count("\n") == 1


def test_ids_last_through_replans_deployments_and_losses(ros, plans):
    start_planner(ros, plans, method="polish", move_cost=5)
    targets_by_id = {target.id: target.position for target in plans[0].targets}
    done = plans[0].targets[4:6]
    second = plan_after(ros, plans, lambda: ros.publish("deployed_sensors", poses(xy(done) + 0.2)))
    assert {t.id: t.position for t in second.targets + done} == targets_by_id
    assert (len(second.targets), second.sensors_deployed) == (18, 2)

    third = plan_after(
        ros, plans, lambda: ros.publish("deployed_sensors", poses(xy(done)[:1] + 0.2))
    )
    assert [t.id for t in third.targets] == [t.id for t in second.targets] + [21]
    assert third.error <= 1.02 * plans[0].error


def test_several_sensor_types_with_curves_and_importance(ros, plans):
    stock = {"near.count": 6, "far.count": 3, "far.range_factor": 2, "far.curve": "gaussian"}
    ros.publish("importance", grid(np.where(DESIRED > 60, 100, 0)))
    ros.publish("deployed_sensors/far", poses([45, 20]))
    start_planner(ros, plans, sensor_types=["near", "far"], objective="at_least", **stock)
    ros.wait(lambda: plans[-1].sensors_deployed and (xy(plans[-1].targets)[:, 0] > 35).all())
    found = sorted((target.sensor_type, round(target.range)) for target in plans[-1].targets)
    assert found == [("far", 14)] * 2 + [("near", 7)] * 6
    assert plans[-1].objective == "at_least"


def test_the_route_starts_at_the_vehicle(ros, plans):
    start_planner(ros, plans)
    routes = ros.subscribe(Path, "deployment_route")
    for corner in (0.0, 0.0), (60.0, 40.0):
        odometry = Odometry()
        odometry.header.frame_id = "map"
        odometry.pose.pose.position.x, odometry.pose.pose.position.y = corner

        def starts_there(odometry=odometry, corner=corner):
            ros.publish("odom", odometry, latched=False)
            return routes and math.dist(xy(routes[-1].poses)[0], corner) < 12

        ros.wait(starts_there)
    assert sorted(xy(routes[-1].poses).tolist()) == sorted(xy(plans[0].targets).tolist())
    assert len(plans) == 1


def test_wait_for_holds_planning_and_says_so(ros, plans):
    ros.start("planner_node", wait_for=["keepout_mask"], default_range=7)
    ros.publish("desired_coverage", grid(DESIRED))
    report = diagnostics(ros)
    ros.wait(lambda: report()["waiting_for"] == "keepout_mask")
    mask = np.zeros((40, 60))
    mask[:, :20], mask[:, 20:30] = 100, -1
    assert (
        xy(plan_after(ros, plans, lambda: ros.publish("keepout_mask", grid(mask))).targets)[:, 0]
        > 30
    ).all()
    ros.wait(lambda: report()["message"] == "Up to date")
    assert len(plans) == 1
    assert float(report()["plan_age"]) >= 0 < float(report()["elapsed"])


def test_a_new_mask_withdraws_targets_even_when_no_plan_follows(ros, plans):
    start_planner(ros, plans)
    assert ros.set(wait_for=["importance"]).successful
    rest = plan_after(ros, plans, lambda: ros.publish("keepout_mask", grid(np.full((40, 30), 100))))
    assert rest.targets == [target for target in plans[0].targets if target.position.x > 30]
    assert rest.warnings[0].startswith("Withdrew")
    assert rest.error > plans[0].error


def test_on_the_depot_map_it_plans_replans_refines_and_keeps_out(ros, plans):
    depot, speed, keepout = (
        read_field(shared(f"maps/depot{suffix}.yaml")) for suffix in ("", "_speed", "_keepout")
    )
    ros.publish("desired_coverage", grid(np.where(depot.values == 0, 80, -1), resolution=0.05))
    ros.start("planner_node", sensor_count=60, range_base=2, range_multiplier=0.02, min_spacing=1)
    first = ros.wait(lambda: plans)[0]
    second = plan_after(
        ros, plans, lambda: ros.publish("sensor_range", grid(speed.values, resolution=0.05))
    )
    assert second.error != first.error
    for method in "genetic", "memetic":
        reply = ros.call(
            Refine, "coverage_planner/refine", method=method, time_limit=0.5, publish=False
        )
        assert reply.plan.error < reply.start_error == second.error

    plan_after(
        ros, plans, lambda: ros.publish("keepout_mask", grid(keepout.values, resolution=0.05))
    )
    for seed, method in enumerate(METHODS, 1):
        ros.set(method=method, seed=seed, replan_time_limit=0.3)
        ros.wait(lambda method=method: plans[-1].method == method and len(plans[-1].targets) == 60)
        assert not keepout.at(xy(plans[-1].targets)).any()
        assert pdist(xy(plans[-1].targets)).min() >= 1
