"""A NetCDF variable lies where the CF conventions put it, and has the values that they give it."""

from pathlib import Path

import numpy as np
import pytest
from gis import (
    SHORT_RANGE,
    UTM,
    has_note,
    lon_lat,
    netcdf,
    pyproj,
    square_centres,
    square_kilometres,
    transformed,
)
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.formats import read_field
from coverage_planner.formats.raster import cf
from coverage_planner.loading import load

X, Y = 500_025 + 50.0 * np.arange(40), 6_001_975 - 50.0 * np.arange(40)
VALUES = np.arange(1600, dtype="f4").reshape(40, 40) + 1
LON, LAT = 15.0005 + 0.001 * np.arange(40), 54.1505 + 0.0005 * np.arange(40)
MAPPING = pyproj.CRS(UTM).to_cf()
PARAMETERS = {key: value for key, value in MAPPING.items() if key != "crs_wkt"}
MODEL = "--desired 0.9 --range 300 --detection 0.95"


@pytest.fixture(autouse=True)
def _folder(cli):
    pass


def save(group=None, file_format="NETCDF4", attributes=(), **variables):
    """Each variable is its dimensions, its values and its attributes."""
    with netcdf.Dataset("a.nc", "w", format=file_format) as file:
        file.setncatts(dict(attributes))
        for name, (dimensions, values, stated) in variables.items():
            values, stated = np.asarray(values), dict(stated)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            parent = file.createGroup(group) if group and name == "z" else file
            fill = stated.pop("_FillValue", None)
            added = parent.createVariable(name, values.dtype, dimensions.split(), fill_value=fill)
            added.set_auto_maskandscale(False)
            added[...] = values
            added.setncatts(stated)
    return "a.nc"


def square(mapping=MAPPING, **changes):
    """Return the variables of the square. As in GDAL's files, its grid mapping is a character."""
    variables = {
        "x": ("x", X, {"units": "m"}),
        "y": ("y", Y, {"units": "m"}),
        "crs": ("", np.array(b"", "S1"), mapping),
        "z": ("y x", VALUES, {"grid_mapping": "crs"}),
    }
    return {name: each for name, each in (variables | changes).items() if each}


def in_unit(unit, metres):
    return {"x": ("x", X / metres, {"units": unit}), "y": ("y", Y / metres, {"units": unit})}


@pytest.mark.parametrize(
    "variables",
    [
        square(),
        square(z=("x y", VALUES.T, {"grid_mapping": "crs: x y"})),
        square(z=("x time y", VALUES.T[:, None], {"grid_mapping": "crs"})),
        square(z=("y x", VALUES, {})),
        square(**in_unit("km", 1000)),
        square(**in_unit("100 m", 100)),
        square(**in_unit("US_survey_foot", 1200 / 3937)),
        square(PARAMETERS),
        square(PARAMETERS | {"false_easting": 500.0}, **in_unit("km", 1000)),
        square(MAPPING | {"GeoTransform": "499000 100 0 6003000 0 -100"}),
        square(MAPPING | {"GeoTransform": "500000 50 0 6002000 0 -50"}, x=None, y=None),
        square(x=("x", np.arange(40.0), {}), easting=("x", X, {})),
        square(
            MAPPING | {"GeoTransform": "500000 50 0 6002000 0 -50"},
            x=None,
            y=None,
            z=("x y", VALUES.T, {}),
        ),
        square(x=None, across=("x", X, {"axis": "X"})),
    ],
)
def test_every_way_to_describe_the_square_gives_the_square(variables):
    np.testing.assert_array_equal(
        read_field(save(**variables)).at(square_centres()), VALUES.ravel()
    )
    assert pyproj.CRS(load(area="a.nc", **SHORT_RANGE).crs).utm_zone == "33N"


def test_groups_and_the_rows_that_gdal_stores_bottom_up():
    np.testing.assert_array_equal(read_field(save("survey", **square())).values, VALUES[::-1])
    mapping = MAPPING | {"GeoTransform": "500000 50 0 6002000 0 -50"}
    variables = square(mapping, x=None, y=None, z=("y x", VALUES[::-1], {"grid_mapping": "crs"}))
    save(attributes={"GDAL": "GDAL 3.8"}, **variables)
    np.testing.assert_array_equal(read_field("a.nc").values, VALUES[::-1])


