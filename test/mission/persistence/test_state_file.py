import json
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planner_harness import LEFT, PlannerHarness, harness_with_plan

from coverage_planner import InputError
from coverage_planner.mission.persistence import mission_store
from coverage_planner.mission.plans.target_requests import TargetRequests


def mission_in_progress(path):
    harness = harness_with_plan(state_file=str(path), method="polish", move_cost=0)
    harness.send("deployed_sensors", harness.targets_by_id()[6])
    harness.request(TargetRequests.skip, 1)
    harness.report(2, (9, 9))
    harness.request(TargetRequests.pin, 3)
    harness.plan()
    harness.refine()
    return harness


def test_a_restart_has_the_same_ids_targets_skips_pins_and_sensors(tmp_path):
    before = mission_in_progress(tmp_path / "state")
    after = harness_with_plan(
        state_file=str(tmp_path / "state"), method="polish", move_cost=0, seed=5
    )
    assert after.targets_by_id() == before.targets_by_id()
    assert repr(after.planner.inputs.ledger) == repr(before.planner.inputs.ledger)
    assert after.planner.inputs.deployed.count == 2
    after.request(TargetRequests.skip, 4)
    assert list(after.targets_by_id()) == [3, 5, 7, 8]


def test_a_report_that_was_answered_outlives_a_kill_before_the_replan(tmp_path):
    harness_with_plan(state_file=str(tmp_path / "state")).report(4, (1, 1))
    assert list(harness_with_plan(state_file=str(tmp_path / "state")).targets_by_id()) == [
        1,
        2,
        3,
        5,
        6,
    ]


def test_a_restart_waits_a_while_for_the_masks_that_it_had(tmp_path, monkeypatch):
    harness = harness_with_plan(state_file=str(tmp_path / "state"))
    harness.send("keepout_mask", LEFT)
    targets_by_id = harness.targets_by_id()
    harness = harness_with_plan(state_file=str(tmp_path / "state"))
    assert (harness.plans, harness.planner.inputs.missing) == ([], ["keepout_mask"])
    harness.send("keepout_mask", LEFT)
    assert harness.targets_by_id() == targets_by_id
    monkeypatch.setattr(mission_store, "RESTART_WAIT", -1)
    warnings = harness_with_plan(state_file=str(tmp_path / "state")).plan().warnings
    assert "keepout_mask was in use before the restart, and has not arrived." in " ".join(warnings)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "Expecting value"),
        (lambda text: text[:-9], "Unterminated|Expecting"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "has version 3"),
        (lambda text: text.replace('"sensor"', '"buoy"'), "must be one of sensor"),
        (lambda text: text.replace('"skips"', '"s"'), "lacks 'skips'"),
    ],
)
def test_a_damaged_file_is_kept_aside_and_reported(tmp_path, damage, cause):
    path = tmp_path / "state"
    for number in 1, 2:
        harness_with_plan(state_file=str(path))
        path.write_text(damaged := damage(path.read_text()))
        harness = harness_with_plan(state_file=str(path))
        assert (tmp_path / f"state.damaged{number}").read_text() == damaged
        assert any(part in harness.plan().warnings[-1] for part in cause.split("|"))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "state"
    mission_in_progress(path)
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
    harness = harness_with_plan(state_file=str(path))
    assert (
        harness.warnings
        or len(set(harness.targets_by_id())) + len(harness.plan().inputs.deployed.types) == 6
    )


def test_a_file_that_cannot_be_written_is_reported(tmp_path):
    with pytest.raises(InputError, match=r"state_file: .* is not a folder"):
        PlannerHarness(state_file=str(tmp_path / "no/state"))
    (tmp_path / ".state.part").mkdir()
    assert (
        "cannot be written"
        in harness_with_plan(state_file=str(tmp_path / "state")).plan().warnings[-1]
    )


WRITER = """
import itertools, sys
from coverage_planner.mission.persistence.state_file import SavedMission, StateFile
file = StateFile(sys.argv[1])
for number in itertools.count(1):
    file.save(SavedMission(number))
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
        first_line = writer.stdout.readline()
        time.sleep(np.random.default_rng(seed).uniform(0, 0.05))
        writer.kill()
        last = int((first_line + writer.stdout.read()).split()[-1])
    harness = harness_with_plan(state_file=str(tmp_path / "state"))
    assert harness.warnings == ""
    assert min(harness.targets_by_id()) - last in (1, 2)
