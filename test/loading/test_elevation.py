import numpy as np
import pytest
from gis import MODEL, box, save_geojson, save_raster, values_under

from coverage_planner.loading import load

# From 19 m above the sea in the west to 79 m below it in the east.
HEIGHTS = (19.0 - 2 * np.arange(50)) * np.ones((40, 1))
PIXELS = 0.001, 0, -123.25, 0, -0.001, 48.54


@pytest.fixture(autouse=True)
def _heights(cli):
    save_raster("up.tif", HEIGHTS, PIXELS)


@pytest.mark.parametrize(
    ("values", "units", "flags"),
    [
        (HEIGHTS, None, "--depth 20:40"),
        (HEIGHTS, None, "--depth -40:-20"),
        (np.where(HEIGHTS < 0, HEIGHTS, np.nan), None, "--depth 20:40"),
        (np.where(HEIGHTS < 0, -HEIGHTS, np.nan), None, "--depth 20:40"),
        (-HEIGHTS, None, "--depth 20:40 --positive down"),
        (-HEIGHTS, None, "--depth 20:40 --exclude land.geojson"),
        (HEIGHTS / 0.3048, "ft", "--depth 20:40"),
    ],
)
def test_a_band_of_depth_in_either_sign_and_any_unit(cli, values, units, flags):
    save_geojson("land.geojson", box(-123.3, 48.4, -123.24, 48.6))
    save_raster("z.tif", values, PIXELS, units=units)
    result = cli(f"plan --elevation z.tif {flags} {MODEL} -n 25")
    depths = -values_under("up.tif", result["positions"], result["crs"])
    assert ((depths > 20) & (depths < 40)).sum() == 25


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--elevation up.tif --depth 100:200", "depths of up.tif there run from -19 to 7"),
        ("--elevation up.tif --depth 40:20", "--depth: must be like 10:80"),
        ("--area up.tif --depth 20:40", "--depth: needs --elevation"),
        ("--elevation holes.tif --depth 20:", "has a height of -9999"),
    ],
)
def test_an_impossible_depth_band_says_why(cli, flags, cause):
    save_raster("holes.tif", np.where(HEIGHTS > 0, -9999, HEIGHTS), PIXELS)
    assert cause in cli(f"plan {flags} {MODEL} -n 3", 1)


def test_the_seabed_blocks_once_heights_are_given():
    inputs = {
        "elevation": "up.tif",
        "depth": (5, 60),
        "desired": 1,
        "sensor_range": 500,
        "detection": 1,
    }
    plain, raised = load(**inputs), load(**inputs, sensor_height=2, target_z=-3)
    assert plain.problem.elevation is None
    assert "only chooses the band" in plain.notes[-1]
    assert np.nanmin(raised.problem.elevation.values) == pytest.approx(-79, abs=1)
    assert (raised.problem.sensor_height, raised.problem.target_z) == (2, -3)


def test_resolution_refines_a_coarse_raster():
    save_raster("d.tif", np.array([[0.2, 0.8]]), (1000, 0, 5e5, 0, -1000, 5e6), "EPSG:32610")
    inputs = {"desired": "d.tif", "sensor_range": 300, "detection": 1}
    assert "--resolution 60 refines them" in load(**inputs).notes[-1]
    fine = load(**inputs, resolution=50)
    np.testing.assert_array_equal(fine.problem.desired, np.repeat([[0.2, 0.8]] * 20, 20, axis=1))
    assert not any("coarse" in note for note in fine.notes)
