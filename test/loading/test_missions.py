"""Missions stay clear of the ground and of their fences, as sampled from the written files."""

import json
from pathlib import Path

import numpy as np
import pytest
from gis import (
    SHORT_RANGE,
    SQUARE,
    SQUARE_PIXELS,
    UTM,
    box,
    has_note,
    rasterio,
    save_geojson,
    save_raster,
    save_square,
    transformed,
    values_under,
)
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from reference import shared
from scipy.ndimage import gaussian_filter, map_coordinates
from shapely.geometry import LinearRing, LineString, Point, Polygon, mapping
from shapely.ops import unary_union

from coverage_planner import InputError, evaluate, plan
from coverage_planner.loading import load
from coverage_planner.plots import plot_profile

CORNER = np.array(SQUARE[:2], float)
COPTER = {"autopilot": "ardupilot", "release": "gripper", "sensor_height": 2, **SHORT_RANGE}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flight(name="m.plan", crs=UTM):
    """Return the x, y and elevation of each waypoint, and whether it is a target."""
    mission = json.loads(Path(name).read_text())["mission"]
    params = np.array([i["params"] for i in mission["items"] if i["command"] in (16, 22)], float)
    xy = transformed(params[:, [5, 4]], "EPSG:4326", crs)
    return np.column_stack([xy, params[:, 6] + mission["plannedHomePosition"][2]]), params[:, 0] > 0


def above_ground(waypoints, dem, crs=UTM):
    """Return the heights at every half metre: above the cell there, and above the interpolation."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(waypoints[:, :2], axis=0), axis=1)))
    steps = np.union1d(along, np.arange(0, along[-1], 0.5))
    x, y, z = (np.interp(steps, along, axis) for axis in waypoints.T)
    with rasterio.open(dem) as file:
        own = transformed(np.column_stack([x, y]), crs, file.crs.to_wkt())
        columns, rows = np.reshape(~file.transform, (3, 3))[:2] @ [*own.T, np.ones(len(x))]
        values = file.read(1).astype(float)
    smooth = map_coordinates(values, [rows - 0.5, columns - 0.5], order=1, mode="nearest")
    return z - values_under(dem, np.column_stack([x, y]), crs), z - smooth


def fence(name="m.plan"):
    """Return the part of the square's surroundings that the fence forbids, and its polygons."""
    polygons = json.loads(Path(name).read_text())["geoFence"]["polygons"]
    assert sum(len(each["polygon"]) for each in polygons) <= 64
    assert sum(each["inclusion"] for each in polygons) <= 1
    world, forbidden = Point(CORNER).buffer(1e6), [Polygon()]
    for each in polygons:
        shape = Polygon(transformed(np.array(each["polygon"])[:, ::-1], "EPSG:4326", UTM))
        assert (shape.is_valid, LinearRing(shape.exterior).is_ccw, each["version"]) == (1, 0, 1)
        forbidden.append(world.difference(shape) if each["inclusion"] else shape)
    return unary_union(forbidden), polygons


def write(study, stops, **keywords):
    study.write(evaluate(study.problem, CORNER + stops), "m.plan", **keywords)


