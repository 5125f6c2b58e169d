"""Objects in memory give the plans of their files, and plans come back as such objects."""

import numpy as np
import pytest

from coverage_planner import InputError, evaluate, plan
from coverage_planner.cli import main
from coverage_planner.loading import load
from coverage_planner.plots import plot_map

geopandas, pandas, shapely, xarray = map(
    pytest.importorskip, ("geopandas", "pandas", "shapely", "xarray")
)
rasterio = pytest.importorskip("rasterio")

SENSORS = {"desired": 0.9, "sensor_range": 300, "detection": 0.95}
BOX = shapely.geometry.box(500_000, 6_000_000, 502_000, 6_002_000)
SQUARE = geopandas.GeoDataFrame(geometry=[BOX], crs="EPSG:32633")
X, Y = 500_050 + 100.0 * np.arange(20), 6_000_050 + 100.0 * np.arange(20)
NORTH = xarray.DataArray(np.outer(Y > 6_001_000, np.full(20, 0.9)), {"y": Y, "x": X}, ("y", "x"))
MIDDLE = pandas.DataFrame({"x": [501_000], "y": [6_001_000]})


def test_the_receiver_study_gives_the_same_plan_from_objects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["example"])
    shapes = {"area": "reserve.geojson", "exclude": "land.geojson", "keepout": "cable.geojson"}
    tables = {"curve": "range_test.csv", "deployed": "stations.csv"}
    common = {"depth": (10, 70), "desired": 0.7, "active_on": "2024-06-01", "buffer": 200}
    from_files = load(elevation="depth.asc", **shapes, **tables, **common)
    with rasterio.open("depth.asc") as file:
        a, _, c, _, e, f = file.transform[:6]
        lon, lat = c + a * (np.arange(file.width) + 0.5), f + e * (np.arange(file.height) + 0.5)
        heights = xarray.DataArray(
            file.read(1, masked=True), {"lat": lat, "lon": lon}, ("lat", "lon")
        )
    objects = {name: geopandas.read_file(file) for name, file in shapes.items()}
    objects |= {name: pandas.read_csv(file) for name, file in tables.items()}
    for file in list(tmp_path.iterdir()):
        file.unlink()

    from_objects = load(elevation=heights, **objects, **common)
    first, second = (
        plan(study.problem, 20, method="polish", deployed=study.deployed.positions)
        for study in (from_files, from_objects)
    )
    np.testing.assert_allclose(second.positions, first.positions, rtol=0, atol=1e-6)
    assert from_objects.deployed.names == from_files.deployed.names
    assert (from_objects.deployed.count, list(tmp_path.iterdir())) == (5, [])


@pytest.mark.parametrize(
    "area",
    [
        SQUARE,
        SQUARE.geometry,
        SQUARE.to_crs("EPSG:4326"),
        BOX,
        [BOX, shapely.geometry.Polygon(BOX)],
    ],
)
def test_shapes_lie_where_their_system_puts_them(area):
    study = load(area=area, crs="EPSG:32633", resolution=50, **SENSORS)
    points = study.to_geodataframe(plan(study.problem, 1)).to_crs("EPSG:32633")
    assert points.distance(BOX.centroid).item() < 60


@pytest.mark.parametrize(
    "arrange",
    [
        lambda a: a,
        lambda a: a[::-1],
        lambda a: a.T[::-1, ::-1],
        lambda a: a.expand_dims(band=[1]),
        lambda a: a.assign_coords({n: (n, a[n].values / 1000, {"units": "km"}) for n in "xy"}),
        lambda a: a.to_dataframe("level"),
        lambda a: a.to_dataframe("level").reset_index(),
    ],
)
def test_a_labelled_array_is_placed_by_its_coordinates(arrange):
    study = load(**SENSORS | {"desired": arrange(NORTH)}, crs="EPSG:32633")
    x, y = plan(study.problem, 4).positions.T
    assert ((x > 500_000) & (x < 502_000) & (y > 6_001_000) & (y < 6_002_000)).all()


def test_a_long_frame_of_soundings_is_gridded():
    y, x = np.mgrid[:200, :150] * 10.0
    soundings = pandas.DataFrame({"x": x.ravel(), "y": y.ravel(), "depth": 1 + x.ravel() / 10})
    study = load(elevation=soundings, depth=(0, 50), crs="local", **SENSORS)
    wanted = study.grid.centres(np.flatnonzero(~np.isnan(study.desired.values)))
    assert 470 < wanted[:, 0].max() < 500


@pytest.mark.parametrize("decoded", [True, False])
def test_packed_values_and_their_valid_range_are_read_as_in_the_file(tmp_path, decoded):
    stored = np.where(X < 501_000, -2000, -9000).astype("i2") * np.ones((20, 1), "i2")
    attributes = {"scale_factor": 0.01, "valid_min": np.int16(-5000), "units": "m"}
    NORTH.copy(data=stored).assign_attrs(attributes).to_netcdf(tmp_path / "packed.nc")
    with xarray.open_dataarray(tmp_path / "packed.nc", mask_and_scale=decoded) as array:
        studies = [
            load(area=SQUARE, elevation=each, depth="10:", crs="EPSG:32633", **SENSORS)
            for each in (tmp_path / "packed.nc", array)
        ]
    np.testing.assert_array_equal(*(study.desired.values for study in studies))
    assert 0.45 < np.isnan(studies[1].desired.values).mean() < 0.55


