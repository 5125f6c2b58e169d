"""Small files, shaped like real ones, that are easy to misread."""

import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gis import CASES, MODEL, lon_lat, values_under

BAY = f"--area bay.geojson --resolution 50 {MODEL}"


@pytest.fixture(autouse=True)
def _cases(cli):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)


def test_a_keepout_of_the_whole_earth_forbids_every_place(cli):
    result = cli(f"plan --area baltic.geojson --keepout world_keepout.tif {MODEL} -n 3")
    assert result["positions"] == []
    assert "No sensor can go anywhere" in cli.notes


def test_long_edges_are_straight_in_degrees(cli):
    _, lat = lon_lat(cli(f"plan {BAY} --keepout long_edge.geojson -n 12"))
    assert len(lat) == 12
    assert lat.max() < 48.51


def test_no_sensor_is_on_a_keepout_pixel_in_degrees(cli):
    result = cli(
        "plan --area sound.geojson --keepout keepout_degrees.tif --desired 0.9 --range 400 "
        "--detection 0.6 -n 150 --method polish --objective at_least"
    )
    found = values_under("keepout_degrees.tif", result["positions"], result["crs"])
    assert found.tolist() == [0] * 150


@pytest.mark.parametrize(("crs", "cause"), [(2227, "US survey foot"), (3857, "from true")])
def test_a_matrix_needs_a_crs_in_true_metres(cli, crs, cause):
    line = f"plan --desired level.csv --resolution 100 --crs EPSG:{crs} --origin 6000000 2100000"
    assert cause in cli(f"{line} --range 300 --detection 0.6 -n 2", 1)


def test_shear_counts_as_distortion(cli):
    result = cli("plan --desired sinusoidal.tif --range 500 --detection 0.6 -n 2")
    assert result["crs"].startswith("EPSG:326")


def test_a_curve_in_metres_is_not_multiplied_by_the_range(cli):
    line = (
        "size --area bay.geojson --resolution 100 --desired 0.8 --detection 0.95 --shortfall 0.05"
    )
    result = cli(f"{line} --range 500 --curve curve_metres.csv --method sample")
    assert result["count"] > 40
    assert result["ranges"][0] == pytest.approx(367.65, abs=0.1)
    assert "--range does not change them" in cli.notes
    assert "multiplied by --detection" in cli.notes


def test_heights_are_refused_as_a_mask(cli):
    for flags in "--area sea_and_land.tif", "--area bay.geojson --keepout sea_and_land.tif":
        assert "not a mask; give it as --elevation, with --depth" in cli(
            f"plan {flags} {MODEL} -n 6", 1
        )
    result = cli(f"plan --elevation sea_and_land.tif --depth 0: {MODEL} -n 6")
    assert (values_under("sea_and_land.tif", result["positions"], result["crs"]) < 0).sum() == 6
    assert "too coarse for a range of 500 m; --resolution 100" in cli.notes


def test_a_stations_history_is_one_sensor_on_any_day(cli):
    assert len(cli(f"evaluate history.csv {BAY}")["positions"]) == 3
    assert "2 of the 3 sensors in history.csv repeat the position" in cli.notes
    for day, count in ("2019-04-30", 0), ("2019-05-01", 1), ("2020-05-01", 1), ("2030-01-01", 1):
        assert cli(f"evaluate history.csv {BAY} --active-on {day}")["names"] == ["A"] * count


def test_no_repeated_flag_is_dropped(cli):
    lon, _ = lon_lat(cli(f"plan --area land_west.geojson --area bay_east.geojson {MODEL} -n 20"))
    assert ((lon < -123.23).sum(), (lon > -123.22).sum()) == pytest.approx((10, 10), abs=2)
    assert not ((lon > -123.23) & (lon < -123.22)).any()
    line = f"evaluate station_on_land.csv {BAY} --deployed history.csv --deployed own_range.csv"
    assert len(cli(f"{line} --losses --range 400")["losses"]) == 5
    assert "--range takes one value but is given again" in cli.notes


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("own_range.csv", "such as 1500 m against 500 m"),
        ("station_on_land.csv --keepout land_west.geojson", "1 of 1 sensors stand in a keep-out"),
        ("release_row.csv", "its types (Hydrophone, Release) are ignored"),
        ("other_zone.csv", "x and y are in another projection"),
        ("xy_in_degrees.csv", "read as longitude and latitude"),
    ],
)
def test_what_is_ignored_or_guessed_gets_a_note(cli, line, note):
    cli(f"evaluate {line} {BAY}")
    assert note in cli.notes


def test_soundings_are_points_with_a_value(cli):
    lon, lat = lon_lat(cli(f"plan --area soundings_xyz.csv {MODEL} -n 3"))
    assert np.abs([lon + 123.215, lat - 48.515]).max() < 0.01
    assert "is read as XYZ points on 2 x 2 cells" in cli.notes


