"""Tiles, a VRT of them, and SRTM files give the terrain of one whole file."""

from pathlib import Path

import numpy as np
import pytest
from gis import (
    SHORT_RANGE,
    SQUARE_PIXELS,
    UTM,
    box,
    netcdf,
    rasterio,
    save_geojson,
    save_raster,
    save_square,
    square_centres,
    square_kilometres,
    transformed,
)
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError, plan
from coverage_planner.formats import read_field
from coverage_planner.formats.raster import mosaic
from coverage_planner.formats.raster.raster import Raster, shifted
from coverage_planner.loading import load

HEIGHTS = -10 - np.add.outer(np.arange(40) / 4, np.arange(40) / 2)


@pytest.fixture(autouse=True)
def _tiles(cli):
    save_square()
    save_tile("west.tif", HEIGHTS[:, :20], 0)
    save_tile("east.tif", HEIGHTS[:, 20:], 20)


def save_tile(name, values, column, **options):
    return save_raster(name, values, shifted(SQUARE_PIXELS, column, 0), UTM, **options)


def heights(elevation, **options):
    study = load(
        area="square.geojson", elevation=elevation, resolution=50, **SHORT_RANGE, **options
    )
    return study.elevation.at(square_centres()).reshape(40, 40)


def source(name, column, more="", width=20, start=0):
    return (
        f'<ComplexSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>{more}'
        f'<SrcRect xOff="{start}" yOff="0" xSize="{width}" ySize="40"/>'
        f'<DstRect xOff="{column}" yOff="0" xSize="{width}" ySize="40"/></ComplexSource>'
    )


def save_vrt(*parts, name="a.vrt"):
    Path(name).write_text(
        f'<VRTDataset rasterXSize="40" rasterYSize="40"><SRS>{UTM}</SRS>'
        "<GeoTransform>500000, 50, 0, 6002000, 0, -50</GeoTransform>"
        f'<VRTRasterBand dataType="Float64" band="1">{"".join(parts)}</VRTRasterBand></VRTDataset>'
    )
    return name


def test_tiles_are_joined(cli):
    line = "--elevation west.tif --elevation east.tif --depth 10:50 --desired 0.9 --range 300"
    x, _ = np.transpose(cli(f"plan {line} --detection 0.95 -n 4")["positions"])
    assert (x < 501_000).sum() == 2
    np.testing.assert_array_equal(heights(["west.tif", "east.tif"]), HEIGHTS)
    study = load(
        area="square.geojson", elevation=["west.tif", "east.tif"], depth="10:50", **SHORT_RANGE
    )
    assert square_kilometres(study) == pytest.approx(4)


@given(boxes=st.lists(st.tuples(*[st.integers(0, 9)] * 2, *[st.integers(1, 9)] * 2), min_size=1))
def test_later_tiles_lie_on_top_where_they_have_data(boxes):
    expected, tiles = np.full((18, 18), np.nan), []
    for number, (left, top, width, height) in enumerate([(0, 0, 1, 1), *boxes]):
        values = np.where(np.eye(height, width, 1), np.nan, number)
        np.copyto(expected[top : top + height, left : left + width], values, where=values >= 0)
        tiles.append(Raster(Path("tile"), values, shifted(SQUARE_PIXELS, left, top)))
    joined = mosaic.join(Path("tiles"), tiles)
    rows, columns = joined.values.shape
    np.testing.assert_array_equal(joined.array(), expected[:rows, :columns])
    assert np.isnan(expected[rows:]).all()
    assert np.isnan(expected[:, columns:]).all()


def test_tiles_may_differ_in_unit_pixels_and_system():
    save_tile("feet.tif", HEIGHTS[:, 20:] / 0.3048, 20, units="ft")
    np.testing.assert_allclose(heights(["west.tif", "feet.tif"]), HEIGHTS)
    save_raster("sea.tif", np.full((9, 9), -45.0), (0.01, 0, 14.97, 0, -0.01, 54.2))
    found = heights(["sea.tif", "west.tif"])
    np.testing.assert_allclose(found, np.where(np.arange(40) < 20, HEIGHTS, -45))


def test_tiles_meet_across_the_antimeridian():
    save_raster("a.tif", np.full((20, 10), -20.0), (0.001, 0, 179.99, 0, -0.001, -16.49))
    save_raster("b.tif", np.full((20, 10), -30.0), (0.001, 0, -180, 0, -0.001, -16.49))
    study = load(elevation=["a.tif", "b.tif"], depth="10:50", resolution=10, **SHORT_RANGE)
    assert square_kilometres(study) == pytest.approx(4.73, abs=0.06)
    points = transformed([[179.995, -16.5], [-179.995, -16.5]], 4326, study.crs)
    assert study.elevation.at(points) == pytest.approx([-20, -30])


