"""Plans for the share, for several detections and for tracks, with everything else."""

import itertools

import goal_oracle
import numpy as np
import oracle
import pytest
import sight_oracle
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from coverage_planner import Problem, SensorType, evaluate, plan
from coverage_planner.scoring.objectives import OBJECTIVES
from coverage_planner.solvers.methods import METHODS
from coverage_planner.solvers.options import Options

FIELD = np.full((40, 60), 0.8)
ANY = st.one_of(oracle.problems(), sight_oracle.problems(), sight_oracle.problems(sites=True))


@pytest.mark.parametrize("method", METHODS)
@given(
    data=st.data(),
    problem=st.one_of(goal_oracle.problems(ANY), goal_oracle.problems(ANY), ANY),
    objective=st.sampled_from(["share", *sorted(OBJECTIVES)]),
    budget=st.sampled_from([None, None, 5]),
    spacing=st.sampled_from([0, 1.5]),
)
def test_any_mix_gets_a_true_plan_within_its_limits(
    method, data, problem, objective, budget, spacing
):
    counts = {each.name: data.draw(st.integers(0, 5)) for each in problem.sensor_types}
    counts, options = None if budget else counts, {"objective": objective}
    limits = {"budget": budget, "min_spacing": spacing * problem.resolution}
    for name, keywords in ("deployed", options), ("previous", limits):
        if data.draw(st.booleans()):
            positions, types, headings = data.draw(sight_oracle.placements(problem))
            keywords |= {name: positions, f"{name}_types": types, f"{name}_headings": headings}
    result = plan(problem, counts, method=method, time_limit=0.03, **options, **limits)
    again = evaluate(
        problem, result.positions, types=result.types, headings=result.headings, **options
    )
    assert result.error == pytest.approx(again.error, abs=1e-7)
    assert np.isfinite([result.error, result.sensors_needed, *result.positions.flat]).all()
    assert (pdist(result.positions) >= limits["min_spacing"]).all()
    if objective == "share":
        assert result.error == pytest.approx(1 - result.share_met)
    if problem.sites is not None:
        assert len(set(result.site_rows) - {-1}) == len(result.positions)
    if budget:
        assert result.cost <= budget
    else:
        assert len(result.positions) == sum(counts.values()) or result.warnings
    if "previous" not in limits and not budget:
        assert result.error <= plan(problem, counts, **options, **limits).error + 1e-12


@pytest.mark.parametrize(("method", "least"), [("sample", 0.8), ("polish", 0.95)])
@pytest.mark.parametrize(
    ("goals", "group"),
    [
        ({"detection": 0.8}, 1),
        ({"detection": 0.6}, 2),
        ({"detection": 0.79}, 2),
        ({"detection": 0.45}, 3),
        ({"detection": 1, "min_detections": 3}, 3),
    ],
)
def test_weak_discs_go_in_groups_that_reach_the_level(method, least, goals, group):
    result = plan(Problem(FIELD, 6, **goals), 12, method=method, objective="share")
    assert result.share_met >= least * 12 / group * np.pi * 36 / FIELD.size


def test_the_share_goes_where_the_importance_is():
    importance = np.where(np.arange(60) >= 40, 10, np.ones(FIELD.shape))
    problem = Problem(FIELD, 6, 0.6, curve="gaussian", importance=importance)
    for method in "sample", "polish":
        assert (plan(problem, 8, method=method, objective="share").positions[:, 0] > 38).all()


def test_a_plan_that_is_just_short_everywhere_names_the_share():
    problem = Problem(FIELD, 6, 0.6, curve="gaussian")

    def named(count, objective):
        return any("share" in each for each in plan(problem, count, objective=objective).warnings)

    assert named(30, "at_least")
    assert not any(named(*case) for case in [(30, "share"), (5, "at_least"), (120, "at_least")])


