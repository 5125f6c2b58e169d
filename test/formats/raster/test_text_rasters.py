"""Long text files are read by the same rules as short ones."""

from pathlib import Path

import numpy as np
import pytest
from gis import SHORT_RANGE, UTM, save_square, save_workbook, square_kilometres

from coverage_planner import InputError
from coverage_planner.formats import files, read_field
from coverage_planner.formats.raster import text_raster
from coverage_planner.loading import load

HEADER = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 5\nNODATA_value -9999\n"


@pytest.fixture(autouse=True)
def _folder(cli):
    pass


@pytest.fixture(params=["small", "large"])
def _either_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(text_raster, "_MAX_DECODED_BYTES", 0)
        monkeypatch.setattr(files, "_CHUNK_BYTES", 7)


@pytest.mark.usefixtures("_either_size")
def test_an_esri_grid_of_any_size_is_read():
    Path("a.asc").write_text(f"{HEADER}1.5 -2e1 -9999\n4,25 nan 600")
    expected = [[4.25, np.nan, 600], [1.5, -20, np.nan]]
    np.testing.assert_array_equal(read_field("a.asc").values, expected)


@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}1 2 3\n4 5 NA", "'NA' is not a number"),
        (f"{HEADER}1 2 3\n4 -- 6", "'--' is not a number"),
        (f"{HEADER}1 2 3\n4 5 6 7", "has 7 numbers"),
        (f"{HEADER}1 2 3\n4 5", "has 5 numbers"),
        (HEADER.replace("-9999", "null") + "1 2 3\n4 5 0", "'null' in its header"),
    ],
)
def test_an_esri_grid_of_any_size_is_checked(text, cause):
    Path("a.asc").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_field("a.asc")


@pytest.mark.parametrize("side", [20, 110])
@pytest.mark.parametrize("ship", ["Anna", '"Anna, 2"'])
def test_rows_of_points_are_filtered_in_a_file_of_any_length(side, ship):
    rows = [
        f"{ship},{x},{y},{depth},{flag}\n"
        for x in range(side)
        for y in range(side)
        for depth, flag in ((10, "good"), (90, "bad"))
    ]
    Path("a.csv").write_text("".join(["ship,x,y,depth,flag\n,m,m,ft,\n", *rows, "# The end\n"]))
    for inputs in {"elevation": "a.csv", "where": "flag=good"}, {"elevation": "a.csv:flag!=bad"}:
        np.testing.assert_allclose(load(**inputs, **SHORT_RANGE).elevation.values, -3.048)
    with pytest.raises(InputError, match="flag is good, bad"):
        load(elevation="a.csv:flag=fine", **SHORT_RANGE)


def test_a_bad_depth_is_refused_and_no_other_column_takes_its_place():
    Path("a.csv").write_text("x,y,depth,temp\n0,0,1,9\n5,0,2,9\n0,5,#DIV/0!,9\n5,5,4,9\n")
    with pytest.raises(InputError, match="line 4: '#DIV/0!' is not a number"):
        read_field("a.csv")


def test_points_may_be_in_a_workbook_with_macros():
    save_workbook("a.xlsm", A=[["x", "y", "z"], [0, 0, 1], [5, 0, 2], [0, 5, 3], [5, 5, 4]])
    assert read_field("a.xlsm").values.tolist() == [[1, 2], [3, 4]]


def lattice(xs, ys):
    return np.stack(np.meshgrid(xs, ys), -1).reshape(-1, 2).astype(float)


def surveyed_area(points):
    rows = np.column_stack([points + np.array([500_000, 6_000_000]), 20 + points[:, 0] / 200])
    np.savetxt("a.csv", rows, "%.2f", ",", header="x,y,depth")
    inputs = {"area": save_square(), "elevation": "a.csv", "depth": "10:50", "crs": UTM}
    return square_kilometres(load(**inputs, **SHORT_RANGE))


@pytest.mark.parametrize("jitter", [0, 1, 30])
def test_soundings_of_uneven_density_keep_their_area(jitter):
    dense = lattice(range(20, 2000, 20), range(20, 400, 20 if jitter == 0 else 40))
    sparse = lattice(range(20, 2000, 280), range(580, 2000, 280))
    noise = np.random.default_rng(0).uniform(-1, 1, (len(dense) + len(sparse), 2))
    noise *= np.repeat([min(jitter, 1), jitter], [len(dense), len(sparse)])[:, None]
    assert surveyed_area(np.vstack([dense, sparse]) + noise) == pytest.approx(3.84, abs=0.1)


def test_a_stray_sounding_does_not_widen_a_survey():
    points = np.random.default_rng(0).uniform(0, 1000, (2000, 2))
    assert surveyed_area(np.vstack([points, [1990, 1990]])) == pytest.approx(1, abs=0.05)
