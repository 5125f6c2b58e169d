"""The manual's examples run, and what it repeats from the code is true."""

import re
import shlex

import pytest
import yaml
from reference import ROOT

import coverage_planner
from coverage_planner.cli import main
from coverage_planner.mission.parameters import SPECS, TYPE_SPECS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/library.md", "docs/sight.md", "docs/sites.md", "docs/routes.md"]
)
def test_the_python_examples_run(page):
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
        assert (page.parent / path).exists(), link
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in (page.parent / path).read_text().lower(), (
                link
            )


def test_the_public_names_are_the_documented_ones():
    opening = (ROOT / "docs/library.md").read_text().split("##")[0]
    assert set(re.findall(r"`(\w+)`", opening)) == set(coverage_planner.__all__)


def test_the_reference_and_the_parameter_file_show_the_real_defaults():
    def plain(specs, prefix=""):
        return {
            prefix + name: list(s.default) if type(s.default) is tuple else s.default
            for name, s in specs.items()
        }

    section = (ROOT / "docs/ros.md").read_text().split("## Parameters")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `([\w.]+)` \| `(.*?)` \|", section, re.MULTILINE)
    assert {name: yaml.safe_load(text) for name, text in rows} == plain(SPECS) | plain(
        TYPE_SPECS, "NAME."
    )
    uncommented = (ROOT / "config/planner.yaml").read_text().replace("    # ", "    ")
    assert yaml.safe_load(uncommented)["/**"]["ros__parameters"] == plain(SPECS) | {
        "use_sim_time": False
    }


def test_both_builds_have_one_version():
    assert (
        f"<version>{coverage_planner.__version__}</version>" in (ROOT / "package.xml").read_text()
    )
