"""What a plan with vehicles chooses, and what it says."""

import threading

import numpy as np
import pytest
import trip_oracle

from coverage_planner import Field, InputError, Problem, SensorType, Vehicle, evaluate, plan
from coverage_planner.model.vehicle import VehicleUnderway
from coverage_planner.solvers.methods import METHODS
from coverage_planner.solvers.trips.fleet import Fleet

LAND = np.pad(np.zeros((38, 58), bool), 1, constant_values=True)
LAND[:30, 28:31] = True  # a headland
AVOID, HARBOUR = Field(LAND), (4.0, 4.0)
LAKE = Problem(np.where(LAND, np.nan, 0.8), 5.0, 0.7, allowed=~LAND)


def planned(vehicles, count=20, method="polish", problem=LAKE, **options):
    return plan(problem, count, method=method, objective="at_least", vehicles=vehicles, **options)


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_that_no_trip_comes_near_changes_no_place(method):
    vehicle = Vehicle(HARBOUR, max_distance=1e4, capacity=50, avoid=AVOID)
    limited, free = planned(vehicle, 6, method), planned(None, 6, method)
    assert sorted(limited.positions.tolist()) == sorted(free.positions.tolist())
    assert (limited.warnings, free.trips) == (free.warnings, ())
    trip_oracle.check_trips(limited, [vehicle])


def test_polish_improves_on_a_free_plan_that_only_just_fits():
    ratios = []
    for seed in range(6):
        free = planned(Vehicle(HARBOUR, avoid=AVOID), seed=seed)
        vehicle = Vehicle(HARBOUR, max_distance=1.1 * free.trips[0].length, avoid=AVOID)
        limited = planned(vehicle, seed=seed)
        trip_oracle.check_trips(limited, [vehicle])
        ratios.append(limited.error / free.error)
    assert max(ratios) <= 1
    assert np.median(ratios) < 1


def test_a_clearance_costs_almost_no_coverage():
    vehicle = Vehicle(HARBOUR, avoid=AVOID, clearance=2.0)
    limited = planned(vehicle, 40)
    assert len(limited.positions) == 40
    assert limited.error < 1.05 * planned(None, 40).error
    trip_oracle.check_trips(limited, [vehicle])


def test_the_range_is_spent_on_the_way_round_the_headland():
    wanted = np.full(LAND.shape, np.nan)
    wanted[2:8, 34:40] = 0.6
    problem = Problem(wanted, 5.0, 0.7, allowed=~LAND)
    # The far side is 30 away in a straight line, and 60 by water.
    enough, too_little = (
        planned(Vehicle(HARBOUR, max_distance=longest, avoid=AVOID), 1, problem=problem)
        for longest in (132, 90)
    )
    assert (enough.error, too_little.error) == (0, pytest.approx(0.6))
    assert 115 < enough.trips[0].length <= 132


def test_a_line_is_covered_as_far_as_the_range_goes():
    problem = Problem(np.full(200, 0.7), 5.0, 0.7)
    there_and_back = planned(Vehicle([0], max_distance=90), 5, problem=problem)
    one_way = planned(Vehicle([0], max_distance=90, returns=False), 9, problem=problem)
    assert there_and_back.share_met == pytest.approx(0.25, abs=0.011)
    assert one_way.share_met == pytest.approx(0.45, abs=0.011)


def test_no_method_is_worse_than_the_sampler():
    vehicle = Vehicle(HARBOUR, max_distance=70, avoid=AVOID)
    errors = {method: planned(vehicle, 8, method).error for method in METHODS}
    assert errors["memetic"] <= errors["polish"] <= errors["sample"]
    assert errors["genetic"] <= errors["sample"]


def test_one_seed_gives_one_plan():
    vehicle = Vehicle(HARBOUR, max_distance=60, avoid=AVOID)
    first, second = (planned(vehicle, 5, "memetic", seed=3) for _ in range(2))
    np.testing.assert_array_equal(first.positions, second.positions)


def test_each_vehicle_of_a_fleet_serves_its_own_side():
    fleet = [
        Vehicle(HARBOUR, max_distance=70, capacity=4, trips=2, avoid=AVOID),
        Vehicle((55, 4), max_distance=70, capacity=5, avoid=AVOID),
    ]
    result = planned(fleet)
    trip_oracle.check_trips(result, fleet)
    assert [(trip.vehicle, len(trip.rows)) for trip in result.trips] == [(0, 4), (0, 4), (1, 5)]
    assert result.warnings[0] == (
        "Only 13 of 20 sensors are placed: the capacity limits 3 of 3 trips."
    )


def test_a_full_vehicle_takes_the_better_type():
    types = [SensorType("weak", range_factor=0.4), SensorType("strong")]
    problem = Problem(LAKE.desired, 5.0, 0.7, sensor_types=types)
    result = planned(Vehicle(HARBOUR, capacity=4), {"weak": 6, "strong": 4}, problem=problem)
    assert result.types == ("strong",) * 4


def test_a_stock_far_beyond_the_capacity_plans_as_well_as_a_full_load():
    vehicle = Vehicle(HARBOUR, capacity=6)
    result = planned(vehicle, 3000)
    assert result.error == pytest.approx(planned(vehicle, 6).error, rel=0.005)
    assert result.warnings[0].endswith("3,000 sensors are placed: the vehicle is at its capacity.")


def test_a_budget_may_trade_many_cheap_sensors_for_a_few_dear_ones():
    types = [SensorType("cheap", range_factor=0.3, cost=1), SensorType("dear", cost=12)]
    problem = Problem(LAKE.desired, 5.0, 0.9, sensor_types=types)
    vehicle = Vehicle(HARBOUR, max_distance=40, capacity=5)
    result = planned(vehicle, None, problem=problem, budget=60)
    assert result.types == ("dear",) * 5


