"""The sweep over a large footprint gives exactly what a sight line to each cell gives."""

import math
import os
import runpy

import numpy as np
import pytest
import reference
import sight_oracle
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from coverage_planner import Field, InputError, Problem, evaluate, kernel


def relief(rng, shape):
    """Return ground that is smooth, rough, stepped or a plane, perhaps with holes."""
    noise = rng.normal(size=shape)
    rows, columns = np.indices(shape)
    heights = [
        gaussian_filter(noise, 6) * 200,
        gaussian_filter(noise, 2) * 10 + 0.1 * noise + 3000,
        np.rint(gaussian_filter(noise, 4) * 20),
        (noise > 2.5) * 3.0,
        0.3 * rows - 0.1 * columns,
        (noise > 3) * 2e-7 + 100,
    ][rng.integers(6)]
    if rng.random() < 0.3:
        heights[(gaussian_filter(rng.normal(size=shape), 3) > 0.2) | (noise < -3)] = np.nan
    return heights


def random_case(seed):
    """Return the keywords of a problem of cells of 1 m, its height and width, and a sensor."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 200, 2)
    cell = rng.choice([1, 1, 1, 0.5, 0.73, 2.6])
    margin = rng.integers(-1, 4, 2) + (rng.random() < 0.3) * rng.random(2)
    heights = relief(rng, np.maximum((shape + 2 * margin[::-1]) / cell, 2).astype(int))
    heights[0, 0] = level = np.nanmedian(np.append(heights, 0))
    options = {
        "sensor_range": rng.uniform(25, 220),
        "elevation": Field(heights, resolution=cell, origin=-margin),
        "earth_radius": rng.choice([None, None, 2000, 6e6]),
        "field_of_view": rng.choice([None, None, 0.5, 4.0]),
    }
    for what in "sensor", "target":
        lift = rng.choice([0, 0.5, 2, 15])
        options |= (
            {f"{what}_z": level + lift + 0.0137} if rng.random() < 0.2 else {f"{what}_height": lift}
        )
    at = rng.random(2) * shape[::-1]
    at = rng.choice([at, np.floor(at) + 0.5, np.rint(at), np.floor(at) + 1e-4, (0.1, at[1])])
    return options, *shape, at, rng.uniform(-4, 4)


@given(st.integers(0, 2**32), st.booleans())
def test_the_sweep_sees_what_single_sight_lines_see(seed, avx2):
    options, height, width, at, heading = random_case(seed)
    swept = Problem(np.ones((height, width)), detection=1, **options)
    # These are the same cells, but a grid that is turned against the terrain gets no sweep.
    turned = Problem(
        np.ones((width, height)), detection=1, origin=(width, 0), yaw=math.pi / 2, **options
    )
    kernel.allow_avx2(avx2)
    try:
        ours, theirs = (evaluate(p, [at], headings=[heading]).coverage for p in (swept, turned))
    finally:
        kernel.allow_avx2(True)
    np.testing.assert_array_equal(ours, theirs[::-1].T)


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_scored_in_bands_is_the_oracles(seed):
    rng = np.random.default_rng(seed)
    heights = relief(rng, (500, 600))
    problem = Problem(np.ones(heights.shape), 260, 1, elevation=heights, sensor_height=20)
    at = rng.uniform(200, 300, 2)
    coverage = evaluate(problem, [at]).coverage
    places = at + rng.uniform(-180, 180, (40, 2))
    for x, y in places.astype(int):
        end = np.array([x, y]) + 0.5
        assert coverage[y, x] == sight_oracle.clear_of_ground(
            problem, problem.sensor_types[0], at, end
        )


def test_the_score_over_terrain_is_the_same_on_any_number_of_cores(monkeypatch):
    rng, found = np.random.default_rng(0), set()
    heights = gaussian_filter(rng.normal(size=(700, 500)), 6) * 200
    problem = Problem(rng.random(heights.shape), 200, 0.7, elevation=heights, sensor_height=20)
    positions = rng.uniform(0, 500, (5, 2))
    for cores in 1, 2, 5:
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=cores: range(n), raising=False)
        result = evaluate(problem, positions)
        found.add((result.error, result.share_met, result.coverage.tobytes()))
    assert len(found) == 1


def test_real_terrain_is_seen_as_the_independent_scorer_sees_it():
    sight = runpy.run_path(str(reference.shared("sight/sight.py")))
    ground = sight["hills"]()
    problem = Problem(
        np.ones(ground.shape), 120, 1, elevation=ground, sensor_height=30, target_height=2
    )
    for at in (200.5, 150.5), (31.27, 300.81):
        expected = sight["coverage"](
            ground.shape, [sight["visible_over"](ground, at, 120, 30, 2)], 1
        )
        assert (evaluate(problem, [at]).coverage != expected).mean() < 1e-4


def test_the_work_limit_allows_for_the_sweep():
    def problem(yaw):
        ground = Field(np.zeros((900, 900)), yaw=yaw)
        return Problem(np.ones((900, 900)), 450, 1, elevation=ground, sensor_height=0)

    positions = np.full((30, 2), 450.0)
    assert evaluate(problem(0), positions).share_met == pytest.approx(math.pi / 4, abs=1e-3)
    with pytest.raises(InputError, match="cell visits"):
        evaluate(problem(0.1), positions)