def test_tiles_that_cannot_be_joined_say_why():
    np.save("matrix.npy", HEIGHTS)
    save_raster("local.tif", HEIGHTS, SQUARE_PIXELS, None)
    rows = np.column_stack([square_centres(), -HEIGHTS.ravel()])
    np.savetxt("depths.csv", rows, delimiter=",", header="x,y,depth")
    with pytest.raises(InputError, match="is a plain matrix"):
        heights(["west.tif", "matrix.npy"])
    with pytest.raises(InputError, match=r"local\.tif: names no coordinate system"):
        heights(["west.tif", "local.tif"])
    with pytest.raises(InputError, match=r"holds depths, but west\.tif does not"):
        heights(["west.tif", "depths.csv"], crs=UTM)


def test_a_vrt_gives_what_gdal_reads_from_it():
    save_tile("whole.tif", np.where(np.eye(40), 7, HEIGHTS), 0)
    scaled = "<NODATA>7</NODATA><ScaleOffset>3</ScaleOffset><ScaleRatio>2</ScaleRatio>"
    inner = save_vrt(source("east.tif", 20), name="inner.vrt")
    for parts in (
        [source("west.tif", 0), source("east.tif", 20)],
        [source("east.tif", -5), source("west.tif", 30)],
        [source("west.tif", 0), source("whole.tif", 10, scaled, width=25, start=3)],
        [
            source(inner, 20, start=20),
            source("west.tif", 0).replace('20" ySize="40"/></', '10" ySize="40"/></'),
        ],
    ):
        with rasterio.open(save_vrt("<NoDataValue>-99</NoDataValue>", *parts)) as file:
            expected = file.read(1, masked=True).filled(np.nan)
        np.testing.assert_allclose(read_field("a.vrt").values[::-1], expected)


def test_a_vrt_keeps_the_unit_the_scale_and_the_rows_of_its_sources():
    with netcdf.Dataset("packed.nc", "w") as file:
        for name, start in ("x", 500_025), ("y", 6_000_025):
            file.createDimension(name, 40)
            file.createVariable(name, "f8", (name,))[:] = start + 50 * np.arange(40)
        packed = file.createVariable("z", "i2", ("y", "x"))
        packed.setncatts({"scale_factor": 0.5, "units": "dm"})
        packed[:] = 10 * HEIGHTS[::-1]
    whole = source('NETCDF:"packed.nc":z', 0, width=40)
    for scale in "", "<Scale>0.5</Scale>":
        np.testing.assert_allclose(heights(save_vrt(scale, whole)), HEIGHTS)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (source("gone.tif", 20), "'gone.tif', which is not a local file"),
        (source("east.tif", 20, "<LUT>0:1</LUT>"), "uses <LUT>"),
        (source("east.tif", "left"), "is not a valid VRT"),
        (source("east.tif", 20) + "<a subClass='VRTDerivedRasterBand'/>", "computes its values"),
        (f"<MaskBand>{source('east.tif', 20)}</MaskBand>", "transparency from another file"),
        (source("feet.tif", 20) + source("metres.tif", 0), r"values differ \(ft, m\)"),
    ],
)
def test_a_vrt_that_cannot_be_read_in_full_is_refused(part, cause):
    save_tile("feet.tif", HEIGHTS, 0, units="ft")
    save_tile("metres.tif", HEIGHTS, 0, units="m")
    with pytest.raises(InputError, match=cause):
        read_field(save_vrt(source("west.tif", 0), part))


def test_no_output_replaces_a_source_of_a_vrt():
    study = load(elevation=save_vrt(source("west.tif", 0)), **SHORT_RANGE)
    with pytest.raises(InputError, match="is also an input"):
        study.write(plan(study.problem, 1), coverage="west.tif")


@pytest.mark.parametrize(
    ("name", "west", "south"), [("N54E015.hgt", 15, 54), ("s17w180.SRTMGL3.HGT", -180, -17)]
)
def test_the_name_of_an_srtm_tile_gives_its_place(name, west, south):
    values = np.zeros((1201, 1201), ">i2")
    values[290:310, 110:130], values[290:310, 130:150] = 300, -32768
    values.tofile(name)
    save_geojson("a.geojson", box(west + 0.08, south + 0.73, west + 0.13, south + 0.77))
    study = load(area="a.geojson", elevation=name, **SHORT_RANGE)
    places = [(west + each, south + 0.75) for each in (0.085, 0.1, 0.117)]
    found = study.elevation.at(transformed(places, 4326, study.crs))
    np.testing.assert_allclose(found, [0, 300, np.nan])


@pytest.mark.parametrize(("name", "cause"), [("a.hgt", "no position"), ("N54E015.hgt", "1201 or")])
def test_an_srtm_tile_needs_its_name_and_its_size(name, cause):
    Path(name).write_bytes(bytes(100))
    with pytest.raises(InputError, match=cause):
        read_field(name)
