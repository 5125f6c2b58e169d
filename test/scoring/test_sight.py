"""What sensors see past walls, over the ground and within a sector."""

import json
import math
import runpy

import numpy as np
import pytest
import sight_oracle
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import shared

from coverage_planner import Field, InputError, Problem, SensorType, evaluate, plan
from coverage_planner.evaluation import footprints
from coverage_planner.model.placement import Placement
from coverage_planner.model.problem_options import EARTH_RADIUS

ROOM = np.ones((21, 21))


def seen(problem, *positions, **options):
    return evaluate(problem, positions, **options).coverage > 0


@settings(max_examples=3 * settings().max_examples)
@given(st.data(), sight_oracle.problems())
def test_coverage_and_footprints_are_the_oracles(data, problem):
    positions, types, headings = data.draw(sight_oracle.placements(problem))
    layers = sight_oracle.detections(problem, positions, types, headings)
    result = evaluate(problem, positions, types=types, headings=headings)
    np.testing.assert_allclose(result.coverage, 1 - np.prod(1 - layers, axis=0), atol=1e-6)
    centres = sight_oracle.centres(problem).reshape(layers[0].size, -1)
    windows = footprints(problem, Placement(positions, (), types, headings))
    for window, layer in zip(windows, layers, strict=True):
        np.testing.assert_allclose(window.at(centres, outside=0), layer.ravel(), atol=1e-6)


@given(st.data(), sight_oracle.problems())
def test_a_loss_is_what_leaving_the_sensor_out_adds(data, problem):
    positions, types, headings = data.draw(sight_oracle.placements(problem))
    result = evaluate(problem, positions, types=types, headings=headings, losses=True)
    rest = evaluate(problem, positions[1:], types=types[1:], headings=headings[1:])
    assert result.losses[0] == pytest.approx(rest.error - result.error, abs=1e-6)


@pytest.mark.parametrize("sensor", [(15.5, 5.5), (10.5, 9.5), (20.0, 0.0), (13.2, 4.9), (11, 10)])
@pytest.mark.parametrize("flip", [False, True])
def test_a_diagonal_wall_one_cell_thick_lets_nothing_through(sensor, flip):
    turn = np.fliplr if flip else np.asarray
    x, y = sensor
    lit = seen(Problem(ROOM, 40, 1, obstacles=turn(np.eye(21))), (20.99 - x if flip else x, y))
    assert not np.tril(turn(lit)).any()
    assert turn(lit).sum() > 100


def test_a_door_lets_a_beam_through_until_it_closes():
    wall = np.zeros((210, 210), bool)
    wall[:, 100] = True
    assert not seen(Problem(ROOM, 40, 1, obstacles=Field(wall, resolution=0.1)), (5, 10.5))[
        :, 10:
    ].any()
    wall[102:108] = False
    lit = seen(Problem(ROOM, 40, 1, obstacles=Field(wall, resolution=0.1)), (5, 10.5))
    assert lit[:, :10].all()
    assert np.flatnonzero(lit[:, 10:].any(axis=1)).tolist() == [10]
    assert lit[10].all()


def test_a_centre_on_the_face_of_a_finer_wall_is_seen_or_does_not_count():
    wall = np.zeros((42, 42), bool)
    wall[:, :5] = wall[:, 37:] = wall[:5] = wall[37:] = True
    result = evaluate(Problem(ROOM, 40, 1, obstacles=Field(wall, resolution=0.5)), [(9.3, 8.1)])
    assert (result.error, result.share_met) == (0, 1)
    assert result.warnings[-1].startswith("185 cells that want coverage lie inside obstacles")


def test_an_obstacle_cuts_a_line():
    lit = seen(Problem(np.ones(20), 30, 1, obstacles=np.arange(20) == 12), 3.0)
    assert lit.tolist() == [True] * 12 + [False] * 8


def test_a_sensor_in_a_wall_is_warned_of():
    result = evaluate(Problem(ROOM, 4, 1, obstacles=np.eye(21)), [(3.5, 3.5)])
    assert result.warnings[-1].startswith("1 sensor stands inside an obstacle")


def test_a_slope_does_not_hide_itself():
    slope = 0.37 * np.arange(21) + 0.11 * np.arange(21)[:, None] + 900
    assert seen(Problem(ROOM, 40, 1, elevation=slope), (7.5, 12.5)).all()


def test_the_horizon_at_sea_is_where_geometry_puts_it():
    sea = {"elevation": 0, "sensor_height": 10, "target_height": 2, "resolution": 50}
    assert seen(Problem(np.ones(600), 1e5, 1, **sea), 25).all()
    lit = seen(Problem(np.ones(600), 1e5, 1, earth_radius=EARTH_RADIUS, **sea), 25)
    horizon = math.sqrt(2 * EARTH_RADIUS) * (math.sqrt(10) + math.sqrt(2))
    assert lit.sum() * 50 == pytest.approx(horizon, abs=60)


