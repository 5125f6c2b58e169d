"""Units of height, ground with no elevation, and routes over water."""

from pathlib import Path

import numpy as np
import pytest
from gis import (
    SHORT_RANGE,
    SQUARE_PIXELS,
    UTM,
    has_note,
    pyproj,
    rasterio,
    save_raster,
    save_square,
    square_kilometres,
)
from scipy.ndimage import gaussian_filter

from coverage_planner import InputError, evaluate, plan
from coverage_planner.formats.raster.units import metres_in
from coverage_planner.loading import load
from coverage_planner.routing import obstacle_map

MODEL = "--desired 0.9 --range 300 --detection 0.95"
FOOT = 1200 / 3937
IN_FEET = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"
RIDGE = 15.0 * (np.arange(40) == 20) * np.ones((40, 1))
WEST_SHORE = [[500_275, 6_001_025]]


@pytest.fixture(autouse=True)
def _square(cli):
    save_square()


def save(values, crs=UTM, **options):
    return save_raster("z.tif", values, SQUARE_PIXELS, crs, **options)


def ridge(name="z.tif", **options):
    """Return the height of the ridge in metres, and the study."""
    study = load(area="square.geojson", elevation=name, resolution=50, **SHORT_RANGE, **options)
    return pytest.approx(np.nanmax(study.elevation.values), rel=1e-4), study


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("dm", 0.1),
        ("US survey foot", FOOT),
        ("0.01 m", 0.01),
        ("metres above sea level", 1),
        ("m (NAVD88)", 1),
        ("m/s", None),
        ("m s-1", None),
        ("m2", None),
        ("tenths of a metre", None),
        ("furlong", None),
    ],
)
def test_a_bands_unit_is_converted_or_refused(unit, metres):
    assert metres_in(unit) == metres
    save(RIDGE / (metres or 1), units=unit)
    if metres is None:
        with pytest.raises(InputError, match="not a known unit of length; give their unit with"):
            ridge()
    assert ridge(height_unit=None if metres else "m")[0] == 15


def test_a_unit_in_the_tags_of_the_whole_file_counts():
    with rasterio.open(save(RIDGE * 100), "r+") as file:
        file.update_tags(units="cm")
    assert ridge()[0] == 15


def test_a_range_in_an_unknown_unit_is_refused():
    with pytest.raises(InputError, match="'furlong', which is not a known unit"):
        load(**SHORT_RANGE | {"sensor_range": save(RIDGE, units="furlong")})


def test_a_vertical_system_gives_the_unit_and_the_sign():
    header = "ncols 40\nnrows 40\nxllcorner 500000\nyllcorner 6000000\ncellsize 50"
    np.savetxt("z.asc", RIDGE / FOOT, header=header, comments="")
    assert ridge("z.asc", crs=f"{UTM}+8052")[0] == 15
    Path("z.prj").write_text(pyproj.CRS(f"{UTM}+8052").to_wkt("WKT1_GDAL"))
    assert ridge("z.asc")[0] == 15
    Path("z.prj").write_text("Projection UTM\nZone 33\nDatum WGS84\nUnits METERS\nZunits FEET\n")
    assert ridge("z.asc")[0] == 15
    assert ridge(save(RIDGE + 5, f"{UTM}+5715"))[0] == -5


def test_heights_beside_x_and_y_in_feet_are_in_doubt():
    save_raster("z.tif", RIDGE / FOOT, np.divide(SQUARE_PIXELS, FOOT), IN_FEET)
    assert has_note(ridge()[1], "its x and y are feet, and it names no unit of height")
    height, study = ridge(height_unit="ft")
    assert (height, has_note(study, "feet")) == (15, False)


def test_the_flag_overrules_the_file(cli):
    Path("west.csv").write_text("x,y\n500275,6001025\n")
    line = f"evaluate west.csv --elevation {save(RIDGE, units='ft')} {MODEL.replace('300', '3000')}"
    line += " --sensor-height 10 --target-height 10"
    assert cli(line)["share_met"] == 1
    assert cli(f"{line} --height-unit m")["share_met"] == pytest.approx(0.52, abs=0.01)
    assert "its unit of height, ft, is overruled" in cli.notes
    assert "--height-unit: must be a unit of length" in cli(f"{line} --height-unit cubit", 1)


def test_a_band_and_a_system_that_disagree_get_a_warning():
    height, study = ridge(save(RIDGE, units="m", crs=None), crs=f"{UTM}+8052")
    assert (height, has_note(study, "but its coordinate system in US survey foot")) == (15, True)


