"""The arrays of xarray and pandas are never mirrored, and assignments are never ignored."""

import numpy as np
import pytest

from coverage_planner import Field, InputError, Problem, evaluate, plan
from coverage_planner.loading import load

Y = np.arange(19.5, 0, -1)
NORTH = np.outer(Y > 10, np.full(20, 0.9))


@pytest.fixture
def north_up():
    xarray = pytest.importorskip("xarray", reason="xarray is not installed")
    return xarray.DataArray(NORTH, {"y": Y, "x": Y[::-1]}, ("y", "x"))


@pytest.fixture
def pandas():
    return pytest.importorskip("pandas", reason="pandas is not installed")


def test_a_north_up_array_is_refused_with_advice_that_works(north_up):
    with pytest.raises(InputError, match=r"^desired: would be mirrored.*\.sortby\('y'\)"):
        Problem(north_up, 3, 0.95)
    assert plan(Problem(north_up.sortby("y"), 3, 0.95), 4).positions[:, 1].min() > 10


@pytest.mark.parametrize(
    "name", ["sensor_range", "importance", "allowed", "obstacles", "elevation"]
)
def test_every_grid_of_a_problem_is_checked(north_up, name):
    arguments = {"sensor_range": 3, "detection": 1, name: north_up > 0}
    with pytest.raises(InputError, match=f"^{name}: would be mirrored"):
        Problem(NORTH, **arguments)


def test_fields_and_footprints_are_checked(north_up):
    with pytest.raises(InputError, match="mirrored"):
        Field(north_up.rename(y="row").drop_vars("row").assign_coords(lat=("row", Y)))
    for stack in [north_up], north_up.expand_dims(site=[7]):
        with pytest.raises(InputError, match=r"^site_footprints: would be mirrored"):
            Problem(NORTH, 1, 1, sites=[[1, 1]], site_footprints=stack)


def test_an_array_with_x_first_is_refused(north_up):
    with pytest.raises(InputError, match=r"has the dimensions lon, lat, .*\.transpose\(\)"):
        Problem(north_up.sortby("y").rename(x="lon", y="lat").T, 3, 1)


def test_a_data_frame_is_checked_by_its_labels(pandas):
    frame = pandas.DataFrame(NORTH, Y, Y[::-1])
    with pytest.raises(InputError, match=r"\.sort_index\(axis=0\)"):
        Problem(frame, 3, 1)
    with pytest.raises(InputError, match="its column labels do not rise"):
        Field(pandas.DataFrame(NORTH, columns=Y.astype(str)))
    with pytest.raises(InputError, match="has the dimensions x, y"):
        Field(frame.sort_index().rename_axis(index="x", columns="y"))
    assert (Problem(frame.sort_index(), 3, 1).desired == NORTH[::-1]).all()
    assert (Problem(pandas.DataFrame(NORTH), 3, 1).desired == NORTH).all()


def test_positions_with_y_first_are_refused(pandas):
    points, problem = pandas.DataFrame({"y": [15.0], "x": [2.0]}), Problem(NORTH, 3, 1)
    with pytest.raises(InputError, match=r"^positions: has the columns y, x"):
        evaluate(problem, points)
    with pytest.raises(InputError, match=r"^sites: has the columns y, x"):
        Problem(NORTH, 3, 1, sites=points)
    assert evaluate(problem, points[["x", "y"]]).positions.tolist() == [[2, 15]]


def test_assigning_to_a_field_takes_effect():
    field = Field(np.ones((10, 10)))
    field.resolution = 5
    assert field.at([[30, 30]]) == [1]
    field.origin, field.yaw, field.values = (100, 0), np.pi / 2, np.full((20, 20), 2)
    assert field.at([[10, 90]]) == [2]
    with pytest.raises(InputError, match=r"^resolution"):
        field.resolution = -1
    assert Problem.from_fields(Field(field.values / 2, resolution=5), field, 1).resolution == 5


@pytest.mark.parametrize("name", ["notes", "desired", "keepout", "sites", "crs"])
def test_assigning_to_a_study_is_refused(tmp_path, name):
    np.save(tmp_path / "d.npy", NORTH)
    study = load(desired=tmp_path / "d.npy", sensor_range=3, detection=1)
    with pytest.raises(AttributeError):
        setattr(study, name, [])
