"""Vehicles and a radio base on the command line and in a study, and trips in every output."""

import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from gis import SHORT_RANGE, UTM, box, has_note, save_geojson, save_square, transformed

from coverage_planner import InputError, Vehicle, plan
from coverage_planner.cli import main
from coverage_planner.loading import load
from coverage_planner.plots import plot_map, plot_plan

KML, GPX = "{http://www.opengis.net/kml/2.2}", "{http://www.topografix.com/GPX/1/1}"
WEST, EAST = (500_100, 6_000_100), (501_900, 6_001_900)
LAKE = "--area square.geojson --resolution 50 --exclude island.geojson --desired 0.9 --range 300"
LAKE += " --detection 0.95"
START = "--start {} {}".format(*WEST)
FLEET = "--capacity 3 --vehicle {},{},trips=2 --vehicle {},{},returns=no,max_distance=2km".format(
    *WEST, *EAST
)


@pytest.fixture(autouse=True)
def _lake(cli):
    save_square()
    save_geojson("island.geojson", box(500_500, 6_000_500, 501_100, 6_001_100), crs=UTM)


def lake(**inputs):
    return load(
        area="square.geojson", exclude="island.geojson", resolution=50, **SHORT_RANGE, **inputs
    )


def rows_of(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def test_every_output_says_which_trip_a_stop_belongs_to(cli):
    tables = [f"p.{suffix}" for suffix in ("csv", "geojson", "gpx", "kml")]
    outputs = " -o ".join([*tables, "m.plan", "m.waypoints", "n.yaml"])
    result = cli(f"plan {LAKE} -n 9 {FLEET} --autopilot px4 --vehicle-type boat -o {outputs}")
    trips, numbers = result["trips"], [(1, 1), (1, 2), (2, 1)]
    assert [(trip["vehicle"], len(trip["rows"])) for trip in trips] == [(0, 3), (0, 3), (1, 3)]
    assert [trip["path"][-1] == trip["path"][0] for trip in trips] == [True, True, False]
    assert trips[2]["length"] <= 2000
    stops = {
        row: (*number, stop)
        for trip, number in zip(trips, numbers, strict=True)
        for stop, row in enumerate(trip["rows"], 1)
    }
    gpx, kml = ElementTree.parse("p.gpx"), ElementTree.parse("p.kml")
    for records in (
        rows_of("p.csv"),
        [each["properties"] for each in json.loads(Path("p.geojson").read_text())["features"]],
        [dict(re.findall(r"(\w+) (\d+)", each.text)) for each in gpx.iter(f"{GPX}desc")],
        [{d.get("name"): d[0].text for d in e} for e in kml.iter(f"{KML}ExtendedData")][:9],
    ):
        found = [tuple(int(each[key]) for key in ("vehicle", "trip", "stop")) for each in records]
        assert dict(enumerate(found)) == stops
    assert [e[0].text for e in gpx.iter(f"{GPX}rte")] == ["V1 trip 1", "V1 trip 2", "V2 trip 1"]
    assert len(list(kml.iter(f"{KML}LineString"))) == 3

    for trip, number in zip(trips, numbers, strict=True):
        tag, targets = (
            "vehicle{}-trip{}".format(*number),
            np.take(result["positions"], trip["rows"], 0),
        )
        poses = yaml.safe_load(Path(f"n-{tag}.yaml").read_text())["waypoints"]
        assert [each["pose"][:2] for each in poses.values()] == trip["path"][1:]
        mission = json.loads(Path(f"m-{tag}.plan").read_text())["mission"]
        held = [
            i["params"][5:3:-1] for i in mission["items"] if i["command"] == 16 and i["params"][0]
        ]
        np.testing.assert_allclose(transformed(held, "EPSG:4326", UTM), targets, rtol=0, atol=1e-3)
        assert (mission["items"][-1]["command"] == 20) == (number != (2, 1))
        assert Path(f"m-{tag}.waypoints").exists()
    assert "vehicle 2, trip 1 does not return" in cli.notes
    for name in tables:
        again = cli(f"evaluate {name} {LAKE}")
        assert (again["names"], again["error"]) == (result["names"], pytest.approx(result["error"]))
    cli(f"evaluate p.csv {LAKE} -o again.plan")
    assert "p.csv: warning: its trips are ignored" in cli.notes


def test_without_the_flags_the_files_have_their_released_columns(cli):
    result = cli(f"plan {LAKE} -n 3 {START} -o p.csv")
    assert ",".join(rows_of("p.csv")[0]) == "x,y,lon,lat,range,type,stop,name"
    assert (result["trips"], result["cut_off"]) == ([], None)


@pytest.mark.parametrize("flag", ["--trips 1", "--returns", "--max-distance 99km"])
def test_any_limit_asks_for_a_trip_and_one_trip_keeps_the_name_of_its_file(cli, flag):
    (trip,) = cli(f"plan {LAKE} -n 3 {START} {flag} -o m.plan")["trips"]
    assert trip["path"][0] == trip["path"][-1] == list(WEST)
    assert Path("m.plan").exists()


def test_a_file_of_an_earlier_plan_is_pointed_out_and_no_input_is_replaced(cli):
    cli(f"plan {LAKE} -n 6 {START} --capacity 2 --trips 3 -o m.plan")
    assert "older files" not in cli.notes
    cli(f"plan {LAKE} -n 6 {START} --capacity 3 --trips 2 -o m.plan")
    assert "older files are not part of this plan: m-trip3.plan;" in cli.notes
    line = f"plan {LAKE} -n 6 {START} --capacity 3 --trips 2 -o m.yaml --coverage m-trip1.yaml"
    assert "m-trip1.yaml: is also an input or another output" in cli(line, 1)


def test_evaluate_names_the_sensors_that_are_cut_off(cli, capsys):
    Path("s.csv").write_text("name,x,y\nNear,500400,6000100\nFar,501700,6000100\n")
    Path("old.csv").write_text("name,x,y\nRelay,500800,6000100\nLost,500100,6001900\n")
    lon, lat = transformed([WEST], UTM)[0]
    line = f"evaluate s.csv {LAKE} --deployed old.csv --base {lon} {lat} --link-range 0.5km"
    assert cli(f"{line} -o p.csv")["cut_off"] == [False, True, False, True]
    assert [row["cut_off"] for row in rows_of("p.csv")] == ["0", "1"]
    assert main(line.split()) == 0
    assert re.findall(r"(\w+) at .* is cut off", capsys.readouterr().out) == ["Far", "Lost"]


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--capacity 3", 1, "--capacity: needs --start"),
        (f"{START} --trips 0", 1, "--trips: must be at least 1"),
        ("--start 500800 6000800 --capacity 3", 1, "--start: is inside a keep-out or obstacle"),
        (
            "--start 499000 6000000 --max-distance 1km --avoid none",
            1,
            "--max-distance: is too short",
        ),
        (f"{FLEET} --vehicle 500800,6000800", 1, "--vehicle: number 3 is inside a keep-out"),
        (f"{FLEET} {START}", 1, "--start: is not used"),
        ("--vehicle capacity=2", 1, "--vehicle: number 1 has no start"),
        (
            f"{START} --vehicle capacity=0",
            1,
            "--vehicle: the capacity of number 1 must be at least",
        ),
        ("--vehicle 1,2,3", 1, "--vehicle: must have 2 coordinates, not 3"),
        ("--vehicle 1,2,speed=3", 2, "the keys are max_distance, capacity, trips, returns"),
        ("--vehicle 1,2,returns=maybe", 2, "must be yes or no"),
        ("--base 500100 6000100", 1, "--base: needs --link-range"),
        ("--link-range 300", 1, "--link-range: needs --base"),
        ("--base 499000 6000000 --link-range 300", 1, "--base: is farther than --link-range"),
    ],
)
def test_bad_input_is_refused_in_the_names_of_the_flags(cli, flags, status, cause):
    assert cause in cli(f"plan {LAKE} -n 4 {flags}", status)


