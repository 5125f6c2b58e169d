"""Shapes that are not strictly standard keep every part, and text keeps its letters."""

from pathlib import Path

import numpy as np
import pytest
from gis import (
    AREA,
    MODEL,
    SHORT_RANGE,
    SQUARE,
    UTM,
    box,
    has_note,
    save_geojson,
    save_layer,
    save_square,
    square_centres,
    square_kilometres,
    transformed,
)
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.formats.read_context import ReadContext
from coverage_planner.formats.vector import rasterize
from coverage_planner.formats.vector.features import Feature, Features
from coverage_planner.formats.vector.repair import repaired
from coverage_planner.loading import load
from coverage_planner.model.grid import Grid


@pytest.fixture(autouse=True)
def _square(cli):
    save_square()


def ring(west, south, east, north):
    """Return a ring in metres from the square's south-west corner."""
    return (np.array(box(west, south, east, north)["coordinates"][0]) + SQUARE[:2]).tolist()


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def kml_ring(*edges):
    text = " ".join(f"{x},{y}" for x, y in transformed(ring(*edges), UTM))
    return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"


def outer(*rings):
    return f"<outerBoundaryIs>{''.join(rings)}</outerBoundaryIs>"


def forbidden(keepout):
    study = load(area="square.geojson", keepout=keepout, resolution=50, **SHORT_RANGE)
    return study.problem.keepout[0].at(square_centres()).reshape(40, 40) > 0


WEST, EAST = kml_ring(-99, -99, 600, 2099), kml_ring(1400, -99, 2099, 2099)
BOTH = [f"<Polygon>{outer(each)}</Polygon>" for each in (WEST, EAST)]


@pytest.mark.parametrize(
    "body",
    [
        f"<Placemark><Polygon>{outer(WEST)}{outer(EAST)}</Polygon></Placemark>",
        f"<Placemark><Polygon>{outer(WEST, EAST)}</Polygon></Placemark>",
        f"<Placemark><Polygon>{WEST}{EAST}</Polygon></Placemark>",
        f"<Placemark><Polygon>{outer(WEST)}<innerBoundaryIs>{EAST}</innerBoundaryIs></Polygon></Placemark>",
        f"<Placemark>{BOTH[0]}</Placemark><Placemark><MultiPolygon>{BOTH[1]}</MultiPolygon></Placemark>",
        f"<Placemark>{BOTH[0]}<Placemark>{BOTH[1]}</Placemark></Placemark>",
        f"<Layer><Placemark>{BOTH[0]}{BOTH[1]}</Placemark></Layer>",
    ],
)
def test_no_part_of_a_kml_keepout_is_dropped(body):
    Path("k.kml").write_text(f"<kml><Document>{body}</Document></kml>")
    assert (forbidden("k.kml") == (np.abs(np.arange(40) - 19.5) > 8)).all()


def test_each_hole_of_a_kml_polygon_stays_with_its_own_boundary():
    hole = f"<innerBoundaryIs>{kml_ring(1500, 500, 1900, 900)}</innerBoundaryIs>"
    Path("k.kml").write_text(
        f"<kml><Placemark><Polygon>{outer(WEST, EAST)}{hole}</Polygon></Placemark></kml>"
    )
    assert forbidden("k.kml").sum() == 24 * 40 - 64


def test_what_a_keepout_cannot_use_is_named():
    inputs = {"area": "square.geojson", "keepout": "k.kml", **SHORT_RANGE}
    Path("k.kml").write_text(f"<kml>{BOTH[0]}<Placemark/><GroundOverlay/></kml>")
    for note in "in no placemark", "1 feature has no geometry", "images on the ground":
        assert has_note(load(**inputs), note)
    Path("k.kml").write_text(
        f"<kml><Placemark>{WEST.replace('LinearRing', 'Arc')}</Placemark></kml>"
    )
    with pytest.raises(InputError, match="coordinates in <Arc>"):
        load(**inputs)


WHOLE, HOLE = ring(0, 0, 2000, 2000), ring(200, 200, 1400, 1400)
LOOP = [
    (0, 0),
    (1500, 0),
    (1500, 1500),
    (500, 1500),
    (500, 500),
    (2000, 500),
    (2000, 2000),
    (0, 2000),
]


@pytest.mark.parametrize(
    ("rings", "size"),
    [
        ([WHOLE, HOLE, ring(600, 600, 1800, 1800)], 1.76),
        ([WHOLE, HOLE, HOLE[::-1]], 2.56),
        ([WHOLE, HOLE, ring(500, 500, 1000, 1000)], 2.56),
        ([WHOLE, HOLE, ring(500, 500, 1000, 1000)[::-1]], 2.81),
        ([HOLE, WHOLE], 2.56),
        ([WHOLE, ring(1000, 1000, 3000, 1500)], 3.5),
        ([ring(0, 0, 500, 2000), ring(1500, 0, 2000, 2000)], 2),
        ([np.add(LOOP, SQUARE[:2]).tolist()], 3.75),
    ],
)
def test_rings_that_overlap_give_the_right_area(rings, size):
    study = load(
        area=save_geojson("a.geojson", polygon(*rings), crs=UTM), resolution=10, **SHORT_RANGE
    )
    assert square_kilometres(study) == pytest.approx(size)


