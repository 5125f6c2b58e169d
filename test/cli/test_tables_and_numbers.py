"""Tables, numbers and names as people write them, on a square of 2 km."""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from gis import CASES, save_workbook
from scipy import optimize

from coverage_planner.cli.arguments import parse
from coverage_planner.loading import load

A = f"--area {CASES}/square.geojson"
C = "--desired 0.9 --range 300 --detection 0.95"
W = "--desired 0.9 --range 3000 --detection 0.95"
G = f"--area {CASES}/square_100m.tif --desired 0.9"
SIX = [(x, y) for y in (6_000_500, 6_001_500) for x in (500_350, 501_000, 501_650)]
MIDDLE = 501_000, 6_001_000
ONE_DISC = pytest.approx(0.071, abs=0.001)


def save(titles, cells, places=SIX):
    """Write stations A, B and so on to t.csv. `cells` has the rest of each row."""
    rows = [f"{n},{x},{y},{c}" for n, (x, y), c in zip("ABCDEF", places, cells, strict=False)]
    Path("t.csv").write_text("\n".join([f"name,x,y,{titles}", *rows]), encoding="utf-8")


def in_a_process(line, **variables):
    code = "import sys; from coverage_planner.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, *shlex.split(line)]
    done = subprocess.run(command, capture_output=True, env=os.environ | variables, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


@pytest.mark.parametrize("command", ["plan -n 0 --deployed", "evaluate"])
def test_stations_that_do_not_reach_the_area_are_no_surplus(cli, command):
    far = [f"{530_000 + 1000 * step},6001000" for step in range(30)]
    Path("t.csv").write_text("\n".join(["x,y", "501000,6001000", *far]))
    assert cli(f"{command} t.csv {A} {C}")["warnings"] == [
        "Shortage of sensors: the pattern needs about 11 and has 1, "
        "besides 30 that do not reach the area."
    ]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("fee_usd", "1200"),
        ("Installationskosten", "1200"),
        ("Total (€)", "1200"),
        ("USD", "1200"),
        ("outlay", "$1200"),
        ("cost", "1200 USD"),
        ("cost", "EUR 1 200"),
        ("cost", '"US$1,200.00"'),
        ("cost", '"1.200,00 €"'),
        ("cost", "CHF 1'200.-"),
        ("price", "1200kr"),
    ],
)
def test_costs_under_other_titles_and_with_currencies(cli, title, cell):
    save(title, [cell] * 6)
    result = cli(f"plan {A} --sites t.csv --budget 2500 {C} --objective at_least")
    assert (len(result["positions"]), result["cost"]) == (2, 2400)
    assert f"the costs are read from {title!r}" in cli.notes


@pytest.mark.parametrize(
    ("titles", "cells", "budget", "cause"),
    [
        ("cost", ["12 USD", "12 EUR"], "30", "has costs in EUR, USD; use one currency"),
        ("cost", ["$12", "£12"], "30", "use one currency"),
        ("cost,currency", ["12,USD", "12,NOK"], "30", "use one currency"),
        ("cost_usd", ["12", "12"], "30EUR", "--budget: the sums of money are in EUR, usd"),
        ("cost", ["1.2k", "900"], "30", "line 2: '1.2k' is not a number"),
    ],
)
def test_costs_that_cannot_be_added_are_refused(cli, titles, cells, budget, cause):
    save(titles, cells)
    assert cause in cli(f"plan {A} --sites t.csv --budget {budget} {C}", 1)


@pytest.mark.parametrize(("title", "cell"), [("effort", "1200"), ("feet", "12"), ("fee", "ask")])
def test_a_budget_with_no_column_of_costs_gets_a_note(cli, title, cell):
    save(title, [cell] * 6)
    result = cli(f"plan {A} --sites t.csv --budget 3 {C}")
    assert result["cost"] == 3
    assert "each sensor costs 1; --columns cost=TITLE" in result["notes"][-1]


def test_a_second_column_of_costs_gets_a_note(cli):
    save("cost,annual_fee", ["1,5"] * 6)
    assert cli(f"plan {A} --sites t.csv --budget '$2' {C}")["cost"] == 2
    assert "no costs are read from annual_fee" in cli.notes


@pytest.mark.parametrize(
    "command",
    [
        "plan --budget 5",
        "plan --budget 5 --objective at_least",
        "plan --budget 5 --objective at_least --method polish",
        "plan --budget 5 --objective at_least --bound",
        "size",
    ],
)
def test_sites_that_add_nothing_are_not_bought(cli, command):
    free = [(500_200 + 100 * step, 6_000_100) for step in range(5)]
    save("cost", [5, 0, 0, 0, 0, 0], [MIDDLE, *free])
    result = cli(f"{command} {A} --sites t.csv {W}")
    assert (len(result["positions"]), result["cost"], result["share_met"]) == (1, 0, 1)


