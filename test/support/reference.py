"""Public maps and the independent scorer, from a `shared` folder beside the checkout."""

import importlib.util
import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"the reference file shared/{name} is not beside the checkout")
    return path


def rows(name):
    """Return (sensors, paper's sampler, paper's genetic algorithm, best known) for a table."""
    return json.loads(shared("paper/tables.json").read_text())[name]


def score(name, positions):
    spec = importlib.util.spec_from_file_location("score", shared("paper/score.py"))
    scorer = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    if name == "line":
        return scorer.score_line(positions)
    return scorer.score_plane(positions, varying=name == "plane_varying")
