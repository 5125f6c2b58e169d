import numpy as np
from reference import shared

from coverage_planner.formats import read_field
from coverage_planner.mission.parameters import GRIDS
from tools.harness import xy


def test_it_starts_the_planner_on_a_users_files(ros, plans):
    depot, speed, keepout = (shared(f"maps/depot{end}.yaml") for end in ("", "_speed", "_keepout"))
    steps = {"range_base": 2, "range_multiplier": 0.02}
    files = {"area": str(depot), "sensor_range": str(speed), "keepout": str(keepout)}
    ros.start("field_publisher", desired="80%", detection=0.6, frame_id="depot", **files, **steps)
    ros.start("planner_node", wait_for=GRIDS, sensor_count=50, **steps)
    message = ros.wait(lambda: plans)[0]
    targets = xy(message.targets)
    assert (len(targets), message.header.frame_id) == (50, "depot")
    assert not (read_field(depot).at(targets) + read_field(keepout).at(targets)).any()
    np.testing.assert_allclose(
        [t.range for t in message.targets], 2 + 0.02 * read_field(speed).at(targets)
    )


def test_ranges_that_a_grid_cannot_carry_are_refused_with_the_fix(ros, tmp_path):
    np.save(tmp_path / "d.npy", np.full((5, 5), 0.5))
    process = ros.start(
        "field_publisher", desired=str(tmp_path / "d.npy"), sensor_range=4000, detection=0.6
    )
    assert process.wait(30) == 1
    assert "range_multiplier to 40," in process.log