@pytest.mark.parametrize("title", ["device_type", "Equipment", "instrumentKind", "status"])
def test_a_column_that_tells_sensors_from_other_things_gets_a_note(cli, title):
    save(title, ["receiver"] * 2 + ["transmitter"] * 4)
    (note,) = cli(f"evaluate t.csv {A} {C}")["notes"]
    assert f"{title!r} (receiver, transmitter) is ignored" in note
    assert f"--where '{title}=" in note
    assert cli(f"evaluate t.csv {A} {C} --where {title}=receiver")["share_met"] == pytest.approx(
        0.141, abs=0.001
    )
    assert "ignored" not in cli.notes


@pytest.mark.parametrize(
    ("use", "title", "cell", "note"),
    [
        ("evaluate", "max_range", "0.5 km", "such as 500 m against 300 m"),
        ("evaluate", "Listening radius", "500", "--range"),
        ("evaluate", "detection_prob", "0.5", "--detection"),
        ("evaluate", "azimuth", "90", "there is no --field-of-view"),
        ("evaluate", "FOV (deg)", "90", "--field-of-view"),
        ("evaluate", "recovery_date", "2020-05-01", "--active-on"),
        ("plan -n 1 --sites", "mast_height", "12", "--sensor-height"),
        ("plan -n 1 --sites", "priority", "2", "--importance"),
    ],
)
def test_a_column_that_looks_meant_for_us_gets_a_note(cli, use, title, cell, note):
    save(f"{title},remark,serial_no,water_depth_m", [f"{cell},ok,7,20", f"{cell},rusty,8,30"])
    (found,) = cli(f"{use} t.csv {A} {C}")["notes"]
    assert note in found


@pytest.mark.parametrize("form", ["24-{}-{}", "24/{}/{}", "24.{}.{}"])
def test_a_short_year_may_come_first(cli, form):
    save("deployed", [form.format(*day) for day in (("05", 31), ("05", 20), ("07", 12))])
    line = f"evaluate t.csv {A} {C} --active-on 2024-06-15"
    assert "give --date-order dmy or ymd" in cli(line, 1)
    assert cli(f"{line} --date-order ymd")["names"] == ["A", "B"]
    assert cli(f"{line} --date-order dmy")["names"] == ["B", "C"]


def test_a_short_year_that_is_likely_last_is_read_so_with_a_note(cli):
    save("deployed", ["31/05/24", "20/05/24", "12/07/24"])
    assert cli(f"evaluate t.csv {A} {C} --active-on 2024-06-15")["names"] == ["A", "B"]
    assert "if it comes first, give --date-order ymd" in cli.notes


def test_a_mistyped_day_is_not_taken_for_a_year(cli):
    save("deployed", ["31/02/24"])
    assert "'31/02/24' does not fit" in cli(f"evaluate t.csv {A} {C} --active-on 2024-06-15", 1)


@pytest.mark.parametrize("typed", ["10km", "10 KM", "10000m", "10 000", "10,0km"])
def test_a_range_may_have_a_unit(cli, typed):
    line = f"plan {A} --desired 0.9 --range '{typed}' --detection 0.95 -n 1"
    assert cli(line)["ranges"] == [pytest.approx(10_000)]
    study = load(area=CASES / "square.geojson", desired=1, sensor_range=typed, detection=1)
    assert study.problem.sensor_range.max() == 10_000


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("size --shortfall 10%", "size --shortfall 0.1"),
        ("size --shortfall 7%", "size --shortfall 0.07"),
        ("plan --min-spacing 1.1km --time-limit 2min", "plan --min-spacing 1100 --time-limit 120"),
        ("plan --sensor-z -10ft", "plan --sensor-z -3.048"),
        ("plan --budget '2500 USD'", "plan --budget 2500"),
        ("plan --depth 10:100ft", "plan --depth 3.048:30.48"),
        ("plan --depth 5m:", "plan --depth 5:"),
        ("plan --field-of-view 90deg", "plan --field-of-view 90"),
        ("plan --type a,cost=$5,sensor_height=1km", "plan --type a,cost=5,sensor_height=1000"),
        ("plan --start 15.004593,54.1508", "plan --start 15.004593 54.1508"),
        ("plan --start -123.2, 48.5", "plan --start -123.2 48.5"),
        ("plan --origin '(-1, -2)'", "plan --origin -1 -2"),
    ],
)
def test_a_flag_as_typed_means_the_plain_number(typed, plain):
    assert parse(shlex.split(f"{typed} {C}")) == parse(shlex.split(f"{plain} {C}"))


@pytest.mark.parametrize(
    "flags", ["--buffer 1,500m", "--buffer 10%", "--time-limit 5m", "--start 15,2 54,1"]
)
def test_a_number_that_is_not_clear_is_refused(cli, flags):
    assert "like" in cli(f"plan {A} {C} -n 1 {flags}", 2)


