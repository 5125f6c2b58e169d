import numpy as np
import pytest

from coverage_planner import InputError
from coverage_planner.formats.read_context import FileSpec
from coverage_planner.formats.survey import range_test
from coverage_planner.loading.study_options import StudyOptions
from coverage_planner.model.warning_log import WarningLog

CURVE = [[0, 0.9], [100, 0.9], [300, 0.5], [500, 0]]


def read(folder, text, **choices):
    (folder / "t.csv").write_text(text.replace(" / ", "\n"))
    return range_test.read(
        FileSpec(folder / "t.csv"), StudyOptions(desired=1, **choices).read_context(WarningLog())
    )


@pytest.mark.parametrize(
    "text",
    [
        "distance_m,avg_percent,std_dev,avg_percent_d / 100,90,2,0.9 / 300,50,9,0.5 / 500,0,0,0",
        "Range (km);Detection efficiency (%) / 0,5;0 / 0,1;90 / 0,3;50",
        "Distance,DE / m,% / 100,90 / 300,50 / 500,0",
        "dist,prob / 100 m,90% / 0.3 km,50% / 500 m,0",
        f"distance_ft,p / {100 / 0.3048},0.9 / {300 / 0.3048},0.5 / {500 / 0.3048},0",
        "tag,distance_m,detections,expected_detections"
        " / a,100,9,10 / a,300,1,10 / b,300,19,30 / b,500,0,5",
        "distance_m,efficiency,n / 100,.9,1 / 300,.2,10 / 300,.6,30 / 500,0,1 / 700,,0",
        "distance_m,detected / 300,TRUE / 500,FALSE / 300,FALSE" + " / 100,TRUE" * 9 + " / 100,no",
        "Range test 2024 / metres,detection rate / 100,90 / 300,50 / 500,0",
    ],
)
def test_a_table_as_measured(tmp_path, text):
    found = read(tmp_path, text)
    np.testing.assert_allclose(found.curve, CURVE)
    assert found.in_metres


def test_a_plain_curve_names_no_unit(tmp_path):
    for text in "0,1 / 1.5,0", "distance,probability / 0,1 / 1.5,0", "u,share / 0,1 / 1.5,0":
        found = read(tmp_path, text)
        assert (found.curve.tolist(), found.in_metres) == ([[0, 1], [1.5, 0]], False)


def test_columns_and_rows_can_be_chosen(tmp_path):
    text = "power,a,b / low,100,0.1 / high,100,0.9 / high,300,0.5 / high,500,0"
    assert read(tmp_path, text, columns="a,b", where="power=high").curve.tolist() == CURVE


def test_single_pings_from_a_drifting_tag_are_pooled_in_bands(tmp_path):
    random = np.random.default_rng(0)
    distances = random.uniform(0, 600, 6000)
    rows = [f"{d},{int(random.random() > d / 600)}" for d in distances]
    curve = read(tmp_path, " / ".join(["distance_m,detected", *rows])).curve
    assert len(curve) == 31
    np.testing.assert_allclose(curve[:, 1], 1 - curve[:, 0] / 600, atol=0.12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("distance_m,detections / 100,58 / 300,20", "may be counts or percent"),
        ("distance (cables),probability / 1,0.5", "the unit of 'distance (cables)'"),
        (
            "distance_m,detected,sent / 100,12,10",
            "line 2: the detection is 120%; it must be 0 to 100%",
        ),
        ("distance_m,probability / 100,90% / 200,0.5", "some numbers with a percent sign"),
        ("distance_m,probability / 100,1.2 / 200,0.5", "line 2: 'probability' is above 1"),
        ("distance_m;probability / 300;0,8 / 1.250;0", "'1.250' may be a decimal or thousands"),
        ("a,b,c / 1,2,3", "--columns DISTANCE,DETECTION"),
    ],
)
def test_ambiguous_or_bad_tables_say_why(tmp_path, text, cause):
    with pytest.raises(InputError) as raised:
        read(tmp_path, text)
    assert cause in str(raised.value)
