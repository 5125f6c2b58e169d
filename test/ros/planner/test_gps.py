import json
import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Path
from pyproj import Geod
from ros_steps import cells, diagnostics, start_planner
from sensor_msgs.msg import NavSatFix, NavSatStatus

from coverage_planner.mission.config.topics import FIELDS
from coverage_planner.ros.qos import BEST_EFFORT
from tools.harness import xy

GEOD = Geod(ellps="WGS84")


def by_geodesic(datum, longitudes, latitudes):
    """Return where the bearing and the distance from the datum put some places."""
    ones = np.ones(len(longitudes))
    bearings, _, distances = GEOD.inv(datum[1] * ones, datum[0] * ones, longitudes, latitudes)
    angles = np.radians(90 - bearings) - datum[2]
    return distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def test_a_fix_starts_the_route_and_the_targets_come_back_in_degrees(ros, plans):
    start_planner(ros, plans)
    paths, in_degrees = ros.subscribe(Path, "deployment_path"), ros.subscribe(Path, "gps_path")
    targets, report = ros.subscribe(PoseArray, "gps_targets"), diagnostics(ros)
    publisher, fixes = ros.node.create_publisher(NavSatFix, "gps_fix", BEST_EFFORT), [NavSatFix()]
    ros.node.create_timer(0.05, lambda: publisher.publish(fixes[-1]))
    ros.wait(lambda: "needs the parameter datum" in report()["message"])

    for datum, bearing in ([59.9, 10.7, 0.0], 30), ([-33.9, 151.2, 0.7], 200):
        longitude, latitude, _ = GEOD.fwd(datum[1], datum[0], bearing, 1000)
        fixes.append(
            NavSatFix(latitude=latitude, longitude=longitude, status=NavSatStatus(status=0))
        )
        assert ros.set(datum=datum).successful
        expected = by_geodesic(datum, np.array([longitude]), np.array([latitude]))[0]
        ros.wait(lambda at=expected: paths and math.dist(xy(paths[-1].poses)[0], at) < 1)
        ros.wait(lambda at=latitude: in_degrees and abs(xy(in_degrees[-1].poses)[0, 1] - at) < 1e-8)
        ros.wait(lambda at=latitude: targets and abs(xy(targets[-1].poses)[0, 1] - at) < 1)
        assert targets[-1].header.frame_id == "wgs84"
        found = by_geodesic(datum, *xy(targets[-1].poses).T)
        np.testing.assert_allclose(found, xy(plans[-1].targets), atol=0.1)

    sent = len(paths)
    for cause, fix in {
        "has no fix": NavSatFix(latitude=-33.9, longitude=151.2, status=NavSatStatus(status=-1)),
        "nan for its latitude": NavSatFix(latitude=math.nan, status=NavSatStatus(status=0)),
    }.items():
        fixes.append(fix)
        ros.wait(lambda cause=cause: cause in report()["message"])
    assert len(paths) == sent
    assert "[latitude, longitude, yaw]" in ros.set(datum=[1.0, 2.0]).reason
    assert "latitude: must be at most 90" in ros.set(datum=[151.2, -33.9, 0.0]).reason


def test_georeferenced_files_land_in_the_frame_of_the_datum(ros, plans, tmp_path):
    """The datum is in another UTM zone than the files."""
    datum, west, south = [-41.3, 173.995, 0.5], 174.002, -41.303
    ring = np.add([(0, 0), (0.004, 0), (0.004, 0.003), (0, 0.003), (0, 0)], (west, south))
    polygon = {"type": "Polygon", "coordinates": [ring.tolist()]}
    (tmp_path / "area.geojson").write_text(json.dumps(polygon))
    sites = np.add([(0.001, 0.001), (0.003, 0.002)], (west, south))
    rows = "".join(f"{x:.9f},{y:.9f}\n" for x, y in sites)
    (tmp_path / "sites.csv").write_text(f"longitude,latitude\n{rows}")
    files = {"area": str(tmp_path / "area.geojson"), "sites": str(tmp_path / "sites.csv")}
    both = {"datum": datum, "range_multiplier": 1.0}
    values = {"desired": 0.5, "sensor_range": 60, "detection": 0.6, "resolution": 4}
    ros.start("field_publisher", **files, **both, **values)
    ros.start("planner_node", wait_for=[*FIELDS, "sites"], sensor_count=2, **both)
    targets, grids = (
        ros.subscribe(PoseArray, "gps_targets"),
        ros.subscribe(OccupancyGrid, "desired_coverage"),
    )
    ros.wait(lambda: plans and targets and grids)
    np.testing.assert_allclose(sorted(xy(targets[0].poses).tolist()), sites, rtol=0, atol=1e-8)
    expected = sorted(by_geodesic(datum, *sites.T).tolist())
    np.testing.assert_allclose(sorted(xy(plans[0].targets).tolist()), expected, atol=0.5)

    info, (rows, columns) = grids[0].info, np.nonzero(cells(grids[0]) >= 0)
    turn = np.exp(2j * math.atan2(info.origin.orientation.z, info.origin.orientation.w))
    middle = turn * info.resolution * complex(columns.mean() + 0.5, rows.mean() + 0.5)
    middle += complex(info.origin.position.x, info.origin.position.y)
    expected = by_geodesic(datum, *ring[:4].T).mean(axis=0)
    assert [middle.real, middle.imag] == pytest.approx(expected, abs=1)

    far = ros.start("field_publisher", **files, **values, datum=[41.3, 174.0, 0.0])
    assert (far.wait(30), "datum: is more than 500 km from the files" in far.log) == (1, True)
