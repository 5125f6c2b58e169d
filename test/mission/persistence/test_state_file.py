import json
import subprocess
import sys
import time

import numpy as np
import pytest
from desk import LEFT, Desk, planning
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError
from coverage_planner.mission.persistence import recovery
from coverage_planner.mission.plans.target_requests import Marking


def under_way(path):
    desk = planning(state_file=str(path), method="polish", move_cost=0)
    desk.give("deployed_sensors", desk.places()[6])
    desk.mark(Marking.skip, 1)
    desk.report(2, (9, 9))
    desk.mark(Marking.pin, 3)
    desk.plan()
    desk.refine()
    return desk


def test_a_restart_has_the_same_ids_targets_skips_pins_and_sensors(tmp_path):
    before = under_way(tmp_path / "state")
    after = planning(state_file=str(tmp_path / "state"), method="polish", move_cost=0, seed=5)
    assert after.places() == before.places()
    assert repr(after.planner.inputs.ledger) == repr(before.planner.inputs.ledger)
    assert len(after.planner.inputs.deployed.positions) == 2
    after.mark(Marking.skip, 4)
    assert list(after.places()) == [3, 5, 7, 8]


def test_a_report_that_was_answered_outlives_a_kill_before_the_replan(tmp_path):
    planning(state_file=str(tmp_path / "state")).report(4, (1, 1))
    assert list(planning(state_file=str(tmp_path / "state")).places()) == [1, 2, 3, 5, 6]


def test_a_restart_waits_a_while_for_the_masks_that_it_had(tmp_path, monkeypatch):
    desk = planning(state_file=str(tmp_path / "state"))
    desk.give("keepout_mask", LEFT)
    places = desk.places()
    desk = planning(state_file=str(tmp_path / "state"))
    assert (desk.shown, desk.planner.inputs.missing) == ([], ["keepout_mask"])
    desk.give("keepout_mask", LEFT)
    assert desk.places() == places
    monkeypatch.setattr(recovery, "GRACE", -1)
    warnings = planning(state_file=str(tmp_path / "state")).plan().warnings
    assert "keepout_mask was in use before the restart, and has not come again." in warnings


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: "", "Expecting value"),
        (lambda text: text[:-9], "Unterminated|Expecting"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "has version 2"),
        (lambda text: text.replace('"sensor"', '"buoy"'), "must be one of sensor"),
        (lambda text: text.replace('"skips"', '"s"'), "lacks 'skips'"),
    ],
)
def test_a_damaged_file_is_kept_aside_and_reported(tmp_path, spoil, cause):
    path = tmp_path / "state"
    for number in 1, 2:
        planning(state_file=str(path))
        path.write_text(damaged := spoil(path.read_text()))
        desk = planning(state_file=str(path))
        assert (tmp_path / f"state.damaged{number}").read_text() == damaged
        assert any(part in desk.plan().warnings[-1] for part in cause.split("|"))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "state"
    under_way(path)
    return path, path.read_text()


@given(st.data(), st.none() | st.integers(-1, 9) | st.floats() | st.text(max_size=2) | st.just([]))
def test_any_one_wrong_value_is_noticed_or_harmless(saved, data, value):
    path, text = saved
    part = document = json.loads(text)
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not (isinstance(part[key], dict | list) and part[key] and data.draw(st.booleans())):
            break
        part = part[key]
    part[key] = value
    path.write_text(json.dumps(document))
    desk = planning(state_file=str(path))
    assert desk.notices or len(set(desk.places())) + len(desk.plan().inputs.deployed.types) == 6


def test_a_file_that_cannot_be_written_is_said(tmp_path):
    with pytest.raises(InputError, match=r"state_file: .* is not a folder"):
        Desk(state_file=str(tmp_path / "no/state"))
    (tmp_path / ".state.part").mkdir()
    assert "cannot be written" in planning(state_file=str(tmp_path / "state")).plan().warnings[-1]


WRITER = """
import itertools, sys
from coverage_planner.mission.persistence.state_file import State, StateFile
file = StateFile(sys.argv[1])
for number in itertools.count(1):
    file.save(State(number))
    print(number, flush=True)
"""


@pytest.mark.parametrize("seed", range(3))
def test_a_kill_at_any_moment_leaves_the_last_state_that_was_saved(tmp_path, seed):
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path[:] = {sys.path}{WRITER}",
        tmp_path / "state",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        said = writer.stdout.readline()
        time.sleep(np.random.default_rng(seed).uniform(0, 0.05))
        writer.kill()
        last = int((said + writer.stdout.read()).split()[-1])
    desk = planning(state_file=str(tmp_path / "state"))
    assert desk.notices == ""
    assert min(desk.places()) - last in (1, 2)
