"""The manual's examples run, and what it repeats from the code is true."""

import re
import shlex

import pytest
import yaml
from reference import ROOT

import coverage_planner
from coverage_planner.cli import main
from coverage_planner.mission.config.parameters import PARAMETERS, Parameters
from tools import reference_tables

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/library.md",
        "docs/sight.md",
        "docs/sites.md",
        "docs/goals.md",
        "docs/tracks.md",
        "docs/routes.md",
        "docs/trips.md",
        "docs/tutorials/1-first-plan.md",
    ],
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    assert isinstance(names["result"], coverage_planner.Plan)


@pytest.mark.parametrize("page", ["README.md", "docs/files.md"])
def test_the_command_lines_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("coverage-planner")]
    assert commands
    assert [main(command) for command in commands] == [0] * len(commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        path = path or page.name
        assert (page.parent / path).exists(), link
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in (page.parent / path).read_text().lower(), (
                link
            )


def test_the_public_names_are_the_documented_ones():
    opening = (ROOT / "docs/library.md").read_text().split("##")[0]
    assert set(re.findall(r"`(\w+)`", opening)) == set(coverage_planner.__all__)


@pytest.mark.parametrize("path", reference_tables.PAGES, ids=lambda path: path.name)
def test_the_tables_of_options_are_up_to_date(path):
    assert path.read_text() == reference_tables.updated(path), "run ./dev docs"


def test_the_parameter_file_gives_the_real_defaults():
    uncommented = (ROOT / "config/planner.yaml").read_text().replace("    # ", "    ")
    values = yaml.safe_load(uncommented)["/**"]["ros__parameters"]
    assert values.pop("use_sim_time") is False
    assert values.keys() == PARAMETERS.keys()
    assert Parameters.of(values) == Parameters.of({})


def test_both_builds_have_one_version():
    assert (
        f"<version>{coverage_planner.__version__}</version>" in (ROOT / "package.xml").read_text()
    )