@pytest.mark.parametrize(
    "command", ["evaluate t.csv --losses --where name=Zoë", "plan --sites t.csv -n 1"]
)
def test_names_are_printed_in_any_locale(cli, command):
    Path("t.csv").write_text("name,x,y\nZoë,501000,6001000", encoding="utf-8")
    assert "Zoë" in in_a_process(f"{command} {A} {C}", LC_ALL="C", PYTHONUTF8="0")


def test_every_output_has_the_same_names(cli):
    result = cli(f"plan {A} {C} -n 5 --start 15.004593,54.1508 -o p.csv -o p.geojson -o p.gpx")
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    features = json.loads(Path("p.geojson").read_text())["features"]
    names = [f"N0{row['stop']}" for row in rows]
    assert [[float(row["x"]), float(row["y"])] for row in rows] == result["positions"]
    assert names == result["names"] == [row["name"] for row in rows]
    assert names == [each["properties"]["name"] for each in features]
    assert names == re.findall(r"<name>(N\d+)", Path("p.gpx").read_text())[:5]


def rewrite_sheet(old, new):
    with zipfile.ZipFile("t.xlsx") as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet], count = re.subn(old, new, members[sheet])
    assert count
    with zipfile.ZipFile("t.xlsx", "w") as book:
        for name, data in members.items():
            book.writestr(name, data)


@pytest.mark.parametrize("value", [b"<v/>", b"", b"<v>0</v>"])
def test_formulas_with_no_value_are_named_as_the_cause(cli, value):
    save_workbook("t.xlsx", S=[["name", "x", "y"], ["A", *MIDDLE], ["B", "=B2+700", "=C2"]])
    rewrite_sheet(rb"<v ?/>|<v></v>", value)
    assert cli(f"evaluate t.xlsx {A} {C}")["names"] == ["A"]
    assert "B3, C3 are read as blank, since they hold formulas" in cli.notes
    assert "open the file in a spreadsheet, recalculate it and save it again" in cli.notes


@pytest.mark.parametrize(
    "rows",
    [[["=1", "=2", 1]], [[*MIDDLE, 1], [501_000, "=B2", 1]], [[*MIDDLE, 1], [*SIX[0], "=5*2"]]],
)
def test_a_refusal_names_formulas_with_no_value(cli, rows):
    save_workbook("t.xlsx", S=[["x", "y", "cost"], *rows])
    assert "formulas that were saved with no value" in cli(f"plan --sites t.xlsx -n 1 {A} {C}", 1)


def test_an_uncalculated_zero_is_no_angle(cli):
    book = save_workbook("t.xlsx", S=[["lon", "lat"], ["=15.0153/24", 54.1571]])
    book["S"]["A2"].number_format = "[h]:mm:ss"
    book.save("t.xlsx")
    rewrite_sheet(rb"<v ?/>|<v></v>", b"<v>0</v>")
    assert "formulas that were saved with no value" in cli(f"evaluate t.xlsx {A} {C}", 1)


def test_formulas_with_values_are_read(cli):
    save_workbook("t.xlsx", S=[["x", "y"], ["=500000+1000", 6_001_000]])
    rewrite_sheet(rb"<v ?/>|<v></v>", b"<v>501000</v>")
    result = cli(f"evaluate t.xlsx {A} {C}")
    assert (result["share_met"], result["notes"]) == (ONE_DISC, [])


def test_angles_that_a_spreadsheet_holds_as_times(cli):
    assert cli(f"evaluate {CASES}/angles_as_times.xlsx {A} {C}")["share_met"] == ONE_DISC


def test_each_of_many_small_ponds_gets_a_sensor(cli):
    line = f"size --area {CASES}/ponds.geojson --desired 0.9 --range 170 --detection 0.95"
    assert cli(line)["count"] == 36
    assert "--max-count" in cli(f"{line} --max-count 3", 3)["message"]


def test_a_tiny_shortfall_is_not_proven_with_a_sensor_too_many(cli):
    line = f"size {G} --sites {CASES}/sites_100.csv --range 400 --detection 0.95 --shortfall 1e-9"
    result = cli(f"{line} --bound --method sample")
    assert result["bound"] <= 13
    if hasattr(optimize, "milp"):
        assert (result["count"], result["optimal"]) == (13, True)


def test_a_proof_that_is_cut_short_has_a_bound(cli):
    result = cli(
        f"plan {G} --resolution 50 --sites {CASES}/sites_400.csv --range 300 --detection 0.7 "
        "--curve linear -n 20 --method polish --objective at_least --bound --time-limit 2"
    )
    assert 0 < result["bound"] < result["error"]


def test_the_solver_prints_nothing_before_the_json(cli):
    printed = in_a_process(
        f"size {G} --resolution 200 --sites {CASES}/sites_30.csv --range 600 --detection 0.7 "
        "--shortfall 0.2 --bound --json"
    )
    assert 0 < json.loads(printed)["bound"] <= 23