def test_the_plan_says_that_the_range_stopped_it():
    result = planned(Vehicle(HARBOUR, max_distance=30), min_spacing=6)
    assert result.warnings[0] == (
        f"Only {len(result.positions)} of 20 sensors are placed: "
        "the trip is as long as max_distance allows."
    )


def test_a_start_in_another_frame_and_a_clearance_from_nothing_are_remarked():
    result = planned(Vehicle((500_000, 4), clearance=2), 3)
    assert result.warnings[-2:] == (
        "The start of the vehicle is 499,940 from the grid; check that it is in the problem's "
        "frame and unit.",
        "The clearance of the vehicle has no effect, since it has no avoid.",
    )


def test_a_site_exactly_at_the_limits_is_used():
    walls = np.zeros((9, 40), bool)
    walls[6] = True
    problem = Problem(np.full((9, 40), 0.5), 3.0, 0.7, sites=[(12, 3), (30, 3)])
    assert planned(Vehicle((2, 3), max_distance=20), 2, problem=problem).trips[0].length == 20
    beside_a_wall = Vehicle((2, 1), avoid=Field(walls), clearance=3)
    assert len(planned(beside_a_wall, 2, problem=problem).positions) == 2


@pytest.mark.parametrize("method", ["sample", "polish"])
def test_a_replan_keeps_a_plan_that_is_at_its_limit(method):
    vehicle = Vehicle(HARBOUR, max_distance=110, avoid=AVOID)
    first = planned(vehicle, 14)
    second = planned(vehicle, 14, method, previous=first.positions, move_cost=0.5, seed=1)
    np.testing.assert_array_equal(second.positions, first.positions)
    trip_oracle.check_trips(second, [vehicle])


def test_progress_shows_only_plans_that_fit():
    cancel, reports = threading.Event(), []

    def progress(report):
        reports.append(report)
        cancel.set()

    vehicle = Vehicle(HARBOUR, max_distance=40)
    result = planned(vehicle, method="memetic", time_limit=3600, progress=progress, cancel=cancel)
    assert np.linalg.norm(reports[0].positions - HARBOUR, axis=1).max() <= 20
    assert result.error <= reports[0].error


def test_a_bound_holds_under_the_limits():
    sites = np.random.default_rng(0).uniform(2, 27, (25, 2))
    problem = Problem(LAKE.desired, 5.0, 0.7, sites=sites)
    vehicle = Vehicle(HARBOUR, max_distance=35)
    result = planned(vehicle, 6, problem=problem, bound=True)
    trip_oracle.check_trips(result, [vehicle])
    assert 0 < result.bound <= planned(None, 6, problem=problem).error < result.error
    assert not result.optimal


def test_a_path_that_is_longer_than_the_search_measured_is_cut_back(monkeypatch):
    exact = Fleet.compiled
    monkeypatch.setattr(Fleet, "compiled", lambda fleet, n, less=0: exact(fleet, n, less - 9))
    vehicle = Vehicle(HARBOUR, max_distance=60, avoid=AVOID)
    result = planned(vehicle)
    trip_oracle.check_trips(result, [vehicle])
    assert len(result.positions) > 5


@pytest.mark.parametrize(("left", "stops"), [(150, 3), (62, 0), (10, 0)])
def test_a_vehicle_underway_keeps_the_way_home(left, stops):
    vehicle = VehicleUnderway(
        HARBOUR, position=(40, 4), distance_left=left, load_left=3, avoid=AVOID
    )
    (trip,) = planned(vehicle).trips
    assert trip.path[[0, -1]].tolist() == [[40, 4], [4, 4]]
    assert len(trip.rows) == stops
    assert trip.length <= left if stops else trip.length == pytest.approx(65.9, abs=0.1)


def test_a_vehicle_that_cannot_get_home_has_an_endless_trip():
    walls = LAND.copy()
    walls[:, 29] = True
    (trip,) = planned(VehicleUnderway(HARBOUR, position=(40, 4), avoid=Field(walls))).trips
    assert (len(trip.rows), trip.length) == (0, np.inf)


FAR_SITES = Problem(LAKE.desired, 5.0, 0.7, sites=[(50, 10), (55, 30)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: planned(Vehicle((29, 5), avoid=AVOID)), "start.*cell that the vehicle must avoid"),
        (
            lambda: planned([Vehicle(HARBOUR), Vehicle((1, 2, 3))]),
            "start.*vehicle 2 of 2 must have 2",
        ),
        (
            lambda: planned(Vehicle(HARBOUR, max_distance=50), problem=FAR_SITES),
            "max_distance.*too short.*nearest is 46.3897 from",
        ),
        (
            lambda: planned(Vehicle(HARBOUR, avoid=AVOID, clearance=5.0), problem=FAR_SITES),
            "start.*no (straight way|path)",
        ),
        (lambda: planned([]), "vehicles"),
        (lambda: planned([HARBOUR]), "vehicles.*not tuple"),
        (lambda: planned(Vehicle(HARBOUR), 5001), "count.*at most 5,000"),
        (lambda: Vehicle(HARBOUR, max_distance=0), "max_distance"),
        (lambda: Vehicle(HARBOUR, capacity=2.5), "capacity"),
        (lambda: Vehicle(HARBOUR, trips=0), "trips"),
        (lambda: Vehicle(HARBOUR, returns="no"), "returns"),
        (lambda: Vehicle(HARBOUR, avoid=LAND), "avoid"),
        (lambda: Vehicle((np.nan, 1)), "start"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_error_is_that_of_the_positions():
    result = planned(Vehicle(HARBOUR, max_distance=80, avoid=AVOID))
    assert evaluate(LAKE, result.positions, objective="at_least").error == result.error
