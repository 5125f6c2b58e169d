"""Walls, terrain, headings and listed sites, through the node's topics."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Path
from reference import shared
from ros_steps import DESIRED, cells, diagnostics, plan_after, pose_at, poses, start_planner
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from coverage_planner import Field, Problem, evaluate
from coverage_planner.formats import read_field
from coverage_planner.msg import Sites
from coverage_planner.ros.clouds import elevation_message
from coverage_planner.ros.conversions import heading_of, points, pose_array
from tools.harness import grid, xy


def test_it_plans_the_warehouse_and_replans_when_a_door_closes(ros, plans):
    site = read_field(shared("maps/warehouse.yaml"))
    place = {"resolution": site.resolution, "origin": site.origin}
    values = np.nan_to_num(site.values, nan=-1)
    values[1200:1204] = values[[0, -1]] = values[:, [0, -1]] = 100
    door = np.s_[1200:1204, 300:700]
    values[door] = np.nan_to_num(site.values, nan=-1)[door]
    wall_y = site.origin[1] + 1200 * site.resolution
    paths = ros.subscribe(Path, "deployment_path")
    ros.publish("vehicle_pose", pose_at(0, 0))
    ros.publish(
        "desired_coverage", grid(np.full((168, 101), 80), resolution=0.3, origin=site.origin)
    )
    settings = {"default_range": 6, "default_detection": 0.8, "sensor_count": 24, "clearance": 0.2}
    ros.start("planner_node", method="polish", wait_for=["obstacle_map"], **settings)

    for closed in False, True:
        values[door] = 100 if closed else values[door]
        ros.publish("obstacle_map", grid(values, **place))

        def settled(closed=closed):
            targets = xy(plans[-1].targets) if plans else np.empty((0, 2))
            path = xy(paths[-1].poses) if paths else targets[:0]
            routed = (
                len(path)
                and not path[0].any()
                and all((path == t).all(axis=1).any() for t in targets)
            )
            return len(targets) == 24 and routed and (targets[:, 1] > wall_y).any() != closed

        ros.wait(settled)
        walls, path = Field(values != 0, **place), xy(paths[-1].poses)
        assert not walls.at(np.linspace(path[:-1], path[1:], 500).reshape(-1, 2), outside=0).any()
        problem = Problem(
            np.full((168, 101), 0.8), 6, 0.8, resolution=0.3, origin=site.origin, obstacles=walls
        )
        assert plans[-1].error == pytest.approx(evaluate(problem, xy(plans[-1].targets)).error)


def test_a_new_obstacle_withdraws_targets_and_markers_stop_at_it(ros, plans):
    start_planner(ros, plans)
    markers, walls = ros.subscribe(MarkerArray, "coverage_markers"), np.zeros((40, 60))
    walls[:, 20:31] = 100
    assert ros.set(wait_for=["importance"]).successful
    rest = plan_after(ros, plans, lambda: ros.publish("obstacle_map", grid(walls)))
    assert rest.targets == [t for t in plans[0].targets if not 20 <= t.position.x < 31]
    whole = plan_after(ros, plans, lambda: ros.set(wait_for=["obstacle_map"]))
    ros.wait(lambda: markers and markers[-1].markers[0].header == whole.header)
    shapes = [marker for marker in markers[-1].markers if marker.ns == "ranges"]
    assert len(shapes) == 20
    for shape in shapes:
        x, west = [point.x for point in shape.points], whole.targets[shape.id].position.x < 25
        assert max(x) <= 20 if west else min(x) >= 31


def test_terrain_and_headings_come_in_and_headings_go_out(ros, plans):
    ground = Field(
        5 * np.random.default_rng(0).random((16, 20)), resolution=4, origin=(-3, -15), yaw=0.1
    )
    cloud = elevation_message(Header(frame_id="map"), ground)
    ros.publish("elevation", cloud)
    deployed_sensors = pose_array(Header(), np.array([[9.0, 9.0]]), headings=np.array([2.0]))
    ros.publish("deployed_sensors", deployed_sensors)
    targets, coverage = (
        ros.subscribe(PoseArray, "sensor_targets"),
        ros.subscribe(OccupancyGrid, "coverage"),
    )
    sight = {"sensor_height": 2, "target_z": 5.5, "field_of_view": 2, "earth_radius": 6_371_000}
    start_planner(ros, plans, wait_for=["elevation", "deployed_sensors"], **sight)
    ros.wait(lambda: targets and coverage)
    headings = [heading_of(pose.orientation) for pose in targets[0].poses]
    problem = Problem(DESIRED / 100, 7, 0.5, elevation=ground, **sight)
    expected = evaluate(
        problem, xy(targets[0].poses), headings=headings, deployed=[[9, 9]], deployed_headings=[2.0]
    )
    assert len(set(headings)) > 1
    assert (cells(coverage[0]) == np.rint(100 * expected.coverage)).mean() > 0.999

    report = diagnostics(ros)
    cloud.fields[2].name = "depth"
    ros.publish("elevation", cloud)
    ros.wait(lambda: "has no numeric field z" in report()["message"])
    ros.publish("elevation", PointCloud2())
    ros.wait(lambda: report()["waiting_for"] == "elevation")
    assert "give only one" in ros.set(sensor_z=3).reason


def test_listed_sites_keep_their_names_and_a_budget_is_kept(ros, plans):
    spots = np.array([(x, y) for x in (8.1, 22.2, 38.3, 50.4) for y in (10.5, 30.6)])
    chosen = ros.subscribe(Sites, "chosen_sites")
    ros.publish("sites", poses(spots))
    start_planner(ros, plans, sensor_count=5, wait_for=["sites"])
    assert sum(spot in spots.tolist() for spot in xy(plans[0].targets).tolist()) == 5
    costs = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]
    ros.publish(
        "named_sites", Sites(positions=points(spots, 0.0), names=list("abcdefgh"), costs=costs)
    )
    ros.set(budget=6, method="polish")
    ros.wait(
        lambda: chosen and chosen[-1].header == plans[-1].header and 0 < sum(chosen[-1].costs) <= 6
    )
    rows = ["abcdefgh".index(name) for name in chosen[-1].names]
    np.testing.assert_array_equal(spots[rows], xy(plans[-1].targets))
    assert sorted(rows) == [0, 1, 2]
