"""A route goes round what its vehicle cannot cross, or says how far it runs through it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gis import (
    MODEL,
    SHORT_RANGE,
    SQUARE,
    SQUARE_PIXELS,
    UTM,
    box,
    save_geojson,
    save_raster,
    save_square,
    transformed,
    values_under,
)
from shapely.geometry import LineString, Polygon

from coverage_planner import InputError, Vehicle, plan
from coverage_planner.loading import load

CORNER = np.array(SQUARE[:2], float)
HOME = "--start 500200 6001000"
ISLAND = 500_800, 6_000_500, 501_200, 6_001_500
BOAT = "--autopilot px4 --vehicle-type boat"
ROVER = "--autopilot px4 --vehicle-type rover"
COPTER = "--autopilot px4"
SQUARE_AREA = "--area square.geojson --resolution 50"


@pytest.fixture(autouse=True)
def _files(cli):
    water = np.ones((40, 40), np.uint8)
    water[10:30, 16:24] = 0
    save_raster("lake.tif", water, SQUARE_PIXELS, UTM)
    save_raster("sea.tif", np.where(water, -20.0, 20.0), SQUARE_PIXELS, UTM)
    save_square()
    save_geojson("island.geojson", box(*ISLAND), crs=UTM)
    Path("s.csv").write_text("x,y\n501800,6001000\n")


def metres(notes, where):
    found = re.search(rf"warning: about ([\d,]+) m of the route are {where}", notes)
    return int(found[1].replace(",", "")) if found else 0


def points_of(path):
    line = LineString(path)
    return np.array([line.interpolate(each).coords[0] for each in np.arange(0, line.length, 5)])


@pytest.mark.parametrize("limits", ["", "--max-distance 9km"])
def test_a_boat_stays_on_its_lake(cli, limits):
    result = cli(f"plan --area lake.tif {MODEL} -n 8 {HOME} {BOAT} {limits} -o m.plan")
    assert values_under("lake.tif", points_of(result["path"]), UTM).all()
    assert "the boat stays inside --area" in cli.notes
    assert "of the route are" not in cli.notes
    assert re.search(r"is \d\.\d km long", cli.notes)


@pytest.mark.parametrize(
    ("flags", "where", "expected"),
    [
        (f"--area lake.tif {BOAT} --avoid none", "outside the area; --avoid area", 800),
        (f"--area lake.tif {ROVER}", "outside the area; --avoid area", 800),
        (f"--area lake.tif {COPTER}", "", 0),
        (f"{SQUARE_AREA} --keepout island.geojson {COPTER}", "inside a --keepout; --avoid", 800),
        (f"{SQUARE_AREA} --keepout island.geojson", "inside a --keepout; --avoid", 400),
        (f"{SQUARE_AREA} --keepout island.geojson --avoid keepout {COPTER}", "", 0),
        (f"{SQUARE_AREA} --exclude island.geojson --avoid none {BOAT}", "in excluded places", 800),
        (f"{SQUARE_AREA} --exclude island.geojson {BOAT}", "", 0),
        (f"--elevation sea.tif {BOAT}", "over ground above sea level; --depth 0:", 800),
        (f"--elevation sea.tif --depth 0: {BOAT}", "", 0),
        (f"--elevation sea.tif --depth 0: --avoid none {BOAT}", "over land", 800),
        (f"--elevation sea.tif --depth 0: --avoid none {ROVER}", "over water", 2400),
    ],
)
def test_a_mission_says_what_it_crosses(cli, flags, where, expected):
    cli(f"evaluate s.csv {MODEL} {HOME} {flags} -o m.plan")
    assert metres(cli.notes, where) == pytest.approx(expected, rel=0.08)


def test_a_keepout_counts_beyond_the_grid(cli):
    save_geojson("zone.geojson", box(498_500, 6_000_000, 499_000, 6_002_000), crs=UTM)
    flags = f"{SQUARE_AREA} --keepout zone.geojson --start 498000 6001000 {COPTER}"
    cli(f"evaluate s.csv {MODEL} {flags} -o m.plan")
    assert metres(cli.notes, "inside a --keepout") == pytest.approx(1000, rel=0.08)


def test_a_trip_says_that_it_starts_outside_the_area(cli):
    cli(f"plan --area lake.tif {MODEL} -n 3 --start 501000 6001000 --max-distance 4km")
    assert metres(cli.notes, "outside the area, as is its start; .*--avoid area") >= 400


def test_a_boat_is_told_when_nothing_says_where_land_is(cli):
    cli(f"evaluate s.csv --desired lake.tif --range 500 --detection 0.6 {HOME} {BOAT} -o m.plan")
    assert "no input says where land is" in cli.notes


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--start 499000 6001000 --avoid area", "leave out --avoid area"),
        (f"--start 499000 6001000 {BOAT}", "give land as --exclude"),
        (f"--start 500820 6001000 {BOAT} --capacity 3", "move it at least 30"),
    ],
)
def test_a_start_outside_the_area_is_named(cli, flags, advice):
    error = cli(f"plan --area lake.tif {MODEL} -n 3 {flags}", 1)
    assert re.search(f"--start: is outside the area.*{advice}", error)


def test_a_home_some_kilometres_away_is_routed_round_a_keepout(cli):
    zone = box(494_000, 6_000_000, 496_000, 6_002_000)
    save_geojson("zone.geojson", zone, crs=UTM)
    line = f"plan {SQUARE_AREA} {MODEL} -n 2 --keepout zone.geojson --avoid keepout --start"
    path = LineString(cli(f"{line} 492000 6001000")["path"])
    assert not path.intersects(Polygon(zone["coordinates"][0]).buffer(-0.1))
    error = cli(f"{line} 300000 6001000", 1)
    assert "too far" in error
    assert "--avoid none" not in error


def test_a_far_home_gets_a_warning_and_an_absurd_one_is_refused(cli):
    line = f"evaluate s.csv {SQUARE_AREA} {MODEL} -o m.plan --start"
    cli(f"{line} 496000 6001000 {COPTER}")
    assert "km from a site" not in cli.notes
    cli(f"{line} 450000 6001000 {COPTER}")
    assert "warning: the mission's home is 50 km from a site that is 2.0 km long" in cli.notes
    assert "--start: is 200 km from a site" in cli(f"{line} 300000 6001000 {COPTER}", 1)
    cli(f"{line} 300000 6001000")
    assert "warning: the mission's home is 200 km" in cli.notes


@pytest.mark.parametrize("keeps_out", [False, True])
def test_trips_that_ignore_the_masks_or_the_clearance_are_refused(keeps_out):
    start, site = CORNER + np.array([200, 1000]), CORNER + np.array([[1800, 1000]])
    inputs = {"area": "square.geojson", "resolution": 50, "sites": "s.csv", "start": start}
    study = load(
        **inputs, keepout="island.geojson", avoid="keepout", autopilot="px4", **SHORT_RANGE
    )
    own = Vehicle(start, avoid=study.regions.keepouts if keeps_out else None)
    result = plan(study.problem, 1, vehicles=own)
    np.testing.assert_array_equal(result.positions, site)
    with pytest.raises(InputError, match=r"vehicles=study\.vehicles"):
        study.write(result, "m.plan")
    assert not Path("m.plan").exists()


def test_a_fence_round_four_corners_has_few_vertices(cli):
    corners = CORNER + np.array([(700, 400), (1300, 300), (1450, 1600), (800, 1400), (700, 400)])
    save_geojson("zone.geojson", {"type": "Polygon", "coordinates": [corners.tolist()]}, crs=UTM)
    flags = f"{SQUARE_AREA} --keepout zone.geojson --avoid keepout {HOME} {COPTER}"
    result = cli(f"evaluate s.csv {MODEL} {flags} -o m.plan")
    (polygon,) = json.loads(Path("m.plan").read_text())["geoFence"]["polygons"]
    fence = Polygon(transformed(np.array(polygon["polygon"])[:, ::-1], "EPSG:4326", UTM))
    assert len(polygon["polygon"]) <= 10
    assert fence.contains(Polygon(corners))
    assert fence.distance(LineString(result["path"])) > 4.7


def test_files_of_an_earlier_plan_and_ignored_trips_are_named(cli):
    line = f"plan {SQUARE_AREA} {MODEL} -n 4 {HOME} -o m.plan"
    cli(line)
    cli(f"{line} --capacity 2 --trips 2 -o p.gpx")
    assert "older files are not part of this plan: m.plan;" in cli.notes
    cli(f"evaluate p.gpx {SQUARE_AREA} {MODEL} -o again.csv")
    assert "its trips are ignored" in cli.notes


@pytest.mark.parametrize(
    "flag", ["--vehicle 500200,6001000,max_distance=5,000", "--type buoy,cost=5,000"]
)
def test_a_comma_within_a_value_is_named(cli, flag):
    assert "=5,000' has a comma" in cli(f"plan {SQUARE_AREA} {MODEL} -n 4 {flag}", 2)