def random_terrain(rng, in_degrees):
    cell = rng.choice([10, 30, 90])
    rough = gaussian_filter(rng.normal(size=(2700 // cell,) * 2), rng.uniform(60, 200) / cell)
    rough *= rng.uniform(0.1, 0.9) * cell / np.abs(np.gradient(rough)).max()
    rough[:, len(rough) // 2 :] += (cliff := rng.choice([0, 0, 150]))
    west, north = CORNER + np.array([-350, 2350])
    pixels, crs = (cell, 0, west, 0, -cell, north), UTM
    if in_degrees:
        lon, lat = transformed([(west, north)], UTM)[0]
        pixels, crs = (cell / 65_300, 0, lon, 0, -cell / 111_300, lat), "EPSG:4326"
    return save_raster("dem.tif", (900 + rough).astype(np.float32), pixels, crs), cliff


@settings(max_examples=settings().max_examples // 3, suppress_health_check=list(HealthCheck))
@given(
    seed=st.integers(0, 10**6),
    altitude=st.sampled_from([10, 30, 60, 100]),
    in_degrees=st.booleans(),
    shapes=st.integers(0, 6),
    clearance=st.sampled_from([0, 4, 30]),
    stays_inside=st.booleans(),
    trips=st.sampled_from([1, 3]),
)
def test_no_leg_is_too_low_or_touches_the_fence(
    seed, altitude, in_degrees, shapes, clearance, stays_inside, trips
):
    rng = np.random.default_rng(seed)
    dem, cliff = random_terrain(rng, in_degrees)
    zones = [
        LineString(CORNER + rng.uniform(200, 1800, 2) + rng.normal(0, 200, (3, 2))).buffer(
            rng.uniform(10, 120)
        )
        for _ in range(shapes)
    ]
    start, keepouts = CORNER + rng.uniform(60, 1940, 2), unary_union([Polygon(), *zones])
    assume(not keepouts.intersects(Point(start).buffer(60)))
    masks = {"avoid": ["area"] * stays_inside}
    if zones:
        masks["keepout"] = save_geojson("zones.geojson", *map(mapping, zones), crs=UTM)
        masks["avoid"] += ["keepout"]
    masks["clearance"] = clearance * bool(masks["avoid"])
    limits = {"capacity": 3, "trips": trips} if trips > 1 else {}
    inputs = {"area": save_square(), "resolution": 50, "elevation": dem, "start": start}
    study = load(**inputs, **masks, **limits, **COPTER)
    for old in Path().glob("m*.plan"):
        old.unlink()
    result = plan(study.problem, 7, seed=seed, vehicles=study.vehicles)
    study.write(result, "m.plan", altitude=altitude)

    visited = 0
    for name in Path().glob("m*.plan"):
        waypoints, is_target = flight(name)
        visited += is_target.sum()
        np.testing.assert_allclose(waypoints[[0, -1], :2], [start] * 2, rtol=0, atol=1e-3)
        over_cell, over_surface = above_ground(waypoints, dem)
        assert min(over_cell.min(), over_surface.min()) >= max(0.9 * altitude, altitude - 5)
        if over_surface.max() > min(2 * altitude, 120) + 0.1:
            assert cliff or altitude != 60
            assert has_note(study, "beside very steep ground")
        forbidden, _ = fence(name)
        if masks["avoid"]:
            assert forbidden.distance(LineString(waypoints[:, :2])) > 0.47 * (clearance or 10)
            assert keepouts.difference(forbidden).area < 1e-3
            assert forbidden.contains(Point(CORNER - 100)) or not stays_inside
    assert visited == len(result.positions)
    assert not has_note(study, "the fence leaves")


def test_over_real_mountains_a_mission_stays_between_55_and_120_m():
    from matplotlib.cbook import get_sample_data

    with np.load(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as data:
        dem = save_raster("dem.tif", data["elevation"], (90, 0, 500_000, 0, -90, 6_030_000), UTM)
    study = load(elevation=dem, start=(510_000, 6_010_000), **COPTER | {"sensor_range": 3000})
    result = plan(study.problem, 4)
    study.write(result, "m.plan", altitude=60)
    waypoints, _ = flight()
    over_cell, over_surface = above_ground(waypoints, dem)
    assert 55 <= min(over_cell.min(), over_surface.min()) < over_surface.max() <= 120
    assert len(waypoints) < 2.5 * LineString(waypoints[:, :2]).length / 1000
    (axes,) = plot_profile(study, result, altitude=60).axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), waypoints[:, 2])


def test_plain_waypoints_are_lifted_over_a_hill(cli):
    dem, stops = shared("cases/hill.tif"), shared("cases/hill_stops.csv")
    cli(
        f"plan --elevation {dem} --sites {stops} --desired 0.9 --range 300 --detection 0.95 "
        "--sensor-height 2 -n 3 --start 15.001722 54.149115 -o m.plan"
    )
    waypoints, is_target = flight()
    assert waypoints[is_target, 2] - 100 == pytest.approx([61, 230, 141], abs=0.5)
    assert np.min(above_ground(waypoints, dem)) >= 45
    mission = json.loads(Path("m.plan").read_text())["mission"]
    assert (mission["firmwareType"], {item["command"] for item in mission["items"]}) == (0, {16})


@pytest.mark.parametrize(("slope", "ridge", "added"), [(0, 0, 0), (2, 0, 0), (0, 55, 2)])
def test_waypoints_are_added_only_where_the_ground_needs_them(slope, ridge, added):
    columns = np.indices((40, 40))[1]
    heights = 100.0 + slope * columns + ridge * np.maximum(0, 1 - np.abs(columns - 20) / 8)
    dem = save_raster("dem.tif", heights, SQUARE_PIXELS, UTM)
    write(load(elevation=dem, start=CORNER + 125, **COPTER), [(1875, 125)], altitude=60)
    waypoints, is_target = flight()
    assert len(waypoints) == 3 + added
    assert waypoints[is_target, 2] == pytest.approx(heights[0, 37] + 60)


def test_a_mast_of_one_fine_cell_counts_though_the_plan_is_coarse():
    heights = np.full((2100, 2100), 100, np.int16)
    heights[1000, 1001] = 400
    dem = save_raster("dem.tif", heights, (1, 0, 500_000, 0, -1, 6_002_100), UTM)
    start = CORNER + np.array([100, 1099.5])
    study = load(area=save_square(), resolution=100, elevation=dem, start=start, **COPTER)
    write(study, [(1900, 1099.5)])
    assert np.min(above_ground(flight()[0], dem)) >= 45
    assert has_note(study, "beside very steep ground")


def test_a_waypoint_level_with_home_does_not_have_the_height_0():
    heights = np.where(np.indices((40, 40))[1] < 20, 150.0, 100.0)
    dem = save_raster("dem.tif", heights, SQUARE_PIXELS, UTM)
    write(load(elevation=dem, start=CORNER + 125, **COPTER), [(1875, 125)])
    waypoints, is_target = flight()
    assert 0.01 < waypoints[is_target, 2] - 150 < 0.1


class TestNoData:
    @pytest.fixture(autouse=True)
    def _gap(self, _in_empty_folder):
        heights = np.full((40, 40), 100.0)
        heights[10:30, 18:22] = np.nan
        save_raster("dem.tif", heights, SQUARE_PIXELS, UTM)
        self.inputs = {"elevation": "dem.tif", "start": CORNER + np.array([100, 1000]), **COPTER}

    def test_a_copter_goes_round_it(self):
        write(load(**self.inputs), [(1900, 1000)])
        assert above_ground(flight()[0], "dem.tif")[0] == pytest.approx(50)
        assert fence()[1] == []

    @pytest.mark.parametrize("changes", [{"avoid": "none"}, {"autopilot": None, "release": None}])
    def test_a_leg_over_it_is_refused(self, changes):
        with pytest.raises(
            InputError, match=r"no data under [24]0\d m of the route, first at 15.01"
        ):
            write(load(**self.inputs | changes), [(1900, 1000)])

    def test_it_may_be_given_a_height(self):
        write(load(**self.inputs, nodata_elevation=130), [(1900, 1000)])
        assert flight()[0][:, 2].max() >= 175

    def test_the_flight_does_not_descend_into_it(self):
        study = load(**self.inputs, nodata_elevation=60)
        write(study, [(1000, 1000), (1900, 1000)])
        assert flight()[0][:, 2].min() >= 145
        assert has_note(study, "flies 401 m over gaps")

    def test_a_height_far_below_its_rim_is_refused(self):
        with pytest.raises(InputError, match="--nodata-elevation is 100 m below the rim"):
            write(load(**self.inputs, nodata_elevation=0), [(1900, 1000)])

    @pytest.mark.parametrize("start", [(1000, 1000), (-300, 1000)])
    def test_home_needs_an_elevation(self, start):
        with pytest.raises(InputError, match="start: has no elevation"):
            load(**self.inputs | {"start": CORNER + start})


@pytest.mark.parametrize(("depth", "home"), [("5:", 0), (None, -20)])
def test_a_copter_does_not_follow_the_seabed_down(depth, home):
    dem = save_raster("dem.tif", -20 - 5.0 * np.indices((40, 40))[1], SQUARE_PIXELS, UTM)
    study = load(elevation=dem, depth=depth, start=CORNER + 25, **COPTER)
    write(study, [(1900, 1000)])
    assert flight()[0][:, 2] == pytest.approx(home + 50)
    assert has_note(study, "may be under water") == (depth is None)


def test_a_fence_with_too_many_shapes_keeps_the_keepout_and_warns():
    centres = CORNER + 100 + 150 * np.indices((12, 12)).reshape(2, -1).T
    save_geojson("rocks.geojson", *(box(*each, *each + 40) for each in centres), crs=UTM)
    zone = box(*CORNER + 160, *CORNER + 220)
    masks = {"exclude": "rocks.geojson", "avoid": save_geojson("zone.geojson", zone, crs=UTM)}
    boat = {"autopilot": "px4", "vehicle_type": "boat", "start": CORNER + 30, **SHORT_RANGE}
    study = load(area=save_square(), resolution=20, **masks, **boat)
    study.write(plan(study.problem, 60), "m.plan")
    forbidden, _ = fence()
    assert forbidden.contains(Polygon(zone["coordinates"][0]))
    assert forbidden.distance(LineString([CORNER + 30, *flight()[0][:, :2]])) > 4.7
    assert has_note(study, "the fence leaves out")


def test_a_start_on_land_is_outside_the_fence():
    land = save_geojson(
        "land.geojson", box(*CORNER - 100, *CORNER + np.array([300, 2100])), crs=UTM
    )
    boat = {"autopilot": "ardupilot", "vehicle_type": "boat", "start": CORNER + 250, **SHORT_RANGE}
    study = load(area=save_square(), resolution=20, exclude=land, **boat)
    write(study, [(1000, 1000)])
    forbidden, _ = fence()
    assert forbidden.contains(Point(CORNER + np.array([250, 1000])))
    assert forbidden.distance(LineString([CORNER + 250, *flight()[0][:, :2]])) > 4.7
    assert has_note(study, "leaves a way open")


def test_a_plain_plan_over_positive_depths_is_still_written():
    dem = save_raster("dem.tif", np.full((40, 40), 30.0), SQUARE_PIXELS, UTM)
    study = load(elevation=dem, depth=(10, 70), start=CORNER + 325, **SHORT_RANGE)
    write(study, [(1900, 1000)])
    assert len(flight()[0]) == 1
    assert has_note(study, "are read as depths")


@pytest.mark.parametrize("changes", [{}, {"autopilot": None, "release": None}])
def test_no_flight_rests_on_a_guess_that_the_file_holds_depths(changes):
    heights = 12.0 * np.indices((40, 40))[1] - 36
    dem = save_raster("dem.tif", heights, SQUARE_PIXELS, UTM)
    sea = save_geojson("sea.geojson", box(*CORNER, *CORNER + np.array([150, 2000])), crs=UTM)
    inputs = {"elevation": dem, "exclude": sea, "start": CORNER + 325, **COPTER, **changes}
    study = load(**inputs)
    assert has_note(study, "warning: its values, -36 to 432, are read as depths")
    with pytest.raises(InputError, match=r"only a guess.*--positive up"):
        write(study, [(1900, 1000)])
    write(load(**inputs, positive="up"), [(1900, 1000)])
    assert np.min(above_ground(flight()[0], dem)) >= 45


@pytest.mark.parametrize(
    ("east", "more", "cause"),
    [
        (-20, {"depth": "5:"}, "on water"),
        (20, {"positive": "down"}, "on water"),
        (np.nan, {"nodata_elevation": 0}, "where --elevation has no data"),
    ],
)
def test_a_copter_does_not_land_on_water(east, more, cause):
    heights = np.where(np.indices((40, 40))[1] < 5, -10.0, east)
    dem = save_raster("dem.tif", heights, SQUARE_PIXELS, UTM)
    study = load(elevation=dem, start=CORNER + 25, returns=False, **more, **COPTER)
    with pytest.raises(InputError, match=f"last stop, {cause}; leave out --no-returns"):
        study.write(plan(study.problem, 4, vehicles=study.vehicles), "m.plan")


def test_an_altitude_above_the_usual_limit_gets_a_warning():
    study = load(area=save_square(), start=CORNER + 25, **COPTER)
    write(study, [(1025, 25)], altitude=120)
    assert has_note(study, "the mission is 2.0 km long")
    assert not has_note(study, "many countries")
    write(study, [(1025, 25)], altitude=5000)
    assert has_note(study, "warning: --altitude is 5,000 m")