def test_the_row_names_that_r_writes_are_dropped(cli):
    line = "plan --area r_write_csv_mask.csv --desired 0.9 --range 1 --detection 0.6 -n 3"
    x, _ = np.transpose(cli(f"{line} --coverage c.npy")["positions"])
    assert np.load("c.npy").shape == (3, 3)
    assert ((x >= 2) & (x <= 3)).sum() == 3


@pytest.mark.parametrize(
    ("line", "count"),
    [
        ("hash_labels.csv", 3),
        ("xy_in_degrees.csv", 2),
        ("release_row.csv --where type=hydrophone", 1),
        ("release_row.csv:type!=Release", 1),
        ("pipe_in_cell.csv", 2),
        ("prefixed_headers.csv", 1),
        ("units_row.csv", 1),
        ("degrees_minutes.csv", 1),
        ("other_zone.csv", 1),
    ],
)
def test_ordinary_station_tables(cli, line, count):
    places = lon_lat(cli(f"evaluate {line} {BAY}")).T
    expected = [[-123.21, 48.51], [-123.22, 48.52], [-123.23, 48.53]][:count]
    np.testing.assert_allclose(places, expected, rtol=0, atol=1e-8)


def test_a_start_in_degrees(cli):
    result = cli(f"plan {BAY} -n 3 --start -123.2 48.5")
    assert result["path"][0] == pytest.approx([485225.6, 5371894.9], abs=0.1)
    assert "are swapped" in cli(f"plan {BAY} -n 3 --start 48.5 -123.2", 1)


def test_features_are_chosen_by_a_property(cli):
    line = f"plan --area land_and_water.geojson {MODEL} -n 10"
    cli(line)
    assert "differ in 'class' (land, water)" in cli.notes
    assert lon_lat(cli(f"{line} --where class=water"))[0].min() > -123.22
    assert lon_lat(cli(f"{line} --keepout land_and_water.geojson:class=land"))[0].min() > -123.22
    assert "class is land, water" in cli(f"{line} --where class=sea", 1)
    assert "--where: no table or layer has the column 'kind'" in cli(f"{line} --where kind=a", 1)


def test_unknown_grey_that_is_read_as_free_gets_a_warning(cli):
    line = "plan --area grey205.yaml --desired 0.9 --range 4 --detection 0.6 -n 6"
    cli(line)
    assert "free_thresh" in cli.notes
    Path("grey205.yaml").write_text(Path("grey205.yaml").read_text().replace("h: 0.25", "h: 0.196"))
    cli(line)
    assert "free_thresh" not in cli.notes


@pytest.mark.parametrize(
    ("name", "radius"), [("curve_percent.csv", 367.65), ("curve_trials.csv", 360.09)]
)
@pytest.mark.parametrize("more", ["", "--range 500"])
def test_range_tests_need_no_range(cli, name, radius, more):
    """The disc that detects as much has the radius sqrt(2 * integral of p(r) r dr)."""
    result = cli(
        f"plan --area bay.geojson --resolution 50 --desired 0.9 --curve {name} -n 2 {more}"
    )
    assert result["ranges"] == pytest.approx([radius] * 2, abs=0.1)


def test_an_esri_grid_in_a_text_file(cli):
    x, y = np.transpose(cli(f"plan --area esri_grid.txt {MODEL} -n 5 --resolution 50")["positions"])
    assert ((x > 482_000) & (y > 5_372_000) & ((x < 483_000) | (y < 5_372_500))).sum() == 5


def test_a_line_keeps_sensors_out_of_its_buffer(cli):
    line = f"plan {BAY} --keepout track_line.geojson -n 60"
    assert "give --buffer" in cli(line, 1)
    ends = np.array([[481532.0, 5371905.8], [485237.3, 5376341.1]])
    (x, y), (dx, dy) = (cli(f"{line} --buffer 600")["positions"] - ends[0]).T, ends[1] - ends[0]
    assert 600 < np.abs(x * dy - y * dx).min() / np.hypot(dx, dy) < 800


def test_geojson_in_the_system_that_is_given(cli):
    line = f"plan --area utm_without_crs.geojson {MODEL} -n 3"
    assert "give their system with --crs" in cli(line, 1)
    lon, lat = lon_lat(cli(f"{line} --crs EPSG:32610"))
    assert ((np.abs(lon + 123.225) < 0.025) & (np.abs(lat - 48.52) < 0.02)).sum() == 3


@pytest.mark.parametrize("name", ["national_dem.tif", "large_dem_degrees.tif"])
def test_only_the_window_of_a_large_raster_is_read(cli, name):
    tracemalloc.start()
    result = cli(f"plan {BAY.replace('500', name)} -n 3")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result["ranges"] == pytest.approx([400] * 3)
    assert peak < 40e6


def test_merge_keys_are_refused_before_they_multiply(cli):
    assert "more keys than the limit" in cli(f"plan --area merge_keys.yaml {MODEL} -n 3", 1)
