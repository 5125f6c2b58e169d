"""No file makes GDAL use the network, and one past a limit is refused before it is decoded."""

import http.server
import sqlite3
import threading
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gis import (
    AREA,
    BAY,
    CASES,
    MODEL,
    box,
    netcdf,
    rasterio,
    save_geojson,
    save_layer,
    save_raster,
    save_workbook,
)

from coverage_planner import InputError
from coverage_planner.formats import read_field
from coverage_planner.formats.raster import csv_matrix
from coverage_planner.loading import load

PIXELS = 0.005, 0, -123.25, 0, -0.005, 48.54


@pytest.fixture
def server(cli, monkeypatch):
    """A loopback server that lists what it is asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.02,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


def virtual_raster(url):
    return (
        '<VRTDataset rasterXSize="10" rasterYSize="8"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2'
        '</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>{url}/a.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_no_file_reaches_the_network(server):
    url, asked = server
    layer = f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}/a.json</SrcDataSource>'
    layer += "</OGRVRTLayer></OGRVRTDataSource>"
    link = f"<kml><NetworkLink><Link><href>{url}/a.kml</href></Link></NetworkLink></kml>"
    texts = dict.fromkeys(("v.tif", "v.nc", "v.asc", "v.xyz", "N48W124.hgt"), virtual_raster(url))
    texts |= dict.fromkeys(("v.gpkg", "v.shp", "v.kml", "v.gpx", "v.geojson"), layer)
    texts |= {
        "link.kml": link,
        "entity.gpx": f'<!DOCTYPE gpx [<!ENTITY a SYSTEM "{url}/a">]><gpx>&a;</gpx>',
        "crs.geojson": f'{{"type": "Feature", "crs": {{"properties": {{"name": "{url}/crs"}}}}}}',
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    Path("v.shx").write_text(layer)
    with zipfile.ZipFile("v.zip", "w") as shapes, zipfile.ZipFile("link.kmz", "w") as links:
        for member in "a.shp", "a.shx":
            shapes.writestr(member, layer)
        links.writestr("doc.kml", link)
    sidecars = {
        "mask.tif.msk": virtual_raster(url),
        "small.tif.ovr": virtual_raster(url),
        "old.tif.aux": "EHFA_HEADER_TAG" + virtual_raster(url),
        "pam.tif.aux.xml": f'<PAMDataset><SRS>{url}/crs</SRS><Metadata domain="OVERVIEWS">'
        f'<MDI key="OVERVIEW_FILE">{url}/a.tif</MDI></Metadata></PAMDataset>',
    }
    rasters = [name.partition(".")[0] + ".tif" for name in sidecars]
    for raster, (name, text) in zip(rasters, sidecars.items(), strict=True):
        save_raster(raster, np.zeros((8, 10), "uint8"), PIXELS)
        Path(name).write_text(text)

    opened = []
    for name in *texts, "v.zip", "link.kmz", *rasters, f"{url}/a.tif", f"/vsicurl/{url}/a.gpkg":
        try:
            load(
                area=CASES / "bay.geojson",
                resolution=200,
                keepout=name,
                desired=1,
                sensor_range=900,
                detection=1,
            )
            opened.append(name)
        except InputError:
            pass
    assert asked == []
    assert {"link.kml", "link.kmz", "small.tif", "old.tif"} <= set(opened)
    assert not any(name.startswith("v.") for name in opened)

    # Left to itself, GDAL does go there.
    with pytest.raises(rasterio.errors.RasterioIOError), rasterio.open("v.tif") as file:
        file.read(1)
    assert asked


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("{url}/a.tif", "not a local file"),
        ("/vsicurl/{url}/a.tif", "not a local file"),
        ('NETCDF:"{url}/a.nc":z', "not a local file"),
        ("inner.vrt", "not a local file"),
        ("disguised.tif", "disguised.tif: "),
        ("service.xml", "unknown suffix"),
        ("a.vrt", "levels of VRT files"),
    ],
)
def test_a_vrt_reads_only_local_rasters(server, source, cause):
    url, asked = server
    text = virtual_raster(url).replace(
        "<Metadata>", "<GeoTransform>0,1,0,0,0,-1</GeoTransform><Metadata>"
    )
    for name in "inner.vrt", "disguised.tif", "service.xml":
        Path(name).write_text(text)
    Path("a.vrt").write_text(text.replace(f"{url}/a.tif", source.format(url=url)))
    with pytest.raises(InputError, match=cause):
        load(elevation="a.vrt", desired=1, sensor_range=900, detection=1)
    assert asked == []


def test_no_coordinate_system_is_fetched(server):
    url, asked = server
    save_raster("a.tif", np.ones((8, 10), "uint8"), PIXELS, crs=None)
    Path("a.prj").write_text(f"{url}/crs")
    Path("a.vrt").write_text(
        virtual_raster(".").replace(
            "<Metadata>", f"<SRS>{url}/crs</SRS><GeoTransform>0,1,0,0,0,-1</GeoTransform><Metadata>"
        )
    )
    with netcdf.Dataset("a.nc", "w") as file:
        file.createDimension("x", 2), file.createDimension("y", 2)
        attributes = {"crs_wkt": f"{url}/crs", "GeoTransform": "0 1 0 0 0 -1"}
        file.createVariable("z", "f4", ("y", "x")).setncatts(attributes)
    for name in "a.tif", "a.vrt", "a.nc", f"{url}/a.nc":
        with pytest.raises(InputError, match=r"a\.(tif|vrt|nc)"):
            load(area=name, desired=1, sensor_range=900, detection=1)
    assert asked == []


def zipped(name, member, pieces):
    with (
        zipfile.ZipFile(name, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
        file.open(member, "w") as content,
    ):
        for piece in pieces:
            content.write(piece)


def many_rows():
    Path("a.csv").write_bytes(b"x,y\n" + b"1,2\n" * 2_000_000)


def many_cells():
    Path("a.csv").write_bytes(b"x,y\n" + b"1," * 6_000_000)


def long_sheet():
    save_workbook("a.xlsx", A=[["x", "y"]])
    zipped("a.xlsx", "xl/worksheets/sheet2.xml", [b'<row r="1"><c><v>1</v></c></row>' * 120_000])


def oversized_kmz():
    zipped("a.kmz", "doc.kml", [b" " * (1 << 20)] * 65)


def many_tags():
    zipped("a.kmz", "doc.kml", [b"<kml>", b"<a/>" * 2_100_000, b"</kml>"])


def oversized_zip():
    zipped("a.zip", "a.shp", [b"0"])
    data = bytearray(Path("a.zip").read_bytes())
    size = data.index(b"PK\1\2") + 24
    data[size : size + 4] = (1 << 30).to_bytes(4, "little")
    Path("a.zip").write_bytes(data)


def many_lists():
    Path("a.geojson").write_bytes(b'{"type": "MultiPoint", "coordinates": [' + b"[0]," * 5_100_000)


def huge_shape():
    save_layer("a.gpkg", "GPKG", [(box(*BAY), {"n": 1})])
    base = sqlite3.connect("a.gpkg")
    base.execute("CREATE VIEW huge AS SELECT 1 AS fid, zeroblob(60000000) AS geom")
    base.execute("UPDATE gpkg_geometry_columns SET table_name = 'huge'")
    base.commit()
    base.close()


@pytest.mark.parametrize(
    "make",
    [
        many_rows,
        many_cells,
        long_sheet,
        oversized_kmz,
        many_tags,
        oversized_zip,
        many_lists,
        huge_shape,
    ],
)
def test_what_is_past_a_limit_is_refused_unread(cli, make):
    make()
    (name,) = Path().iterdir()
    cli(f"plan {AREA} {MODEL} -n 1")
    tracemalloc.start()
    error = cli(f"evaluate {name} {AREA} {MODEL}", 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "the limit of" in error
    assert peak < 60e6


def test_a_small_study_on_a_billion_cells(cli):
    place = {"crs": "EPSG:32610", "transform": rasterio.Affine(10, 0, 400_000, 0, -10, 5_400_000)}
    layout = {"tiled": True, "sparse_ok": True, "compress": "deflate", "nodata": 0}
    with rasterio.open(
        "dem.tif", "w", "GTiff", 32_000, 32_000, 1, dtype="int16", **place, **layout
    ) as file:
        file.write(np.full((600, 300), -30, "int16"), 1, window=((2300, 2900), (8100, 8400)))
    save_geojson("far.geojson", box(-122, 47, -121.99, 47.01))
    for flags in (
        "--elevation dem.tif --depth 10:50",
        "--exclude far.geojson --elevation dem.tif --sensor-height 5",
    ):
        x, _ = np.transpose(cli(f"plan {AREA} {flags} {MODEL} -n 5")["positions"])
        assert (x < 484_000).sum() == 5
    assert "Give a polygon as --area" in cli(
        f"plan --elevation dem.tif --depth 1:9 {MODEL} -n 5", 1
    )


def test_a_matrix_of_very_many_lines_opens_if_it_is_plain(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_matrix, "_MAX_LOOSE_LINES", 3)
    (tmp_path / "long.csv").write_text("0.5,1\n" * 4 + "nan,0\n")
    assert read_field(tmp_path / "long.csv").values.tolist()[3] == [0.5, 1]
    (tmp_path / "long.csv").write_text("0.5,1\n" * 4 + "n/a,0\n")
    with pytest.raises(InputError, match="must hold plain numbers"):
        read_field(tmp_path / "long.csv")
