"""Missions are read as a ground station reads them, and held to what each autopilot takes."""

import itertools
import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from gis import (
    MODEL,
    SQUARE_PIXELS,
    UTM,
    box,
    lon_lat,
    save_geojson,
    save_raster,
    save_square,
    transformed,
)

START = 500_100, 6_000_100
STUDY = f"--area square.geojson --resolution 50 {MODEL} --start {START[0]} {START[1]}"
HILLS = f"{STUDY} --elevation slope.tif --keepout wall.geojson --avoid keepout"
# The frames in which each autopilot takes a command. They come from PX4's mavlink_mission.cpp and
# FeasibilityChecker.cpp, and from ArduPilot's AP_Mission.cpp and each vehicle's mode_auto.cpp.
POSITIONS = {0, 3}
FRAMES = {
    "px4": {**dict.fromkeys((16, 21, 22), POSITIONS), **{c: {2} for c in (20, 93, 187, 211)}},
    "ardupilot": {
        **dict.fromkeys((16, 21, 22), POSITIONS),
        **{c: {0, 2, 3} for c in (20, 93, 115, 183, 211)},
    },
}
# Each release has its command, and the first parameters that open and that close it.
NAN = float("nan")
RELEASES = {
    "gripper": (211, [1, 0], [1, 1]),
    "servo:9:1900:1100": (183, [9, 1900], [9, 1100]),
    "actuator:2:0.5:-1": (187, [NAN, 0.5, NAN, NAN], [NAN, -1, NAN, NAN]),
}
CASES = [
    (autopilot, vehicle, release)
    for autopilot, own in (("px4", "actuator:2:0.5:-1"), ("ardupilot", "servo:9:1900:1100"))
    for vehicle, release in itertools.product(("copter", "rover", "boat"), ("gripper", own))
]


class Item(NamedTuple):
    command: int
    frame: int
    params: list
    place: tuple
    height: float


def item_of(read, scale):
    params = [read.param1, read.param2, read.param3, read.param4]
    return Item(read.command, read.frame, params, (read.y / scale, read.x / scale), read.z)


def read_waypoints(name):
    loader = pytest.importorskip("pymavlink.mavwp").MAVWPLoader()
    return [item_of(loader.wp(index), 1) for index in range(loader.load(name))]


def read_plan(name, autopilot):
    """Return the items and the fence. MAVSDK needs a vehicle, so it is handed one heartbeat."""
    mavsdk = pytest.importorskip("mavsdk")
    from mavsdk.plugins.mission_raw import MissionRaw
    from pymavlink.dialects.v20 import common

    link = common.MAVLink(None, srcSystem=1, srcComponent=1)
    heartbeat = link.heartbeat_encode(2, {"px4": 12, "ardupilot": 3}[autopilot], 0, 0, 3)
    role = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    mavsdk.log_subscribe(lambda *_: True)
    with mavsdk.Mavsdk(role) as station:
        station.add_any_connection("raw://")
        station.pass_received_raw_bytes(heartbeat.pack(link))
        read = MissionRaw(station.first_autopilot(30)).import_qgroundcontrol_mission(name)
    mavsdk.log_unsubscribe()
    return ([item_of(i, 1e7) for i in items] for items in (read.mission_items, read.geofence_items))


def letters(items):
    """Return a letter for each item. A waypoint is W if it has a hold, and otherwise w."""
    names = {20: "H", 21: "L", 22: "T", 93: "d", 115: "Y", 183: "R", 187: "R", 211: "R"}
    return "".join(names.get(i.command) or "wW"[i.params[0] >= 1] for i in items)


@pytest.fixture(autouse=True)
def _files(cli):
    save_square()
    save_raster("slope.tif", 300 + 4.0 * np.indices((40, 40))[1], SQUARE_PIXELS, UTM, units="m")
    save_geojson("wall.geojson", box(500_300, 6_000_300, 501_500, 6_000_450), crs=UTM)
    Path("s.csv").write_text(
        "x,y,bearing\n500600,6000200,0\n501000,6000700,135\n501200,6001500,359.5\n"
    )