def test_a_warning_names_the_flag_that_stopped_the_plan(cli):
    cli(f"plan {LAKE} -n 30 {START} --max-distance 1km")
    assert "as long as --max-distance allows" in cli.notes


@pytest.mark.parametrize(("shape", "start"), [((40,), "1"), ((6, 8, 10), "1 1 1")])
def test_lines_and_volumes_have_trips_and_links(cli, shape, start):
    np.save("d.npy", np.full(shape, 0.8))
    line = (
        f"--start {start} --capacity 2 --trips 2 --base {start} --link-range 6 -o p.csv -o n.yaml"
    )
    cli(f"plan --desired d.npy --range 3 --detection 0.8 -n 4 {line} --plot p.png")
    assert sorted(row["trip"] for row in rows_of("p.csv")) == ["1", "1", "2", "2"]


def test_a_study_places_its_vehicles_and_draws_trips_and_links():
    west, east = transformed([WEST, EAST], UTM)
    fleet = [Vehicle(west, capacity=2, trips=2), Vehicle(east, capacity=2)]
    study = lake(vehicles=fleet, base=west, link_range=900, clearance=20)
    np.testing.assert_allclose([each.start for each in study.vehicles], [WEST, EAST])
    assert [(each.clearance, len(each.masks)) for each in study.vehicles] == [(20, 1)] * 2
    result = plan(study.problem, 6, vehicles=study.vehicles)
    for figure, panel in (plot_map(study, result), 0), (plot_plan(study, result), 1):
        axes = figure.axes[panel]
        drawn = {each.get_label(): each for each in (*axes.lines, *axes.collections)}
        np.testing.assert_array_equal(drawn["vehicle 2, trip 1"].get_xydata(), result.trips[2].path)
        hops = np.array(drawn["radio link"].get_segments())
        np.testing.assert_array_equal(hops[:, 0], result.positions)
        assert np.linalg.norm(hops[:, 0] - hops[:, 1], axis=1).max() <= 900 + 1e-3


def test_a_study_warns_of_a_plan_that_ignores_its_vehicles():
    assert lake(start=WEST).vehicles is None
    study = lake(start=WEST, capacity=2)
    study.write(plan(study.problem, 5), "p.csv")
    assert has_note(study, "pass vehicles=study.vehicles")
    with pytest.raises(InputError, match="capacity: cannot go with vehicles"):
        lake(vehicles=Vehicle(WEST), capacity=2)


def test_names_in_a_gpx_are_distinct_in_ten_characters_or_a_note_says_so(cli):
    cli(f"plan {LAKE} -n 9 {FLEET} -o p.gpx")
    root = ElementTree.parse("p.gpx")
    points = {(e[0].text[:10], e.get("lat"), e.get("lon")) for e in root.iter() if e.get("lat")}
    assert len({name for name, *_ in points}) == len(points) > 11
    assert "collide" not in cli.notes
    names = "North Channel 1", "north channel 2", "South", "Start"
    lines = [f"{name},{500_200 + 100 * row},6000200\n" for row, name in enumerate(names)]
    Path("s.csv").write_text("name,x,y\n" + "".join(lines))
    cli(f"evaluate s.csv {LAKE} {START} -o p.gpx")
    assert "collide: North Channel 1, north channel 2, Start, START;" in cli.notes
