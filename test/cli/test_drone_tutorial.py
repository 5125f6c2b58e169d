"""The tutorial on a drone runs as it is printed, and says what happens."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import gis  # noqa: F401 (It skips these tests without the geo extra.)
import pytest
from reference import ROOT

# This stands for the installed script, which a plain checkout does not have.
PRELUDE = """set -e
coverage-planner() { "$PYTHON" -c 'import coverage_planner.cli as c; exit(c.main())' "$@"; }
"""


def test_the_tutorial_on_a_drone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/tutorials/5-drone.md").read_text()
    script = PRELUDE + "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    environment = os.environ | {"PYTHON": sys.executable}
    run = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment)
    assert run.returncode == 0, run.stderr
    free, _, *with_trips = map(float, re.findall(r"([\d.]+)% of the area meets", run.stdout))
    assert [free, *with_trips] == pytest.approx([70] * 3, abs=5)
    assert "Only 4 of 12 sensors are placed: the vehicle is at its capacity" in run.stderr
    heights = re.findall(r"trip \d flies .* at (\d+) to (\d+) m", run.stderr)
    assert [int(least) >= 55 and int(most) <= 120 for least, most in heights] == [True] * 3
    assert {path.name for path in tmp_path.glob("*.png")} == set(
        re.findall(r"images/(.*png)", page)
    )

    written = {path: path.read_text() for path in Path().glob("mission-trip?.plan")}
    assert [len(json.loads(text)["geoFence"]["polygons"]) for text in written.values()] == [1] * 3
    for path in written:
        path.unlink()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert {path: path.read_text() for path in written} == written
