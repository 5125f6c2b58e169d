"""The planner with vehicles and links. What must always hold is in `check_limits`."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planner_harness import PlannerHarness

from coverage_planner import InputError, Vehicle, path_through, plan
from coverage_planner.mission.inputs.frames import Transform
from coverage_planner.mission.plans.route_tracker import RouteTracker
from coverage_planner.mission.plans.target_requests import TargetRequests
from coverage_planner.mission.vehicles.legs import path_length
from coverage_planner.scoring.links import CUT_OFF, link_parents

HOME = (1.0, 1.0)


def wall(column=15):
    cells = np.zeros((20, 30))
    cells[:14, column] = 100
    return cells


def boat(**values):
    """Return a planner for 30 x 20 m with a wall, whose vehicle is at home."""
    usual = {"sensor_count": 8, "default_detection": 0.8, "objective": "at_least", "start": HOME}
    harness = PlannerHarness(**usual | values)
    harness.send("desired_coverage", np.full((20, 30), 80))
    harness.send("obstacle_map", wall())
    harness.plan()
    return harness


def drive(harness, *places, topic="odom"):
    for place in places:
        harness.set_vehicle_position(*place, topic=topic)
        harness.planner.refresh()
    return harness.plan()


def route_of(harness, name=""):
    planner = harness.planner
    return RouteTracker(planner.warnings, name).update(planner.published, planner.inputs)


def check_limits(harness):
    """Every target is in one trip, every trip keeps its limits, and every target has a link."""
    tracked, inputs = harness.plan(), harness.planner.inputs
    assert not harness.planner.failure
    assert "left out" not in " ".join(tracked.plan.warnings)
    stops = [n for trips in tracked.itinerary.values() for trip in trips for n in trip]
    assert sorted(stops) == sorted(tracked.ids.tolist())
    for name, trips in tracked.itinerary.items():
        options, state = inputs.parameters.fleet[name], inputs.vehicle(name)
        assert len(trips) <= max(options.trips - state.trip + 1, 1)
        for index, trip in enumerate(trips):
            used = (0, 0) if index else (state.driven, state.released)
            charge = 1.0 if index else (state.charge or [1.0])[0]
            points = [options.start if index else state.last_position or options.start]
            points += [tracked.places[number] for number in trip]
            points += [options.start] * (options.returns or index < len(trips) - 1)
            length = path_length(path_through(points, inputs.avoided_masks))
            if trip:
                assert len(trip) + used[1] <= options.capacity
                assert length <= min(options.max_distance - used[0], charge * options.max_distance)
        assert route_of(harness, name).ids == list(trips[0])
    if base := inputs.parameters["base"]:
        everyone = np.vstack([tracked.plan.positions, inputs.deployed.positions])
        parents = link_parents(np.array(base), everyone, inputs.parameters["link_range"])
        assert CUT_OFF not in parents[: len(tracked.ids)]


EVENTS = ["deploy", "deploy", "pin", "skip", "drain", "reload", "wall", "refine", "restart", "lose"]


@settings(max_examples=20)
@given(
    fleet=st.booleans(),
    links=st.booleans(),
    values=st.fixed_dictionaries(
        {
            "method": st.sampled_from(["sample", "polish"]),
            "max_distance": st.sampled_from([40, 70, 150]),
            "capacity": st.integers(1, 6),
            "trips": st.integers(1, 3),
            "returns": st.booleans(),
            "budget": st.sampled_from(["", 6]),
            "objective": st.sampled_from(["match", "at_least", "share"]),
        }
    ),
    events=st.lists(st.tuples(st.sampled_from(EVENTS), st.integers(0, 99)), min_size=4, max_size=8),
)
def test_every_plan_keeps_the_limits_through_any_events(fleet, links, values, events):
    values |= {"vehicles": ["a", "b"], "b.start": (29.0, 1.0), "b.capacity": 2} if fleet else {}
    values |= {"base": HOME, "link_range": 9} if links else {}
    with tempfile.TemporaryDirectory() as folder:
        values |= {"state_file": str(Path(folder, "state")), "replan_time_limit": 0.05}
        harness = boat(**values)
        for event, choice in events:
            name = "ab"[choice % 2] if fleet else ""
            prefix, before = f"{name}/" * fleet, harness.plan()
            ids, drops = before.ids.tolist(), harness.planner.inputs.ledger.drops
            if event == "deploy" and (trip := before.itinerary[name][0]):
                harness.request(TargetRequests.pin, trip[0])
                assert harness.plan().itinerary[name][0][0] == trip[0]
                drive(harness, before.inputs.fleet[name].position, topic=f"{prefix}odom")
                drive(harness, before.places[trip[0]], topic=f"{prefix}odom")
                harness.report(trip[0], before.places[trip[0]])
            elif event in ("pin", "skip") and ids:
                harness.request(getattr(TargetRequests, event), number := ids[choice % len(ids)])
                assert event == "skip" or harness.plan().places[number] == before.places[number]
            elif event == "drain":
                harness.set_charge(choice / 100, f"{prefix}battery_state")
            elif event == "reload":
                drive(harness, before.inputs.fleet[name].home, topic=f"{prefix}odom")
                harness.planner.report_reload(name)
            elif event == "wall":
                harness.send("obstacle_map", wall(5 + choice % 20))
            elif event == "refine":
                assert harness.refine(time_limit=0.05).tracked.plan.error <= before.plan.error
            elif event == "restart":
                harness = boat(**values)
            elif event == "lose" and drops:
                harness.request(TargetRequests.report_lost, drops[0].id)
            check_limits(harness)


@pytest.mark.parametrize("trips", [1, 2])
def test_a_vehicle_at_home_gets_the_plan_of_the_library(trips):
    tracked = boat(max_distance=50, trips=trips, reserve=0.19, method="polish").plan()
    vehicle = Vehicle(HOME, max_distance=40, trips=trips, avoid=tracked.inputs.avoided_masks)
    expected = plan(tracked.problem, 8, method="polish", objective="at_least", vehicles=vehicle)
    assert tracked.plan.error == pytest.approx(expected.error, abs=0.002)
    assert list(map(len, tracked.itinerary[""])) == [len(trip.rows) for trip in expected.trips]


def test_distance_load_and_trips_outlive_a_restart(tmp_path):
    values = {"max_distance": 120, "capacity": 3, "trips": 3, "state_file": str(tmp_path / "state")}
    harness = boat(**values)
    number = drive(harness, HOME, (11, 1)).itinerary[""][0][0]
    harness.report(number, harness.plan().places[number])
    before = harness.plan()
    harness = boat(**values)
    assert (harness.plan().itinerary, harness.plan().places) == (before.itinerary, before.places)
    # The way from the last saved position leads round the wall.
    drive(harness, (20, 10))
    figures = harness.planner.ranges.figures
    way = 10 + math.hypot(4, 1) + 1 + math.hypot(4, 10)
    assert (float(figures["distance_driven"]), figures["load_left"]) == (
        pytest.approx(way, abs=0.1),
        "2",
    )


def test_a_state_file_of_version_1_opens_with_limits(tmp_path):
    boat(start="", state_file=str(tmp_path / "state")).report(1, (3, 3))
    saved = json.loads((tmp_path / "state").read_text())
    drop = {key: saved["drops"][0][key] for key in ("id", "x", "y", "heading", "type")}
    saved |= {"version": 1, "drops": [drop | {"counts": True}], "unclaimed": []}
    saved["plan"]["deployed"] = []
    del saved["vehicles"], saved["plan"]["trips"]
    (tmp_path / "state").write_text(json.dumps(saved))
    harness = boat(max_distance=200, capacity=7, state_file=str(tmp_path / "state"))
    check_limits(harness)
    assert (len(harness.plan().ids), harness.planner.inputs.deployed.count) == (7, 1)


def test_the_route_is_shortened_and_goes_home_even_if_planning_fails():
    harness = boat(max_distance=100)
    drive(harness, HOME, (12, 1))
    harness.set(link_range=5)
    harness.set_charge(0.2)
    harness.plan()
    assert "base" in harness.planner.failure
    assert route_of(harness).path.tolist() == [[12, 1], [1, 1]]
    assert not harness.planner.ranges.errors
    harness.set_charge(0.1)
    harness.plan()
    assert "home is out of range" in harness.planner.ranges.errors[0]


def test_a_vehicle_that_is_walled_off_from_home_is_an_error():
    harness = boat(max_distance=200)
    drive(harness, HOME, (20, 18))
    harness.send("obstacle_map", np.pad(np.zeros((5, 5)), 1, constant_values=100), origin=(17, 14))
    harness.plan()
    assert "no path home" in harness.planner.ranges.errors[0]
    assert not len(route_of(harness).path)


def test_a_pin_moves_to_a_later_trip_and_is_withdrawn_when_it_fits_in_none():
    harness = boat(max_distance=120, trips=2, sensor_count=4)
    tracked = harness.plan()
    far = max(tracked.places, key=lambda number: tracked.places[number][0])
    harness.request(TargetRequests.pin, far)
    harness.set_charge(0.3)
    assert (far in harness.plan().itinerary[""][1], harness.plan().places[far]) == (
        True,
        tracked.places[far],
    )
    harness.set(trips=1)
    assert far not in harness.plan().places
    assert f"Pinned target {far} is withdrawn: it fits in no trip" in harness.warnings


def test_home_is_where_the_vehicle_is_first_seen_and_follows_a_change_of_frame():
    harness = boat(start="", capacity=3)
    assert harness.planner.inputs.missing == ["the position of the vehicle or the parameter start"]
    drive(harness, (4, 5), (8, 5))
    assert route_of(harness).status.home == (4, 5)
    harness.transforms["site", "map"] = Transform.planar(100, 0)
    harness.send("desired_coverage", np.full((20, 30), 80), "site", origin=(100, 0))
    harness.plan()
    assert route_of(harness).status.home == (104, 5)
    assert harness.planner.inputs.vehicle("").driven == pytest.approx(4)


def test_two_topics_that_disagree_add_no_distance():
    harness = boat(max_distance=100)
    for _ in range(5):
        drive(harness, (2, 2), topic="odom")
        drive(harness, (6, 2), topic="gps_fix")
    assert harness.planner.inputs.vehicle("").driven == 0


def test_only_sensors_that_the_vehicle_released_count_against_its_load():
    harness = boat(capacity=3, max_distance=200)
    drive(harness, HOME)
    harness.send("deployed_sensors", [(28, 18)])
    assert harness.planner.inputs.vehicle("").released == 0
    number = harness.plan().itinerary[""][0][0]
    place = harness.plan().places[number]
    drive(harness, place)
    harness.send("deployed_sensors", [(28, 18), place])
    harness.report(number, place)
    assert harness.planner.inputs.vehicle("").released == 1


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"start": (15.5, 3.0)}, "start: is inside obstacle_map"),
        ({"start": (-50.0, 0.0), "max_distance": 20}, "max_distance"),
        ({"base": (-50.0, 0.0), "link_range": 5}, "base"),
    ],
)
def test_impossible_limits_are_named(values, cause):
    assert cause in boat(**values).planner.failure


def test_without_limits_a_battery_causes_no_warning_and_trips_does():
    harness = boat(start="")
    harness.set_charge(50)
    harness.plan()
    assert not harness.warnings
    harness.set(trips=2)
    harness.plan()
    assert "trips and returns are ignored" in harness.warnings


def test_bad_parameters_and_readings_are_named():
    harness = boat()
    for values, cause in (
        ({"start": [1.0]}, r"must be the list \[x, y\]"),
        ({"link_range": 2, "link_margin": 2}, "less than link_range"),
    ):
        with pytest.raises(InputError, match=cause):
            harness.set(**values)
    harness.set_charge(0.5)
    harness.plan()
    assert "battery_state is ignored, because max_distance is not set" in harness.warnings
    harness.set(max_distance=100)
    harness.set_charge(50)
    harness.plan()
    assert "percentage must be from 0 to 1" in harness.warnings
