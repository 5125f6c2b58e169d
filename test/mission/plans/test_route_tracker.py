import numpy as np
from desk import Desk

from coverage_planner import Field
from coverage_planner.mission.plans.route_tracker import Navigator


def rooms(door=True):
    """Return two rooms of 10 x 10 m in cells of 0.25 m, with a door at the top."""
    walls = np.pad(np.zeros((38, 78)), 1, constant_values=100)
    walls[: 32 if door else 40, 40] = 100
    return walls


def in_rooms(door=True, **values):
    desk = Desk(**{"default_range": 3, "sensor_count": 10, "clearance": 0.3} | values)
    for topic in "area_map", "obstacle_map":
        desk.give(topic, rooms(door), resolution=0.25)
    return desk


def update(navigator, desk):
    return navigator.update(desk.plan(), desk.planner.inputs)


def test_the_path_goes_from_the_vehicle_through_the_door_and_is_not_sent_twice():
    desk, navigator = in_rooms(move_cost=100), Navigator()
    desk.locate(9, 1)
    route = update(navigator, desk)
    assert (len(route.stops), route.path[0].tolist()) == (10, [9, 1])
    along = np.linspace(route.path[:-1], route.path[1:], 200).reshape(-1, 2)
    assert not Field(rooms(), resolution=0.25).at(along).any()
    assert (np.diff(route.stops[:, 0] > 10).sum(), route.stops[0, 0] < 10) == (1, True)

    desk.locate(*route.stops[0])
    assert update(navigator, desk) is None
    assert desk.set(desired_level=0.89)
    assert update(navigator, desk) is None
    desk.locate(19, 1)
    assert update(navigator, desk).stops[0, 0] > 10


def test_no_target_goes_where_the_vehicle_cannot_once_its_place_is_known():
    desk, navigator = in_rooms(door=False), Navigator()
    update(navigator, desk)
    assert navigator.notice.startswith("The route leaves out")
    for x in 5, 15:
        desk.locate(x, 5)
        assert len(update(navigator, desk).stops) == 10
        assert (np.abs(desk.plan().plan.positions[:, 0] - x) < 5).all()
    plans = len(desk.shown)
    for place in (12, 3), (10.3, 3), (10.01, 3):  # free, within the clearance, and in the wall
        desk.locate(*place)
        desk.plan()
    assert (len(desk.shown), navigator.notice) == (plans, "")
    assert "The vehicle is inside obstacle_map" in desk.notices


def test_stops_face_as_their_sensors_will():
    desk = in_rooms(field_of_view=1.0)
    route, tracked = update(Navigator(), desk), desk.plan()
    headings = dict(zip(tracked.ids, tracked.plan.headings, strict=True))
    assert route.yaws.tolist() == [headings[number] for number in route.ids]
