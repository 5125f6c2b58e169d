"""A keep-out is exact in its own coordinate system, whatever its extent or projection."""

import numpy as np
import pytest
from gis import (
    AREA,
    BAY,
    MODEL,
    box,
    lon_lat,
    point,
    save_geojson,
    save_layer,
    save_raster,
    transformed,
    values_under,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path as Outline

from coverage_planner import plan
from coverage_planner.loading import load

# Each place has systems that cover it. Some have their seam or a pole there.
PLACES = [
    ((-123.2, 48.5), ("EPSG:4326", "EPSG:3857", "EPSG:2285", "ESRI:54008", "EPSG:32611")),
    ((180.0, -17.0), ("EPSG:4326", "EPSG:3857", "EPSG:3460")),
    ((0.0, 51.5), ("EPSG:4326", "EPSG:27700", "EPSG:3035")),
    ((40.0, 89.99), ("EPSG:4326", "EPSG:3413")),
]
CHOICES = st.sampled_from([(place, crs) for place, systems in PLACES for crs in systems])
SEEDS = st.integers(0, 10**6)


@pytest.fixture(autouse=True)
def _folder(cli):
    pass


def study_at(place, **inputs):
    local = "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84".format(*place)
    save_geojson("area.geojson", box(-2000, -2000, 2000, 2000), crs=local)
    return load(
        area="area.geojson", resolution=80, desired=0.9, sensor_range=300, detection=0.6, **inputs
    )


def allowed_points(study, random):
    """Return targets, and then any points that the masks leave open."""
    points = random.uniform(-2000, 2000, (20_000, 2))
    masked = np.any([mask.at(points, outside=0) > 0 for mask in study.problem.keepout], axis=0)
    return np.vstack([plan(study.problem, 30).positions, points[~masked]]), points


@settings(max_examples=20)
@given(choice=CHOICES, seed=SEEDS, from_zero=st.booleans())
def test_no_target_stands_on_a_masked_pixel(choice, seed, from_zero):
    (place, crs), random = choice, np.random.default_rng(seed)
    if crs == "EPSG:4326":  # the whole of a band of latitude
        shape, west = (40, 12_000), 0 if from_zero else -180
        pixels = 0.03, 0, west, 0, -0.004, min(90, place[1] + 0.08)
    else:
        shape, (x, y) = (90, 90), transformed(place, 4326, crs)[0]
        (a, b), (d, e) = np.diag(random.uniform(200, 700, 2)) + random.uniform(-60, 60, (2, 2))
        pixels = a, b, x - 45 * (a + b), d, e, y - 45 * (d + e)
    save_raster("out.tif", (random.random(shape) < 0.4).astype("uint8"), pixels, crs)
    study = study_at(place, keepout="out.tif")
    allowed, everywhere = allowed_points(study, random)
    assert not (values_under("out.tif", allowed, study.crs) == 1).any()
    if place[1] < 89:  # The mask is not much larger than needed.
        assert len(allowed) > 0.7 * (values_under("out.tif", everywhere, study.crs) != 1).sum()


@settings(max_examples=20)
@given(choice=CHOICES, seed=SEEDS, size=st.sampled_from([1, 30, 3000]))
def test_no_target_stands_in_a_polygon(choice, seed, size):
    (place, crs), random = choice, np.random.default_rng(seed)
    centre, unit = transformed(place, 4326, crs)[0], 0.02 if crs == "EPSG:4326" else 2000
    # One long edge passes close by the middle of the area.
    way = random.normal(size=2)
    ring = centre + unit * (
        size * np.array([way, -way, random.normal(size=2)]) + random.normal(0, 0.1, 2)
    )
    if crs == "EPSG:4326":
        ring = np.clip(ring, (centre[0] - 85, -90), (centre[0] + 85, 90))
    save_geojson("out.geojson", {"type": "Polygon", "coordinates": [ring.tolist()]}, crs=crs)
    study = study_at(place, keepout="out.geojson")

    def inside(points):
        points = transformed(points, study.crs, crs)
        shifts = (0, 360) if crs == "EPSG:4326" else (0,)
        return np.any(
            [Outline(ring).contains_points(points + np.array([s, 0])) for s in shifts], axis=0
        )

    allowed, everywhere = allowed_points(study, random)
    assert not inside(allowed).any()
    if choice != ((180, -17), "EPSG:3857"):  # There, what lies beyond the seam wraps round.
        assert len(allowed) > 0.9 * (~inside(everywhere)).sum() - 400


def test_a_polygon_of_the_whole_earth_with_a_hole(cli):
    world = box(-180, -90, 180, 90)
    world["coordinates"] += box(-123.21, 48.51, -123.2, 48.52)["coordinates"]
    lon, lat = lon_lat(
        cli(f"plan {AREA} --keepout {save_geojson('k.geojson', world)} {MODEL} -n 3")
    )
    assert ((lon > -123.21) & (lat > 48.51) & (lat < 48.52)).sum() == 3


def test_a_buffer_reaches_in_from_beyond_the_grid(cli):
    save_geojson("k.geojson", point(-123.27, 48.52))
    result = cli(f"plan {AREA} --keepout k.geojson --buffer 3000 {MODEL} -n 40")
    gaps = np.hypot(*(result["positions"] - transformed((-123.27, 48.52), 4326, 32610)).T)
    assert 3000 < gaps.min() < 3400
    cli(f"plan {AREA} --keepout k.geojson --buffer 30 {MODEL} -n 4")
    assert "k.geojson: masks nothing" in cli.notes


def test_neighbouring_polygons_have_no_masked_seam():
    save_geojson("a.geojson", box(0, 0, 5.03, 10), box(5.03, 0, 10, 10))
    study = load(area="a.geojson", crs="local", desired=1, sensor_range=1, detection=1)
    assert [mask.at([[5.03, 5]])[0] for mask in study.problem.keepout] == [0]


def test_an_area_may_join_a_raster_and_polygons(cli):
    save_raster("west.tif", np.ones((8, 2), "uint8"), (0.005, 0, -123.25, 0, -0.005, 48.54))
    save_geojson("east.geojson", box(-123.21, *BAY[1:]))
    lon, _ = lon_lat(cli(f"plan --area west.tif --area east.geojson --resolution 50 {MODEL} -n 20"))
    assert ((lon < -123.24).sum(), (lon > -123.21).sum()) == pytest.approx((10, 10), abs=2)
    assert not ((lon > -123.24) & (lon < -123.21)).any()


def test_excluded_land_is_not_wanted_where_a_keepout_is():
    save_geojson("land.geojson", box(0, 0, 4, 10))
    save_geojson("a.geojson", box(0, 0, 10, 10))
    inputs = {"area": "a.geojson", "crs": "local", "desired": 1, "sensor_range": 1, "detection": 1}
    for role, unwanted in ("keepout", 0), ("exclude", 0.4):
        problem = load(**inputs, **{role: "land.geojson"}).problem
        assert np.isnan(problem.desired).mean() == pytest.approx(unwanted, abs=0.01)
        assert plan(problem, 20).positions[:, 0].min() > 4


def test_no_data_is_masked_unless_it_is_a_land_masks_background():
    values = np.full((10, 10), np.nan)
    values[:, :4] = 1
    np.save("ones.npy", values)
    np.save("d.npy", np.ones((10, 10)))
    inputs = {"desired": "d.npy", "sensor_range": 4, "detection": 1}
    assert load(**inputs, keepout="ones.npy").problem.keepout[0].values.all()
    study = load(**inputs, obstacles="ones.npy")
    assert study.problem.obstacles.values.mean() == 0.4
    assert "cells with no data are free" in study.notes[0]


def test_the_area_sets_the_grid_under_a_raster_of_the_whole_earth():
    save_raster("world.tif", np.full((18, 36), 0.5), (10, 0, -180, 0, -10, 90))
    study = load(
        desired="world.tif",
        area=save_geojson("a.geojson", box(*BAY)),
        sensor_range=500,
        detection=1,
    )
    assert (study.crs, np.nanmean(study.problem.desired)) == ("EPSG:32610", 0.5)


@pytest.mark.parametrize("turn", [0, 360])
def test_of_a_large_layer_only_what_is_near_is_read(turn):
    angles = np.linspace(0, 2 * np.pi, 600_000)
    far = {
        "type": "Polygon",
        "coordinates": [np.column_stack([np.cos(angles), np.sin(angles)]).round(9).tolist()],
    }
    near = box(-123.25 + turn, 48.5, -123.23 + turn, 48.54)
    save_layer("coast.shp", "ESRI Shapefile", [(far, {"kind": "far"}), (near, {"kind": "near"})])
    study = load(
        area=save_geojson("a.geojson", box(*BAY)),
        exclude="coast.shp",
        resolution=50,
        desired=1,
        sensor_range=500,
        detection=1,
    )
    assert np.isnan(study.problem.desired).mean() == pytest.approx(0.41, abs=0.02)
    assert study.notes == []
