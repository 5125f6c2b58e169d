"""Station tables as surveys keep them."""

import datetime
import math

import numpy as np
import pytest
from gis import save_workbook, transformed
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.formats.geo.crs import Frame
from coverage_planner.formats.read_context import FileSpec
from coverage_planner.formats.registry import read_positions
from coverage_planner.formats.tables import degrees
from coverage_planner.loading.study_options import StudyOptions
from coverage_planner.model.grid import Grid
from coverage_planner.model.warning_log import WarningLog

UTM = "EPSG:32610"
GRID = Grid((40, 40), 100.0, (482_000.0, 5_372_000.0), 0.0)
PLACE = -123.21, 48.51
X, Y = transformed(PLACE, "EPSG:4326", UTM)[0]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def notes(found):
    return list(found.context.log)


def read(text, name="t.csv", frame=None, **choices):
    if text is not None:
        FileSpec.parse(name).path.write_text(text, encoding="utf-8")
    context = StudyOptions(desired=1, **choices).read_context(WarningLog())
    return read_positions(FileSpec.parse(name), context, frame or Frame(UTM), GRID)


@pytest.mark.parametrize(
    "text",
    [
        "Station.name,Latitude,Longitude\nA,48.51,-123.21",
        "station_name,stn_lat,stn_long,off_set\nA,48.51,-123.21,6.8",
        "station,intend_lat,intend_long,deploy_lat,deploy_long,recover_lat,recover_long\n"
        "A,48.5,-123.2,48.51,-123.21,48.52,-123.22",
        "deploymentID,locationName,latitude,longitude,coordinateUncertainty\nd1,A,48.51,-123.21,9",
        "Site,decimalLatitude,decimalLongitude,long_name\nA,48.51,-123.21,Anchor",
        "ID,LAT_DD,LONG_DD,lat_error,lon_error\nA,48.51,-123.21,1,2",
        "Name,Latitude (°N),Longitude (°W)\nA,48.51,123.21",
        "Name,Lat N,Long W\nA,48.51,-123.21",
        "Name,Lat (+N/-S),Lon (+E/-W)\nA,48.51,-123.21",
        "Name,Latitude,Longitude\n,degrees_north,degrees_west\nA,48.51,123.21",
        "Name,Lat,Lon\nA,48.51,236.79",
        "Name,Lat,Lon\nA,N48°30.6',W123°12.6'",
        "Name,Lat,Lon\nA,48°30'36\"N,123°12'36\"W",
        "Name;Lat;Lon\nA;48° 30,600 N;123° 12,600 W",
        "Name,Lat,Lon\nA,48:30:36,-123:12:36",
        "Name,Lat,Lon\nA,48d30m36s N,123d12m36s W",
        "Name,Lat,Lon\nA,48-30.6N,123-12.6W",
        "Name,Lat,Lon\nA,48°30'.6 N,123Â°12.6 West",
        'Name,Lat,Lon\nA,"48,510","\u2212123,210"',
        "Name,Lat (ddmm.mmm),Lon (dddmm.mmm)\nA,4830.600N,12312.600W",
        "Name,lat_deg,lat_min,lon_deg,lon_min\nA,48,30.6,-123,12.6",
        "Name,LatDeg,LatMin,LatSec,LatHem,LonDeg,LonMin,LonSec,LonHem\nA,48,30,36,N,123,12,36,W",
        "Name,Latitude,,Longitude (W),\n,deg,min,deg,min\nA,48,30.6,123,12.6",
        "Name,Lat,N/S,Lon,E/W\nA,48.51,N,123.21,W",
        "Name,lat_dms,lon_dms,lat_dd,lon_dd\nA,48 30 N,123 12 W,48.51,-123.21",
        'Name,Lat/Long\nA,"48.51, -123.21"',
        "Name,x,y,lat,lon\nA,3,7,48.51,-123.21",
        "Name\tlat\tlon\tc\nA\t48.51\t-123.21\ta; b\nSpare\t\t\tc; d",
        "WKT,name\nPOINT (-123.21 48.51),A",
        "Receivers, latitude, longitude\n\nName,Lat,Lon\nA,48.51,-123.21\nSpare,,\nChecked by JS",
        "Name,Lat,Lon\n# B,48.5,-123.2\nA,48.51,-123.21",
        "| Name | Lat | Lon |\n|---|---|---|\n| A | 48.51 | -123.21 |",
        f"Station,utm_y,utm_x\nA,{Y},{X}",
        f"Station,UTM E,UTM N\nA,{X},{Y}",
        f"receiver_id,receiver_x,receiver_y\nA,{X},{Y}",
        f"Station,Easting (km),Northing (km)\nA,{X / 1000},{Y / 1000}",
        f"Station,x,y\n,ft,ft\nA,{X / 0.3048},{Y / 0.3048}",
        "Station,UTM zone,Easting,Northing\nA,11U,{},{}".format(
            *transformed(PLACE, 4326, 32611)[0]
        ),
    ],
)
def test_one_station_in_many_spellings(text):
    found = read(text)
    np.testing.assert_allclose(found.positions, [[X, Y]], rtol=0, atol=1e-3)
    assert found.names() == ["A"]


