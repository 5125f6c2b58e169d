"""`memetic` on points and listed sites, against brute force and an exact solver."""

import itertools

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from coverage_planner import Problem, evaluate, plan
from coverage_planner.solvers.methods.max_covering import MaxCovering


@pytest.fixture
def uses(monkeypatch):
    """A list that gets an entry whenever a task is solved as maximal covering."""
    calls, improved = [], MaxCovering.improved
    monkeypatch.setattr(MaxCovering, "improved", lambda *a: calls.append(1) or improved(*a))
    return calls


@pytest.mark.skipif(not hasattr(optimize, "milp"), reason="This SciPy has no exact solver")
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_of_an_exact_solver_is_found(seed):
    rng = np.random.default_rng(seed)
    points, sites, weights = rng.random((300, 2)) * 50, rng.random((120, 2)) * 50, rng.random(300)
    uncovered = sparse.hstack([sparse.csr_matrix(cdist(points, sites) <= 5), sparse.identity(300)])
    is_site = np.arange(420) < 120
    best = optimize.milp(
        np.append(np.zeros(120), weights),
        constraints=[
            optimize.LinearConstraint(uncovered, 1),
            optimize.LinearConstraint(is_site, 15, 15),
        ],
        integrality=is_site,
        bounds=optimize.Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    problem = Problem(np.ones((50, 50)), 5, 1, sites=sites, tracks=points, track_weights=weights)
    result = plan(problem, 15, method="memetic", objective="share")
    assert result.error == pytest.approx(best.fun / weights.sum(), abs=1e-7)
    assert len(set(result.site_rows)) == 15


@pytest.mark.parametrize(
    ("objective", "detection", "applies"),
    [("share", 0.9, True), ("at_least", 0.9, True), ("match", 1, True), ("share", 0.6, False)],
)
@pytest.mark.parametrize("count", [1, 3, 7])
def test_brute_force_is_matched_beside_a_deployed_sensor(
    uses, objective, detection, applies, count
):
    rng = np.random.default_rng(count)
    tracks = [start + rng.normal(0, 1, (3, 2)) for start in rng.random((30, 2)) * 12]
    levels = np.ones((12, 12)) if objective == "match" else rng.uniform(0.7, 0.8, (12, 12))
    problem = Problem(levels, 2.5, detection, sites=rng.random((7, 2)) * 12, tracks=tracks)
    given = {"objective": objective, "deployed": [(-0.5, 6)]}
    result = plan(problem, count, method="memetic", **given)
    choices = itertools.combinations(problem.sites, count)
    best = min(evaluate(problem, np.array(each), **given).error for each in choices)
    assert (result.error, len(result.positions)) == (pytest.approx(best), count)
    assert bool(uses) == applies