@given(
    order=st.permutations("xyt"), x_step=st.sampled_from([1, -1]), y_step=st.sampled_from([1, -1])
)
def test_a_cell_keeps_its_coordinates_in_any_order(order, x_step, y_step):
    others = {
        "x": cf.Variable(("x",), X[::x_step], {}),
        "y": cf.Variable(("y",), Y[:7][::y_step], {}),
    }
    layout = cf.locate(Path("array"), cf.Variable(tuple(order), None, {}), others)
    assert (layout.x_dimension, layout.y_dimension) == ("x", "y")
    centre = np.reshape(layout.affine, (2, 3)) @ (3.5, 5.5, 1)
    assert centre.tolist() == [others["x"].values[3], others["y"].values[5]]


@pytest.mark.parametrize(
    "variables",
    [
        {"lon": ("lon", LON, {}), "lat": ("lat", LAT, {}), "z": ("lat lon", VALUES, {})},
        {
            "a": ("a", LON, {"units": "degrees_east"}),
            "b": ("b", LAT, {"standard_name": "latitude"}),
            "z": ("a b", VALUES, {}),
        },
        {
            "nav_lon": ("j i", np.tile(LON, (40, 1)), {}),
            "nav_lat": ("j i", np.tile(LAT, (40, 1)).T, {}),
            "z": ("j i", VALUES, {"coordinates": "nav_lon nav_lat"}),
        },
        square(x=("x", LON, {"units": "degrees_east"}), y=("y", LAT, {"units": "degrees_north"})),
    ],
)
def test_degrees_by_name_or_by_unit(cli, variables):
    lon, lat = lon_lat(cli(f"plan --area {save(**variables)} {MODEL} -n 1"))
    assert (lon[0], lat[0]) == pytest.approx((15.02, 54.16), abs=0.001)


def test_coarse_degrees_are_not_metres_and_take_the_datum_of_crs():
    steps = 0.0625 + 0.125 * np.arange(8)
    save(
        lon=("lon", 15 + steps, {}), lat=("lat", 54 + steps, {}), z=("lat lon", VALUES[:8, :8], {})
    )
    study = load(area="a.nc", resolution=500, **SHORT_RANGE)
    assert square_kilometres(study) == pytest.approx(7211, rel=0.005)
    older = load(area="a.nc", resolution=500, crs="EPSG:4230", **SHORT_RANGE)
    assert 50 < np.hypot(*np.subtract(older.problem.origin, study.problem.origin)) < 150


def test_unnamed_axes_that_may_be_degrees_get_a_note():
    steps = 0.125 * np.arange(8)
    save(x=("x", 15 + steps, {}), y=("y", 54 + steps, {}), z=("y x", VALUES[:8, :8], {}))
    assert has_note(load(area="a.nc", **SHORT_RANGE), "if it is in degrees, give --crs EPSG:4326")


def test_longitudes_may_wrap_at_the_antimeridian(cli):
    wrapped = (LON + 164.98 + 180) % 360 - 180
    save(lon=("lon", wrapped, {}), lat=("lat", LAT, {}), z=("lat lon", VALUES, {}))
    assert abs(lon_lat(cli(f"plan --area a.nc {MODEL} -n 1"))[0][0]) == pytest.approx(
        180, abs=0.001
    )


def test_a_projected_x_above_180_is_no_longitude(cli):
    mapping = pyproj.CRS("+proj=tmerc +lon_0=15 +lat_0=54.15 +datum=WGS84").to_cf()
    steps = 1.25 + 2.5 * np.arange(40)
    axes = {"x": ("x", 200 + steps, {"units": "metre"}), "y": ("y", steps, {"units": "metre"})}
    result = cli(f"plan --area {save(**square(mapping, **axes))} {MODEL} -n 1")
    assert result["positions"][0][0] == pytest.approx(250, abs=1)


