import numpy as np
import pytest
from PIL import Image
from reference import shared

from coverage_planner import InputError
from coverage_planner.formats import read_field
from coverage_planner.loading import load

rasterio = pytest.importorskip("rasterio", reason="the geo extra is not installed")
pyproj = pytest.importorskip("pyproj", reason="the geo extra is not installed")
Affine = rasterio.Affine
VALUES = np.arange(48, dtype="float32").reshape(6, 8)
UTM = Affine.translation(500_000, 5_300_000)


def write(path, transform, crs, values=VALUES, **options):
    with rasterio.open(
        path, "w", "GTiff", 8, 6, 1, crs, transform, values.dtype, **options
    ) as file:
        file.write(values, 1)
    return path


def pixel_centres(transform, shape=(6, 8)):
    rows, columns = np.indices(shape).reshape(2, -1) + 0.5
    return (
        np.column_stack([columns, rows, np.ones(len(rows))]) @ np.reshape(transform[:6], (2, 3)).T
    )


@pytest.mark.parametrize("name", ["float_nan.tif", "float_raster_with_nodata.tif"])
def test_public_files_with_nodata(name):
    with rasterio.open(shared(f"maps/{name}")) as file:
        expected = file.read(1, masked=True).filled(np.nan)
        centres = pixel_centres(file.transform, file.shape)
    field = read_field(shared(f"maps/{name}"))
    assert field.values.shape == expected.shape
    np.testing.assert_array_equal(field.at(centres, outside=99), expected.ravel())


@pytest.mark.parametrize("crs", ["EPSG:32610", None])
@pytest.mark.parametrize("degrees", [0, 30, 180])
@pytest.mark.parametrize("pixel", [(10, -10), (10, 10), (-10, -10), (10, -35)])
def test_turned_mirrored_and_oblong_pixels_stay_where_they_are(tmp_path, crs, degrees, pixel):
    matrix = (
        np.reshape(UTM, (3, 3))
        @ np.reshape(Affine.rotation(degrees), (3, 3))
        @ np.diag([*pixel, 1])
    )
    transform = Affine(*matrix.ravel()[:6])
    field = read_field(write(tmp_path / "a.tif", transform, crs))
    assert field.resolution <= 10 + 1e-6
    np.testing.assert_array_equal(field.at(pixel_centres(transform)), VALUES.ravel())


@pytest.mark.parametrize(
    ("crs", "transform", "zone"),
    [
        ("EPSG:4326", Affine(0.01, 0, -123.5, 0, -0.01, 60), 32610),
        ("EPSG:4326", Affine(0.01, 0, 236.5, 0, -0.01, -40), 32710),
        ("EPSG:4326", Affine(0.01, 0, 179.95, 0, -0.01, 10), 32660),
        ("EPSG:3857", Affine(100, 0, 1_000_000, 0, -100, 8_000_000), 32632),
        ("EPSG:2227", Affine(100, 0, 6_000_000, 0, -100, 2_100_000), 32610),
    ],
)
def test_degrees_feet_and_stretched_metres_are_projected(tmp_path, crs, transform, zone):
    field = read_field(write(tmp_path / "a.tif", transform, crs))
    to_utm = pyproj.Transformer.from_crs(crs, zone, always_xy=True)
    centres = np.column_stack(to_utm.transform(*pixel_centres(transform).T))
    np.testing.assert_array_equal(field.at(centres), VALUES.ravel())


def test_scale_offset_and_integer_nodata(tmp_path):
    path = write(tmp_path / "a.tif", UTM, "EPSG:32610", VALUES.astype("uint8"), nodata=0)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = (0.5,), (10,)
    np.testing.assert_array_equal(read_field(path).values[0, :3], [np.nan, 10.5, 11])


@pytest.mark.parametrize(("side", "bands", "cause"), [(9000, 1, "limit"), (4, 3, "3 bands")])
def test_what_cannot_be_a_field_is_refused(tmp_path, side, bands, cause):
    layout = {"dtype": "uint8", "crs": "EPSG:32610", "transform": UTM, "sparse_ok": True}
    rasterio.open(tmp_path / "a.tif", "w", "GTiff", side, side, bands, **layout).close()
    with pytest.raises(InputError, match=cause):
        read_field(tmp_path / "a.tif")


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
@pytest.mark.parametrize("nodata", [None, 5])
def test_transparent_cells_have_no_value(tmp_path, dtype, nodata):
    layout = 8, 6, 2, "EPSG:32610", UTM, dtype, nodata
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", *layout, alpha="YES") as file:
        file.write(np.array([VALUES, 255 * (VALUES < 40)], dtype))
    expected = np.where((VALUES < 40) & (nodata != VALUES), VALUES, np.nan)
    np.testing.assert_array_equal(read_field(tmp_path / "a.tif").values, expected)


def test_a_true_transform_counts_for_more_than_a_camera_model(tmp_path):
    terms = " ".join(["1"] * 20)
    names = "LINE SAMP LAT LONG HEIGHT"
    model = {f"{name}_{part}": "1" for name in names.split() for part in ("OFF", "SCALE")}
    model |= {f"{a}_{b}_COEFF": terms for a in ("LINE", "SAMP") for b in ("NUM", "DEN")}
    with rasterio.open(write(tmp_path / "a.tif", UTM, "EPSG:32610"), "r+") as file:
        file.update_tags(ns="RPC", **model)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.rpcs
    assert read_field(tmp_path / "a.tif").origin == (500_000, 5_300_000)


def study_of(path):
    return load(importance=path, desired=1, sensor_range=30, detection=1)


def test_a_world_file_and_a_prj_place_a_plain_tiff(tmp_path):
    Image.fromarray(VALUES).save(tmp_path / "a.tif")
    (tmp_path / "a.tfw").write_text("10\n0\n0\n-10\n500005\n5300055\n")
    (tmp_path / "a.prj").write_text(pyproj.CRS(32610).to_wkt("WKT1_ESRI"))
    study = study_of(tmp_path / "a.tif")
    assert (study.problem.origin, study.notes) == ((500_000, 5_300_000), [])
    assert pyproj.CRS(study.crs).to_epsg() == 32610


@pytest.mark.parametrize(
    ("sidecar", "text", "note"),
    [
        ("a.tfw", "1\n0\n0\n1\n600000.5\n5300000.5\n", "world file gives another position"),
        ("a.tfw", "1\n0\n0\n1\n500000.5\n5300000.5\n", None),
        ("a.prj", pyproj.CRS(32611).to_wkt("WKT1_ESRI"), ".prj file names another system"),
        ("a.prj", pyproj.CRS(32610).to_wkt("WKT1_ESRI"), None),
        (
            "a.tif.aux.xml",
            "<PAMDataset><GeoTransform>6e5,1,0,53e5,0,1</GeoTransform></PAMDataset>",
            ".aux.xml file overrides",
        ),
    ],
)
def test_a_sidecar_that_disagrees_gets_a_note(tmp_path, sidecar, text, note):
    path = write(tmp_path / "a.tif", UTM, "EPSG:32610")
    (tmp_path / sidecar).write_text(text)
    assert [note in each for each in study_of(path).notes] == [True] * bool(note)
