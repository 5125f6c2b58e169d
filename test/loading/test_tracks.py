"""Tracks, points and gates from files and from objects in memory."""

import json
from pathlib import Path

import numpy as np
import pytest
from gis import has_note, transformed

from coverage_planner import InputError
from coverage_planner.loading import load

UTM = "EPSG:32633"
ORIGIN = np.array([500_000.0, 6_000_000.0])
LINE = np.array([(100, 100), (400, 100), (400, 300)])
PINGS = [(100, 100), (200, 100), (300, 100), (400, 100), (400, 200), (400, 300)]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study_of(desired=None, **inputs):
    desired = np.full((20, 20), 0.8) if desired is None else desired
    fields = {"sensor_range": 100, "detection": 0.9, "units": "fraction"}
    return load(desired=desired, resolution=50, **fields | inputs)


def from_text(text, role="tracks", **inputs):
    Path("t.csv").write_text(text)
    return study_of(**{role: "t.csv"}, **inputs)


def on_earth(**inputs):
    """Return the tracks of a georeferenced study, from its origin, and the study."""
    pytest.importorskip("pyproj")
    study = study_of(crs=UTM, origin=ORIGIN, **inputs)
    return [track - ORIGIN for track in study.problem.tracks], study


def listed(study):
    return [track.tolist() for track in study.problem.tracks]


def test_rows_are_grouped_by_id_and_ordered_by_time():
    study = from_text(
        "event-id,timestamp,x,y,individual-local-identifier,weight (g)\n"
        "1,2024-05-01 10:05,2,2,pike,900\n2,2024-05-01 09:00,7,7,eel,300\n"
        "3,2024-05-01 10:00,1,1,Pike,900\n"
    )
    assert (study.track_names, listed(study)) == (("pike", "eel"), [[[1, 1], [2, 2]], [[7, 7]]])
    assert study.problem.track_weights is None
    assert has_note(study, "no weights are read from weight (g)")


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("time", "0", "300"),
        ("t (min)", "1", "6"),
        ("time", "1714557600000", "1714557900000"),
        ("date", "45413.5", str(45413.5 + 300.001 / 86400)),
        ("timestamp", "2024-04-30T23:58:00Z", "2024-05-01T02:03:00.0+02:00"),
        ("Date and Time (UTC)", "4/30/2024 11:58 PM", "5/1/2024 12:03 AM"),
        ("date,time", "30.04.2024,23:58:00", "01.05.2024,00:03:00"),
        ("datetime", "01/02/2024 10:00", "01/02/2024 10:05"),
        ("time", "9:58", "10:03"),
    ],
)
def test_pings_are_put_between_positions_by_their_times(title, first, second):
    study = from_text(f"id,{title},x,y\nA,{second},400,9\nA,{first},100,9\n", ping_interval="100s")
    np.testing.assert_allclose(study.problem.tracks[0][:, 0], [100, 200, 300, 400], atol=0.01)
    assert has_note(study, "up to 300 s apart, at a mean speed of 1 m/s")


def test_dates_whose_order_matters_are_refused_only_if_they_are_needed():
    text = "id,date,x,y\nA,01/02/2024,1,1\nA,02/02/2024,9,1\n"
    assert listed(from_text(text)) == [[[1, 1], [9, 1]]]
    with pytest.raises(InputError, match="give --date-order dmy or mdy"):
        from_text(text, ping_interval="12h")
    assert listed(from_text(text, ping_interval="12h", date_order="dmy"))[0][1] == [5, 1]


def test_points_stand_alone_and_have_weights():
    text = "name,x,y,people\nElm St,1,2,30\nElm St,3,4,5\n"
    study = from_text(text, "points", columns="weight=people")
    assert (listed(study), study.problem.track_weights.tolist()) == ([[[1, 2]], [[3, 4]]], [30, 5])
    assert study.track_names == ("Elm St number 1", "Elm St number 2")
    assert listed(from_text("x,y\n1,2\n3,4\n")) == listed(study)


def gpx(times):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}">'
        + f"<time>2024-05-01T10:{time}Z</time>" * bool(time)
        + "</trkpt>"
        for (lon, lat), time in zip(transformed(ORIGIN + LINE, UTM), times, strict=True)
    )
    Path("t.gpx").write_text(
        '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
        f"<trk><name>seal</name><trkseg>{points}</trkseg></trk></gpx>"
    )


def test_a_gpx_track_is_followed_by_its_times_or_at_a_speed():
    pytest.importorskip("fiona")
    gpx(["00:00", "05:00", "08:20"])
    (track,), study = on_earth(tracks="t.gpx", ping_interval=100)
    np.testing.assert_allclose(track, PINGS, atol=0.01)
    assert study.track_names == ("seal",)
    gpx([""] * 3)
    with pytest.raises(InputError, match="has no times; give --track-speed"):
        on_earth(tracks="t.gpx", ping_interval=100)
    (track,), study = on_earth(tracks="t.gpx", ping_interval=49.9999, track_speed="7.2km/h")
    np.testing.assert_allclose(track, PINGS, atol=0.01)
    assert study.track_names == ("seal",)


