import numpy as np
import oracle
import pytest
import sight_oracle
from hypothesis import assume, given
from hypothesis import strategies as st

from coverage_planner import Problem, evaluate, kernel, plan
from coverage_planner.model.cooling import Stage
from coverage_planner.model.placement import Placement
from coverage_planner.scenarios import paper
from coverage_planner.scoring.scorer import Scorer
from coverage_planner.solvers.core.search import Search
from coverage_planner.solvers.core.search_grids import SearchGrids
from coverage_planner.solvers.initial.density import problem_density
from coverage_planner.solvers.initial.sampler import sample
from coverage_planner.solvers.options import Options


def search_for(problem, count):
    task = Options().task(problem)
    counts = np.full(len(task.scorer.types), count)
    sensors = sample(task, problem_density(task, counts), counts)
    return Search(task, sensors, None) if len(sensors) else None


def annealed(search, grid, last_temperature, paired=False):
    stage = Stage(0, 300, (9, last_temperature), (1, 0.1), 0.3, paired=paired)
    sensors = search.sampled.copy()
    annealer = search.annealer(grid, sensors, stage, np.random.default_rng(1), priced=False)
    annealer.run(10**12)
    assert annealer.sweeps_left == 0
    return sensors


@given(oracle.problems(), st.sampled_from([2, 9]), st.booleans())
def test_thousands_of_moves_leave_no_drift(problem, detail, paired):
    search = search_for(problem, 6)
    assume(search)
    grid = search.grid(detail)
    sensors = annealed(search, grid, 9, paired)
    assert grid.total() == search.grid(detail).score(sensors)


@pytest.mark.parametrize("curve", oracle.CURVES)
@pytest.mark.parametrize("detection", [0.37, 1.0])
def test_the_search_lowers_the_error_that_is_reported(curve, detection):
    rng = np.random.default_rng(0)
    desired = np.where(rng.random((30, 40)) < 0.2, np.nan, rng.random((30, 40)))
    importance = rng.random((30, 40))
    search = search_for(Problem(desired, 5.3, detection, curve=curve, importance=importance), 12)
    exact = search.task.scorer.measure(search.sampled).error
    assert search.grid(99, finer=False).score(search.sampled) == pytest.approx(exact**2, rel=0.005)


def test_a_progress_function_that_raises_stops_every_thread():
    def progress(report):
        if report.elapsed > 0.15:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan(paper.plane(64), 30, method="memetic", time_limit=3600, progress=progress)


def test_memetic_gives_one_plan_on_any_number_of_cores(monkeypatch):
    plans = []
    for cores in 1, 5:
        monkeypatch.setattr(
            "coverage_planner.solvers.methods.memetic.cores", lambda cores=cores: cores
        )
        plans.append(plan(paper.plane(32), 8, method="memetic").positions)
    np.testing.assert_array_equal(*plans)


def test_at_least_turns_spare_sensors_into_margin():
    result = plan(paper.plane(128, varying=True), 50, method="polish", objective="at_least")
    fine = paper.plane(1000, varying=True)
    margin = evaluate(fine, result.positions).coverage - fine.desired
    assert np.mean(margin < -0.01) <= 0.01
    assert np.median(margin) >= 0.2


def test_importance_draws_scarce_sensors():
    importance = np.where(np.arange(60) < 20, 10.0, 1.0) * np.ones((30, 1))
    problem = Problem(np.full((30, 60), 0.9), 5, 0.9, importance=importance)
    assert (plan(problem, 5, method="polish").positions[:, 0] < 20).all()


@pytest.mark.parametrize(("curve", "disc_range"), [("gaussian", 0.1), ("linear", 0.1 / 3**0.5)])
def test_planning_with_the_true_curve_beats_the_disc_of_equal_detection(curve, disc_range):
    desired = paper.plane(128).desired
    fading = Problem(desired, 0.1, 0.9, resolution=1 / 128, curve=curve)
    informed = plan(fading, 40, method="polish")
    np.testing.assert_allclose(informed.ranges, disc_range, rtol=0.01)
    naive = plan(Problem(desired, disc_range, 0.9, resolution=1 / 128), 40, method="polish")
    assert informed.error < evaluate(fading, naive.positions).error


@given(st.booleans().flatmap(sight_oracle.problems), st.sampled_from([2, 99]), st.booleans())
def test_tiles_leave_no_drift_and_every_vector_path_gives_the_same_bits(problem, detail, paired):
    found = []
    for avx2 in False, True:
        kernel.allow_avx2(avx2)
        search = search_for(problem, 3)
        if search is None:
            continue
        grid = search.grid(detail)
        sensors = annealed(search, grid, 1, paired)
        assert grid.total() == search_for(problem, 3).grid(detail).score(sensors)
        found.append((grid.total(), sensors.tobytes()))
    assert len(set(found)) <= 1


