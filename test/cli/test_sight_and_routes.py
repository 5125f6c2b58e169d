"""Obstacles, terrain, headings and routes on the command line."""

import csv
import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml

from coverage_planner import Problem, SensorType, evaluate, plan
from coverage_planner.cli import main
from coverage_planner.formats import read_field

# A wall down the middle, with a door at the top, and a sealed room in a corner.
WALLS = np.zeros((30, 40), bool)
WALLS[:24, 20] = WALLS[:9, 8] = WALLS[8, :9] = True
FIELDS = "--desired d.npy --range 8 --detection 0.8"


@pytest.fixture(autouse=True)
def _files(cli):
    np.save("d.npy", np.full(WALLS.shape, 0.8))
    np.save("walls.npy", WALLS)


def points_along(path):
    path = np.asarray(path)
    return np.vstack([np.linspace(a, b, 400) for a, b in itertools.pairwise(path)])


def test_obstacles_types_and_headings_make_the_librarys_plan(cli):
    type_flags = "--type camera,count=4,field_of_view=90 --type dome,count=1,field-of-view=360"
    line = f"{FIELDS} --obstacles walls.npy --field-of-view 40 {type_flags}"
    result = cli(f"plan {line} --method polish -o p.csv -o w.yaml --plot p.png")
    types = (
        SensorType("camera", field_of_view=math.pi / 2),
        SensorType("dome", field_of_view=math.tau),
    )
    problem = Problem(np.full(WALLS.shape, 0.8), 8, 0.8, obstacles=WALLS, sensor_types=types)
    expected = plan(problem, {"camera": 4, "dome": 1}, method="polish")
    assert (result["positions"], result["headings"]) == (
        expected.positions.tolist(),
        expected.headings.tolist(),
    )
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert [float(row["yaw_deg_ccw_from_x"]) for row in rows] == np.degrees(
        expected.headings
    ).tolist()
    assert cli(f"evaluate p.csv {line}")["error"] == pytest.approx(expected.error)
    poses = yaml.safe_load(Path("w.yaml").read_text())["waypoints"]
    yaws = [
        2 * math.atan2(p["orientation"][3], p["orientation"][0])
        for n, p in poses.items()
        if "via" not in n
    ]
    assert yaws == pytest.approx(expected.headings[result["route"]])


def test_a_plan_without_headings_still_serves_as_the_previous_one(cli):
    Path("old.csv").write_text("x,y,range,type,stop,name\n10.5,20.5,8,sensor,1,Hall\n")
    result = cli(f"plan {FIELDS} --field-of-view 90 -n 1 --previous old.csv --move-cost 99")
    assert (result["positions"], result["names"]) == ([[10.5, 20.5]], ["Hall"])


def test_heights_and_curvature_reach_the_problem(cli):
    hill = 3 * np.hanning(40) * np.ones((30, 1))
    np.save("hill.npy", hill)
    Path("s.csv").write_text("x,y\n14,15\n")
    line = f"evaluate s.csv {FIELDS.replace('8 ', '18 ', 1)} --elevation hill.npy"
    errors = set()
    for flags, keywords in (
        ("--sensor-height 1 --target-height 0.5", {"sensor_height": 1, "target_height": 0.5}),
        ("--type a,sensor_z=3.5 --target-z 2", {"sensor_z": 3.5, "target_z": 2}),
        ("--sensor-height 6 --curvature 20", {"sensor_height": 6, "earth_radius": 20}),
        ("--sensor-height 6 --curvature", {"sensor_height": 6}),
    ):
        problem = Problem(np.full(hill.shape, 0.8), 18, 0.8, elevation=hill, **keywords)
        errors.add(error := evaluate(problem, [[14, 15]]).error)
        assert cli(f"{line} {flags}")["error"] == pytest.approx(error)
    assert len(errors) == 4


def test_one_note_says_that_a_maps_walls_do_not_block(cli, capsys):
    main(["example"])
    capsys.readouterr()
    line = "plan --area office.yaml --resolution 0.5 --desired 0.9 --range 6 --detection 0.9 -n 2"
    cli(line)
    assert cli.notes.count("walls do not block") == 1
    cli(f"{line} --obstacles office.yaml")
    assert "walls" not in cli.notes


def test_a_line_is_a_wall_and_several_obstacles_all_block(cli):
    pytest.importorskip("shapely", reason="the geo extra is not installed")
    Path("w.geojson").write_text('{"type": "LineString", "coordinates": [[28, -5], [33, 35]]}')
    Path("s.csv").write_text("x,y\n25,10\n")
    cli(
        f"evaluate s.csv {FIELDS} --obstacles w.geojson --obstacles walls.npy "
        "--crs local --coverage c.npy"
    )
    assert np.load("c.npy")[10, [18, 22, 28, 31]].tolist() == pytest.approx([0, 0.8, 0.8, 0])


