import math

import numpy as np
import pytest

from coverage_planner.mission.vehicles.state import VehicleState


def driven(positions, state=None, charge=None):
    """Return the state of a vehicle with a range of 1,000 m. `charge` is that at a position."""
    state = state or VehicleState()
    for x, y in positions:
        state = state.moved_to((x, y), 1000, math.dist)
        state = state.with_charge(charge(x), 1000) if charge else state
    return state


def line(start, end):
    return [(x, 0.0) for x in np.arange(start, end + 0.1, 0.5)]


def test_noise_at_rest_adds_no_distance_and_slow_driving_is_counted():
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (2000, 2))
    assert driven(noise).driven < 1.5
    assert driven(line(0, 300)).range_left(1000) == pytest.approx(700)


@pytest.mark.parametrize("step", [1e-6, 0.01, 0.05])
def test_a_faster_drain_is_measured_and_kept_for_the_next_trip(step):
    state = driven(line(0, 600), charge=lambda x: round((1 - x / 800) / step) * step)
    assert state.range_left(1000) == pytest.approx(200, abs=25)
    assert state.reloaded(1000).range_left(1000) == pytest.approx(800, abs=50)


def test_a_slower_drain_does_not_lift_the_limit():
    state = driven(line(0, 600), charge=lambda x: 1 - x / 2000)
    assert (state.range_left(1000), state.full_range(1000)) == pytest.approx((400, 1000))


def test_a_long_wait_costs_this_trip_and_hardly_the_next():
    state = driven(line(0, 300), charge=lambda x: 1 - x / 1000)
    state = driven(line(300, 400), state, charge=lambda x: 0.6 - x / 1000)
    assert state.range_left(1000) <= 200
    assert state.full_range(1000) > 950


def test_distance_is_counted_on_from_the_last_reading():
    state = driven(line(0, 100), VehicleState().with_charge(0.5, 1000))
    assert state.range_left(1000) == pytest.approx(400)
