"""CSV matrices, CSV positions and .npy, as people save them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError
from coverage_planner.formats import read_field
from coverage_planner.formats.files import write_all
from coverage_planner.formats.geo.crs import Frame
from coverage_planner.formats.read_context import FileSpec, ReadContext
from coverage_planner.formats.registry import read_positions

GRID = Field(np.zeros((2, 2)))._grid


def positions(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_positions(FileSpec(path), ReadContext(), Frame(), GRID).positions.tolist()


@given(
    values=st.lists(st.tuples(*[st.integers(-(10**8), 10**8)] * 2), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Relevé"], ["# made, by: me", ""]]),
    quote=st.sampled_from(["", '"']),
    gaps=st.booleans(),
)
def test_any_spelling_reads_as_the_clean_file(
    tmp_path, values, dialect, encoding, end, title, quote, gaps
):
    expected = (np.array([*values, (1, 1)]) / 100).tolist()
    rows = [[f"{value:.2f}".replace(".", dialect[1]) for value in row] for row in expected]

    def saved(table):
        lines = [dialect[0].join(f"{quote}{cell}{quote}" for cell in row) for row in table]
        blank = ["", dialect[0]] * gaps
        return end.join([*title, *lines[:1], *blank, *lines[1:], *blank]).encode(encoding)

    assert positions(tmp_path / "p.csv", saved([["X", "y"], *rows])) == expected
    (tmp_path / "m.csv").write_bytes(saved(rows))
    assert read_field(tmp_path / "m.csv").values.tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "name,Y (m),X (m)\nbuoy,2.5,1234.5\n",
        'x,y\n"1,234.5",2.5\n',
        "sep=;\nEasting;Northing\n1.234,5;2,5\n",
        "x;y\n1 234,5;2,5\n",
        'x,y\n"1234,5","2,5"\n',
        "Survey 7, 2024\n\nx_m, y_m,\n 1.2345E+03 , 2.5,\nx_m, y_m,\n",
        "1234.5,2.5\n",
        "x (km),y (cm)\n1.2345,250\n",
        "# y,x\n2.5,1234.5\n# checked, 2024\n",
        "#,x,y\n#1,1234.5,2.5\nTotal,1234.5,2.5\n",
    ],
)
def test_ordinary_position_files(tmp_path, text):
    assert positions(tmp_path / "p.csv", text) == [[1234.5, 2.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('x,y\n"1,234",5\n', "line 2: '1,234' may be a decimal or thousands"),
        ("x;y\n1.234;2,5\n", "line 2: '1.234' may be a decimal or thousands"),
        ("x,y\n1,5,2,5\n", "line 2 has more cells than the header"),
        ("x,y\n1,2\n3,\n", "line 3 has no y"),
        ("x,y\n#DIV/0!,2\n", "line 2: '#DIV/0!' is not a number"),
        ("x,y\n1,two\n", "line 2: 'two' is not a number"),
        ("x,y\n1,1e999\n", "not a finite position"),
        ("x (px),y (px)\n1,2\n", "is in px; convert it to metres"),
        ("x,y,X\n1,2,3\n", "two columns give x"),
        ("a,b\n1,2\n", "no header with the columns x, y"),
        ("Lat,LON\n48,-123\n", "is georeferenced, but the grid is not"),
        ("", "is empty"),
    ],
)
def test_ambiguous_or_bad_position_files_say_why(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"p\.csv: ") as raised:
        positions(tmp_path / "p.csv", text)
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    "text", ["0.5,\n1,0.25\n", "a,b,\n0.5,NaN,\n1,.25,\n", ",0,1\n0,0.5,\n1,1,0.25\n"]
)
@pytest.mark.parametrize("comment", ["", "# x from 0 to 10 m, y from 0 to 5 m\n", "# x by y\n"])
def test_blank_cells_margins_and_labels_of_a_matrix(tmp_path, text, comment):
    (tmp_path / "m.csv").write_text(comment + text)
    np.testing.assert_array_equal(read_field(tmp_path / "m.csv").values, [[0.5, np.nan], [1, 0.25]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n3\n4,5\n", "line 2 has 1 cells"),
        ("5%,0.5\n", "percent sign"),
        ("0,1,2\n5,5,5\n", "header"),
    ],
)
def test_ambiguous_or_bad_matrices_say_why(tmp_path, text, cause):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_field(tmp_path / "m.csv")


def test_npy_is_checked_before_it_is_loaded(tmp_path):
    np.save(tmp_path / "pickled.npy", np.array([{}]), allow_pickle=True)
    with (tmp_path / "huge.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (9000, 9000)}
        np.lib.format.write_array_header_1_0(file, header)
    for name, cause in ("pickled.npy", "Python objects"), ("huge.npy", "the limit is"):
        with pytest.raises(InputError, match=cause):
            read_field(tmp_path / name)


@given(
    suffix=st.sampled_from([".csv", ".yaml", ".npy", ".tif", ".geojson"]),
    data=st.binary(max_size=60) | st.text('xy01.,;:%"{}[]\n -e', max_size=40).map(str.encode),
)
def test_no_file_crashes_a_reader(tmp_path, suffix, data):
    path = tmp_path / f"any{suffix}"
    with contextlib.suppress(InputError):
        assert np.isfinite(positions(path, data)).all()
    with contextlib.suppress(InputError):
        assert read_field(path).values.size


def test_outputs_are_written_together_or_not_at_all(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match="missing"):
        write_all({tmp_path / "a": b"new", tmp_path / "missing/b": b"new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
