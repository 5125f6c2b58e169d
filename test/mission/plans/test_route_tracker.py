import numpy as np
from planner_harness import PlannerHarness

from coverage_planner import Field
from coverage_planner.mission.inputs import positions
from coverage_planner.mission.plans.route_tracker import RouteTracker
from coverage_planner.model.warning_log import WarningLog


def rooms(door=True):
    """Return two rooms of 10 x 10 m in cells of 0.25 m, with a door at the top."""
    walls = np.pad(np.zeros((38, 78)), 1, constant_values=100)
    walls[: 32 if door else 40, 40] = 100
    return walls


def in_rooms(door=True, **values):
    harness = PlannerHarness(**{"default_range": 3, "sensor_count": 10, "clearance": 0.3} | values)
    for topic in "area_map", "obstacle_map":
        harness.send(topic, rooms(door), resolution=0.25)
    return harness


def update(tracker, harness):
    return tracker.update(harness.plan(), harness.planner.inputs)


def test_the_path_goes_from_the_vehicle_through_the_door_and_is_not_sent_twice():
    harness, tracker = in_rooms(move_cost=100), RouteTracker(WarningLog())
    harness.set_vehicle_position(9, 1)
    route = update(tracker, harness)
    assert (len(route.stops), route.path[0].tolist()) == (10, [9, 1])
    along = np.linspace(route.path[:-1], route.path[1:], 200).reshape(-1, 2)
    assert not Field(rooms(), resolution=0.25).at(along).any()
    assert (np.diff(route.stops[:, 0] > 10).sum(), route.stops[0, 0] < 10) == (1, True)

    harness.set_vehicle_position(*route.stops[0])
    assert update(tracker, harness) is None
    assert harness.set(desired_level=0.89)
    assert update(tracker, harness) is None
    harness.set_vehicle_position(19, 1)
    assert update(tracker, harness).stops[0, 0] > 10


def test_no_target_goes_where_the_vehicle_cannot_once_its_place_is_known(monkeypatch):
    monkeypatch.setattr(positions, "JUMP_DELAY", 0)
    harness, warnings = in_rooms(door=False), WarningLog()
    tracker = RouteTracker(warnings)
    update(tracker, harness)
    assert "".join(warnings).startswith("The route leaves out")
    for x in 5, 15:
        harness.set_vehicle_position(x, 5)
        assert len(update(tracker, harness).stops) == 10
        assert (np.abs(harness.plan().plan.positions[:, 0] - x) < 5).all()
    plans = len(harness.plans)
    for place in (12, 3), (10.3, 3), (10.01, 3):  # free, within the clearance, and in the wall
        harness.set_vehicle_position(*place)
        harness.plan()
    assert (len(harness.plans), list(warnings)) == (plans, [])
    assert "The vehicle is inside obstacle_map" in harness.warnings


def test_stops_face_as_their_sensors_will():
    harness = in_rooms(field_of_view=1.0)
    route, tracked = update(RouteTracker(WarningLog()), harness), harness.plan()
    headings = dict(zip(tracked.ids, tracked.plan.headings, strict=True))
    assert route.yaws.tolist() == [headings[number] for number in route.ids]
