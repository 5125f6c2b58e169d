"""The rules of routing round masks, case by case."""

import numpy as np
import pytest
from reference import shared
from routing_oracle import in_world, length, path_gap

from coverage_planner import Field, InputError, Problem, out_of_reach, path_through, plan, route
from coverage_planner.formats import read_field
from coverage_planner.routing import Router, obstacle_map, roadmap


def rooms(door=0, **geometry):
    """Two rooms, 20 cells by 10 in all, with a door from row 3 up in the wall of column 10."""
    forbidden = np.pad(np.zeros((8, 18), bool), 1, constant_values=True)
    forbidden[:3, 10] = forbidden[3 + door :, 10] = True
    return Field(forbidden, **geometry)


WALL = Field(np.ones((10, 1), bool), origin=(5, 0))


def test_the_order_follows_the_way_round():
    positions = [[6.5, 5], [2, 5], [4, 11]]
    assert route(positions, start=(4.5, 5)).tolist() == [0, 1, 2]
    assert route(positions, start=(4.5, 5), avoid=WALL).tolist() == [1, 2, 0]


def test_a_path_goes_round_outside_a_mask_to_stops_outside():
    path = path_through([[0, 2], [1e5, 2], [11, 2]], WALL)
    assert path == pytest.approx(np.array([[0, 2], [5, 0], [6, 0], [1e5, 2], [11, 2]]), abs=0.002)


def test_the_arc_round_a_corner_is_nearly_the_true_one():
    path = path_through([[3, 5], [8, 5]], WALL, 2)
    assert length(path) == pytest.approx(5 + np.pi + 1 + np.pi + 5, rel=0.01)


@pytest.mark.parametrize("yaw", [0, 0.5])
@pytest.mark.parametrize("door", [1, 2, 3])
def test_a_door_is_open_if_it_is_wider_than_twice_the_clearance(door, yaw):
    mask = rooms(door, resolution=0.1, origin=(3, -2), yaw=yaw)
    start, stop = in_world(mask, [[5, 5], [15, 5]])
    assert len(route([stop], start, mask, 0.1 * (door - 0.003) / 2)) == 1
    assert len(route([stop], start, mask, 0.1 * door / 2)) == 0


def test_a_gap_between_the_corners_of_two_masks_is_a_door():
    lower = Field(np.ones((1, 1), bool), resolution=4, origin=(6, 0))
    upper = Field(np.ones((10, 10), bool), resolution=0.45, origin=(11, 5))
    masks, width = [rooms(6), lower, upper], 2**0.5
    assert len(route([[15, 2.5]], (4, 6), masks, (width - 0.003) / 2.04)) == 1
    assert len(route([[15, 2.5]], (4, 6), masks, width / 2)) == 0


def test_a_diagonal_wall_one_cell_thick_blocks():
    mask = Field(np.eye(9, dtype=bool))
    path = path_through([[4.5, 3.5], [3.5, 4.5]], mask)
    assert length(path) > 10
    assert path_gap(path, [mask]) > 0


def test_a_fine_mask_keeps_its_door_beside_a_vast_coarse_one():
    land = Field(np.eye(50, dtype=bool), resolution=1000, origin=(900, 0), yaw=0.1)
    masks = [land, rooms(1, resolution=0.01)]
    path = path_through([[0.05, 0.07], [0.15, 0.07]], masks, 0.004)
    assert length(path) < 0.13
    assert path_gap(path, masks) > 0.004


def test_stops_that_cannot_be_reached_are_left_out_or_refused():
    start, stops = (5, 5), [[15, 5], [10.5, 5], [9.8, 5], [9.5, 5], [30, 5]]
    assert route(stops, start, rooms(), 0.5).tolist() == [3]
    causes = ["no path leads there", "in a forbidden cell", "within the clearance, 0.5,"]
    for stop, cause in zip(stops, causes, strict=False):
        with pytest.raises(InputError, match=f"^stops: row 2, at .* cannot be reached: .*{cause}"):
            path_through([start, (4, 4), stop], rooms(), 0.5)


def test_a_stop_on_the_edge_of_a_wall_belongs_to_its_cell():
    assert route([[11, 5], [10, 5]], (15, 5), rooms(2)).tolist() == [0]


def test_without_a_start_the_largest_group_is_taken():
    stops = [[5, 5], [12, 5], [30, 5], [18, 5], [13, 5]]
    assert route(stops, avoid=rooms()).tolist() == [3, 4, 1]


@pytest.mark.parametrize(("x", "side"), [(9.9, 9.5), (10, 9.5), (10.3, 9.5), (10.7, 11.5)])
def test_a_vehicle_too_near_or_in_a_wall_takes_the_shortest_way_out(x, side):
    router, stops = Router(rooms(), 0.5), np.array([[5, 2], [15, 2]])
    (row,) = router.route(stops, (x, 5))
    path = router.path_through([(x, 5), stops[row]])
    assert path == pytest.approx(np.array([[x, 5], [side, 5], stops[row]]), abs=0.003)
    assert router.way_out((x, 5)) == pytest.approx(abs(x - side), abs=0.003)
    assert router.way_out((5, 5)) == 0


def test_the_way_out_of_a_zone_crosses_no_wall():
    zone = Field(np.ones((10, 7), bool), origin=(3, 0))
    assert route([[2, 5], [15, 5]], (9.5, 5), [rooms(), zone]).tolist() == [0]