@pytest.mark.parametrize(("autopilot", "vehicle", "release"), CASES)
def test_every_item_is_one_that_the_autopilot_takes(cli, autopilot, vehicle, release):
    flags = f"--autopilot {autopilot} --vehicle-type {vehicle} --release {release}"
    result = cli(f"evaluate s.csv {HILLS} --field-of-view 90 {flags} -o m.plan -o m.waypoints")
    (home, *text_items), (plan_items, fence) = (
        read_waypoints("m.waypoints"),
        read_plan("m.plan", autopilot),
    )
    start = transformed([START], UTM)[0]
    header = json.loads(Path("m.plan").read_text())["mission"]
    assert header["firmwareType"] == {"px4": 12, "ardupilot": 3}[autopilot]
    assert header["vehicleType"] == {"copter": 2, "rover": 10, "boat": 11}[vehicle]
    assert header["plannedHomePosition"] == pytest.approx([*start[::-1], 306], abs=1e-7)
    assert (home.frame, *home.place, home.height) == pytest.approx((0, *start, 306), abs=1e-7)
    assert {(each.command, each.params[0]) for each in fence} == {(5002, len(fence))}
    assert 4 <= len(fence) <= 8

    flies, (command, opens, closes) = vehicle == "copter", RELEASES[release]
    turn = "Y" * (flies and autopilot == "ardupilot")
    order = "T" * flies + f"(w*W{turn}dRdR){{3}}w{{2,}}" + ("L" if flies else "H")
    for items in text_items, plan_items[autopilot == "ardupilot" :]:
        assert re.fullmatch(order, letters(items))
        for item in items:
            assert item.frame in FRAMES[autopilot][item.command]
            assert autopilot == "px4" or not np.isnan(item.params).any()
            assert item.command != 93 or item.params[0] >= 2
            assert item.command not in (16, 22) or (item.height != 0) == flies
        stops = [item for item, letter in zip(items, letters(items), strict=True) if letter == "W"]
        targets = lon_lat(result).T[result["route"]]
        np.testing.assert_allclose([stop.place for stop in stops], targets, rtol=0, atol=2e-7)
        np.testing.assert_allclose(items[-2].place, start, rtol=0, atol=2e-7)
        releases = [item.params[: len(opens)] for item in items if item.command == command]
        np.testing.assert_array_equal(releases, [opens, closes] * 3)
        if flies:
            np.testing.assert_allclose(
                [items[0].place, items[-1].place], [start] * 2, rtol=0, atol=2e-7
            )
            turns = [i.params[0] for i in items if i.command == 115] or [s.params[3] for s in stops]
            assert (np.subtract(turns, [0, 135, 359.5]) + 1) % 360 == pytest.approx(
                [1] * 3, abs=1e-3
            )
        for this, delay in itertools.pairwise(items):
            assert this.command != 115 or delay.params[0] > 180 / this.params[1]
    assert ("cannot turn it to a heading" in cli.notes) != flies
    assert "a .waypoints file cannot hold a fence" in cli.notes


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_only_a_sensor_with_a_field_of_view_is_turned(cli, autopilot):
    types = "--type dome,count=2 --type camera,count=1,field_of_view=60"
    cli(f"plan {STUDY} {types} --autopilot {autopilot} --release gripper -o m.waypoints")
    items = read_waypoints("m.waypoints")[1:]
    yaws = [i for i in items if i.command == 115 or (autopilot == "px4" and i.frame == 3)]
    assert sum(not np.isnan(item.params[3]) for item in yaws) == 1
    assert "load them in the order of their stops" in cli.notes


def test_with_no_release_or_elevation_the_notes_say_so(cli):
    cli(f"evaluate s.csv {STUDY} --autopilot px4 --altitude 35 -o m.waypoints")
    items = read_waypoints("m.waypoints")[1:]
    assert letters(items) == "TWdWdWdwL"
    assert {item.height for item in items if item.command in (16, 22)} == {35}
    assert "releases nothing" in cli.notes
    assert "heights are above home" in cli.notes


@pytest.mark.parametrize(("autopilot", "fits"), [("px4", 99), ("ardupilot", 129)])
def test_a_mission_that_the_autopilot_cannot_hold_is_refused(cli, autopilot, fits):
    line = f"plan {STUDY} --autopilot {autopilot} --release gripper -o m.waypoints -o p.csv -n"
    assert re.search(
        r"holds \d+; plan shorter .* plan -n.*--capacity", cli(f"{line} {fits + 1}", 1)
    )
    assert not Path("p.csv").exists()
    cli(f"{line} {fits}")
    assert len(read_waypoints("m.waypoints")) == 1 + 5 * fits + 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--autopilot px4 --release servo:9:1900:1100", "--release: servo:9:1900:1100 works only"),
        ("--autopilot ardupilot --release actuator:1:1:-1", "works only on PX4"),
        ("--autopilot ardupilot --release servo:9:1900", "servo:OUTPUT:OPEN:CLOSED"),
        ("--autopilot ardupilot --release servo:9:1:-1", "from 500 to 2500"),
        ("--autopilot ardupilot --release servo:9:1500:1500", "same value for open and closed"),
        ("--autopilot px4 --release actuator:5:1:-1", "an output from 1 to 4"),
        ("--autopilot px4 --release actuator:1:nan:-1", "two values from -1 to 1"),
        ("--autopilot px4 --release winch", "--release: must be gripper"),
        ("--autopilot px4 --altitude 0", "--altitude: must be at least 3 m"),
        ("--release gripper", "--release: needs --autopilot"),
        ("--vehicle-type boat", "--vehicle-type: needs --autopilot"),
        ("-o m.waypoints", "m.waypoints: is a whole mission, so it needs --autopilot"),
        ("--profile p.png", "--profile: needs an --elevation"),
        (
            "--elevation slope.tif --autopilot px4 --vehicle-type boat --profile p.png",
            "for a copter",
        ),
    ],
)
def test_what_cannot_run_is_refused_with_the_cause(cli, flags, cause):
    assert cause in cli(f"evaluate s.csv {STUDY} -o m.plan {flags}", 1)


def test_a_mission_needs_a_home(cli):
    line = f"evaluate s.csv {STUDY.partition('--start')[0]} --autopilot px4 -o m.plan"
    assert "--autopilot: needs --start" in cli(line, 1)