def test_the_route_keeps_its_clearance_and_no_target_is_out_of_reach(cli):
    line = f"plan {FIELDS} --obstacles walls.npy -n 25 --start 15 2 --clearance 1.2"
    result = cli(f"{line} -o w.yaml --plot p.png")
    positions = np.array(result["positions"])
    assert sorted(result["route"]) == list(range(25))
    assert not (positions < 9).all(axis=1).any()
    waypoints = yaml.safe_load(Path("w.yaml").read_text())["waypoints"]
    poses = [each["pose"][:2] for each in waypoints.values()]
    assert [[15, 2], *poses] == result["path"]
    centres = np.argwhere(WALLS)[:, ::-1] + 0.5
    gaps = np.maximum(np.abs(points_along(result["path"])[::5, None] - centres) - 0.5, 0)
    assert np.hypot(*gaps.T).min() > 1.2 - 1e-6


def test_an_unreachable_target_gets_a_warning(cli):
    Path("s.csv").write_text("x,y\n4,4\n15,5\n25,5\n")
    line = f"evaluate s.csv {FIELDS} --obstacles walls.npy --start 15 2 -o p.csv"
    assert cli(line)["route"] == [1, 2]
    assert "1 of 3 sensors are not on the route" in cli.notes
    assert Path("p.csv").read_text().splitlines()[1].endswith(",,N03")
    assert len(cli(f"{line} --avoid none")["path"]) == 4


@pytest.mark.parametrize(
    "flags",
    [
        "--keepout walls.npy --avoid keepout",
        "--avoid walls.npy",
        "--area free.npy --avoid area",
        "--exclude walls.npy",
    ],
)
def test_the_route_can_avoid_other_masks(cli, flags):
    np.save("free.npy", ~WALLS)
    Path("s.csv").write_text("x,y\n15,15\n25,15\n")
    path = cli(f"evaluate s.csv {FIELDS} {flags}")["path"]
    assert len(path) > 2
    assert not read_field("walls.npy").at(points_along(path), outside=0).any()


def test_a_boat_does_not_cross_land_that_runs_far_beyond_the_grid(cli):
    from gis import AREA, MODEL, box, fiona, save_geojson

    save_geojson("land.geojson", box(-123.23, 40, -123.22, 48.535))
    Path("s.csv").write_text("lon,lat\n-123.24,48.501\n-123.21,48.501\n")
    cli(f"evaluate s.csv {AREA} {MODEL} --exclude land.geojson -o p.gpx -o m.plan -o p.kml")
    items = json.loads(Path("m.plan").read_text())["mission"]["items"]
    assert [item["params"][0] for item in items] == [1, *[0] * (len(items) - 2), 1]
    with fiona.open("p.gpx", layer="routes") as file:
        (gpx,) = (each["geometry"]["coordinates"] for each in file)
    kml = Path("p.kml").read_text().rpartition("<coordinates>")[2].partition("<")[0]
    for path in (
        [item["params"][5:3:-1] for item in items],
        gpx,
        [p.split(",") for p in kml.split()],
    ):
        lon, lat = points_along(np.array(path, float)).T
        assert lat[np.abs(lon + 123.225) < 0.005].min() > 48.535


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--field-of-view 400", 2, "at most 360 degrees"),
        ("--clearance 1", 1, "--clearance: has nothing to keep clear of"),
        ("--avoid keepout", 1, "--avoid: names keepout, but there is no --keepout"),
        ("--elevation d.npy --sensor-height 1 --sensor-z 2", 1, "--sensor-z: replaces"),
        ("--site-footprints d.npy", 1, "--site-footprints: needs --sites"),
        ("--budget 5", 1, "give exactly one of -n"),
    ],
)
def test_conflicting_flags_say_why(cli, flags, status, cause):
    assert cause in cli(f"plan {FIELDS} -n 2 {flags}", status)


def test_an_obstacle_cuts_a_line_and_a_volume_takes_none(cli):
    np.save("d.npy", np.full(40, 0.8))
    np.save("walls.npy", WALLS[15])
    Path("s.csv").write_text("x\n17\n")
    cli(f"evaluate s.csv {FIELDS} --obstacles walls.npy --coverage c.npy --plot p.png")
    assert np.flatnonzero(np.load("c.npy")).tolist() == list(range(9, 20))
    np.save("d.npy", np.ones((3, 4, 5)))
    assert "not in a volume" in cli(f"plan {FIELDS} --obstacles d.npy -n 1", 1)