@given(holes=st.lists(st.tuples(*[st.integers(1, 9)] * 4), max_size=5))
def test_a_place_in_any_hole_is_outside(holes):
    expected, rings = np.ones((20, 20), bool), box(0, 0, 20, 20)["coordinates"]
    for x, y, width, height in holes:
        expected[y : y + height, x : x + width] = False
        rings += box(x, y, x + width, y + height)["coordinates"]
    features = Features(Path("a"), [Feature.from_geojson(polygon(*rings), {})], None)
    shapes = list(enumerate(repaired(features, ReadContext()).shapes("Polygon")))
    found = rasterize.polygon_numbers(Path("a"), shapes, Grid((20, 20), 1, (0, 0), 0))
    np.testing.assert_array_equal(found > 0, expected)


def across(*longitudes):
    there = [[lon, -16.51] for lon in longitudes]
    return polygon([*there, *([lon, -16.49] for lon in longitudes[::-1]), there[0]])


@pytest.mark.parametrize(
    "files",
    [
        [[across(179.99, -179.99)]],
        [[across(-179.99, 179.99)]],
        [[across(179.99, 180, -179.99)]],
        [[across(179.99, 180, -180, -179.99)]],
        [[across(179.99, 180.01)]],
        [[across(179.99, 180), across(-180, -179.99)]],
        [[across(-180, -179.99)], [across(179.99, 180)]],
    ],
)
def test_an_area_across_the_antimeridian(files):
    names = [save_geojson(f"{number}.geojson", *each) for number, each in enumerate(files)]
    assert square_kilometres(load(area=names, **SHORT_RANGE)) == pytest.approx(4.73, abs=0.01)


def test_keepouts_and_holes_across_the_antimeridian():
    hole = box(-179.998, -16.505, -179.993, -16.495)["coordinates"]
    save_geojson("a.geojson", polygon(*across(179.99, -179.99)["coordinates"], *hole))
    save_geojson("k.geojson", box(179.995, -17, -179.999, -16))
    study = load(area="a.geojson", keepout="k.geojson", **SHORT_RANGE)
    assert square_kilometres(study) == pytest.approx(4.73 * 7 / 8, abs=0.02)
    points = transformed([(lon, -16.5) for lon in (179.992, 179.998, -179.992)], 4326, study.crs)
    assert study.problem.keepout[0].at(points).tolist() == [0, 1, 0]


def test_a_long_edge_is_refused_with_advice_that_works_and_the_world_is_not():
    save_geojson("k.geojson", box(-100, 0, 100, 80))
    with pytest.raises(
        InputError, match="200 degrees, which may go either way round the Earth; add"
    ):
        forbidden("k.geojson")
    there = [[lon, 0] for lon in range(-100, 101, 25)]
    save_geojson("k.geojson", polygon([*there, *([lon, 80] for lon, _ in there[::-1])]))
    assert forbidden("k.geojson").all()
    assert forbidden(save_geojson("k.geojson", box(-180, -90, 180, 90))).all()


@pytest.mark.parametrize(
    ("name", "encoding", "stated", "note"),
    [
        ("Cœur à", "cp1252", None, "has no stated encoding"),
        ("Cœur à", "cp1252", "UTF-8", "is not the UTF-8 that its .cpg file states"),
        ("Cœur à", "cp1252", "ISO-8859-1", None),
        ("Cœur à", "utf-8", None, None),
        ("Cœur à", "utf-8", "1252", "its text is UTF-8"),
        ("Север", "cp1251", "1251", None),
    ],
)
def test_a_shapefile_in_any_encoding_gives_the_right_feature(name, encoding, stated, note):
    zones = [
        (polygon(ring(0, 0, 500, 2000)), {"zone": "x" * 12}),
        (polygon(HOLE), {"zone": "Port"}),
    ]
    table = Path(save_layer("a.shp", "ESRI Shapefile", zones, UTM)).with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"x" * 12, name.encode(encoding).ljust(12)))
    Path("a.cpg").unlink(missing_ok=True)
    if stated:
        Path("a.cpg").write_text(stated)
    study = load(area="a.shp", where=f"zone={name}", **SHORT_RANGE)
    assert square_kilometres(study) == pytest.approx(1)
    assert has_note(study, note) if note else len(study.notes) == 1


@pytest.mark.parametrize(
    "other",
    [
        "<extensions><o:name>Other</o:name></extensions>",
        "<extensions><name>Other</name></extensions>",
        "<o:name>Other</o:name>",
        "<o:cache><o:name>Other</o:name></o:cache>",
    ],
)
def test_an_extension_does_not_rename_a_waypoint(cli, other):
    Path("a.gpx").write_text(
        '<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:o="urn:other" version="1.1">'
        f'<wpt lat="48.52" lon="-123.22"><name>A</name>{other}</wpt></gpx>'
    )
    assert cli(f"evaluate a.gpx {AREA} {MODEL}")["names"] == ["A"]