def test_lines_in_a_file_and_in_memory_give_the_same_pings():
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely.geometry")
    lines = [shapely.LineString(ORIGIN + LINE), shapely.LineString(ORIGIN + LINE[::-1])]
    frame = geopandas.GeoDataFrame({"name": ["up", "down"], "weight": [2, 1]}, geometry=lines)
    frame = frame.set_crs(UTM).to_crs("EPSG:4326")
    Path("t.geojson").write_text(json.dumps(frame.__geo_interface__))
    for given in frame, "t.geojson":
        tracks, study = on_earth(tracks=given, track_speed=2, ping_interval=49.9999)
        np.testing.assert_allclose(tracks, [PINGS, PINGS[::-1]], atol=0.01)
        assert (study.track_names, study.problem.track_weights.tolist()) == (("up", "down"), [2, 1])


def test_arrays_and_data_frames():
    assert listed(study_of(tracks=[LINE, LINE[:1]])) == [LINE.tolist(), LINE[:1].tolist()]
    assert listed(study_of(points=LINE)) == LINE[:, None].tolist()
    pandas = pytest.importorskip("pandas")
    times = pandas.to_datetime([0, 300, 500], unit="s", utc=True)
    frame = pandas.DataFrame({"tag": 7, "time": times, "x": LINE[:, 0], "y": LINE[:, 1]})
    np.testing.assert_allclose(listed(study_of(tracks=frame, ping_interval=100)), [PINGS])


@pytest.mark.parametrize(
    "gate", ["500,0,500,1000", [(500, 0), (500, 1000)], np.array([(500, 0), (500, 1000)]), "g.csv"]
)
def test_a_gate_counts_only_where_it_lies_in_the_area(gate):
    Path("g.csv").write_text("x,y\n500,0\n500,1000\n")
    river = np.where(np.arange(20)[:, None] < 5, 0.8, np.full((20, 20), np.nan))
    river[:, 11:] = np.nan
    study = study_of(river, gate=gate, track_speed=1, ping_interval="5:15", crossings=400)
    pings = np.vstack(study.problem.tracks)
    assert len(study.problem.tracks) == 100
    np.testing.assert_allclose(
        [pings.min(axis=0), pings.max(axis=0)], [(400, 0), (550, 250)], atol=2
    )
    assert has_note(study, "100 tags cross the 250 m of the gate")


SWIMS = {"track_speed": 1, "ping_interval": 9}


@pytest.mark.parametrize(
    ("text", "inputs", "message"),
    [
        ("id,x,y\nA,1,1\n,2,2\n", {}, "line 3: 'id' is empty"),
        ("id,x,y,weight\nA,1,1,1\nA,2,2,3\n", {}, "line 3: the weight differs"),
        ("id,x,y,weight\nA,1,1,-1\n", {}, "line 2: the weight must be"),
        ("id,x,y\nA,1,1\nA,2,2\n", {"ping_interval": 9}, "has no times"),
        ("id,x,y,time\nA,1,1,noon\n", {"ping_interval": 9}, "line 2: 'noon' is not a time"),
        ("id,x,y,time\nA,1,1,23:50\nA,2,2,00:10\n", {"ping_interval": 9}, "pass midnight"),
        ("id,x,y,time\nA,1,1,45413.5\n", {"ping_interval": 9}, "seconds or a spreadsheet's days"),
        ("id,x,y\n", {}, "holds no position"),
        ("x,y\n1,1\n", {"track_speed": 1}, "track_speed: needs --ping-interval"),
        ("x,y\n1,1\n", SWIMS | {"track_speed": "fast"}, "track_speed: must be like"),
        ("x,y\n1,1\n", SWIMS | {"gate": "0,0,9,9"}, "gate: makes its own tracks"),
        ("x,y\n1,1\n", {"crossings": 5}, "crossings: needs --gate"),
        (None, {"gate": "0,0,9,9"}, "gate: needs --track-speed and --ping-interval"),
        (None, SWIMS | {"gate": "0,0,9"}, "gate: must be two or more positions"),
        (None, SWIMS | {"gate": "5,5,5,5"}, "must be a line"),
        (None, SWIMS | {"gate": "-9,-9,-90,-9"}, "lies outside the area"),
        (None, SWIMS, "track_speed: needs --tracks or --gate"),
    ],
)
def test_bad_input_is_named(text, inputs, message):
    with pytest.raises(InputError, match=message):
        study_of(**inputs) if text is None else from_text(text, **inputs)