@given(
    angle=st.integers(-90 * 3600, 90 * 3600),
    marks=st.sampled_from(["°'\"", "   ", ":: ", "º\u2032\u2033", "dm "]),
    side=st.sampled_from(["{s}{}", "{s} {}", "{}{s}", "{} {s}", "{m}{}"]),
    parts=st.integers(1, 3),
    point=st.sampled_from(".,"),
)
def test_any_angle_reads_back(angle, marks, side, parts, point):
    size = abs(angle)
    fields = [
        [size / 3600],
        [size // 3600, size % 3600 / 60],
        [size // 3600, size // 60 % 60, size % 60.0],
    ]
    texts = [
        f"{value:.9f}" if isinstance(value, float) else str(value) for value in fields[parts - 1]
    ]
    text = "".join(map("".join, zip(texts, marks, strict=False))).replace(".", point).strip(": ")
    cell = side.format(text, s="NS"[angle < 0], m="-" * (angle < 0))
    assert degrees.parse("lat", cell) == pytest.approx(angle / 3600, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon\n48.51,123.21", "with the other sign of longitude"),
        ("lat,lon\n-123.21,48.51", "are swapped"),
        ("lat,lon\n48 75.0 N,123 12 W", "line 2: '48 75.0 N' has more than 60 minutes"),
        ("lat,lon\n48.51 W,123.21 N", "line 2: '123.21 N' is not a longitude"),
        ("lat,lon\n48.51,(123.21)", "is not a longitude"),
        ("lat,lon\n48.510.000,-123.21", "is not a latitude"),
        ("lat,lon\n48.51,\n", "line 2 has no lon"),
        ("lat_a,lon_a,lat_b,lon_b\n48,-123,49,-124", "give --columns lon_a,lat_a or lon_b,lat_b"),
        ("id,E,N\nA,1,2", "name them with --columns X,Y, from id, E, N"),
        ('name,lat,lon\n"A,48.51,-123.21\nB,48.5,-123.2\nC",48.5,-123.2', "line 2 opens a quote"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_remedy(text, cause):
    with pytest.raises(InputError) as raised:
        read(text)
    assert cause in str(raised.value)


def test_the_columns_option_names_the_coordinates():
    found = read(f"Tag,E,N,lat,lon\nA,{X},{Y},1,2", columns="e,n,name=Tag")
    assert (found.positions.tolist(), found.names()) == ([[X, Y]], ["A"])
    swapped = read("lat,lon\n48.51,-123.21", columns="lat,lon")
    np.testing.assert_allclose(swapped.positions, [[X, Y]])


@pytest.mark.parametrize("crs", ["EPSG:2285", "EPSG:3005"])
@pytest.mark.parametrize("source", ["default_crs", "input_systems"])
def test_x_and_y_may_be_in_the_users_system_or_another_inputs(crs, source):
    frame = (
        Frame(UTM, default_crs=crs) if source == "default_crs" else Frame(UTM, input_systems=(crs,))
    )
    found = read("x,y\n{},{}".format(*transformed(PLACE, 4326, crs)[0]), frame=frame)
    np.testing.assert_allclose(found.positions, [[X, Y]], rtol=0, atol=0.01)
    assert f"x and y are read as {crs}" in notes(found)[0]


def test_rows_that_are_skipped_are_named():
    found = read("name,lat,lon\nA,48.5,-123.2\nSpare,NA,NA,\n# B,48.5,-123.2\nMean,48,-123")
    assert notes(found) == ["t.csv: comments and totals are skipped: line 3, 4, 5"]


@pytest.mark.parametrize(
    ("titles", "old", "new"),
    [
        (
            "deploy_date_time,recover_date_time",
            "2019-03-02 18:05:00,2020-06-13 10:00",
            "2020-06-14,",
        ),
        (
            "deploymentStart,deploymentEnd",
            "2019-03-02T18:05:00Z,2020-06-13T00:00+01:00",
            "20200614,NA",
        ),
        ("Setup_date,Retrieval_date", "02/03/2019,13/06/2020", "14/06/2020,"),
        ("Date in,Date out", "3/2/19,6/13/20 4:30 PM", "6/14/20,ongoing"),
        ("receiver_start,receiver_end", "2-Mar-19,13 June 2020", '"Jun 14, 2020",'),
        ("from,to", "43526,43995.5", "43996,"),
        ("time,recovery_datetime_utc", "02.03.2019,13.06.2020", "14.06.2020,"),
    ],
)
def test_deployments_on_a_date(titles, old, new):
    text = f"name,lat,lon,deployed_by,{titles}\nA,48.5,-123.2,JS,{old}\nB,48.51,-123.2,JS,{new}"
    days = {"2019-03-01": [], "2019-03-02": ["A"], "2020-06-13": ["A"], "2021-01-01": ["B"]}
    assert {day: read(text, active_on=day).names() for day in days} == days


def test_a_lost_receiver_is_left_out_with_a_note():
    text = "name,lat,lon,deploy_date,recovery_date\nA,48.5,-123.2,2020-01-01,lost\n"
    found = read(text + "B,48.51,-123.2,2020-01-01,2021-01-01", active_on="2020-06-01")
    assert found.names() == ["B"]
    assert "with words for a date are left out: line 2" in notes(found)[0]


def test_thousands_are_read_where_the_file_proves_them():
    found = read('x,y\n"484,412.5","5,373,001"\n"482,900","5,375,000"')
    assert found.positions.tolist() == [[484_412.5, 5_373_001], [482_900, 5_375_000]]


def test_a_guessed_code_page_gets_a_note():
    FileSpec.parse("t.csv").path.write_bytes("name,lat,lon\nRé,48.5,-123.2".encode("cp1252"))
    found = read(None)
    assert found.names() == ["Ré"]
    assert "read as Windows-1252" in notes(found)[0]


def test_the_order_of_day_and_month_is_asked_for_where_it_matters():
    text = "name,lat,lon,start,end\nA,48.5,-123.2,01/02/2020,05/06/2020"
    assert read(text, active_on="2020-03-15").names() == ["A"]
    with pytest.raises(InputError, match="--date-order"):
        read(text, active_on="2020-01-15")
    assert read(text, active_on="2020-01-15", date_order="mdy").names() == ["A"]
    assert read(text, active_on="2020-01-15", date_order="dmy").names() == []


def test_values_of_one_column_are_alternatives_and_columns_add_up():
    text = "name,lat,lon,array,year\n" + "".join(
        f"{array}{year},48.5,-123.2,{array},{year}.0\n" for array in "abc" for year in (1, 2)
    )
    assert read(text, where=["array=A", "Array=b", "year!=1"]).names() == ["a2", "b2"]


def test_a_workbook_with_a_title_dates_and_other_sheets():
    header = ["OTN_ARRAY", "STATION_NO", "DEPLOY_DATE_TIME", "DEPLOY_LAT", "DEPLOY_LONG"]
    rows = [
        ["Receiver deployments"],
        [],
        [None, *header],
        [
            None,
            "BAY",
            1,
            datetime.datetime(2020, 5, 1, 10, 30),
            48.51,
            "123° 12.6' W",
            None,
            "lost?",
        ],
        [None, "BAY", 2, datetime.date(2022, 5, 1), 48.52, -123.22],
    ]
    save_workbook("t.xlsx", Notes=[["lat and lon are WGS84"]], Deployment=rows)
    found = read(None, "t.xlsx", active_on="2021-01-01")
    assert found.names() == ["BAY-1"]
    np.testing.assert_allclose(found.positions, [[X, Y]])
    save_workbook("t.xlsx", Old=rows[:4], New=rows)
    with pytest.raises(InputError, match=r"has the sheets Old, New; choose one, as in t\.xlsx:Old"):
        read(None, "t.xlsx")
    assert len(read(None, "t.xlsx:new").positions) == 2


@pytest.mark.parametrize(
    ("title", "cell", "columns", "yaw"),
    [
        ("bearing", "90", (), 0),
        ("Azimuth (deg)", "180°", (), -90),
        ("cameraHeading", "0", (), 90),
        ("direction", "NW", (), -225),
        ("yaw_deg_ccw_from_x", "30", (), 30),
        ("heading", "30", "bearing=heading", 60),
        ("heading (rad)", str(math.pi), "yaw=heading (rad)", 180),
    ],
)
def test_headings_follow_the_convention_in_their_title(title, cell, columns, yaw):
    found = read(f"x,y,{title}\n1,2,{cell}", frame=Frame(), columns=columns)
    assert np.degrees(found.headings(Frame())) == pytest.approx([yaw])


@pytest.mark.parametrize("title", ["heading", "yaw", "yaw_deg", "Orientation"])
def test_a_heading_that_may_be_a_bearing_is_not_guessed(title):
    with pytest.raises(InputError, match=f"--columns bearing={title} or --columns yaw={title}"):
        read(f"x,y,{title}\n1,2,30", frame=Frame()).headings(Frame())


def test_a_bearing_is_from_true_north_and_not_from_the_grids():
    frame = Frame("EPSG:32609")
    (yaw,) = read("lat,lon,bearing\n48.51,-123.21,0", frame=frame).headings(frame)
    convergence = math.atan(math.tan(math.radians(129 - 123.21)) * math.sin(math.radians(48.51)))
    assert yaw == pytest.approx(math.pi / 2 + convergence, abs=1e-4)