@pytest.mark.parametrize(
    "goals",
    [
        {"min_detections": 2},
        {"min_detections": 4},
        {"max_dop": 1.2},
        {"tracks": np.random.default_rng(0).uniform(0, 40, (300, 2)), "min_detections": 2},
        {"tracks": np.cumsum(np.random.default_rng(0).normal(0, 3, (200, 9, 2)), axis=1) + 20},
    ],
)
def test_the_sensors_needed_meet_most_of_the_demand_and_a_third_of_them_not_all(goals):
    problem = Problem(FIELD, 8, 0.8, curve="gaussian", **goals)
    needed = round(plan(problem, 1).sensors_needed)
    shares = [
        plan(problem, count, method="polish", objective="share").share_met
        for count in (needed, needed // 3)
    ]
    assert shares[0] > 0.55
    assert shares[1] < 0.9


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_sites_for_weighted_points(seed):
    rng = np.random.default_rng(seed)
    sites, points = rng.uniform(0, 40, (18, 2)), rng.uniform(0, 40, (80, 2))
    weights, covers = rng.integers(1, 50, 80), cdist(sites, points) <= 9
    best = max(
        weights @ covers[list(rows)].any(axis=0) for rows in itertools.combinations(range(18), 4)
    )
    problem = Problem(FIELD, 9, 1, sites=sites, tracks=points, track_weights=weights)
    result = plan(problem, 4, method="polish", objective="share", seed=seed)
    assert result.share_met == pytest.approx(best / weights.sum())


def test_points_far_apart_on_a_coarse_grid_are_all_found():
    nests = np.random.default_rng(1).uniform(0, 4000, (15, 2))
    problem = Problem(FIELD, 5, 1, resolution=100, tracks=nests)
    for method in "sample", "polish":
        result = plan(problem, 15, method=method, objective="share")
        assert (result.share_met, result.sensors_needed) == (1, 15)


def test_tracks_out_of_range_of_every_allowed_place_are_named():
    allowed = np.arange(60) < np.full(FIELD.shape, 10)
    problem = Problem(FIELD, 5, 1, allowed=allowed, tracks=[[13, 5], [50, 5]])
    result = plan(problem, 1, objective="share")
    assert result.track_coverage.tolist() == [1, 0]
    assert "About 50% of the wanted coverage is out of range" in result.warnings[0]


@pytest.mark.parametrize("tracks", [None, [[5, 5], [6, 6]]])
def test_a_budget_buys_no_sensor_that_adds_nothing(tracks):
    types = [SensorType("a", cost=1)]
    problem = Problem(FIELD[:9, :9], 20, 1, sensor_types=types, min_detections=2, tracks=tracks)
    result = plan(problem, budget=7, method="polish", objective="at_least")
    assert (result.error, result.cost) == (0, 2)


@pytest.mark.parametrize("goals", [{"min_detections": 2}, {"tracks": FIELD[:, :2] * 40}, {}])
def test_a_good_previous_plan_stays(goals):
    problem = Problem(FIELD, 7, 0.7, curve="gaussian", **goals)
    first = plan(problem, 12, method="polish", objective="share")
    options = {"previous": first.positions, "move_cost": 0.5, "seed": 1}
    second = plan(problem, 12, method="polish", objective="share", **options)
    assert (second.positions == first.positions).all(axis=1).sum() >= 10


def test_a_sample_of_dense_points_keeps_the_isolated_and_the_heavy_ones():
    rng = np.random.default_rng(0)
    town, farms = rng.uniform(2, 4, (30_000, 2)), [[50, 30], [30, 10]]
    weights = np.append([3e4], np.ones(len(town) + 1))
    problem = Problem(FIELD, 3, 1, tracks=np.vstack([town, farms]), track_weights=weights)
    sample = Options().task(problem).grids.track_samples.at(5)
    assert np.count_nonzero(sample.weights) < len(town) / 5
    assert sample.weights[[0, -2, -1]].tolist() == [3e4, 1, 1]
    assert sample.weights.sum() == pytest.approx(weights.sum(), rel=0.05)
    assert plan(problem, 3, objective="share").share_met == 1


def test_points_in_small_rooms_are_not_called_out_of_range():
    y, x = np.indices(FIELD.shape)
    rooms = [[a + 2, b + 2] for a in range(0, 20, 4) for b in range(0, 12, 4)]
    problem = Problem(FIELD, 30, 1, obstacles=(x % 4 == 0) | (y % 4 == 0), tracks=rooms)
    result = plan(problem, 15, objective="share")
    assert (result.share_met, result.sensors_needed) == (1, 15)
    assert not any("out of range" in each for each in result.warnings)
