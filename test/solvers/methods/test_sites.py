"""Listed sites, costs, budgets and scarce ground."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import Field, InputError, Problem, SensorType, evaluate, plan, size
from coverage_planner.solvers.methods import METHODS

FLOOR = np.full((20, 30), 0.8)
SITES = np.random.default_rng(0).random((40, 2)) * (30, 20)


def test_sites_that_cannot_be_used_are_named():
    sites = [(5, 5), (5, 5), (40, 5), (25.5, 5), (15, 15), (10, 10), (0, 20)]
    detection = np.where(np.arange(30) == 15, 0, 0.5) * np.ones((20, 1))
    keepout = Field(np.ones((9, 9), bool), origin=(22, 0))
    problem = Problem(FLOOR, 6, detection, sites=sites, keepout=keepout)
    result = plan(problem, 4, deployed=[(10.1, 10)])
    assert sorted(result.site_rows) == [0, 6]
    assert result.warnings[0].endswith("There are only 2 open sites.")
    said = " ".join(result.warnings)
    for reason, row in (
        ("repeat another's place", 1),
        ("lie off the grid", 2),
        ("are on forbidden ground", 3),
        ("would detect nothing", 4),
    ):
        assert f"1 sites {reason}, and are left out: rows {row}," in said


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"sites": []}, "sites"),
        ({"sites": [(1, np.nan)]}, "sites"),
        ({"sites": [(1, 2, 3)]}, "sites"),
        ({"site_costs": [1]}, "site_costs"),
        ({"sites": SITES, "site_costs": [1, 2]}, "site_costs"),
        ({"sites": SITES[:2], "site_costs": [1, -2]}, "site_costs"),
        ({"sites": SITES[:2], "site_costs": [1, np.nan]}, "site_costs"),
        ({"sites": SITES[:2], "site_footprints": [FLOOR]}, "site_footprints"),
        ({"sites": SITES[:1], "site_footprints": [FLOOR * 100]}, "site_footprints"),
        ({"sites": SITES[:1], "site_footprints": [FLOOR * np.nan]}, "site_footprints"),
    ],
)
def test_bad_sites_costs_and_footprints_are_refused(options, field):
    with pytest.raises(InputError) as refusal:
        Problem(FLOOR, 6, 0.5, **options)
    assert refusal.value.field == field


@pytest.mark.parametrize("method", METHODS)
def test_a_sites_own_footprint_counts_wherever_it_falls(method):
    stack = np.zeros((3, 20, 30))
    stack[0, :, 20:], stack[1, :, :20], stack[2, 5:9, 5:9] = 0.8, 0.8, 0.3
    problem = Problem(FLOOR, 0, 0, sites=[(1, 1), (29, 19), (15, 10)], site_footprints=stack)
    result = plan(problem, 2, method=method, time_limit=0.3)
    np.testing.assert_allclose(result.coverage, 1 - np.prod(1 - stack[result.site_rows], axis=0))
    assert method == "sample" or sorted(result.site_rows) == [0, 1]
    assert "1 sensor stands on no site" in evaluate(problem, [(7, 7)]).warnings[-1]


@pytest.mark.parametrize("method", METHODS)
@given(seed=st.integers(0, 999), listed=st.booleans(), budget=st.sampled_from([0, 2.2, 9, 1e6]))
def test_a_plan_keeps_to_its_budget(method, seed, listed, budget):
    rng = np.random.default_rng(seed)
    costs = rng.random(40) * 3 if listed else None
    sensor_types = [SensorType("a", cost=1), SensorType("b", range_factor=2, cost=3.5)]
    problem = Problem(
        FLOOR, 4, 0.7, sensor_types=sensor_types, sites=SITES if listed else None, site_costs=costs
    )
    previous = SITES[: rng.integers(5)]
    again = {"previous": previous, "previous_types": ["a"] * len(previous), "min_spacing": 1}
    result = plan(problem, budget=budget, method=method, time_limit=0.02, **again)
    paid = sum(1 if name == "a" else 3.5 for name in result.types)
    assert result.cost == pytest.approx(paid + (costs[result.site_rows].sum() if listed else 0))
    assert result.cost <= budget + 1e-9
    assert result.types or (budget < 2 and "buys no sensor" in result.warnings[0])
    assert evaluate(problem, result.positions, types=result.types).error == pytest.approx(
        result.error
    )


def test_a_budget_buys_the_mix_that_fits_the_ground():
    desired = np.zeros((40, 80))
    desired[np.hypot(np.arange(80) - 19.5, np.arange(40)[:, None] - 19.5) < 14] = 1
    desired[5:9, 60:64] = desired[30:34, 70:74] = 1
    sensor_types = [SensorType("small", cost=1), SensorType("large", range_factor=4, cost=8)]
    problem = Problem(desired, 4, 1, sensor_types=sensor_types)
    result = plan(problem, budget=10, method="polish", objective="at_least")
    assert (sorted(result.types), result.error) == (["large", "small", "small"], 0)
    sizing = size(problem)
    assert (sizing.count, sizing.cost) == (3, 10)


def test_a_budget_and_a_count_exclude_each_other():
    with pytest.raises(InputError, match=r"^budget: takes the place of count"):
        plan(Problem(FLOOR, 6, 0.5), 3, budget=3)
    with pytest.raises(InputError, match=r"^count"):
        plan(Problem(FLOOR, 6, 0.5))
    with pytest.raises(InputError, match="has no cost"):
        plan(Problem(FLOOR, 6, 0.5, sensor_types=[SensorType("gift", cost=0)]), budget=3)


def scarce(layout):
    """Return the open cells of a 500 x 500 mask over a 100 x 100 area."""
    rng, is_open = np.random.default_rng(1), np.zeros((500, 500), bool)
    if layout == "pads":
        is_open[tuple(rng.integers(500, size=(2, 150)))] = True
    elif layout == "roads":
        is_open[rng.integers(500, size=5)] = is_open[:, rng.integers(500, size=4)] = True
    else:
        is_open[[60, 440], 60:441] = is_open[60:441, [60, 440]] = True
    return is_open


@pytest.mark.parametrize(("layout", "count"), [("pads", 30), ("roads", 30), ("perimeter", 15)])
def test_polish_beats_greedy_on_scarce_ground(layout, count):
    is_open = scarce(layout)
    problem = Problem(np.ones((100, 100)), 10, 1, keepout=Field(~is_open, resolution=0.2))
    centres = np.indices((100, 100)).reshape(2, -1).T + 0.5
    places = (np.argwhere(is_open) + 0.5) * 0.2
    covers = np.array(
        [np.hypot(*(centres - at).T) <= 10 for at in places[:: len(places) // 400 + 1]]
    )
    left = np.ones(len(centres), bool)
    for _ in range(count):
        left &= ~covers[covers[:, left].sum(axis=1).argmax()]
    result = plan(problem, count, method="polish", objective="at_least")
    assert not problem.keepout[0].at(result.positions).any()
    assert result.share_met > 1 - left.mean()