def test_no_data_may_be_the_sea():
    shores = np.where(np.abs(np.arange(40) - 19.5) > 10, 2.0, -9999) * np.ones((40, 1))
    inputs = SHORT_RANGE | {"sensor_range": 3000, "sensor_height": 20, "target_height": 2}
    blind = load(elevation=save(shores, nodata=-9999), **inputs)
    assert has_note(blind, "50% of the area, or 2 km², has no elevation")
    assert has_note(blind, "--nodata-elevation 0")
    assert evaluate(blind.problem, WEST_SHORE).share_met == 0.5
    sea = load(elevation="z.tif", nodata_elevation=0, **inputs)
    assert (square_kilometres(sea), evaluate(sea.problem, WEST_SHORE).share_met) == (4, 1)


@pytest.mark.parametrize("resolution", [None, 50])
def test_the_area_that_the_depths_leave_out_is_stated(resolution):
    save(np.where(np.arange(20) < 4, -5.0, -20) * np.ones((40, 1)))
    inputs = {"area": "square.geojson", "elevation": "z.tif", "depth": "10:50"}
    study = load(**inputs, resolution=resolution, **SHORT_RANGE)
    assert square_kilometres(study) == pytest.approx(1.6)
    assert has_note(study, "50% of the area, or 2 km², has no depth and is left out")
    assert has_note(study, "10% of the area, or 0.4 km², is outside the band of depth")


def test_size_is_not_stopped_by_the_edge_of_the_terrain(cli):
    line = f"size --elevation z.tif --sensor-height 5 --target-height 2 {MODEL} --shortfall 0.1"
    line += " --resolution 50"
    save_raster("z.tif", np.full((40, 60), 10.0), (0.0004, 0, 12.2, 0, -0.0004, 54.166))
    assert cli(line)["count"] <= 20
    assert "no elevation" not in cli.notes
    save(np.full((40, 39), 10.0))
    assert cli(f"{line} --area square.geojson")["count"] <= 25
    assert "2.5% of the area, or 0.1 km², has no elevation" in cli.notes


def test_a_share_on_coarse_cells_is_checked_on_those_of_the_terrain():
    rough = 100 + 100 * gaussian_filter(np.random.default_rng(0).normal(size=(100, 100)), 3)
    save_raster("z.tif", rough, (10, 0, 500_000, 0, -10, 6_001_000), UTM)
    inputs = SHORT_RANGE | {"elevation": "z.tif", "sensor_height": 2, "target_height": 1}
    coarse, fine = load(resolution=100, **inputs), load(**inputs)
    assert has_note(coarse, "the share that is covered may be overstated")
    result = plan(coarse.problem, 6, method="polish", objective="at_least")
    true = evaluate(fine.problem, result.positions)
    assert true.share_met < result.share_met - 0.02
    coarse.write(result, "a.csv")
    assert has_note(coarse, f"on cells of 10 m, {true.share_met:.1%} of the area meets its level")
    fine.write(true, "a.csv")
    assert not has_note(fine, "cells")


def route_length(cli, land, flags="--start 500300 6000300", rows=slice(10, 40)):
    """Return the length of the way from the west of a headland to its east."""
    heights = np.full((40, 40), -20.0)
    heights[rows, 16:24] = land
    Path("sites.csv").write_text("x,y\n501700,6000300\n" + "500300,6000300\n" * (not flags))
    line = f"plan --elevation {save(heights)} --depth 5:50 --sites sites.csv {MODEL} {flags}"
    path = np.array(cli(f"{line} -n {1 if flags else 2}")["path"]).reshape(-1, 2)
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


@pytest.mark.parametrize("land", [15, 0, np.nan])
@pytest.mark.parametrize("flags", ["--start 500300 6000300", ""])
def test_with_a_band_of_depth_the_route_stays_off_land(cli, land, flags):
    assert route_length(cli, land, flags) == pytest.approx(3000, abs=1)
    assert "of the route" not in cli.notes


def test_the_route_crosses_shallows_and_goes_straight_on_request(cli):
    assert route_length(cli, -2) == 1400
    assert route_length(cli, 15, "--start 500300 6000300 --avoid none") == 1400


def test_a_route_that_must_cross_unknown_depths_gets_a_warning(cli):
    assert route_length(cli, np.nan, rows=slice(None)) == 1400
    assert "about 400 m of the route cross places with no depth" in cli.notes


def test_one_leg_over_unknown_depths_does_not_straighten_the_others(cli):
    heights = np.full((40, 40), -20.0)
    heights[10:, 16:24] = heights[:, 36] = np.nan
    Path("sites.csv").write_text("x,y\n501700,6000300\n501950,6000300\n")
    line = f"plan --elevation {save(heights)} --depth 5:50 --sites sites.csv {MODEL} -n 2"
    path = cli(f"{line} --start 500300 6000300")["path"]
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(3250, abs=1)
    assert "about 50 m of the route cross places with no depth" in cli.notes


def test_a_shore_that_is_too_complex_to_go_round_gets_a_warning(cli, monkeypatch):
    monkeypatch.setattr(obstacle_map, "MAX_CORNERS", 0)
    assert route_length(cli, 15) == 1400
    assert "the route may cross land" in cli.notes
