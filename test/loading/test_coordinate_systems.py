"""Plans on other bodies than the Earth, and bearings in unusual systems."""

import csv
from pathlib import Path

import numpy as np
import pytest
from gis import (
    SHORT_RANGE,
    box,
    has_note,
    pyproj,
    save_geojson,
    save_raster,
    save_square,
    square_kilometres,
    transformed,
)

from coverage_planner import InputError, plan
from coverage_planner.loading import load
from coverage_planner.plots import plot_map

MODEL = "--desired 0.9 --range 300 --detection 0.95"
MARS_RADIUS = 3_396_190


@pytest.fixture(autouse=True)
def _mars(cli):
    pixels = 0.001, 0, 77.4, 0, -0.001, 18.44
    save_raster("mars.tif", np.full((40, 40), 21e3), pixels, f"+proj=longlat +R={MARS_RADIUS}")


@pytest.mark.parametrize("flags", ["", "--crs local"])
def test_a_plan_on_the_moon_is_in_the_files_own_metres(cli, flags):
    pixels = 50, 0, 10_000, 0, -50, 12_000
    save_raster("moon.tif", np.zeros((40, 40)), pixels, "+proj=eqc +R=1737400")
    result = cli(f"plan --elevation moon.tif {MODEL} -n 3 --sensor-height 2 {flags}")
    assert (np.abs(np.subtract(result["positions"], 11_000)) < 1000).sum() == 6


def test_degrees_on_mars_are_measured_by_its_radius():
    study = load(elevation="mars.tif", resolution=10, earth_radius=6_371_000, **SHORT_RANGE)
    wanted = ~np.isnan(study.problem.desired)
    assert [10 * wanted.sum(axis).max() for axis in (0, 1)] == pytest.approx((2371, 2250), abs=11)
    assert has_note(study, f"give --curvature {MARS_RADIUS}")


def test_degrees_of_no_stated_system_are_those_of_the_terrain(cli):
    save_geojson("a.geojson", box(77.41, 18.41, 77.43, 18.43))
    study = load(area="a.geojson", elevation="mars.tif", **SHORT_RANGE)
    assert square_kilometres(study) == pytest.approx(2.250 * 2.371 / 4, rel=0.005)
    Path("sites.csv").write_text("lon,lat\n77.42,18.42\n")
    result = cli(f"plan --elevation mars.tif --sites sites.csv {MODEL} -n 1 -o plan.csv")
    assert result["positions"][0] == pytest.approx([0, 0], abs=0.1)
    (row,) = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert (float(row["lon"]), float(row["lat"])) == pytest.approx((77.42, 18.42))


def test_inputs_on_two_bodies_are_refused():
    with pytest.raises(InputError, match="not on the same planet or moon"):
        load(area=save_square(), elevation="mars.tif", **SHORT_RANGE)


@pytest.mark.parametrize(
    ("code", "lon", "lat"), [(5513, 15, 50), (5514, 15, 50), (3035, 25, 60), (3413, 100, 75)]
)
def test_bearings_are_true_in_every_system(cli, code, lon, lat):
    ((x, y),) = transformed((lon, lat), 4326, code)
    save_raster("a.tif", np.ones((20, 20)), (100, 0, x, 0, -100, y), f"EPSG:{code}")
    flags = f"--area a.tif {MODEL.replace('300', '900')} --field-of-view 60"
    result = cli(f"plan {flags} -n 4 -o plan.csv")
    assert pyproj.CRS(result["crs"]).to_epsg() == code
    here, yaws = np.array(result["positions"]), np.array(result["headings"])
    ahead = here + 10 * np.column_stack([np.cos(yaws), np.sin(yaws)])
    ends = np.hstack([transformed(here, code), transformed(ahead, code)])
    true = pyproj.Geod(ellps="WGS84").inv(*ends.T)[0] % 360
    assert result["bearing_deg_cw_from_north"] == pytest.approx(true, abs=0.01)
    assert cli(f"evaluate plan.csv {flags}")["error"] == pytest.approx(result["error"])


@pytest.mark.parametrize(("code", "mirrored"), [(5513, True), (5514, False)])
def test_a_map_in_a_left_handed_system_is_not_a_mirror_image(code, mirrored):
    ((x, y),) = transformed((15, 50), 4326, code)
    save_raster("a.tif", np.ones((20, 20)), (100, 0, x, 0, -100, y), f"EPSG:{code}")
    study = load(area="a.tif", **SHORT_RANGE)
    axes = plot_map(study, plan(study.problem, 1)).axes[0]
    assert axes.xaxis_inverted() == mirrored
    tick, label = axes.get_yticks()[0], axes.get_yticklabels()[0].get_text()
    ((lon, lat),) = transformed((axes.get_xlim()[0], tick), code)
    assert label[-1] == ("E" if mirrored else "N")
    assert float(label[:-2]) == pytest.approx(lon if mirrored else lat, abs=1e-5)
