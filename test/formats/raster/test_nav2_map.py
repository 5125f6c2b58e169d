import struct
import zlib

import numpy as np
import pytest
from PIL import Image
from reference import shared

from coverage_planner import InputError
from coverage_planner.formats import read_field

KEYS = {
    "image": "map.png",
    "resolution": "0.5",
    "origin": "[1, 2, 0]",
    "negate": "0",
    "free_thresh": "0.2",
    "occupied_thresh": "0.6",
}
GREYS = np.array([[0, 100, 102, 153, 204, 255]], np.uint8)


def read(folder, pixels=GREYS, **changes):
    keys = {key: value for key, value in (KEYS | changes).items() if value is not None}
    if pixels is not None:
        Image.fromarray(pixels).save(folder / "map.png")
    (folder / "map.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    return np.nan_to_num(read_field(folder / "map.yaml").values, nan=-1).tolist()


@pytest.mark.parametrize(
    ("name", "shape", "counts"),
    [
        ("depot", (307, 604), {0: 179481, 100: 5947}),
        ("depot_keepout", (307, 604), {0: 154215, 100: 31213}),
        ("depot_speed", (307, 604), {0: 123746, 20: 4228, 25: 25017, 50: 28702, 100: 3735}),
        ("tb3_sandbox", (384, 384), {-1: 138683, 0: 7903, 100: 870}),
        ("speed_mask", (384, 384), {0: 8690, 19: 138595, 50: 171}),
        ("warehouse", (1674, 1006), {-1: 230801, 0: 1422292, 100: 30951}),
    ],
)
def test_nav2s_own_maps(name, shape, counts):
    values = np.nan_to_num(read_field(shared(f"maps/{name}.yaml")).values, nan=-1)
    assert values.shape == shape
    assert dict(zip(*np.unique(values, return_counts=True), strict=True)) == counts


@pytest.mark.parametrize("suffix", ["png", "pgm", "bmp"])
def test_a_turned_map_in_each_image_format(tmp_path, suffix):
    text = shared("maps/testmap.yaml").read_text()
    (tmp_path / "map.yaml").write_text(
        text.replace("testmap.png", str(shared(f"maps/testmap.{suffix}")))
    )
    field = read_field(tmp_path / "map.yaml")
    np.testing.assert_array_equal(field.values, read_field(shared("maps/testmap.yaml")).values)
    assert (field.resolution, field.origin, field.yaw) == (0.1, (2, 3), 1)
    np.testing.assert_allclose(field._grid.centres(np.array([0])), [[1.9849, 3.0691]], atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [100, 100, 100, -1, 0, 0]),
        ({"negate": "true"}, [0, -1, -1, 100, 100, 100]),
        ({"mode": "Scale"}, [100, 100, 100, 50, 0, 0]),
        ({"mode": "raw", "negate": "1"}, [0, 100, -1, -1, -1, -1]),
        ({"free_thresh": "5e-1"}, [100, 100, 100, 0, 0, 0]),
    ],
)
def test_modes(tmp_path, changes, expected):
    assert read(tmp_path, **changes) == [expected]


def test_the_top_row_is_the_last(tmp_path):
    assert read(tmp_path, np.array([[1], [2]], np.uint8), mode="raw") == [[2], [1]]


def test_colour_alpha_and_sixteen_bits(tmp_path):
    pixels = np.array([[[255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 254]]], np.uint8)
    assert read(tmp_path, pixels) == [[100, 100, -1]]
    assert read(tmp_path, pixels, mode="raw") == [[76, 29, 0]]
    assert read(tmp_path, np.array([[0, 257 * 40, 65535]], np.uint16), mode="raw") == [[0, 40, -1]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"negate": None}, "map.yaml: negate: is missing"),
        ({"resolution": "0,05"}, "map.yaml: resolution: must be a finite number"),
        ({"resolution": "0"}, "map.yaml: resolution: must be above 0"),
        ({"origin": "[1, 2]"}, "map.yaml: origin: must be [x, y, yaw]"),
        ({"mode": "fancy"}, "map.yaml: mode: must be one of"),
        ({"free_thresh": "25"}, "map.yaml: free_thresh: must be at most 1"),
        ({"image": "gone.pgm"}, "gone.pgm: No such file"),
        ({"image": "map.yaml"}, "cannot identify image"),
        ({"image": "!!python/object/apply:os.getcwd []"}, "could not determine a constructor"),
    ],
)
def test_errors_name_the_key(tmp_path, changes, cause):
    with pytest.raises(InputError) as raised:
        read(tmp_path, **changes)
    assert cause in str(raised.value)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("side", [8000, 10_000, 60_000])
def test_a_huge_image_is_refused_from_its_header(tmp_path, side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    (tmp_path / "map.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT"))
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, None)
