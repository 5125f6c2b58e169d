"""A table of text is read in blocks, up to the size that the first release read."""

import tracemalloc
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.formats import files
from coverage_planner.formats.read_context import FileSpec, ReadContext
from coverage_planner.formats.tables.coordinates import header_matcher
from coverage_planner.formats.tables.table import read_table
from coverage_planner.formats.tables.text_file import TextFile


def read(path):
    context = ReadContext()
    return read_table(FileSpec(path), context, header_matcher(context, 2))


@given(
    st.text("ab,é€\r\n", max_size=30),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    st.integers(4, 9),
)
def test_blocks_of_any_size_give_the_whole_text(tmp_path_factory, text, encoding, size):
    path = tmp_path_factory.getbasetemp() / "blocks.csv"
    path.write_bytes(f"x{text}".encode(encoding))
    with mock.patch.object(files, "_CHUNK_BYTES", size):
        blocks = list(TextFile(path, 1000).blocks())
    assert "".join(blocks) == files.read_text(path)
    assert all(block.endswith("\n") for block in blocks[:-1])


def test_long_remarks_take_little_more_memory_than_the_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes(b"x,y,remark\r\n" + f"1,2,\U0001f41f{'a' * 8000}\r\n".encode() * 9000)
    tracemalloc.start()
    table = read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert path.stat().st_size > 64 << 20
    assert table.cells(1) == ["2"] * 9000
    assert peak < 1.7 * path.stat().st_size


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("x,y\n" + "1,2\n" * 260_000, 260_000),
        ("x,y\n1,2\n" + ",\n" * 1_100_000, 1),
        ("x,y" + ",a" * 300 + ("\n1,2" + ",7" * 300) * 17_000, 17_000),
    ],
    ids=["rows", "empty rows", "cells"],
)
def test_many_rows_or_cells_are_read(tmp_path, text, rows):
    (tmp_path / "t.csv").write_text(text)
    assert read(tmp_path / "t.csv").cells(1) == ["2"] * rows


def test_a_file_over_256_mib_is_refused(tmp_path):
    with Path(tmp_path / "t.csv").open("wb") as file:
        file.truncate((256 << 20) + 1)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        read(tmp_path / "t.csv")