def test_a_buoy_hears_over_a_ridge_that_deafens_a_bottom_receiver():
    seabed = np.where(np.arange(30) == 8, -60.0, -100.0)
    sensor_types = [SensorType("bottom"), SensorType("buoy", sensor_z=-5)]
    problem = Problem(
        np.ones(30),
        40,
        1,
        elevation=seabed,
        sensor_height=1,
        target_z=-50,
        sensor_types=sensor_types,
    )
    assert seen(problem, 5.5, types=["buoy"]).all()
    assert seen(problem, 5.5, types=["bottom"]).sum() == 9


def test_ground_with_no_value_blocks_counts_as_unseen_and_takes_no_sensor():
    problem = Problem(np.ones(20), 30, 1, elevation=np.where(np.arange(20) < 18, 0, np.nan))
    result = plan(problem, 5, method="polish")
    assert result.positions.max() < 18
    assert result.share_met == 0.9
    assert any("2 cells that want coverage have no elevation" in w for w in result.warnings)
    assert "1 sensor detects nothing" in evaluate(problem, [19]).warnings[-1]


def test_heights_with_no_elevation_are_warned_of():
    assert "no elevation" in plan(Problem(ROOM, 4, 1, sensor_height=3), 9).warnings[-1]


@pytest.mark.parametrize(
    ("options", "field", "cause"),
    [
        ({"obstacles": np.zeros((3, 3))}, "obstacles", "shape"),
        ({"obstacles": ROOM / 2}, "obstacles", "booleans"),
        ({"obstacles": Field(np.zeros(4))}, "obstacles", "dimensions"),
        ({"elevation": np.zeros((21, 20))}, "elevation", "shape"),
        ({"elevation": ROOM * np.nan}, "elevation", "no value"),
        ({"elevation": ROOM * -3.4e38}, "elevation", "write NaN"),
        ({"sensor_height": np.nan}, "sensor_height", "finite"),
        ({"target_height": -1}, "target_height", "at least 0"),
        ({"sensor_height": 2, "sensor_z": 5}, "sensor_z", "only one"),
        ({"earth_radius": 0}, "earth_radius", "above 0"),
        *(({"field_of_view": angle}, "field_of_view", "radians") for angle in (0, -1, 90)),
    ],
)
def test_bad_input_is_named(options, field, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        Problem(ROOM, 4, 1, **options)
    assert refusal.value.field == field


@pytest.mark.parametrize("options", [{"obstacles": 0}, {"elevation": 0}, {"field_of_view": 1}])
def test_a_volume_refuses_them(options):
    with pytest.raises(InputError, match="not in a volume"):
        Problem(np.ones((3, 3, 3)), 2, 1, **options)


def test_a_sector_is_never_scored_without_its_heading():
    problem = Problem(ROOM, 4, 1, field_of_view=1)
    with pytest.raises(InputError, match=r"^headings: row 0 has no heading"):
        evaluate(problem, [(3, 3)])
    with pytest.raises(InputError, match=r"^deployed_headings: must be 1 finite"):
        plan(problem, 1, deployed=[(3, 3)], deployed_headings=[0, 1])


def test_sight_lines_past_the_work_limit_are_refused():
    problem = Problem(np.ones((1500, 1500)), 1400, 1, elevation=0)
    with pytest.raises(InputError, match="coarser grid"):
        plan(problem, 30, method="memetic", time_limit=3600)


@pytest.mark.parametrize(("layout", "index"), [("walls", 2), ("walls", 3), ("hills", 0)])
def test_the_independent_scorer_agrees_and_polish_passes_the_marks(layout, index):
    sight = runpy.run_path(str(shared("sight/sight.py")))
    case = json.loads(shared("sight/best.json").read_text())[layout][index]
    if layout == "walls":
        walls, side = sight["walls_of"](case["map"])
        reach, detection = case["range"] / side, case["detection"]
        problem = Problem(np.full(walls.shape, case["desired"]), reach, detection, obstacles=walls)
        result = plan(problem, case["count"], method="polish")
        cells = [sight["visible"](walls, at, reach) for at in result.positions]
        assert result.error <= case["short_run"]
    else:
        ground, detection = sight["hills"](), 1
        heights = {"sensor_height": case["eye"], "target_height": case["target"]}
        problem = Problem(np.ones(ground.shape), case["reach"], 1, elevation=ground, **heights)
        result = plan(problem, case["count"], method="polish")
        look = case["reach"], *heights.values()
        cells = [sight["visible_over"](ground, at, *look) for at in result.positions]
        assert result.share_met > 0.71
    theirs = sight["coverage"](result.coverage.shape, cells, detection)
    assert np.isclose(result.coverage, theirs).mean() >= 0.999
