import csv
import math
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from reference import ROOT, shared

from coverage_planner import Problem, __version__, plan
from coverage_planner.cli import main
from coverage_planner.formats import read_field

FIELDS = "--desired d.npy --range 4 --detection 0.6"
DESIRED = np.where(np.arange(30) < 10, 0.9, 0.5) * np.ones((20, 1))
COMMAND = [
    sys.executable,
    "-c",
    "import sys; from coverage_planner.cli import main; sys.exit(main())",
]


@pytest.fixture(autouse=True)
def _desired(cli):
    np.save("d.npy", DESIRED)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_plan_writes_the_librarys_plan_and_evaluate_reads_it_back(cli):
    result = cli(
        f"plan {FIELDS} -n 12 --method polish --seed 3 --resolution 0.5 --origin 7 -9 -o p.csv"
    )
    expected = plan(
        Problem(DESIRED, 4, 0.6, resolution=0.5, origin=(7, -9)), 12, method="polish", seed=3
    )
    assert [
        [float(row["x"]), float(row["y"])] for row in rows("p.csv")
    ] == expected.positions.tolist()
    assert result["error"] == expected.error
    assert "d.npy: is read as fractions" in cli.notes
    again = cli(f"evaluate p.csv {FIELDS} --resolution 0.5 --origin 7 -9 --losses --plot l.png")
    assert again["error"] == expected.error
    assert len(again["losses"]) == 12


def test_a_stored_plan_of_format_1_still_opens(cli):
    type_flags = "--type buoy --type =far,range_factor=2"
    result = cli(f"evaluate {ROOT}/test/data/plan-v1.csv {FIELDS} {type_flags}")
    assert (result["positions"], result["types"]) == ([[5.5, 7.25], [20.0, 10.0]], ["buoy", "=far"])


def test_deployed_and_previous(cli):
    first = cli(f"plan {FIELDS} -n 8 --method polish -o p.csv")
    assert (
        cli(f"plan {FIELDS} -n 8 --method polish --seed 5 --previous p.csv --move-cost 9 -o p.csv")[
            "positions"
        ]
        == first["positions"]
    )
    assert (
        cli(f"plan {FIELDS} -n 6 --deployed p.csv --objective at_least")["error"] < first["error"]
    )


def test_types_and_curves_and_text_that_stays_text(cli):
    Path("curve.csv").write_text("Probability;Distance\n1;0\n0,8;0,5\n0;1,5\n")
    type_flags = (
        "--type '=1+1,count=2,range_factor=2,curve=0:1;1:0' --type b,count=3,curve=curve.csv"
    )
    result = cli(f"plan {FIELDS} {type_flags} --importance d.npy -o p.csv --plot p.svg")
    assert [row["type"] for row in rows("p.csv")] == ["'=1+1"] * 2 + ["b"] * 3
    assert (
        cli(f"evaluate p.csv {FIELDS} {type_flags} --importance d.npy")["error"] == result["error"]
    )
    assert "p.csv: has the type '=1+1'" in cli(f"evaluate p.csv {FIELDS} --type b --type c", 1)


@pytest.mark.parametrize("shape", [(50,), (1, 50), (4, 9, 12)])
def test_lines_and_volumes(cli, shape):
    np.save("d.npy", np.full(shape, 0.7))
    west = np.broadcast_to(np.arange(shape[-1]) < 6, shape)
    np.save("west.npy", west)
    np.save("east.npy", ~west)
    for masks in "--keepout west.npy", "--area east.npy", "--exclude west.npy":
        assert np.min(cli(f"plan {FIELDS} -n 5 {masks} --plot p.png")["positions"], 0)[0] >= 6
    result = cli(f"plan {FIELDS} -n 5 -o p.csv -o w.yaml --coverage c.npy --plot p.png")
    assert np.shape(result["positions"]) == (5, len(shape))
    assert np.load("c.npy").shape == shape
    assert Image.open("p.png").width > 800
    assert cli(f"evaluate p.csv {FIELDS}")["positions"] == result["positions"]


def test_waypoints_and_a_coverage_map(cli):
    result = cli(f"plan {FIELDS} -n 6 --start 30 20 -o w.yaml --coverage c.yaml --resolution 0.9")
    waypoints = list(yaml.safe_load(Path("w.yaml").read_text())["waypoints"].values())
    stops = np.array(result["positions"])[result["route"]]
    assert [point["pose"] for point in waypoints] == [[x, y, 0] for x, y in stops]
    assert stops[0, 0] > stops[-1, 0]
    w, _, _, z = waypoints[0]["orientation"]
    assert 2 * math.atan2(z, w) == pytest.approx(math.atan2(*(stops[1] - stops[0])[::-1]))
    expected = plan(Problem(DESIRED, 4, 0.6, resolution=0.9), 6).coverage
    np.testing.assert_array_equal(read_field("c.yaml").values, np.rint(100 * expected))


