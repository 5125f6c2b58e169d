import numpy as np
import pytest
from reference import shared

from coverage_planner import Problem, evaluate
from coverage_planner.formats import read_field
from coverage_planner.mission.config.topics import FIELDS
from coverage_planner.msg import Sites
from tools.harness import xy


def test_it_starts_the_planner_on_a_users_files(ros, plans):
    depot, speed, keepout = (shared(f"maps/depot{end}.yaml") for end in ("", "_speed", "_keepout"))
    steps = {"range_base": 2, "range_multiplier": 0.02}
    files = {"area": str(depot), "sensor_range": str(speed), "keepout": str(keepout)}
    ros.start("field_publisher", desired="80%", detection=0.6, frame_id="depot", **files, **steps)
    ros.start("planner_node", wait_for=FIELDS, sensor_count=50, **steps)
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


def test_obstacles_elevation_and_sites_reach_the_planner(ros, plans, tmp_path):
    walls, ground = np.zeros((30, 40)), np.zeros((30, 40))
    walls[:20, 20], ground[15] = 1, 3
    for name, values in ("desired", walls * 0 + 0.8), ("obstacles", walls), ("elevation", ground):
        np.save(tmp_path / f"{name}.npy", values)
    (tmp_path / "sites.csv").write_text("name,x,y,cost\nquay,18,12,2\npole,23,18,3\nfar,39,29,9\n")
    files = {name: str(tmp_path / f"{name}.npy") for name in ("desired", "obstacles", "elevation")}
    chosen = ros.subscribe(Sites, "chosen_sites")
    ros.start(
        "field_publisher", sensor_range=8, detection=0.6, sites=str(tmp_path / "sites.csv"), **files
    )
    wanted = [*FIELDS, "obstacle_map", "elevation", "sites"]
    ros.start("planner_node", wait_for=wanted, budget=5, sensor_height=1, method="polish")
    assert sorted(ros.wait(lambda: plans and chosen)[0].names) == ["pole", "quay"]
    problem = Problem(walls * 0 + 0.8, 8, 0.6, obstacles=walls, elevation=ground, sensor_height=1)
    assert plans[0].error == pytest.approx(evaluate(problem, [[18, 12], [23, 18]]).error)
