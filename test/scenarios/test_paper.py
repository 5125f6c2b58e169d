import numpy as np
import pytest
from reference import rows, score

from coverage_planner import evaluate, plan
from coverage_planner.scenarios import paper

PLANES = ("plane", "plane_varying")


@pytest.mark.parametrize("name", paper.PUBLISHED)
def test_published_figures_are_the_papers(name):
    assert paper.PUBLISHED[name] == {n: (sampler, ga) for n, sampler, ga, _ in rows(name)}


def test_sample_reproduces_table_1():
    for count, published, _, _ in rows("line"):
        assert score("line", plan(paper.line(), count).positions) == pytest.approx(
            published, abs=1e-3
        )


def test_sample_beats_the_random_sampler_on_the_planes():
    ratios = [
        score(name, plan(paper.problem(name, 256), count).positions) / published
        for name in PLANES
        for count, published, _, _ in rows(name)
    ]
    assert np.mean(ratios) <= 0.80
    assert max(ratios) <= 1.03


def test_polish_beats_the_papers_genetic_algorithm_on_every_row():
    ratios = []
    for name in paper.PUBLISHED:
        for count, _, genetic, best in rows(name):
            error = score(name, plan(paper.problem(name, 128), count, method="polish").positions)
            assert error < genetic + (0.0005 if genetic <= best else 0), (name, count)
            ratios.append(error / best)
    assert np.mean(ratios) <= 1.25


def test_genetic_does_as_well_as_the_papers():
    result = plan(paper.plane(128, varying=True), 30, method="genetic")
    assert score("plane_varying", result.positions) < 1.1 * paper.PUBLISHED["plane_varying"][30][1]


def test_memetic_comes_near_the_best_known():
    count, _, _, best = rows("plane")[2]
    assert score("plane", plan(paper.plane(128), count, method="memetic").positions) < 1.02 * best


@pytest.mark.parametrize("name", PLANES)
def test_our_error_is_the_independent_scorers(name):
    positions = np.random.default_rng(0).random((30, 2))
    ours = evaluate(paper.problem(name, 1000), positions).error
    assert ours == pytest.approx(score(name, positions), abs=2e-4)