def test_percent_is_never_guessed(cli):
    np.save("percent.npy", DESIRED * 100)
    np.savetxt("marked.csv", np.char.mod("%g%%", DESIRED * 100), fmt="%s", delimiter=";")
    np.savetxt("flipped.csv", DESIRED[::-1], delimiter=",")
    rest = "--range 4 --detection 60% -n 5"
    assert "give --units percent" in cli(f"plan --desired percent.npy {rest}", 1)
    expected = cli(f"plan {FIELDS} -n 5")["positions"]
    for desired in (
        "percent.npy --units percent",
        "marked.csv",
        "flipped.csv --north-up --units fraction",
    ):
        assert cli(f"plan --desired {desired} {rest}")["positions"] == expected
        assert "read as" not in cli.notes


def test_every_sensor_is_on_a_free_cell_of_the_warehouse(cli):
    area = shared("maps/warehouse.yaml")
    np.save("coarse.npy", np.full((30, 20), 0.8))
    for desired in "0.8", "coarse.npy --resolution 2 --origin -20 -30":
        result = cli(
            f"plan --area {area} --desired {desired} --range 3 --detection 0.6 "
            "-n 200 --method polish"
        )
        assert (read_field(area).at(result["positions"]) == 0).sum() == 200


def test_a_map_as_the_range_and_another_as_the_keepout(cli):
    depot, speed, keepout = (shared(f"maps/depot{end}.yaml") for end in ("", "_speed", "_keepout"))
    line = f"plan --area {depot} --desired 0.8 --range {speed} --detection 0.6"
    line += f" --keepout {keepout} -n 40"
    assert "give --range-multiplier" in cli(line, 1)
    result = cli(f"{line} --range-base 2 --range-multiplier 0.02")
    assert not read_field(keepout).at(result["positions"]).any()
    np.testing.assert_allclose(
        result["ranges"], 2 + 0.02 * read_field(speed).at(result["positions"])
    )


def test_size_plots_the_count_or_where_the_level_is_unattainable(cli):
    np.save("d.npy", np.ones((100, 100)))
    fields = "--desired d.npy --range 0.36 --detection 1 --resolution 0.01"
    assert cli(f"size {fields} --plot s.png -o p.csv")["count"] == len(rows("p.csv")) == 4
    np.save("k.npy", np.tri(100))
    assert (
        "No number of sensors meets the target"
        in cli(f"size {fields} --keepout k.npy --plot s.png", 3)["message"]
    )
    assert Image.open("s.png").width > 1000


def test_paper_puts_ours_beside_theirs(cli):
    table = cli("paper --method sample --method polish --plot paper.png")
    assert len(table) == 18
    assert all(row["polish"] < row["paper_genetic"] + 0.0005 for row in table)
    assert Image.open("paper.png").width > 1000


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("--desired gone.npy", 1, "gone.npy: No such file"),
        (
            "--desired d.docx",
            1,
            "d.docx: has an unknown suffix; a raster or vector file must end in",
        ),
        ("--desired 0,9", 1, "0,9: is neither a number like 0.9 nor an existing file"),
        ("--desired 0.9", 1, "--area: is needed"),
        (
            "--detection 60",
            1,
            "--detection: must be a fraction up to 1; if 60 is percent, write 60%",
        ),
        ("--range -1", 1, "--range: must be at least 0"),
        ("--range other.npy", 1, "other.npy: has the shape (3, 3)"),
        ("--range other.npy:a=1", 1, "other.npy: has no rows or features to filter; remove :a=1"),
        ("--area gone.gpkg:layer", 1, "gone.gpkg: No such file"),
        ("-n -4", 1, "--count: must be from 0"),
        ("--time-limit 0", 1, "--time-limit: must be above 0"),
        ("--curve cone", 1, "--curve: must be disc"),
        ("-o p.geojson", 1, "p.geojson: needs longitude and latitude"),
        ("-o p.dxf", 1, "p.dxf: has an unknown suffix; an output must end in"),
        ("--plot nowhere/p.png", 1, "p.png: is in a folder that is missing"),
        ("--coverage d.npy", 1, "d.npy: is also an input"),
        ("--type a,colour=red", 2, "is not like buoy,count=30"),
        ("--method best", 2, "invalid choice"),
    ],
)
def test_errors_are_one_line_and_write_nothing(cli, line, status, cause):
    np.save("other.npy", np.ones((3, 3)))
    assert cause in cli(f"plan {FIELDS} -n 3 -o p.csv {line}", status)
    assert sorted(os.listdir()) == ["d.npy", "other.npy"]


def test_version_help_and_plain_output(capsys):
    for arguments, text in (["--version"], __version__), (["size", "--help"], "examples:"):
        with pytest.raises(SystemExit):
            main(arguments)
        assert text in capsys.readouterr().out
    assert main(f"plan {FIELDS} -n 2".split()) == 0
    printed = capsys.readouterr()
    assert printed.out.splitlines()[0] == "x,y,range,type,stop,name"
    assert "Placed 2 sensors with sample" in printed.err


def test_a_terminal_gets_a_bar_and_ctrl_c_keeps_the_best_so_far():
    ours, theirs = pty.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=theirs, check=True)
    line = f"plan {FIELDS} -n 12 --method memetic --time-limit 100 -o p.csv"
    with subprocess.Popen([*COMMAND, *line.split()], stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"error 0." not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    os.close(ours)
    assert len(rows("p.csv")) == 12
