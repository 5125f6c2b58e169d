"""The exact score of the share, of detection by several sensors, and of tracks."""

import json
import runpy
import tracemalloc

import goal_oracle
import numpy as np
import oracle
import pytest
import reference
import sight_oracle
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError, Problem, evaluate, plan
from coverage_planner.scoring import joint_cells
from coverage_planner.scoring.objectives import OBJECTIVES

OBJECTIVE = st.sampled_from(sorted(OBJECTIVES))
FLAT = np.full((20, 30), 0.8)


@given(data=st.data(), problem=goal_oracle.problems(oracle.problems()), objective=OBJECTIVE)
def test_coverage_error_and_losses_are_the_oracles(data, problem, objective):
    positions, types = data.draw(oracle.placements(problem))
    cover = goal_oracle.track_coverage if problem.tracks else goal_oracle.cell_coverage
    demand = problem.desired, problem.importance
    demand = goal_oracle.track_demand(problem) if problem.tracks else demand

    def sensors(rows):
        return problem, positions[rows], [types[row] for row in rows], np.zeros(len(rows))

    rows = np.arange(len(positions))
    new = len(rows) // 2
    result = evaluate(
        problem,
        positions[:new],
        types=types[:new],
        deployed=positions[new:],
        deployed_types=types[new:],
        objective=objective,
        losses=True,
    )
    expected = cover(*sensors(rows))
    error = goal_oracle.error(objective, expected, *demand)
    without = [
        goal_oracle.error(objective, cover(*sensors(np.delete(rows, row))), *demand) for row in rows
    ]
    np.testing.assert_allclose(
        result.coverage, goal_oracle.cell_coverage(*sensors(rows)), atol=1e-9
    )
    if problem.tracks:
        np.testing.assert_allclose(result.track_coverage, expected, atol=1e-9)
        assert result.share_met == pytest.approx(1 - goal_oracle.error("share", expected, *demand))
    else:
        assert result.track_coverage is None
    assert result.error == pytest.approx(error, abs=1e-7)
    np.testing.assert_allclose(result.losses, np.subtract(without, error), atol=1e-6)


@given(data=st.data(), problem=goal_oracle.problems(sight_oracle.problems()))
def test_walls_terrain_and_sectors_block_pings_and_fixes(data, problem):
    positions, types, headings = data.draw(sight_oracle.placements(problem))
    problem = goal_oracle.changed(problem, min_detections=min(problem.min_detections, 2))
    result = evaluate(problem, positions, types=types, headings=headings)
    cover = goal_oracle.track_coverage if problem.tracks else goal_oracle.cell_coverage
    found = result.track_coverage if problem.tracks else result.coverage
    np.testing.assert_allclose(found, cover(problem, positions, types, headings), atol=1e-9)


def test_bands_of_rows_change_nothing(monkeypatch):
    problem = Problem(FLAT, 9, 0.9, curve="linear", min_detections=2, max_dop=3)
    positions = np.random.default_rng(0).uniform(0, 25, (25, 2))
    whole = evaluate(problem, positions, losses=True)
    monkeypatch.setattr(joint_cells, "_BAND_VALUES", 1000)
    banded = evaluate(problem, positions, losses=True)
    assert whole.coverage.any()
    np.testing.assert_allclose(banded.coverage, whole.coverage)
    np.testing.assert_allclose(banded.losses, whole.losses, atol=1e-12)


@pytest.mark.parametrize(("max_dop", "covered"), [(1.0, 1.0), (0.99, 0.0)])
def test_four_certain_sensors_round_a_cell_give_a_dilution_of_one(max_dop, covered):
    ring = np.array([[3, 0], [0, 3], [-3, 0], [0, -3]]) + 10.5
    assert evaluate(Problem(FLAT, 5, 1, max_dop=max_dop), ring).coverage[10, 10] == covered


def test_sensors_in_a_row_give_no_fix_on_their_line():
    result = evaluate(Problem(FLAT, 50, 1, max_dop=1000), [[x, 10.5] for x in (2, 9, 17, 25)])
    assert not result.coverage[10].any()
    assert result.coverage[5].all()


def test_under_share_the_share_is_weighted_and_otherwise_it_counts_cells():
    problem = Problem([0.8] * 4, 0.6, 0.8, importance=[5, 1, 1, 1])
    result = evaluate(problem, [0.5], objective="share")
    assert (result.share_met, result.error) == (5 / 8, 3 / 8)
    assert evaluate(problem, [0.5], objective="at_least").share_met == 1 / 4


