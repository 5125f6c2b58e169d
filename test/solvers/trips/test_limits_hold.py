"""Trips and links hold under every method, whatever else the problem has."""

import threading

import numpy as np
import oracle
import pytest
import trip_oracle
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.distance import cdist, pdist

from coverage_planner import Field, InputError, Problem, SensorType, Vehicle, evaluate, plan
from coverage_planner.solvers.methods import METHODS

SHAPE = 18, 24
TYPES = [SensorType("near", cost=1), SensorType("far", range_factor=1.6, cost=2.5)]


def random_mask(rng):
    cell = rng.choice([0.6, 1.0, 2.0])
    noise = ndimage.gaussian_filter(rng.normal(size=(int(18 / cell), int(24 / cell))), 1.3 / cell)
    values = noise > np.quantile(noise, rng.choice([0.65, 0.9]))
    return Field(values, resolution=cell, origin=rng.random(2), yaw=rng.choice([0.0, 0.2]))


def random_vehicle(rng, masks):
    avoid = masks[: rng.integers(len(masks) + 1)]
    starts = rng.uniform(1, 17, (50, 2))
    free = [not any(mask.at(start[None], outside=0)[0] for mask in avoid) for start in starts]
    return Vehicle(
        starts[np.argmax(free)],
        max_distance=rng.choice([None, 6, 25, 50]),
        capacity=rng.choice([None, 1, 4]),
        trips=rng.choice([1, 1, 3]),
        returns=rng.random() < 0.7,
        avoid=avoid,
        clearance=rng.choice([0, 0.4]),
    )


def random_features(rng):
    """Return keywords of `Problem`, each in about a quarter of the draws."""
    features = {
        "obstacles": rng.random(SHAPE) < 0.05,
        "elevation": 3 * ndimage.gaussian_filter(rng.normal(size=SHAPE), 2),
        "sites": rng.uniform(0, 18, (30, 2)),
        "sensor_types": TYPES,
        "curve": "gaussian",
        "field_of_view": 2.0,
        "allowed": rng.random(SHAPE) < 0.7,
        "min_detections": 2,
        "tracks": list(rng.uniform(0, 18, (20, 3, 2))),
    }
    return {name: value for name, value in features.items() if rng.random() < 0.25}


def random_placement(rng, name, problem):
    count = rng.integers(1, 6)
    return {
        name: rng.uniform(0, 18, (count, 2)),
        f"{name}_types": list(rng.choice([each.name for each in problem.sensor_types], count)),
        f"{name}_headings": rng.uniform(-3, 3, count),
    }


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=2 * settings().max_examples)
@given(seed=st.integers(0, 2**32))
def test_no_mix_of_features_breaks_a_limit(method, seed):
    rng = np.random.default_rng(seed)
    masks = [random_mask(rng) for _ in range(rng.integers(1, 3))]
    vehicles = [random_vehicle(rng, masks) for _ in range(rng.choice([0, 1, 1, 1, 3]))]
    features = random_features(rng)
    if not vehicles or rng.random() < 0.4:
        features |= {"base": rng.uniform(2, 16, 2), "link_range": rng.choice([2.5, 6.0])}
    problem = Problem(rng.uniform(0.4, 0.9, SHAPE), 3.0, 0.7, sensor_height=0.5, **features)
    scoring = {"objective": rng.choice(["match", "at_least", "share"])}
    if rng.random() < 0.4:
        scoring |= random_placement(rng, "deployed", problem)
    options = {"min_spacing": rng.choice([0, 0, 1.5]), "vehicles": vehicles or None}
    if rng.random() < 0.4:
        options |= random_placement(rng, "previous", problem)
    stock = {each.name: int(rng.integers(1, 9)) for each in problem.sensor_types}
    within_budget = "sensor_types" in features and rng.random() < 0.5
    options |= {"budget": 11.0} if within_budget else {"count": stock}
    options["cancel"] = threading.Event()
    if rng.random() < 0.15:
        options["cancel"].set()
    time_limit = rng.choice([1e-4, 0.01, 0.1])
    try:
        result = plan(problem, method=method, time_limit=time_limit, **scoring, **options)
    except InputError as error:
        refused = error.field
    else:
        refused = None
    if refused:
        assert refused in ("start", "max_distance", "base")
        return

    positions, deployed = result.positions, scoring.get("deployed", np.empty((0, 2)))
    if vehicles:
        trip_oracle.check_trips(result, vehicles)
    if problem.base is not None:
        everyone = np.vstack([positions, deployed])
        linked = trip_oracle.linked(everyone, problem.base, problem.link_range)
        assert linked[: len(positions)].all()
        np.testing.assert_array_equal(result.cut_off, ~linked)
    if within_budget:
        assert result.cost <= 11 + 1e-9
    else:
        assert all(result.types.count(name) <= most for name, most in stock.items())
        assert len(positions) == sum(stock.values()) or result.warnings[0].startswith("Only")
    assert (pdist(positions) >= options["min_spacing"]).all()
    assert (cdist(positions, deployed) >= options["min_spacing"]).all()
    if problem.sites is not None:
        assert len(set(result.site_rows) - {-1}) == len(positions)
    if problem.allowed is not None:
        assert problem.allowed[tuple(positions[:, ::-1].astype(int).T)].all()
    again = evaluate(problem, positions, types=result.types, headings=result.headings, **scoring)
    assert again.error == pytest.approx(result.error)


@given(data=st.data(), problem=oracle.problems(), method=st.sampled_from(METHODS))
def test_lines_volumes_and_extreme_fields_keep_the_limits(data, problem, method):
    size = np.array(problem.desired.shape[::-1])
    start = oracle.to_world(problem, data.draw(st.sampled_from([0.0, 0.5, 1.1])) * size[None])[0]
    longest = data.draw(st.sampled_from([0.3, 2.0, 1e4])) * size.max() * problem.resolution
    vehicle = Vehicle(start, max_distance=longest, capacity=3, trips=2)
    counts = {each.name: data.draw(st.integers(0, 5)) for each in problem.sensor_types}
    try:
        result = plan(problem, counts, method=method, time_limit=0.02, vehicles=vehicle)
    except InputError as error:
        refused = error.field
    else:
        refused = None
        trip_oracle.check_trips(result, [vehicle])
    assert refused in (None, "max_distance" if longest < 1e3 * problem.resolution else None)
