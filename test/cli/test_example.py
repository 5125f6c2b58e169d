"""The example's files, and the commands that are printed for them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from reference import ROOT

from coverage_planner.cli import main
from coverage_planner.cli.arguments import parser

GEO = ("fiona", "openpyxl", "pyproj", "rasterio", "shapely")


@pytest.fixture
def _geo(tmp_path, monkeypatch):
    for name in GEO:
        pytest.importorskip(name, reason="the geo extra is not installed")
    monkeypatch.chdir(tmp_path)


def run_all(text):
    lines = [line.strip() for line in text.replace("\\\n", "").splitlines()]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("coverage-planner ")]
    return [main(command) for command in commands if command[0] != "paper"]


@pytest.mark.usefixtures("_geo")
def test_the_receiver_study_runs_as_printed():
    pytest.importorskip("geopandas")
    page, names = (ROOT / "docs/tutorials/4-receiver-study.md").read_text(), {}
    assert run_all(page) == [0] * 2
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["sizing"].plan.share_met >= 0.9
    assert Path("new.gpx").read_text().count("<wpt") == names["sizing"].count
    assert names["result"].share_met > 0.2
    assert names["today"].track_coverage.mean() < 0.8 < 0.99 < names["closed"].plan.share_met


@pytest.mark.usefixtures("_geo")
def test_the_page_on_missions_runs_as_printed():
    assert run_all((ROOT / "docs/missions.md").read_text()) == [0] * 3
    assert '"vehicleType": 11' in Path("boat.plan").read_text()
    assert '"inclusion": true' in Path("lake.plan").read_text()


@pytest.mark.usefixtures("_geo")
def test_the_examples_of_the_help_run_as_printed():
    assert run_all(f"{parser().description}\n{parser().epilog}") == [0] * 7


def test_the_example_replaces_no_file_of_the_users(tmp_path, capsys):
    folder = tmp_path / "new"
    assert [main(["example", str(folder)]) for _ in range(2)] == [0, 0]
    (folder / "stations.csv").write_text("mine")
    assert main(["example", str(folder)]) == 1
    assert "stations.csv: already exists with other content" in capsys.readouterr().err
    assert (folder / "stations.csv").read_text() == "mine"


def test_help_loads_no_geographic_package():
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
        "from coverage_planner.cli import main; main(['--help'])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    loaded = set(printed.stdout.splitlines()[-1].split())
    assert "coverage_planner.cli" in loaded
    assert not loaded & {*GEO, "matplotlib"}