def test_tables_keep_their_names_costs_dates_and_filters():
    sites = pandas.DataFrame(
        {
            "x": [500_500.125, 501_000, 501_500, np.nan],
            "y": [6_001_000, 6_001_000, 6_001_000, np.nan],
            "cost": [1200, 800.5, 5, 1],
            "zone": [1, 1, 2, None],
        },
        pandas.Index(["A", "B", "C", "D"], name="name"),
    )
    points = geopandas.GeoDataFrame(
        sites[:3], geometry=geopandas.points_from_xy(sites.x[:3], sites.y[:3]), crs=SQUARE.crs
    )
    for given in sites, points.drop(columns=["x", "y"]):
        study = load(area=SQUARE, sites=given, where="zone=1", **SENSORS)
        assert (study.sites.names, study.problem.site_costs.tolist()) == (("A", "B"), [1200, 800.5])
        assert study.sites.positions[0, 0] == pytest.approx(500_500.125, abs=1e-6)
    dates = {
        "deployed": pandas.to_datetime(["2024-01-02"] * 3),
        "recovered": pandas.to_datetime(["2024-03-01", None, "2025-01-01"]),
    }
    study = load(area=SQUARE, deployed=sites[:3].assign(**dates), active_on="2024-06-01", **SENSORS)
    assert study.deployed.names == ("B", "C")


def test_footprints_come_as_a_stack_of_grids():
    stack = xarray.concat([NORTH, 0.9 - NORTH], "site")
    sites = pandas.DataFrame({"x": [501_000] * 2, "y": [6_001_500, 6_000_500]})
    study = load(desired=NORTH, sites=sites, site_footprints=stack.T, crs="EPSG:32633")
    assert plan(study.problem, 1, method="polish").site_rows.tolist() == [0]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"area": {"a": 1}}, "area: must be a file, a GeoDataFrame, .* not dict"),
        ({"keepout": [BOX, object()]}, r"keepout\[1\]: must be a file"),
        ({"elevation": NORTH.to_dataset(name="z")}, "elevation: .*choose one of its variables"),
        ({"elevation": NORTH.expand_dims(time=2)}, r"elevation: .*\.isel\(time=0\)"),
        ({"elevation": NORTH.drop_vars(["x", "y"])}, "elevation: has no evenly spaced x and y"),
        ({"elevation": SQUARE}, "elevation: holds shapes"),
        (
            {"deployed": MIDDLE.rename(columns={"x": "a"})},
            "deployed: has no header with the columns",
        ),
        ({"deployed": MIDDLE.assign(y="north")}, "deployed: .*0"),
        ({"deployed": pandas.DataFrame()}, "deployed: "),
        ({"deployed": np.zeros((1, 2))}, "deployed: must be a table or points"),
        ({"area": BOX}, "area: .*--crs"),
    ],
)
def test_an_object_that_cannot_be_read_is_refused_under_its_argument(inputs, message):
    with pytest.raises(InputError, match=f"^{message}"):
        load(**{"area": SQUARE} | SENSORS | inputs)


def test_a_plan_and_its_coverage_come_back_as_objects_that_load_again():
    study = load(area=SQUARE, resolution=50, **SENSORS)
    result = plan(study.problem, 5)
    points, coverage = study.to_geodataframe(result), study.to_dataarray(result)
    assert {"name", "range", "type", "stop"} <= {*points.columns}
    for point in points.geometry:
        assert coverage.sel(x=point.x, y=point.y, method="nearest") >= 0.95
    again = load(**SENSORS | {"desired": coverage}, deployed=points.to_crs("EPSG:4326"))
    assert evaluate(again.problem, again.deployed.positions).error < 1e-6


def test_a_studys_deployed_sensors_are_never_left_out_unremarked():
    study = load(area=SQUARE, deployed=MIDDLE, **SENSORS)
    counted = plan(study.problem, 0, deployed=study.deployed.positions)
    for result in counted, evaluate(study.problem, study.deployed.positions):
        assert "left out" not in " ".join(result.warnings)
        assert result.share_met == pytest.approx(0.071, abs=0.003)
    forgotten = plan(study.problem, 0)
    assert "pass deployed=study.deployed.positions" in " ".join(forgotten.warnings)
    plot_map(study, counted)
    assert "left out" not in " ".join(study.notes)
    plot_map(study, forgotten)
    assert "The deployed sensors of the study are left out" in study.notes[-1]


def test_jupyter_shows_a_summary_with_the_notes_escaped():
    stations = MIDDLE.assign(**{"<b>": "x"})
    study = load(area=SQUARE, deployed=stations, where="<b>=x", resolution=50, **SENSORS)
    for text in "40 x 40 cells of 50 m", "&lt;b&gt;=x", "Deployed sensors</th><td>1<":
        assert text in study._repr_html_()
    summary = plan(study.problem, 2)._repr_html_()
    assert "New sensors</th><td>2<" in summary
    assert "Shortage of sensors" in summary