def test_a_vehicle_with_no_way_out_reaches_nothing():
    router = Router(rooms(), 4.5)
    assert router.way_out((5, 5)) == np.inf
    assert not len(router.route([[40, 5], [5, 5]], (5, 5)))
    assert router.out_of_reach((5, 5))[0].values.all()
    with pytest.raises(InputError, match=r"row 0, .* cannot be left"):
        router.path_through([(5, 5), (40, 5)])


def test_a_plan_stays_within_reach_on_a_grid_larger_than_the_mask():
    arguments = {"desired": np.full((30, 40), 0.8), "sensor_range": 2, "detection": 0.5}
    whole = Problem(**arguments, origin=(-10, -10))
    keepout = out_of_reach((5, 5), rooms(1), 0.6, whole)
    positions = plan(Problem(**arguments, origin=(-10, -10), keepout=keepout), 12).positions
    assert ((positions >= 1.6) & (positions <= (9.4, 8.4))).all()
    assert len(route(positions, (5, 5), rooms(1), 0.6)) == 12


def test_masks_that_bar_nothing_change_nothing():
    points, empty = np.random.default_rng(0).random((20, 2)), Field(np.zeros((3, 3)))
    for avoid in None, [], empty:
        assert route(points, (0, 0), avoid, 1).tolist() == route(points, (0, 0)).tolist()
        assert path_through(points, avoid, 1).tolist() == points.tolist()
        assert out_of_reach((0, 0), avoid, 1) == []


def test_no_stops_one_stop_and_the_same_stop_again():
    assert route([], (0, 0), WALL).shape == (0,)
    assert route([[5.5, 1]], avoid=WALL).shape == (0,)
    assert path_through([], WALL).shape == (0, 2)
    assert path_through([[1, 1]], WALL).tolist() == [[1, 1]]
    stops = np.repeat([[9, 5], [1, 5]], 30, axis=0)
    assert stops[route(stops, (0, 0), WALL)].tolist() == stops[::-1].tolist()


def test_a_router_keeps_the_mask_as_it_was():
    mask = rooms()
    router = Router(mask)
    mask.values[:] = True
    assert router.route([[3, 3]], (5, 5)).tolist() == [0]


def test_many_stops_get_a_route_near_the_known_optimum():
    points = np.random.default_rng(0).random((2000, 2)) * 100 + (6, 0)
    order = route(points, avoid=WALL)
    assert len(set(order)) == 2000
    assert length(points[order]) < 1.08 * 71.24 * 2000**0.5  # Beardwood, Halton and Hammersley


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: route([[0, 0]], avoid=np.eye(3)), "avoid: must be a Field"),
        (lambda: route([[0, 0]], avoid=Field([[0.5]])), "avoid: must hold booleans"),
        (lambda: route([[0, 0]], avoid=Field([[np.nan]])), "avoid: must hold booleans"),
        (lambda: route([0, 2], avoid=Field([0, 1, 0])), "avoid: must have 2 dimensions, not 1"),
        (lambda: route([[0, 0, 0]], avoid=Field([[[1]]])), "avoid: must have 2 dimensions, not 3"),
        (lambda: route([[0, 0, 0]], avoid=WALL), r"positions: must have the shape \(N, 2\)"),
        (lambda: route([[0, 0]], (np.nan, 0), WALL), "start: row 0 is not a finite"),
        (lambda: route([[0, 0]], (1e11, 0), WALL), "start: must lie within"),
        (lambda: route([[0, 0]], None, WALL, -1), "clearance: must be at least 0"),
        (lambda: route([[0, 0]], None, WALL, 1e11), "avoid: spans over"),
        (lambda: path_through([1, 2], WALL), r"stops: must have the shape \(N, 2\)"),
        (lambda: out_of_reach(None, WALL), "start: must hold real numbers"),
        (lambda: out_of_reach((0, 0), WALL, 0, WALL), "within: must be a Problem"),
        (lambda: out_of_reach((0, 0), WALL, 0, Problem([1], 1, 1)), "within: must have 2 dim"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=f"^{message}"):
        call()


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (obstacle_map, "MAX_BOXES"),
        (obstacle_map, "MAX_CORNERS"),
        (roadmap, "MAX_PAIRS"),
        (roadmap, "MAX_LINKS"),
    ],
)
def test_masks_past_a_limit_are_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 20)
    with pytest.raises(InputError, match=r"^avoid: is too complex .* over 20 "):
        Router(Field(np.eye(21, dtype=bool)))


def test_a_boat_stays_off_a_real_coast():
    pytest.importorskip("rasterio")
    depth = read_field(shared("sites/dat_gebco.tif"))
    land = Field(np.isnan(depth.values), resolution=depth.resolution, origin=depth.origin)
    sea = in_world(land, np.argwhere(~land.values)[::1500, ::-1] + 0.5)
    order = route(sea, avoid=land, clearance=40)
    assert len(order) > 0.9 * len(sea)
    assert path_gap(sea[order], [land]) == 0
    assert path_gap(path_through(sea[order], land, 40), [land]) > 40


def test_arrays_may_have_any_layout_and_type():
    mask = Field(np.ones((1, 20), np.uint8).T[::2], origin=(5, 0))
    stops = np.array([[9, 1, 8], [5, 5, 4]], np.float32).T
    assert route(stops, (0, 5), mask).tolist() == [1, 2, 0]
    assert path_through(stops, mask).tolist() == path_through(stops.tolist(), WALL).tolist()
