"""The same places, in every geographic format."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gis import (
    AREA,
    MODEL,
    box,
    lon_lat,
    point,
    save_layer,
    save_raster,
    save_workbook,
    transformed,
)
from reference import shared
from scipy.io import netcdf_file

from coverage_planner import InputError
from coverage_planner.formats import read_field
from coverage_planner.loading import load

WEST, EAST = box(-123.25, 48.5, -123.23, 48.54), box(-123.22, 48.5, -123.2, 48.54)
HALVES = [(WEST, {"class": "land"}), (EAST, {"class": "water"})]
STATIONS = [(point(-123.21, 48.51), {"name": "Ré 1"}), (point(-123.22, 48.52), {"name": "B"})]
LON, LAT = np.linspace(-123.2475, -123.2025, 10), np.linspace(48.5025, 48.5375, 8)
DEPTHS = np.add.outer(np.arange(8) * 10.0, np.arange(10)) + 1


@pytest.fixture(autouse=True)
def _folder(cli):
    pass


def kml(features):
    marks = []
    for geometry, properties in features:
        ring = (
            geometry["coordinates"][0]
            if geometry["type"] == "Polygon"
            else [geometry["coordinates"]]
        )
        text = "<coordinates>\n{}</coordinates>".format(" ".join(f"{x}, {y},0" for x, y in ring))
        if geometry["type"] == "Polygon":
            text = f"<outerBoundaryIs><LinearRing>{text}</LinearRing></outerBoundaryIs>"
        data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in properties.items())
        marks.append(
            f"<Folder><name>f{len(marks)}</name><Placemark><ExtendedData>{data}</ExtendedData>"
            f"<{geometry['type']}>{text}</{geometry['type']}></Placemark></Folder>"
        )
    return (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>'
    )


def save(name, features):
    suffix = Path(name).suffix
    if suffix == ".kml":
        Path(name).write_text(kml(features), encoding="utf-16")
    elif suffix == ".kmz":
        with zipfile.ZipFile(name, "w") as file:
            file.writestr("doc.kml", kml(features))
    elif suffix == ".zip":
        Path("export/data").mkdir(parents=True, exist_ok=True)
        save("export/data/inner.shp", features)
        shutil.make_archive(Path(name).stem, "zip", "export")
    else:
        projected = []
        for geometry, properties in features:
            points = transformed(geometry["coordinates"], 4326, 3005).tolist()
            coordinates = points[0] if geometry["type"] == "Point" else [points]
            projected.append((geometry | {"coordinates": coordinates}, properties))
        save_layer(
            name, {".shp": "ESRI Shapefile", ".gpkg": "GPKG"}[suffix], projected, "EPSG:3005"
        )
    return name


@pytest.mark.parametrize("suffix", [".shp", ".zip", ".gpkg", ".kml", ".kmz"])
def test_polygons_and_named_points(cli, suffix):
    area, stations = save(f"area{suffix}", HALVES), save(f"stations{suffix}", STATIONS)
    lon, _ = lon_lat(cli(f"plan --area {area} --where class=water --resolution 50 {MODEL} -n 9"))
    assert ((lon > -123.22) & (lon < -123.2)).sum() == 9
    result = cli(f"evaluate {stations} {AREA} {MODEL}")
    assert result["names"] == ["Ré 1", "B"]
    np.testing.assert_allclose(
        lon_lat(result), [[-123.21, -123.22], [48.51, 48.52]], atol=1e-7, rtol=0
    )


def test_the_last_of_very_many_geojson_features_counts(cli):
    empty = {"type": "Feature", "geometry": None}
    features = [empty] * 100_001 + [{"type": "Feature", "geometry": WEST}]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    lon, _ = lon_lat(cli(f"plan --area a.geojson --resolution 50 {MODEL} -n 4"))
    assert ((lon > -123.25) & (lon < -123.23)).sum() == 4


def test_a_layer_or_a_folder_is_chosen_by_name(cli):
    for layer, half in ("west", HALVES[:1]), ("east", HALVES[1:]):
        save_layer("a.gpkg", "GPKG", half, layer=layer)
    save("a.kml", HALVES)
    assert "has the layers" in cli(f"plan --area a.gpkg {MODEL} -n 4", 1)
    assert "has no layer 'north'" in cli(f"plan --area a.gpkg:north {MODEL} -n 4", 1)
    for area in "a.gpkg:east", "a.kml:f1":
        assert lon_lat(cli(f"plan --area {area} --resolution 50 {MODEL} -n 4"))[0].min() > -123.22


def test_a_damaged_shapefile_is_refused_and_not_read_in_part(cli):
    data = Path(save("a.shp", HALVES)).read_bytes()
    Path("a.shp").write_bytes(data[:-40])
    assert "a.shp: " in cli(f"plan {AREA} --keepout a.shp {MODEL} -n 4", 1)
    Path("a.shx").unlink()
    assert "needs the .shx file" in cli(f"plan {AREA} --keepout a.shp {MODEL} -n 4", 1)


def test_all_the_holes_of_one_kml_boundary_count():
    corners = "{0},{1} {2},{1} {2},{3} {0},{3} {0},{1}"
    ring = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    holes = ring.format(0.01, 0.01, 0.02, 0.09) + ring.format(0.05, 0.01, 0.08, 0.09)
    Path("a.kml").write_text(
        f"<kml><Placemark><Polygon><outerBoundaryIs>{ring.format(0, 0, 0.1, 0.1)}</outerBoundaryIs>"
        f"<innerBoundaryIs>{holes}</innerBoundaryIs></Polygon></Placemark></kml>"
    )
    study = load(area="a.kml", desired=1, sensor_range=500, detection=1)
    assert np.isnan(study.problem.desired).mean() == pytest.approx(0.32, abs=0.01)


def test_a_real_gpx_gives_its_waypoints_and_its_tracks(cli):
    gpx = shared("sites/cerknicko-jezero.gpx")
    save_layer("lake.gpkg", "GPKG", [(box(14.28, 45.73, 14.38, 45.8), {"id": 1})])
    result = cli(f"evaluate {gpx} --area lake.gpkg --resolution 100 {MODEL}")
    assert (len(result["names"]), result["names"][2]) == (7, "BIRDS NEST")
    assert "since they are not points" in cli.notes
    line = f"evaluate {gpx} --area lake.gpkg --resolution 100 {MODEL} --buffer 50"
    cli(f"{line} --keepout {gpx}:tracks")
    assert "sensors stand in a keep-out" in cli.notes


def save_netcdf(name, lat=LAT, **variables):
    with netcdf_file(name, "w") as file:
        for axis, values, units in ("lat", lat, "degrees_north"), ("lon", LON, "degrees_east"):
            file.createDimension(axis, len(values))
            file.createVariable(axis, "d", (axis,))[:] = values
            file.variables[axis].units = units
        for title, (values, attributes) in variables.items():
            file.createVariable(title, "f", ("lat", "lon"))[:] = values
            for key, value in attributes.items():
                setattr(file.variables[title], key, value)


def test_every_raster_format_gives_the_same_field():
    save_raster("a.tif", DEPTHS[::-1], (0.005, 0, -123.25, 0, -0.005, 48.54))
    save_netcdf("a.nc", z=(DEPTHS, {}))
    save_netcdf(
        "b.nc",
        other=(0 * DEPTHS, {}),
        z=((DEPTHS - 5) / 2, {"scale_factor": 2.0, "add_offset": 5.0}),
    )
    header = "NCOLS 10\r\nNROWS 8\r\nXLLCENTER -123.2475\r\nYLLCENTER 48.5025\r\nCELLSIZE 0.005"
    np.savetxt("a.asc", DEPTHS[::-1], header=header, comments="", encoding="utf-8-sig")
    Path("a.prj").write_text(
        'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    )
    rows = [(x, y, DEPTHS[j, i]) for i, x in enumerate(LON) for j, y in enumerate(LAT)]
    np.savetxt("a.csv", rows, delimiter=";", header="lon;lat;depth")
    save_workbook("a.xlsx", Soundings=[["lon", "lat", "depth"], *rows])
    centres = transformed([row[:2] for row in rows], 4326, 32610)
    expected = read_field("a.tif").at(centres)
    assert np.abs(expected - [row[2] for row in rows]).max() <= 1
    for name in "a.nc", "b.nc:z", "a.asc", "a.csv", "a.xlsx":
        np.testing.assert_array_equal(read_field(name).at(centres), expected, name)
    with pytest.raises(
        InputError, match=r"has the variables other, z; choose one, as in b\.nc:other"
    ):
        read_field("b.nc")


def test_unevenly_spaced_netcdf_is_refused():
    save_netcdf("a.nc", lat=48.5 + 0.001 * np.arange(8) ** 2.5, z=(DEPTHS, {}))
    with pytest.raises(InputError, match="evenly spaced"):
        read_field("a.nc")


def test_a_band_is_chosen_by_its_number():
    save_raster("a.tif", [DEPTHS, -DEPTHS], (10, 0, 5e5, 0, -10, 5e6), "EPSG:32610")
    np.testing.assert_array_equal(read_field("a.tif:2").values, -DEPTHS[::-1])


@pytest.mark.parametrize(
    ("body", "cause"), [("1 NA\n3 4", "'NA' is not a number"), ("1 2 3\n4 5 6", "has 6 numbers")]
)
def test_an_esri_grid_must_match_its_header(body, cause):
    Path("a.asc").write_text(f"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 5\n{body}\n")
    with pytest.raises(InputError, match=cause):
        read_field("a.asc")


@pytest.mark.parametrize("count", [3000, 30_000])
def test_scattered_soundings_are_interpolated_but_not_across_an_island(count):
    points = np.random.default_rng(0).uniform(0, 1000, (count, 2))
    points = points[np.hypot(*(points - 500).T) > 200]
    np.savetxt("a.xyz", np.column_stack([points, points @ [0.1, 0.02]]), "%.3f")
    found = read_field("a.xyz").at([[100, 700], [850, 200], [500, 500]])
    np.testing.assert_allclose(found, [24, 89, np.nan], atol=0.6)
