"""GPX, KML and KMZ, and names that go through to every output."""

import csv
import io
import json
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from gis import AREA, MODEL, box, fiona, lon_lat, save_geojson, transformed, values_under
from PIL import Image
from reference import shared

KML, GPX = "{http://www.opengis.net/kml/2.2}", "{http://www.topografix.com/GPX/1/1}"
NAMES = ['<b>A & "B"</b>', "=1+1", "Île $x^2$ ]]>"]


@pytest.fixture(autouse=True)
def _stations(cli):
    with open("s.csv", "w", encoding="utf-8", newline="") as file:
        rows = [(name, 48.51 + i / 100, -123.21 - i / 100) for i, name in enumerate(NAMES)]
        csv.writer(file).writerows([("station", "lat", "lon"), *rows])


def test_names_go_to_every_output_as_text_and_come_back(cli):
    outputs = [f"p.{suffix}" for suffix in ("csv", "geojson", "gpx", "kml", "kmz")]
    first = cli(f"evaluate s.csv {AREA} {MODEL} -o {' -o '.join(outputs)} --figure f.svg")
    assert first["names"] == NAMES
    for name in outputs:
        again = cli(f"evaluate {name} {AREA} {MODEL}")
        assert again["names"] == NAMES, name
        np.testing.assert_allclose(again["positions"], first["positions"], rtol=0, atol=1e-3)
    assert "'=1+1" in Path("p.csv").read_text()
    document = ElementTree.parse("p.kml")
    assert next(document.iter(f"{KML}b"), None) is None
    assert "<b>" not in next(document.iter(f"{KML}description")).text


def test_a_character_that_xml_cannot_hold_is_replaced(cli):
    Path("s.csv").write_text("name,lat,lon\nA\x07B,48.51,-123.21\n")
    cli(f"evaluate s.csv {AREA} {MODEL} -o p.gpx")
    assert next(ElementTree.parse("p.gpx").iter(f"{GPX}name")).text == "A\ufffdB"


def test_gpx_has_waypoints_and_then_a_route_from_the_start(cli):
    result = cli(f"plan {AREA} {MODEL} -n 4 --start -123.25 48.5 -o p.gpx")
    root = ElementTree.parse("p.gpx").getroot()
    assert [child.tag for child in root] == [f"{GPX}wpt"] * 4 + [f"{GPX}rte"]
    assert [child.tag.removeprefix(GPX) for child in root[0]] == ["name", "sym", "type"]
    with fiona.open("p.gpx", layer="route_points") as file:
        stops = [(each["properties"]["name"], *each["geometry"]["coordinates"]) for each in file]
    assert [stop[0] for stop in stops] == ["START", "N01", "N02", "N03", "N04"]
    expected = [(-123.25, 48.5), *lon_lat(result).T[result["route"]]]
    np.testing.assert_allclose([stop[1:] for stop in stops], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("west", [-123.25, 179.98])
def test_the_ground_overlay_of_a_kmz_lies_under_its_sensors(cli, west):
    save_geojson("a.geojson", box(west, 48.5, west + 0.05, 48.54))
    Path("old.csv").write_text(f"name,lat,lon\nOld,48.505,{west + 0.005}\n")
    line = f"plan --area a.geojson --resolution 50 {MODEL} -n 3 --deployed old.csv -o p.kmz"
    lon, lat = lon_lat(cli(line))
    with zipfile.ZipFile("p.kmz") as file:
        assert file.namelist() == ["doc.kml", "coverage.png", "key.png"]
        document = ElementTree.fromstring(file.read("doc.kml"))
        pixels = np.asarray(Image.open(io.BytesIO(file.read("coverage.png"))))
    folders = [folder[0].text for folder in document.iter(f"{KML}Folder")]
    assert folders == ["New sensors", "Existing sensors", "Route"]
    north, south, east, west = (float(side.text) for side in next(document.iter(f"{KML}LatLonBox")))
    rows = (len(pixels) * (north - lat) / (north - south)).astype(int)
    columns = (pixels.shape[1] * ((lon - west) % 360) / ((east - west) % 360)).astype(int)
    assert pixels[rows, columns, :3].tolist() == [[34, 167, 132]] * 3  # viridis at 0.6
    assert 0.13 < np.mean(pixels[..., 1] > 100) < 0.2  # four discs of 0.79 in 16.4 square km
    assert len(cli(f"evaluate p.kmz --area a.geojson --resolution 50 {MODEL}")["positions"]) == 3


def test_bearings_on_the_earth_go_out_and_come_back(cli):
    line = f"{AREA} {MODEL} --field-of-view 90"
    outputs = [f"p.{suffix}" for suffix in ("csv", "geojson", "gpx", "kml")]
    result = cli(f"plan {line} -n 4 -o {' -o '.join(outputs)} -o m.plan")
    bearings = np.array(result["bearing_deg_cw_from_north"])
    assert np.abs((90 - np.degrees(result["headings"]) - bearings + 180) % 360 - 180).max() < 0.3
    for name in outputs:
        again = cli(f"evaluate {name} {line}")
        np.testing.assert_allclose(np.cos(np.subtract(again["headings"], result["headings"])), 1)
    items = json.loads(Path("m.plan").read_text())["mission"]["items"]
    assert [item["params"][3] for item in items] == bearings[result["route"]].tolist()
    assert "line 2: a sensor with a field of view needs a heading" in cli(
        f"evaluate s.csv {line}", 1
    )


def test_a_real_study_in_one_command(cli):
    from shapely.geometry import Point, shape

    depth, coast, area, moorings = (
        shared(f"sites/dat_{name}")
        for name in ("gebco.tif", "coast.gpkg", "mpa.gpkg", "moorings.csv")
    )
    Path("test.csv").write_text("Distance (m),Detected (%)\n100,95\n400,70\n750,0\n")
    result = cli(
        f"plan --elevation {depth} --depth 20:120 --area {area} --exclude {coast} --desired 0.8 "
        f"--deployed {moorings} --active-on 2016-07-01 --curve test.csv -n 60 "
        "-o new.gpx -o new.kmz --figure map.png"
    )
    assert len(result["deployed_names"]) == 18
    with fiona.open("new.gpx", layer="waypoints") as file:
        places = transformed([each["geometry"]["coordinates"] for each in file], 4326, 32629)
    depths = values_under(depth, places, 32629)
    assert ((depths >= 20) & (depths <= 120)).sum() == 60
    for name, count in (coast, 0), (area, 60):
        with fiona.open(name) as file:
            shapes = [shape(each["geometry"]) for each in file]
        assert sum(any(s.contains(Point(*place)) for s in shapes) for place in places) == count
    assert Image.open("map.png").height > 1000
