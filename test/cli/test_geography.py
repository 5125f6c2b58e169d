import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import ROOT

from coverage_planner.formats import read_field

pyproj = pytest.importorskip("pyproj", reason="the geo extra is not installed")
pytest.importorskip("rasterio", reason="the geo extra is not installed")
FIELDS = "--desired zones.geojson --area area.geojson --range 1500 --detection 0.7"


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def save(name, *shapes, **members):
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": rings},
        }
        for rings, properties in shapes
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))


def lon_lat(name):
    return np.array(
        [f["geometry"]["coordinates"] for f in json.loads(Path(name).read_text())["features"]]
    )


@pytest.fixture(autouse=True)
def _files(cli):
    save("area.geojson", ([box(-123.1, 48, -122.9, 48.1), box(-123.09, 48.01, -123.05, 48.09)], {}))
    save("zones.geojson", ([box(-123, 48, -122.9, 48.1)], {"LEVEL": "91%"}), background="70%")
    save("out.geojson", ([box(-122.96, 47, -122.94, 49)], {}))


def test_polygons_in_and_every_geographic_format_out(cli):
    outputs = "-o p.geojson -o p.csv -o m.plan --coverage c.tif --plot p.png --altitude 30"
    result = cli(f"plan {FIELDS} --keepout out.geojson -n 40 --method polish {outputs}")
    lon, lat = lon_lat("p.geojson").T
    assert result["crs"] == "EPSG:32610"
    assert ((np.abs(lon + 123) < 0.1) & (np.abs(lat - 48.05) < 0.05)).all()
    assert not ((np.abs(lon + 123.07) < 0.02) & (np.abs(lat - 48.05) < 0.04)).any()
    assert not (np.abs(lon + 122.95) < 0.01).any()
    assert (lon > -123).sum() > 24

    first, second = result["positions"][:2]
    on_earth = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2]
    assert np.linalg.norm(np.subtract(first, second)) == pytest.approx(on_earth, rel=0.001)

    mission = json.loads(Path("m.plan").read_text())
    assert (mission["fileType"], mission["version"], mission["mission"]["version"]) == (
        "Plan",
        1,
        2,
    )
    stops = [item["params"][4:] for item in mission["mission"]["items"]]
    assert stops == [[lat[row], lon[row], 30] for row in result["route"]]
    assert (read_field("c.tif").at(result["positions"]) >= 0.699).all()

    lines = [f"{y:.9f}° N;{-x:.9f} W".replace(".", ",") for x, y in zip(lon, lat, strict=True)]
    Path("typed.csv").write_text("\r\n".join(["Buoys", "Lat;LON", *lines]), encoding="utf-16")
    for name in "p.geojson", "p.csv", "typed.csv":
        np.testing.assert_allclose(
            cli(f"evaluate {name} {FIELDS}")["positions"], result["positions"], atol=1e-3
        )
    assert cli("evaluate p.csv --desired c.tif --range 1500 --detection 0.7")["error"] < 1e-6


def test_a_stored_plan_of_format_1_still_opens(cli):
    (position,) = cli(f"evaluate {ROOT}/test/data/plan-v1.geojson {FIELDS}")["positions"]
    assert position == pytest.approx([500_000, 5_321_857], abs=2)


def test_the_background_may_come_from_a_flag_or_be_left_out(cli):
    save("zones.geojson", ([box(-123, 48, -122.9, 48.1)], {"level": 0.7}))
    save("area.geojson", ([box(-123.1, 48, -122.9, 48.1)], {}))
    alone = cli(f"plan {FIELDS} -n 9")["sensors_needed"]
    assert alone == pytest.approx(7450 * 11120 / (np.pi * 1500**2), rel=0.01)
    assert cli(f"plan {FIELDS} -n 9 --background 70%")["sensors_needed"] == pytest.approx(
        2 * alone, rel=0.01
    )


def test_polygons_with_a_grid_in_plain_metres_need_crs_local(cli):
    np.save("d.npy", np.full((20, 20), 0.5))
    save("out.geojson", ([box(0, 0, 10.3, 20)], {}))
    line = "plan --desired d.npy --range 3 --detection 0.5 --keepout out.geojson -n 9"
    assert "--crs local" in cli(line, 1)
    assert np.min(cli(f"{line} --crs local")["positions"], axis=0)[0] > 10.3
    cli(
        "plan --desired d.npy --range 3 --detection 0.5 -n 9 "
        "--crs EPSG:32610 --origin 500000 5321857 -o p.geojson"
    )
    np.testing.assert_allclose(lon_lat("p.geojson"), [[-123, 48.05]] * 9, atol=1e-3)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (([box(48, -123, 48.1, -122)], {"level": 0.5}), "is not a longitude and latitude"),
        (([box(-123, 48, -122.9, 48.1)], {}), "polygon 1 has no property 'level'"),
        (([box(-123, 48, -122.9, 48.1)], {"level": "high"}), "'high' is not a number"),
        (([box(-123, 48, -122.9, 48.1)], {"level": 90}), "give --units percent"),
        (([box(-120, 48, -119, 49)], {"level": 0.5}), "has no value anywhere"),
        (([[[0, 0], [1]]], {"level": 0.5}), "coordinates"),
    ],
)
def test_bad_zones_name_the_file(cli, shape, cause):
    save("zones.geojson", shape)
    error = cli(f"plan {FIELDS} -n 3", 1)
    assert "zones.geojson: " in error
    assert cause in error


def test_a_csv_whose_two_positions_disagree_is_refused(cli):
    Path("p.csv").write_text("x,y,lon,lat\n500000,5321857,-123,48.06\n")
    assert "line 2: x and y disagree" in cli(f"evaluate p.csv {FIELDS}", 1)


def test_the_sonobuoy_example_keeps_off_the_land(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/sonobuoys.py", tmp_path], check=True)
    import rasterio

    with rasterio.open(tmp_path / "land.tif") as land:
        assert [value for (value,) in land.sample(lon_lat("buoys.geojson").tolist())] == [0] * 96