def test_a_ping_takes_a_sites_own_footprint_in_its_cell():
    footprint = np.zeros((1, *FLAT.shape))
    footprint[0, 15, 25] = 0.5
    pings = [[25.99, 15.99], [25, 15], [26.01, 15.5]]
    problem = Problem(FLAT, 1, 1, sites=[[1, 1]], site_footprints=footprint, tracks=pings)
    assert evaluate(problem, [[1, 1]]).track_coverage.tolist() == [0.5, 0.5, 0]


def test_tracks_that_cannot_count_or_be_detected_are_named():
    desired, walls = FLAT.copy(), np.zeros(FLAT.shape, bool)
    desired[0, 0], walls[9, 9] = np.nan, True
    tracks = [[[3, 3], [4, 3]], [[5, 3]], [[-50, 3]] * 2, [[0.5, 0.5]] * 2, [[9.5, 9.5]] * 2]
    problem = Problem(desired, 5, 1, obstacles=walls, tracks=tracks, min_pings=2)
    result = evaluate(problem, [[3, 4]], objective="share")
    assert result.share_met == 0.5
    said = " ".join(result.warnings)
    for part in "1 of 5 tracks lie off", "2 of 5 tracks lie only", "1 of 5 tracks have fewer":
        assert part in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tracks": []}, "tracks: holds no track"),
        ({"tracks": "fish.csv"}, "tracks: must be a list of arrays, not str"),
        ({"tracks": 3}, "tracks: must be a list of arrays"),
        ({"tracks": [[[1, 1]], []]}, r"tracks\[1\]: has no ping"),
        ({"tracks": [[[1, 1, 1]]]}, r"tracks\[0\]: must have the shape \(M, 2\)"),
        ({"tracks": np.ones((4, 3))}, r"tracks\[0\]: must have the shape \(M, 2\)"),
        ({"tracks": [[[1, 1]], [[1, np.nan]]]}, r"tracks\[1\]: has a ping that is not a finite"),
        ({"tracks": [[1, 1]], "track_weights": [1, 2]}, r"track_weights: must have the shape \(1,"),
        ({"tracks": [[1, 1]], "track_weights": [-1]}, "track_weights: must be from 0"),
        ({"tracks": [[1, 1]], "max_dop": 2}, "max_dop: has no meaning for tracks"),
        ({"track_weights": [1]}, "track_weights: needs tracks"),
        ({"min_pings": 2}, "min_pings: needs tracks"),
        ({"min_detections": 1.5}, "min_detections: must be a whole number"),
        ({"desired": [0.5] * 9, "max_dop": 2}, "max_dop: works on a plane"),
        ({"desired": np.ones((3, 3, 3)), "max_dop": 2}, "max_dop: works on a plane"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=f"^{message}"):
        Problem(**{"desired": FLAT, "sensor_range": 3, "detection": 1} | options)


def test_memory_does_not_grow_with_sites_times_tracks():
    rng = np.random.default_rng(0)
    sites, points = rng.uniform(0, 100, (2, 5000, 2))
    problem = Problem(np.full((100, 100), 0.9), 30, 0.5, sites=sites, tracks=points)
    tracemalloc.start()
    plan(problem, 10, objective="at_least")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(sites) * len(points)


@pytest.mark.parametrize(
    "name", ["share_15", "share_30", "two_hear", "positioning", "tracks_8", "tracks_16"]
)
def test_the_error_is_the_independent_scorers_and_near_the_best_known(name):
    goals = runpy.run_path(str(reference.shared("goals/goals.py")))
    case, lake = goals["PROBLEMS"][name], goals["lake"](0)
    best = json.loads(reference.shared("goals/best.json").read_text())[name]["best_known"]
    tracks = goals["swims"](lake, 0) if "min_pings" in case else None
    problem = Problem(
        np.where(lake.water, case["desired"], np.nan),
        lake.ranges,
        case["detection"],
        resolution=lake.resolution,
        allowed=lake.water,
        curve=goals["LOGISTIC"],
        tracks=tracks,
        **{key: case[key] for key in ("min_detections", "max_dop", "min_pings") if key in case},
    )
    result = plan(problem, case["count"], method="polish", objective=case["objective"])
    assert result.error == pytest.approx(goals["error"](lake, result.positions, case, tracks))
    assert result.error <= best + (0.01 if tracks else 0.025)