@pytest.mark.parametrize("avx2", [False, True])
@given(seed=st.integers(0, 2**32), objective=st.sampled_from(["match", "at_least"]))
def test_discs_with_no_tiles_are_the_oracles(avx2, seed, objective):
    rng, shape = np.random.default_rng(seed), (19, 27)
    problem = Problem(rng.random(shape), 14 * rng.random(shape), rng.random(shape))
    positions, scorer = rng.uniform(-5, 30, (6, 2)), Scorer(problem, objective, Placement())
    sensors = scorer.sensors("positions", Placement(positions))

    def loss(rows):
        miss = 1 - oracle.coverage(problem, positions[rows])
        gap = miss - (1 - problem.desired)
        short = np.maximum(gap, 0)
        return np.mean(gap**2 if objective == "match" else short * (short + 0.1))

    try:
        kernel.allow_avx2(avx2)
        grid = SearchGrids(scorer).grid(1, 99, finer=False, widest=1)
        total, losses = grid.score(sensors), grid.losses(sensors)
    finally:
        kernel.allow_avx2(True)
    assert isinstance(grid, kernel.TileGrid)
    assert total == pytest.approx(loss(np.arange(6)), abs=3e-4)
    expected = [loss(np.arange(6) != row) - loss(np.arange(6)) for row in range(6)]
    np.testing.assert_allclose(losses, expected, atol=3e-4)


@pytest.mark.parametrize("avx2", [False, True])
@given(data=st.data(), problem=sight_oracle.problems())
def test_tiles_on_the_problems_own_cells_are_the_oracles(avx2, data, problem):
    assume(problem.elevation is None and problem.desired.ndim == 2)
    positions, types, headings = data.draw(sight_oracle.placements(problem))
    scorer = Scorer(problem, "match", Placement())
    sensors = scorer.sensors("positions", Placement(positions, (), types, headings))
    gaps = (
        sight_oracle.coverage(problem, positions, types, headings).ravel() - scorer.desired.ravel()
    )
    try:
        kernel.allow_avx2(avx2)
        loss = SearchGrids(scorer).grid(1, 99, finer=False).score(sensors)
    finally:
        kernel.allow_avx2(True)
    assert loss == pytest.approx(np.nanmean(gaps**2), rel=0.02, abs=1e-3)


def test_the_quick_viewshed_is_near_the_exact_one():
    x = np.arange(120) / 9
    ground = 20 * np.sin(x) * np.cos(1.3 * x[:, None]) + 8 * np.sin(2.1 * (x + x[:, None]))
    ground[80:95, 30:50] = np.nan
    problem = Problem(
        np.ones((120, 120)), 40, 1, elevation=ground, sensor_height=6, target_height=2
    )
    search = search_for(problem, 6)
    exact = search.task.scorer.measure(search.sampled).error ** 2
    assert search.grid(99).score(search.sampled) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(("field_of_view", "gain"), [(None, 0.01), (np.pi / 2, 0.04)])
def test_paired_moves_reach_a_lower_error_in_as_many_sweeps(field_of_view, gain):
    reach = 24 if field_of_view else 12
    problem = Problem(paper.plane(128).desired, reach, 0.5, field_of_view=field_of_view)
    search = search_for(problem, 55)

    def mean_error(paired):
        stages = [Stage(8, 120, (0.03, 0.001), (0.8, 0.15), 0.1, paired=paired)]
        runs = (search.anneal(search.sampled, stages, np.random.default_rng(n)) for n in range(40))
        return np.mean([search.task.scorer.measure(sensors).error for sensors in runs])

    assert mean_error(True) < (1 - gain) * mean_error(False)


@pytest.mark.parametrize("turns", [0, 1, -7, 499, 501, -100_000])
def test_the_search_sees_a_sector_at_any_heading(turns):
    rng = np.random.default_rng(0)
    search = search_for(Problem(rng.random((60, 60)), 28, 0.9, field_of_view=1.0), 1)
    for heading in rng.uniform(-np.pi, np.pi, 30) + 2 * np.pi * turns:
        sensors = np.array([[30.1, 29.7, 0.5, 0, heading]])
        exact = search.task.scorer.measure(sensors).error
        assert search.grid(99, finer=False).score(sensors) == pytest.approx(exact**2, rel=5e-4)


def test_the_size_of_the_tile_cache_changes_no_plan(monkeypatch):
    walls = np.random.default_rng(0).random((300, 300)) < 0.002
    problem = Problem(np.full(walls.shape, 0.7), 30, 0.7, obstacles=walls)
    plans = set()
    for capacity in 0, 6 << 20, 32 << 20:
        monkeypatch.setattr("coverage_planner.solvers.core.search_grids.CACHE_BYTES", capacity)
        plans.add(plan(problem, 40, method="polish", objective="at_least").positions.tobytes())
    assert len(plans) == 1
