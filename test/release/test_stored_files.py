"""A state file and a release journal that 8b0a195 wrote still open, whole."""

import json
import shutil

import numpy as np
from mission_world import World
from planner_harness import PlannerHarness
from reference import ROOT

STORED = ROOT / "test/data/8b0a195"
PARAMETERS = {
    "sensor_types": ["buoy", "camera"],
    "buoy.count": 6,
    "camera.count": 3,
    "camera.field_of_view": 1.5,
    "method": "polish",
}


def test_a_stored_mission_goes_on_unchanged(tmp_path):
    path = shutil.copy(STORED / "mission.json", tmp_path)
    stored = json.loads((STORED / "mission.json").read_text())
    harness = PlannerHarness(state_file=path, **PARAMETERS)
    harness.send("desired_coverage", 50)
    assert harness.planner.inputs.missing == ["keepout_mask"]
    harness.send("keepout_mask", np.where(np.arange(20) < 2, 100, 0))
    tracked = harness.plan()

    plan, ledger, deployed = tracked.plan, tracked.inputs.ledger, tracked.inputs.deployed
    assert tracked.ids.tolist() == [3, 5, 8, 9, 10, 11]
    for row, (x, y, heading, sensor_type) in enumerate(stored["plan"]["targets"]):
        assert (*plan.positions[row], plan.types[row]) == (x, y, sensor_type)
        assert abs(plan.headings[row] - heading) < 1e-12
    assert deployed.positions.tolist() == [row[:2] for row in stored["plan"]["deployed"]]
    assert (deployed.types, deployed.headings[2]) == (("buoy", "buoy", "camera"), 1.25)
    assert (ledger.pins, sorted(ledger.retired)) == ({3}, [1, 2, 4, 7])
    assert [tuple(skip) for skip in ledger.skips] == [tuple(stored["skips"][0].values())]
    assert harness.warnings == ""
    flags = [(drop.id, drop.listed, drop.lost, drop.unclaimed) for drop in ledger.drops]
    assert flags == [(2, 0, 0, 0), (7, 0, 0, 0), (4, 0, 1, 0), (0, 1, 0, 1)]
    assert [list(drop.aim) for drop in ledger.drops[:3]] == [d["aim"] for d in stored["drops"]]


def test_a_stored_release_is_reported(tmp_path):
    shutil.copy(STORED / "mission.json.release", tmp_path / "journal")
    world = World(tmp_path, {"start_paused": True})
    world.run(1)
    assert [drop[:6] for drop in world.ledger.drops] == [(1, 1.0, 0.25, 0.5, "sensor", True)]
