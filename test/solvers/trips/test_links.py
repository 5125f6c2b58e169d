"""Radio links in `plan` and `evaluate`."""

import numpy as np
import pytest
import trip_oracle
from hypothesis import given
from hypothesis import strategies as st

from coverage_planner import InputError, Problem, Vehicle, evaluate, plan
from coverage_planner.planning import plan_with
from coverage_planner.solvers.methods import METHODS
from coverage_planner.solvers.options import Options

LEVELS = np.full((20, 80), 0.6)


def linked(levels=LEVELS, base=(2, 10), link_range=10.0, **more):
    return Problem(levels, 5.0, 0.7, base=base, link_range=link_range, **more)


@given(seed=st.integers(0, 10**6), objective=st.sampled_from(["match", "at_least", "share"]))
def test_only_linked_sensors_count_and_a_relay_takes_others_with_it(seed, objective):
    everyone = np.random.default_rng(seed).uniform(0, (35, 20), (10, 2))

    def error(positions):
        counted = positions[trip_oracle.linked(positions, (2, 10), 10)]
        return evaluate(Problem(LEVELS, 5.0, 0.7), counted, objective=objective).error

    result = evaluate(
        linked(), everyone[:6], deployed=everyone[6:], objective=objective, losses=True
    )
    np.testing.assert_array_equal(result.cut_off, ~trip_oracle.linked(everyone, (2, 10), 10))
    assert result.error == pytest.approx(error(everyone))
    without = [error(np.delete(everyone, row, axis=0)) for row in range(10)]
    np.testing.assert_allclose(result.losses, np.subtract(without, result.error), atol=1e-7)
    assert result.cut_off.any() == any("do not reach the base" in it for it in result.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_relays_go_round_ground_that_takes_no_sensor(method):
    wanted, allowed = np.full((60, 60), np.nan), np.ones((60, 60), bool)
    wanted[2:8, 50:56], allowed[:45, 15:40] = 0.6, False
    problem = linked(wanted, (5, 5), allowed=allowed)
    result = plan(problem, 15, method=method, objective="at_least", time_limit=0.3)
    assert (len(result.positions), result.cut_off.any(), result.share_met) == (15, False, 1)


def test_deployed_sensors_relay():
    chain = [(10, 10), (20, 10), (30, 10), (40, 10)]
    wanted = np.where(np.arange(80) > 45, LEVELS, np.nan)
    result = plan(linked(wanted), 1, method="polish", deployed=chain)
    assert result.positions[0, 0] == pytest.approx(50, abs=1)


def test_a_lost_relay_is_replaced():
    deployed = [(10, 10), (28, 10), (37, 10), (46, 10), (55, 10)]
    assert evaluate(linked(), [], deployed=deployed).cut_off.sum() == 4
    result = plan(linked(), 1, method="polish", deployed=deployed, objective="at_least")
    assert not result.cut_off.any()


def test_sites_exactly_one_hop_apart_are_linked():
    sites = [(12, 10), (22, 10), (32, 10), (43, 10)]
    result = plan(linked(sites=sites), 4)
    assert sorted(result.site_rows) == [0, 1, 2]
    assert result.warnings[0].startswith("Only 3 of 4 sensors are placed")


def test_a_spacing_beyond_the_link_range_is_named():
    assert "min_spacing is greater than link_range" in plan(linked(), 9, min_spacing=11).warnings[0]


def test_a_long_link_changes_no_place():
    free = plan(Problem(LEVELS, 5.0, 0.7), 9, method="polish")
    assert free.cut_off is None
    limited = plan(linked(link_range=500), 9, method="polish")
    np.testing.assert_array_equal(limited.positions, free.positions)


def test_links_and_trips_hold_together():
    vehicle = Vehicle((2, 10), max_distance=70, capacity=4, trips=2)
    result = plan(linked(link_range=7), 12, method="polish", vehicles=vehicle)
    trip_oracle.check_trips(result, [vehicle])
    assert (len(result.positions), result.cut_off.any()) == (8, False)


def test_a_margin_shortens_only_new_hops():
    result = plan_with(linked(), 8, Options(method="polish", link_margin=3))
    assert trip_oracle.linked(result.positions, (2, 10), 7).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan(linked(base=(-30, 10)), 3), "base.*farther than link_range, 10,"),
        (lambda: linked(link_range=None), "base.*needs a link_range"),
        (lambda: linked(base=None), "link_range.*needs a base"),
        (lambda: linked(base=(1, 2, 3)), "base.*2 coordinates"),
        (lambda: linked(link_range=-1), "link_range"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