def test_axes_in_feet_take_a_crs_in_feet():
    save(**square(crs=None, z=("y x", VALUES, {}), **in_unit("ft", 1200 / 3937)))
    study = load(area="a.nc", crs="+proj=utm +zone=33 +datum=WGS84 +units=us-ft", **SHORT_RANGE)
    assert study.problem.origin == pytest.approx((500_000, 6_000_000), abs=0.01)


def degrees(shift):
    lon, lat = transformed(square_centres() + shift, UTM).T.reshape(2, 40, 40)
    z = "y x", VALUES, {"grid_mapping": "crs", "coordinates": "lon lat"}
    return {"lon": ("y x", lon, {}), "lat": ("y x", lat, {}), "z": z}


@pytest.mark.parametrize(
    ("variables", "note"),
    [
        (square(MAPPING | {"GeoTransform": "499000 50 0 6002000 0 -50"}), "GeoTransform attribute"),
        (square(**degrees(500)), "longitudes and latitudes disagree"),
        (square(pyproj.CRS(4326).to_cf()), "the system in degrees that it names is ignored"),
        (square(crs=None), "its grid mapping 'crs' is missing"),
        (square(x=("x", X + 15 * (np.arange(40) == 9), {})), "x is not evenly spaced"),
        (square(MAPPING | {"GeoTransform": "500000 50 0 6000000 0 50"}, **degrees(0)), None),
    ],
)
def test_parts_that_disagree_get_a_note(variables, note):
    study = load(importance=save(**variables), **SHORT_RANGE)
    assert has_note(study, note) if note else study.notes == []


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        (square(**in_unit("furlong", 201)), "'furlong', which is not a known unit"),
        (square(x=None, y=None, **degrees(0)) | {"lon": ("y x", VALUES, {})}, "evenly spaced"),
        (square(x=None), "evenly spaced"),
        (square({"grid_mapping_name": "lambert_conformal_conic"}), "grid mapping"),
        (square(z=("t y x", [VALUES, VALUES], {})), r"2 bands; choose one, as in a\.nc:1"),
    ],
)
def test_what_cannot_be_placed_is_refused(variables, cause):
    with pytest.raises(InputError, match=cause):
        read_field(save(**variables))


def test_a_file_that_is_cut_short_is_refused():
    path = Path(save(file_format="NETCDF3_CLASSIC", **square()))
    path.write_bytes(path.read_bytes()[:-3500])
    with pytest.raises(InputError, match="cut short"):
        read_field(path)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.float32([-32767, -999, 5]), {"_FillValue": -32767, "missing_value": -999}, 5),
        (np.float32([-999.9, 1e20, 5]), {"missing_value": [-999.9, 1e20]}, 5),
        (np.float32([-999, -999, 5]), {"missing_value": "-999"}, 5),
        (np.float32([-999, 999, 5]), {"valid_min": -500.0, "valid_max": 500.0}, 5),
        (np.float32([9.969209968386869e36, np.nan, 5]), {}, 5),
        (
            np.int16([-1, 1001, 1000]),
            {"valid_range": np.int16([0, 1000]), "scale_factor": np.float32(0.001)},
            1,
        ),
        (
            np.int16([-1, 1001, 1000]),
            {"valid_range": [10.0, 110.0], "scale_factor": 0.1, "add_offset": 10.0},
            110,
        ),
        (
            np.int8([-1, -2, -56]),
            {"_Unsigned": "true", "_FillValue": -1, "valid_max": np.int8(-3)},
            200,
        ),
    ],
)
def test_every_way_to_say_no_value(stored, attributes, expected):
    z = "y x", np.resize(stored, (40, 40)), attributes
    found = read_field(save(**square(z=z))).values[-1, :3]
    np.testing.assert_array_equal(found, [np.nan, np.nan, expected])


def test_a_missing_value_is_no_depth(cli):
    heights = np.where(X < 501_000, -20, -999).astype("f4") * np.ones((40, 1), "f4")
    save(**square(z=("y x", heights, {"_FillValue": -32767, "missing_value": -999.0})))
    assert square_kilometres(load(elevation="a.nc", depth="10:", **SHORT_RANGE)) == 2
    positions = np.array(cli(f"plan --elevation a.nc --depth 10: {MODEL} -n 6")["positions"])
    assert (positions[:, 0] < 501_000).sum() == 6
